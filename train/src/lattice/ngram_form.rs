//! The parts of the paper's form, learned afresh or adapted from a model that is fine-tuned.

use super::baum_welch::{self, Example};
use super::{Excerpt, MAX_EMISSION_TRACKS, interpolation, language, tuning};
use ictus_data::{Labels, Result};
use ictus_infer::decode::lattice;
use ictus_model::lattice::{Acoustics, LanguageModel, Lattices};

/// An n-gram model does not record what it counted. It is taken to be worth this many pieces.
const PRIOR_PIECES: usize = 2000;

/// The `prior` with the n-grams of `labels` mixed in, each in proportion to its pieces.
pub fn adapt_language(prior: &LanguageModel, labels: &[&Labels], order: usize) -> Result<LanguageModel> {
    // Labels without downbeats would teach that there are none.
    let with_bars: Vec<&Labels> = labels.iter().copied().filter(|labels| labels.positions.is_some()).collect();
    if with_bars.is_empty() {
        return Ok(prior.clone());
    }
    let share = with_bars.len() as f64 / (with_bars.len() + PRIOR_PIECES) as f64;
    interpolation::interpolate(prior, &language::learn(&with_bars, order)?, share)
}

/// Fits the acoustics for one kind of observation, of up to so many `dimensions`.
pub fn fit(lattices: &mut Lattices, excerpts: &[Excerpt], dimensions: usize) {
    let (Some(first), Some(language)) = (excerpts.first(), &lattices.language) else { return };
    let name = lattice::name(&first.salience, dimensions);
    let examples = examples(excerpts, dimensions);
    let acoustics = match lattices.acoustics.get(&name) {
        // The weights stay, since the few tracks of a fine-tuning would choose them by chance.
        Some(prior) => Acoustics {
            emissions: baum_welch::adapt(&prior.emissions, MAX_EMISSION_TRACKS, &examples),
            weights: prior.weights,
        },
        None => {
            let emissions = baum_welch::learn(&examples);
            Acoustics { weights: tuning::best_weights(&emissions, language, &examples), emissions }
        }
    };
    lattices.acoustics.insert(name, acoustics);
}

/// Observations in the dimensions that every excerpt has: a network may give no downbeats.
fn examples(excerpts: &[Excerpt], dimensions: usize) -> Vec<Example<'_>> {
    let observe = |excerpt: &Excerpt, dimensions| lattice::observations(&excerpt.salience, dimensions);
    let dimensions = excerpts.iter().map(|excerpt| observe(excerpt, dimensions).width()).min().unwrap_or(1);
    excerpts
        .iter()
        .map(|excerpt| Example { observations: observe(excerpt, dimensions), labels: &excerpt.labels })
        .collect()
}
