//! Training and evaluation. Needs the Cargo feature `train`.

use crate::{Activations, Error, Model, Result};
use ictus_data::labels::Reading;
use ictus_train::job::Start;
use ictus_train::metrics;
use ictus_train::run_files::RunFiles;
use std::path::{Path, PathBuf};

pub use ictus_data::dataset::SplitFile;
pub use ictus_train::metrics::Scores;
pub use ictus_train::{HeldOut, Losses, Optimizer, Preset, Progress, Report, TrainOptions};

/// The built-in model of the releases whose runs kept no copy of it. Those runs need it again to resume.
const UNSTANDARDIZED: &[u8] = include_bytes!("../checkpoints/unstandardized.safetensors");

/// Trains on the labelled audio or bundles below `folders`, and writes the model to `output`, and its losses
/// to `<output>.metrics.csv`. With `init`, it fine-tunes that model. It refuses to write over a
/// file of its data.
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
    let start = match init {
        None => Start::Afresh,
        Some(model) if *model == Model::built_in() => {
            Start::BuiltIn { model: &model.0, unstandardized: UNSTANDARDIZED }
        }
        Some(model) => Start::Given(&model.0),
    };
    ictus_train::job::run(folders, output, options, start, observer)
}

/// Fails if [`train`] would write over a file below `folders`, or over `init`. It checks the former
/// itself, but does not know the file that its initial model came from.
#[doc(hidden)]
pub fn check_outputs(folders: &[PathBuf], output: &Path, options: &TrainOptions, init: Option<&Path>) -> Result<()> {
    let mut inputs = ictus_data::dataset::find(folders)?.files;
    inputs.extend(init.map(Path::to_owned));
    RunFiles { model: output }.check(options, &inputs)
}

/// Beat times, with their places in the bar where those are known.
#[derive(Clone, Debug)]
pub struct Labels {
    beats: ictus_data::Labels,
    warnings: Vec<String>,
}

impl Labels {
    /// Times in increasing seconds, and perhaps a position for each, with 1 for a downbeat.
    pub fn new(times: Vec<f64>, positions: Option<Vec<u32>>) -> Result<Self> {
        if !times.iter().all(|time| (0.0..1e6).contains(time)) || !times.is_sorted_by(|a, b| a < b) {
            return Err(Error::invalid("beat times must be increasing seconds, from 0"));
        }
        if positions.as_ref().is_some_and(|positions| positions.len() != times.len()) {
            return Err(Error::invalid("there must be one position for each beat"));
        }
        Ok(Self { beats: ictus_data::Labels { times, positions }, warnings: Vec::new() })
    }

    /// Reads a label file in any form that `ictus train` takes.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let Reading { labels, warnings } = Reading::of_file(path.as_ref(), None)?;
        Ok(Self { beats: labels, warnings: warnings.iter().map(Error::to_string).collect() })
    }

    /// What [`Self::read`] left out or guessed, each with its file and line.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The scores of `estimate` against these labels, from 0 to 1 and equal to mir_eval's. Beats
    /// before `skip_seconds` are left out; the convention is 5.
    pub fn score(&self, estimate: &Self, skip_seconds: f64) -> Scores {
        metrics::beat_scores(&self.beats, &estimate.beats, skip_seconds)
    }

    /// The mean activation on these beats over the mean elsewhere (Davies, Plumbley and Eck 2009).
    pub fn contrast(&self, activations: &Activations) -> Option<f64> {
        metrics::contrast(&self.beats, activations).get("beat_contrast")
    }
}

/// Labels are equal when their beats are, wherever they came from.
impl PartialEq for Labels {
    fn eq(&self, other: &Self) -> bool {
        self.beats == other.beats
    }
}

impl From<&crate::Beats> for Labels {
    fn from(beats: &crate::Beats) -> Self {
        Self { beats: beats.labels(), warnings: Vec::new() }
    }
}
