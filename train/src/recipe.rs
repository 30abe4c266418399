//! Everything that decides a member's weights, apart from the data.

use ictus_data::features::FeatureSettings;
use ictus_data::{Error, Result};
use ictus_model::{NetworkSettings, Slot};
use serde::{Deserialize, Serialize};

/// A starting point for training.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Preset {
    /// The built-in model's features, network and schedule.
    #[default]
    Default,
    /// The model of Böck and Schedl 2011.
    Paper,
}

ictus_data::named!(Preset, "preset", [Default = "default", Paper = "paper"]);

/// How gradients become steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Optimizer {
    /// Adam with decoupled weight decay.
    AdamW,
    /// Plain gradient descent, as in the paper.
    Sgd,
    /// Orthogonalised momentum (Jordan and others 2024) for the hidden layers' matrices, and AdamW for the rest.
    Muon,
}

ictus_data::named!(Optimizer, "optimizer", [AdamW = "adamw", Sgd = "sgd", Muon = "muon"]);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    /// Decides the initial weights, the targets and the schedule of the learning rate.
    pub preset: Preset,
    pub features: FeatureSettings,
    pub network: NetworkSettings,
    pub optimizer: Optimizer,
    pub learning_rate: f64,
    pub weight_decay: f32,
    /// The most passes over the data.
    pub epochs: usize,
    /// Epochs without a better validation loss before training stops.
    pub patience: usize,
    pub validation_share: f64,
    pub batch: usize,
    pub sequence_frames: usize,
    pub augment: bool,
    pub seed: u64,
    /// The weight in the loss of the outputs that only training has; see [`crate::phase`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub phase_weight: Option<f32>,
}

impl Recipe {
    pub fn new(preset: Preset, optimizer: Option<Optimizer>) -> Self {
        let optimizer = optimizer.unwrap_or(if preset == Preset::Paper { Optimizer::AdamW } else { Optimizer::Muon });
        let (learning_rate, weight_decay) = match optimizer {
            Optimizer::Sgd => (0.5, 0.0),
            Optimizer::AdamW => (3e-3, 0.03),
            Optimizer::Muon => (7e-3, 0.06),
        };
        let features = if preset == Preset::Paper { FeatureSettings::paper() } else { FeatureSettings::default() };
        let standard = Self {
            preset,
            network: NetworkSettings::standard(features.width()),
            features,
            optimizer,
            learning_rate,
            weight_decay,
            epochs: 30,
            patience: 20,
            validation_share: 0.1,
            batch: 16,
            sequence_frames: 750,
            augment: true,
            seed: 0,
            phase_weight: Some(0.15),
        };
        match preset {
            Preset::Default => standard,
            Preset::Paper => Self {
                network: NetworkSettings::paper(standard.features.width()),
                weight_decay: 0.0,
                epochs: 1000,
                validation_share: 0.15,
                batch: 8,
                sequence_frames: 1000,
                phase_weight: None,
                ..standard
            },
        }
    }

    /// The tensors that are trained: a member's, then those of the outputs that only training has.
    pub fn slots(&self) -> Vec<Slot> {
        let (start, shape) = (self.network.size(), vec![2 * self.network.hidden, crate::phase::UNITS]);
        let phase = Slot { name: "output.phase".into(), range: start..start + shape[0] * shape[1], shape };
        self.network.slots().into_iter().chain(self.phase_weight.map(|_| phase)).collect()
    }

    /// Weights in all of [`Self::slots`].
    pub fn size(&self) -> usize {
        self.slots().last().map_or(0, |slot| slot.range.end)
    }

    /// The learning rate at `progress` through all epochs, from 0 to 1: constant for the paper,
    /// and otherwise one cycle, with a short warm-up and a linear fall.
    pub fn rate_at(&self, progress: f64) -> f64 {
        const WARM_UP: f64 = 0.05;
        match self.preset {
            Preset::Paper => self.learning_rate,
            Preset::Default => {
                self.learning_rate * (progress / WARM_UP).min((1.0 - progress) / (1.0 - WARM_UP)).max(0.01)
            }
        }
    }

    pub fn validate(&self) -> Result<()> {
        self.network.validate()?;
        let checks = [
            (self.epochs > 0, "the number of epochs must be at least 1"),
            (self.patience > 0, "the patience must be at least 1"),
            ((1..=1024).contains(&self.batch), "the batch size must be from 1 to 1024"),
            (self.learning_rate > 0.0 && self.learning_rate < 1e3, "the learning rate must be above 0 and below 1000"),
            (
                self.validation_share > 0.0 && self.validation_share < 1.0,
                "the validation share must be between 0 and 1",
            ),
        ];
        checks.iter().find(|(fine, _)| !fine).map_or(Ok(()), |(_, cause)| Err(Error::invalid(cause)))
    }
}
