//! The training loop of one ensemble member.
//!
//! Every random choice is seeded by its position (seed, member, epoch, place in the epoch), and
//! gradients are summed in a fixed order. So the weights do not depend on the number of threads,
//! nor on where a run was stopped and resumed.

use crate::augment::Augmenter;
use crate::checkpoint::{Checkpoint, Epoch, Position};
use crate::corpus::{self, Split, Track};
use crate::example::Example;
use crate::excerpt::Excerpt;
use crate::lessons::{Lessons, plain_example};
use crate::metrics::Scores;
use crate::progress::{Observer, Progress, report, report_work};
use crate::recipe::{Preset, Recipe};
use crate::refining;
use crate::rehearsal::Rehearsal;
use ictus_data::{Error, Frames, Random, Result, files};
use ictus_infer::tracking::Tracking;
use ictus_infer::{Activation, Activations};
use ictus_model::lattice::Lattices;
use ictus_model::{Device, Ensemble, Refiner};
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
    /// Whether they are kept unless an epoch has a lower held-out loss.
    pub must_improve: bool,
    /// The music to rehearse, if the recipe asks for that.
    pub rehearsed: &'a [Track],
    /// The members that come before it, if it is a refiner.
    pub refined: Option<&'a Ensemble>,
    pub device: Device,
    pub observer: Observer<'a>,
}

impl Member<'_> {
    /// Trains until the epochs or the patience run out, from the checkpoint at `path` if there is one.
    pub fn train(&self, path: &Path, on_epoch: &dyn Fn(&Checkpoint) -> Result<()>) -> Result<Checkpoint> {
        let mut state = self.start(path)?;
        let augmenter = Augmenter::new(self.recipe);
        let initial = self.init.filter(|_| self.recipe.rehearse);
        let rehearsal = initial.map(|weights| Rehearsal { clips: self.rehearsed, initial: self.network(weights) });
        while !state.is_finished() {
            let seeds = [self.recipe.seed, self.index as u64, state.position.history.len() as u64];
            let lessons =
                Lessons::new(self.recipe, &augmenter, rehearsal.as_ref(), self.refined, &self.split.kept, seeds);
            self.run_epoch(&mut state, &lessons, path)?;
            let Epoch { training_loss, validation_loss, beat_f, downbeat_f } = self.end_epoch(&mut state)?;
            state.write(path)?;
            on_epoch(&state)?;
            let mut text = format!(
                "{}, epoch {}: training loss {training_loss:.4}, validation loss {validation_loss:.4}",
                self.stage(),
                state.position.history.len()
            );
            for (name, score) in [("beat F", beat_f), ("downbeat F", downbeat_f)] {
                text.extend(score.map(|score| format!(", {name} {:.1}", 100.0 * score)));
            }
            report(self.observer, Progress::Epoch(text))?;
        }
        Ok(state)
    }

    /// The checkpoint at `path`, or else the state before the first step.
    fn start(&self, path: &Path) -> Result<Checkpoint> {
        if path.exists() {
            return self.resume(path);
        }
        let recipe = self.recipe;
        let random = &mut Random::new(&[recipe.seed, self.index as u64]);
        let weights = match (self.init, recipe.preset) {
            (Some(weights), _) => weights.to_vec(),
            (None, _) if recipe.is_refiner => Refiner::initial_weights(&recipe.network, random),
            (None, Preset::Paper) => recipe.network.gaussian_weights(random),
            (None, Preset::Default | Preset::Live | Preset::Mel128) => recipe.network.scaled_weights(random),
        };
        let mut state = Checkpoint::new(recipe.clone(), weights);
        state.position.fingerprint = self.fingerprint();
        state.position.member = self.index;
        if let Some(weights) = self.init.filter(|_| self.must_improve) {
            state.position.best_loss = self.validate(weights)?.validation_loss;
        }
        Ok(state)
    }

    /// Reads a checkpoint, which must come from a run like this one.
    fn resume(&self, path: &Path) -> Result<Checkpoint> {
        let state = Checkpoint::read(path)?;
        let position = &state.position;
        let differs = if position.recipe != *self.recipe || position.member != self.index {
            "settings"
        } else if !position.began_with(&self.fingerprint()) {
            "tracks or initial weights"
        } else {
            return Ok(state);
        };
        Err(Error::invalid(format!("was made with other {differs}; repeat those, or delete it to start again"))
            .in_file(path))
    }

    fn fingerprint(&self) -> String {
        let kept = corpus::fingerprint(&self.split.kept);
        let held_out = corpus::fingerprint(&self.split.held_out);
        let initial_weights = self.init.map_or(0, |weights| files::stable_hash(&ictus_data::bytes::of_floats(weights)));
        format!("{kept:016x}{held_out:016x}{initial_weights:016x}")
    }

    /// Takes the steps that are left of the epoch under way.
    fn run_epoch(&self, state: &mut Checkpoint, lessons: &Lessons<'_>, path: &Path) -> Result<()> {
        let recipe = self.recipe;
        let epoch = state.position.history.len();
        let epoch_steps = lessons.count().div_ceil(recipe.batch);
        let total_steps = epoch_steps.saturating_mul(recipe.epochs);
        // A stored run that also heard sketches had longer epochs. It starts this one again.
        if state.position.steps > (epoch + 1) * epoch_steps {
            state.position.steps = epoch * epoch_steps;
        }
        let steps_taken = state.position.steps.saturating_sub(epoch * epoch_steps);

        let examples_of = |step: usize| -> Result<Vec<Example>> {
            let places = step * recipe.batch..lessons.count().min((step + 1) * recipe.batch);
            places.into_par_iter().map(|place| lessons.example(place)).collect()
        };
        let mut examples = examples_of(steps_taken)?;
        let mut last_saved = Instant::now();
        for step in steps_taken..epoch_steps {
            // The schedule is read at the middle of the step.
            let rate = recipe.rate_at((state.position.steps as f64 + 0.5) / total_steps as f64);
            // The next batch is made meanwhile, so that a GPU does not wait for it.
            let (stepped, next) =
                rayon::join(|| crate::step::step(state, &examples, rate, self.device), || examples_of(step + 1));
            stepped?;
            examples = next?;

            // A request to stop is honoured only once the state is safe on disk.
            let note = progress_note(&state.position);
            let going_on = report_work(self.observer, &self.stage(), state.position.steps, total_steps, note);
            if going_on.is_err() || last_saved.elapsed() > CHECKPOINT_INTERVAL {
                state.write(path)?;
                last_saved = Instant::now();
            }
            going_on?;
        }
        Ok(())
    }

    /// Records the epoch's losses, and keeps the weights if they are the best so far.
    fn end_epoch(&self, state: &mut Checkpoint) -> Result<Epoch> {
        let position = &mut state.position;
        let epoch = Epoch {
            training_loss: (position.epoch_loss / position.epoch_frames as f64) as f32,
            ..self.validate(&state.weights)?
        };
        position.epoch_loss = 0.0;
        position.epoch_frames = 0;
        position.history.push(epoch.clone());
        if epoch.validation_loss < position.best_loss || !self.recipe.keeps_best_epoch() {
            position.best_loss = epoch.validation_loss;
            position.best_epoch = position.history.len();
            state.best_weights.clone_from(&state.weights);
        }
        Ok(epoch)
    }

    /// The loss a frame and the F-measures on the held-out tracks. Each gives the same excerpt every time.
    fn validate(&self, weights: &[f32]) -> Result<Epoch> {
        struct Score {
            loss: f64,
            frames: usize,
            scores: Scores,
        }
        let recipe = self.recipe;
        let network = self.network(weights);
        let score = |track: &&Track| {
            let random = &mut Random::new(&[track.spectra.content_hash]);
            let excerpt = Excerpt::cut(track, VALIDATION_SEQUENCES * recipe.sequence_frames, 1.0, random)?;
            let example = plain_example(recipe, &excerpt, track);
            let answers = match self.refined {
                Some(members) => refining::unrefined(recipe, members, &example.features).refined(&network),
                None => network.activations(&example.features),
            };
            let scores =
                if recipe.is_bar_network { Scores::default() } else { self.scores(&answers, &excerpt, track)? };
            Ok(Score { loss: example.loss(&answers), frames: example.features.len(), scores })
        };
        let tracks = &self.split.held_out;
        let stride = tracks.len().div_ceil(VALIDATION_TRACKS);
        let scores: Vec<Score> = tracks.par_iter().step_by(stride).map(score).collect::<Result<_>>()?;
        let loss: f64 = scores.iter().map(|score| score.loss).sum();
        let frames: usize = scores.iter().map(|score| score.frames).sum();
        let mean = Scores::mean(scores.iter().map(|score| &score.scores));
        let [beat_f, downbeat_f] =
            ["f_measure", "downbeat_f_measure"].map(|name| mean.get(name).map(|score| score as f32));
        Ok(Epoch { training_loss: 0.0, validation_loss: (loss / frames as f64) as f32, beat_f, downbeat_f })
    }

    /// Those of the default decoder on the network's `answers` for an excerpt; none if that has no beats.
    fn scores(&self, answers: &Frames, excerpt: &Excerpt, track: &Track) -> Result<Scores> {
        let rate = self.recipe.features.frame_rate();
        let labels = track.labels.within(excerpt.start / rate..(excerpt.start + answers.len() as f64) / rate);
        let both = Frames::from_columns(&[&answers.column(0), &answers.column(1)]);
        // A run that diverges is stopped by its loss.
        match Activations::new(Activation::Network, both.values(), both.width(), rate) {
            Ok(activations) if !labels.times.is_empty() => Ok(crate::metrics::held_out_scores(
                &labels,
                &Tracking::default().track(&activations, &Lattices::default())?.labels(),
            )),
            _ => Ok(Scores::default()),
        }
    }

    fn network(&self, weights: &[f32]) -> Ensemble {
        Ensemble::new(&self.recipe.network, &[weights.to_vec()], ictus_data::simd::best())
    }

    fn stage(&self) -> String {
        format!("member {}", self.index)
    }
}

fn progress_note(position: &Position) -> String {
    let epoch = position.history.len() + 1;
    let mut note = format!("epoch {epoch}, loss {:.4}", position.epoch_loss / position.epoch_frames as f64);
    if position.best_loss < f32::MAX {
        note += &format!(", best validation {:.4}", position.best_loss);
    }
    note
}
