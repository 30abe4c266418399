//! Instruments that need no samples: plucked strings, subtractive and FM synthesis, and a drum
//! machine. Every clip draws its own settings, so no two sound alike.

use super::RATE;
use super::effects::{Filter, decay, mix_into, samples, sine};
use super::score::{Note, Part, Role};
use crate::Random;
use std::collections::BTreeMap;

/// The frequency of a fractional MIDI key.
pub fn hertz(key: f32) -> f32 {
    440.0 * ((key - 69.0) / 12.0).exp2()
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

/// Renders a part whose notes start at or after zero seconds.
pub fn render(part: &Part, detune: f32, length: usize, random: &mut Random) -> Vec<f32> {
    let mut sound = vec![0.0; length];
    let patch = Patch::draw(part, random);
    let mut kit = BTreeMap::new();
    for note in &part.notes {
        let output = &mut sound[samples(note.start as f32).min(length)..];
        if part.role == Role::Drums {
            mix_into(output, kit.entry(note.key).or_insert_with(|| drum(note.key, random)), note.velocity.powi(2));
        } else {
            patch.play(note, detune, output, random);
        }
    }
    sound
}

#[derive(Clone, Copy)]
enum Source {
    /// Karplus and Strong's string.
    Pluck,
    /// Two sawtooth waves, with the ratio of their frequencies.
    Saws(f32),
    /// The modulator's frequency ratio and depth.
    Fm(f32, f32),
}

struct Patch {
    source: Source,
    attack: f32,
    decay: f32,
    sustain: f32,
    release: f32,
    /// The filter's resting frequency as a multiple of the note's, and how far an attack opens it.
    cutoff: f32,
    sweep: f32,
    resonance: f32,
}

impl Patch {
    fn draw(part: &Part, random: &mut Random) -> Self {
        let saws = Source::Saws(random.pick(&[1.0, 1.0, 2.0, 0.5]) * random.uniform(1.002..1.012));
        let fm = Source::Fm(random.pick(&[1.0, 1.0, 2.0, 3.0, 3.5]), random.log_uniform(0.05..0.6));
        let (source, attack, sustain) = match part.program {
            24..=37 | 6 | 7 | 45 | 46 | 104..=107 => {
                (random.pick(&[Source::Pluck, Source::Pluck, fm]), 0.001..0.004, 0.3..0.9)
            }
            0..=15 => (random.pick(&[fm, Source::Pluck]), 0.001..0.005, 0.05..0.3),
            38 | 39 => (random.pick(&[saws, Source::Fm(1.0, 0.03)]), 0.002..0.01, 0.3..1.0),
            40..=54 | 88..=95 => (saws, 0.03..0.25, 0.8..1.0),
            _ => (random.pick(&[saws, saws, fm]), 0.003..0.04, 0.2..1.0),
        };
        Self {
            source,
            attack: random.log_uniform(attack),
            decay: random.log_uniform(0.08..0.8),
            sustain: random.uniform(sustain),
            release: random.log_uniform(0.015..0.15),
            cutoff: random.log_uniform(2.0..16.0),
            sweep: random.uniform(0.0..5.0),
            resonance: random.log_uniform(0.6..2.5),
        }
    }

    fn play(&self, note: &Note, detune: f32, output: &mut [f32], random: &mut Random) {
        let hz = hertz(note.key as f32 + detune).clamp(20.0, 4500.0);
        let (step, held) = (hz / RATE as f32, samples(note.length as f32));
        let mut string: Vec<f32> = (0..(1.0 / step) as usize).map(|_| random.uniform(-2.0..2.0)).collect();
        let (rise, fall, release) = (1.0 / (self.attack * RATE as f32), decay(self.decay), decay(self.release));
        let (mut phases, mut head, mut filter) = ([0.0, random.uniform(0.0..1.0)], 0, Filter::default());
        let (mut opening, mut gate) = (1.0, note.velocity.powi(2));
        for (index, output) in output.iter_mut().take(held + samples(4.0 * self.release)).enumerate() {
            if index % 32 == 0 {
                filter.tune(hz * self.cutoff * (1.0 + self.sweep * opening * note.velocity), self.resonance);
            }
            let raw = match self.source {
                Source::Pluck => {
                    let next = if head + 1 == string.len() { 0 } else { head + 1 };
                    string[head] = 0.498 * (string[head] + string[next]);
                    head = next;
                    string[head]
                }
                Source::Saws(ratio) => 0.5 * (sawtooth(&mut phases[0], step) + sawtooth(&mut phases[1], step * ratio)),
                Source::Fm(ratio, depth) => {
                    phases = [phases[0] + step, phases[1] + step * ratio].map(|phase| phase - (phase as i32) as f32);
                    sine(phases[0] + depth * (0.3 + opening) * sine(phases[1]))
                }
            };
            opening = (opening * fall).max(1e-6);
            gate *= if index < held { 1.0 } else { release };
            *output += filter.step(raw).low
                * gate
                * (index as f32 * rise).min(1.0)
                * (self.sustain + (1.0 - self.sustain) * opening);
        }
    }
}

/// One hit: a sine that falls in pitch, plus filtered noise.
pub fn drum(key: i32, random: &mut Random) -> Vec<f32> {
    // Pitch, its fall, tone decay and level; noise centre, decay and level.
    let recipe: [f32; 7] = match key {
        35 | 36 => [52.0, 2.5, 0.11, 1.3, 2500.0, 0.006, 0.5],
        37 | 75..=77 => [900.0, 0.1, 0.015, 0.5, 2500.0, 0.01, 0.7],
        38 | 40 => [190.0, 0.4, 0.05, 0.6, 3000.0, 0.07, 1.4],
        39 => [400.0, 0.0, 0.01, 0.1, 1400.0, 0.06, 2.2],
        42 | 44 | 54 | 69 | 70 | 82 => [5000.0, 0.0, 0.01, 0.02, 8500.0, 0.025, 0.7],
        46 => [5000.0, 0.0, 0.01, 0.02, 8000.0, 0.14, 0.6],
        51 | 53 | 59 => [3300.0, 0.0, 0.2, 0.04, 7000.0, 0.25, 0.3],
        49 | 52 | 55 | 57 => [2000.0, 0.0, 0.1, 0.02, 5500.0, 0.5, 0.6],
        41..=50 => [80.0 + 14.0 * (key - 41) as f32, 0.6, 0.14, 0.9, 1500.0, 0.02, 0.4],
        _ => [200.0 + 60.0 * (key % 6) as f32, 0.15, 0.06, 0.5, 2000.0, 0.01, 0.3],
    };
    let [hz, fall, tone_decay, mut tone, noise_hz, noise_decay, mut noise] = recipe;
    let [fall, tone_decay, noise_decay] =
        [fall, tone_decay, noise_decay].map(|value| value * random.log_uniform(0.5..2.2));
    let (hz, mut filter) = (hz * random.uniform(0.8..1.25), Filter::new(noise_hz * random.uniform(0.7..1.2), 0.8));
    let factors = [tone_decay, noise_decay, random.log_uniform(0.006..0.03)].map(decay);
    let (mut phase, mut bend) = (0.0f32, fall);
    let sample = |_| {
        phase += hz * (1.0 + bend) / RATE as f32 - (phase as i32) as f32;
        [tone, noise, bend] = [tone * factors[0], noise * factors[1], bend * factors[2]].map(|value| value.max(1e-9));
        tone * sine(phase) + noise * filter.step(random.uniform(-1.0..1.0)).band
    };
    (0..samples(5.0 * tone_decay.max(noise_decay))).map(sample).collect()
}
