//! Variations of a track, made on its band magnitudes, where they cost far less than on sound.

use crate::corpus::Track;
use ictus_data::features::{self, FeatureSettings};
use ictus_data::{Frames, Random, Result};
use std::f32::consts::{PI, TAU};

/// A wider stretch would blur the tempo ranges that tell half from double tempo.
const STRETCH: f32 = 0.14;
const NOISE_TABLE: usize = 1 << 15;

pub struct Augmenter {
    settings: FeatureSettings,
    /// Each band's place on a logarithmic axis from 30 Hz (0) to 11 kHz (1).
    pitches: Vec<f32>,
    /// Normal numbers, read from a random offset in each frame.
    noise: Vec<f32>,
}

/// Part of a track, on its own time axis.
pub struct Excerpt {
    pub spectra: Frames,
    /// The track's frame at the excerpt's first, and its frames to one of the excerpt's.
    pub start: f64,
    pub speed: f64,
    /// A factor on the features' gain.
    pub gain: f32,
}

impl Excerpt {
    /// `frames` frames from a random place, or all that there are, played at `speed`.
    pub fn cut(track: &Track, frames: usize, speed: f32, random: &mut Random) -> Result<Self> {
        let available = track.spectra.frames;
        let frames = frames.min(((available - 1) as f32 / speed) as usize + 1);
        let needed = (((frames - 1) as f32 * speed).ceil() as usize + 1).min(available);
        // The two ends come up more often than any one place between, as real files have both.
        let slack = (available - needed) as f32;
        let start = (random.uniform(-0.15..1.15) * slack).clamp(0.0, slack) as usize;
        let source = track.spectra.read(start..start + needed)?;
        let mut spectra = Frames::zeros(frames, source.width());
        for (frame, row) in spectra.rows_mut().enumerate() {
            let at = frame as f32 * speed;
            let [before, after] = [0, 1].map(|step| source.row((at as usize + step).min(needed - 1)));
            let share = at.fract();
            row.iter_mut()
                .zip(before.iter().zip(after))
                .for_each(|(value, (before, after))| *value = before + share * (after - before));
        }
        Ok(Self { spectra, start: start as f64, speed: speed.into(), gain: 1.0 })
    }
}

impl Augmenter {
    pub fn new(settings: &FeatureSettings) -> Self {
        let pitch = |hz: &f32| (hz / 30.0).ln() / (11_000.0f32 / 30.0).ln();
        let pitches = settings
            .filter_banks()
            .iter()
            .flat_map(|bank| bank.centres_hz().iter().map(pitch).collect::<Vec<_>>())
            .collect();
        let mut random = Random::new(&[]);
        let noise = (0..NOISE_TABLE + settings.bands()).map(|_| random.normal()).collect();
        Self { settings: settings.clone(), pitches, noise }
    }

    /// An excerpt of `track` with a time stretch, an equaliser, a gain, noise, and `other` smeared
    /// in time as a distractor that has notes but no beat.
    pub fn excerpt(&self, track: &Track, other: &Track, frames: usize, random: &mut Random) -> Result<Excerpt> {
        let speed = if random.chance(0.7) { random.uniform(-STRETCH..STRETCH).exp() } else { 1.0 };
        let mut excerpt = Excerpt::cut(track, frames, speed, random)?;
        let exponent = if self.settings.power { 2 } else { 1 };
        let level = features::level(&self.settings, excerpt.spectra.values());
        if random.chance(0.4) {
            let mut distractor = Excerpt::cut(other, frames, 1.0, random)?.spectra;
            smear(&mut distractor, random.log_uniform(0.15..0.8) * self.settings.frame_rate() as f32);
            let other_level = features::level(&self.settings, distractor.values()).max(features::LEVEL_FLOOR);
            let gain = random.gain_db(-20.0..-2.0).powi(exponent) * level / other_level;
            for (row, other) in excerpt.spectra.rows_mut().zip(distractor.rows().cycle()) {
                row.iter_mut().zip(other).for_each(|(value, other)| *value = self.add(*value, gain * other));
            }
        }
        let (noise, tilt) =
            (random.gain_db(-50.0..-10.0).powi(exponent) * level, random.uniform(-4.0..0.0) * exponent as f32);
        let floors: Vec<f32> = self.pitches.iter().map(|pitch| noise * (tilt * (pitch - 0.5)).exp()).collect();
        let gains: Vec<f32> = self.equaliser(random).iter().map(|gain| gain.powi(exponent)).collect();
        // Recorded instruments flicker from frame to frame in a way that samples do not.
        let flicker = random.uniform(0.0..0.12);
        for row in excerpt.spectra.rows_mut() {
            let noise = &self.noise[random.below(NOISE_TABLE)..];
            for ((value, noise), (floor, gain)) in row.iter_mut().zip(noise).zip(floors.iter().zip(&gains)) {
                *value = self.add(*value * (1.0 + flicker * noise), floor * (1.0 + 0.3 * noise).abs()) * gain;
            }
        }
        excerpt.gain =
            random.gain_db(if self.settings.normalize_level { -7.0..7.0 } else { -14.0..6.0 }).powi(exponent);
        Ok(excerpt)
    }

    /// The band value of two unrelated sounds together.
    #[inline]
    fn add(&self, a: f32, b: f32) -> f32 {
        if self.settings.power { a + b } else { (a * a + b * b).sqrt() }
    }

    /// An amplitude factor for each band: a smooth curve, at times with a notch or a band limit.
    fn equaliser(&self, random: &mut Random) -> Vec<f32> {
        let waves =
            [1.0, 2.0, 4.0].map(|half_turns| (half_turns * PI, random.uniform(0.0..TAU), random.uniform(0.0..5.0)));
        let notch = random.chance(0.25).then(|| (random.uniform(0.0..1.0), random.uniform(0.03..0.15)));
        let limit = if random.chance(0.1) { random.uniform(0.78..0.97) } else { 2.0 };
        let decibels = |pitch: f32| {
            let curve: f32 = waves.iter().map(|(rate, phase, depth)| depth * (rate * pitch + phase).cos()).sum();
            let notch = notch.map_or(0.0, |(centre, width)| 20.0 * (-((pitch - centre) / width).powi(2)).exp());
            curve - notch - (2000.0 * (pitch - limit)).clamp(0.0, 70.0)
        };
        self.pitches.iter().map(|&pitch| 10f32.powf(decibels(pitch) / 20.0)).collect()
    }
}

/// A one-pole low-pass along time, forward and then backward.
fn smear(spectra: &mut Frames, frames: f32) {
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
