//! A performance to a finished record: instruments, effects, mix and master.

use super::effects::{self, mix_into, samples, set_level};
use super::hits::Hits;
use super::perform::Performance;
use super::sampler::Font;
use super::score::{Note, Part, Role};
use super::{oscillators, voice};
use crate::Random;

/// Rendering starts this long before the clip, so that an excerpt opens in the middle of notes.
const PRE_ROLL_SECONDS: f32 = 1.0;
/// More parts than this add time, not variety.
const MAX_PARTS: usize = 7;

/// The recorded sounds that parts can be played on.
#[derive(Default)]
pub struct Instruments {
    pub fonts: Vec<Font>,
    pub hits: Hits,
}

pub fn record(performance: &Performance, seconds: f64, instruments: &Instruments, random: &mut Random) -> Vec<f32> {
    let length = samples(seconds as f32) + samples(PRE_ROLL_SECONDS);
    let detune = if random.chance(0.5) { random.uniform(-0.45..0.45) } else { 0.0 };
    let mut parts: Vec<&Part> = performance.parts.iter().collect();
    parts.sort_by_key(|part| {
        (part.role == Role::Chords || part.role == Role::Melody, std::cmp::Reverse(part.notes.len()))
    });
    parts.truncate(MAX_PARTS);
    let (mut mix, mut send) = (vec![0.0; length], vec![0.0; length]);
    let most_notes = parts.iter().map(|part| part.notes.len()).max().unwrap_or(1) as f32;
    let kicks = pumping_kicks(performance, random);
    for part in &parts {
        let shift = |note: &Note| Note { start: (note.start + f64::from(PRE_ROLL_SECONDS)).max(0.0), ..*note };
        let part =
            Part { role: part.role, program: recast(part, random), notes: part.notes.iter().map(shift).collect() };
        let mut sound = play(&part, detune, length, instruments, random);
        shape(&mut sound, &part, performance.period, random);
        if matches!(part.role, Role::Bass | Role::Chords | Role::Melody) {
            effects::duck(&mut sound, &kicks, performance.period * random.uniform(0.3..0.8), random.uniform(0.4..0.95));
        }
        let (decibels, wet) = match part.role {
            Role::Drums => (-13.0..4.0, 0.5),
            Role::Bass => (-9.0..3.0, 0.1),
            Role::Chords => (-9.0..2.0, 1.0),
            Role::Melody => (-7.0..4.0, 1.0),
            Role::Singer | Role::Rapper => (-3.0..7.0, 1.0),
        };
        let alike = parts.iter().filter(|other| other.role == part.role).count() as f32;
        let sparse = if alike > 1.0 { (part.notes.len() as f32 / most_notes).powf(0.15) } else { 1.0 };
        set_level(&mut sound, random.gain_db(decibels) * sparse / alike.powf(0.3));
        mix_into(&mut mix, &sound, 1.0);
        mix_into(&mut send, &sound, wet * random.uniform(0.3..1.0));
    }
    set_level(&mut mix, 1.0);
    if random.chance(0.2) {
        let clutter = instruments.hits.clutter(length, random);
        [&mut mix, &mut send].into_iter().for_each(|bus| mix_into(bus, &clutter, 1.0));
    }
    set_level(&mut send, 1.0);
    if random.chance(0.9) {
        let hall = !parts.iter().any(|part| part.role == Role::Drums);
        let mut room = effects::reverberate(&send, random.log_uniform(if hall { 0.6..3.0 } else { 0.3..2.2 }), random);
        set_level(&mut room, random.gain_db(if hall { -14.0..3.0 } else { -20.0..-3.0 }));
        mix_into(&mut mix, &room, 1.0);
    }
    master(&mut mix, parts.is_empty(), random);
    mix.split_off(samples(PRE_ROLL_SECONDS))
}

/// The samples at which the kick pushes the other parts down, as it does in some dance music.
fn pumping_kicks(performance: &Performance, random: &mut Random) -> Vec<usize> {
    let pumps = performance.is_sequenced && random.chance(0.3);
    let drums = performance.parts.iter().filter(|part| pumps && part.role == Role::Drums).flat_map(|part| &part.notes);
    drums.filter(|note| matches!(note.key, 35 | 36)).map(|note| samples(note.start as f32 + PRE_ROLL_SECONDS)).collect()
}

/// Often gives the part to another instrument that could play it.
fn recast(part: &Part, random: &mut Random) -> u8 {
    match part.role {
        Role::Drums if random.chance(0.5) => random.pick(&[0, 8, 16, 24, 25, 32]),
        Role::Bass if random.chance(0.25) => 32 + random.below(8) as u8,
        Role::Chords | Role::Melody if part.program == 0 && random.chance(0.4) => {
            random.pick(&[1, 2, 4, 5, 24, 25, 26, 27, 46, 48, 17, 29])
        }
        Role::Chords | Role::Melody if random.chance(0.12) => random.below(96) as u8,
        Role::Chords | Role::Melody if random.chance(0.2) => part.program / 8 * 8 + random.below(8) as u8,
        _ => part.program,
    }
}

fn play(part: &Part, detune: f32, length: usize, instruments: &Instruments, random: &mut Random) -> Vec<f32> {
    let able: Vec<&Font> = instruments.fonts.iter().filter(|font| font.plays(part.role)).collect();
    let electronic = matches!((part.role, part.program), (Role::Drums, 24 | 25) | (Role::Bass, 38 | 39) | (_, 80..=95));
    match part.role {
        Role::Singer | Role::Rapper => voice::render(part, detune, length, random),
        Role::Drums if instruments.hits.has_drums() && random.chance(0.5) => {
            instruments.hits.render(part, length, random)
        }
        _ if able.is_empty() || random.chance(if electronic { 0.6 } else { 0.08 }) => {
            oscillators::render(part, detune, length, random)
        }
        // Drums take any tuning, which multiplies the few kits there are.
        Role::Drums => random.pick(&able).render(part, random.uniform(-1.9..1.9), length),
        _ => random.pick(&able).render(part, detune, length),
    }
}

/// One channel of the mixing desk.
fn shape(sound: &mut [f32], part: &Part, period: f32, random: &mut Random) {
    let is_lead = matches!(part.role, Role::Melody | Role::Singer | Role::Rapper);
    if part.role != Role::Drums
        && matches!(part.program, 29 | 30)
        && !matches!(part.role, Role::Singer | Role::Rapper)
        && random.chance(0.75)
    {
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
    if random.chance(if is_lead { 0.25 } else { 0.04 }) {
        let delay =
            if random.chance(0.5) { period * random.pick(&[0.5, 0.75, 1.0]) } else { random.uniform(0.07..0.4) };
        effects::echo(sound, delay, random.uniform(0.1..0.4));
    }
    effects::equalise(sound, 8.0, random);
}

fn master(mix: &mut [f32], is_empty: bool, random: &mut Random) {
    effects::high_pass(mix, if random.chance(0.15) { random.log_uniform(80.0..350.0) } else { 25.0 });
    if random.chance(0.55) {
        effects::compress(mix, random);
    }
    if random.chance(0.4) {
        effects::distort(mix, random.log_uniform(0.2..1.2));
    }
    if random.chance(0.15) {
        let hz = random.log_uniform(2500.0..8000.0);
        (0..2).for_each(|_| effects::low_pass(mix, hz));
    }
    set_level(mix, 1.0);
    if is_empty || random.chance(0.6) {
        let mut noise = effects::noise(mix.len(), random);
        set_level(&mut noise, random.gain_db(-60.0..-18.0));
        mix_into(mix, &noise, 1.0);
    }
    let peak = mix.iter().fold(1e-9, |peak: f32, sample| peak.max(sample.abs()));
    let gain = random.gain_db(-9.0..-0.2) / peak;
    mix.iter_mut().for_each(|sample| *sample *= gain);
}
