//! The step patterns of [`super::styles`], laid over bars.

use crate::score::{Bar, Note};
use ictus_data::Random;

const SECTION_BARS: usize = 8;
const ACCENT: u8 = b'X';
const NOTE: u8 = b'x';
const GHOST: u8 = b'g';
const OFTEN: u8 = b'o';
const RARELY: u8 = b'r';
const HOLD: u8 = b'-';
const REST: u8 = b'.';

/// Plays one of `patterns` through the song, with a new one in some sections.
pub fn lay(bars: &[Bar], patterns: &[&str], steps: usize, random: &mut Random) -> Vec<Note> {
    let mut pattern = Pattern::draw(patterns, steps, random);
    let mut notes = Vec::new();
    for (index, &bar) in bars.iter().enumerate() {
        if index % SECTION_BARS == 0 && random.chance(0.35) {
            pattern = Pattern::draw(patterns, steps, random);
        }
        notes.extend(pattern.notes(index, bar));
    }
    notes
}

/// The step of a pattern's note within its two bars. Until the note is given a pitch, its key holds this.
pub fn step_of(note: &Note) -> usize {
    note.key as usize
}

/// Two bars of a pattern, with its optional notes decided.
pub struct Pattern {
    bars: [Vec<u8>; 2],
    /// To a beat.
    steps: usize,
}

impl Pattern {
    /// Picks one of `patterns` and varies it, so that no two songs have quite the same.
    pub fn draw(patterns: &[&str], steps: usize, random: &mut Random) -> Self {
        let written = random.pick(patterns).as_bytes();
        let no_note = if written.contains(&HOLD) { HOLD } else { REST };
        let decide = |random: &mut Random| -> Vec<u8> {
            let decide_step = |&step: &u8| match step {
                OFTEN if random.chance(0.5) => NOTE,
                RARELY if random.chance(0.2) => NOTE,
                OFTEN | RARELY => no_note,
                _ => step,
            };
            written.iter().map(decide_step).collect()
        };
        let first = decide(random);
        let mut second = if random.chance(0.5) { decide(random) } else { first.clone() };
        // The second bar may gain or lose one note.
        if random.chance(0.25) && written.iter().any(|&step| step != REST) {
            let step = random.below(second.len()) / 2 * 2;
            second[step] = if second[step].is_ascii_alphabetic() { no_note } else { NOTE };
        }
        Self { bars: [first, second], steps }
    }

    /// The notes of `bar`, which is number `index` of the song. See [`step_of`] for their keys.
    pub fn notes(&self, index: usize, bar: Bar) -> Vec<Note> {
        let written = &self.bars[index % 2];
        let step_beats = 1.0 / self.steps as f64;
        let mut notes: Vec<Note> = Vec::new();
        let mut is_holding = false;
        for step in 0..bar.beats * self.steps {
            // Three beats are strong, weak, weak; longer bars repeat their second half.
            let written_beat = match step / self.steps {
                2 if bar.beats == 3 => 3,
                beat @ 4.. => 2 + beat % 2,
                beat => beat,
            };
            let written_step = written_beat * self.steps + step % self.steps;
            let velocity = match written[written_step] {
                ACCENT => 0.85,
                NOTE => 0.7,
                GHOST => 0.4,
                other => {
                    is_holding &= other == HOLD;
                    if is_holding && let Some(held) = notes.last_mut() {
                        held.length += step_beats;
                    }
                    continue;
                }
            };
            is_holding = true;
            let key = (written_step + index % 2 * written.len()) as i32;
            notes.push(Note { start: bar.start() + step as f64 * step_beats, length: step_beats, key, velocity });
        }
        notes
    }
}
