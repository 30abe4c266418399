//! Everything that decides a member's weights, apart from the data.

use ictus_data::features::FeatureSettings;
use ictus_data::{Error, Result};
use ictus_model::NetworkSettings;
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
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Optimizer {
    /// Adam with decoupled weight decay.
    #[default]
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
}

impl Recipe {
    pub fn new(preset: Preset, optimizer: Optimizer) -> Self {
        let features = if preset == Preset::Paper { FeatureSettings::paper() } else { FeatureSettings::default() };
        let standard = Self {
            preset,
            network: NetworkSettings::standard(features.width()),
            features,
            optimizer,
            learning_rate: if optimizer == Optimizer::Sgd { 0.5 } else { 3e-3 },
            weight_decay: 0.03,
            epochs: 30,
            patience: 20,
            validation_share: 0.1,
            batch: 16,
            sequence_frames: 750,
            augment: true,
            seed: 0,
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
                ..standard
            },
        }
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
