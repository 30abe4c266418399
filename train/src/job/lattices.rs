//! Which tracks and labels a job's lattices learn from, and what they start from.

use super::Job;
use crate::corpus::{self, Split, Track};
use crate::lattice::{self, habits};
use crate::options::TrainOptions;
use crate::progress::Observer;
use ictus_data::{Labels, Result};
use ictus_model::Model;
use ictus_model::lattice::rhythm::Habits;
use ictus_model::lattice::{LanguageModel, Lattices, Rhythm, arpa};

/// With fewer held-out tracks than this, the lattice also learns from some that the network saw.
const LEAST_LATTICE_TRACKS: usize = 12;

/// What the options give in place of the training labels.
pub(super) struct GivenLanguage {
    ngrams: LanguageModel,
    /// `None` if the n-grams come from an ARPA file.
    labels: Option<Vec<Labels>>,
}

pub(super) fn given_language(options: &TrainOptions, observer: Observer<'_>) -> Result<Option<GivenLanguage>> {
    if let Some(path) = &options.language_model {
        return Ok(Some(GivenLanguage { ngrams: arpa::read(path)?, labels: None }));
    }
    if options.language_labels.is_empty() {
        return Ok(None);
    }
    let mut labels = Vec::new();
    for folder in &options.language_labels {
        labels.extend(corpus::load_labels(folder, options.skip_bad, observer)?);
    }
    let ngrams = lattice::language::learn(&labels.iter().collect::<Vec<_>>(), options.order)?;
    Ok(Some(GivenLanguage { ngrams, labels: Some(labels) }))
}

impl Job<'_> {
    /// `lattices` with what labels alone teach: the labels that were given, or else those of `tracks`. The habits move
    /// in proportion to the evidence, and so do any n-grams that `lattices` has, unless others were given.
    fn with_language(&self, mut lattices: Lattices, tracks: &[&Track]) -> Result<Lattices> {
        let given = self.given_language.as_ref();
        let labels: Vec<&Labels> = match given.and_then(|given| given.labels.as_ref()) {
            Some(labels) => labels.iter().collect(),
            None => tracks.iter().map(|track| &track.labels).collect(),
        };
        let rhythm = lattices.rhythm();
        lattices.rhythm = Some(Rhythm { habits: habits::adapt(&rhythm.habits, &labels), ..rhythm.clone() });
        lattices.language = Some(match (given, &lattices.language) {
            (Some(given), _) => given.ngrams.clone(),
            (None, Some(prior)) => lattice::adapt_language(prior, &labels, self.options.order)?,
            (None, None) => lattice::language::learn(&labels, self.options.order)?,
        });
        if let Some(given) = given {
            lattices.prefers_ngrams = given.labels.is_none();
        }
        Ok(lattices)
    }

    /// New lattices for a model, unless it keeps them, and a new confidence; without tracks, a new language alone. The
    /// paper's form starts afresh.
    pub(super) fn refit_lattices(&self, init: &Model, tracks: &[&Track]) -> Result<Model> {
        let mut model = init.clone();
        let fitting = corpus::shuffled(tracks, self.recipe.seed);
        if tracks.is_empty() {
            model.lattices = self.with_language(model.lattices, tracks)?;
        } else {
            if !self.options.keep_lattices {
                let Lattices { rhythm, confidence, .. } = model.lattices;
                let start = Lattices { rhythm, confidence, ..Lattices::default() };
                model.lattices = lattice::fit(self.with_language(start, tracks)?, init, &fitting, self.observer)?;
            }
            model.lattices.confidence = Some(lattice::confidence::fit(&model, &self.recipe, &fitting)?);
        }
        Ok(self.with_given_terms(model))
    }

    /// The network is surer of tracks that it learned from, so the acoustic parts are fitted on the others.
    pub(super) fn learn_lattices(&self, model: &Model, split: &Split<'_>) -> Result<Lattices> {
        let mut fitting = corpus::shuffled(&split.held_out, self.recipe.seed);
        let lacking = LEAST_LATTICE_TRACKS.saturating_sub(fitting.len());
        fitting.extend(corpus::shuffled(&split.kept, self.recipe.seed).into_iter().take(lacking));

        let mut start = model.lattices.clone();
        if self.init.is_none() {
            // The standard habits were counted in public sets' labels, of which a new model holds nothing. The standard
            // scorer has heard only rendered music.
            start.rhythm = Some(Rhythm { habits: Habits::uniform(), ..start.rhythm().clone() });
        }
        let mut lattices = lattice::fit(self.with_language(start, &split.kept)?, model, &fitting, self.observer)?;
        if self.init.is_some() && !self.options.adapt_rhythm && self.options.language_labels.is_empty() {
            lattices.rhythm.clone_from(&model.lattices.rhythm);
        }
        Ok(lattices)
    }
}
