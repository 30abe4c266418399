//! The step patterns of [`super::styles`], laid over bars.

use super::score::Note;
use crate::Random;

/// Two bars of a pattern, with its optional notes decided.
pub struct Pattern {
    bars: [Vec<u8>; 2],
    steps: usize,
}

impl Pattern {
    /// Picks one of `patterns` and varies it, so that no two songs have quite the same.
    pub fn draw(patterns: &[&str], steps: usize, random: &mut Random) -> Self {
        let written = random.pick(patterns).as_bytes();
        let rest = if written.contains(&b'-') { b'-' } else { b'.' };
        let decide = |random: &mut Random, step: u8| match step {
            b'o' | b'r' if random.chance(if step == b'o' { 0.5 } else { 0.2 }) => b'x',
            b'o' | b'r' => rest,
            _ => step,
        };
        let first: Vec<u8> = written.iter().map(|&step| decide(random, step)).collect();
        let mut second = first.clone();
        if random.chance(0.5) {
            second = written.iter().map(|&step| decide(random, step)).collect();
        }
        if random.chance(0.25) && written.iter().any(|&step| step != b'.') {
            let step = random.below(second.len()) / 2 * 2;
            second[step] = if second[step].is_ascii_alphabetic() { rest } else { b'x' };
        }
        Self { bars: [first, second], steps }
    }

    /// The notes of bar number `index`. Each note's key is its step within the two bars.
    pub fn notes(&self, index: usize, (first, beats): (usize, usize)) -> Vec<Note> {
        let (bar, step_beats) = (&self.bars[index % 2], 1.0 / self.steps as f64);
        let mut notes: Vec<Note> = Vec::new();
        let mut holding = false;
        for step in 0..beats * self.steps {
            // Three beats are strong, weak, weak; longer bars repeat their second half.
            let written_beat = match step / self.steps {
                2 if beats == 3 => 3,
                beat @ 4.. => 2 + beat % 2,
                beat => beat,
            };
            let written = written_beat * self.steps + step % self.steps;
            let velocity = match bar[written] {
                b'X' => 0.85,
                b'x' => 0.7,
                b'g' => 0.4,
                other => {
                    holding &= other == b'-';
                    notes.last_mut().filter(|_| holding).into_iter().for_each(|note| note.length += step_beats);
                    continue;
                }
            };
            holding = true;
            let key = (written + index % 2 * bar.len()) as i32;
            notes.push(Note { start: first as f64 + step as f64 * step_beats, length: step_beats, key, velocity });
        }
        notes
    }
}
