//! A whole recording's [`LogBands`], kept until its beats are known. A byte for each value makes that 18 MB an hour.

use super::LogBands;
use crate::Frames;
use std::ops::Range;

/// The logarithms lie from 0 to 8, so rounding moves one by at most 0.016.
const STEPS_A_UNIT: f32 = 32.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PackedBands {
    /// In order. One vector that grew would leave its old places behind, and double the peak of memory.
    parts: Vec<Part>,
    /// The widths of the mel bands and of the semitone bands.
    widths: [usize; 2],
    frame_rate: f64,
}

#[derive(Clone, Debug, PartialEq)]
struct Part {
    frames: Range<usize>,
    /// The mel bands, and the semitone bands.
    values: [Vec<u8>; 2],
}

impl PackedBands {
    /// Appends some `frames` of `bands`.
    pub fn push(&mut self, bands: &LogBands, frames: Range<usize>) {
        let both = [&bands.mel, &bands.semitones];
        let pack =
            |logs: &Frames| logs.span(frames.clone()).iter().map(|log| (log * STEPS_A_UNIT + 0.5) as u8).collect();
        let start = self.parts.last().map_or(0, |part| part.frames.end);
        self.parts.push(Part { frames: start..start + frames.len(), values: both.map(pack) });
        self.widths = both.map(Frames::width);
        self.frame_rate = bands.frame_rate;
    }

    /// As many of `frames` as there are.
    pub fn unpack(&self, frames: Range<usize>) -> LogBands {
        let [mel, semitones] = [0, 1].map(|kind| {
            let width = self.widths[kind];
            let mut logs = Vec::with_capacity(frames.len() * width);
            for part in &self.parts {
                let place =
                    |frame: usize| (frame.clamp(part.frames.start, part.frames.end) - part.frames.start) * width;
                let steps = &part.values[kind][place(frames.start)..place(frames.end)];
                logs.extend(steps.iter().map(|&step| f32::from(step) / STEPS_A_UNIT));
            }
            Frames::new(logs, width)
        });
        LogBands { mel, semitones, frame_rate: self.frame_rate }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;
    use crate::features::FeatureSettings;

    #[test]
    fn overlapping_parts_come_back_as_the_whole() {
        let settings = FeatureSettings::default();
        let random = &mut Random::new(&[]);
        let spectra: Vec<f32> = (0..50 * settings.bands()).map(|_| random.log_uniform(1e-3..2000.0)).collect();
        let part = |frames: Range<usize>| {
            LogBands::new(&settings, &spectra[frames.start * settings.bands()..frames.end * settings.bands()], 1.0)
                .unwrap()
        };
        let mut packed = PackedBands::default();
        packed.push(&part(0..30), 0..25);
        packed.push(&part(20..50), 5..30);
        let [found, expected] = [packed.unpack(10..90), part(10..50)];
        for (found, expected) in [(found.mel, expected.mel), (found.semitones, expected.semitones)] {
            assert_eq!(found.len(), 40);
            assert!(found.values().iter().zip(expected.values()).all(|(one, other)| (one - other).abs() < 0.016));
        }
    }
}
