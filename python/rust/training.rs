//! Training and scoring.

use crate::runtime::{named, pool, raise};
use crate::tracker::Model;
use ictus::Existing;
use ictus::train::{Labels, Progress, RecipeFile, Report, Scores, TrainOptions};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, mpsc};
use std::time::Duration;

/// How long Ctrl-C can go unnoticed.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

/// Scores with their names, in order.
pub type Named = Vec<(&'static str, f64)>;

/// [`Report`] for Python, where it arrives as a dictionary of its fields.
#[derive(Default, IntoPyObject)]
pub struct Outcome {
    /// By member, then by epoch.
    training_losses: BTreeMap<usize, Vec<f32>>,
    validation_losses: BTreeMap<usize, Vec<f32>>,
    beat_f: BTreeMap<usize, Vec<f32>>,
    downbeat_f: BTreeMap<usize, Vec<f32>>,
    /// Each held-out track with its scores.
    scores: Vec<(PathBuf, Named)>,
    /// The means over all held-out tracks, for the new model and for the one that it started from.
    held_out: Named,
    initial_held_out: Named,
    /// The same on the test folders, or on composed music.
    elsewhere: Named,
    initial_elsewhere: Named,
    notes: Vec<String>,
}

impl From<Report> for Outcome {
    fn from(report: Report) -> Self {
        let mut outcome = Self::default();
        for losses in report.losses {
            outcome.training_losses.insert(losses.member, losses.training);
            outcome.validation_losses.insert(losses.member, losses.validation);
            outcome.beat_f.insert(losses.member, losses.beat_f);
            outcome.downbeat_f.insert(losses.member, losses.downbeat_f);
        }
        outcome.scores = report.scores.into_iter().map(|(path, scores)| (path, list(&scores))).collect();
        if let Some(all) = report.held_out.first() {
            outcome.held_out = list(&all.scores);
            outcome.initial_held_out = all.initial_scores.as_ref().map(list).unwrap_or_default();
        }
        if let Some(elsewhere) = &report.elsewhere {
            outcome.elsewhere = list(&elsewhere.scores);
            outcome.initial_elsewhere = elsewhere.initial_scores.as_ref().map(list).unwrap_or_default();
        }
        outcome.notes = report.notes;
        outcome
    }
}

/// Sets what `settings` say, and gives the job's number of threads, with zero for one a core.
fn apply(settings: &Bound<'_, PyDict>, options: &mut TrainOptions) -> PyResult<usize> {
    let mut threads = None;
    let mut force = false;
    let mut skip_existing = false;
    for (name, value) in settings {
        macro_rules! set {
            ($($field:ident)*) => {
                match name.extract::<String>()?.as_str() {
                    "preset" => options.preset = named(&value)?,
                    "optimizer" => options.optimizer = Some(named(&value)?),
                    "split" => options.split = (!value.is_none()).then(|| named(&value)).transpose()?,
                    "device" => options.device = named(&value)?,
                    "threads" => threads = value.extract()?,
                    "force" => force = value.extract()?,
                    "skip_existing" => skip_existing = value.extract()?,
                    $(stringify!($field) => options.$field = value.extract()?,)*
                    other => return Err(PyTypeError::new_err(format!("training has no option `{other}`"))),
                }
            };
        }
        set!(members member epochs patience learning_rate batch_size hidden augment seed resume skip_bad cache folds fold
            tuned_share heavy_augment consistency stagger rehearse bars_only unlabelled teacher lattice_only
            validation test check adapt_rhythm order language_labels language_model licence description);
    }
    options.existing = Existing::from_flags(force, skip_existing).map_err(raise)?;
    Ok(threads.unwrap_or(0))
}

/// `report` takes a text, and whether it is a warning.
#[pyfunction]
pub fn train(
    folders: Vec<PathBuf>,
    output: PathBuf,
    init: Option<&Model>,
    settings: &Bound<'_, PyDict>,
    report: &Bound<'_, PyAny>,
) -> PyResult<Outcome> {
    let mut options = TrainOptions::default();
    let threads = apply(settings, &mut options)?;
    let init = init.map(|model| &model.0);
    run(threads, report, |observer| ictus::train::train(&folders, &output, &options, init, observer))
}

/// `folders` and `init` override the recipe's, if there are any.
#[pyfunction]
pub fn train_recipe(
    recipe: PathBuf,
    folders: Vec<PathBuf>,
    output: PathBuf,
    init: Option<PathBuf>,
    settings: &Bound<'_, PyDict>,
    report: &Bound<'_, PyAny>,
) -> PyResult<Outcome> {
    let mut recipe = RecipeFile::read(recipe).map_err(raise)?.with_data(&folders, init);
    let mut threads = 0;
    for stage in &mut recipe.stages {
        threads = apply(settings, &mut stage.options)?;
    }
    run(threads, report, |observer| ictus::train::train_recipe(&recipe, &output, observer))
}

/// Python runs signal handlers on the main thread alone. So the job gets a thread of its own, and
/// this one passes on its messages and watches for Ctrl-C.
fn run(
    threads: usize,
    report: &Bound<'_, PyAny>,
    job: impl FnOnce(&(dyn Fn(Progress) -> bool + Sync)) -> ictus::Result<Report> + Send,
) -> PyResult<Outcome> {
    let py = report.py();
    let pool = pool(threads)?;
    let (sender, receiver) = mpsc::channel();
    let going_on = &AtomicBool::new(true);
    let observer = move |progress: Progress| sender.send(progress).is_ok() && going_on.load(Ordering::Relaxed);
    let job = move || pool.install(|| job(&observer));
    std::thread::scope(|scope| {
        let job = scope.spawn(job);
        let watched = watch(py, receiver, report);
        // After Ctrl-C, or an exception from `report`, the job stops at its next step.
        going_on.store(false, Ordering::Relaxed);
        let outcome = py.detach(|| job.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        watched.and(outcome.map(Outcome::from).map_err(raise))
    })
}

/// Hands the job's messages to `report` until the job ends, or Python raises an exception.
fn watch(py: Python<'_>, receiver: mpsc::Receiver<Progress>, report: &Bound<'_, PyAny>) -> PyResult<()> {
    // Only what threads can share may be used without the GIL.
    let receiver = Mutex::new(receiver);
    loop {
        match py.detach(|| receiver.lock().expect("only this thread locks").recv_timeout(SIGNAL_INTERVAL)) {
            Ok(Progress::Warning(text)) => drop(report.call1((text, true))?),
            Ok(Progress::Epoch(text)) => drop(report.call1((text, false))?),
            Err(mpsc::RecvTimeoutError::Disconnected) => return Ok(()),
            _ => {}
        }
        py.check_signals()?;
    }
}

fn list(scores: &Scores) -> Named {
    scores.iter().collect()
}

#[derive(FromPyObject)]
pub enum Given {
    Values(Vec<f64>, Option<Vec<u32>>),
    File(PathBuf),
}

/// The scores, and the warnings about the label files.
#[pyfunction]
pub fn score(py: Python<'_>, reference: Given, estimate: Given, skip: f64) -> PyResult<(Named, Vec<String>)> {
    let labels = |given, read: fn(PathBuf) -> ictus::Result<Labels>| match given {
        Given::Values(times, positions) => Labels::new(times, positions),
        Given::File(path) => read(path),
    };
    let work = || {
        let reference = labels(reference, Labels::read)?;
        let estimate = labels(estimate, Labels::read_estimate)?;
        Ok((list(&reference.score(&estimate, skip)), [reference.warnings(), estimate.warnings()].concat()))
    };
    py.detach(work).map_err(raise)
}

/// Whether training has work to do. It fails if that would write over an input, or over a result that must stay.
#[pyfunction]
pub fn check_training(
    folders: Vec<PathBuf>,
    output: PathBuf,
    init: Option<PathBuf>,
    settings: &Bound<'_, PyDict>,
) -> PyResult<bool> {
    let mut options = TrainOptions::default();
    apply(settings, &mut options)?;
    ictus::train::check_outputs(&folders, &output, &options, init.as_deref()).map_err(raise)
}
