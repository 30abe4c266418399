//! Studio effects on mono sound at [`RATE`].

use super::signal::{DENORMAL_GUARD, Filter, decay, mix_into, peak, samples, set_level, sine};
use crate::RATE;
use ictus_data::Random;
use std::f32::consts::TAU;
use std::ops::Range;

/// The quality factor of a filter without a resonance.
pub const FLAT: f32 = 0.7;

pub fn low_pass(sound: &mut [f32], hz: f32) {
    let mut filter = Filter::new(hz, FLAT);
    sound.iter_mut().for_each(|sample| *sample = filter.step(*sample).low);
}

pub fn high_pass(sound: &mut [f32], hz: f32) {
    let mut filter = Filter::new(hz, FLAT);
    sound.iter_mut().for_each(|sample| *sample = filter.step(*sample).high);
}

/// A peak or a dip of an equaliser.
pub struct Bell {
    filter: Filter,
    extra_gain: f32,
}

impl Bell {
    pub fn draw(hz: Range<f32>, q: f32, decibels: Range<f32>, random: &mut Random) -> Self {
        Self { filter: Filter::new(random.log_uniform(hz), q), extra_gain: random.gain_db(decibels) - 1.0 }
    }

    #[inline]
    pub fn step(&mut self, input: f32) -> f32 {
        input + self.extra_gain * self.filter.step(input).band
    }
}

/// Three random peaks or dips of up to `decibels`.
pub fn equalise(sound: &mut [f32], decibels: f32, random: &mut Random) {
    let regions = [60.0..300.0, 300.0..2000.0, 2000.0..9000.0];
    let mut bells = regions.map(|hz| Bell::draw(hz, FLAT, -decibels..decibels, random));
    for sample in sound {
        for bell in &mut bells {
            *sample = bell.step(*sample);
        }
    }
}

#[inline]
pub fn soft_clip(sample: f32) -> f32 {
    sample / (1.0 + sample * sample).sqrt()
}

/// Soft clipping, `drive` times harder than the level warrants.
pub fn distort(sound: &mut [f32], drive: f32) {
    set_level(sound, drive);
    sound.iter_mut().for_each(|sample| *sample = soft_clip(*sample));
}

/// A compressor with random settings.
pub fn compress(sound: &mut [f32], random: &mut Random) {
    let compressor = Compressor {
        threshold: random.gain_db(-14.0..2.0),
        ratio: random.uniform(2.0..8.0),
        attack_seconds: random.log_uniform(0.001..0.02),
        release_seconds: random.log_uniform(0.04..0.4),
    };
    compressor.apply(sound);
}

pub struct Compressor {
    /// As a multiple of the sound's own level.
    pub threshold: f32,
    pub ratio: f32,
    pub attack_seconds: f32,
    pub release_seconds: f32,
}

impl Compressor {
    pub fn apply(&self, sound: &mut [f32]) {
        /// The gain is worked out once in so many samples, and ramps between.
        const BLOCK: usize = 16;
        set_level(sound, 1.0);
        let slope = 1.0 / self.ratio - 1.0;
        let attack = decay(self.attack_seconds).powi(BLOCK as i32);
        let release = decay(self.release_seconds).powi(BLOCK as i32);
        let mut envelope = self.threshold;
        let mut gain = 1.0;
        for block in sound.chunks_mut(BLOCK) {
            let peak = peak(block);
            envelope = peak + (envelope - peak) * if peak > envelope { attack } else { release };
            let target = (envelope / self.threshold).max(1.0).powf(slope);
            let step = (target - gain) / BLOCK as f32;
            for sample in block {
                gain += step;
                *sample *= gain;
            }
        }
    }
}

/// Side-chain compression: at each of `starts` the level drops by `depth`, and is back after `seconds`.
pub fn duck(sound: &mut [f32], starts: &[usize], seconds: f32, depth: f32) {
    const ATTACK_SAMPLES: f32 = 100.0;
    let length = samples(seconds);
    for &start in starts {
        for (index, sample) in sound.iter_mut().skip(start).take(length).enumerate() {
            let attack = index as f32 / ATTACK_SAMPLES;
            let release = 1.0 - (index as f32 / length as f32).powi(2);
            *sample *= 1.0 - depth * attack.min(release);
        }
    }
}

pub fn echo(sound: &mut [f32], seconds: f32, feedback: f32) {
    let delay = samples(seconds).max(1);
    for index in delay..sound.len() {
        sound[index] += feedback * sound[index - delay];
    }
}

/// Mixes in a copy whose delay wavers, as a second player or a chorus pedal would.
pub fn chorus(sound: &mut [f32], random: &mut Random) {
    /// In samples, like the depth and the mean delay.
    const LONGEST_DELAY: usize = 600;
    let hz = random.uniform(0.3..2.0);
    let depth = random.uniform(15.0..70.0);
    let mean_delay = random.uniform(150.0..450.0);
    // Backwards, so that the copy is of the dry sound.
    for index in (LONGEST_DELAY..sound.len()).rev() {
        let delay = mean_delay + depth * sine(hz * index as f32 / RATE as f32);
        let earlier = index - delay as usize;
        let fraction = delay.fract();
        sound[index] += 0.7 * ((1.0 - fraction) * sound[earlier] + fraction * sound[earlier - 1]);
    }
}

/// The reverberation of a random room, without the direct sound: a feedback delay network of
/// eight damped lines, mixed by a Householder reflection. It dies away by 60 dB in `seconds`.
pub fn reverberate(sound: &[f32], seconds: f32, random: &mut Random) -> Vec<f32> {
    const LINES: usize = 8;
    let mut lines: [Vec<f32>; LINES] =
        std::array::from_fn(|_| vec![0.0; samples(random.uniform(0.012..0.05 + 0.02 * seconds))]);
    let gains = lines.each_ref().map(|line| 0.001f32.powf(line.len() as f32 / (seconds * RATE as f32)));
    let brightness = 1.0 - (-TAU * random.log_uniform(2500.0..9000.0) / RATE as f32).exp();
    let mut heads = [0; LINES];
    let mut damped = [0.0f32; LINES];
    let step = |&input: &f32| {
        for line in 0..LINES {
            damped[line] += brightness * (gains[line] * lines[line][heads[line]] - damped[line]);
        }
        let sum: f32 = damped.iter().sum();
        for line in 0..LINES {
            let reflected = damped[(line + 1) % LINES] - 2.0 / LINES as f32 * sum;
            let fed = if line % 2 == 0 { input + DENORMAL_GUARD } else { -input };
            lines[line][heads[line]] = reflected + fed;
            heads[line] = if heads[line] + 1 == lines[line].len() { 0 } else { heads[line] + 1 };
        }
        sum
    };
    sound.iter().map(step).collect()
}

/// Adds steady noise of a random colour, at a level within `decibels`.
pub fn add_noise(sound: &mut [f32], decibels: Range<f32>, random: &mut Random) {
    let mut filter = Filter::new(random.log_uniform(80.0..10_000.0), 0.5);
    let whiteness = random.gain_db(-40.0..0.0);
    let mut noise = vec![0.0; sound.len()];
    for sample in &mut noise {
        let white = random.uniform(-1.0..1.0);
        *sample = filter.step(white).low + whiteness * white;
    }
    set_level(&mut noise, random.gain_db(decibels));
    mix_into(sound, &noise, 1.0);
}
