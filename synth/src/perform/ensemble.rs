//! Performances of the four genres, in which each part is played in its own [`Manner`].

use super::excerpt::{Excerpt, SLACK};
use super::player::{Wander, balance_kit, draw_break, playable};
use super::{Performance, rubato};
use crate::manner::{Manner, Timbre};
use crate::repertoire::Genre;
use crate::score::{Part, Role, Score};
use ictus_data::Random;

/// Plays `seconds` of the score.
pub fn perform_genre(
    score: &Score,
    genre: Genre,
    seconds: f64,
    timing_curves: &[Vec<f32>],
    random: &mut Random,
) -> Performance {
    let is_classical = genre == Genre::Classical;
    let expression =
        if is_classical { rubato::shape(score, timing_curves, random) } else { rubato::groove(score, random) };
    let excerpt = Excerpt::choose(score, expression.times, seconds, random);
    // The other genres are composed in every key already.
    let transposition = if is_classical { random.below(7) as i32 - 3 } else { 0 };
    // The notes between the beats are not evenly spaced either, and the whole group follows them.
    let inner_timing = Wander::new(0.5, random);
    let inner_seconds = 0.012 * score.freedom * (120.0 / score.bpm()).min(2.0);

    let bars = score.bars();
    let bar_lines: Vec<f64> = bars.iter().map(|bar| excerpt.times[bar.first]).collect();
    let may_rest = !is_classical && score.parts.len() > 3 && bars.len() > 8;
    let mut parts = Vec::new();
    for part in &score.parts {
        let Manner { timbre, lag, looseness, wander, .. } = part.manner;
        let phrasing = Wander::new(2.0, random);
        let swell = Wander::new(4.0, random);
        // The notes of a chord are late or early together.
        let chord_error = Wander::new(0.2, random);
        // A saturated guitar has no dynamics, and its velocity says whether it is muted.
        let unevenness = if timbre == Timbre::HighGain { 0.0 } else { random.uniform(0.04..0.14) };

        let rest = if may_rest && random.chance(0.3) { draw_break(&bars, random) } else { 0.0..0.0 };

        let mut notes = Vec::new();
        for written in part.notes.iter().filter(|note| !rest.contains(&(note.start + SLACK))) {
            let Some(mut note) = excerpt.place(written) else { continue };
            let beat = written.start;
            let distance_from_beat = (beat - beat.round()).abs() as f32;
            let inner = inner_seconds * 2.0 * distance_from_beat * inner_timing.at(beat);
            let error = looseness * (chord_error.at(beat) + 0.4 * random.normal());
            note.start += f64::from(lag + wander * phrasing.at(beat) + inner + error);
            let dynamics = expression.dynamics[(beat as usize).min(expression.dynamics.len() - 1)];
            note.velocity =
                playable(note.velocity * dynamics * (1.0 + unevenness * (random.normal() + swell.at(beat))));
            note.key += if part.role == Role::Drums { 0 } else { transposition };
            notes.push(note);
        }
        if part.role == Role::Drums {
            balance_kit(&mut notes, &bar_lines, random);
        }
        notes.sort_by(|a, b| a.start.total_cmp(&b.start));
        if !notes.is_empty() {
            parts.push(Part { notes, ..*part });
        }
    }
    let labels = excerpt.labels(score, &parts);
    Performance { parts, labels, period: 60.0 / score.bpm(), is_sequenced: false }
}
