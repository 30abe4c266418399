//! An estimate of the F-measure of a section's beats: a logistic function of a few cues.
//!
//! checkpoints/fit_confidence.py fits the weights to rendered music. The cues are those that mean the same in real
//! music; docs/results.md names the others that were tried.

use super::confidence_weights::{BIAS, WEIGHTS};
use super::heard::{self, SUPPORT_SECONDS};
use crate::pulse::Pulse;
use crate::{Activations, Beats, Section, signal};

/// Evidence this near a beat is explained by it.
const EXPLAINED_SECONDS: f64 = 0.05;
/// The strength of the beats is the height that this share of them lie below.
const STRONG_QUANTILE: f64 = 0.9;
/// The certainty of the bars, for a method without downbeats: about the mean of the network's.
const USUAL_BAR_CERTAINTY: f64 = 0.7;

/// From 0 to 1, for at least two beats.
pub(super) fn estimate(pulse: &Pulse, times: &[f64]) -> f64 {
    let log_odds = BIAS + cues(pulse, times).iter().zip(WEIGHTS).map(|(cue, (_, weight))| cue * weight).sum::<f64>();
    1.0 / (1.0 + (-log_odds).exp())
}

/// The named cues of each section of `beats`, which were tracked in `activations`.
pub fn section_cues(activations: &Activations, beats: &Beats) -> Vec<Vec<(&'static str, f64)>> {
    let pulse = Pulse::new(activations);
    let named_cues = |section: &Section| -> Vec<(&'static str, f64)> {
        let times = &beats.times[heard::within(&beats.times, &(section.start..section.end))];
        WEIGHTS.into_iter().zip(cues(&pulse, times)).map(|((name, _), cue)| (name, cue)).collect()
    };
    beats.sections.iter().map(named_cues).collect()
}

fn cues(pulse: &Pulse, times: &[f64]) -> [f64; WEIGHTS.len()] {
    [explained(pulse, times), strength(pulse, times), bar_certainty(pulse, times)]
}

/// The share of the evidence that lies on the beats. The rest is for another phase or tempo, so this is the margin over
/// every other decoding at once.
fn explained(pulse: &Pulse, times: &[f64]) -> f64 {
    let &[first, .., last] = times else { return 0.0 };
    let evidence = |centre: f64, reach: f64| -> f64 {
        let frames = signal::around(centre * pulse.rate, reach * pulse.rate);
        frames.filter_map(|frame| pulse.beat.get(frame)).map(|&value| f64::from(value)).sum()
    };
    let on_beats: f64 = times.iter().map(|&time| evidence(time, EXPLAINED_SECONDS)).sum();
    let half_beat = 0.5 * (last - first) / (times.len() - 1) as f64;
    let all = evidence(first.midpoint(last), 0.5 * (last - first) + half_beat);
    (on_beats / all.max(f64::MIN_POSITIVE)).min(1.0)
}

/// How high the evidence is on the strong beats. An ensemble's is high only where its members agree.
fn strength(pulse: &Pulse, times: &[f64]) -> f64 {
    let heights = times.iter().map(|&time| f64::from(pulse.height(time, SUPPORT_SECONDS) / pulse.gain));
    signal::quantile(heights.collect(), STRONG_QUANTILE).unwrap_or(0.0)
}

/// How sure the network is of which beats start bars. It cannot count bars in beats of the wrong phase or tempo.
fn bar_certainty(pulse: &Pulse, times: &[f64]) -> f64 {
    let certainty =
        |&time: &f64| heard::downbeat_share(pulse, time).map_or(USUAL_BAR_CERTAINTY, |share| (2.0 * share - 1.0).abs());
    times.iter().map(certainty).sum::<f64>() / times.len().max(1) as f64
}
