//! A member's weights before training.

use crate::settings::{NetworkSettings, OUTPUT_UNITS};
use crate::topology::{GATES, Role, Slot};
use ictus_data::Random;

/// Böck and Schedl 2011, section 4.2.
const PAPER_DEVIATION: f32 = 0.1;
/// Standard deviations, times the square root of the fan-in. A recurrent matrix is applied again at every frame, so
/// it starts below one.
const FEED_FORWARD_GAIN: f32 = 1.2;
const RECURRENT_GAIN: f32 = 0.6;
/// Above zero, so that every rectifier starts with a gradient.
const RECTIFIER_BIAS: f32 = 0.1;
/// The log odds that a frame is a beat, and a downbeat.
const PRIOR_LOG_ODDS: [f32; OUTPUT_UNITS] = [-2.4, -3.8];
/// About a bar.
const LONGEST_MEMORY_FRAMES: f32 = 100.0;
/// Each gate's bias for a unit, as a multiple of the logarithm of its memory. A unit that forgets slowly must also
/// take in slowly.
const GATE_BIAS_FACTORS: [f32; GATES] = [-0.7, 1.0, 0.0, 0.0];

impl NetworkSettings {
    /// The paper's initial weights: Gaussian, with mean 0.
    pub fn gaussian_weights(&self, random: &mut Random) -> Vec<f32> {
        (0..self.size()).map(|_| PAPER_DEVIATION * random.normal()).collect()
    }

    /// Initial weights scaled by fan-in, with outputs that start at the share of frames that are beats and downbeats.
    pub fn scaled_weights(&self, random: &mut Random) -> Vec<f32> {
        let mut weights = Vec::new();
        for slot in self.slots() {
            weights.extend(match slot.role {
                Role::InputWeight | Role::OutputWeight => scaled_by_fan_in(&slot, FEED_FORWARD_GAIN, random),
                Role::RecurrentWeight => scaled_by_fan_in(&slot, RECURRENT_GAIN, random),
                Role::RectifierBias => vec![RECTIFIER_BIAS; slot.range.len()],
                Role::GateBias => gate_biases(slot.range.len() / GATES, random),
                Role::OutputBias => [&PRIOR_LOG_ODDS[..], &vec![0.0; slot.range.len() - OUTPUT_UNITS]].concat(),
            });
        }
        weights
    }
}

fn scaled_by_fan_in(slot: &Slot, gain: f32, random: &mut Random) -> Vec<f32> {
    let fan_in: usize = slot.shape[1..].iter().product();
    slot.range.clone().map(|_| gain * random.normal() / (fan_in as f32).sqrt()).collect()
}

/// Gives the units memories of every length up to a bar (after Tallec and Ollivier 2018).
fn gate_biases(hidden: usize, random: &mut Random) -> Vec<f32> {
    let log_memories: Vec<f32> = (0..hidden).map(|_| random.uniform(0.0..LONGEST_MEMORY_FRAMES.ln())).collect();
    let mut biases = Vec::new();
    for factor in GATE_BIAS_FACTORS {
        biases.extend(log_memories.iter().map(|log_memory| factor * log_memory));
    }
    biases
}
