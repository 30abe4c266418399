//! Learning the lattices: emissions, the language model, and the weights between them.

mod baum_welch;
pub mod language;

use crate::corpus::Track;
use crate::metrics::f_measure;
use crate::progress::{Observer, report_work};
use ictus_data::audio::Audio;
use ictus_data::{Labels, Result};
use ictus_infer::decode::lattice::{self, Search};
use ictus_infer::pulse::Pulse;
use ictus_infer::{Source, TempoBounds};
use ictus_model::lattice::{Acoustics, LanguageModel, Lattices, Weights};
use ictus_model::{Device, Model, Runner};
use rayon::prelude::*;

/// The emissions have few parameters, so the first minute of this many tracks is plenty.
pub const MAX_TRACKS: usize = 160;
const SECONDS: usize = 60;
/// The weights are tuned on this many of them.
const TUNING_TRACKS: usize = 64;
const FIRST_WEIGHTS: Weights = Weights { acoustic: 0.3, language: 1.0, insertion_penalty: 0.0 };
/// A change of weights must gain this much F-measure, which is more than one track's octave error.
const LEAST_GAIN: f64 = 0.01;

/// Lattices for `model`'s network and for the reassigned features. `tracks` should be ones that the
/// network has not learned from; the first of them also tune the weights.
pub fn learn(model: &Model, tracks: &[&Track], language: LanguageModel, observer: Observer<'_>) -> Result<Lattices> {
    let runner = Runner::new(model, Device::Cpu)?;
    let analyse = |track: &&Track| -> Result<([Pulse; 2], Labels)> {
        let (mut audio, mut samples) = (Audio::open(&track.audio)?, Vec::new());
        let (rate, channels) = (audio.rate(), audio.channels());
        while let Some(block) = audio.next_block()?.filter(|_| samples.len() < SECONDS * rate as usize * channels) {
            samples.extend_from_slice(block);
        }
        let pulse = |source: Source<'_>| {
            source.analyse(&mut Audio::from_samples(&samples, rate, channels)?).map(|found| Pulse::new(&found))
        };
        let mut labels = track.labels.clone();
        labels.times.retain(|&time| time < SECONDS as f64);
        labels.positions.iter_mut().for_each(|positions| positions.truncate(labels.times.len()));
        Ok(([pulse(Source::Network(&model.features, &runner))?, pulse(Source::Reassigned)?], labels))
    };
    report_work(observer, "lattice", 0, 5, String::new())?;
    let analysed: Vec<([Pulse; 2], Labels)> = tracks.par_iter().take(MAX_TRACKS).map(analyse).collect::<Result<_>>()?;
    let mut lattices = Lattices::default();
    for (done, (source, dimensions)) in [(0, 2), (1, 1), (1, 2), (1, 3)].into_iter().enumerate() {
        let name = lattice::name(&analysed[0].0[source], dimensions);
        report_work(observer, "lattice", done + 1, 5, name.clone())?;
        let dimensions = analysed
            .iter()
            .map(|(pulses, _)| lattice::observations(&pulses[source], dimensions).width())
            .min()
            .unwrap_or(1);
        let observed: Vec<_> = analysed
            .iter()
            .map(|(pulses, labels)| (lattice::observations(&pulses[source], dimensions), labels))
            .collect();
        let emissions = baum_welch::learn(&observed);
        let scored: Vec<_> = observed
            .iter()
            .take(TUNING_TRACKS)
            .map(|(points, labels)| (lattice::acoustic_scores(&emissions, points), *labels))
            .collect();
        let weights = tune(|weights| {
            let search = Search::new(&emissions, &language, weights, TempoBounds::default());
            let scores: Vec<f64> =
                scored.par_iter().map(|(scores, labels)| quality(labels, &search.decode_scores(scores))).collect();
            scores.iter().sum::<f64>() / scores.len() as f64
        });
        lattices.acoustics.insert(name, Acoustics { emissions, weights });
    }
    Ok(Lattices { language: Some(language), ..lattices })
}

/// Beat F-measure, with a quarter of the weight on downbeats where they are labelled.
fn quality(reference: &Labels, estimate: &Labels) -> f64 {
    let beats = f_measure(&reference.times, &estimate.times);
    reference.downbeats().map_or(beats, |downbeats| {
        0.75 * beats + 0.25 * f_measure(&downbeats, &estimate.downbeats().unwrap_or_default())
    })
}

/// Coordinate ascent, in coarse steps and then fine ones.
fn tune(score: impl Fn(Weights) -> f64) -> Weights {
    let moves: [fn(Weights, f32) -> Weights; 3] = [
        |weights, step| Weights { acoustic: weights.acoustic * step.exp2(), ..weights },
        |weights, step| Weights { insertion_penalty: weights.insertion_penalty + step, ..weights },
        |weights, step| Weights { language: weights.language * (0.5 * step).exp2(), ..weights },
    ];
    let (mut best, mut best_score) = (FIRST_WEIGHTS, score(FIRST_WEIGHTS));
    for size in [1.0, 0.5] {
        for change in moves {
            for step in [size, -size] {
                let before = best;
                for _ in 0..4 {
                    let (next, next_score) = (change(best, step), score(change(best, step)));
                    if next_score < best_score + LEAST_GAIN {
                        break;
                    }
                    (best, best_score) = (next, next_score);
                }
                if best != before {
                    break;
                }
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
        let found = tune(|weights| {
            -f64::from(
                (weights.acoustic / 1.2).log2().abs()
                    + (weights.insertion_penalty + 1.5).abs()
                    + (weights.language / 0.5).log2().abs(),
            )
        });
        assert!(
            (found.acoustic - 1.2).abs() < 1e-4
                && (found.insertion_penalty + 1.5).abs() < 1e-4
                && (found.language - 0.5).abs() < 1e-4,
            "{found:?}"
        );
    }
}
