//! Drum parts: a pattern for each lane, with fills and crashes between phrases.

use super::pattern;
use super::styles::Style;
use crate::general_midi::{drum, kit};
use crate::score::{Note, Role, Score};
use ictus_data::Random;

const PHRASE_BARS: usize = 4;
/// The way of a fill, from the snare down the toms.
const FILL_KEYS: [i32; 8] = [
    drum::SNARE,
    drum::SNARE,
    drum::HIGH_TOM,
    drum::HIGH_MID_TOM,
    drum::LOW_MID_TOM,
    drum::LOW_TOM,
    drum::FLOOR_TOM,
    drum::LOW_FLOOR_TOM,
];
const KITS: [u8; 8] =
    [kit::STANDARD, kit::STANDARD, kit::ROOM, kit::POWER, kit::ELECTRONIC, kit::ANALOGUE, kit::JAZZ, kit::BRUSH];

pub fn add(score: &mut Score, style: &Style, random: &mut Random) {
    let bars = score.bars();
    let mut notes = Vec::new();
    for lane in style.drums {
        let key = random.pick(lane.keys);
        let level = random.uniform(0.7..1.15);
        if random.chance(0.94) {
            for note in pattern::lay(&bars, lane.patterns, style.steps, random) {
                notes.push(Note { key, velocity: note.velocity * level, ..note });
            }
        }
    }
    if notes.is_empty() {
        return;
    }

    let busyness = random.uniform(0.0..0.9);
    for last_bar in bars.iter().skip(PHRASE_BARS - 1).step_by(PHRASE_BARS) {
        if random.chance(busyness) {
            let beats = random.pick(&[1, 1, 2, 2, 4]).min(last_bar.beats);
            fill(&mut notes, last_bar.end(), beats, style.steps, random);
        }
        if random.chance(busyness) {
            let key = random.pick(&[drum::CRASH, drum::SECOND_CRASH]);
            notes.push(Note { start: last_bar.end(), length: 1.0, key, velocity: 0.75 });
        }
    }
    score.add(Role::Drums, random.pick(&KITS), notes);
}

/// Puts a fill in place of all but the kick, for the `beats` before `end`.
pub fn fill(notes: &mut Vec<Note>, end: f64, beats: usize, steps_per_beat: usize, random: &mut Random) {
    let begin = end - beats as f64;
    notes.retain(|note| !(begin..end).contains(&note.start) || note.key <= drum::KICK);
    let steps = beats * steps_per_beat;
    let density = random.uniform(0.5..1.0);
    for step in 0..steps {
        let start = begin + step as f64 / steps_per_beat as f64;
        let key = FILL_KEYS[step * random.below(FILL_KEYS.len() + 1) / steps];
        if random.chance(density) {
            notes.push(Note { start, length: 0.25, key, velocity: random.uniform(0.55..0.9) });
        }
    }
}
