//! Which tracks and labels a job's lattices learn from.

use super::Job;
use crate::corpus::{self, Split, Track};
use crate::lattice;
use crate::options::TrainOptions;
use crate::progress::Observer;
use ictus_data::{Labels, Result};
use ictus_model::Model;
use ictus_model::lattice::{LanguageModel, Lattices, arpa};

/// With fewer held-out tracks than this, the lattice also learns from some that the network saw.
const LEAST_LATTICE_TRACKS: usize = 12;

pub(super) type GivenLanguage = LanguageModel;

/// The language model, where the options say where it comes from.
pub(super) fn given_language(options: &TrainOptions, observer: Observer<'_>) -> Result<Option<LanguageModel>> {
    if let Some(path) = &options.language_model {
        return arpa::read(path).map(Some);
    }
    if options.language_labels.is_empty() {
        return Ok(None);
    }
    let mut labels = Vec::new();
    for folder in &options.language_labels {
        labels.extend(corpus::load_labels(folder, options.skip_bad, observer)?);
    }
    lattice::language::learn(&labels.iter().collect::<Vec<_>>(), options.order).map(Some)
}

impl Job<'_> {
    /// The language model that was given, or else one of the labels of `tracks`.
    fn language(&self, tracks: &[&Track]) -> Result<LanguageModel> {
        if let Some(language) = &self.given_language {
            return Ok(language.clone());
        }
        let labels: Vec<&Labels> = tracks.iter().map(|track| &track.labels).collect();
        lattice::language::learn(&labels, self.options.order)
    }

    /// New lattices for a model; without tracks, a new language model alone.
    pub(super) fn refit_lattices(&self, init: &Model, tracks: &[&Track]) -> Result<Model> {
        let language = self.language(tracks)?;
        let mut model = init.clone();
        if tracks.is_empty() {
            model.lattices.language = Some(language);
        } else {
            model.lattices =
                lattice::learn(init, &corpus::shuffled(tracks, self.recipe.seed), language, self.observer)?;
        }
        Ok(self.with_given_terms(model))
    }

    /// The network is surer of tracks that it learned from, so the emissions are fitted on the others.
    pub(super) fn learn_lattices(&self, model: &Model, split: &Split<'_>) -> Result<Lattices> {
        let mut fitting = corpus::shuffled(&split.held_out, self.recipe.seed);
        let lacking = LEAST_LATTICE_TRACKS.saturating_sub(fitting.len());
        fitting.extend(corpus::shuffled(&split.kept, self.recipe.seed).into_iter().take(lacking));
        lattice::learn(model, &fitting, self.language(&split.kept)?, self.observer)
    }
}
