//! Records of the four genres. Each part keeps the sound and level of its manner, and each genre has its own room and master.

use super::effects::{self, Compressor};
use super::oscillators::Patch;
use super::signal::{mix_into, samples, set_level, set_peak};
use super::{Instruments, PRE_ROLL_SECONDS, after_pre_roll, brushes, drum_machine, guitar, hall, sustained, voice};
use crate::general_midi::program;
use crate::manner::Timbre;
use crate::perform::Performance;
use crate::repertoire::Genre;
use crate::score::{Part, Role};
use ictus_data::Random;
use std::ops::Range;

/// How a genre is usually recorded.
struct Production {
    reverb_seconds: Range<f32>,
    /// Beside the direct sound.
    reverb_decibels: Range<f32>,
    compression_chance: f32,
    /// The chance of an old disc's narrow band and noise.
    antique_chance: f32,
}

impl Production {
    fn of(genre: Genre) -> Self {
        match genre {
            Genre::Metal => Self {
                reverb_seconds: 0.4..2.0,
                reverb_decibels: -18.0..-4.0,
                compression_chance: 0.9,
                antique_chance: 0.0,
            },
            Genre::Jazz => Self {
                reverb_seconds: 0.4..1.8,
                reverb_decibels: -18.0..-2.0,
                compression_chance: 0.3,
                antique_chance: 0.2,
            },
            Genre::Classical => Self {
                reverb_seconds: 1.1..3.0,
                reverb_decibels: -6.0..9.0,
                compression_chance: 0.05,
                antique_chance: 0.05,
            },
            Genre::Blues => Self {
                reverb_seconds: 0.25..1.4,
                reverb_decibels: -22.0..-4.0,
                compression_chance: 0.4,
                antique_chance: 0.25,
            },
        }
    }
}

pub fn record_genre(
    performance: &Performance,
    genre: Genre,
    seconds: f64,
    instruments: &Instruments,
    random: &mut Random,
) -> Vec<f32> {
    let production = Production::of(genre);
    let length = samples(seconds as f32) + samples(PRE_ROLL_SECONDS);
    let detune = random.uniform(-0.45..0.45) * random.uniform(0.0..1.0);
    let stage = Stage { instruments, length, detune, period: performance.period };

    let mut mix = vec![0.0; length];
    let mut send = vec![0.0; length];
    for part in &performance.parts {
        let mut sound = stage.play(&after_pre_roll(part), random);
        if genre == Genre::Metal && matches!(part.role, Role::Drums | Role::Bass) {
            effects::distort(&mut sound, random.log_uniform(0.3..2.5));
        }
        effects::equalise(&mut sound, 6.0, random);
        set_level(&mut sound, 10f32.powf(part.manner.decibels / 20.0));
        mix_into(&mut mix, &sound, 1.0);
        // In a hall everyone is equally far from the microphones.
        let share_sent = match part.role {
            _ if genre == Genre::Classical => 1.0,
            Role::Bass => 0.15,
            _ => random.uniform(0.3..1.0),
        };
        mix_into(&mut send, &sound, share_sent);
    }
    set_level(&mut mix, 1.0);
    let mut room = hall::reverberate(&send, random.log_uniform(production.reverb_seconds), random);
    set_level(&mut room, random.gain_db(production.reverb_decibels));
    mix_into(&mut mix, &room, 1.0);
    if genre != Genre::Metal && random.chance(0.15) {
        mix_into(&mut mix, &instruments.hits.clutter(length, random), 0.4);
    }

    effects::high_pass(&mut mix, random.log_uniform(25.0..70.0));
    if random.chance(production.compression_chance) {
        effects::compress(&mut mix, random);
    }
    if genre == Genre::Metal && random.chance(0.8) {
        flatten(&mut mix, random);
    }
    if random.chance(production.antique_chance) {
        age(&mut mix, random);
    } else {
        // Distant microphones hear little treble.
        if genre == Genre::Classical && random.chance(0.6) {
            effects::low_pass(&mut mix, random.log_uniform(2000.0..8000.0));
        }
        set_level(&mut mix, 1.0);
        effects::add_noise(&mut mix, -60.0..-28.0, random);
    }
    set_peak(&mut mix, random.gain_db(-9.0..-0.2));
    mix.split_off(samples(PRE_ROLL_SECONDS))
}

/// What the instruments of one record share.
struct Stage<'a> {
    instruments: &'a Instruments,
    length: usize,
    detune: f32,
    /// Seconds a beat.
    period: f32,
}

impl Stage<'_> {
    fn play(&self, part: &Part, random: &mut Random) -> Vec<f32> {
        let Self { length, detune, .. } = *self;
        let has_font = !self.instruments.fonts_for(part.role).is_empty();
        match part.manner.timbre {
            Timbre::Program if part.role.is_voice() => voice::render(part, detune, length, random),
            Timbre::Program | Timbre::Pad | Timbre::Tremolo | Timbre::Wobble => self.play_program(part, random),
            Timbre::Scream => {
                let mut sound = voice::scream(part, length, random);
                effects::distort(&mut sound, random.log_uniform(0.5..4.0));
                sound
            }
            Timbre::Brushes => brushes::render(part, self.period, length, random),
            Timbre::HighGain => {
                let is_sampled = has_font && random.chance(if part.role == Role::Melody { 0.7 } else { 0.3 });
                let mut sound = if is_sampled {
                    self.play_program(part, random)
                } else {
                    guitar::strings(part, detune, length, random)
                };
                guitar::amplify(&mut sound, random);
                sound
            }
            Timbre::Guitar | Timbre::Bowed | Timbre::Blown if has_font && random.chance(0.5) => {
                self.play_program(part, random)
            }
            Timbre::Guitar => {
                let mut sound = guitar::strings(part, detune, length, random);
                guitar::resonate(&mut sound, 4, random);
                if part.program == program::CLEAN_GUITAR {
                    effects::distort(&mut sound, random.log_uniform(0.3..3.0));
                }
                effects::low_pass(&mut sound, random.log_uniform(2000.0..8000.0));
                sound
            }
            Timbre::Bowed | Timbre::Blown => {
                // Through a body's resonances, vibrato makes each harmonic flicker by itself.
                let mut sound = sustained::render(part, detune, length, random);
                guitar::resonate(&mut sound, 5, random);
                sound
            }
        }
    }

    /// Plays the part's General MIDI program on the most lifelike instrument there is.
    fn play_program(&self, part: &Part, random: &mut Random) -> Vec<f32> {
        let Self { instruments, length, detune, .. } = *self;
        let fonts = instruments.fonts_for(part.role);
        match part.role {
            Role::Drums if instruments.hits.has_drums() && (fonts.is_empty() || random.chance(0.3)) => {
                instruments.hits.render(part, length, random)
            }
            Role::Drums if fonts.is_empty() => drum_machine::render(part, length, random),
            Role::Drums => random.pick(&fonts).render(part, random.uniform(-1.9..1.9), length),
            _ if fonts.is_empty() => Patch::draw(part.program, random).render(part, detune, length, random),
            _ => {
                let mut sound = random.pick(&fonts).render(part, detune, length);
                // A double bass in a room is a soft thud, with little of the finger's click.
                if part.program == program::UPRIGHT_BASS && random.chance(0.6) {
                    effects::low_pass(&mut sound, random.log_uniform(200.0..1200.0));
                }
                sound
            }
        }
    }
}

/// A master with no dynamics: a fast limiter, and clipping of what gets past it.
fn flatten(mix: &mut [f32], random: &mut Random) {
    let limiter = Compressor {
        threshold: random.gain_db(-6.0..4.0),
        ratio: 20.0,
        attack_seconds: 0.0005,
        release_seconds: random.log_uniform(0.02..0.15),
    };
    limiter.apply(mix);
    effects::distort(mix, random.log_uniform(0.3..1.2));
}

/// An old disc: no bass and no treble, with resonances, distortion, crackle and hiss.
fn age(mix: &mut [f32], random: &mut Random) {
    effects::high_pass(mix, random.log_uniform(100.0..350.0));
    guitar::resonate(mix, 4, random);
    effects::distort(mix, random.log_uniform(0.2..0.9));
    set_level(mix, 1.0);
    let crackle = random.gain_db(-20.0..3.0);
    for _ in 0..mix.len() / samples(random.log_uniform(0.02..1.0)) {
        mix[random.below(mix.len())] += crackle * random.normal();
    }
    let highest_hz = random.log_uniform(2500.0..6000.0);
    effects::low_pass(mix, highest_hz);
    effects::low_pass(mix, highest_hz);
    effects::add_noise(mix, -45.0..-18.0, random);
}
