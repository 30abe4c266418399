//! Weather, birds, chimes and machines.

use super::{Drift, burst, gusting_noise, scatter, wait};
use crate::RATE;
use crate::record::effects;
use crate::record::motion::glide;
use crate::record::signal::{decay, hertz, mix_into, samples, sawtooth, set_level, sine, whole_turns};
use ictus_data::Random;

/// Tubes that the wind strikes in gusts.
pub fn chimes(length: usize, random: &mut Random) -> Vec<f32> {
    /// The first modes of a free bar, as multiples of the lowest.
    const MODES: [f32; 4] = [1.0, 2.756, 5.404, 8.933];
    const PENTATONIC: [f32; 8] = [0.0, 2.0, 4.0, 7.0, 9.0, 12.0, 14.0, 16.0];
    let lowest_key = random.uniform(62.0..92.0);
    let ring_seconds = random.log_uniform(0.08..1.0);
    let mistuning = random.pick(&[0.0, 0.0, 1.0]);
    let mut tubes = Vec::new();
    for step in &PENTATONIC[..4 + random.below(5)] {
        let hz = hertz(lowest_key + step + mistuning * random.normal());
        let mut tube = vec![0.0; samples(5.0 * ring_seconds)];
        for mode in MODES.into_iter().filter(|mode| hz * mode < 0.47 * RATE as f32) {
            let fall = decay(ring_seconds / mode.sqrt());
            let mut level = random.uniform(0.3..1.0) / mode.sqrt();
            let mut phase = 0.0;
            for sample in &mut tube {
                phase += hz * mode / RATE as f32 - whole_turns(phase);
                level *= fall;
                *sample += level * sine(phase);
            }
        }
        tubes.push(tube);
    }
    let mut sound = vec![0.0; length];
    scatter(&mut sound, &tubes, random.log_uniform(1.2..8.0), random.uniform(0.3..1.0), random);
    in_the_wind(sound, random)
}

fn in_the_wind(mut sound: Vec<f32>, random: &mut Random) -> Vec<f32> {
    set_level(&mut sound, 1.0);
    if random.chance(0.6) {
        let wind = wind(sound.len(), random);
        mix_into(&mut sound, &wind, random.gain_db(-30.0..-3.0));
    }
    sound
}

/// Near drops over the wash of the far ones, and sometimes thunder.
pub fn rain(length: usize, random: &mut Random) -> Vec<f32> {
    let raindrop = |_| {
        let (hz, q) = (random.log_uniform(700.0..8000.0), random.log_uniform(0.7..25.0));
        burst(hz, q, random.log_uniform(0.0006..0.008), random)
    };
    let drops: Vec<Vec<f32>> = (0..24).map(raindrop).collect();
    let mut sound = vec![0.0; length];
    scatter(&mut sound, &drops, random.log_uniform(4.0..400.0), 0.3, random);
    set_level(&mut sound, 1.0);
    let wash = gusting_noise(length, random.log_uniform(1500.0..6000.0), 0.4, 0.15, 3.0, random);
    mix_into(&mut sound, &wash, random.gain_db(-18.0..8.0));
    if random.chance(0.3) {
        let thunder = gusting_noise(length, random.uniform(50.0..140.0), 0.7, 1.4, 1.2, random);
        mix_into(&mut sound, &thunder, random.gain_db(-6.0..8.0));
    }
    sound
}

/// Anything from a rumble or surf to a whistle.
pub fn wind(length: usize, random: &mut Random) -> Vec<f32> {
    let (hz, q) = (random.log_uniform(100.0..1200.0), random.log_uniform(0.4..8.0));
    gusting_noise(length, hz, q, random.uniform(0.3..0.9), random.log_uniform(0.5..4.0), random)
}

/// One to five birds, each with a few calls.
pub fn birds(length: usize, random: &mut Random) -> Vec<f32> {
    let mut sound = vec![0.0; length];
    for _ in 0..1 + random.below(5) {
        let hz = random.log_uniform(1200.0..6000.0);
        let calls: Vec<Vec<f32>> = (0..3).map(|_| call(hz, random)).collect();
        scatter(&mut sound, &calls, random.log_uniform(0.3..1.2), 0.4, random);
    }
    in_the_wind(sound, random)
}

/// A run of chirps, each of which glides and warbles.
fn call(hz: f32, random: &mut Random) -> Vec<f32> {
    let chirp_seconds = random.log_uniform(0.025..0.25);
    let bend = random.log_uniform(0.6..1.6);
    let (warble_hz, warble) = (random.uniform(20.0..120.0), random.uniform(0.0..0.08));
    let variety = random.pick(&[0.02, 0.15]);
    let mut sound = Vec::new();
    let mut phase = 0.0;
    for _ in 0..1 + random.below((1.0 / chirp_seconds) as usize).min(12) {
        let from = hz * (variety * random.normal()).exp();
        let length = samples(chirp_seconds * (2.0 * variety * random.normal()).exp());
        for index in 0..length {
            let share = index as f32 / length as f32;
            let waver = 1.0 + warble * sine(warble_hz * index as f32 / RATE as f32);
            phase += glide(from, from * bend, share) * waver / RATE as f32 - whole_turns(phase);
            sound.push(sine(0.5 * share) * sine(phase));
        }
        sound.resize(sound.len() + samples(chirp_seconds * random.uniform(0.4..1.0)), 0.0);
    }
    sound
}

/// A rumble, tyres that pass, an engine that changes its speed, and now and then a horn.
pub fn traffic(length: usize, random: &mut Random) -> Vec<f32> {
    let mut sound = gusting_noise(length, random.uniform(50.0..200.0), 0.6, 0.3, 3.0, random);
    let tyres = gusting_noise(length, random.uniform(600.0..1500.0), 0.6, 0.9, random.uniform(1.5..4.0), random);
    mix_into(&mut sound, &tyres, random.gain_db(-10.0..5.0));

    let idle_hz = random.uniform(25.0..80.0);
    let speed = Drift::new(length, random.uniform(1.5..5.0), random);
    let mut phase = 0.0;
    let revolve = |index| {
        let speed = (1.0 + 0.35 * speed.at(index)).max(0.4);
        speed * speed * sawtooth(&mut phase, idle_hz * speed / RATE as f32)
    };
    let mut engine: Vec<f32> = (0..length).map(revolve).collect();
    effects::low_pass(&mut engine, random.log_uniform(200.0..1500.0));
    mix_into(&mut sound, &engine, random.gain_db(-15.0..5.0));

    let mut index = samples(wait(0.1, random));
    while index < length {
        let step = random.uniform(300.0..520.0) / RATE as f32;
        let (mut low, mut high) = (0.0, 0.0);
        let blow = |_| sawtooth(&mut low, step) + sawtooth(&mut high, 1.24 * step);
        let horn: Vec<f32> = (0..samples(random.log_uniform(0.1..1.0))).map(blow).collect();
        mix_into(&mut sound[index..], &horn, random.gain_db(-18.0..0.0));
        index += horn.len() + samples(wait(0.15, random));
    }
    sound
}

/// Steady noise of any colour, and sometimes the crackle of a disc.
pub fn hiss(length: usize, random: &mut Random) -> Vec<f32> {
    let mut sound = vec![0.0; length];
    effects::add_noise(&mut sound, 0.0..0.0, random);
    if random.chance(0.3) {
        effects::high_pass(&mut sound, random.log_uniform(200.0..4000.0));
    }
    if random.chance(0.25) {
        let crackles: Vec<Vec<f32>> = (0..6).map(|_| burst(3000.0, 0.5, 0.0004, random)).collect();
        set_level(&mut sound, random.gain_db(-40.0..-20.0));
        scatter(&mut sound, &crackles, random.log_uniform(1.0..40.0), 0.3, random);
    }
    sound
}

/// The buzz of the mains or of a fan.
pub fn hum(length: usize, random: &mut Random) -> Vec<f32> {
    let fan_hz = random.log_uniform(30.0..300.0);
    let step = random.pick(&[50.0, 60.0, 100.0, 120.0, fan_hz]) / RATE as f32;
    let mut phase = 0.0;
    let mut sound: Vec<f32> = (0..length).map(|_| sawtooth(&mut phase, step)).collect();
    effects::low_pass(&mut sound, random.log_uniform(80.0..5000.0));
    set_level(&mut sound, 1.0);
    effects::add_noise(&mut sound, -40.0..0.0, random);
    sound
}
