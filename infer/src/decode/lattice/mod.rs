//! The lattice decoder of Khadkevich, Fillon, Richard and Omologo 2012, in the paper's own form. The default
//! form is in `rhythm`.
//!
//! A word is a pre-attack unit, an attack unit and a run of "no beat" frames. No state has a
//! self-transition, so a word's acoustic score is fixed by where it starts.
//!
//! 1. `observe` gives that score for every frame.
//! 2. `first_pass` runs Viterbi under the `bigrams`, with `max_plus` as its step, and keeps the words near the best
//!    path as a lattice.
//! 3. `rescore` finds the best sentence in the lattice under the full n-gram model.
//! 4. `downbeats` chooses again which of its beats are downbeats, to keep the bars even.

mod bigrams;
mod downbeats;
mod first_pass;
mod max_plus;
mod observe;
mod rescore;
#[cfg(test)]
mod tests;

use super::Decoding;
use crate::salience::Salience;
use crate::{Activation, TempoBounds};
use bigrams::Bigrams;
use downbeats::Bars;
use first_pass::Pruning;
use ictus_data::{Error, Labels, Result};
use ictus_model::lattice::{Emissions, FRAME_RATE, LanguageModel, Lattices, Weights};
use rescore::Rescorer;

pub use observe::{AcousticScore, acoustic_scores, name, observations};

const MIN_BPM: f64 = 35.0;
const MAX_BPM: f64 = 215.0;
const PRUNING: Pruning = Pruning { beam: 12.0, max_arcs: 6 };
/// The most histories that rescoring keeps at a frame.
const MAX_HISTORIES: usize = 24;

/// A lattice decoder, ready to run.
pub struct Search<'a> {
    emissions: &'a Emissions,
    language: &'a LanguageModel,
    weights: Weights,
    bigrams: Bigrams,
    /// Empty to allow any bar.
    beats_per_bar: &'a [u32],
}

impl<'a> Search<'a> {
    pub fn new(emissions: &'a Emissions, language: &'a LanguageModel, weights: Weights, tempo: TempoBounds) -> Self {
        let durations = tempo.or(MIN_BPM, MAX_BPM).frames(FRAME_RATE);
        Self { emissions, language, weights, bigrams: Bigrams::new(language, weights, durations), beats_per_bar: &[] }
    }

    /// The model's lattice for what `salience` holds.
    pub(super) fn choose(salience: &Salience, lattices: &'a Lattices, decoding: &'a Decoding) -> Result<Self> {
        let name = name(salience, decoding.dimensions);
        let (Some(acoustics), Some(language)) = (lattices.acoustics.get(&name), &lattices.language) else {
            return Err(Error::invalid(format!(
                "the model has no {name} lattice; `ictus train --lattice-only` learns one"
            )));
        };
        let search = Self::new(&acoustics.emissions, language, acoustics.weights, decoding.tempo);
        Ok(Self { beats_per_bar: &decoding.beats_per_bar, ..search })
    }

    /// Whether its downbeats mean anything for this kind of evidence.
    pub(super) fn finds_downbeats(&self, salience: &Salience) -> bool {
        self.emissions.tells_downbeats() && (salience.downbeat.is_some() || salience.kind == Activation::Reassigned)
    }

    pub(super) fn decode(&self, salience: &Salience) -> Labels {
        let observations = observations(salience, self.emissions.dimensions());
        let mut labels = self.decode_scores(&acoustic_scores(self.emissions, &observations));
        if !self.finds_downbeats(salience) {
            labels.positions = None;
        } else if labels.positions.is_none() {
            // Even a stretch without a downbeat must say where its beats are in the bar: after the first.
            labels.positions = Some((2..).take(labels.times.len()).collect());
        }
        labels
    }

    /// Beats from the result of [`acoustic_scores`].
    pub fn decode_scores(&self, scores: &[AcousticScore]) -> Labels {
        let &Self { language, weights, beats_per_bar, .. } = self;
        let scores: Vec<AcousticScore> = scores.iter().map(|score| score.weighted(weights.acoustic)).collect();

        let lattice = first_pass::lattice(&self.bigrams, &scores, PRUNING);
        let rescorer = Rescorer { language, weights, max_histories: MAX_HISTORIES };
        let sentence = rescorer.best_sentence(&lattice, &scores);
        let bars = Bars { language, language_weight: weights.language, beats_per_bar };
        let downbeats = bars.downbeats(&sentence, &scores);

        let times = sentence.iter().map(|word| word.frame as f64 / FRAME_RATE).collect();
        Labels::from_downbeats(times, &downbeats)
    }
}
