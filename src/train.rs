//! Training and evaluation. Needs the Cargo feature `train`.

use crate::{Activations, Device, Error, Model, Result};
use ictus_data::labels::Reading;
use ictus_train::job::Start;
use ictus_train::metrics;
use ictus_train::run_files::RunFiles;
use std::path::{Path, PathBuf};

pub use ictus_data::dataset::SplitFile;
pub use ictus_train::check::{Fault, Finding};
pub use ictus_train::metrics::{Mistake, Scores};
pub use ictus_train::{HeldOut, Losses, Optimizer, Preset, Progress, RecipeFile, Report, Stage, TrainOptions};

/// Trains on the labelled audio or bundles below `folders`, and writes the model to `output`, and its losses
/// to `<output>.metrics.csv`. With `init`, it fine-tunes that model. It refuses to write over a
/// file of its data, and over any other unless [`TrainOptions::existing`] says so.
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
        Some(model) if *model == Model::built_in() => Start::BuiltIn(&model.0),
        Some(model) => Start::Given(&model.0),
    };
    let teacher = options.teacher.as_ref().map_or_else(|| Ok(Model::built_in()), Model::named)?;
    ictus_train::job::run(folders, output, options, start, &teacher.0, observer)
}

/// Runs each stage of a recipe as [`train`] would, and reports on the last, whose model goes to `output`. The other
/// stages' models stay in the folder `<output>.stages`, and a job that resumes does not train them again.
pub fn train_recipe(
    recipe: &RecipeFile,
    output: &Path,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<Report> {
    let files = RunFiles { model: output };
    let mut report = Report::default();
    // The last stage's outputs are refused before the first stage's work.
    if let Some(last) = recipe.stages.last()
        && !check_outputs(&last.folders, output, &last.options, recipe.stages[0].init.as_deref())?
    {
        report.is_skipped = true;
        return Ok(report);
    }
    for (index, stage) in recipe.stages.iter().enumerate() {
        let is_last = index + 1 == recipe.stages.len();
        let stage_output = if is_last { output.to_owned() } else { files.stage_model(&stage.name) };
        let of_earlier_stage = |name: &PathBuf| {
            let earlier = recipe.stages[..index].iter().find(|stage| Path::new(&stage.name) == name);
            earlier.map(|stage| files.stage_model(&stage.name))
        };
        let model_path = |name: &PathBuf| of_earlier_stage(name).unwrap_or_else(|| name.clone());

        let mut options = recipe.recording_options(index)?;
        if !is_last && options.resume && Model::read(&stage_output).is_ok_and(|model| options.made(&model.0)) {
            continue;
        }
        options.teacher = options.teacher.as_ref().map(model_path);
        if !is_last {
            // The last stage removes the cache that they all share.
            options.cache.get_or_insert_with(|| files.cache());
        }
        // A stage that goes on from another keeps all that it learns, unless it says otherwise.
        let goes_on = stage.init.as_ref().is_some_and(|name| of_earlier_stage(name).is_some());
        options.tuned_share = options.tuned_share.or(goes_on.then_some(1.0)).filter(|_| options.trains_members());

        let init = stage.init.as_ref().map(model_path);
        check_outputs(&stage.folders, &stage_output, &options, init.as_deref())?;
        report =
            train(&stage.folders, &stage_output, &options, init.map(Model::named).transpose()?.as_ref(), observer)?;
    }
    Ok(report)
}

/// The label files below `folders` that look wrong, as `model` hears their recordings. `observer` is as for [`train`].
pub fn check(
    folders: &[PathBuf],
    model: &Model,
    device: Device,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<Vec<Finding>> {
    ictus_train::check::folders(folders, &model.0, device, observer).map(|(findings, _)| findings)
}

/// Whether [`train`] has work to do. It fails if that would write over a file below `folders`, over `init`, or over a
/// result that must stay. `train` checks all that itself, but does not know the file that its initial model came from.
pub fn check_outputs(folders: &[PathBuf], output: &Path, options: &TrainOptions, init: Option<&Path>) -> Result<bool> {
    let mut inputs = ictus_data::dataset::find(folders)?.files;
    inputs.extend(init.map(Path::to_owned));
    Ok(RunFiles { model: output }.outputs(options, &inputs)?.is_some())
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
        Reading::of_file(path.as_ref(), None).map(Self::of_reading)
    }

    /// [`Self::read`] for a tracker's output, which is taken as it is, however odd its beats and bars.
    pub fn read_estimate(path: impl AsRef<Path>) -> Result<Self> {
        Reading::of_estimate(path.as_ref()).map(Self::of_reading)
    }

    fn of_reading(Reading { labels, warnings, .. }: Reading) -> Self {
        Self { beats: labels, warnings: warnings.iter().map(Error::to_string).collect() }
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

    /// The kind of error that `estimate` makes from `skip_seconds` on; `None` if it is right.
    pub fn mistake(&self, estimate: &Self, skip_seconds: f64) -> Option<Mistake> {
        metrics::mistake(&self.beats, &estimate.beats, skip_seconds)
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
