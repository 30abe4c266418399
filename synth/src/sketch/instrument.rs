//! A pitched instrument, as a series of harmonics with some noise.

use super::Sound;
use super::bands::Bands;
use crate::general_midi::program;
use crate::manner::Timbre;
use crate::record::signal::{hertz, mix_into};
use crate::score::{Note, Part, Role};
use ictus_data::Random;
use std::f32::consts::TAU;
use std::ops::Range;

const HARMONICS: usize = 16;
/// The chance that a struck part is held instead, or a held one struck.
const RECAST_CHANCE: f32 = 0.12;
/// How far a harmonic's level is its instrument's own, and how far each note's.
const OWN_DB: Range<f32> = -7.0..7.0;
const NOTE_DB: Range<f32> = -4.0..4.0;
/// The treble of a struck note dies away this much faster for each kilohertz.
const DAMPING_A_KILOHERTZ: f32 = 0.3;

pub struct Instrument {
    harmonics: [f32; HARMONICS],
    /// Its body radiates little outside this range.
    body_hz: Range<f32>,
    /// The body's resonances are a ripple, with so many turns an octave.
    ripple_turns: f32,
    ripple_phase: f32,
    attack_seconds: f32,
    release_seconds: f32,
    decay_db_a_second: f32,
    /// Both in semitones: how far a note is out of tune, and how far it wavers.
    intonation: f32,
    vibrato: f32,
    /// The powers of the breath, bow or distortion that lasts as long as a note, and of the pluck that starts it.
    breath: Vec<f32>,
    pluck: Vec<f32>,
}

/// Whether a part's notes keep their strength.
fn is_held(part: &Part) -> bool {
    match part.manner.timbre {
        Timbre::Guitar | Timbre::Brushes => false,
        Timbre::Program => {
            let family = part.program / program::FAMILY;
            let is_organ = family == program::PERCUSSIVE_ORGAN / program::FAMILY;
            let is_bowed = (program::VIOLIN..program::PIZZICATO).contains(&part.program);
            let is_wind_or_pad = (program::STRINGS..program::FIRST_EFFECT).contains(&part.program);
            part.role.is_voice() || is_organ || is_bowed || is_wind_or_pad || is_driven(part)
        }
        _ => true,
    }
}

fn is_driven(part: &Part) -> bool {
    let is_driven_program = matches!(part.program, program::OVERDRIVEN_GUITAR | program::DISTORTED_GUITAR);
    is_driven_program || matches!(part.manner.timbre, Timbre::HighGain | Timbre::Scream)
}

impl Instrument {
    pub fn draw(part: &Part, bands: &Bands, random: &mut Random) -> Self {
        let is_held = is_held(part) != random.chance(RECAST_CHANCE);
        let is_driven = is_driven(part);
        let is_spoken = part.role == Role::Rapper || part.manner.timbre == Timbre::Scream;
        let slope = match part.role {
            _ if is_driven => random.uniform(0.1..0.8),
            Role::Bass => random.uniform(0.8..2.4),
            _ => random.uniform(0.4..1.8),
        };
        let (intonation, vibrato) = match part.role {
            _ if is_spoken => (1.5, 0.8),
            Role::Singer => (random.uniform(0.1..0.4), random.uniform(0.1..0.6)),
            _ if is_held => (random.uniform(0.0..0.12), random.uniform(-0.1..0.3).max(0.0)),
            _ => (random.uniform(0.0..0.06), 0.0),
        };
        let mut noise = |centre_hz: Range<f32>, decibels: Range<f32>| {
            let mut powers = bands.noise(random.log_uniform(centre_hz), random.uniform(0.8..1.8));
            let gain = random.gain_db(decibels).powi(2);
            powers.iter_mut().for_each(|power| *power *= gain);
            powers
        };
        let breath = noise(400.0..3000.0, if is_driven { -8.0..2.0 } else { -32.0..-12.0 });
        let pluck = noise(200.0..3000.0, if is_held && !part.role.is_voice() { -30.0..-12.0 } else { -18.0..-2.0 });
        Self {
            harmonics: std::array::from_fn(|index| (index as f32 + 1.0).powf(-slope) * random.gain_db(OWN_DB)),
            body_hz: random.log_uniform(30.0..if part.role == Role::Bass { 100.0 } else { 300.0 })
                ..random.log_uniform(1000.0..8000.0),
            ripple_turns: random.uniform(0.4..2.5),
            ripple_phase: random.uniform(0.0..TAU),
            attack_seconds: if is_held && !is_driven { random.log_uniform(0.02..0.16) } else { 0.005 },
            release_seconds: random.log_uniform(0.04..if is_held { 0.4 } else { 0.8 }),
            decay_db_a_second: if is_held { random.uniform(0.0..5.0) } else { random.log_uniform(5.0..45.0) },
            intonation,
            vibrato,
            breath,
            pluck,
        }
    }

    /// The note's tone, and the noise that starts it.
    pub fn play(&self, note: &Note, detune: f32, bands: &Bands, random: &mut Random) -> [Sound; 2] {
        let key = note.key as f32 + detune + self.intonation * random.normal();
        let keys: [f32; HARMONICS] = std::array::from_fn(|index| key + 12.0 * (index as f32 + 1.0).log2());
        let amplitudes: [f32; HARMONICS] =
            std::array::from_fn(|index| self.harmonics[index] * self.body(keys[index]) * random.gain_db(NOTE_DB));
        let norm = amplitudes.iter().map(|amplitude| amplitude * amplitude).sum::<f32>().sqrt();

        let mut powers = vec![0.0; bands.count()];
        let offsets: &[f32] = if self.vibrato > 0.0 { &[-self.vibrato, self.vibrato] } else { &[0.0] };
        for (key, amplitude) in keys.into_iter().zip(amplitudes) {
            for offset in offsets {
                bands.add_tone(&mut powers, key + offset, amplitude / norm / offsets.len() as f32);
            }
        }
        powers.iter_mut().for_each(|magnitude| *magnitude *= *magnitude);
        mix_into(&mut powers, &self.breath, 1.0);

        let tone = Sound {
            powers,
            attack_seconds: self.attack_seconds,
            held_seconds: note.length as f32,
            release_seconds: self.release_seconds,
            decay_db_a_second: self.decay_db_a_second,
            damping_a_kilohertz: DAMPING_A_KILOHERTZ,
            ..Sound::at(note)
        };
        [tone, Sound::struck(note, self.pluck.clone(), 0.1)]
    }

    /// The body's gain at a pitch.
    fn body(&self, key: f32) -> f32 {
        let hz = hertz(key);
        let ripple = 1.0 + 0.5 * (TAU * self.ripple_turns * key / 12.0 + self.ripple_phase).sin();
        ripple / (1.0 + (self.body_hz.start / hz).powi(2)) / (1.0 + (hz / self.body_hz.end).powi(2))
    }
}
