//! Click tracks and bare drum-machine beats. People try a tracker on these first, and a network
//! that has heard only bands takes a fast click for eighth notes.

use super::MIN_BEATS;
use crate::general_midi::{drum, kit, program};
use crate::score::{Note, Role, Score};
use ictus_data::Random;

const CLICKS: [i32; 7] = [
    drum::SIDE_STICK,
    drum::COWBELL,
    drum::CLAVES,
    drum::HIGH_WOOD_BLOCK,
    drum::LOW_WOOD_BLOCK,
    drum::KICK,
    drum::CLOSED_HAT,
];
const BEEPS: [u8; 4] = [program::MARIMBA, program::XYLOPHONE, program::OCARINA, program::SQUARE_LEAD];
/// Beeps lie in the two octaves above C5.
const LOWEST_BEEP: i32 = 72;
const LOUD: f32 = 0.9;

/// A click on every beat, or a backbeat, for at least `seconds`.
pub fn metronome(seconds: f64, random: &mut Random) -> Score {
    let is_click = random.chance(0.55);
    let meter = if is_click { random.pick(&[4, 4, 4, 3]) } else { 4 };
    let bpm = random.uniform(if is_click { 50.0..215.0 } else { 65.0..195.0 });
    let period = 60.0 / f64::from(bpm);
    let beats = ((seconds / period) as u32).max(MIN_BEATS);
    let mut score = Score {
        times: (0..beats).map(|beat| f64::from(beat) * period).collect(),
        positions: (0..beats).map(|beat| beat % meter + 1).collect(),
        ..Score::default()
    };
    if is_click {
        add_clicks(&mut score, random);
    } else {
        add_backbeat(&mut score, random);
    }
    score
}

fn add_clicks(score: &mut Score, random: &mut Random) {
    let is_beep = random.chance(0.5);
    let mut draw_key = || if is_beep { LOWEST_BEEP + random.below(24) as i32 } else { random.pick(&CLICKS) };
    let usual = draw_key();
    let other = draw_key();
    let downbeat = if random.chance(0.5) { usual } else { other };
    score.bars_in_doubt = downbeat == usual;
    let notes = on_every_beat(score, 0.0, LOUD, |position| if position == 1 { downbeat } else { usual });
    if is_beep {
        score.add(Role::Melody, random.pick(&BEEPS), notes);
    } else {
        score.add(Role::Drums, kit::ELECTRONIC, notes);
    }
}

fn add_backbeat(score: &mut Score, random: &mut Random) {
    let snare = random.pick(&[drum::SNARE, drum::CLAP, drum::ELECTRIC_SNARE]);
    let hat_velocity = random.uniform(0.3..0.8);
    let mut notes = on_every_beat(score, 0.0, LOUD, |position| if position % 2 == 1 { drum::KICK } else { snare });
    for offset in [0.0, 0.5] {
        if random.chance(0.8) {
            notes.extend(on_every_beat(score, offset, hat_velocity, |_| drum::CLOSED_HAT));
        }
    }
    // One and three sound alike.
    score.bars_in_doubt = true;
    score.add(Role::Drums, kit::ELECTRONIC, notes);
}

/// A short note `offset` beats after each beat, whose key depends on the beat's position in the bar.
fn on_every_beat(score: &Score, offset: f64, velocity: f32, key_at: impl Fn(u32) -> i32) -> Vec<Note> {
    let note = |(beat, &position)| Note { start: beat as f64 + offset, length: 0.05, key: key_at(position), velocity };
    score.positions.iter().enumerate().map(note).collect()
}
