//! The heavier part of augmentation: what another key, room, player and mastering would do to a track's band magnitudes.
//!
//! Rendered music is cleaner and more even than recorded music, and a network that has heard nothing else leans on
//! that. Every change here leaves the beats where they are.

use ictus_data::features::FeatureSettings;
use ictus_data::{Frames, Random};
use std::ops::Range;

const TRANSPOSE_CHANCE: f32 = 0.5;
const SEMITONES: [f32; 8] = [-4.0, -3.0, -2.0, -1.0, 1.0, 2.0, 3.0, 4.0];

const BALANCE_CHANCE: f32 = 0.5;
/// How long a change of balance takes.
const BALANCE_SECONDS: Range<f32> = 0.3..4.0;
const BALANCE_DEVIATION_DB: Range<f32> = 1.0..6.0;
/// The low, middle and high bands each swell on their own.
const REGISTER_CENTRES_HZ: [f32; 3] = [80.0, 700.0, 6000.0];

const BLUR_CHANCE: f32 = 0.2;
const BLUR_SECONDS: Range<f32> = 0.025..0.07;

const HALL_CHANCE: f32 = 0.3;
/// The time in which the hall's sound falls by 60 dB.
const HALL_SECONDS: Range<f32> = 0.4..3.0;
const HALL_DB: Range<f32> = -10.0..4.0;

const LIMITER_CHANCE: f32 = 0.25;
const LIMITER_SECONDS: Range<f32> = 0.02..0.2;
/// The share of the changes in level that the limiter takes out.
const LIMITER_DEPTH: Range<f32> = 0.4..1.0;
/// A limiter does not raise what is softer than this share of the mean level.
const LIMITER_THRESHOLD: f32 = 0.2;

const MASK_CHANCE: f32 = 0.3;
const MOST_MASKS: usize = 4;
const MASK_SECONDS: Range<f32> = 0.2..1.5;
const MASK_SMEAR_SECONDS: f32 = 0.3;

const LOW_PASS_CHANCE: f32 = 0.2;
const LOW_PASS_HZ: Range<f32> = 3400.0..8000.0;
const LOW_PASS_DB_AN_OCTAVE: Range<f32> = 18.0..400.0;
const HIGH_PASS_CHANCE: f32 = 0.15;
const HIGH_PASS_HZ: Range<f32> = 60.0..300.0;
const HIGH_PASS_DB_AN_OCTAVE: f32 = 18.0;
const MOST_CUT_DB: f32 = 70.0;

pub struct Rerecorder {
    /// The centre of every band, bank after bank.
    centres_hz: Vec<f32>,
    /// The bands of each filter bank.
    banks: Vec<Range<usize>>,
    frame_rate: f32,
    /// Whether the bands hold powers, not amplitudes.
    is_power: bool,
}

/// A value between two neighbours.
#[derive(Clone, Copy)]
struct Between {
    lower: usize,
    upper: usize,
    upper_share: f32,
}

impl Between {
    /// Where `hz` lies among increasing `centres`, on a logarithmic axis. Past either end, it is that end.
    fn find(centres: &[f32], hz: f32) -> Self {
        let upper = centres.partition_point(|&centre| centre < hz);
        if upper == 0 || upper == centres.len() {
            let end = upper.saturating_sub(1);
            return Self { lower: end, upper: end, upper_share: 0.0 };
        }
        let lower = upper - 1;
        Self { lower, upper, upper_share: (hz / centres[lower]).ln() / (centres[upper] / centres[lower]).ln() }
    }

    fn of(self, values: &[f32]) -> f32 {
        values[self.lower] + self.upper_share * (values[self.upper] - values[self.lower])
    }
}

impl Rerecorder {
    pub fn new(settings: &FeatureSettings) -> Self {
        let mut centres_hz = Vec::new();
        let mut banks = Vec::new();
        for bank in settings.filter_banks() {
            let start = centres_hz.len();
            centres_hz.extend(bank.centres_hz());
            banks.push(start..centres_hz.len());
        }
        Self { centres_hz, banks, frame_rate: settings.frame_rate() as f32, is_power: settings.power }
    }

    /// The changes that come before the microphone, each by chance, in the order in which sound would meet them.
    pub fn play(&self, spectra: &mut Frames, random: &mut Random) {
        if random.chance(TRANSPOSE_CHANCE) {
            self.transpose(spectra, random.pick(&SEMITONES));
        }
        if random.chance(BALANCE_CHANCE) {
            self.vary_balance(spectra, random);
        }
        if random.chance(BLUR_CHANCE) {
            smear(spectra, self.frames(random.log_uniform(BLUR_SECONDS)));
        }
        if random.chance(MASK_CHANCE) {
            for _ in 0..=random.below(MOST_MASKS) {
                self.mask(spectra, random);
            }
        }
        if random.chance(HALL_CHANCE) {
            self.add_hall(spectra, random.log_uniform(HALL_SECONDS), random.gain_db(HALL_DB));
        }
    }

    /// The changes that come last, after any noise.
    pub fn master(&self, spectra: &mut Frames, random: &mut Random) {
        if random.chance(LIMITER_CHANCE) {
            self.limit(spectra, random.log_uniform(LIMITER_SECONDS), random.uniform(LIMITER_DEPTH));
        }
        if random.chance(LOW_PASS_CHANCE) {
            let corner = random.log_uniform(LOW_PASS_HZ);
            let slope = random.log_uniform(LOW_PASS_DB_AN_OCTAVE);
            self.cut(spectra, |hz| slope * (hz / corner).log2());
        }
        if random.chance(HIGH_PASS_CHANCE) {
            let corner = random.log_uniform(HIGH_PASS_HZ);
            self.cut(spectra, |hz| HIGH_PASS_DB_AN_OCTAVE * (corner / hz).log2());
        }
    }

    /// Each band takes what its bank had at the pitch that moves into it.
    fn transpose(&self, spectra: &mut Frames, semitones: f32) {
        let ratio = (semitones / 12.0).exp2();
        for bank in &self.banks {
            let centres = &self.centres_hz[bank.clone()];
            let sources: Vec<Between> = centres.iter().map(|hz| Between::find(centres, hz / ratio)).collect();
            let mut before = vec![0.0; bank.len()];
            for row in spectra.rows_mut() {
                before.copy_from_slice(&row[bank.clone()]);
                for (value, source) in row[bank.clone()].iter_mut().zip(&sources) {
                    *value = source.of(&before);
                }
            }
        }
    }

    /// Lets the registers swell and fade, so that loudness alone says less about the beat and the bar.
    fn vary_balance(&self, spectra: &mut Frames, random: &mut Random) {
        let span = self.frames(random.log_uniform(BALANCE_SECONDS)) as usize;
        let deviation = random.uniform(BALANCE_DEVIATION_DB);
        let registers: Vec<Between> =
            self.centres_hz.iter().map(|&hz| Between::find(&REGISTER_CENTRES_HZ, hz)).collect();
        let mut next_gains = || -> Vec<f32> {
            let decibels = REGISTER_CENTRES_HZ.map(|_| deviation * random.normal());
            registers.iter().map(|register| self.band_factor(register.of(&decibels))).collect()
        };
        let mut from = Vec::new();
        let mut to = next_gains();
        for (frame, row) in spectra.rows_mut().enumerate() {
            if frame % span == 0 {
                from = std::mem::replace(&mut to, next_gains());
            }
            let share = (frame % span) as f32 / span as f32;
            for ((value, from), to) in row.iter_mut().zip(&from).zip(&to) {
                *value *= from + share * (to - from);
            }
        }
    }

    /// Smears the onsets of a stretch away, as a held chord has none. The network must count through it.
    fn mask(&self, spectra: &mut Frames, random: &mut Random) {
        let start = random.below(spectra.len());
        let end = spectra.len().min(start + self.frames(random.log_uniform(MASK_SECONDS)) as usize);
        let mut held = spectra.row(start).to_vec();
        let share = 1.0 / self.frames(MASK_SMEAR_SECONDS);
        for frame in start..end {
            for (value, held) in spectra.row_mut(frame).iter_mut().zip(&mut held) {
                *held += share * (*value - *held);
                *value = *held;
            }
        }
    }

    /// Adds a tail to every band, whose power dies away exponentially. `wet` is its amplitude for a steady sound.
    fn add_hall(&self, spectra: &mut Frames, seconds: f32, wet: f32) {
        const SIXTY_DB_OF_POWER: f32 = 1e-6;
        let decay = SIXTY_DB_OF_POWER.powf(1.0 / self.frames(seconds));
        let mut tails = vec![0.0; spectra.width()];
        for row in spectra.rows_mut() {
            for (value, tail) in row.iter_mut().zip(&mut tails) {
                let direct = if self.is_power { *value } else { *value * *value };
                let total = direct + wet * wet * *tail;
                *tail = decay * *tail + (1.0 - decay) * direct;
                *value = if self.is_power { total } else { total.sqrt() };
            }
        }
    }

    /// Evens out the level. The gain falls at once, and recovers over `release_seconds`.
    fn limit(&self, spectra: &mut Frames, release_seconds: f32, depth: f32) {
        let levels: Vec<f32> = spectra.rows().map(|row| row.iter().sum()).collect();
        let mean = levels.iter().sum::<f32>() / levels.len() as f32;
        if mean <= 0.0 {
            return;
        }
        let release = (-1.0 / self.frames(release_seconds)).exp();
        let mut envelope = 0.0f32;
        for (row, level) in spectra.rows_mut().zip(levels) {
            envelope = level.max(envelope * release);
            let gain = (envelope / mean).max(LIMITER_THRESHOLD).powf(-depth);
            for value in row {
                *value *= gain;
            }
        }
    }

    /// Takes each band down by as many decibels as `depth` gives for its centre, where that is above zero.
    fn cut(&self, spectra: &mut Frames, depth: impl Fn(f32) -> f32) {
        let gains: Vec<f32> =
            self.centres_hz.iter().map(|&hz| self.band_factor(-depth(hz).clamp(0.0, MOST_CUT_DB))).collect();
        for row in spectra.rows_mut() {
            for (value, gain) in row.iter_mut().zip(&gains) {
                *value *= gain;
            }
        }
    }

    fn band_factor(&self, decibels: f32) -> f32 {
        10f32.powf(decibels / if self.is_power { 10.0 } else { 20.0 })
    }

    /// At least one.
    fn frames(&self, seconds: f32) -> f32 {
        (seconds * self.frame_rate).max(1.0)
    }
}

/// A one-pole low-pass along time, forward and then backward.
pub(crate) fn smear(spectra: &mut Frames, frames: f32) {
    fn pass<'a>(rows: impl Iterator<Item = &'a mut [f32]>, mut state: Vec<f32>, share: f32) {
        for row in rows {
            for (value, state) in row.iter_mut().zip(&mut state) {
                *state += share * (*value - *state);
                *value = *state;
            }
        }
    }
    let first = spectra.row(0).to_vec();
    pass(spectra.rows_mut(), first, 1.0 / frames);
    let last = spectra.row(spectra.len() - 1).to_vec();
    pass(spectra.rows_mut().rev(), last, 1.0 / frames);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn loudest(values: impl Iterator<Item = f32>) -> usize {
        values.enumerate().max_by(|(_, a), (_, b)| a.total_cmp(b)).unwrap().0
    }

    #[test]
    fn transposing_moves_a_note_by_as_many_semitone_bands() {
        let settings = FeatureSettings::default();
        let note = settings.mel_bands() + 30;
        let mut spectra = Frames::zeros(1, settings.bands());
        spectra.row_mut(0)[note] = 1.0;
        Rerecorder::new(&settings).transpose(&mut spectra, -3.0);
        assert!((spectra.row(0)[note - 3] - 1.0).abs() < 1e-3, "{:?}", spectra.row(0));
        assert!((spectra.row(0).iter().sum::<f32>() - 1.0).abs() < 1e-3);
    }

    #[test]
    fn a_hall_falls_by_sixty_decibels_in_its_time() {
        let settings = FeatureSettings::default();
        let mut spectra = Frames::zeros(60, settings.bands());
        spectra.row_mut(0).fill(1.0);
        Rerecorder::new(&settings).add_hall(&mut spectra, 1.0, 1.0);
        assert!((spectra.row(51)[0] / spectra.row(1)[0] - 1e-3).abs() < 1e-6);
    }

    #[test]
    fn values_stay_finite_and_a_click_that_is_not_masked_keeps_its_frame() {
        for settings in [FeatureSettings::default(), FeatureSettings::paper()] {
            let rerecorder = Rerecorder::new(&settings);
            let mut kept = 0;
            for seed in 0..100 {
                let random = &mut Random::new(&[seed]);
                let mut silence = Frames::zeros(1 + seed as usize, settings.bands());
                let mut click = Frames::zeros(750, settings.bands());
                click.row_mut(400).fill(1.0);
                for spectra in [&mut silence, &mut click] {
                    rerecorder.play(spectra, random);
                    rerecorder.master(spectra, random);
                    assert!(spectra.values().iter().all(|value| value.is_finite() && *value >= 0.0));
                }
                assert!(silence.values().iter().all(|&value| value == 0.0));
                kept += usize::from(loudest(click.rows().map(|row| row.iter().sum())) == 400);
            }
            assert!(kept >= 90, "{kept}");
        }
    }
}
