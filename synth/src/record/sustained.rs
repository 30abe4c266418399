//! Bowed and blown instruments. Unlike a sound font's, their notes swell, waver, slide and melt into each other, so
//! that a new note is often a change of pitch and nothing else.

use super::signal::{from_time, hertz, samples, sine, whole_turns};
use crate::RATE;
use crate::general_midi::program;
use crate::manner::Timbre;
use crate::score::{Note, Part};
use ictus_data::Random;

/// Samples between changes of pitch and level.
const BLOCK: usize = 64;
/// Samples in one period of a wave.
const TABLE: usize = 256;
const MOST_HARMONICS: usize = 32;
const HIGHEST_HZ: f32 = 9000.0;

struct Instrument {
    /// Above this, harmonics fall away faster. A loud note raises it.
    corner_hz: f32,
    /// The level of the even harmonics, which a clarinet lacks.
    even_level: f32,
    attack_seconds: f32,
    release_seconds: f32,
    /// In semitones, like the scoop and the tuning error.
    vibrato: f32,
    deepest_scoop: f32,
    tuning_error: f32,
    /// How much the level trembles.
    roughness: f32,
    /// How many play each note.
    players: usize,
}

/// Renders a part whose notes start at or after zero seconds.
pub fn render(part: &Part, detune: f32, length: usize, random: &mut Random) -> Vec<f32> {
    let is_bowed = part.manner.timbre == Timbre::Bowed;
    let is_section = part.program == program::STRINGS;
    let instrument = Instrument {
        corner_hz: random.log_uniform(if is_bowed { 1200.0..4500.0 } else { 600.0..4000.0 }),
        even_level: if is_bowed { 1.0 } else { random.uniform(0.2..1.0) },
        attack_seconds: random.log_uniform(if is_bowed { 0.035..0.2 } else { 0.015..0.07 }),
        release_seconds: random.log_uniform(if is_bowed { 0.05..0.2 } else { 0.03..0.09 }),
        vibrato: random.uniform(if is_bowed { 0.08..0.35 } else { 0.0..0.25 }),
        deepest_scoop: random.uniform(if is_bowed { 0.0..0.5 } else { 0.0..1.2 }),
        tuning_error: if is_section { 0.1 } else { 0.04 },
        roughness: random.uniform(0.01..0.07),
        players: if is_section { 3 } else { 1 },
    };
    let mut sound = vec![0.0; length];
    for note in &part.notes {
        let wave = instrument.wave(note, random);
        for player in 0..instrument.players {
            let delay = if player == 0 { 0.0 } else { f64::from(random.uniform(-0.02..0.03)) };
            instrument.play(note, detune, &wave, from_time(&mut sound, note.start + delay), random);
        }
    }
    sound
}

impl Instrument {
    /// One period of a note, and its first sample again.
    fn wave(&self, note: &Note, random: &mut Random) -> [f32; TABLE + 1] {
        let hz = hertz(note.key as f32);
        let corner_hz = self.corner_hz * (0.4 + note.velocity);
        let mut wave = [0.0; TABLE + 1];
        for harmonic in 1..=((HIGHEST_HZ / hz) as usize).min(MOST_HARMONICS) {
            let number = harmonic as f32;
            let parity = if harmonic % 2 == 0 { self.even_level } else { 1.0 };
            let level =
                parity * random.uniform(0.5..1.0) / number.powf(0.8) / (1.0 + (number * hz / corner_hz).powi(2));
            for (index, sample) in wave.iter_mut().enumerate() {
                *sample += level * sine(number * index as f32 / TABLE as f32);
            }
        }
        wave
    }

    fn play(&self, note: &Note, detune: f32, wave: &[f32; TABLE + 1], output: &mut [f32], random: &mut Random) {
        const SCOOP_SECONDS: f32 = 0.08;
        const VIBRATO_ONSET_SECONDS: f32 = 0.25;
        let key = note.key as f32 + detune + self.tuning_error * random.normal();
        let held = note.length as f32;
        // Short notes are attacked more sharply. Long ones swell or fade.
        let attack = (self.attack_seconds * random.log_uniform(0.6..1.7)).min(0.6 * held);
        let swell = random.uniform(-0.5..0.7) * held.min(1.0);
        let scoop = self.deepest_scoop * random.uniform(-1.0..1.0).max(0.0);
        let vibrato_hz = random.uniform(4.8..6.8);
        let vibrato_phase = random.uniform(0.0..1.0);

        let end = samples(held + 3.0 * self.release_seconds).min(output.len());
        let mut phase = random.uniform(0.0..1.0);
        let mut level = 0.0;
        for (block, output) in output[..end].chunks_mut(BLOCK).enumerate() {
            let time = ((block + 1) * BLOCK) as f32 / RATE as f32;
            let waver = sine(vibrato_phase + vibrato_hz * time) * (time / VIBRATO_ONSET_SECONDS).min(1.0);
            let bend = self.vibrato * waver - scoop * (1.0 - time / SCOOP_SECONDS).max(0.0);
            let step = hertz(key + bend) / RATE as f32;

            let rise = (time / attack).min(1.0);
            let fall = (1.0 - (time - held) / (3.0 * self.release_seconds)).clamp(0.0, 1.0).powi(3);
            let body = (1.0 + swell * (time / held).min(1.0)) * (1.0 + self.roughness * random.uniform(-1.0..1.0));
            let target = note.velocity.powi(2) * rise * rise * (3.0 - 2.0 * rise) * fall * body;
            let level_step = (target - level) / BLOCK as f32;

            for (index, output) in output.iter_mut().enumerate() {
                let place = (phase + step * index as f32) * TABLE as f32;
                let whole = place as i32;
                let before = whole as usize % TABLE;
                let sample = wave[before] + (place - whole as f32) * (wave[before + 1] - wave[before]);
                *output += (level + level_step * index as f32) * sample;
            }
            level = target;
            phase += step * BLOCK as f32;
            phase -= whole_turns(phase);
        }
    }
}
