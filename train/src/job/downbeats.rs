//! A model that never saw a downbeat must not report bars.
//!
//! Its downbeat output is set to give exactly zero, which means "no downbeats" to every decoder. That holds on every
//! device and in every export, with no further code.

use crate::corpus::Track;
use ictus_model::topology::Layer;
use ictus_model::{NetworkSettings, Output};

const DOWNBEAT_UNIT: usize = 1;
/// Far enough down that the sigmoid is zero in float32.
const NEVER_LOG_ODDS: f32 = -1000.0;
/// About one frame in forty is a downbeat.
const USUAL_LOG_ODDS: f32 = -3.8;

pub(super) fn are_labelled(tracks: &[&Track]) -> bool {
    tracks.iter().any(|track| track.labels.positions.as_ref().is_some_and(|positions| positions.contains(&1)))
}

pub(super) fn silence(network: &NetworkSettings, weights: &mut [f32]) {
    make_constant(network, weights, NEVER_LOG_ODDS);
}

/// Makes a silenced output able to learn again.
pub(super) fn wake(network: &NetworkSettings, weights: &mut [f32]) {
    make_constant(network, weights, USUAL_LOG_ODDS);
}

fn make_constant(network: &NetworkSettings, weights: &mut [f32], log_odds: f32) {
    // A softmax's second unit is "no beat".
    if network.output == Output::Softmax {
        return;
    }
    if let Some(Layer::Output(layer)) = network.topology().last() {
        weights[layer.weight.range.start + DOWNBEAT_UNIT * layer.inputs..][..layer.inputs].fill(0.0);
        weights[layer.bias.range.start + DOWNBEAT_UNIT] = log_odds;
    }
}
