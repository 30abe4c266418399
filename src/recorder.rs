//! Sound that arrives in blocks, and is tracked when it has ended.

use crate::{Model, Result};
use ictus_data::audio::{self, Downmix, Resampler};

/// Keeps only what a model hears of a long sound: one channel, at [`Model::sample_rate`].
pub struct Recorder {
    downmix: Downmix,
    resampler: Resampler,
    mono: Vec<f32>,
}

impl Recorder {
    /// For sound of this rate and so many channels.
    pub fn new(model: &Model, sample_rate: u32, channels: usize) -> Result<Self> {
        audio::check_format(sample_rate, channels)?;
        let resampler = Resampler::new(sample_rate, model.sample_rate())?;
        Ok(Self { downmix: Downmix::new(channels, sample_rate), resampler, mono: Vec::new() })
    }

    /// Takes whole interleaved frames. Samples that cannot be sound are set to zero.
    pub fn push(&mut self, samples: &mut [f32]) {
        audio::repair(samples);
        self.mono.extend_from_slice(self.resampler.push(self.downmix.mono(samples)));
    }

    /// All of the sound, for [`Sound::Samples`](crate::Sound::Samples).
    pub fn finish(mut self) -> Vec<f32> {
        self.mono.extend_from_slice(self.resampler.finish());
        self.mono
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_give_the_sound_that_a_file_gives() {
        let mut samples: Vec<f32> = (0..40_022).map(|sample| 0.6 + 0.3 * (0.05 * sample as f32).sin()).collect();
        let expected = audio::Audio::from_samples(&samples, 48_000, 2).unwrap().to_mono(22_050).unwrap();
        let mut recorder = Recorder::new(&Model::built_in(), 48_000, 2).unwrap();
        samples.chunks_mut(600).for_each(|block| recorder.push(block));
        assert!(recorder.finish() == expected);
    }
}
