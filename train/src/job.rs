//! A whole training job: from folders to a model, with its work folder and its log.

use crate::checkpoint::Checkpoint;
use crate::corpus::{self, Split, Track};
use crate::lattice;
use crate::log::{Log, Losses};
use crate::member::Member;
use crate::metrics::{self, Scores};
use crate::options::TrainOptions;
use crate::progress::Observer;
use crate::recipe::Recipe;
use crate::run_files::RunFiles;
use ictus_data::audio::Audio;
use ictus_data::{Error, Labels, Result, dataset};
use ictus_infer::{Decoding, Source};
use ictus_model::lattice::{LanguageModel, Lattices, arpa};
use ictus_model::{About, BarNetwork, MemberRecord, Model, Runner};
use rayon::prelude::*;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// With fewer held-out tracks than this, the lattice also learns from some that the network saw.
const LEAST_LATTICE_TRACKS: usize = 12;
/// A model records its hours of sound to three decimals.
const SECONDS_A_MILLIHOUR: f64 = 3.6;

/// What a training job found, beside the model that it wrote.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// Each member's losses, epoch by epoch.
    pub losses: Vec<Losses>,
    /// In a cross-validation, each held-out recording's scores under the default decoder.
    pub scores: Vec<(PathBuf, Scores)>,
}

struct Job<'a> {
    options: &'a TrainOptions,
    recipe: Recipe,
    init: Option<&'a Model>,
    /// `None` to learn one from the training labels.
    given_language: Option<LanguageModel>,
    files: RunFiles<'a>,
    log: Log,
    observer: Observer<'a>,
}

/// One network, at its best epoch.
struct Trained {
    weights: Vec<f32>,
    record: MemberRecord,
}

/// Trains on `folders` and writes the model to `output`. Until then, checkpoints and cached
/// features are in the folder `<output>.work`.
pub fn run(
    folders: &[PathBuf],
    output: &Path,
    options: &TrainOptions,
    init: Option<&Model>,
    observer: Observer<'_>,
) -> Result<Report> {
    // Whatever can be refused is refused before any audio is read.
    let recipe = options.recipe(init)?;
    ictus_model::device::open(options.device)?;
    if output.is_dir() {
        return Err(Error::invalid("is a folder; name the model file to write").in_file(output));
    }
    let files = RunFiles { model: output };
    let found = dataset::find(folders)?;
    files.check(options, &found.files)?;
    if !options.resume && !files.checkpoints().is_empty() {
        let cause = "holds an unfinished run; continue it with --resume, or delete it";
        return Err(Error::invalid(cause).in_file(&files.work()));
    }
    let given_language = given_language(options, observer)?;

    // A new language model alone needs no audio.
    let needs_audio = !(folders.is_empty() && options.lattice_only && given_language.is_some());
    let tracks = if needs_audio {
        let cache = options.cache.clone().unwrap_or_else(|| files.cache());
        corpus::load(folders, found, &recipe.features, &cache, options.skip_bad, observer)?
    } else {
        Vec::new()
    };
    let tracks: Vec<&Track> = tracks.iter().collect();

    let job = Job { options, recipe, init, given_language, files, log: Log::new(files.metrics()), observer };
    let mut scores = Vec::new();
    let model = match (init, options.folds) {
        (Some(model), _) if options.lattice_only => job.refit_lattices(model, &tracks)?,
        (Some(model), _) if options.bars_only => job.train_bar_network(model, &tracks)?,
        (_, Some(folds)) => job.cross_validate(&tracks, folds, &mut scores)?,
        _ => job.train_ensemble(&tracks, 0)?,
    };
    model.write(output)?;
    files.remove_work(options)?;
    Ok(Report { losses: job.log.into_losses(), scores })
}

/// The language model, where the options say where it comes from.
fn given_language(options: &TrainOptions, observer: Observer<'_>) -> Result<Option<LanguageModel>> {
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

/// The members or folds to train: all `count`, or the `only` one that was asked for.
fn selected(only: Option<usize>, count: usize) -> Range<usize> {
    only.map_or(0..count, |only| only..only + 1)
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
    fn refit_lattices(&self, init: &Model, tracks: &[&Track]) -> Result<Model> {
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

    /// A new bar network for a model, from the tracks that have downbeats.
    fn train_bar_network(&self, init: &Model, tracks: &[&Track]) -> Result<Model> {
        let tracks: Vec<&Track> = tracks.iter().copied().filter(|track| track.labels.positions.is_some()).collect();
        if tracks.is_empty() {
            return Err(Error::invalid("the bar network learns from downbeats, and none of the labels have any"));
        }
        self.log.write()?;
        let mut bars = BarNetwork { network: self.recipe.network.clone(), members: Vec::new(), records: Vec::new() };
        for member in 0..self.options.member_count(self.init) {
            let split = Split::for_member(&tracks, self.recipe.validation_share, self.recipe.seed, member)?;
            let trained = self.train_member(member, &split, None)?;
            bars.members.push(trained.weights);
            bars.records.push(trained.record);
        }
        Ok(self.with_given_terms(Model { bars: Some(bars), ..init.clone() }))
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
    /// very model that one run gives.
    fn train_ensemble(&self, tracks: &[&Track], fold: usize) -> Result<Model> {
        let mut model = Model {
            features: self.recipe.features.clone(),
            network: self.recipe.network.clone(),
            members: Vec::new(),
            records: Vec::new(),
            bars: self.init.and_then(|init| init.bars.clone()),
            lattices: Lattices::default(),
            about: self.about(tracks),
        };
        // An output folder that cannot be written shows now, and not after the first epoch.
        self.log.write()?;

        let count = self.options.member_count(self.init);
        for member in selected(self.options.member, count) {
            let split = Split::for_member(tracks, self.recipe.validation_share, self.recipe.seed, member)?;
            // Members are numbered on through the folds.
            let index = fold * count + member;
            let initial_weights = self.init.map(|init| &init.members[member % init.members.len()][..]);
            let trained = self.train_member(index, &split, initial_weights)?;
            model.members.push(trained.weights);
            model.records.push(trained.record);
            if member == 0 {
                model.lattices = self.learn_lattices(&model, &split)?;
            }
        }
        Ok(model)
    }

    /// What the model file says of where it came from.
    fn about(&self, tracks: &[&Track]) -> About {
        let origin = self.init.map(|init| format!("Fine-tuned from a model under {}", init.about.licence));
        let seconds: f64 = tracks.iter().map(|track| track.spectra.seconds).sum();
        About {
            licence: self.options.licence.clone().unwrap_or_else(|| "unspecified".to_owned()),
            description: self.options.description.clone().or(origin).unwrap_or_default(),
            tracks: tracks.len(),
            hours: (seconds / SECONDS_A_MILLIHOUR).round() / 1e3,
            seed: self.recipe.seed,
        }
    }

    /// Trains the `index`th network of the job, afresh or from the weights `init`.
    fn train_member(&self, index: usize, split: &Split<'_>, init: Option<&[f32]>) -> Result<Trained> {
        let trainer =
            Member { recipe: &self.recipe, index, split, init, device: self.options.device, observer: self.observer };
        let log = |state: &Checkpoint| self.log.record(index, &state.position.history);
        let state = trainer.train(&self.files.checkpoint(index), &log)?;
        log(&state)?;
        let Checkpoint { position, best_weights, .. } = state;
        Ok(Trained {
            // The weights of the outputs that only training has come last, and are left out.
            weights: best_weights[..self.recipe.network.size()].to_vec(),
            record: MemberRecord {
                index,
                epochs: position.history.len(),
                best_epoch: position.best_epoch,
                validation_loss: position.best_loss,
            },
        })
    }

    /// The network is surer of tracks that it learned from, so the emissions are fitted on the others.
    fn learn_lattices(&self, model: &Model, split: &Split<'_>) -> Result<Lattices> {
        let mut fitting = corpus::shuffled(&split.held_out, self.recipe.seed);
        let lacking = LEAST_LATTICE_TRACKS.saturating_sub(fitting.len());
        fitting.extend(corpus::shuffled(&split.kept, self.recipe.seed).into_iter().take(lacking));
        lattice::learn(model, &fitting, self.language(&split.kept)?, self.observer)
    }

    /// One ensemble a fold, scored on the fold's recordings and written beside the model. The result
    /// holds the members of them all.
    fn cross_validate(&self, tracks: &[&Track], folds: usize, scores: &mut Vec<(PathBuf, Scores)>) -> Result<Model> {
        let mut models = Vec::new();
        for fold in selected(self.options.fold, folds) {
            let split = Split::for_fold(tracks, folds, self.recipe.seed, fold)?;
            let model = self.train_ensemble(&split.kept, fold)?;
            scores.extend(self.score(&model, &split.held_out)?);
            if self.options.fold.is_none() {
                model.write(&self.files.fold_model(fold))?;
            }
            models.push(model);
        }
        Model::merge(models)
    }

    /// Each track's scores, from its audio and under the default decoder, as `ictus track` would give.
    fn score(&self, model: &Model, tracks: &[&Track]) -> Result<Vec<(PathBuf, Scores)>> {
        let runner = Runner::new(model, self.options.device)?;
        let score = |track: &&Track| {
            let activations = Source::Network(&model.features, &runner).analyse(&mut Audio::open(&track.audio)?)?;
            let beats = Decoding::default().decode(&activations, &model.lattices)?;
            Ok((track.audio.clone(), metrics::beat_scores(&track.labels, &beats.labels(), metrics::DEFAULT_SKIP)))
        };
        tracks.par_iter().map(score).collect()
    }
}
