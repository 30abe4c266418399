//! Click tracks and bare drum-machine beats. People try a tracker on these first, and a network
//! that has heard only bands takes a fast click for eighth notes.

use super::score::{Note, Role, Score};
use crate::Random;

/// Side stick, cowbell, claves, wood blocks, kick and closed hi-hat.
const CLICKS: &[i32] = &[37, 56, 75, 76, 77, 36, 42];

/// A click on every beat, or a backbeat, for at least `seconds`.
pub fn score(seconds: f64, random: &mut Random) -> Score {
    let is_click = random.chance(0.55);
    let (bpm, meter) = if is_click { (50.0..215.0, random.pick(&[4, 4, 4, 3])) } else { (65.0..195.0, 4) };
    let period = 60.0 / f64::from(random.uniform(bpm));
    let beats = ((seconds / period) as u32).max(16);
    let mut score = Score {
        times: (0..beats).map(|beat| f64::from(beat) * period).collect(),
        positions: (0..beats).map(|beat| beat % meter + 1).collect(),
        ..Score::default()
    };
    let lane = |offset: f64, velocity: f32, key: &dyn Fn(u32) -> i32| -> Vec<Note> {
        let note = |beat: u32| Note { start: f64::from(beat) + offset, length: 0.05, key: key(beat % meter), velocity };
        (0..beats).map(note).collect()
    };
    if is_click {
        let is_beep = random.chance(0.5);
        let [usual, mut first] =
            [0; 2].map(|_| if is_beep { 72 + random.below(24) as i32 } else { random.pick(CLICKS) });
        first = if random.chance(0.5) { usual } else { first };
        score.bars_in_doubt = first == usual;
        let notes = lane(0.0, 0.9, &|place| if place == 0 { first } else { usual });
        match is_beep {
            true => score.add(Role::Melody, random.pick(&[12, 13, 79, 80]), notes),
            false => score.add(Role::Drums, 24, notes),
        }
    } else {
        let (snare, hat) = (random.pick(&[38, 39, 40]), random.uniform(0.3..0.8));
        let mut notes = lane(0.0, 0.9, &|place| if place % 2 == 0 { 36 } else { snare });
        for offset in [0.0, 0.5].into_iter().filter(|_| random.chance(0.8)) {
            notes.extend(lane(offset, hat, &|_| 42));
        }
        // One and three sound alike.
        score.bars_in_doubt = true;
        score.add(Role::Drums, 24, notes);
    }
    score
}
