//! The whole state of one member's training, as a file.

use ictus_data::{Error, Result, files};
use ictus_model::container::{Format, LIMIT_MB, Tensors};
use serde::{Deserialize, Serialize};
use std::path::Path;

use crate::recipe::Recipe;

const FORMAT: Format = Format { kind: "checkpoint", version: 1 };
const TENSORS: [&str; 4] = ["weights", "best_weights", "first_moment", "second_moment"];

/// The losses of one epoch, per frame.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Epoch {
    pub training_loss: f32,
    pub validation_loss: f32,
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
    pub best_loss: f32,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Checkpoint {
    pub position: Position,
    pub weights: Vec<f32>,
    pub best_weights: Vec<f32>,
    /// The optimiser's running means of the gradient and of its square.
    pub moments: [Vec<f32>; 2],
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
        Self { position, moments: [0, 1].map(|_| vec![0.0; weights.len()]), best_weights: weights.clone(), weights }
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let mut tensors = Tensors::default();
        for (name, values) in
            TENSORS.into_iter().zip([&self.weights, &self.best_weights, &self.moments[0], &self.moments[1]])
        {
            tensors.insert(name, &[values.len()], values.clone());
        }
        files::write_atomic(path, &FORMAT.write(&self.position, &tensors, true))
    }

    pub fn read(path: &Path) -> Result<Self> {
        let parse = || {
            let (position, mut tensors): (Position, _) = FORMAT.read(&files::read_limited(path, LIMIT_MB)?)?;
            position.recipe.features.validate()?;
            position.recipe.validate()?;
            if position.recipe.network.inputs != position.recipe.features.width()
                || position.best_epoch > position.history.len()
            {
                return Err(Error::malformed("the checkpoint contradicts itself"));
            }
            let [weights, best, first, second] = TENSORS.map(|name| tensors.take(name, &[position.recipe.size()]));
            Ok(Self { weights: weights?, best_weights: best?, moments: [first?, second?], position })
        };
        parse().map_err(|error| error.in_file(path))
    }

    /// Whether the epochs or the patience have run out.
    pub fn is_finished(&self) -> bool {
        let Position { recipe, history, best_epoch, .. } = &self.position;
        history.len() >= recipe.epochs || history.len() - best_epoch >= recipe.patience
    }
}
