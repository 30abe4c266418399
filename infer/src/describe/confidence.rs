//! An estimate of the F-measure of a section's beats: a logistic function of a few cues.
//!
//! The model holds the weights. The cues are those that mean the same in rendered and in real music.

use crate::salience::{SUPPORT_SECONDS, Salience};
use crate::signal;
use ictus_model::lattice::confidence::{BEAT_CUES, Confidence, log_odds};

/// Evidence this near a beat is explained by it.
const EXPLAINED_SECONDS: f64 = 0.03;

/// From 0 to 1, for at least two beats.
pub(super) fn estimate(salience: &Salience, times: &[f64], weights: &Confidence) -> f64 {
    1.0 / (1.0 + (-log_odds(&weights.beats, &cues(salience, times))).exp())
}

/// A constant, the share of the evidence that the beats explain, and its geometric mean with their height.
pub fn cues(salience: &Salience, times: &[f64]) -> [f64; BEAT_CUES] {
    let explained = explained(salience, times);
    [1.0, explained, (explained * mean_height(salience, times)).sqrt()]
}

/// The frames from half a beat before the first beat to half a beat after the last.
fn frames_of<'a>(values: &'a [f32], rate: f64, times: &[f64]) -> &'a [f32] {
    let &[first, .., last] = times else { return &[] };
    let half_beat = 0.5 * (last - first) / (times.len() - 1) as f64;
    let frame = |seconds: f64| ((seconds * rate).round() as usize).min(values.len());
    &values[frame(first - half_beat)..frame(last + half_beat)]
}

/// The share of the evidence that lies on the beats. The rest is for another phase or tempo, so this is the margin over
/// every other decoding at once.
fn explained(salience: &Salience, times: &[f64]) -> f64 {
    // A frame counts by how much of it lies within reach, so that the frame rate does not matter.
    let reach = EXPLAINED_SECONDS * salience.rate;
    let near = |centre: f64| -> f64 {
        let share = |frame: usize| (reach + 0.5 - (frame as f64 - centre).abs()).clamp(0.0, 1.0);
        signal::around(centre, reach)
            .filter_map(|frame| Some(share(frame) * f64::from(*salience.beat.get(frame)?)))
            .sum()
    };
    let on_beats: f64 = times.iter().map(|time| near(time * salience.rate)).sum();
    let all: f64 = frames_of(&salience.beat, salience.rate, times).iter().map(|&value| f64::from(value)).sum();
    (on_beats / all.max(f64::MIN_POSITIVE)).min(1.0)
}

/// How high the evidence is on the beats. An ensemble's is high only where its members agree.
fn mean_height(salience: &Salience, times: &[f64]) -> f64 {
    let heights: Vec<f32> = times.iter().map(|&time| salience.height(time, SUPPORT_SECONDS) / salience.gain).collect();
    f64::from(signal::mean(&heights))
}
