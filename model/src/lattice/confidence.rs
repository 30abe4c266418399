//! The weights by which a model judges its own beats.

use ictus_data::{Error, Result};
use serde::{Deserialize, Serialize};

/// The counts of the cues in infer/src/describe, each with a constant first.
pub const BEAT_CUES: usize = 3;
pub const LEVEL_CUES: usize = 5;
/// Up to this size, no odds overflow.
const MAX_WEIGHT: f64 = 30.0;

/// Each list of weights turns some cues into log odds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Confidence {
    /// That a beat is right.
    pub beats: [f64; BEAT_CUES],
    /// That the true tempo is half, and double, the one that was found.
    pub half: [f64; LEVEL_CUES],
    pub double: [f64; LEVEL_CUES],
}

impl Confidence {
    /// For a model that has none of its own, and for activations from elsewhere. These were fitted to rendered music.
    pub const STANDARD: Self = Self {
        beats: [-1.644, -0.340, 6.395],
        half: [-1.666, 2.239, 1.767, 1.399, 2.084],
        double: [-2.930, -2.578, 1.104, 3.125, 0.301],
    };

    pub fn validate(&self) -> Result<()> {
        match self.beats.iter().chain(&self.half).chain(&self.double).all(|weight| weight.abs() <= MAX_WEIGHT) {
            true => Ok(()),
            false => Err(Error::limit("the weights of the confidence are out of range")),
        }
    }
}

pub fn log_odds(weights: &[f64], cues: &[f64]) -> f64 {
    weights.iter().zip(cues).map(|(weight, cue)| weight * cue).sum()
}
