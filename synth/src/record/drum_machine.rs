//! Drums that need no samples. Each hit is a sine that falls in pitch, plus filtered noise.

use super::signal::{Filter, decay, from_time, mix_into, samples, sine, whole_turns};
use crate::RATE;
use crate::general_midi::drum::*;
use crate::score::Part;
use ictus_data::Random;
use std::collections::BTreeMap;

/// A tone or a band of noise that dies away.
struct Layer {
    hz: f32,
    decay_seconds: f32,
    level: f32,
}

struct Recipe {
    tone: Layer,
    /// How far above its pitch the tone starts, as a share of it.
    bend: f32,
    noise: Layer,
}

impl Recipe {
    fn of(key: i32) -> Self {
        let layer = |hz, decay_seconds, level| Layer { hz, decay_seconds, level };
        let recipe = |tone, bend, noise| Self { tone, bend, noise };
        match key {
            LOW_KICK | KICK => recipe(layer(52.0, 0.11, 1.3), 2.5, layer(2500.0, 0.006, 0.5)),
            SIDE_STICK | CLAVES..=LOW_WOOD_BLOCK => recipe(layer(900.0, 0.015, 0.5), 0.1, layer(2500.0, 0.01, 0.7)),
            SNARE | ELECTRIC_SNARE => recipe(layer(190.0, 0.05, 0.6), 0.4, layer(3000.0, 0.07, 1.4)),
            CLAP => recipe(layer(400.0, 0.01, 0.1), 0.0, layer(1400.0, 0.06, 2.2)),
            CLOSED_HAT | PEDAL_HAT | TAMBOURINE | CABASA | MARACAS | SHAKER => {
                recipe(layer(5000.0, 0.01, 0.02), 0.0, layer(8500.0, 0.025, 0.7))
            }
            OPEN_HAT => recipe(layer(5000.0, 0.01, 0.02), 0.0, layer(8000.0, 0.14, 0.6)),
            RIDE | RIDE_BELL | SECOND_RIDE => recipe(layer(3300.0, 0.2, 0.04), 0.0, layer(7000.0, 0.25, 0.3)),
            CRASH | CHINA | SPLASH | SECOND_CRASH => recipe(layer(2000.0, 0.1, 0.02), 0.0, layer(5500.0, 0.5, 0.6)),
            LOW_FLOOR_TOM..=HIGH_TOM => {
                let hz = 80.0 + 14.0 * (key - LOW_FLOOR_TOM) as f32;
                recipe(layer(hz, 0.14, 0.9), 0.6, layer(1500.0, 0.02, 0.4))
            }
            // Hand drums, bells and the rest, at six pitches.
            _ => recipe(layer(200.0 + 60.0 * (key % 6) as f32, 0.06, 0.5), 0.15, layer(2000.0, 0.01, 0.3)),
        }
    }
}

/// Renders a part whose notes start at or after zero seconds.
pub fn render(part: &Part, length: usize, random: &mut Random) -> Vec<f32> {
    play_kit(part, length, |key| hit(key, random))
}

/// Plays a part on a kit of one sound a key. `draw_hit` gives each when it is first needed.
pub fn play_kit(part: &Part, length: usize, mut draw_hit: impl FnMut(i32) -> Vec<f32>) -> Vec<f32> {
    let mut sound = vec![0.0; length];
    let mut kit = BTreeMap::new();
    for note in &part.notes {
        let hit = kit.entry(note.key).or_insert_with(|| draw_hit(note.key));
        mix_into(from_time(&mut sound, note.start), hit, note.velocity.powi(2));
    }
    sound
}

/// A new sound for a General MIDI drum key.
pub fn hit(key: i32, random: &mut Random) -> Vec<f32> {
    /// Keeps what has died away out of slow denormal numbers.
    const FLOOR: f32 = 1e-9;
    let Recipe { mut tone, mut bend, mut noise } = Recipe::of(key);
    bend *= random.log_uniform(0.5..2.2);
    tone.decay_seconds *= random.log_uniform(0.5..2.2);
    noise.decay_seconds *= random.log_uniform(0.5..2.2);
    tone.hz *= random.uniform(0.8..1.25);
    let mut filter = Filter::new(noise.hz * random.uniform(0.7..1.2), 0.8);
    let tone_decay = decay(tone.decay_seconds);
    let noise_decay = decay(noise.decay_seconds);
    let bend_decay = decay(random.log_uniform(0.006..0.03));

    let mut sound = vec![0.0; samples(5.0 * tone.decay_seconds.max(noise.decay_seconds))];
    let mut phase = 0.0;
    for sample in &mut sound {
        phase += tone.hz * (1.0 + bend) / RATE as f32 - whole_turns(phase);
        tone.level = (tone.level * tone_decay).max(FLOOR);
        noise.level = (noise.level * noise_decay).max(FLOOR);
        bend = (bend * bend_decay).max(FLOOR);
        *sample = tone.level * sine(phase) + noise.level * filter.step(random.uniform(-1.0..1.0)).band;
    }
    sound
}
