//! Variations of a track, made on its band magnitudes, where they cost far less than on sound.

use crate::corpus::Track;
use crate::excerpt::Excerpt;
use crate::recipe::Recipe;
use crate::rerecord::{Rerecorder, smear};
use ictus_data::features::{self, FeatureSettings};
use ictus_data::{Frames, Random, Result};
use std::f32::consts::{PI, TAU};
use std::ops::Range;

/// A band's "pitch" is its place on a logarithmic axis between these two, from 0 to 1.
const PITCH_AXIS_HZ: Range<f32> = 30.0..11_000.0;

const STRETCH_CHANCE: f32 = 0.7;

const DISTRACTOR_CHANCE: f32 = 0.4;
const DISTRACTOR_SMEAR_SECONDS: Range<f32> = 0.15..0.8;
const DISTRACTOR_DB: Range<f32> = -20.0..-2.0;

const NOISE_DB: Range<f32> = -50.0..-10.0;
/// The logarithm of the noise's level at the top of the pitch axis over that at its bottom.
const NOISE_TILT: Range<f32> = -4.0..0.0;
/// The deviation of a band of noise from frame to frame, over its mean.
const NOISE_DEVIATION: f32 = 0.3;
/// The same for the music. Recorded instruments flicker in a way that samples do not.
const FLICKER: Range<f32> = 0.0..0.12;
const NOISE_TABLE: usize = 1 << 15;

/// The equaliser's curve is a sum of cosines, with this many half turns over the pitch axis.
const RIPPLE_HALF_TURNS: [f32; 3] = [1.0, 2.0, 4.0];
const RIPPLE_DB: Range<f32> = 0.0..5.0;
const NOTCH_CHANCE: f32 = 0.25;
const NOTCH_WIDTH: Range<f32> = 0.03..0.15;
const NOTCH_DB: f32 = 20.0;
const BAND_LIMIT_CHANCE: f32 = 0.1;
/// From 3 to 9 kHz.
const BAND_LIMIT_PITCH: Range<f32> = 0.78..0.97;
/// Decibels over the whole pitch axis: a wall, like a codec's.
const BAND_LIMIT_SLOPE: f32 = 2000.0;
const BAND_LIMIT_DB: f32 = 70.0;

/// Features that normalise the level need only allow for an excerpt that is louder or softer than its song.
const NORMALISED_GAIN_DB: Range<f32> = -7.0..7.0;
const PLAIN_GAIN_DB: Range<f32> = -14.0..6.0;

pub struct Augmenter {
    settings: FeatureSettings,
    /// Each band's place on [`PITCH_AXIS_HZ`].
    pitches: Vec<f32>,
    /// Normal numbers, read from a random offset in each frame.
    noise: Vec<f32>,
    stretch: f32,
    rerecord_chance: f32,
    rerecorder: Rerecorder,
}

/// One cosine of an equaliser's curve.
struct Ripple {
    half_turns: f32,
    phase: f32,
    decibels: f32,
}

/// A Gaussian dip, on the pitch axis.
struct Notch {
    centre: f32,
    width: f32,
}

impl Augmenter {
    pub fn new(recipe: &Recipe) -> Self {
        let settings = &recipe.features;
        let Range { start: lowest, end: highest } = PITCH_AXIS_HZ;
        let mut pitches = Vec::new();
        for bank in settings.filter_banks() {
            pitches.extend(bank.centres_hz().iter().map(|hz| (hz / lowest).ln() / (highest / lowest).ln()));
        }
        let mut random = Random::new(&[]);
        let noise = (0..NOISE_TABLE + settings.bands()).map(|_| random.normal()).collect();
        Self {
            settings: settings.clone(),
            pitches,
            noise,
            stretch: recipe.stretch,
            rerecord_chance: recipe.rerecord,
            rerecorder: Rerecorder::new(settings),
        }
    }

    /// An excerpt of `track`, most often with a time stretch.
    pub fn stretched(&self, track: &Track, frames: usize, random: &mut Random) -> Result<Excerpt> {
        Excerpt::cut_from_any_copy(track, frames, self.speed(random), random)
    }

    /// The speed at which an excerpt is played.
    pub fn speed(&self, random: &mut Random) -> f32 {
        if random.chance(STRETCH_CHANCE) { random.uniform(-self.stretch..self.stretch).exp() } else { 1.0 }
    }

    /// Adds `frames` of `other` as a distractor, noise, an equaliser and a gain. The beats stay where they are.
    pub fn vary(&self, mut excerpt: Excerpt, other: &Track, frames: usize, random: &mut Random) -> Result<Excerpt> {
        let is_rerecorded = random.chance(self.rerecord_chance);
        if is_rerecorded {
            self.rerecorder.play(&mut excerpt.spectra, random);
        }
        let level = features::level(&self.settings, excerpt.spectra.values());
        if random.chance(DISTRACTOR_CHANCE) {
            let distractor = Excerpt::cut(other, frames, 1.0, random)?.spectra;
            self.add_distractor(&mut excerpt.spectra, level, distractor, random);
        }
        self.add_noise_and_equalise(&mut excerpt.spectra, level, random);
        if is_rerecorded {
            self.rerecorder.master(&mut excerpt.spectra, random);
        }
        let decibels = if self.settings.normalize_level { NORMALISED_GAIN_DB } else { PLAIN_GAIN_DB };
        excerpt.gain = self.band_gain(decibels, random);
        Ok(excerpt)
    }

    /// Mixes in other music, smeared in time so that it has notes but no beat.
    fn add_distractor(&self, spectra: &mut Frames, level: f32, mut distractor: Frames, random: &mut Random) {
        smear(&mut distractor, random.log_uniform(DISTRACTOR_SMEAR_SECONDS) * self.settings.frame_rate() as f32);
        let own_level = features::level(&self.settings, distractor.values()).max(features::LEVEL_FLOOR);
        let gain = self.band_gain(DISTRACTOR_DB, random) * level / own_level;
        for (row, other_row) in spectra.rows_mut().zip(distractor.rows().cycle()) {
            for (value, other) in row.iter_mut().zip(other_row) {
                *value = self.mix(*value, gain * other);
            }
        }
    }

    /// Both in one pass over the frames.
    fn add_noise_and_equalise(&self, spectra: &mut Frames, level: f32, random: &mut Random) {
        let noise_level = self.band_gain(NOISE_DB, random) * level;
        let tilt = random.uniform(NOISE_TILT) * self.exponent() as f32;
        let floors: Vec<f32> = self.pitches.iter().map(|pitch| noise_level * (tilt * (pitch - 0.5)).exp()).collect();
        let gains = self.equaliser(random);
        let flicker = random.uniform(FLICKER);
        for row in spectra.rows_mut() {
            let normals = &self.noise[random.below(NOISE_TABLE)..];
            for ((value, normal), (floor, gain)) in row.iter_mut().zip(normals).zip(floors.iter().zip(&gains)) {
                let music = *value * (1.0 + flicker * normal);
                let noise = floor * (1.0 + NOISE_DEVIATION * normal).abs();
                *value = self.mix(music, noise) * gain;
            }
        }
    }

    /// A factor for each band: a smooth curve, at times with a notch or a band limit.
    fn equaliser(&self, random: &mut Random) -> Vec<f32> {
        let ripples = RIPPLE_HALF_TURNS.map(|half_turns| Ripple {
            half_turns,
            phase: random.uniform(0.0..TAU),
            decibels: random.uniform(RIPPLE_DB),
        });
        let notch = random
            .chance(NOTCH_CHANCE)
            .then(|| Notch { centre: random.uniform(0.0..1.0), width: random.uniform(NOTCH_WIDTH) });
        let limit = random.chance(BAND_LIMIT_CHANCE).then(|| random.uniform(BAND_LIMIT_PITCH));

        let mut gains = Vec::new();
        for &pitch in &self.pitches {
            let mut decibels = 0.0;
            for ripple in &ripples {
                decibels += ripple.decibels * (ripple.half_turns * PI * pitch + ripple.phase).cos();
            }
            if let Some(Notch { centre, width }) = notch {
                decibels -= NOTCH_DB * (-((pitch - centre) / width).powi(2)).exp();
            }
            if let Some(limit) = limit {
                decibels -= (BAND_LIMIT_SLOPE * (pitch - limit)).clamp(0.0, BAND_LIMIT_DB);
            }
            gains.push(10f32.powf(decibels / 20.0).powi(self.exponent()));
        }
        gains
    }

    /// The power of an amplitude that the bands hold.
    fn exponent(&self) -> i32 {
        if self.settings.power { 2 } else { 1 }
    }

    /// A random factor on band values.
    fn band_gain(&self, decibels: Range<f32>, random: &mut Random) -> f32 {
        random.gain_db(decibels).powi(self.exponent())
    }

    /// The band value of two unrelated sounds together: their powers add.
    #[inline]
    fn mix(&self, a: f32, b: f32) -> f32 {
        if self.settings.power { a + b } else { (a * a + b * b).sqrt() }
    }
}
