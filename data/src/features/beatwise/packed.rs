//! A whole recording's [`LogBands`], kept until its beats are known. With a byte for each value, and the semitone
//! bands of every other frame, that is 13 MB an hour.

use super::{LEAD_SECONDS, LogBands, WIDTH};
use crate::features::{ChromaSettings, FeatureSettings, fill_logs};
use crate::{Frames, simd};
use std::ops::Range;

/// The logarithms lie from 0 to 8, so rounding moves one by at most 0.016.
const STEPS_A_UNIT: f32 = 32.0;
/// Windows that start closer than this share of their length hear so nearly the same that every other one is left out.
const DENSE_HOP_SHARE: f64 = 0.125;
/// The bands of so many beats are unpacked at once.
const GROUP_BEATS: usize = 32;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PackedBands {
    /// In order. One vector that grew would leave its old places behind, and double the peak of memory.
    parts: Vec<Part>,
    frame_rate: f64,
}

#[derive(Clone, Debug, PartialEq)]
struct Part {
    frames: Range<usize>,
    mel: Rows,
    semitones: Rows,
}

/// The steps of some bands, at one in `stride` frames.
#[derive(Clone, Debug, PartialEq)]
struct Rows {
    steps: Vec<u8>,
    width: usize,
    stride: usize,
}

impl Rows {
    /// Of the `columns` of `spectra`, which has so many `bands`.
    fn new(spectra: &[f32], bands: usize, columns: Range<usize>, stride: usize, gain: f32) -> Self {
        let rows = spectra.chunks_exact(bands).step_by(stride);
        let width = columns.len();
        let mut steps = vec![0; rows.len() * width];
        let mut logs = vec![0.0; width];
        simd::vectorized(
            simd::best(),
            #[inline(always)]
            || {
                for (steps, row) in steps.chunks_exact_mut(width).zip(rows) {
                    fill_logs(&row[columns.clone()], gain, &mut logs);
                    steps.iter_mut().zip(&logs).for_each(|(step, &log)| *step = nearest_step(log));
                }
            },
        );
        Self { steps, width, stride }
    }

    /// Appends the logarithms at a `frame`. One that was left out is the mean of its neighbours.
    fn unpack(&self, frame: usize, logs: &mut Vec<f32>) {
        let last = self.steps.len() / self.width - 1;
        let row = |index: usize| &self.steps[index.min(last) * self.width..][..self.width];
        let pairs = row(frame / self.stride).iter().zip(row(frame.div_ceil(self.stride)));
        logs.extend(
            pairs.map(|(&before, &after)| f32::from(u16::from(before) + u16::from(after)) * (0.5 / STEPS_A_UNIT)),
        );
    }
}

impl PackedBands {
    /// Appends the frames of `spectra`, with the arguments of [`LogBands::new`].
    pub fn push(&mut self, settings: &FeatureSettings, spectra: &[f32], gain: f32) {
        let Some([mel, semitones]) = super::columns(settings) else { return };
        let is_dense = |chroma: &ChromaSettings| settings.hop as f64 <= DENSE_HOP_SHARE * chroma.window as f64;
        let stride = if settings.chroma.as_ref().is_some_and(is_dense) { 2 } else { 1 };
        let bands = settings.bands();
        let start = self.parts.last().map_or(0, |part| part.frames.end);
        self.parts.push(Part {
            frames: start..start + spectra.len() / bands,
            mel: Rows::new(spectra, bands, mel, 1, gain),
            semitones: Rows::new(spectra, bands, semitones, stride, gain),
        });
        self.frame_rate = settings.frame_rate();
    }

    /// As [`LogBands::at_beats`].
    pub fn at_beats(&self, beats: &[f64]) -> Frames {
        let Some(last_frame) = self.parts.last().and_then(|part| part.frames.end.checked_sub(1)) else {
            return Frames::zeros(0, WIDTH);
        };
        // A beat's windows are moved by the lead and rounded, and a rise needs the frame before.
        let margin = LEAD_SECONDS * self.frame_rate + 2.0;
        let spans = super::spans(beats);
        let mut sounds = Vec::with_capacity(spans.len());
        for group in spans.chunks(GROUP_BEATS) {
            let start = ((group[0].start - margin) as usize).min(last_frame.saturating_sub(1));
            let end = ((group[group.len() - 1].end + margin) as usize).min(last_frame) + 1;
            let bands = self.unpack(start..end);
            sounds.extend(group.iter().map(|span| bands.sound(&(span.start - start as f64..span.end - start as f64))));
        }
        super::inputs(&spans, &sounds, self.frame_rate)
    }

    /// As many of `frames` as there are. There is at least one part.
    fn unpack(&self, frames: Range<usize>) -> LogBands {
        let unpack = |kind: fn(&Part) -> &Rows| {
            let width = kind(&self.parts[0]).width;
            let mut logs = Vec::with_capacity(frames.len() * width);
            for part in &self.parts {
                for frame in frames.start.max(part.frames.start)..frames.end.min(part.frames.end) {
                    kind(part).unpack(frame - part.frames.start, &mut logs);
                }
            }
            Frames::new(logs, width)
        };
        LogBands {
            mel: unpack(|part| &part.mel),
            semitones: unpack(|part| &part.semitones),
            frame_rate: self.frame_rate,
        }
    }
}

/// A cast from a float is not vectorised. Adding 2²³ rounds too, and leaves the whole number in the lowest bits.
#[inline(always)]
fn nearest_step(log: f32) -> u8 {
    const ROUNDER: f32 = 8_388_608.0;
    ((log * STEPS_A_UNIT).min(u8::MAX.into()) + ROUNDER).to_bits() as u8
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn parts_come_back_as_the_whole_where_notes_change_slowly() {
        let settings = FeatureSettings::default();
        let random = &mut Random::new(&[]);
        let mut spectra = Frames::zeros(50, settings.bands());
        for (frame, row) in spectra.rows_mut().enumerate() {
            let (mel, semitones) = row.split_at_mut(settings.mel_bands());
            mel.fill_with(|| random.log_uniform(1e-3..2000.0));
            (0..).zip(semitones).for_each(|(note, band)| *band = (0.002 * (note * frame) as f32).exp_m1());
        }
        let mut packed = PackedBands::default();
        packed.push(&settings, spectra.span(0..25), 1.0);
        packed.push(&settings, spectra.span(25..50), 1.0);
        let [found, expected] = [packed.unpack(10..90), LogBands::new(&settings, spectra.span(10..50), 1.0).unwrap()];
        for (found, expected) in [(found.mel, expected.mel), (found.semitones, expected.semitones)] {
            assert_eq!(found.len(), 40);
            assert!(found.values().iter().zip(expected.values()).all(|(one, other)| (one - other).abs() < 0.016));
        }
    }

    #[test]
    fn any_beats_hear_the_same_in_groups_as_in_the_whole() {
        let settings = FeatureSettings::default();
        for seed in 0..40 {
            let random = &mut Random::new(&[seed]);
            let frames = 1 + random.below(400);
            let spectra: Vec<f32> = (0..frames * settings.bands()).map(|_| random.log_uniform(1e-3..2000.0)).collect();
            let mut packed = PackedBands::default();
            spectra.chunks(150 * settings.bands()).for_each(|part| packed.push(&settings, part, 1.0));
            let mut beats: Vec<f64> = (0..random.below(150)).map(|_| random.uniform(-20.0..450.0).into()).collect();
            beats.sort_by(f64::total_cmp);
            assert_eq!(packed.at_beats(&beats), packed.unpack(0..frames).at_beats(&beats), "seed {seed}");
        }
    }
}
