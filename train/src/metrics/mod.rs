//! Scores of estimates against references. The beat measures are those of Davies, Degara and
//! Plumbley 2009, with the constants and edge cases of mir_eval 0.8, so that figures can be
//! compared with published ones.

mod continuity;
mod events;
mod information;
mod mistakes;
mod statistics;
mod tempo;

use ictus_data::Labels;
use ictus_infer::Activations;

pub use events::f_measure;
pub use mistakes::{Mistake, mistake};
pub use statistics::Mean;
pub use tempo::{read_tempi, tempo_scores};

/// Seconds at the start that are left out by convention.
pub const DEFAULT_SKIP: f64 = 5.0;
/// How near a beat a frame counts as on it: two frames of the paper's onset functions.
const CONTRAST_REACH_SECONDS: f64 = 0.0232;

/// Named scores, in a fixed order. A measure that does not apply is left out.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scores(Vec<(&'static str, f64)>);

impl Scores {
    /// What [`contrast`] gives for activations that are missing.
    #[doc(hidden)]
    pub fn no_contrast() -> Self {
        Self(vec![("beat_contrast", 0.0)])
    }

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
        struct Tally {
            name: &'static str,
            sum: f64,
            count: f64,
        }
        // A list and not a map, to keep the measures in their order.
        let mut tallies: Vec<Tally> = Vec::new();
        for (name, score) in all.into_iter().flat_map(Self::iter) {
            match tallies.iter_mut().find(|tally| tally.name == name) {
                Some(tally) => {
                    tally.sum += score;
                    tally.count += 1.0;
                }
                None => tallies.push(Tally { name, sum: score, count: 1.0 }),
            }
        }
        Self(tallies.into_iter().map(|tally| (tally.name, tally.sum / tally.count)).collect())
    }
}

/// Scores from 0 to 1 on the beats from `skip` seconds on. Downbeats are scored where the
/// reference has them; an estimate without any then scores zero.
pub fn beat_scores(reference: &Labels, estimate: &Labels, skip: f64) -> Scores {
    let trim = |times: &[f64]| times[times.partition_point(|&time| time < skip)..].to_vec();
    let truth = trim(&reference.times);
    let found = trim(&estimate.times);
    let correct_level = continuity::at_correct_level(&truth, &found);
    let allowed_levels = continuity::at_allowed_levels(&truth, &found);
    let mut scores = vec![
        ("f_measure", f_measure(&truth, &found)),
        ("cmlc", correct_level.continuous),
        ("cmlt", correct_level.total),
        ("amlc", allowed_levels.continuous),
        ("amlt", allowed_levels.total),
        ("cemgil", events::cemgil(&truth, &found)),
        ("goto", continuity::goto(&truth, &found)),
        ("p_score", events::p_score(&truth, &found)),
        ("information_gain", information::gain(&truth, &found)),
        ("dixon", events::dixon(&truth, &found)),
    ];
    if let Some(true_downbeats) = reference.downbeats() {
        let truth = trim(&true_downbeats);
        let found = trim(&estimate.downbeats().unwrap_or_default());
        scores.extend([
            ("downbeat_f_measure", f_measure(&truth, &found)),
            ("downbeat_cmlt", continuity::at_correct_level(&truth, &found).total),
            ("downbeat_amlt", continuity::at_allowed_levels(&truth, &found).total),
        ]);
    }
    Scores(scores)
}

/// For training's own reports. A model without downbeats is not scored on them, and a track that ends within the usual skip is scored whole.
pub(crate) fn held_out_scores(reference: &Labels, found: &Labels) -> Scores {
    let positions = found.positions.as_ref().and(reference.positions.clone());
    let skip = if reference.times.last().is_some_and(|&last| last >= DEFAULT_SKIP) { DEFAULT_SKIP } else { 0.0 };
    beat_scores(&Labels { times: reference.times.clone(), positions }, found, skip)
}

/// Beat contrast (Davies, Plumbley and Eck 2009, eq. 11): the mean activation within 23 ms of a
/// beat, over the mean elsewhere.
pub fn contrast(reference: &Labels, activations: &Activations) -> Scores {
    let values = activations.beat();
    let rate = activations.frame_rate();
    let reach = (CONTRAST_REACH_SECONDS * rate).round();
    let mut on_beat = vec![false; values.len()];
    for time in &reference.times {
        for frame in ictus_infer::signal::around((time * rate).round(), reach) {
            if let Some(mark) = on_beat.get_mut(frame) {
                *mark = true;
            }
        }
    }
    let mean_where = |wanted: bool| {
        let frames = (0..values.len()).filter(|&frame| on_beat[frame] == wanted);
        frames.clone().map(|frame| f64::from(values[frame])).sum::<f64>() / frames.count() as f64
    };
    let ratio = mean_where(true) / mean_where(false);
    if ratio.is_finite() { Scores(vec![("beat_contrast", ratio)]) } else { Scores::default() }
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
