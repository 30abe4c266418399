//! The whole state of one member's training, as a file.

use ictus_data::{Error, Result, files};
use ictus_model::container::{Format, LIMIT_MB, Tensors};
use serde::{Deserialize, Serialize};
use std::path::Path;

use crate::recipe::Recipe;

const FORMAT: Format = Format { kind: "checkpoint", version: 1 };

/// The losses of one epoch, per frame.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Epoch {
    pub training_loss: f32,
    pub validation_loss: f32,
    /// The F-measures of the held-out excerpts' beats and downbeats, where there are any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub beat_f: Option<f32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub downbeat_f: Option<f32>,
}

/// The numbers in a checkpoint.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Position {
    pub recipe: Recipe,
    /// A hash of the tracks and the initial weights.
    pub fingerprint: String,
    pub member: usize,
    /// Optimiser steps so far, over all epochs.
    pub steps: usize,
    /// Loss and frames summed over the epoch under way.
    pub epoch_loss: f64,
    pub epoch_frames: usize,
    pub history: Vec<Epoch>,
    /// The number of epochs after which the best weights were seen; 0 for the initial ones.
    pub best_epoch: usize,
    /// The validation loss of the best weights, or `f32::MAX` while there is none.
    pub best_loss: f32,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Checkpoint {
    pub position: Position,
    pub weights: Vec<f32>,
    pub best_weights: Vec<f32>,
    /// The optimiser's running mean of the gradient.
    pub first_moment: Vec<f32>,
    /// The same for the gradient's square.
    pub second_moment: Vec<f32>,
}

impl Checkpoint {
    /// The state before the first step, from a member's `weights`.
    pub fn new(recipe: Recipe, mut weights: Vec<f32>) -> Self {
        weights.resize(recipe.size(), 0.0);
        let position = Position {
            recipe,
            fingerprint: String::new(),
            member: 0,
            steps: 0,
            epoch_loss: 0.0,
            epoch_frames: 0,
            history: Vec::new(),
            best_epoch: 0,
            best_loss: f32::MAX,
        };
        let zeros = vec![0.0; weights.len()];
        Self { position, best_weights: weights.clone(), weights, first_moment: zeros.clone(), second_moment: zeros }
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let mut tensors = Tensors::default();
        let shape = [self.weights.len()];
        tensors.insert("weights", &shape, self.weights.clone());
        tensors.insert("best_weights", &shape, self.best_weights.clone());
        tensors.insert("first_moment", &shape, self.first_moment.clone());
        tensors.insert("second_moment", &shape, self.second_moment.clone());
        files::write_atomic(path, &FORMAT.write(&self.position, &tensors, true))
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::from_bytes(&files::read_limited(path, LIMIT_MB)?).map_err(|error| error.in_file(path))
    }

    fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (header, mut tensors) = FORMAT.read(bytes)?;
        let position = migrated(header)?;
        let recipe = &position.recipe;
        recipe.validate()?;
        if !recipe.fits_its_inputs() || position.best_epoch > position.history.len() {
            return Err(Error::malformed("the checkpoint contradicts itself"));
        }
        let shape = [recipe.size()];
        Ok(Self {
            weights: tensors.take("weights", &shape)?,
            best_weights: tensors.take("best_weights", &shape)?,
            first_moment: tensors.take("first_moment", &shape)?,
            second_moment: tensors.take("second_moment", &shape)?,
            position,
        })
    }

    /// Whether the epochs or the patience have run out.
    pub fn is_finished(&self) -> bool {
        let Position { recipe, history, best_epoch, .. } = &self.position;
        history.len() >= recipe.epochs || history.len() - best_epoch >= recipe.patience
    }
}

impl Position {
    /// Whether the run began with the tracks and the initial weights that have this `fingerprint`.
    pub fn began_with(&self, fingerprint: &str) -> bool {
        /// The hash of each built-in member of release 66b87bb, and of the same member today, which is rounded.
        const ROUNDED: [[&str; 2]; 2] =
            [["0905df6817a51a48", "31dac3edac9f5528"], ["578c7e691f7414e0", "a4ebc04e590b5aa2"]];
        self.fingerprint == fingerprint
            || ROUNDED.iter().any(|[then, now]| self.fingerprint.replace(then, now) == fingerprint)
    }
}

/// The position in a header of this or any earlier release.
fn migrated(header: serde_json::Value) -> Result<Position> {
    /// The fingerprint of a run with sketches went on with a hash of their songs.
    const FINGERPRINT_LETTERS: usize = 48;
    let mut position = Position::deserialize(&header).map_err(Error::malformed)?;
    if header["recipe"]["heavy_augment"] == true {
        position.recipe.rerecord = 1.0;
    }
    position.fingerprint = position.fingerprint.chars().take(FINGERPRINT_LETTERS).collect();
    Ok(position)
}
