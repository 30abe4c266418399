//! Studio effects on mono sound at [`RATE`].

use super::RATE;
use crate::Random;
use std::f32::consts::{PI, TAU};

/// Seconds as a number of samples.
pub fn samples(seconds: f32) -> usize {
    (seconds * RATE as f32) as usize
}

/// The factor a sample that decays by 1/e in `seconds`.
pub fn decay(seconds: f32) -> f32 {
    (-1.0 / (seconds * RATE as f32)).exp()
}

/// A state-variable filter in trapezoidal form, which stays stable while it is retuned.
#[derive(Clone, Copy, Default)]
pub struct Filter {
    damping: f32,
    factors: [f32; 3],
    state: [f32; 2],
}

/// The outputs of a [`Filter`]. `band` has a gain of one at the centre.
pub struct Bands {
    pub low: f32,
    pub band: f32,
    pub high: f32,
}

impl Filter {
    pub fn new(hz: f32, q: f32) -> Self {
        let mut filter = Self::default();
        filter.tune(hz, q);
        filter
    }

    pub fn tune(&mut self, hz: f32, q: f32) {
        let tangent = (PI * (hz / RATE as f32).clamp(1e-4, 0.48)).tan();
        self.damping = 1.0 / q;
        let scale = 1.0 / (1.0 + tangent * (tangent + self.damping));
        self.factors = [scale, scale * tangent, scale * tangent * tangent];
    }

    #[inline]
    pub fn step(&mut self, input: f32) -> Bands {
        // The tiny offset keeps a silent filter out of slow denormal numbers.
        let ([first, second], [a, b, c], fed) = (self.state, self.factors, input + 1e-15);
        // Each new state is one product and two sums from the old, which keeps the wait between samples short.
        self.state = [
            ((2.0 * a - 1.0) * first + 2.0 * b * fed) - 2.0 * b * second,
            (2.0 * b * first + 2.0 * c * fed) + (1.0 - 2.0 * c) * second,
        ];
        let (band, low) = (0.5 * (first + self.state[0]), 0.5 * (second + self.state[1]));
        Bands { low, band: self.damping * band, high: input - self.damping * band - low }
    }
}

pub fn low_pass(sound: &mut [f32], hz: f32) {
    let mut filter = Filter::new(hz, 0.7);
    sound.iter_mut().for_each(|sample| *sample = filter.step(*sample).low);
}

pub fn high_pass(sound: &mut [f32], hz: f32) {
    let mut filter = Filter::new(hz, 0.7);
    sound.iter_mut().for_each(|sample| *sample = filter.step(*sample).high);
}

/// Three random peaks or dips of up to `decibels`.
pub fn equalise(sound: &mut [f32], decibels: f32, random: &mut Random) {
    let mut peaks = [60.0..300.0, 300.0..2000.0, 2000.0..9000.0]
        .map(|hz| (Filter::new(random.log_uniform(hz), 0.7), random.gain_db(-decibels..decibels) - 1.0));
    for sample in sound {
        *sample = peaks.iter_mut().fold(*sample, |value, (filter, gain)| value + *gain * filter.step(value).band);
    }
}

/// Scales the sound so that its louder stretches have a root mean square of `target`. Rests
/// hardly count, so a part that seldom plays is not made louder for it.
pub fn set_level(sound: &mut [f32], target: f32) {
    let powers: Vec<f32> =
        sound.chunks(samples(0.4)).map(|block| crate::simd::dot(block, block) / block.len() as f32).collect();
    let power = powers.iter().map(|power| power * power).sum::<f32>() / powers.iter().sum::<f32>();
    let gain = if power > 1e-12 { target / power.sqrt() } else { 0.0 };
    sound.iter_mut().for_each(|sample| *sample *= gain);
}

/// Soft clipping, `drive` times harder than the level warrants.
pub fn distort(sound: &mut [f32], drive: f32) {
    set_level(sound, drive);
    sound.iter_mut().for_each(|sample| *sample /= (1.0 + *sample * *sample).sqrt());
}

pub fn compress(sound: &mut [f32], random: &mut Random) {
    set_level(sound, 1.0);
    let (threshold, slope) = (random.gain_db(-14.0..2.0), 1.0 / random.uniform(2.0..8.0) - 1.0);
    const BLOCK: usize = 16;
    let [attack, release] =
        [0.001..0.02, 0.04..0.4].map(|seconds| decay(random.log_uniform(seconds)).powi(BLOCK as i32));
    let (mut envelope, mut gain) = (threshold, 1.0);
    for block in sound.chunks_mut(BLOCK) {
        let peak = block.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
        envelope = peak + (envelope - peak) * if peak > envelope { attack } else { release };
        let step = ((envelope / threshold).max(1.0).powf(slope) - gain) / BLOCK as f32;
        for sample in block {
            gain += step;
            *sample *= gain;
        }
    }
}

/// Side-chain compression: at each of `starts` the level drops by `depth`, and is back after `seconds`.
pub fn duck(sound: &mut [f32], starts: &[usize], seconds: f32, depth: f32) {
    const ATTACK: f32 = 100.0;
    let length = samples(seconds);
    for &start in starts {
        for (index, sample) in sound.iter_mut().skip(start).take(length).enumerate() {
            *sample *= 1.0 - depth * (index as f32 / ATTACK).min(1.0 - (index as f32 / length as f32).powi(2));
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
    let (hz, depth, base) = (random.uniform(0.3..2.0), random.uniform(15.0..70.0), random.uniform(150.0..450.0));
    for index in (600..sound.len()).rev() {
        let delay = base + depth * sine(hz * index as f32 / RATE as f32);
        let (whole, part) = (delay as usize, delay.fract());
        sound[index] += 0.7 * ((1.0 - part) * sound[index - whole] + part * sound[index - whole - 1]);
    }
}

/// sin(2π `turns`), from two parabolas: a thousandth off, and several times faster.
#[inline]
pub fn sine(turns: f32) -> f32 {
    let offset = turns - (turns + 1024.5) as i32 as f32 + 1024.0;
    let rough = 8.0 * offset * (1.0 - 2.0 * offset.abs());
    rough + 0.225 * rough * (rough.abs() - 1.0)
}

/// The reverberation of a random room, without the direct sound: a feedback delay network of
/// eight damped lines, mixed by a Householder reflection.
pub fn reverberate(sound: &[f32], seconds: f32, random: &mut Random) -> Vec<f32> {
    let mut lines: [Vec<f32>; 8] =
        std::array::from_fn(|_| vec![0.0; samples(random.uniform(0.012..0.05 + 0.02 * seconds))]);
    let gains = lines.each_ref().map(|line| 0.001f32.powf(line.len() as f32 / (seconds * RATE as f32)));
    let brightness = 1.0 - (-TAU * random.log_uniform(2500.0..9000.0) / RATE as f32).exp();
    let (mut heads, mut damped) = ([0; 8], [0.0f32; 8]);
    let step = |&input: &f32| {
        for line in 0..8 {
            damped[line] += brightness * (gains[line] * lines[line][heads[line]] - damped[line]);
        }
        let sum: f32 = damped.iter().sum();
        for line in 0..8 {
            lines[line][heads[line]] =
                damped[(line + 1) % 8] - 0.25 * sum + if line % 2 == 0 { input + 1e-15 } else { -input };
            heads[line] = if heads[line] + 1 == lines[line].len() { 0 } else { heads[line] + 1 };
        }
        sum
    };
    sound.iter().map(step).collect()
}

/// Steady noise of a random colour.
pub fn noise(length: usize, random: &mut Random) -> Vec<f32> {
    let (mut filter, white) = (Filter::new(random.log_uniform(80.0..10_000.0), 0.5), random.gain_db(-40.0..0.0));
    (0..length).map(|_| random.uniform(-1.0..1.0)).map(|sample| filter.step(sample).low + white * sample).collect()
}

pub fn mix_into(mix: &mut [f32], sound: &[f32], gain: f32) {
    mix.iter_mut().zip(sound).for_each(|(mix, sample)| *mix += gain * sample);
}
