//! The numbers that fix the network's shape, as a model file holds them.

use ictus_data::{Error, Result};
use serde::{Deserialize, Serialize};

/// The first units in the output layer, and so the columns in the activations: the beat's, then the downbeat's.
pub const OUTPUT_UNITS: usize = 2;
/// The units in the output layer of a live network.
pub(crate) const LIVE_UNITS: usize = 80;
/// The most frames in a sequence that the pipeline hands over.
pub const MAX_SEQUENCE: usize = 20_000;

const MAX_HIDDEN: usize = 256;
const MAX_LAYERS: usize = 8;
const MAX_PROJECTION: usize = 1024;

/// What the output units mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Output {
    /// Beat against no beat, as in the paper. There is no downbeat.
    Softmax,
    /// Beat and downbeat, each a probability of its own.
    Sigmoid,
    /// Those two, and then the pulse, the phases and the tempo of [`crate::live`].
    Phases,
}

pub(crate) fn sigmoid(x: f32) -> f32 {
    1.0 / (1.0 + (-x).exp())
}

impl Output {
    /// Units in the output layer.
    pub fn units(self) -> usize {
        match self {
            Self::Softmax | Self::Sigmoid => OUTPUT_UNITS,
            Self::Phases => LIVE_UNITS,
        }
    }

    /// The beat and downbeat probabilities for the first two units' values.
    pub fn probabilities(self, first: f32, second: f32) -> [f32; OUTPUT_UNITS] {
        match self {
            Self::Softmax => [sigmoid(first - second), 0.0],
            Self::Sigmoid | Self::Phases => [sigmoid(first), sigmoid(second)],
        }
    }
}

/// The shape of every member of an ensemble. [`Self::topology`] spells it out as layers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NetworkSettings {
    pub inputs: usize,
    /// Width of a rectified linear layer before the first LSTM.
    pub projection: Option<usize>,
    /// Units in each direction of a layer.
    pub hidden: usize,
    /// LSTM layers.
    pub layers: usize,
    pub output: Output,
    /// Whether the LSTM layers run forward alone, and not in both directions.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub causal: bool,
}

impl NetworkSettings {
    /// Böck and Schedl 2011, section 4.2.
    pub fn paper(inputs: usize) -> Self {
        Self { inputs, projection: None, hidden: 25, layers: 3, output: Output::Softmax, causal: false }
    }

    /// Widths are multiples of sixteen, so that no vector lane is wasted.
    pub fn standard(inputs: usize) -> Self {
        Self { inputs, projection: Some(64), hidden: 48, layers: 3, output: Output::Sigmoid, causal: false }
    }

    /// For live sound. With one direction, wider layers cost less than the standard ones.
    pub fn live(inputs: usize) -> Self {
        Self { inputs, projection: Some(64), hidden: 64, layers: 3, output: Output::Phases, causal: true }
    }

    /// Whether it can follow live sound, given causal features.
    pub fn is_live(&self) -> bool {
        self.causal && self.output == Output::Phases
    }

    /// The directions of each LSTM layer.
    pub fn directions(&self) -> usize {
        if self.causal { 1 } else { 2 }
    }

    /// Refuses a shape that is empty or would exhaust memory.
    pub fn validate(&self) -> Result<()> {
        check_size(self.hidden, MAX_HIDDEN, "hidden units")?;
        check_size(self.layers, MAX_LAYERS, "layers")?;
        match self.projection {
            Some(width) => check_size(width, MAX_PROJECTION, "projection units"),
            None => Ok(()),
        }
    }
}

fn check_size(size: usize, most: usize, name: &str) -> Result<()> {
    if (1..=most).contains(&size) { Ok(()) } else { Err(Error::limit(format!("{size} {name} is outside 1 to {most}"))) }
}
