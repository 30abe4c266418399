//! A whole recording's [`LogBands`], kept until its beats are known. A byte for each value makes that 18 MB an hour.

use super::LogBands;
use crate::Frames;
use std::ops::Range;

/// The logarithms lie from 0 to 8, so rounding moves one by at most 0.016.
const STEPS_A_UNIT: f32 = 32.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PackedBands {
    mel: Packed,
    semitones: Packed,
    frame_rate: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Packed {
    values: Vec<u8>,
    width: usize,
}

impl PackedBands {
    /// Puts `bands` from their frame `first` on in the place of all that lies from frame `at` on.
    pub fn splice(&mut self, at: usize, bands: &LogBands, first: usize) {
        self.frame_rate = bands.frame_rate;
        for (packed, logs) in [(&mut self.mel, &bands.mel), (&mut self.semitones, &bands.semitones)] {
            packed.width = logs.width();
            packed.values.truncate(at * packed.width);
            packed.values.extend(logs.span(first..logs.len()).iter().map(|log| (log * STEPS_A_UNIT + 0.5) as u8));
        }
    }

    /// As many of `frames` as there are.
    pub fn unpack(&self, frames: Range<usize>) -> LogBands {
        let unpack = |Packed { values, width }: &Packed| {
            let [start, end] = [frames.start, frames.end].map(|frame| values.len().min(frame * width));
            Frames::new(values[start..end].iter().map(|&step| f32::from(step) / STEPS_A_UNIT).collect(), *width)
        };
        LogBands { mel: unpack(&self.mel), semitones: unpack(&self.semitones), frame_rate: self.frame_rate }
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
        packed.splice(0, &part(0..30), 0);
        packed.splice(25, &part(20..50), 5);
        let [found, expected] = [packed.unpack(10..90), part(10..50)];
        for (found, expected) in [(found.mel, expected.mel), (found.semitones, expected.semitones)] {
            assert_eq!(found.len(), 40);
            assert!(found.values().iter().zip(expected.values()).all(|(one, other)| (one - other).abs() < 0.016));
        }
    }
}
