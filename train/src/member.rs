//! The training loop of one ensemble member.
//!
//! Every random choice is seeded by its position (seed, member, epoch, place in the epoch), and
//! gradients are summed in a fixed order. So the weights do not depend on the number of threads,
//! nor on where a run was stopped and resumed.

use crate::augment::{Augmenter, Excerpt};
use crate::checkpoint::{Checkpoint, Epoch, Position};
use crate::corpus::{self, Split, Track};
use crate::example::{self, Example};
use crate::progress::{Observer, Progress, report, report_work};
use crate::recipe::{Optimizer, Preset, Recipe};
use burn::optim::{AdamWConfig, AdamWState, AdaptiveMomentumState, Optimizer as _, SgdConfig};
use ictus_data::{Error, Random, Result, files, npy};
use ictus_model::network::{tensor, values};
use ictus_model::{Device, Ensemble};
use rayon::prelude::*;
use std::path::Path;
use std::time::{Duration, Instant};

/// Sequences that one thread takes through the network together.
const SHARD: usize = 4;
const MAX_GRADIENT_NORM: f32 = 0.5;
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
        let (recipe, device) = (self.recipe, ictus_model::device::open(self.device)?);
        let augmenter = Augmenter::new(&recipe.features);
        let excerpts = |track: &Track| (track.spectra.frames + recipe.sequence_frames / 2) / recipe.sequence_frames;
        let all: Vec<&Track> = self.split.kept.iter().flat_map(|&track| std::iter::repeat_n(track, excerpts(track).max(1))).collect();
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
                self.step(&mut state, &places, &make, rate, &device)?;

                let Position { steps: done, epoch_loss, epoch_frames, best_loss, .. } = state.position;
                let best = if best_loss < f32::MAX { format!(", best validation {best_loss:.4}") } else { String::new() };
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
            let text = format!("{stage}, epoch {}: training loss {training_loss:.4}, validation loss {validation_loss:.4}", epoch + 1);
            report(self.observer, Progress::Epoch(text))?;
        }
        Ok(state)
    }

    fn start(&self, path: &Path) -> Result<Checkpoint> {
        let (recipe, split) = (self.recipe, self.split);
        let start_hash = self.init.map_or(0, |weights| files::stable_hash(&npy::body(weights)));
        let fingerprint = format!("{:016x}{:016x}{start_hash:016x}", corpus::fingerprint(&split.kept), corpus::fingerprint(&split.held_out));
        if path.exists() {
            let state = Checkpoint::read(path)?;
            let differs = match &state.position {
                position if position.recipe != *recipe || position.member != self.index => "settings",
                position if position.fingerprint != fingerprint => "tracks or initial weights",
                _ => return Ok(state),
            };
            return Err(Error::invalid(format!("was made with other {differs}; repeat those, or delete it to start again")).in_file(path));
        }
        let random = &mut Random::new(&[recipe.seed, self.index as u64]);
        let weights = match (self.init, recipe.preset) {
            (Some(weights), _) => weights.to_vec(),
            (None, Preset::Paper) => recipe.network.gaussian_weights(random),
            (None, Preset::Default) => recipe.network.scaled_weights(random),
        };
        let position = Position {
            recipe: recipe.clone(),
            fingerprint,
            member: self.index,
            steps: 0,
            epoch_loss: 0.0,
            epoch_frames: 0,
            history: Vec::new(),
            best_epoch: 0,
            // Fine-tuning must beat the weights that it starts from.
            best_loss: if self.init.is_some() { self.validation_loss(&weights)? } else { f32::MAX },
        };
        Ok(Checkpoint { position, moments: [0, 1].map(|_| vec![0.0; weights.len()]), best_weights: weights.clone(), weights })
    }

    fn step(
        &self,
        state: &mut Checkpoint,
        places: &[usize],
        make: &(dyn Fn(&usize) -> Result<Example> + Sync),
        rate: f64,
        device: &burn::tensor::Device,
    ) -> Result<()> {
        let shard = |places: &[usize]| -> Result<_> {
            let examples: Vec<Example> = places.par_iter().map(make).collect::<Result<_>>()?;
            let (loss, gradient) = example::gradient(&self.recipe.network, &state.weights, &examples, &device.clone().autodiff());
            Ok((loss, examples.iter().map(|example| example.features.len()).sum(), gradient))
        };
        let shards: Vec<(f64, usize, Vec<f32>)> = places.par_chunks(if self.device == Device::Gpu { places.len() } else { SHARD }).map(shard).collect::<Result<_>>()?;
        let (loss, frames) = shards.iter().fold((0.0, 0), |(loss, frames), shard| (loss + shard.0, frames + shard.1));
        let mut gradient = vec![0.0; state.weights.len()];
        for (_, _, part) in &shards {
            gradient.iter_mut().zip(part).for_each(|(sum, part)| *sum += part / frames as f32);
        }
        if !loss.is_finite() || !gradient.iter().all(|value| value.is_finite()) {
            return Err(Error::invalid(format!("member {} diverged; try a lower learning rate", self.index)));
        }
        apply(state, gradient, rate);
        state.position.epoch_loss += loss;
        state.position.epoch_frames += frames;
        Ok(())
    }

    fn end_epoch(&self, state: &mut Checkpoint) -> Result<Epoch> {
        let position = &mut state.position;
        let training_loss = (std::mem::take(&mut position.epoch_loss) / std::mem::take(&mut position.epoch_frames) as f64) as f32;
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
            let excerpt = Excerpt::cut(track, VALIDATION_SEQUENCES * recipe.sequence_frames, 1.0, &mut Random::new(&[track.spectra.content_hash]))?;
            let example = Example::new(recipe, &excerpt, &track.labels);
            Ok((example.loss(&network.activations(&example.features), recipe.network.output), example.features.len()))
        };
        let scores: Vec<(f64, usize)> = tracks.par_iter().step_by(tracks.len().div_ceil(VALIDATION_TRACKS)).map(score).collect::<Result<_>>()?;
        Ok((scores.iter().map(|score| score.0).sum::<f64>() / scores.iter().map(|score| score.1).sum::<usize>() as f64) as f32)
    }
}

/// One step of burn's optimiser on all weights as one vector, after clipping the gradient's norm.
/// The vector is small, so this runs on the CPU whatever the device.
pub fn apply(state: &mut Checkpoint, mut gradient: Vec<f32>, rate: f64) {
    let norm = ictus_data::simd::dot(&gradient, &gradient).sqrt();
    gradient.iter_mut().for_each(|value| *value *= (MAX_GRADIENT_NORM / norm).min(1.0));
    let (device, size, recipe) = (burn::tensor::Device::flex(), gradient.len(), &state.position.recipe);
    let vector = |values: &mut Vec<f32>| tensor(std::mem::take(values), [size], &device);
    let (weights, gradient) = (vector(&mut state.weights), vector(&mut gradient));
    state.weights = values(match recipe.optimizer {
        Optimizer::Sgd => SgdConfig::new().build().step(rate, weights, gradient, None).0,
        Optimizer::AdamW => {
            let [first, second] = state.moments.each_mut().map(vector);
            let before = AdamWState { momentum: AdaptiveMomentumState::new(state.position.steps, first, second) };
            let optimizer = AdamWConfig::new().with_beta_2(0.99).with_epsilon(1e-8).with_weight_decay(recipe.weight_decay).build();
            let (weights, after) = optimizer.step(rate, weights, gradient, Some(before));
            let after = after.expect("AdamW keeps a state").momentum;
            state.moments = [after.moment_1, after.moment_2].map(values);
            weights
        }
    });
    state.position.steps += 1;
}
