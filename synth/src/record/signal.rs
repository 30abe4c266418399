//! The pieces from which instruments and effects are built, for mono sound at [`RATE`].

use crate::RATE;
use ictus_data::simd;
use std::f32::consts::PI;

/// Added to what a feedback loop is fed, which keeps a silent one out of slow denormal numbers.
pub const DENORMAL_GUARD: f32 = 1e-15;

/// Seconds as a number of samples.
pub fn samples(seconds: f32) -> usize {
    (seconds * RATE as f32) as usize
}

/// The factor a sample that decays by 1/e in `seconds`.
pub fn decay(seconds: f32) -> f32 {
    (-1.0 / (seconds * RATE as f32)).exp()
}

/// The frequency of a fractional MIDI key.
pub fn hertz(key: f32) -> f32 {
    440.0 * ((key - 69.0) / 12.0).exp2()
}

/// sin(2π `turns`), from two parabolas: a thousandth off, and several times faster.
#[inline]
pub fn sine(turns: f32) -> f32 {
    // Truncation rounds to the nearest turn once the number is made positive.
    let offset = turns - (turns + 1024.5) as i32 as f32 + 1024.0;
    let rough = 8.0 * offset * (1.0 - 2.0 * offset.abs());
    rough + 0.225 * rough * (rough.abs() - 1.0)
}

/// The whole turns of a positive phase, faster than `floor`.
#[inline]
pub fn whole_turns(phase: f32) -> f32 {
    phase as i32 as f32
}

/// A sawtooth whose step is rounded off over one sample, which removes most aliasing.
#[inline]
pub fn sawtooth(phase: &mut f32, step: f32) -> f32 {
    *phase += step;
    *phase -= if *phase >= 1.0 { 1.0 } else { 0.0 };
    let correction = match *phase {
        early if early < step => -(1.0 - early / step).powi(2),
        late if late > 1.0 - step => (1.0 + (late - 1.0) / step).powi(2),
        _ => 0.0,
    };
    2.0 * *phase - 1.0 - correction
}

/// A state-variable filter in trapezoidal form, which stays stable while it is retuned.
#[derive(Clone, Copy, Default)]
pub struct Filter {
    damping: f32,
    factors: [f32; 3],
    band_state: f32,
    low_state: f32,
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
        let Self { damping, factors: [a, b, c], band_state, low_state } = *self;
        let fed = input + DENORMAL_GUARD;
        // Each new state is one product and two sums from the old, which keeps the wait between samples short.
        self.band_state = ((2.0 * a - 1.0) * band_state + 2.0 * b * fed) - 2.0 * b * low_state;
        self.low_state = (2.0 * b * band_state + 2.0 * c * fed) + (1.0 - 2.0 * c) * low_state;
        let band = 0.5 * (band_state + self.band_state);
        let low = 0.5 * (low_state + self.low_state);
        Bands { low, band: damping * band, high: input - damping * band - low }
    }
}

pub fn energy(sound: &[f32]) -> f32 {
    simd::dot(sound, sound)
}

pub fn peak(sound: &[f32]) -> f32 {
    sound.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()))
}

pub fn scale(sound: &mut [f32], gain: f32) {
    sound.iter_mut().for_each(|sample| *sample *= gain);
}

/// Scales the sound so that its [`peak`] is `target`.
pub fn set_peak(sound: &mut [f32], target: f32) {
    scale(sound, target / peak(sound).max(1e-9));
}

/// Scales the sound so that its louder stretches have a root mean square of `target`. Rests
/// hardly count, so a part that seldom plays is not made louder for it.
pub fn set_level(sound: &mut [f32], target: f32) {
    let powers: Vec<f32> = sound.chunks(samples(0.4)).map(|block| energy(block) / block.len() as f32).collect();
    // The mean power, with each block weighted by its own.
    let power = powers.iter().map(|power| power * power).sum::<f32>() / powers.iter().sum::<f32>();
    scale(sound, if power > 1e-12 { target / power.sqrt() } else { 0.0 });
}

pub fn mix_into(mix: &mut [f32], sound: &[f32], gain: f32) {
    mix.iter_mut().zip(sound).for_each(|(mix, sample)| *mix += gain * sample);
}

/// The sound from `seconds` on, which is empty past its end.
pub fn from_time(sound: &mut [f32], seconds: f64) -> &mut [f32] {
    let start = samples(seconds as f32).min(sound.len());
    &mut sound[start..]
}
