//! The [`novelty`](super::novelty) of live beats. Each span's share of it comes when the span's last beat has ended.

use super::new_notes::{BEAT_SPANS, peak};
use crate::features::NoteSpan;
use std::collections::VecDeque;

/// The mean and the deviation forget by a factor of e in so many beats.
const MEMORY_BEATS: f32 = 16.0;
/// Added to the deviation, so that music without notes is not scaled up to noise.
const LEAST_DEVIATION: f32 = 0.1;

/// One span's share of a beat's novelty.
#[derive(Clone, Copy, Debug)]
pub struct Novelty {
    pub beat: i64,
    pub share: f32,
}

/// Only [`Self::new`] allocates.
pub struct RecentNotes {
    /// The beat that is sounding, and the sum of each band over its frames so far.
    beat: i64,
    sums: Vec<f32>,
    frames: usize,
    /// The last beats that have ended, the newest first. Only so many are `heard`, and the rest are room.
    ended: VecDeque<EndedBeat>,
    heard: usize,
    usual: [Usual; BEAT_SPANS.len()],
}

#[derive(Clone)]
struct EndedBeat {
    beat: i64,
    peaks: Vec<f32>,
}

/// Fading sums over one span's amounts of new notes.
#[derive(Clone, Copy, Default)]
struct Usual {
    count: f32,
    sum: f32,
    sum_of_squares: f32,
}

impl RecentNotes {
    /// For so many semitone `bands`.
    pub fn new(bands: usize) -> Self {
        let longest = BEAT_SPANS.iter().map(|span| span.absent + span.held).fold(1, usize::max);
        let ended = vec![EndedBeat { beat: 0, peaks: vec![0.0; bands] }; longest].into();
        Self { beat: 0, sums: vec![0.0; bands], frames: 0, ended, heard: 0, usual: Default::default() }
    }

    /// Takes the log semitone bands of a frame that lies in `beat`. A count that steps back stays in the later beat.
    pub fn push(&mut self, logs: &[f32], beat: i64, mut sink: impl FnMut(Novelty)) {
        if beat > self.beat && self.frames > 0 {
            self.end_beat();
            for (span, usual) in BEAT_SPANS.into_iter().zip(&mut self.usual) {
                if span.absent + span.held <= self.heard {
                    let share = usual.standardise(amount(&self.ended, span)) / BEAT_SPANS.len() as f32;
                    sink(Novelty { beat: self.ended[span.held - 1].beat, share });
                }
            }
        }
        self.beat = self.beat.max(beat);
        self.sums.iter_mut().zip(logs).for_each(|(sum, log)| *sum += log);
        self.frames += 1;
    }

    fn end_beat(&mut self) {
        self.ended.rotate_right(1);
        self.heard = self.ended.len().min(self.heard + 1);
        let newest = &mut self.ended[0];
        newest.beat = self.beat;
        for (band, mean_peak) in newest.peaks.iter_mut().enumerate() {
            *mean_peak = peak(&self.sums, band) / self.frames as f32;
        }
        self.sums.fill(0.0);
        self.frames = 0;
    }
}

/// The length of the vector of new notes, for the `span` that ends with the newest beat.
fn amount(ended: &VecDeque<EndedBeat>, span: NoteSpan) -> f32 {
    let new_note = |band: usize| {
        let peaks = ended.iter().map(|beat| beat.peaks[band]);
        let held = peaks.clone().take(span.held).fold(f32::MAX, f32::min);
        let old = peaks.skip(span.held).take(span.absent).fold(0.0, f32::max);
        (held - old).max(0.0)
    };
    (0..ended[0].peaks.len()).map(|band| new_note(band).powi(2)).sum::<f32>().sqrt()
}

impl Usual {
    /// Takes in the next amount, and gives it in deviations from the mean.
    fn standardise(&mut self, amount: f32) -> f32 {
        let fade = 1.0 - 1.0 / MEMORY_BEATS;
        self.count = fade * self.count + 1.0;
        self.sum = fade * self.sum + amount;
        self.sum_of_squares = fade * self.sum_of_squares + amount * amount;
        let mean = self.sum / self.count;
        let variance = (self.sum_of_squares / self.count - mean * mean).max(0.0);
        (amount - mean) / (variance.sqrt() + LEAST_DEVIATION)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_beats_on_which_the_chord_changes_stand_out_over_a_drum() {
        for meter in [3, 4, 5] {
            let mut notes = RecentNotes::new(60);
            let mut novelties = [0.0; 64];
            for frame in 0..64 * 20 {
                let beat = frame / 20;
                let mut logs = [if beat % 2 == 1 { 2.0 } else { 0.0 }; 60];
                logs[5 + beat / meter * 17 % 50] += 1.0;
                notes.push(&logs, beat as i64, |Novelty { beat, share }| novelties[beat as usize] += share);
            }
            for (beat, &novelty) in novelties.iter().enumerate().take(60).skip(12) {
                assert!(if beat % meter == 0 { novelty > 0.9 } else { novelty < 0.0 }, "{meter}: {novelties:?}");
            }
        }
    }
}
