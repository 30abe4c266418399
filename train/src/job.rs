//! A whole training job: from folders to a model, with its work folder and its log.

use crate::checkpoint::Checkpoint;
use crate::corpus::{self, Split, Track};
use crate::member::Member;
use crate::metrics::{self, Scores};
use crate::options::TrainOptions;
use crate::progress::{Observer, Progress, report};
use crate::recipe::Recipe;
use crate::run_files::RunFiles;
use crate::{lattice, log::Log, log::Losses};
use ictus_data::audio::Audio;
use ictus_data::labels::Reading;
use ictus_data::{Error, Labels, Result, dataset};
use ictus_infer::{Decoding, Source};
use ictus_model::lattice::{LanguageModel, Lattices, arpa};
use ictus_model::{About, MemberRecord, Model, Runner};
use rayon::prelude::*;
use std::path::{Path, PathBuf};

/// With fewer held-out tracks than this, the lattice also learns from some that the network saw.
const LEAST_LATTICE_TRACKS: usize = 12;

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
    files: RunFiles<'a>,
    log: Log,
    observer: Observer<'a>,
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
    let job = Job { options, recipe, init, log: Log::new(files.metrics()), files, observer };
    let language = job.given_language()?;
    let cache = options.cache.clone().unwrap_or_else(|| files.cache());
    let tracks = match folders.is_empty() && options.lattice_only && language.is_some() {
        true => Vec::new(),
        false => corpus::load(folders, found, &job.recipe.features, &cache, options.skip_bad, observer)?,
    };
    let tracks: Vec<&Track> = tracks.iter().collect();
    let mut scores = Vec::new();
    let model = match (init, options.folds) {
        (Some(model), _) if options.lattice_only => job.refit(model, &tracks, language)?,
        (_, Some(folds)) => job.cross_validate(&tracks, folds, language, &mut scores)?,
        _ => job.ensemble(&tracks, 0, language)?,
    };
    model.write(output)?;
    files.remove_work(options)?;
    Ok(Report { losses: job.log.into_losses(), scores })
}

impl Job<'_> {
    /// The language model, where the options say where it comes from.
    fn given_language(&self) -> Result<Option<LanguageModel>> {
        if let Some(path) = &self.options.language_model {
            return arpa::read(path).map(Some);
        }
        let mut all = Vec::new();
        for folder in &self.options.language_labels {
            let before = all.len();
            for path in dataset::label_files(folder)? {
                match Reading::of_file(&path, None) {
                    Ok(Reading { labels, warnings }) => {
                        for warning in warnings {
                            report(self.observer, Progress::Warning(warning.to_string()))?;
                        }
                        all.push(if dataset::trust_downbeats(&path)? {
                            labels
                        } else {
                            Labels { positions: None, ..labels }
                        });
                    }
                    Err(error) if self.options.skip_bad => {
                        report(self.observer, Progress::Warning(format!("{error}; left out")))?
                    }
                    Err(error) => return Err(error),
                }
            }
            if all.len() == before {
                return Err(Error::invalid("holds no labels").in_file(folder));
            }
        }
        (!all.is_empty())
            .then(|| lattice::language::learn(&all.iter().collect::<Vec<_>>(), self.options.order))
            .transpose()
    }

    fn language(&self, given: Option<LanguageModel>, tracks: &[&Track]) -> Result<LanguageModel> {
        given.map_or_else(
            || {
                lattice::language::learn(
                    &tracks.iter().map(|track| &track.labels).collect::<Vec<_>>(),
                    self.options.order,
                )
            },
            Ok,
        )
    }

    /// New lattices for a model; without tracks, a new language model alone.
    fn refit(&self, model: &Model, tracks: &[&Track], language: Option<LanguageModel>) -> Result<Model> {
        let language = self.language(language, tracks)?;
        let lattices = match tracks {
            [] => Lattices { language: Some(language), ..model.lattices.clone() },
            _ => lattice::learn(model, &corpus::shuffled(tracks, self.recipe.seed), language, self.observer)?,
        };
        let About { licence, description, .. } = model.about.clone();
        let (licence, description) =
            (self.options.licence.clone().unwrap_or(licence), self.options.description.clone().unwrap_or(description));
        Ok(Model { lattices, about: About { licence, description, ..model.about.clone() }, ..model.clone() })
    }

    /// Trains the members of one fold in turn. The lattices are learned with the fold's first
    /// member alone, on the tracks that it held out, so that members trained apart merge into the
    /// very model that one run gives.
    fn ensemble(&self, tracks: &[&Track], fold: usize, language: Option<LanguageModel>) -> Result<Model> {
        let (options, recipe, count) = (self.options, &self.recipe, self.options.member_count(self.init));
        let about = About {
            licence: options.licence.clone().unwrap_or_else(|| "unspecified".to_owned()),
            description: options.description.clone().unwrap_or_else(|| {
                self.init.map_or(String::new(), |init| format!("Fine-tuned from a model under {}", init.about.licence))
            }),
            tracks: tracks.len(),
            hours: (tracks.iter().map(|track| track.spectra.seconds).sum::<f64>() / 3.6).round() / 1e3,
            seed: recipe.seed,
        };
        let (features, network) = (recipe.features.clone(), recipe.network.clone());
        let mut model =
            Model { features, network, members: Vec::new(), records: Vec::new(), lattices: Lattices::default(), about };
        self.log.write()?;
        for member in options.member.map_or(0..count, |only| only..only + 1) {
            let (index, split) =
                (fold * count + member, Split::for_member(tracks, recipe.validation_share, recipe.seed, member)?);
            let init = self.init.map(|init| &init.members[member % init.members.len()][..]);
            let trainer =
                Member { recipe, index, split: &split, init, device: options.device, observer: self.observer };
            let record = |state: &Checkpoint| self.log.record(index, &state.position.history);
            let state = trainer.train(&self.files.checkpoint(index), &record)?;
            record(&state)?;
            let position = &state.position;
            model.records.push(MemberRecord {
                index,
                epochs: position.history.len(),
                best_epoch: position.best_epoch,
                validation_loss: position.best_loss,
            });
            model.members.push(state.best_weights[..recipe.network.size()].to_vec());
            if member == 0 {
                let mut fitting = corpus::shuffled(&split.held_out, recipe.seed);
                fitting.extend(
                    corpus::shuffled(&split.kept, recipe.seed)
                        .into_iter()
                        .take(LEAST_LATTICE_TRACKS.saturating_sub(fitting.len())),
                );
                model.lattices =
                    lattice::learn(&model, &fitting, self.language(language.clone(), &split.kept)?, self.observer)?;
            }
        }
        Ok(model)
    }

    /// One ensemble a fold, scored on the fold's recordings and written beside the model. The result
    /// holds the members of them all.
    fn cross_validate(
        &self,
        tracks: &[&Track],
        folds: usize,
        language: Option<LanguageModel>,
        scores: &mut Vec<(PathBuf, Scores)>,
    ) -> Result<Model> {
        let mut models = Vec::new();
        for fold in self.options.fold.map_or(0..folds, |only| only..only + 1) {
            let split = Split::for_fold(tracks, folds, self.recipe.seed, fold)?;
            let model = self.ensemble(&split.kept, fold, language.clone())?;
            let runner = Runner::new(&model, self.options.device)?;
            let score = |track: &&Track| {
                let activations = Source::Network(&model.features, &runner).analyse(&mut Audio::open(&track.audio)?)?;
                let beats = Decoding::default().decode(&activations, &model.lattices)?;
                Ok((track.audio.clone(), metrics::beat_scores(&track.labels, &beats.labels(), metrics::DEFAULT_SKIP)))
            };
            scores.extend(split.held_out.par_iter().map(score).collect::<Result<Vec<_>>>()?);
            if self.options.fold.is_none() {
                model.write(&self.files.fold_model(fold))?;
            }
            models.push(model);
        }
        Model::merge(models)
    }
}
