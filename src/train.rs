//! Training and evaluation. Needs the Cargo feature `train`.

use crate::{Activations, Error, Model, Result};
use ictus_train::metrics;
use std::path::{Path, PathBuf};

pub use ictus_train::metrics::Scores;
pub use ictus_train::{Losses, Optimizer, Preset, Progress, Report, TrainOptions};

/// Trains on the labelled audio below `folders`, and writes the model to `output`, and its losses
/// to `<output>.metrics.csv`. With `init`, it fine-tunes that model.
///
/// `observer` hears of progress, and returns false to stop the job with
/// [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted). A job that is stopped or killed
/// leaves `<output>.work`, and [`TrainOptions::resume`] goes on from there to the same model.
pub fn train(
    folders: &[PathBuf],
    output: &Path,
    options: &TrainOptions,
    init: Option<&Model>,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<Report> {
    ictus_train::job::run(folders, output, options, init.map(|model| &*model.0), observer)
}

/// Beat times, with their places in the bar where those are known.
#[derive(Clone, Debug, PartialEq)]
pub struct Labels(ictus_data::Labels);

impl Labels {
    /// Times in increasing seconds, and perhaps a position for each, with 1 for a downbeat.
    pub fn new(times: Vec<f64>, positions: Option<Vec<u32>>) -> Result<Self> {
        if !times.iter().all(|time| (0.0..1e6).contains(time)) || !times.is_sorted_by(|a, b| a < b) {
            return Err(Error::invalid("beat times must be increasing seconds, from 0"));
        }
        if positions.as_ref().is_some_and(|positions| positions.len() != times.len()) {
            return Err(Error::invalid("there must be one position for each beat"));
        }
        Ok(Self(ictus_data::Labels { times, positions }))
    }

    /// Reads a label file in any form that `ictus train` takes.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        ictus_data::Labels::read(path.as_ref(), None).map(Self)
    }

    /// The scores of `estimate` against these labels, from 0 to 1 and equal to mir_eval's. Beats
    /// before `skip_seconds` are left out; the convention is 5.
    pub fn score(&self, estimate: &Self, skip_seconds: f64) -> Scores {
        metrics::beat_scores(&self.0, &estimate.0, skip_seconds)
    }

    /// The mean activation on these beats over the mean elsewhere (Davies, Plumbley and Eck 2009).
    pub fn contrast(&self, activations: &Activations) -> Option<f64> {
        metrics::contrast(&self.0, activations).get("beat_contrast")
    }
}

impl From<&crate::Beats> for Labels {
    fn from(beats: &crate::Beats) -> Self {
        Self(beats.labels())
    }
}
