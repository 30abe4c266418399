//! A studio in which anything may happen: any instrument, effect and balance, whatever the music.

use super::signal::{mix_into, samples, set_level, set_peak};
use super::{Instruments, PRE_ROLL_SECONDS, after_pre_roll, drum_machine, effects, oscillators, voice};
use crate::general_midi::{drum, kit, program};
use crate::perform::Performance;
use crate::score::{Part, Role};
use ictus_data::Random;
use std::cmp::Reverse;
use std::ops::Range;

/// More parts than this add time, not variety.
const MAX_PARTS: usize = 7;
const KITS: [u8; 6] = [kit::STANDARD, kit::ROOM, kit::POWER, kit::ELECTRONIC, kit::ANALOGUE, kit::JAZZ];
const PIANO_STAND_INS: [u8; 12] = [
    program::BRIGHT_PIANO,
    program::ELECTRIC_GRAND,
    program::TINE_PIANO,
    program::FM_PIANO,
    program::NYLON_GUITAR,
    program::STEEL_GUITAR,
    program::JAZZ_GUITAR,
    program::CLEAN_GUITAR,
    program::HARP,
    program::STRINGS,
    program::PERCUSSIVE_ORGAN,
    program::OVERDRIVEN_GUITAR,
];

/// Where a role sits in the mix.
struct Fader {
    decibels: Range<f32>,
    reverb_send: f32,
}

impl Fader {
    fn of(role: Role) -> Self {
        match role {
            Role::Drums => Self { decibels: -13.0..4.0, reverb_send: 0.5 },
            Role::Bass => Self { decibels: -9.0..3.0, reverb_send: 0.1 },
            Role::Chords => Self { decibels: -9.0..2.0, reverb_send: 1.0 },
            Role::Melody => Self { decibels: -7.0..4.0, reverb_send: 1.0 },
            Role::Singer | Role::Rapper => Self { decibels: -3.0..7.0, reverb_send: 1.0 },
        }
    }
}

pub fn record(performance: &Performance, seconds: f64, instruments: &Instruments, random: &mut Random) -> Vec<f32> {
    let length = samples(seconds as f32) + samples(PRE_ROLL_SECONDS);
    let detune = if random.chance(0.5) { random.uniform(-0.45..0.45) } else { 0.0 };

    // Of too many parts, the rhythm section and the voices stay, and then the busiest.
    let mut parts: Vec<&Part> = performance.parts.iter().collect();
    parts.sort_by_key(|part| (matches!(part.role, Role::Chords | Role::Melody), Reverse(part.notes.len())));
    parts.truncate(MAX_PARTS);
    let most_notes = parts.iter().map(|part| part.notes.len()).max().unwrap_or(1) as f32;

    // Each part goes through its own channel to the mix, and to the reverb.
    let mut mix = vec![0.0; length];
    let mut send = vec![0.0; length];
    let kicks = pumping_kicks(performance, random);
    for part in &parts {
        let part = Part { program: recast(part, random), ..after_pre_roll(part) };
        let mut sound = play(&part, detune, length, instruments, random);
        shape(&mut sound, &part, performance.period, random);
        if matches!(part.role, Role::Bass | Role::Chords | Role::Melody) {
            let recovery = performance.period * random.uniform(0.3..0.8);
            effects::duck(&mut sound, &kicks, recovery, random.uniform(0.4..0.95));
        }
        // Parts of one role share its place, and the sparser ones take less of it.
        let fader = Fader::of(part.role);
        let alike = parts.iter().filter(|other| other.role == part.role).count() as f32;
        let share = if alike > 1.0 { (part.notes.len() as f32 / most_notes).powf(0.15) } else { 1.0 };
        set_level(&mut sound, random.gain_db(fader.decibels) * share / alike.powf(0.3));
        mix_into(&mut mix, &sound, 1.0);
        mix_into(&mut send, &sound, fader.reverb_send * random.uniform(0.3..1.0));
    }
    set_level(&mut mix, 1.0);
    if random.chance(0.2) {
        let clutter = instruments.hits.clutter(length, random);
        mix_into(&mut mix, &clutter, 1.0);
        mix_into(&mut send, &clutter, 1.0);
    }

    // Music without drums is played in larger rooms.
    set_level(&mut send, 1.0);
    if random.chance(0.9) {
        let is_hall = !parts.iter().any(|part| part.role == Role::Drums);
        let reverb_seconds = random.log_uniform(if is_hall { 0.6..3.0 } else { 0.3..2.2 });
        let mut room = effects::reverberate(&send, reverb_seconds, random);
        set_level(&mut room, random.gain_db(if is_hall { -14.0..3.0 } else { -20.0..-3.0 }));
        mix_into(&mut mix, &room, 1.0);
    }
    master(&mut mix, parts.is_empty(), random);
    mix.split_off(samples(PRE_ROLL_SECONDS))
}

/// The samples at which the kick pushes the other parts down, as it does in some dance music.
fn pumping_kicks(performance: &Performance, random: &mut Random) -> Vec<usize> {
    let pumps = performance.is_sequenced && random.chance(0.3);
    if !pumps {
        return Vec::new();
    }
    let drums = performance.parts.iter().filter(|part| part.role == Role::Drums).flat_map(|part| &part.notes);
    let kicks = drums.filter(|note| matches!(note.key, drum::LOW_KICK | drum::KICK));
    kicks.map(|note| samples(note.start as f32 + PRE_ROLL_SECONDS)).collect()
}

/// Often gives the part to another instrument that could play it.
fn recast(part: &Part, random: &mut Random) -> u8 {
    let relative_of = |number: u8, random: &mut Random| {
        number / program::FAMILY * program::FAMILY + random.below(program::FAMILY.into()) as u8
    };
    let is_piano = part.program == program::PIANO;
    match part.role {
        Role::Drums if random.chance(0.5) => random.pick(&KITS),
        Role::Bass if random.chance(0.25) => relative_of(program::UPRIGHT_BASS, random),
        Role::Chords | Role::Melody if is_piano && random.chance(0.4) => random.pick(&PIANO_STAND_INS),
        Role::Chords | Role::Melody if random.chance(0.12) => random.below(program::FIRST_EFFECT.into()) as u8,
        Role::Chords | Role::Melody if random.chance(0.2) => relative_of(part.program, random),
        _ => part.program,
    }
}

pub fn play(part: &Part, detune: f32, length: usize, instruments: &Instruments, random: &mut Random) -> Vec<f32> {
    if part.role.is_voice() {
        return voice::render(part, detune, length, random);
    }
    let is_drums = part.role == Role::Drums;
    if is_drums && instruments.hits.has_drums() && random.chance(0.5) {
        return instruments.hits.render(part, length, random);
    }
    let fonts = instruments.fonts_for(part.role);
    let is_electronic = matches!(
        (part.role, part.program),
        (Role::Drums, kit::ELECTRONIC | kit::ANALOGUE)
            | (Role::Bass, program::SYNTH_BASS | program::SECOND_SYNTH_BASS)
            | (_, program::SQUARE_LEAD..=program::SWEEP_PAD)
    );
    if fonts.is_empty() || random.chance(if is_electronic { 0.6 } else { 0.08 }) {
        // Drums draw a patch too, and do not use it: leaving out the draw would change what every seed gives.
        let patch = oscillators::Patch::draw(part.program, random);
        return match part.role {
            Role::Drums => drum_machine::render(part, length, random),
            _ => patch.render(part, detune, length, random),
        };
    }
    let font = random.pick(&fonts);
    // Drums take any tuning, which multiplies the few kits there are.
    let detune = if is_drums { random.uniform(-1.9..1.9) } else { detune };
    font.render(part, detune, length)
}

/// One channel of the mixing desk.
pub fn shape(sound: &mut [f32], part: &Part, period: f32, random: &mut Random) {
    let is_driven_guitar = matches!(part.role, Role::Bass | Role::Chords | Role::Melody)
        && matches!(part.program, program::OVERDRIVEN_GUITAR | program::DISTORTED_GUITAR);
    if is_driven_guitar && random.chance(0.75) {
        effects::distort(sound, random.log_uniform(2.0..30.0));
        effects::high_pass(sound, 90.0);
        effects::low_pass(sound, random.uniform(3000.0..6000.0));
    } else if random.chance(0.15) {
        effects::distort(sound, random.log_uniform(0.3..3.0));
    }
    if random.chance(0.35) {
        effects::compress(sound, random);
    }
    if part.role != Role::Drums && part.role != Role::Bass && random.chance(0.25) {
        effects::chorus(sound, random);
    }
    if random.chance(if part.role.is_lead() { 0.25 } else { 0.04 }) {
        let is_in_time = random.chance(0.5);
        let delay = if is_in_time { period * random.pick(&[0.5, 0.75, 1.0]) } else { random.uniform(0.07..0.4) };
        effects::echo(sound, delay, random.uniform(0.1..0.4));
    }
    effects::equalise(sound, 8.0, random);
}

pub fn master(mix: &mut [f32], is_empty: bool, random: &mut Random) {
    let lowest_hz = if random.chance(0.15) { random.log_uniform(80.0..350.0) } else { 25.0 };
    effects::high_pass(mix, lowest_hz);
    if random.chance(0.55) {
        effects::compress(mix, random);
    }
    if random.chance(0.4) {
        effects::distort(mix, random.log_uniform(0.2..1.2));
    }
    if random.chance(0.15) {
        let highest_hz = random.log_uniform(2500.0..8000.0);
        effects::low_pass(mix, highest_hz);
        effects::low_pass(mix, highest_hz);
    }
    set_level(mix, 1.0);
    if is_empty || random.chance(0.6) {
        effects::add_noise(mix, -60.0..-18.0, random);
    }
    set_peak(mix, random.gain_db(-9.0..-0.2));
}
