//! Effects whose settings move: swept filters, tremolo and risers.

use super::signal::{Filter, sine, whole_turns};
use crate::RATE;
use ictus_data::Random;

/// Samples between retunings of a filter.
const BLOCK: usize = 32;

/// The value a `share` of the way from `from` to `to`, on a logarithmic scale.
pub fn glide(from: f32, to: f32, share: f32) -> f32 {
    from * (to / from).powf(share)
}

/// A low-pass filter whose frequency `hz_at` gives for each sample's index.
pub fn sweep_low_pass(sound: &mut [f32], q: f32, hz_at: impl Fn(usize) -> f32) {
    let mut filter = Filter::default();
    for (index, block) in sound.chunks_mut(BLOCK).enumerate() {
        filter.tune(hz_at(index * BLOCK), q);
        block.iter_mut().for_each(|sample| *sample = filter.step(*sample).low);
    }
}

/// Makes the level pulse, at a rate that rises, falls or does both, with no regard for the tempo.
pub fn swept_tremolo(sound: &mut [f32], random: &mut Random) {
    let slow_hz = random.log_uniform(0.8..5.0);
    let fast_hz = (slow_hz * random.log_uniform(1.6..8.0)).min(20.0);
    let (from, to) = if random.chance(0.65) { (slow_hz, fast_hz) } else { (fast_hz, slow_hz) };
    let sweeps = random.pick(&[1.0f32, 1.0, 1.0, 2.0, 3.0]);
    let depth = random.uniform(0.6..1.2).min(1.0);
    // The pulse is a sine, which is squared off more or less, or it falls like a struck note.
    let is_struck = random.chance(0.25);
    let squareness = random.log_uniform(0.7..8.0).max(1.0);
    let length = sound.len() as f32;
    let mut phase = random.uniform(0.0..1.0);
    for (index, block) in sound.chunks_mut(BLOCK).enumerate() {
        let there_and_back = (sweeps * (index * BLOCK) as f32 / length) % 2.0;
        let step = glide(from, to, 1.0 - (1.0 - there_and_back).abs()) / RATE as f32;
        for sample in block {
            phase += step - whole_turns(phase + step);
            let pulse = if is_struck {
                (50.0 * phase).min((1.0 - phase).powi(2))
            } else {
                0.5 + 0.5 * (squareness * sine(phase)).clamp(-1.0, 1.0)
            };
            *sample *= 1.0 - depth * (1.0 - pulse);
        }
    }
}

/// Noise that climbs in pitch and level, with or without a tone that climbs with it.
pub fn riser(length: usize, random: &mut Random) -> Vec<f32> {
    let (from, to) = (random.log_uniform(150.0..900.0), random.log_uniform(2500.0..9000.0));
    let q = random.log_uniform(0.6..6.0);
    let tone = random.pick(&[0.0, 0.0, 0.1, 0.3]);
    let mut filter = Filter::default();
    let mut phase = 0.0;
    let mut sound = vec![0.0; length];
    for (index, block) in sound.chunks_mut(BLOCK).enumerate() {
        let share = (index * BLOCK) as f32 / length as f32;
        let hz = glide(from, to, share);
        filter.tune(hz, q);
        for sample in block {
            phase += 0.4 * hz / RATE as f32 - whole_turns(phase);
            *sample = share * (filter.step(random.uniform(-1.0..1.0)).band + tone * sine(phase));
        }
    }
    sound
}
