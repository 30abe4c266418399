//! The sound in three bands, for a picture in which kicks, voices and cymbals can be told apart.

use ictus_data::Result;
use ictus_data::audio::Audio;
use std::f32::consts::TAU;

const SAMPLE_RATE: u32 = 22_050;
/// About 3 ms, which is a pixel where a picture shows one bar.
const BLOCK_SAMPLES: usize = 64;
/// Where the bands meet.
const LOW_HERTZ: f32 = 150.0;
const HIGH_HERTZ: f32 = 2500.0;

/// The peak of the low, the middle and the high band, in blocks that fill the sound's length.
pub fn band_peaks(mut audio: Audio<'_>) -> Result<Vec<[f32; 3]>> {
    // Two one-pole low-pass filters split the bands.
    let [low_step, high_step] = [LOW_HERTZ, HIGH_HERTZ].map(|hertz| 1.0 - (-TAU * hertz / SAMPLE_RATE as f32).exp());
    let (mut low, mut below_high) = (0.0, 0.0);
    let mut peaks: Vec<[f32; 3]> = Vec::new();
    let mut count = 0;
    audio.for_each_mono(SAMPLE_RATE, |samples| {
        for sample in samples {
            low += low_step * (sample - low);
            below_high += high_step * (sample - below_high);
            let block = count / BLOCK_SAMPLES;
            peaks.resize(block + 1, [0.0; 3]);
            for (peak, band) in peaks[block].iter_mut().zip([low, below_high - low, sample - below_high]) {
                *peak = peak.max(band.abs());
            }
            count += 1;
        }
    })?;
    Ok(peaks)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_is_highest_in_its_own_band() {
        for (band, hertz) in [50.0, 700.0, 8000.0].into_iter().enumerate() {
            let tone: Vec<f32> =
                (0..SAMPLE_RATE).map(|n| (TAU * hertz * n as f32 / SAMPLE_RATE as f32).sin()).collect();
            let peaks = band_peaks(Audio::from_samples(&tone, SAMPLE_RATE, 1).unwrap()).unwrap();
            let highest = |band: usize| peaks[10..].iter().map(|peak| peak[band]).fold(0.0, f32::max);
            assert!((0..3).all(|other| other == band || highest(other) < highest(band)), "{hertz} Hz");
        }
    }
}
