//! Records of produced songs: a kick with a channel of its own, pumping, delays in time, and sweeps in the break.

use super::oscillators::Patch;
use super::signal::{mix_into, samples, set_level, sine};
use super::{Instruments, PRE_ROLL_SECONDS, after_pre_roll, effects, motion, studio};
use crate::general_midi::drum;
use crate::manner::Timbre;
use crate::perform::Performance;
use crate::score::{Note, Part, Role};
use ictus_data::Random;
use std::ops::Range;

/// `drop_out` is the seconds of the clip in which the drums are out.
pub fn record_produced(
    performance: &Performance,
    drop_out: Option<Range<f64>>,
    seconds: f64,
    instruments: &Instruments,
    random: &mut Random,
) -> Vec<f32> {
    let length = samples(seconds as f32) + samples(PRE_ROLL_SECONDS);
    let index = |time: f64| sample_at(time).min(length);
    let desk = Desk {
        performance,
        instruments,
        length,
        detune: if random.chance(0.3) { random.uniform(-0.45..0.45) } else { 0.0 },
        drop_out: drop_out.map_or(0..0, |seconds| index(seconds.start)..index(seconds.end)),
    };

    // The band, and what the producer does to all of it.
    let mut mix = vec![0.0; length];
    let mut send = vec![0.0; length];
    let pumps = desk.pumps(random);
    let recovery_seconds = performance.period * random.uniform(0.35..0.95);
    for part in performance.parts.iter().filter(|part| part.role != Role::Drums) {
        let mut sound = desk.channel(&after_pre_roll(part), random);
        if !part.role.is_voice() {
            effects::duck(&mut sound, &pumps, recovery_seconds, random.uniform(0.5..1.0));
        }
        set_level(&mut sound, 10f32.powf(part.manner.decibels / 20.0));
        mix_into(&mut mix, &sound, 1.0);
        mix_into(&mut send, &sound, if part.role == Role::Bass { 0.05 } else { random.uniform(0.3..1.0) });
    }
    desk.sweep(&mut mix, random);
    if !desk.drop_out.is_empty() && random.chance(0.45) {
        let rise = (desk.drop_out.len() as f32 * random.pick(&[0.25, 0.5, 1.0])) as usize;
        let mut riser = motion::riser(rise, random);
        set_level(&mut riser, random.gain_db(-16.0..0.0));
        mix_into(&mut mix[desk.drop_out.end - rise..], &riser, 1.0);
    }

    // The kick is the measure of every other level.
    for part in performance.parts.iter().filter(|part| part.role == Role::Drums) {
        let (kicks, others) = after_pre_roll(part).notes.into_iter().partition(is_kick);
        for (notes, decibels, share_sent) in [(kicks, -2.0..2.0, 0.03), (others, -13.0..1.0, 0.5)] {
            let mut sound = desk.channel(&Part { notes, ..*part }, random);
            set_level(&mut sound, random.gain_db(decibels));
            mix_into(&mut mix, &sound, 1.0);
            mix_into(&mut send, &sound, share_sent);
        }
    }

    set_level(&mut mix, 1.0);
    if random.chance(if performance.parts.len() > 1 { 0.8 } else { 0.4 }) {
        let mut room = effects::reverberate(&send, random.log_uniform(0.4..3.5), random);
        set_level(&mut room, random.gain_db(-24.0..-7.0));
        mix_into(&mut mix, &room, 1.0);
    }
    studio::master(&mut mix, false, random);
    mix.split_off(samples(PRE_ROLL_SECONDS))
}

fn is_kick(note: &Note) -> bool {
    matches!(note.key, drum::LOW_KICK | drum::KICK)
}

/// The sample at a time of the clip, counted from the start of the pre-roll.
fn sample_at(time: f64) -> usize {
    samples(time as f32 + PRE_ROLL_SECONDS)
}

/// What the channels of one record share.
struct Desk<'a> {
    performance: &'a Performance,
    instruments: &'a Instruments,
    length: usize,
    detune: f32,
    /// In samples. It is empty in a song without a break.
    drop_out: Range<usize>,
}

impl Desk<'_> {
    /// The samples at which the band is pushed down: none, the kicks, or every beat, also where the kick is out.
    fn pumps(&self, random: &mut Random) -> Vec<usize> {
        let drums = self.performance.parts.iter().filter(|part| part.role == Role::Drums);
        let kicks = drums.flat_map(|part| &part.notes).filter(|note| is_kick(note));
        match random.weighted(&[0.42, 0.48, 0.1]) {
            0 => Vec::new(),
            1 => kicks.map(|note| sample_at(note.start)).collect(),
            _ => self.performance.labels.times.iter().map(|&time| sample_at(time)).collect(),
        }
    }

    /// A part on its instrument and through its effects.
    fn channel(&self, part: &Part, random: &mut Random) -> Vec<f32> {
        let Self { instruments, length, detune, .. } = *self;
        let period = self.performance.period;
        let is_pad = matches!(part.manner.timbre, Timbre::Pad | Timbre::Tremolo);
        let mut sound = if is_pad && random.chance(0.7) {
            Patch::pad(random).render(part, detune, length, random)
        } else {
            studio::play(part, detune, length, instruments, random)
        };
        studio::shape(&mut sound, part, period, random);
        match part.manner.timbre {
            Timbre::Tremolo => motion::swept_tremolo(&mut sound[self.drop_out.clone()], random),
            Timbre::Wobble => self.wobble(&mut sound, random),
            _ if matches!(part.role, Role::Chords | Role::Melody) && !is_pad && random.chance(0.4) => {
                let dotted_beats = random.pick(&[0.75, 0.75, 0.75, 1.5, 0.375]);
                effects::echo(&mut sound, period * dotted_beats, random.uniform(0.25..0.6));
            }
            _ => {}
        }
        sound
    }

    /// Distorts a bass, and opens a filter on it a few times a beat, at a rate that changes every two beats.
    fn wobble(&self, sound: &mut [f32], random: &mut Random) {
        let first_beat = self.performance.labels.times.first().map_or(0, |&time| sample_at(time)) as f32;
        let samples_per_beat = self.performance.period * crate::RATE as f32;
        let cycles_per_beat: [f32; 8] = std::array::from_fn(|_| random.pick(&[1.0, 1.0, 2.0, 2.0, 3.0, 4.0, 1.5]));
        let highest_hz = random.log_uniform(900.0..5000.0);
        effects::distort(sound, random.log_uniform(1.0..10.0));
        motion::sweep_low_pass(sound, random.uniform(1.0..4.0), |index| {
            let beat = ((index as f32 - first_beat) / samples_per_beat).rem_euclid(16.0);
            let cycles = beat * cycles_per_beat[(beat / 2.0) as usize % cycles_per_beat.len()];
            motion::glide(120.0, highest_hz, 0.5 + 0.5 * sine(cycles))
        });
    }

    /// May close a filter on the band and open it slowly: through the break, or again and again.
    fn sweep(&self, band: &mut [f32], random: &mut Random) {
        const OPEN_HZ: f32 = 10_000.0;
        let closed_hz = random.log_uniform(250.0..1500.0);
        let q = random.log_uniform(0.7..3.5);
        if !self.drop_out.is_empty() && random.chance(0.35) {
            let length = self.drop_out.len() as f32;
            let hz_at = |index: usize| motion::glide(closed_hz, OPEN_HZ, index as f32 / length);
            motion::sweep_low_pass(&mut band[self.drop_out.clone()], q, hz_at);
        } else if random.chance(0.25) {
            let cycle = samples(random.log_uniform(4.0..40.0)) as f32;
            let phase = random.uniform(0.0..1.0);
            let hz_at =
                |index: usize| motion::glide(closed_hz, OPEN_HZ, 0.5 + 0.5 * sine(phase + index as f32 / cycle));
            motion::sweep_low_pass(band, q, hz_at);
        }
    }
}
