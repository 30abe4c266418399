//! A whole training job: from folders to a model, with its work folder and its log.
//!
//! - `start`: the initial model, also of a job that an earlier release began.
//! - `centring`: the scale at which a member hears its features while it trains.
//! - `averaging`: how much of a fine-tuned member's change is kept.
//! - `downbeats`: models that never saw a downbeat.
//! - `refiner_only` and `bars_only`: jobs that train only that part of a model.
//! - `lattices`: what the lattices learn from.
//! - `held_out`: the scores at the end.
//! - `notes`: the advice at the end.

mod averaging;
mod bars_only;
mod centring;
mod downbeats;
mod held_out;
mod lattices;
mod notes;
mod refiner_only;
mod start;

pub use held_out::HeldOut;
pub use start::Start;

use crate::checkpoint::Checkpoint;
use crate::corpus::{self, Reader, Split, Track};
use crate::log::{Log, Losses};
use crate::member::Member;
use crate::metrics::Scores;
use crate::options::TrainOptions;
use crate::progress::{self, Observer, Progress};
use crate::recipe::Recipe;
use crate::rehearsal;
use crate::run_files::RunFiles;
use crate::teacher::{self, Teacher};
use held_out::Trial;
use ictus_data::dataset::{self, SplitFile, Wanted};
use ictus_data::features::FeatureSettings;
use ictus_data::overwrite::Outputs;
use ictus_data::{Error, Result};
use ictus_model::{About, MemberRecord, Model, Refiner};
use std::collections::HashSet;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// A model records its hours of sound to three decimals.
const SECONDS_A_MILLIHOUR: f64 = 3.6;

/// What a training job found, beside the model that it wrote.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// Each member's losses, epoch by epoch.
    pub losses: Vec<Losses>,
    /// In a cross-validation or with a split file, each held-out recording's scores under the default decoder.
    pub scores: Vec<(PathBuf, Scores)>,
    /// The mean scores of all held-out tracks, and then, with a split file, those of each set. Empty if the job held
    /// out no track with beats.
    pub held_out: Vec<HeldOut>,
    /// The mean scores on [`TrainOptions::test`], or else, after fine-tuning, on composed music.
    pub elsewhere: Option<HeldOut>,
    /// What the user should know of the model, in sentences.
    pub notes: Vec<String>,
    /// Whether nothing was done, because the model exists and such outputs are to be skipped.
    pub is_skipped: bool,
}

struct Job<'a> {
    options: &'a TrainOptions,
    /// The model's. Those of the recipe may be on another scale.
    features: FeatureSettings,
    recipe: Recipe,
    init: Option<&'a Model>,
    /// Empty unless the recipe rehearses.
    rehearsed: Vec<Track>,
    /// The clips of unlabelled recordings, with the teacher's labels, and the recordings that a refiner rehearses.
    taught: Vec<Track>,
    /// The tracks that the user holds out; empty to hold out some of the others.
    validation: Vec<Track>,
    /// `None` to learn one from the training labels.
    given_language: Option<lattices::GivenLanguage>,
    files: RunFiles<'a>,
    outputs: Outputs,
    log: Log,
    observer: Observer<'a>,
}

/// One network, at its best epoch.
struct Trained {
    weights: Vec<f32>,
    record: MemberRecord,
}

/// A model, and the ways to score it on tracks that it has not learned from.
struct Finished<'a> {
    model: Model,
    trials: Vec<Trial<'a>>,
}

/// Trains on `folders` and writes the model to `output`. Until then, checkpoints and cached
/// features are in the folder `<output>.work`.
pub fn run(
    folders: &[PathBuf],
    output: &Path,
    options: &TrainOptions,
    start: Start<'_>,
    teacher: &Model,
    observer: Observer<'_>,
) -> Result<Report> {
    let files = RunFiles { model: output };
    let stopped = start::stopped_recipe(files);
    let init = start.model(files, stopped.as_ref())?;
    let init = init.as_deref();

    // Whatever can be refused is refused before any audio is read.
    let mut recipe = options.recipe(init, stopped.as_ref())?;
    ictus_model::device::open(options.device)?;
    let wanted = Wanted { takes_bundles: recipe.features.fits_bundles(), split: options.split };
    let mut found = dataset::find_wanted(folders, wanted)?;
    let find_apart = |folders: &[PathBuf]| dataset::find_wanted(folders, Wanted { split: None, ..wanted });
    let [validation, test] = [find_apart(&options.validation)?, find_apart(&options.test)?];
    // A folder that is named apart may lie within another, and a recording that has labels needs no teacher.
    let named_apart: HashSet<PathBuf> =
        validation.pairs.iter().chain(&test.pairs).map(|pair| identity(&pair.audio)).collect();
    found.pairs.retain(|pair| !named_apart.contains(&identity(&pair.audio)));
    let labelled: HashSet<PathBuf> = found.pairs.iter().map(|pair| identity(&pair.audio)).chain(named_apart).collect();
    let mut unlabelled = teacher::recordings(if options.lattice_only { &[] } else { &options.unlabelled })?;
    let mut to_rehearse = teacher::recordings(if options.refiner_only { &options.rehearsed } else { &[] })?;
    for recordings in [&mut unlabelled, &mut to_rehearse] {
        recordings.retain(|path| !labelled.contains(&identity(path)));
    }
    let Some(outputs) = files
        .outputs(options, &[&found.files[..], &validation.files, &test.files, &unlabelled, &to_rehearse].concat())?
    else {
        return Ok(Report { is_skipped: true, ..Report::default() });
    };
    // A bundle has no sound from which to take other frames.
    recipe.stagger &= found.pairs.iter().all(|pair| pair.bundled.is_none());
    if let Some((member, init)) = options.member.zip(init).filter(|_| options.bars_only) {
        bars_only::kept_beside(member, init, &recipe.network)?;
    }
    let given_language = lattices::given_language(options, observer)?;

    // A new language model alone needs no audio.
    let needs_audio = !(folders.is_empty() && options.lattice_only && given_language.is_some());
    let cache = options.cache.clone().unwrap_or_else(|| files.cache());
    let reader = Reader {
        settings: &recipe.features,
        cache: &cache,
        skip_bad: options.skip_bad,
        wants_variants: options.augment && !options.lattice_only,
        wants_late_spectra: recipe.stagger && !options.lattice_only,
        checker: options.check.then_some((teacher, options.device)),
    };
    if !options.lattice_only {
        progress::report(observer, Progress::Settings(options.in_words(&recipe, init)))?;
    }
    let mut tracks = if needs_audio { corpus::load(folders, found, &reader, observer)? } else { Vec::new() };
    let load_apart = |folders: &[PathBuf], found| match folders {
        [] => Ok(Vec::new()),
        _ => corpus::load(
            folders,
            found,
            &Reader { wants_variants: false, wants_late_spectra: false, ..reader },
            observer,
        ),
    };
    let validation = load_apart(&options.validation, validation)?;
    let test = load_apart(&options.test, test)?;
    let held_sounds: HashSet<u64> = validation.iter().chain(&test).map(|track| track.spectra.content_hash).collect();
    for copy in tracks.extract_if(.., |track| held_sounds.contains(&track.spectra.content_hash)) {
        corpus::warn(observer, format_args!("{}: is also among the held-out tracks; left out", copy.audio.display()))?;
    }
    if needs_audio && tracks.is_empty() {
        return Err(Error::invalid("every track is held out, so none is left to train on"));
    }
    let mut taught = Teacher::new(teacher, options.device)?.label(&unlabelled, &reader, observer)?;
    taught.extend(rehearsal::recordings(&to_rehearse, &reader, observer)?);
    for track in tracks.iter_mut().chain(&mut taught) {
        track.weight = options.weight_of(&track.audio);
    }
    let tracks: Vec<&Track> = tracks.iter().collect();
    let rehearsed = if recipe.rehearse { rehearsal::clips(&recipe.features, &cache, observer)? } else { Vec::new() };
    if stopped.is_none() && !options.lattice_only {
        start.keep(files)?;
    }

    let features = recipe.features.clone();
    recipe.features = centring::for_training(&features);
    let log = Log::new(files.metrics());
    let job = Job {
        options,
        features,
        recipe,
        init,
        rehearsed,
        taught,
        validation,
        given_language,
        files,
        outputs,
        log,
        observer,
    };
    let Finished { mut model, trials } = match (init, options.fold_count()) {
        (Some(model), _) if options.lattice_only => {
            Finished { model: job.refit_lattices(model, &tracks)?, trials: Vec::new() }
        }
        (Some(model), _) if options.bars_only => job.train_bar_network(model, &tracks)?,
        (Some(model), _) if options.refiner_only => job.train_refiner(model, &tracks)?,
        (_, Some(folds)) => job.cross_validate(&tracks, folds)?,
        _ => job.train_ensemble(&tracks, &tracks, 0)?,
    };
    if options.round_weights {
        model.round_weights();
    }
    model.about.recipe.clone_from(&options.record);
    job.outputs.write(output, &model.to_bytes())?;

    let outcomes = held_out::run(&trials, options.device, observer)?;
    let elsewhere = match init {
        _ if !test.is_empty() => {
            let trial = Trial::whole(model.clone(), init.cloned(), test.iter().collect());
            let mean = held_out::means(&held_out::run(&[trial], options.device, observer)?, false).pop();
            mean.map(|mean| HeldOut { kind: "test", ..mean })
        }
        Some(init) if !options.lattice_only => Some(held_out::on_composed(&model, init, options.device)?),
        _ => None,
    };
    files.remove_work(options)?;
    let lists_tracks = options.folds.is_some() || options.split.is_some();
    let held_out = held_out::means(&outcomes, options.split.is_some());
    Ok(Report {
        scores: if lists_tracks { held_out::by_track(&outcomes) } else { Vec::new() },
        notes: notes::notes(options, &model, &tracks),
        elsewhere,
        is_skipped: false,
        held_out,
        losses: job.log.losses(),
    })
}

/// What every name of a file has in common.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// The members or folds to train: all `count`, or the `only` one that was asked for.
fn selected(only: Option<usize>, count: usize) -> Range<usize> {
    only.map_or(0..count, |only| only..only + 1)
}

impl Job<'_> {
    /// What a member learns from, and what tells it when to stop.
    fn split<'t>(&'t self, tracks: &[&'t Track], member: usize) -> Result<Split<'t>> {
        match self.options.split {
            _ if !self.validation.is_empty() => {
                Ok(Split { kept: tracks.to_vec(), held_out: self.validation.iter().collect() })
            }
            Some(SplitFile::Single) => Split::for_part(tracks, 0),
            _ => Split::for_member(tracks, self.recipe.validation_share, self.recipe.seed, member),
        }
    }

    /// A bar network learns only from tracks that have downbeats or no music.
    fn can_learn_from(&self, track: &Track) -> bool {
        !self.recipe.is_bar_network || track.labels.positions.is_some() || track.labels.times.is_empty()
    }

    /// Whether every member holds out the same tracks, so that they can be scored together.
    fn members_share_a_split(&self) -> bool {
        self.options.split == Some(SplitFile::Single) || !self.validation.is_empty()
    }

    /// A model that keeps its network also keeps its licence and description, unless new ones are given.
    fn with_given_terms(&self, mut model: Model) -> Model {
        if let Some(licence) = &self.options.licence {
            model.about.licence.clone_from(licence);
        }
        if let Some(description) = &self.options.description {
            model.about.description.clone_from(description);
        }
        model
    }

    /// Trains the members of one fold in turn. The lattices are learned with the fold's first
    /// member alone, on the tracks that it held out, so that members trained apart merge into the
    /// very model that one run gives. The model describes `all_tracks` of the job, so that folds merge alike.
    fn train_ensemble<'t>(&'t self, tracks: &[&'t Track], all_tracks: &[&Track], fold: usize) -> Result<Finished<'t>> {
        let count = self.options.member_count(self.init);
        let splits: Vec<Split<'t>> = (0..count).map(|member| self.split(tracks, member)).collect::<Result<_>>()?;
        let mut model = Model {
            features: self.features.clone(),
            network: self.recipe.network.clone(),
            members: Vec::new(),
            records: Vec::new(),
            refiner: self.kept_refiner(),
            bars: self.init.and_then(|init| init.bars.clone()).filter(|_| self.options.keep_bar_network),
            lattices: self.init.map(|init| init.lattices.clone()).unwrap_or_default(),
            about: self.about(all_tracks, &splits),
        };

        let members = selected(self.options.member, count);
        for member in members.clone() {
            let initial_weights = self.initial_weights(member, &model.about);
            // Members are numbered on through the folds.
            let index = fold * count + member;
            let Trained { mut weights, record } =
                self.train_member(index, &splits[member], initial_weights.as_deref())?;
            if let Some((initial_weights, share)) = initial_weights.zip(model.about.tuned_share) {
                averaging::average(&self.recipe, &mut weights, &initial_weights, share);
            }
            if model.about.beats_only {
                downbeats::silence(&model.network, &mut weights);
            }
            model.members.push(weights);
            model.records.push(record);
            // A live model has a decoder of its own.
            if member == 0 && !model.network.causal && !self.options.keep_lattices {
                model.lattices = self.learn_lattices(&model, &splits[member])?;
            }
        }

        // What one member held out, the others have learned from. So each is scored alone, unless they share a split.
        let trials = if self.members_share_a_split() {
            vec![Trial::whole(model.clone(), self.init.cloned(), splits[0].held_out.clone())]
        } else {
            let trial = |(place, member): (usize, usize)| {
                let initial = self.init.map(|init| one_member(init, member % init.members.len()));
                Trial::sample(one_member(&model, place), initial, &splits[member].held_out)
            };
            members.enumerate().map(trial).collect()
        };
        Ok(Finished { model, trials })
    }

    /// The initial model's refiner, unless the user does not want it, or the features have gained new notes.
    fn kept_refiner(&self) -> Option<Refiner> {
        self.init.filter(|init| self.options.keep_refiner && init.features == self.features)?.refiner.clone()
    }

    /// The weights that a member of a fine-tuned model starts from.
    fn initial_weights(&self, member: usize, about: &About) -> Option<Vec<f32>> {
        let init = self.init?;
        let mut weights =
            init.network.with_inputs(&init.members[member % init.members.len()], self.recipe.network.inputs);
        if init.about.beats_only && !about.beats_only {
            downbeats::wake(&self.recipe.network, &mut weights);
        }
        Some(weights)
    }

    /// What the model file says of where it came from.
    fn about(&self, tracks: &[&Track], splits: &[Split<'_>]) -> About {
        let origin = self.init.map(|init| format!("Fine-tuned from a model under {}", init.about.licence));
        let tracks: &[&Track] = &tracks.iter().copied().chain(&self.taught).collect::<Vec<_>>();
        let seconds: f64 = tracks.iter().map(|track| track.spectra.seconds).sum();
        let knew_downbeats = self.init.is_some_and(|init| !init.about.beats_only);
        let beats_only = !knew_downbeats && !splits.iter().any(|split| downbeats::are_labelled(&split.kept));
        // An output that starts from nothing has no knowledge to keep.
        let wakes_downbeats = !knew_downbeats && !beats_only;
        let usual_share = if wakes_downbeats { 1.0 } else { averaging::share(tracks, self.recipe.rehearse) };
        About {
            licence: self.options.licence.clone().unwrap_or_else(|| "unspecified".to_owned()),
            description: self.options.description.clone().or(origin).unwrap_or_default(),
            tracks: tracks.len(),
            hours: (seconds / SECONDS_A_MILLIHOUR).round() / 1e3,
            seed: self.recipe.seed,
            tuned_share: self.init.map(|_| self.options.tuned_share.unwrap_or(usual_share)),
            beats_only,
            recipe: None,
        }
    }

    /// Trains the `index`th network of the job, afresh or from the weights `init`.
    fn train_member(&self, index: usize, split: &Split<'_>, init: Option<&[f32]>) -> Result<Trained> {
        let Recipe { network, features: training_features, .. } = &self.recipe;
        let init = init.map(|weights| centring::convert(network, weights, &self.features, training_features));
        let kept = split.kept.iter().copied().chain(self.taught.iter().filter(|track| self.can_learn_from(track)));
        let split = &Split { kept: kept.collect(), held_out: split.held_out.clone() };
        let refined = self.init.filter(|_| self.recipe.is_refiner).map(|init| self.members_to_refine(init));
        let trainer = Member {
            recipe: &self.recipe,
            index,
            split,
            init: init.as_deref(),
            // An earlier stage has often learned from the tracks that this one holds out, so it would win unfairly.
            must_improve: self.options.record.is_none() || self.options.tuned_share != Some(1.0),
            rehearsed: &self.rehearsed,
            refined: refined.as_ref(),
            device: self.options.device,
            observer: self.observer,
        };
        let log = |state: &Checkpoint| self.log.record(index, &state.position.history);
        let state = trainer.train(&self.files.checkpoint(index), &log)?;
        log(&state)?;
        let Checkpoint { position, best_weights, .. } = state;
        Ok(Trained {
            // The weights of the outputs that only training has come last, and are left out.
            weights: centring::convert(network, &best_weights[..network.size()], training_features, &self.features),
            record: MemberRecord {
                index,
                epochs: position.history.len(),
                best_epoch: position.best_epoch,
                validation_loss: position.best_loss,
            },
        })
    }

    /// One ensemble a fold, to be scored on the fold's recordings, and written beside the model. The result
    /// holds the members of them all.
    fn cross_validate<'t>(&'t self, tracks: &[&'t Track], folds: usize) -> Result<Finished<'t>> {
        let split = |fold: usize| match self.options.split {
            Some(_) => {
                Split::for_part(tracks, fold).map_err(|cause| Error::invalid(format!("in fold {fold}, {cause}")))
            }
            None => Split::for_fold(tracks, folds, self.recipe.seed, fold),
        };
        let chosen = selected(self.options.fold, folds);
        let splits: Vec<Split<'t>> = chosen.clone().map(split).collect::<Result<_>>()?;

        let mut models = Vec::new();
        let mut trials = Vec::new();
        for (fold, split) in chosen.zip(splits) {
            let model = self.train_ensemble(&split.kept, tracks, fold)?.model;
            if self.options.fold.is_none() {
                self.outputs.write(&self.files.fold_model(fold), &model.to_bytes())?;
            }
            trials.push(Trial::whole(model.clone(), self.init.cloned(), split.held_out));
            models.push(model);
        }
        Ok(Finished { model: Model::merge(models)?, trials })
    }
}

/// The model with only the member at `place`.
fn one_member(model: &Model, place: usize) -> Model {
    Model { members: vec![model.members[place].clone()], records: vec![model.records[place].clone()], ..model.clone() }
}
