//! Learning the lattices (Khadkevich, Fillon, Richard and Omologo 2012).
//!
//! The rhythm model, which the default form reads:
//!
//! - [`habits`]: labels to the statistics of tempo and meter.
//! - [`scorer`]: activations and labels to the scores of words.
//!
//! The paper's form, which `ngram_form` puts together:
//!
//! - `sentences`, [`language`], `interpolation`: labels to training text, text to n-grams, and two models to one.
//! - `baum_welch`, `statistics`: observations and labels to the units' emissions.
//! - `tuning`: the weights between those two.
//!
//! `confidence` then learns how far the finished model's beats can be trusted.

mod baum_welch;
pub(crate) mod confidence;
pub mod habits;
mod interpolation;
pub mod language;
mod ngram_form;
pub mod scorer;
mod sentences;
mod statistics;
mod tuning;

use crate::corpus::Track;
use crate::progress::{Observer, report_work};
use ictus_data::{Labels, Result};
use ictus_infer::Source;
use ictus_infer::salience::Salience;
use ictus_model::lattice::{Lattices, Rhythm};
use ictus_model::{Device, Model, Runner};
use rayon::prelude::*;

pub use crate::corpus::load_labels;
pub use ngram_form::adapt_language;

/// The scorer hears the first minute of this many tracks.
const MAX_TRACKS: usize = 2000;
const SECONDS: usize = 60;
/// The paper's emissions have few parameters, so this many of them are plenty.
const MAX_EMISSION_TRACKS: usize = 160;

/// The start of one track, as one activation hears it.
pub struct Excerpt {
    pub salience: Salience,
    pub labels: Labels,
}

impl Excerpt {
    /// `None` if the track has no beats there, has music without labels, or cannot give that source.
    fn of(track: &Track, source: Source<'_>) -> Result<Option<Self>> {
        let labels = track.labels.within(0.0..SECONDS as f64);
        if labels.times.is_empty() || track.labelled.is_some() {
            return Ok(None);
        }
        let activations = track.activations(source, Some(SECONDS))?;
        Ok(activations.map(|activations| Self { salience: Salience::new(&activations), labels }))
    }

    fn all(tracks: &[&Track], most: usize, source: Source<'_>) -> Result<Vec<Self>> {
        let excerpts = tracks.par_iter().take(most).map(|track| Self::of(track, source));
        Ok(excerpts.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }
}

/// `lattices` with their acoustic parts fitted to `model`'s network, and to the reassigned features. `tracks` should be
/// ones that the network has not learned from.
///
/// The scorer, and any emissions that `lattices` has, move in proportion to the evidence. Other emissions are learned
/// afresh, under its language model.
pub fn fit(mut lattices: Lattices, model: &Model, tracks: &[&Track], observer: Observer<'_>) -> Result<Lattices> {
    const STEPS: usize = 4;
    let report = |done: usize, note: &str| report_work(observer, "lattice", done, STEPS, note.to_owned());
    report(0, "")?;
    let runner = Runner::new(model, Device::Cpu)?;
    let network = Excerpt::all(tracks, MAX_TRACKS, Source::Network(&model.features, &runner))?;

    report(1, "rhythm")?;
    let rhythm = lattices.rhythm();
    let scorer = scorer::adapt(rhythm, &network, model.about.seed);
    lattices.rhythm = Some(Rhythm { habits: rhythm.habits.clone(), scorer });

    // The paper's feature vectors (table 3) are the onset function, then the fast and the slow chroma variation.
    report(2, "network")?;
    ngram_form::fit(&mut lattices, &network[..network.len().min(MAX_EMISSION_TRACKS)], 2);
    report(3, "reassigned")?;
    let reassigned = Excerpt::all(tracks, MAX_EMISSION_TRACKS, Source::Reassigned)?;
    for dimensions in 1..=3 {
        ngram_form::fit(&mut lattices, &reassigned, dimensions);
    }
    Ok(lattices)
}
