//! Everything that decides a member's weights, apart from the data.

use crate::consistency::TWINS;
use ictus_data::features::FeatureSettings;
use ictus_data::{Error, Result};
use ictus_model::topology::{Layer, Role, Slot};
use ictus_model::{BarNetwork, NetworkSettings, Refiner};
use serde::{Deserialize, Serialize};

/// The share of all steps over which the learning rate rises to its peak.
const WARM_UP: f64 = 0.05;
/// The least learning rate, as a share of the peak.
const LEAST_RATE: f64 = 0.01;
/// The length of the bar network's sequences: a dozen bars or so.
const BAR_NETWORK_SECONDS: f64 = 24.0;
const MAX_BATCH: usize = 1024;
const MAX_LEARNING_RATE: f64 = 1000.0;
const SEQUENCE_FRAMES: std::ops::RangeInclusive<usize> = 10..=ictus_model::MAX_SEQUENCE;
/// A wider stretch would blur the tempo ranges that tell half from double tempo.
const USUAL_STRETCH: f32 = 0.14;
/// Re-recording every excerpt and re-recording none score alike on real music, so a network hears some of each.
const USUAL_RERECORD: f32 = 0.6;
/// Five epochs with this consistency, and staggered frames, halve the clips whose beats change under a shift of 10 ms.
const USUAL_CONSISTENCY: f32 = 0.8;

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
    /// A causal network, for live sound.
    Live,
    /// The default network and schedule on Beat This!'s spectrogram, so that it can learn from that project's bundles.
    Mel128,
}

ictus_data::named!(Preset, "preset", [Default = "default", Paper = "paper", Live = "live", Mel128 = "mel128"]);

/// How gradients become steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Optimizer {
    /// Adam with decoupled weight decay.
    AdamW,
    /// Plain gradient descent, as in the paper.
    Sgd,
    /// Orthogonalised momentum (Jordan and others 2024) for the hidden layers' matrices, and AdamW for the rest. In the
    /// same number of steps it gains about two points of beat F over AdamW, and three of downbeat F.
    Muon,
}

ictus_data::named!(Optimizer, "optimizer", [AdamW = "adamw", Sgd = "sgd", Muon = "muon"]);

impl Optimizer {
    fn learning_rate(self) -> f64 {
        match self {
            Self::Sgd => 0.5,
            Self::AdamW => 3e-3,
            Self::Muon => 7e-3,
        }
    }

    fn weight_decay(self) -> f32 {
        match self {
            Self::Sgd => 0.0,
            Self::AdamW => 0.03,
            Self::Muon => 0.06,
        }
    }
}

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
    /// The largest logarithm of the speed at which augmentation plays an excerpt.
    #[serde(default = "usual_stretch", skip_serializing_if = "is_usual_stretch")]
    pub stretch: f32,
    /// The share of the excerpts whose augmentation includes `rerecord`.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub rerecord: f32,
    /// Whether this is the bar network, whose step is a beat and not a frame.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_bar_network: bool,
    /// Whether this is the refiner, which also hears the members.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_refiner: bool,
    /// How far a target moves towards its twin's answer; see `consistency`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub consistency: Option<f32>,
    /// Whether the twins' frames lie half a hop apart.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub stagger: bool,
    /// Whether fine-tuning includes the `rehearsal`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub rehearse: bool,
}

fn usual_stretch() -> f32 {
    USUAL_STRETCH
}

fn is_usual_stretch(stretch: &f32) -> bool {
    *stretch == USUAL_STRETCH
}

fn is_zero(share: &f32) -> bool {
    *share == 0.0
}

impl Recipe {
    pub fn new(preset: Preset, optimizer: Option<Optimizer>) -> Self {
        match preset {
            Preset::Default => Self::standard(optimizer.unwrap_or(Optimizer::Muon)),
            Preset::Paper => Self::paper(optimizer.unwrap_or(Optimizer::AdamW)),
            Preset::Live => Self::live(optimizer.unwrap_or(Optimizer::Muon)),
            Preset::Mel128 => Self::mel128(optimizer.unwrap_or(Optimizer::Muon)),
        }
    }

    fn standard(optimizer: Optimizer) -> Self {
        let features = FeatureSettings::default();
        Self {
            preset: Preset::Default,
            network: NetworkSettings::standard(features.width()),
            features,
            optimizer,
            learning_rate: optimizer.learning_rate(),
            weight_decay: optimizer.weight_decay(),
            epochs: 30,
            patience: 20,
            validation_share: 0.1,
            batch: 16,
            sequence_frames: 750,
            augment: true,
            seed: 0,
            phase_weight: Some(0.15),
            stretch: USUAL_STRETCH,
            rerecord: USUAL_RERECORD,
            is_bar_network: false,
            is_refiner: false,
            consistency: Some(USUAL_CONSISTENCY),
            stagger: true,
            rehearse: false,
        }
    }

    fn paper(optimizer: Optimizer) -> Self {
        let features = FeatureSettings::paper();
        Self {
            preset: Preset::Paper,
            network: NetworkSettings::paper(features.width()),
            features,
            weight_decay: 0.0,
            epochs: 1000,
            validation_share: 0.15,
            batch: 8,
            sequence_frames: 1000,
            phase_weight: None,
            rerecord: 0.0,
            consistency: None,
            ..Self::standard(optimizer)
        }
    }

    fn live(optimizer: Optimizer) -> Self {
        let features = FeatureSettings::live();
        Self {
            preset: Preset::Live,
            network: NetworkSettings::live(features.width()),
            features,
            // It spends the first seconds of each sequence on finding the beat, so they are longer.
            batch: 12,
            sequence_frames: 1000,
            // Its phases are outputs of its own.
            phase_weight: None,
            consistency: None,
            ..Self::standard(optimizer)
        }
    }

    fn mel128(optimizer: Optimizer) -> Self {
        let features = FeatureSettings::mel128();
        Self {
            preset: Preset::Mel128,
            network: NetworkSettings::standard(features.width()),
            features,
            ..Self::standard(optimizer)
        }
    }

    /// For the bar network of a model with these features.
    pub fn bar_network(features: FeatureSettings, optimizer: Option<Optimizer>) -> Self {
        Self {
            sequence_frames: (BAR_NETWORK_SECONDS * features.frame_rate()) as usize,
            features,
            network: BarNetwork::standard_settings(),
            is_bar_network: true,
            consistency: None,
            ..Self::new(Preset::Default, optimizer)
        }
    }

    /// For the refiner of a model with these features, which gain new notes if they have none.
    pub fn refiner(mut features: FeatureSettings, optimizer: Option<Optimizer>) -> Self {
        features.new_notes = features.new_notes.or(FeatureSettings::default().new_notes);
        Self {
            network: Refiner::standard_settings(&features),
            features,
            is_refiner: true,
            phase_weight: None,
            consistency: None,
            ..Self::new(Preset::Default, optimizer)
        }
    }

    /// Whether the network takes the inputs that it will be given.
    pub fn fits_its_inputs(&self) -> bool {
        if self.is_bar_network {
            BarNetwork::fits(&self.network)
        } else if self.is_refiner {
            Refiner::fits(&self.network, &self.features)
        } else {
            self.network.inputs == self.features.width()
        }
    }

    /// The tensors that are trained: a member's, then those of the outputs that only training has.
    pub fn slots(&self) -> Vec<Slot> {
        let mut slots = self.network.slots();
        if self.phase_weight.is_some() {
            let start = self.network.size();
            let width = self.network.state_width();
            slots.push(Slot {
                name: "output.phase".into(),
                role: Role::OutputWeight,
                shape: vec![width, crate::phase::UNITS],
                range: start..start + width * crate::phase::UNITS,
            });
        }
        slots
    }

    /// Weights in all of [`Self::slots`].
    pub fn size(&self) -> usize {
        self.slots().last().map_or(0, |slot| slot.range.end)
    }

    /// Where the weights of the network's top begin, which is its last LSTM layer and its output.
    pub fn top_start(&self) -> usize {
        match self.network.topology().as_slice() {
            [.., Layer::Lstm(last), Layer::Output(_)] => last.input_weight.forward.range.start,
            _ => self.network.size(),
        }
    }

    /// Whether the held-out loss chooses the weights that are kept. It does not show what rehearsal mends or teaches.
    pub fn keeps_best_epoch(&self) -> bool {
        !self.rehearse && !self.is_refiner
    }

    /// The learning rate at `progress` through all epochs, from 0 to 1: constant for the paper,
    /// and otherwise one cycle, with a short warm-up and a linear fall.
    pub fn rate_at(&self, progress: f64) -> f64 {
        match self.preset {
            Preset::Paper => self.learning_rate,
            Preset::Default | Preset::Live | Preset::Mel128 => {
                let rising = progress / WARM_UP;
                let falling = (1.0 - progress) / (1.0 - WARM_UP);
                self.learning_rate * rising.min(falling).max(LEAST_RATE)
            }
        }
    }

    pub fn validate(&self) -> Result<()> {
        self.features.validate()?;
        self.network.validate()?;
        require(self.epochs > 0, "the number of epochs must be at least 1")?;
        require(self.patience > 0, "the patience must be at least 1")?;
        require((1..=MAX_BATCH).contains(&self.batch), &format!("the batch size must be from 1 to {MAX_BATCH}"))?;
        require(
            self.learning_rate > 0.0 && self.learning_rate < MAX_LEARNING_RATE,
            &format!("the learning rate must be above 0 and below {MAX_LEARNING_RATE}"),
        )?;
        if let Some(share) = self.consistency {
            require(share > 0.0 && share < 1.0, "the consistency must be from 0 to below 1")?;
            require(self.batch.is_multiple_of(TWINS), "consistency needs an even batch size")?;
            require(self.augment && !self.network.is_live(), "consistency needs augmentation, and no live preset")?;
            require(!self.is_refiner, "a refiner is trained without consistency")?;
        }
        for (name, share) in [
            ("weight decay", self.weight_decay),
            ("phase weight", self.phase_weight.unwrap_or(0.0)),
            ("stretch", self.stretch),
            ("share that is re-recorded", self.rerecord),
        ] {
            require((0.0..=1.0).contains(&share), &format!("the {name} must be from 0 to 1"))?;
        }
        let (fewest, most) = SEQUENCE_FRAMES.into_inner();
        require(
            SEQUENCE_FRAMES.contains(&self.sequence_frames),
            &format!("a sequence must have from {fewest} to {most} frames"),
        )?;
        require(
            self.validation_share > 0.0 && self.validation_share < 1.0,
            "the validation share must be between 0 and 1",
        )
    }
}

/// Refuses a setting unless it `is_fine`.
pub(crate) fn require(is_fine: bool, cause: &str) -> Result<()> {
    if is_fine { Ok(()) } else { Err(Error::invalid(cause)) }
}
