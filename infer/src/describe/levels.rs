//! The chance that the music's makers count it at half or at double the tempo that was found.
//!
//! The network's doubt about the level shows between the beats, where double the tempo has its own, and in every other
//! beat, which half the tempo leaves out. Each chance is a logistic function of that doubt, of the same in the
//! sound's own onsets, and of the tempo. The model holds the weights.

use crate::range::LIMITS;
use crate::salience::{SUPPORT_SECONDS, Salience};
use crate::times::within;
use crate::{Alternative, Beats, signal};
use ictus_model::lattice::confidence::{Confidence, LEVEL_CUES, log_odds};

/// The tempo from which the cue counts octaves.
const USUAL_BPM: f64 = 120.0;
/// Doubts below this are all alike.
const LEAST_DOUBT: f64 = 0.003;
/// A less likely tempo is not offered.
const LEAST_CHANCE: f64 = 0.02;
/// An onset this near a beat is on it.
const ONSET_SECONDS: f64 = 0.03;
/// For half and for double the tempo, the onsets' cue where there are no onsets.
const USUAL_ONSETS: [f64; 2] = [0.25, 0.6];
const LEAST_BEATS: usize = 4;

/// The likeliest first.
pub fn alternatives(salience: &Salience, beats: &Beats, weights: &Confidence) -> Vec<Alternative> {
    let Some((bpm, [half, double])) = beats.bpm.zip(cues(salience, beats)) else { return Vec::new() };
    let levels =
        [(0.5 * bpm, log_odds(&weights.half, &half).exp()), (2.0 * bpm, log_odds(&weights.double, &double).exp())];
    let total = 1.0 + levels.iter().map(|(_, odds)| odds).sum::<f64>();
    let mut offered = Vec::from(levels.map(|(bpm, odds)| Alternative { bpm, chance: odds / total }));
    offered.retain(|other| other.chance >= LEAST_CHANCE && LIMITS.contains(&other.bpm));
    offered.sort_by(|one, other| other.chance.total_cmp(&one.chance));
    offered
}

/// For half and for double the tempo: a constant, the tempo in octaves, the log of the doubt, the beats' mean height,
/// and the doubt of the onsets. They are taken in the longest section that has the result's tempo.
pub fn cues(salience: &Salience, beats: &Beats) -> Option<[[f64; LEVEL_CUES]; 2]> {
    let sections = beats.sections.iter().filter(|section| Some(section.bpm) == beats.bpm);
    let section = sections.max_by(|one, other| (one.end - one.start).total_cmp(&(other.end - other.start)))?;
    let times = &beats.times[within(&beats.times, &(section.start..section.end))];
    if times.len() < LEAST_BEATS {
        return None;
    }
    let (usual, doubts) = heights(times, |time| salience.height(time, SUPPORT_SECONDS) / salience.gain);
    let onset =
        |time: f64| signal::highest_around(&salience.onsets, time * salience.rate, ONSET_SECONDS * salience.rate);
    let of_onsets = if salience.onsets.is_empty() { USUAL_ONSETS } else { heights(times, onset).1 };
    let octaves = (section.bpm / USUAL_BPM).log2();
    Some([0, 1].map(|level| [1.0, octaves, (doubts[level] + LEAST_DOUBT).ln(), usual, of_onsets[level].min(1.0)]))
}

/// The mean height on the beats. Then, as shares of that, how far a beat stands above or below both its neighbours, and
/// the height between the beats.
fn heights(times: &[f64], height: impl Fn(f64) -> f32) -> (f64, [f64; 2]) {
    let on: Vec<f32> = times.iter().map(|&time| height(time)).collect();
    let between: Vec<f32> = times.array_windows().map(|[before, after]| height(before.midpoint(*after))).collect();
    let alternation: Vec<f32> =
        on.array_windows().map(|[before, beat, after]| (beat - before.midpoint(*after)).abs()).collect();
    let usual = f64::from(signal::mean(&on)).max(LEAST_DOUBT);
    (usual, [alternation, between].map(|doubts| f64::from(signal::mean(&doubts)) / usual))
}
