//! What a tone or a noise of unit power leaves in each band of the features.

use crate::record::signal::{hertz, mix_into};
use ictus_data::features::{FeatureSettings, FilterBank};
use ictus_data::{Frames, simd};
use std::f32::consts::{FRAC_PI_4, LN_2, PI, SQRT_2, TAU};
use std::ops::Range;

/// Tones are tabulated from MIDI key 0 to this one, in so many steps a semitone.
const HIGHEST_KEY: usize = 126;
const STEPS_A_SEMITONE: usize = 8;
/// A tone is taken to reach so many bins to each side.
const LOBE_BINS: f32 = 4.0;
/// The mean square of a Hann window.
const WINDOW_POWER: f32 = 0.375;

/// The bands of features with Hann windows and magnitudes.
pub struct Bands {
    pub frame_rate: f32,
    pub centres_hz: Vec<f32>,
    pub banks: Vec<Bank>,
    /// The magnitudes of a tone, by its pitch.
    tones: Frames,
    /// The square of each band's magnitude, for a noise whose power is 1 in each hertz.
    noise_powers: Vec<f32>,
}

/// The bands of one window size.
pub struct Bank {
    pub columns: Range<usize>,
    /// The shares in which the window spreads the power of one frame over the frames around it.
    pub spread: Vec<f32>,
}

impl Bands {
    pub fn new(settings: &FeatureSettings) -> Self {
        let rate = settings.sample_rate as f32;
        let mut bands = Self {
            frame_rate: settings.frame_rate() as f32,
            centres_hz: Vec::new(),
            banks: Vec::new(),
            tones: Frames::zeros(HIGHEST_KEY * STEPS_A_SEMITONE, settings.bands()),
            noise_powers: Vec::new(),
        };
        for bank in settings.filter_banks() {
            let columns = bands.centres_hz.len()..bands.centres_hz.len() + bank.bands();
            for (step, row) in bands.tones.rows_mut().enumerate() {
                let bin = hertz(step as f32 / STEPS_A_SEMITONE as f32) * bank.window() as f32 / rate;
                bank.apply(simd::best(), &tone_bins(&bank, bin), &mut row[columns.clone()]);
            }
            // A noise's magnitudes have a Rayleigh distribution, whose squared mean is π/4 of its mean square.
            let noise_power = FRAC_PI_4 * WINDOW_POWER * 0.5 * rate / bank.window() as f32;
            bands.noise_powers.resize(columns.end, noise_power);
            bands.centres_hz.extend(bank.centres_hz());
            bands.banks.push(Bank { columns, spread: spread(bank.window(), settings.hop) });
        }
        bands
    }

    pub fn count(&self) -> usize {
        self.centres_hz.len()
    }

    /// Adds the magnitudes of a tone, whose power is the square of `amplitude`.
    pub fn add_tone(&self, magnitudes: &mut [f32], key: f32, amplitude: f32) {
        let step = (key * STEPS_A_SEMITONE as f32).round() as usize;
        if step < self.tones.len() {
            mix_into(magnitudes, self.tones.row(step), amplitude);
        }
    }

    /// The squared magnitudes of a noise whose power is normally distributed over the octaves around `centre_hz`.
    pub fn noise(&self, centre_hz: f32, deviation_octaves: f32) -> Vec<f32> {
        let power = |(&hz, noise_power): (&f32, &f32)| {
            // Far out, the density would be a denormal number, and those are slow.
            let distance = ((hz / centre_hz).log2() / deviation_octaves).abs().min(6.0);
            noise_power * (-0.5 * distance * distance).exp() / (hz * LN_2 * deviation_octaves * TAU.sqrt())
        };
        self.centres_hz.iter().zip(&self.noise_powers).map(power).collect()
    }
}

/// The magnitudes of the Fourier transform of a tone of unit power at a fractional `bin`, through a Hann window.
fn tone_bins(bank: &FilterBank, bin: f32) -> Vec<f32> {
    let mut bins = vec![0.0; bank.reach()];
    let near = bins.iter_mut().enumerate().skip((bin - LOBE_BINS).ceil() as usize);
    for (index, magnitude) in near.take(2 * LOBE_BINS as usize) {
        let sinc = |x: f32| if x.abs() < 1e-4 { 1.0 } else { (PI * x).sin() / (PI * x) };
        let distance = index as f32 - bin;
        let lobe = sinc(distance) + 0.5 * (sinc(distance - 1.0) + sinc(distance + 1.0));
        *magnitude = SQRT_2 * 0.25 * bank.window() as f32 * lobe.abs();
    }
    bins
}

/// The squared window at every hop from its centre, as shares.
fn spread(window: usize, hop: usize) -> Vec<f32> {
    let reach = (window / 2 / hop) as i32;
    let height = |frame: i32| (PI * frame as f32 * hop as f32 / window as f32).cos().powi(4);
    let total: f32 = (-reach..=reach).map(height).sum();
    (-reach..=reach).map(|frame| height(frame) / total).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use ictus_data::Random;
    use ictus_data::audio::Audio;
    use ictus_data::features::Spectrogram;

    fn spectrogram(sample: impl FnMut(u32) -> f32) -> Frames {
        let samples: Vec<f32> = (0..8 * crate::RATE).map(sample).collect();
        let mut audio = Audio::from_samples(&samples, crate::RATE, 1).unwrap();
        Spectrogram::of(&FeatureSettings::default(), &mut audio).unwrap()
    }

    #[test]
    fn a_tone_has_the_bands_of_its_sound() {
        let bands = Bands::new(&FeatureSettings::default());
        for key in [45.0, 60.5, 83.25] {
            let turns = f64::from(hertz(key)) / f64::from(crate::RATE);
            let heard = spectrogram(|index| 0.5 * SQRT_2 * (TAU * (turns * f64::from(index)).fract() as f32).sin());
            let mut sketched = vec![0.0; bands.count()];
            bands.add_tone(&mut sketched, key, 0.5);
            let highest = sketched.iter().copied().fold(0.0, f32::max);
            assert!(heard.row(100).iter().zip(&sketched).all(|(a, b)| (a - b).abs() < 0.02 * highest), "{key}");
        }
    }

    #[test]
    fn a_noise_has_the_bands_of_its_sound_and_unit_power() {
        let bands = Bands::new(&FeatureSettings::default());
        let random = &mut Random::new(&[]);
        let heard = spectrogram(|_| 0.1 * random.normal());
        let power_a_hertz = 0.01 / (0.5 * crate::RATE as f32);
        for band in [10, 40, 100, 190] {
            let mean = heard.column(band).iter().sum::<f32>() / heard.len() as f32;
            assert!((mean / (power_a_hertz * bands.noise_powers[band]).sqrt() - 1.0).abs() < 0.08, "{band}");
        }

        let noise = bands.noise(1500.0, 0.5);
        let width_hz = |band: usize| bands.centres_hz[band + 1] - bands.centres_hz[band - 1];
        let power: f32 = (61..139).map(|band| 0.5 * width_hz(band) * noise[band] / bands.noise_powers[band]).sum();
        assert!((power - 1.0).abs() < 0.02, "{power}");
    }
}
