//! Four genres, each written as its own musicians would: `metal`, `jazz`, `blues` and `classical`. They share chord
//! `changes` and improvised `lines`. Every part says in its [`Manner`](crate::manner::Manner) how it is to be played.

pub mod blues;
mod changes;
pub mod classical;
pub mod jazz;
mod lines;
pub mod metal;

use super::grid;
use super::pattern::Pattern;
use crate::score::{Bar, Note, Score};
use ictus_data::Random;

/// One of `patterns`, repeated through `bars`. Each note's key is its step.
fn repeat(bars: &[Bar], patterns: &[&str], random: &mut Random) -> Vec<Note> {
    let steps_per_beat = patterns[0].len() / 4;
    assert!(patterns.iter().all(|pattern| pattern.len() == 4 * steps_per_beat), "{patterns:?}");
    let pattern = Pattern::draw(patterns, steps_per_beat, random);
    bars.iter().enumerate().flat_map(|(index, &bar)| pattern.notes(index, bar)).collect()
}

/// One of `patterns`, decided anew in every bar, as by a player who improvises.
fn improvise(bars: &[Bar], patterns: &[&str], random: &mut Random) -> Vec<Note> {
    bars.chunks(1).flat_map(|bar| repeat(bar, patterns, random)).collect()
}

/// A rhythm on one drum, with its velocities scaled by `level`.
fn on_drum(rhythm: Vec<Note>, key: i32, level: f32) -> Vec<Note> {
    rhythm.into_iter().map(|note| Note { key, velocity: note.velocity * level, ..note }).collect()
}

/// Lets each note of a line last until the next, over bar lines too.
fn hold_until_next(notes: &mut [Note]) {
    for index in 1..notes.len() {
        notes[index - 1].length = notes[index].start - notes[index - 1].start;
    }
}

/// Adds a stroke across `keys`, whose middle is on time. `spread` is the beats from one string to the next.
fn strum(notes: &mut Vec<Note>, stroke: Note, keys: &[i32], spread: f64) {
    for (string, &key) in keys.iter().enumerate() {
        let delay = spread * (string as f64 - 0.5 * (keys.len() - 1) as f64);
        notes.push(Note { start: stroke.start + delay, key, ..stroke });
    }
}

/// Makes one beat of every `group`, for music that is too fast to tap as it is written.
fn merge_beats(score: &mut Score, group: usize) {
    score.times = score.times.iter().copied().step_by(group).collect();
    score.positions = score.positions.iter().step_by(group).map(|position| (position - 1) / group as u32 + 1).collect();
    for note in score.parts.iter_mut().flat_map(|part| &mut part.notes) {
        note.start /= group as f64;
        note.length /= group as f64;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_song_has_playable_notes_on_its_grid() {
        for compose in [metal::song, jazz::song, blues::song] {
            for seed in 0..300 {
                let (score, style) = compose(20.0, &mut Random::new(&[seed]));
                assert!((45.0..226.0).contains(&score.bpm()), "{style} {seed}");
                assert!(score.notes().count() > 16, "{style} {seed}");
                for note in score.pitched_notes() {
                    let is_on_grid = (-1.0..score.times.len() as f64 + 1.0).contains(&note.start);
                    assert!(
                        is_on_grid && note.length > 0.0 && (21..109).contains(&note.key),
                        "{style} {seed}: {note:?}"
                    );
                }
            }
        }
    }
}
