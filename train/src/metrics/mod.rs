//! Scores of estimates against references. The beat measures are those of Davies, Degara and
//! Plumbley 2009, with the constants and edge cases of mir_eval 0.8, so that figures can be
//! compared with published ones.

mod continuity;
mod events;
mod information;
mod tempo;

use ictus_data::Labels;
use ictus_infer::Activations;

pub use events::f_measure;
pub use tempo::{TempoLabel, tempo_scores};

/// Seconds at the start that are left out by convention.
pub const DEFAULT_SKIP: f64 = 5.0;

/// Named scores, in a fixed order. A measure that does not apply is left out.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scores(Vec<(&'static str, f64)>);

impl Scores {
    /// The score of this name, such as `f_measure`.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.iter().find(|(found, _)| *found == name).map(|(_, score)| score)
    }

    /// Every score with its name.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.0.iter().copied()
    }

    /// Each measure's mean over the items that have it.
    pub fn mean<'a>(all: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut sums: Vec<(&'static str, f64, f64)> = Vec::new();
        for (name, score) in all.into_iter().flat_map(Self::iter) {
            match sums.iter_mut().find(|sum| sum.0 == name) {
                Some(sum) => *sum = (name, sum.1 + score, sum.2 + 1.0),
                None => sums.push((name, score, 1.0)),
            }
        }
        Self(sums.into_iter().map(|(name, sum, count)| (name, sum / count)).collect())
    }
}

/// Scores from 0 to 1 on the beats from `skip` seconds on. Downbeats are scored where the
/// reference has them; an estimate without any then scores zero.
pub fn beat_scores(reference: &Labels, estimate: &Labels, skip: f64) -> Scores {
    let trim = |times: &[f64]| times[times.partition_point(|&time| time < skip)..].to_vec();
    let (truth, found) = (trim(&reference.times), trim(&estimate.times));
    let [cmlc, cmlt, amlc, amlt] = continuity::scores(&truth, &found);
    let mut scores = vec![
        ("f_measure", f_measure(&truth, &found)),
        ("cmlc", cmlc),
        ("cmlt", cmlt),
        ("amlc", amlc),
        ("amlt", amlt),
        ("cemgil", events::cemgil(&truth, &found)),
        ("goto", continuity::goto(&truth, &found)),
        ("p_score", events::p_score(&truth, &found)),
        ("information_gain", information::gain(&truth, &found)),
        ("dixon", events::dixon(&truth, &found)),
    ];
    let downbeats = |truth: Vec<f64>| f_measure(&trim(&truth), &trim(&estimate.downbeats().unwrap_or_default()));
    scores.extend(reference.downbeats().map(|truth| ("downbeat_f_measure", downbeats(truth))));
    Scores(scores)
}

/// Beat contrast (Davies, Plumbley and Eck 2009, eq. 11): the mean activation within 23 ms of a
/// beat, over the mean elsewhere.
pub fn contrast(reference: &Labels, activations: &Activations) -> Scores {
    let (values, rate) = (activations.beat(), activations.frame_rate());
    let mut on_beat = vec![false; values.len()];
    let reach = (0.0232 * rate).round();
    for frame in reference.times.iter().flat_map(|time| ictus_infer::signal::around((time * rate).round(), reach)) {
        on_beat.get_mut(frame).into_iter().for_each(|mark| *mark = true);
    }
    let mean = |wanted: bool| {
        let chosen = values.iter().zip(&on_beat).filter(|(_, mark)| **mark == wanted);
        chosen.clone().map(|(value, _)| f64::from(*value)).sum::<f64>() / chosen.count() as f64
    };
    Scores(
        Some(("beat_contrast", mean(true) / mean(false))).filter(|(_, ratio)| ratio.is_finite()).into_iter().collect(),
    )
}

/// The index of the time nearest to `time`, the earlier of two. `times` is not empty.
fn nearest(times: &[f64], time: f64) -> usize {
    let after = times.partition_point(|&other| other < time).min(times.len() - 1);
    if after > 0 && (time - times[after - 1]).abs() <= (time - times[after]).abs() { after - 1 } else { after }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn contrast_is_the_ratio_of_the_two_means() {
        let values: Vec<f32> =
            (0..200).map(|frame| if (frame + 2) % 50 < 5 && (40..160).contains(&frame) { 0.6 } else { 0.2 }).collect();
        let activations = Activations::new(ictus_infer::Activation::Flux, &values, 1, 100.0).unwrap();
        let scores = contrast(&Labels { times: vec![0.5, 1.0, 1.5], positions: None }, &activations);
        assert!((scores.get("beat_contrast").unwrap() - 3.0).abs() < 1e-6);
    }
}
