//! The first stage: scores. A song is drawn from one of the `styles`, whose step patterns (`pattern`) become `drums`,
//! and a `band` that follows a `harmony`. A `melody` goes on top. `complete` does the same for whatever an imported
//! score lacks, and `metronome` writes click tracks. Four `genres` have composers of their own.
//! `meters` bends the styles into other bars, and `produced` arranges them with breaks.

mod band;
mod complete;
mod drums;
pub mod genres;
mod harmony;
mod melody;
pub mod meters;
mod metronome;
mod pattern;
pub mod produced;
mod styles;

pub use complete::{complete, keep_tune};
pub use metronome::metronome;

use crate::score::{Part, Score};
use ictus_data::Random;
use styles::Style;

/// No score has fewer beats.
const MIN_BEATS: u32 = 16;
/// The strings of a strum can sound this many beats before the stroke's place.
const STRUM_LEAD: f64 = 0.06;

/// A new song of at least `seconds`, and its style's name.
pub fn song(seconds: f64, random: &mut Random) -> (Score, &'static str) {
    let styles = styles::all();
    let weights: Vec<f32> = styles.iter().map(|style| style.weight).collect();
    let style = styles[random.weighted(&weights)];
    (song_in(style, seconds, random), style.name)
}

fn song_in(style: &Style, seconds: f64, random: &mut Random) -> Score {
    // The grid. A few songs have a short bar now and then.
    let period = 60.0 / f64::from(random.log_uniform(style.bpm.clone()));
    let meter = random.pick(style.meters);
    let short_bar_chance = if random.chance(0.08) { 0.1 } else { 0.0 };
    let mut score = Score { freedom: random.uniform(style.freedom.clone()).max(0.0), ..Score::default() };
    while (score.positions.len() as f64) < (seconds / period).max(f64::from(MIN_BEATS)) {
        let beats = if random.chance(short_bar_chance) { random.pick(&[2, 2, 3]) } else { meter };
        score.positions.extend(1..=beats);
    }
    score.times = (0..score.positions.len()).map(|beat| beat as f64 * period).collect();

    add_parts(&mut score, style, period, random);
    score
}

/// An empty score of at least `seconds`, in whole bars whose lengths `draw_bar` gives.
fn grid(seconds: f64, bpm: f32, mut draw_bar: impl FnMut() -> u32) -> Score {
    let period = 60.0 / f64::from(bpm);
    let mut score = Score::default();
    while (score.positions.len() as f64) < (seconds / period).max(f64::from(MIN_BEATS)) {
        score.positions.extend(1..=draw_bar());
    }
    score.times = (0..score.positions.len()).map(|beat| beat as f64 * period).collect();
    score
}

/// Writes the parts straight, and may then swing them together. A beat lasts `period` seconds.
fn add_parts(score: &mut Score, style: &Style, period: f64, random: &mut Random) {
    if random.chance(0.92) {
        drums::add(score, style, random);
    }
    band::add(score, style, random);
    melody::add(score, style, random);
    if random.chance(style.swing.chance) {
        swing(&mut score.parts, style.swing.notes_per_beat, swing_ratio(style, period, random));
    }
}

/// The share of a pair of notes that the first takes. Swing evens out as the notes get shorter.
fn swing_ratio(style: &Style, period: f64, random: &mut Random) -> f64 {
    const SHORT_NOTE_SECONDS: f64 = 0.17;
    let range = if style.swing.notes_per_beat > 2.0 {
        0.54..0.66
    } else if period / style.swing.notes_per_beat < SHORT_NOTE_SECONDS {
        0.59..0.64
    } else {
        0.59..0.71
    };
    f64::from(random.uniform(range))
}

/// Delays every second of `notes_per_beat` notes, so that the first takes `ratio` of the pair.
fn swing(parts: &mut [Part], notes_per_beat: f64, ratio: f64) {
    let warp = |beat: f64| {
        let pairs = beat * notes_per_beat / 2.0;
        let within = pairs - pairs.floor();
        let moved = if within < 0.5 { 2.0 * ratio * within } else { ratio + (2.0 * within - 1.0) * (1.0 - ratio) };
        (pairs.floor() + moved) * 2.0 / notes_per_beat
    };
    for note in parts.iter_mut().flat_map(|part| &mut part.notes) {
        let end = warp(note.end());
        note.start = warp(note.start);
        note.length = end - note.start;
    }
}
