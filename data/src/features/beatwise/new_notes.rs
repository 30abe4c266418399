//! The bar network's form of [`crate::features::new_notes`], whose steps are the beats themselves.

use super::{BASS_OCTAVES, BeatSound, PITCH_CLASSES, fold, neighbourhood_means, push_intervals, standardised};
use crate::features::NoteSpan as Span;
use crate::features::new_notes::{PEAK_REACH, PEAK_SCALE};
use crate::{Frames, simd};

/// New notes are also counted in each of so many equal parts of the semitone bands.
const REGISTERS: usize = 4;
/// The notes of this span are also named by their intervals.
const USUAL_SPAN: Span = Span { absent: 2, held: 1 };
pub(super) const BEAT_SPANS: [Span; 6] = [
    Span { absent: 1, held: 1 },
    USUAL_SPAN,
    Span { absent: 4, held: 1 },
    Span { absent: 1, held: 2 },
    Span { absent: 2, held: 2 },
    Span { absent: 3, held: 3 },
];
/// These count half beats, and so hear a chord that comes early.
const HALF_BEAT_SPANS: [Span; 2] = [USUAL_SPAN, Span { absent: 3, held: 3 }];

pub(super) const AMOUNTS_WIDTH: usize = (BEAT_SPANS.len() + 2 * HALF_BEAT_SPANS.len()) * (1 + REGISTERS);
pub(super) const INTERVALS_WIDTH: usize = 4 * PITCH_CLASSES;

/// The two groups of columns, with a row for each beat.
pub(super) struct NewNotes {
    pub amounts: Frames,
    pub intervals: Frames,
}

impl NewNotes {
    pub fn of(sounds: &[BeatSound]) -> Self {
        let bands = sounds[0].notes.len();
        let beats = Frames::new(sounds.iter().flat_map(|sound| peaks(&sound.notes)).collect(), bands);
        let halves = sounds.iter().flat_map(|sound| &sound.half_notes).flat_map(|notes| peaks(notes));
        let halves = Frames::new(halves.collect(), bands);
        Self { amounts: amounts(&beats, &halves), intervals: intervals(&beats) }
    }
}

/// The mean of one beat's amounts of new notes in all the bands, over the spans of whole beats.
pub(super) fn novelty(amounts: &[f32]) -> f32 {
    amounts.iter().step_by(1 + REGISTERS).take(BEAT_SPANS.len()).sum::<f32>() / BEAT_SPANS.len() as f32
}

fn peaks(notes: &[f32]) -> Vec<f32> {
    (0..notes.len()).map(|band| peak(notes, band)).collect()
}

pub(super) fn peak(notes: &[f32], band: usize) -> f32 {
    let near = &notes[band.saturating_sub(PEAK_REACH)..notes.len().min(band + PEAK_REACH + 1)];
    PEAK_SCALE * (notes[band] - near.iter().sum::<f32>() / near.len() as f32).max(0.0)
}

/// How far each band's lowest peak from `step` on lies above its highest before. Past either end, the end row repeats.
fn new_at(peaks: &Frames, step: usize, span: Span) -> Vec<f32> {
    let mut new = peaks.row(step).to_vec();
    for later in step + 1..peaks.len().min(step + span.held) {
        new.iter_mut().zip(peaks.row(later)).for_each(|(new, &peak)| *new = new.min(peak));
    }
    let mut old = peaks.row(step.saturating_sub(1)).to_vec();
    for earlier in step.saturating_sub(span.absent)..step {
        old.iter_mut().zip(peaks.row(earlier)).for_each(|(old, &peak)| *old = old.max(peak));
    }
    new.iter().zip(old).map(|(new, old)| (new - old).max(0.0)).collect()
}

/// How much is new at each beat and at each of its halves, against the beats around it.
fn amounts(beats: &Frames, halves: &Frames) -> Frames {
    let mut values = Vec::with_capacity(beats.len() * AMOUNTS_WIDTH);
    let mut push = |new: Vec<f32>| {
        let registers = new.chunks(new.len() / REGISTERS);
        values.extend([new.as_slice()].into_iter().chain(registers).map(|notes| simd::dot(notes, notes).sqrt()));
    };
    for beat in 0..beats.len() {
        for span in BEAT_SPANS {
            push(new_at(beats, beat, span));
        }
        for half in [2 * beat, 2 * beat + 1] {
            for span in HALF_BEAT_SPANS {
                push(new_at(halves, half, span));
            }
        }
    }
    standardised(&Frames::new(values, AMOUNTS_WIDTH))
}

/// The new notes and the new bass within the key, the new notes over the chord before, and the chord over its new bass.
fn intervals(beats: &Frames) -> Frames {
    let chords = Frames::new(beats.rows().flat_map(fold).collect(), PITCH_CLASSES);
    let keys = neighbourhood_means(&chords);
    let mut values = Vec::with_capacity(beats.len() * INTERVALS_WIDTH);
    for beat in 0..beats.len() {
        let new = new_at(beats, beat, USUAL_SPAN);
        let new_chroma = fold(&new);
        let new_bass = fold(&new[..BASS_OCTAVES * PITCH_CLASSES]);
        push_intervals(keys.row(beat), &new_chroma, &mut values);
        push_intervals(keys.row(beat), &new_bass, &mut values);
        push_intervals(chords.row(beat.saturating_sub(1)), &new_chroma, &mut values);
        push_intervals(&new_bass, &fold(beats.row(beat)), &mut values);
    }
    Frames::new(values, INTERVALS_WIDTH)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_note_is_new_only_if_it_was_absent_and_is_held() {
        // One band for each of: a new held note, a passing note, a note that returns, and one that stops.
        let bands: [&[f32]; 4] =
            [&[0.0, 0.0, 2.0, 1.0], &[0.0, 0.0, 2.0, 0.0], &[1.5, 0.0, 2.0, 2.0], &[2.0, 2.0, 0.0, 0.0]];
        let peaks = Frames::from_columns(&bands);
        assert_eq!(new_at(&peaks, 2, Span { absent: 1, held: 1 }), [2.0, 2.0, 2.0, 0.0]);
        assert_eq!(new_at(&peaks, 2, Span { absent: 2, held: 2 }), [1.0, 0.0, 0.5, 0.0]);
        assert_eq!(new_at(&peaks, 0, Span { absent: 3, held: 1 }), [0.0; 4]);
    }

    #[test]
    fn a_rise_of_all_bands_makes_no_peak() {
        let mut notes = [4.0; 12];
        assert_eq!(peaks(&notes), [0.0; 12]);
        notes[5] += 7.0;
        assert!(peaks(&notes).iter().enumerate().all(|(band, &peak)| peak == if band == 5 { 18.0 } else { 0.0 }));
    }
}
