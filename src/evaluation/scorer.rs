//! One reference and its estimate to their scores.

use super::EvalOptions;
use super::files::{Kind, Pair};
use super::tracked::Tracked;
use crate::{Activation, Activations, Error, Result};
use ictus_data::labels::Reading;
use ictus_data::{Labels, dataset};
use ictus_train::metrics::{self, Mistake, Scores};
use std::path::Path;

pub struct Scorer<'a> {
    pub options: &'a EvalOptions,
    /// What the estimates are scored as.
    pub kind: Kind,
    pub tracked: Option<&'a Tracked>,
}

#[derive(Default)]
pub struct Scored {
    /// None at all if the reference has nothing to score.
    pub scores: Scores,
    pub mistake: Option<Mistake>,
    pub warnings: Vec<Error>,
    /// Why the estimate could not be read.
    pub fault: Option<Error>,
}

impl Scorer<'_> {
    /// Fails only for the reference. An estimate that is missing or cannot be read has found nothing.
    pub fn score(&self, pair: &Pair<'_>) -> Result<Scored> {
        let mut scored = Scored::default();
        let reference = dataset::agreed(&pair.references)?;
        let has_truth = match self.kind {
            Kind::Tempo => self.score_tempo(reference, pair, &mut scored)?,
            Kind::Beats | Kind::Activations => self.score_beats(reference, pair, &mut scored)?,
        };
        if !has_truth {
            let lack = if self.kind == Kind::Tempo {
                "no tempo".to_owned()
            } else {
                format!("no beat from {} s on", self.options.skip)
            };
            scored.warnings.push(Error::invalid(format!("has {lack}; left out of the mean")).in_file(reference));
        }
        // A file that is scored against itself was read twice.
        scored.warnings.dedup_by_key(|warning| warning.to_string());
        Ok(scored)
    }

    fn score_tempo(&self, reference: &Path, pair: &Pair<'_>, scored: &mut Scored) -> Result<bool> {
        let Some(truth) = metrics::read_tempi(reference, &mut scored.warnings)? else { return Ok(false) };
        let found = scored.read_estimate(pair, metrics::read_tempi);
        scored.scores = metrics::tempo_scores(truth, found.flatten());
        Ok(true)
    }

    fn score_beats(&self, reference: &Path, pair: &Pair<'_>, scored: &mut Scored) -> Result<bool> {
        let mut truth = with_warnings(Reading::of_file(reference, None)?, &mut scored.warnings);
        if !dataset::trust_downbeats(reference)? {
            truth.positions = None;
        }
        if self.kind == Kind::Activations {
            let read = |path: &Path, _: &mut _| Activations::read(path, Activation::Complex, self.options.fps, None);
            let found = scored.read_estimate(pair, read);
            scored.scores = found.map_or_else(Scores::no_contrast, |found| metrics::contrast(&truth, &found));
            return Ok(true);
        }
        if truth.times.last().is_none_or(|&last| last < self.options.skip) {
            return Ok(false);
        }
        let found = scored.read_estimate(pair, |path, warnings| match self.tracked {
            Some(tracked) => tracked.beats(path),
            None => Ok(with_warnings(Reading::of_estimate(path)?, warnings)),
        });
        let found = found.unwrap_or_default();
        scored.scores = metrics::beat_scores(&truth, &found, self.options.skip);
        scored.mistake = metrics::mistake(&truth, &found, self.options.skip);
        Ok(true)
    }
}

impl Scored {
    fn read_estimate<T>(
        &mut self,
        pair: &Pair<'_>,
        read: impl FnOnce(&Path, &mut Vec<Error>) -> Result<T>,
    ) -> Option<T> {
        if pair.estimates.is_empty() {
            return None;
        }
        let found = dataset::agreed(&pair.estimates).and_then(|path| read(path, &mut self.warnings));
        found.map_err(|fault| self.fault = Some(fault)).ok()
    }
}

fn with_warnings(reading: Reading, warnings: &mut Vec<Error>) -> Labels {
    warnings.extend(reading.warnings);
    reading.labels
}
