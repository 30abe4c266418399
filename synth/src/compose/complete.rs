//! Which parts an imported score is played with.

use super::styles::{self, Style};
use super::{band, drums, melody, swing};
use crate::score::{Role, Score};
use ictus_data::Random;

/// The styles whose parts suit almost any song.
const NEUTRAL_STYLES: [&str; 8] = ["pop", "ballad", "rock", "hiphop", "country", "soul", "breaks", "dembow"];
/// About how many notes a song's vocal line has.
const SUNG_NOTES: usize = 300;

/// Makes a full band of an imported score: accompaniment for a drummer alone, drums for some
/// piano arrangements, and a tune or a voice on top.
pub fn complete(score: &mut Score, name: &str, random: &mut Random) {
    let style = styles::suggested_by(name).unwrap_or_else(|| neutral_style(score.bpm(), random));
    let is_swung = notes_at(score, 2.0 / 3.0) > notes_at(score, 0.5);
    let had_drums = score.has(Role::Drums);
    let had_melody = score.has(Role::Melody);
    let mut imported_parts = score.parts.len();

    // The rhythm section.
    if score.parts.iter().all(|part| part.role == Role::Drums) {
        if random.chance(0.93) {
            band::add(score, style, random);
        }
    } else if !had_drums && !score.bars_in_doubt && random.chance(0.5) {
        drums::add(score, style, random);
        if !score.has(Role::Bass) {
            band::add_bass_under(score, style, random);
        }
    } else if had_drums && random.chance(0.15) {
        score.parts.retain(|part| part.role != Role::Drums);
        imported_parts = score.parts.len();
    }

    // The tune: a singer takes over the likeliest line, or a new one is written.
    if had_melody && random.chance(0.55) {
        let tunes = score.parts.iter_mut().filter(|part| part.role == Role::Melody);
        if let Some(tune) = tunes.min_by_key(|part| part.notes.len().abs_diff(SUNG_NOTES)) {
            tune.role = Role::Singer;
        }
    } else if !had_melody || random.chance(0.3) {
        melody::add(score, style, random);
    }

    if is_swung && !style.has_triplets() {
        swing(&mut score.parts[imported_parts..], 2.0, 2.0 / 3.0);
    }
    score.freedom = random.uniform(if score.has(Role::Drums) { -0.15..0.3 } else { 0.0..0.7 }).max(0.0);
}

/// Leaves only the fullest melody, as when someone hums a song. `false` if the score has none, and stays whole.
pub fn keep_tune(score: &mut Score) -> bool {
    let tunes = score.parts.iter().filter(|part| part.role == Role::Melody && part.notes.len() >= SUNG_NOTES / 2);
    let Some(tune) = tunes.max_by_key(|part| part.notes.len()).cloned() else { return false };
    score.parts = vec![tune];
    true
}

fn neutral_style(bpm: f32, random: &mut Random) -> &'static Style {
    let mut fitting = styles::all();
    fitting.retain(|style| NEUTRAL_STYLES.contains(&style.name) && style.bpm.contains(&bpm));
    if fitting.is_empty() { styles::all()[0] } else { random.pick(&fitting) }
}

/// How many notes start at this fraction of a beat.
fn notes_at(score: &Score, fraction: f64) -> usize {
    const TOLERANCE: f64 = 0.07;
    score.notes().filter(|note| (note.start.fract() - fraction).abs() < TOLERANCE).count()
}
