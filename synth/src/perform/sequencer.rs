//! Playing to a click: every beat falls where the score has it.

use super::Performance;
use super::player::playable;
use crate::score::{Note, Part, Score, time_at};
use ictus_data::{Labels, Random};

/// Plays the first `seconds` of a score whose times count from the start of the clip. Every beat is labelled, whether
/// or not a note falls near it.
pub fn sequence(score: &Score, seconds: f64, random: &mut Random) -> Performance {
    let mut parts = Vec::new();
    for part in &score.parts {
        let looseness_seconds = if part.role.is_voice() { 0.012 } else { 0.012 * score.freedom.sqrt() };
        let unevenness = random.uniform(0.0..0.04) + 0.3 * score.freedom;
        let mut notes = Vec::new();
        for note in &part.notes {
            let (start, end) = (time_at(&score.times, note.start), time_at(&score.times, note.end()));
            if end > -0.5 && start < seconds {
                notes.push(Note {
                    start: start + f64::from(looseness_seconds * random.normal()),
                    length: end - start,
                    key: note.key,
                    velocity: playable(note.velocity * (1.0 + unevenness * random.normal())),
                });
            }
        }
        notes.sort_by(|a, b| a.start.total_cmp(&b.start));
        if !notes.is_empty() {
            parts.push(Part { notes, ..*part });
        }
    }
    let beats = score.times.iter().copied().zip(score.positions.iter().copied());
    let (times, positions): (Vec<f64>, Vec<u32>) = beats.filter(|(time, _)| (0.0..seconds).contains(time)).unzip();
    let labels = Labels { times, positions: (!score.bars_in_doubt).then_some(positions) };
    Performance { parts, labels, period: 60.0 / score.bpm(), is_sequenced: true }
}
