//! Pitched instruments that need no samples: plucked strings, and subtractive and FM synthesis.
//! Every clip draws its own settings, so no two sound alike.

use super::signal::{Filter, decay, from_time, hertz, samples, sawtooth, sine, whole_turns};
use crate::RATE;
use crate::general_midi::program::*;
use crate::score::{Note, Part};
use ictus_data::Random;

/// Samples between retunings of the filter.
const BLOCK: usize = 32;

#[derive(Clone, Copy)]
enum Source {
    /// Karplus and Strong's string.
    Pluck,
    /// Two sawtooth waves, with the ratio of their frequencies.
    Saws { ratio: f32 },
    /// A sine whose phase is modulated by another, at `ratio` times its frequency.
    Fm { ratio: f32, depth: f32 },
}

pub struct Patch {
    source: Source,
    attack_seconds: f32,
    decay_seconds: f32,
    /// The share of its level that a held note keeps.
    sustain: f32,
    release_seconds: f32,
    /// The filter's resting frequency, as a multiple of the note's.
    cutoff: f32,
    /// How far an attack opens the filter.
    sweep: f32,
    resonance: f32,
}

impl Patch {
    /// A sound that is somewhat like a General MIDI program.
    pub fn draw(program: u8, random: &mut Random) -> Self {
        let saws = Source::Saws { ratio: random.pick(&[1.0, 1.0, 2.0, 0.5]) * random.uniform(1.002..1.012) };
        let fm = Source::Fm { ratio: random.pick(&[1.0, 1.0, 2.0, 3.0, 3.5]), depth: random.log_uniform(0.05..0.6) };
        let nearly_sine = Source::Fm { ratio: 1.0, depth: 0.03 };
        let (source, attack_seconds, sustain) = match program {
            NYLON_GUITAR..=SECOND_SLAP_BASS | HARPSICHORD | CLAVINET | PIZZICATO | HARP | SITAR..=KOTO => {
                (random.pick(&[Source::Pluck, Source::Pluck, fm]), 0.001..0.004, 0.3..0.9)
            }
            PIANO..=DULCIMER => (random.pick(&[fm, Source::Pluck]), 0.001..0.005, 0.05..0.3),
            SYNTH_BASS | SECOND_SYNTH_BASS => (random.pick(&[saws, nearly_sine]), 0.002..0.01, 0.3..1.0),
            VIOLIN..=SYNTH_VOICE | FIRST_PAD..=SWEEP_PAD => (saws, 0.03..0.25, 0.8..1.0),
            _ => (random.pick(&[saws, saws, fm]), 0.003..0.04, 0.2..1.0),
        };
        Self {
            source,
            attack_seconds: random.log_uniform(attack_seconds),
            decay_seconds: random.log_uniform(0.08..0.8),
            sustain: random.uniform(sustain),
            release_seconds: random.log_uniform(0.015..0.15),
            cutoff: random.log_uniform(2.0..16.0),
            sweep: random.uniform(0.0..5.0),
            resonance: random.log_uniform(0.6..2.5),
        }
    }

    /// A sound for held chords, from nearly pure tones to a wall of saws, which may swell in very slowly.
    pub fn pad(random: &mut Random) -> Self {
        let saws = Source::Saws { ratio: random.pick(&[1.0, 1.0, 2.0]) * random.uniform(1.001..1.01) };
        let soft = Source::Fm { ratio: random.pick(&[1.0, 2.0]), depth: random.log_uniform(0.01..0.3) };
        Self {
            source: random.pick(&[saws, saws, soft]),
            attack_seconds: random.log_uniform(0.01..1.2),
            decay_seconds: 1.0,
            sustain: 1.0,
            release_seconds: random.log_uniform(0.02..0.4),
            cutoff: random.log_uniform(1.5..16.0),
            sweep: 0.0,
            resonance: random.log_uniform(0.6..1.5),
        }
    }

    /// Renders a part whose notes start at or after zero seconds.
    pub fn render(&self, part: &Part, detune: f32, length: usize, random: &mut Random) -> Vec<f32> {
        let mut sound = vec![0.0; length];
        for note in &part.notes {
            self.play(note, detune, from_time(&mut sound, note.start), random);
        }
        sound
    }

    fn play(&self, note: &Note, detune: f32, output: &mut [f32], random: &mut Random) {
        // The source's state: a string of one period, full of noise, or the phases of two waves.
        let hz = hertz(note.key as f32 + detune).clamp(20.0, 4500.0);
        let step = hz / RATE as f32;
        let mut string: Vec<f32> = (0..(1.0 / step) as usize).map(|_| random.uniform(-2.0..2.0)).collect();
        let mut head = 0;
        let mut phase = 0.0;
        let mut second_phase = random.uniform(0.0..1.0);

        // The envelopes. `opening` falls from the attack on, and `gate` from the end of the note.
        let held = samples(note.length as f32);
        let rise = 1.0 / (self.attack_seconds * RATE as f32);
        let fall = decay(self.decay_seconds);
        let release = decay(self.release_seconds);
        let mut opening = 1.0;
        let mut gate = note.velocity.powi(2);

        let mut filter = Filter::default();
        for (index, output) in output.iter_mut().take(held + samples(4.0 * self.release_seconds)).enumerate() {
            if index % BLOCK == 0 {
                filter.tune(hz * self.cutoff * (1.0 + self.sweep * opening * note.velocity), self.resonance);
            }
            let raw = match self.source {
                Source::Pluck => {
                    let next = if head + 1 == string.len() { 0 } else { head + 1 };
                    string[head] = 0.498 * (string[head] + string[next]);
                    head = next;
                    string[head]
                }
                Source::Saws { ratio } => {
                    0.5 * (sawtooth(&mut phase, step) + sawtooth(&mut second_phase, step * ratio))
                }
                Source::Fm { ratio, depth } => {
                    phase += step;
                    phase -= whole_turns(phase);
                    second_phase += step * ratio;
                    second_phase -= whole_turns(second_phase);
                    sine(phase + depth * (0.3 + opening) * sine(second_phase))
                }
            };
            opening = (opening * fall).max(1e-6);
            gate *= if index < held { 1.0 } else { release };
            let attack = (index as f32 * rise).min(1.0);
            let level = self.sustain + (1.0 - self.sustain) * opening;
            *output += filter.step(raw).low * gate * attack * level;
        }
    }
}
