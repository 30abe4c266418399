//! The training loop of one ensemble member.
//!
//! Every random choice is seeded by its position (seed, member, epoch, place in the epoch), and
//! gradients are summed in a fixed order. So the weights do not depend on the number of threads,
//! nor on where a run was stopped and resumed.

use crate::augment::{Augmenter, Excerpt};
use crate::checkpoint::{Checkpoint, Epoch, Position};
use crate::corpus::{self, Split, Track};
use crate::example::Example;
use crate::progress::{Observer, Progress, report, report_work};
use crate::recipe::{Preset, Recipe};
use ictus_data::{Error, Random, Result, files, npy};
use ictus_model::{Device, Ensemble};
use rayon::prelude::*;
use std::path::Path;
use std::time::{Duration, Instant};

const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(30);
/// The validation loss is taken on at most this many tracks, and sequence lengths of each.
const VALIDATION_TRACKS: usize = 160;
const VALIDATION_SEQUENCES: usize = 4;

pub struct Member<'a> {
    pub recipe: &'a Recipe,
    pub index: usize,
    pub split: &'a Split<'a>,
    /// Weights to fine-tune.
    pub init: Option<&'a [f32]>,
    pub device: Device,
    pub observer: Observer<'a>,
}

impl Member<'_> {
    /// Trains until the epochs or the patience run out, from the checkpoint at `path` if there is one.
    pub fn train(&self, path: &Path, on_epoch: &dyn Fn(&Checkpoint) -> Result<()>) -> Result<Checkpoint> {
        let mut state = self.start(path)?;
        let recipe = self.recipe;
        let augmenter = Augmenter::new(&recipe.features);
        let excerpts = |track: &Track| (track.spectra.frames + recipe.sequence_frames / 2) / recipe.sequence_frames;
        let all: Vec<&Track> =
            self.split.kept.iter().flat_map(|&track| std::iter::repeat_n(track, excerpts(track).max(1))).collect();
        let steps = all.len().div_ceil(recipe.batch);
        let total = steps.saturating_mul(recipe.epochs);
        let (stage, mut saved) = (format!("member {}", self.index), Instant::now());
        while !state.is_finished() {
            let epoch = state.position.history.len();
            let mut order = all.clone();
            Random::new(&[recipe.seed, self.index as u64, epoch as u64]).shuffle(&mut order);
            for step in state.position.steps.saturating_sub(epoch * steps)..steps {
                let places: Vec<usize> = (step * recipe.batch..order.len().min((step + 1) * recipe.batch)).collect();
                let make = |&place: &usize| {
                    let random = &mut Random::new(&[recipe.seed, self.index as u64, epoch as u64, place as u64]);
                    let excerpt = match recipe.augment {
                        true => augmenter.excerpt(order[place], random.pick(&order), recipe.sequence_frames, random)?,
                        false => Excerpt::cut(order[place], recipe.sequence_frames, 1.0, random)?,
                    };
                    Ok(Example::new(recipe, &excerpt, &order[place].labels))
                };
                let rate = recipe.rate_at((state.position.steps as f64 + 0.5) / total as f64);
                crate::step::step(&mut state, &places, &make, rate, self.device)?;

                let Position { steps: done, epoch_loss, epoch_frames, best_loss, .. } = state.position;
                let best =
                    if best_loss < f32::MAX { format!(", best validation {best_loss:.4}") } else { String::new() };
                let note = format!("epoch {}, loss {:.4}{best}", epoch + 1, epoch_loss / epoch_frames as f64);
                let going_on = report_work(self.observer, &stage, done, total, note);
                if going_on.is_err() || saved.elapsed() > CHECKPOINT_INTERVAL {
                    state.write(path)?;
                    saved = Instant::now();
                }
                going_on?;
            }
            let Epoch { training_loss, validation_loss } = self.end_epoch(&mut state)?;
            state.write(path)?;
            on_epoch(&state)?;
            let text = format!(
                "{stage}, epoch {}: training loss {training_loss:.4}, validation loss {validation_loss:.4}",
                epoch + 1
            );
            report(self.observer, Progress::Epoch(text))?;
        }
        Ok(state)
    }

    fn start(&self, path: &Path) -> Result<Checkpoint> {
        let (recipe, split) = (self.recipe, self.split);
        let start_hash = self.init.map_or(0, |weights| files::stable_hash(&npy::body(weights)));
        let fingerprint = format!(
            "{:016x}{:016x}{start_hash:016x}",
            corpus::fingerprint(&split.kept),
            corpus::fingerprint(&split.held_out)
        );
        if path.exists() {
            let state = Checkpoint::read(path)?;
            let differs = match &state.position {
                position if position.recipe != *recipe || position.member != self.index => "settings",
                position if position.fingerprint != fingerprint => "tracks or initial weights",
                _ => return Ok(state),
            };
            return Err(Error::invalid(format!(
                "was made with other {differs}; repeat those, or delete it to start again"
            ))
            .in_file(path));
        }
        let random = &mut Random::new(&[recipe.seed, self.index as u64]);
        let weights = match (self.init, recipe.preset) {
            (Some(weights), _) => weights.to_vec(),
            (None, Preset::Paper) => recipe.network.gaussian_weights(random),
            (None, Preset::Default) => recipe.network.scaled_weights(random),
        };
        // Fine-tuning must beat the weights that it starts from.
        let best_loss = if self.init.is_some() { self.validation_loss(&weights)? } else { f32::MAX };
        let state = Checkpoint::new(recipe.clone(), weights);
        Ok(Checkpoint { position: Position { fingerprint, member: self.index, best_loss, ..state.position }, ..state })
    }

    fn end_epoch(&self, state: &mut Checkpoint) -> Result<Epoch> {
        let position = &mut state.position;
        let training_loss =
            (std::mem::take(&mut position.epoch_loss) / std::mem::take(&mut position.epoch_frames) as f64) as f32;
        let epoch = Epoch { training_loss, validation_loss: self.validation_loss(&state.weights)? };
        position.history.push(epoch.clone());
        if epoch.validation_loss < position.best_loss {
            (position.best_loss, position.best_epoch) = (epoch.validation_loss, position.history.len());
            state.best_weights.clone_from(&state.weights);
        }
        Ok(epoch)
    }

    fn validation_loss(&self, weights: &[f32]) -> Result<f32> {
        let (recipe, tracks) = (self.recipe, &self.split.held_out);
        let network = Ensemble::new(&recipe.network, &[weights.to_vec()], ictus_data::simd::best());
        let score = |track: &&Track| {
            let excerpt = Excerpt::cut(
                track,
                VALIDATION_SEQUENCES * recipe.sequence_frames,
                1.0,
                &mut Random::new(&[track.spectra.content_hash]),
            )?;
            let example = Example::new(recipe, &excerpt, &track.labels);
            Ok((example.loss(&network.activations(&example.features)), example.features.len()))
        };
        let scores: Vec<(f64, usize)> =
            tracks.par_iter().step_by(tracks.len().div_ceil(VALIDATION_TRACKS)).map(score).collect::<Result<_>>()?;
        Ok((scores.iter().map(|score| score.0).sum::<f64>() / scores.iter().map(|score| score.1).sum::<usize>() as f64)
            as f32)
    }
}
