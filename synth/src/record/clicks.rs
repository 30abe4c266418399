//! Metronomes. Their clicks are all equal, or the first in each bar is higher, lower, louder or of another sound.

use super::signal::{Filter, decay, from_time, mix_into, samples, scale, set_level, set_peak, sine};
use super::{drum_machine, effects, hall};
use crate::RATE;
use crate::general_midi::drum;
use ictus_data::{Labels, Random};
use std::ops::Range;

const DRUMS: [i32; 6] = [drum::SIDE_STICK, drum::COWBELL, drum::CLAVES, drum::CLOSED_HAT, drum::KICK, drum::CLAP];
const EQUAL_CHANCE: f32 = 0.4;
/// A count-in, or a metronome that is switched off again, has so many clicks.
const SHORT_RUN: Range<usize> = 6..20;
const SHORT_RUN_CHANCE: f32 = 0.3;

/// The sound of a click, at any pitch.
struct Click {
    source: Source,
    hz: f32,
    /// How long a beep lasts, or how long any other click takes to fall by 1/e.
    seconds: f32,
    /// Makes the noise the same in the accent as in the other clicks.
    random: Random,
}

#[derive(Clone, Copy)]
enum Source {
    /// A tone that is switched on and off. A `drive` above one squares it off.
    Beep {
        drive: f32,
    },
    /// A sine that dies away.
    Ping,
    /// Wood or metal: a second mode at `ratio` times the pitch, and the noise of the stroke.
    Block {
        ratio: f32,
    },
    /// A burst of noise through a resonance.
    Tick {
        q: f32,
    },
    Drum {
        key: i32,
    },
}

impl Click {
    fn draw(random: &mut Random) -> Self {
        let (source, seconds) = match random.weighted(&[0.22, 0.3, 0.2, 0.16, 0.12]) {
            0 => (Source::Beep { drive: random.pick(&[1.0, 1.0, 2.0, 20.0]) }, 0.008..0.12),
            1 => (Source::Ping, 0.002..0.06),
            2 => (Source::Block { ratio: random.uniform(1.4..3.9) }, 0.004..0.05),
            3 => (Source::Tick { q: random.log_uniform(1.5..15.0) }, 0.001..0.015),
            _ => (Source::Drum { key: random.pick(&DRUMS) }, 0.01..0.02),
        };
        let (hz, seconds) = (random.log_uniform(350.0..3000.0), random.log_uniform(seconds));
        Self { source, hz, seconds, random: Random::new(&[random.below(1 << 30) as u64]) }
    }

    /// The click at `pitch` times its frequency, with a peak of one.
    fn sound(&self, pitch: f32) -> Vec<f32> {
        let random = &mut self.random.clone();
        let hz = self.hz * pitch;
        let tone = |index: usize, ratio: f32| sine((hz * ratio).min(10_000.0) * index as f32 / RATE as f32);
        let fall = |index: usize| decay(self.seconds).powi(index as i32);
        let ringing = 0..samples(7.0 * self.seconds);
        let mut sound: Vec<f32> = match self.source {
            Source::Beep { drive } => {
                let length = samples(self.seconds);
                let ramp = random.log_uniform(1.0..60.0);
                let gate = |index: usize| (index.min(length - index) as f32 / ramp).min(1.0);
                (0..length).map(|index| (drive * tone(index, 1.0)).clamp(-1.0, 1.0) * gate(index)).collect()
            }
            Source::Ping => ringing.map(|index| tone(index, 1.0) * fall(index)).collect(),
            Source::Block { ratio } => {
                let strike = |index: usize| {
                    let level = fall(index);
                    let stroke = 0.6 * random.uniform(-1.0..1.0) * level.powi(8);
                    tone(index, 1.0) * level + 0.6 * tone(index, ratio) * level * level + stroke
                };
                ringing.map(strike).collect()
            }
            Source::Tick { q } => {
                let mut filter = Filter::new(1.5 * hz, q);
                ringing.map(|index| filter.step(random.uniform(-1.0..1.0) * fall(index)).band).collect()
            }
            Source::Drum { key } => {
                let hit = drum_machine::hit(key, random);
                (0..).map_while(|index: usize| hit.get((index as f32 * pitch) as usize).copied()).collect()
            }
        };
        set_peak(&mut sound, 1.0);
        sound
    }
}

/// `seconds` of a metronome from 36 to 240 BPM in bars of 2 to 7, and its labels.
pub fn metronome(seconds: f64, random: &mut Random) -> (Vec<f32>, Labels) {
    let bpm = random.log_uniform(36.0..240.0);
    let period = 60.0 / f64::from(if random.chance(0.6) { bpm.round() } else { bpm });
    let meter = 2 + random.weighted(&[0.12, 0.18, 0.25, 0.13, 0.16, 0.16]) as u32;

    // Some are switched on in the clip, and the rest are already running.
    let (first_time, first_beat) = match random.weighted(&[0.25, 0.25, 0.5]) {
        0 => (0.0, 0),
        1 => (f64::from(random.uniform(0.0..1.5)), 0),
        _ => (period * f64::from(random.uniform(0.0..1.0)), random.below(meter as usize) as u32),
    };
    let mut times: Vec<f64> =
        (0u32..).map(|beat| first_time + f64::from(beat) * period).take_while(|&time| time < seconds).collect();
    if random.chance(SHORT_RUN_CHANCE) {
        times.truncate(SHORT_RUN.start + random.below(SHORT_RUN.len()));
    }
    let positions: Vec<u32> = (first_beat..).take(times.len()).map(|beat| beat % meter + 1).collect();

    let (accent, usual) = draw_clicks(meter, random);
    let has_accent = !random.chance(EQUAL_CHANCE);
    let mut sound = vec![0.0; samples(seconds as f32)];
    for (&time, &position) in times.iter().zip(&positions) {
        mix_into(from_time(&mut sound, time), if has_accent && position == 1 { &accent } else { &usual }, 1.0);
    }

    // Half are files with silence between the clicks, and half were recorded in a room.
    if random.chance(0.5) {
        effects::equalise(&mut sound, 6.0, random);
        set_level(&mut sound, 1.0);
        let mut room = hall::reverberate(&sound, random.log_uniform(0.15..1.2), random);
        set_level(&mut room, random.gain_db(-30.0..-4.0));
        mix_into(&mut sound, &room, 1.0);
        effects::add_noise(&mut sound, -65.0..-15.0, random);
    }
    set_peak(&mut sound, random.gain_db(-15.0..-0.2));
    (sound, Labels { times, positions: has_accent.then_some(positions) })
}

/// The accent and the usual click. In a bar of two neither is the odd one out, so there the accent is never the
/// lower or the softer.
fn draw_clicks(meter: u32, random: &mut Random) -> (Vec<f32>, Vec<f32>) {
    let click = Click::draw(random);
    let interval = if random.chance(0.5) { random.pick(&[1.25, 1.335, 1.5, 2.0]) } else { random.uniform(1.12..2.2) };
    let maybe_louder = if random.chance(0.5) { 0.0..0.0 } else { 1.0..9.0 };
    let odd_one_out = if meter > 2 { 1.0 } else { 0.0 };
    let (mut accent, decibels) = match random.weighted(&[0.45, 0.23, 0.18 * odd_one_out, 0.14 * odd_one_out]) {
        0 => (click.sound(interval), maybe_louder),
        1 => (click.sound(1.0), 3.5..14.0),
        2 => (click.sound(1.0 / interval), maybe_louder),
        _ => (Click::draw(random).sound(1.0), 1.0..8.0),
    };
    scale(&mut accent, random.gain_db(decibels));
    (accent, click.sound(1.0))
}
