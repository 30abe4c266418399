//! The acoustic weight, the language weight and the insertion penalty (Khadkevich and others 2012, section 3.3),
//! chosen by how well labelled tracks decode.

use super::baum_welch::Example;
use crate::metrics::f_measure;
use ictus_data::Labels;
use ictus_infer::TempoBounds;
use ictus_infer::decode::lattice::{self, Search};
use ictus_model::lattice::{Emissions, LanguageModel, Weights};
use rayon::prelude::*;

/// The weights are tuned on the first so many examples.
const TUNING_TRACKS: usize = 64;
const FIRST_WEIGHTS: Weights = Weights { acoustic: 0.3, language: 1.0, insertion_penalty: 0.0 };
/// The sizes of step: coarse, then fine.
const STEP_SIZES: [f32; 2] = [1.0, 0.5];
/// The most steps of one size along one axis.
const MAX_STEPS: usize = 4;
/// A change of weights must gain this much F-measure, which is more than one track's octave error.
const LEAST_GAIN: f64 = 0.01;
/// The downbeats' share of a track's quality, where they are labelled.
const DOWNBEAT_SHARE: f64 = 0.25;

pub fn best_weights(emissions: &Emissions, language: &LanguageModel, examples: &[Example<'_>]) -> Weights {
    let examples = &examples[..examples.len().min(TUNING_TRACKS)];
    // The acoustic scores do not depend on the weights, so they are worked out once.
    let scores: Vec<_> =
        examples.iter().map(|example| lattice::acoustic_scores(emissions, &example.observations)).collect();
    climb(|weights| {
        let search = Search::new(emissions, language, weights, TempoBounds::default());
        let qualities: Vec<f64> = examples
            .par_iter()
            .zip(&scores)
            .map(|(example, scores)| quality(example.labels, &search.decode_scores(scores)))
            .collect();
        qualities.iter().sum::<f64>() / qualities.len() as f64
    })
}

/// Beat F-measure, mixed with downbeat F-measure where the reference has downbeats.
fn quality(reference: &Labels, estimate: &Labels) -> f64 {
    let beats = f_measure(&reference.times, &estimate.times);
    let Some(reference_downbeats) = reference.downbeats() else { return beats };
    let downbeats = f_measure(&reference_downbeats, &estimate.downbeats().unwrap_or_default());
    (1.0 - DOWNBEAT_SHARE) * beats + DOWNBEAT_SHARE * downbeats
}

#[derive(Clone, Copy)]
enum Axis {
    Acoustic,
    InsertionPenalty,
    Language,
}

impl Axis {
    /// A step of 1 doubles the acoustic weight, adds 1 to the penalty, or multiplies the language weight by √2.
    fn moved(self, mut weights: Weights, step: f32) -> Weights {
        match self {
            Self::Acoustic => weights.acoustic *= step.exp2(),
            Self::InsertionPenalty => weights.insertion_penalty += step,
            Self::Language => weights.language *= (0.5 * step).exp2(),
        }
        weights
    }
}

/// Coordinate ascent on `score`.
fn climb(score: impl Fn(Weights) -> f64) -> Weights {
    let mut best = FIRST_WEIGHTS;
    let mut best_score = score(best);

    // Goes one way for as long as that pays, and says whether it did at all.
    let mut walk = |axis: Axis, step: f32| {
        let start = best;
        for _ in 0..MAX_STEPS {
            let next = axis.moved(best, step);
            let next_score = score(next);
            if next_score < best_score + LEAST_GAIN {
                break;
            }
            best = next;
            best_score = next_score;
        }
        best != start
    };
    for size in STEP_SIZES {
        for axis in [Axis::Acoustic, Axis::InsertionPenalty, Axis::Language] {
            if !walk(axis, size) {
                walk(axis, -size);
            }
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tuning_climbs_to_the_top_on_each_axis() {
        let top = Weights { acoustic: 1.2, language: 0.5, insertion_penalty: -1.5 };
        let distance = |weights: Weights| {
            (weights.acoustic / top.acoustic).log2().abs()
                + (weights.insertion_penalty - top.insertion_penalty).abs()
                + (weights.language / top.language).log2().abs()
        };
        let found = climb(|weights| -f64::from(distance(weights)));
        assert!(distance(found) < 1e-4, "{found:?}");
    }
}
