//! One step of training: the gradient of a batch, then the optimiser.

use crate::checkpoint::Checkpoint;
use crate::example::Example;
use crate::gradient::{Gradient, gradient};
use ictus_data::{Error, Result};
use ictus_model::Device;
use rayon::prelude::*;

/// Sequences that one CPU thread takes through the network together. It is even, so that twins are not parted.
const SHARD: usize = 4;
/// The limit on a shard's gradient, a frame. A few sequences in a hundred have gradients thirty times
/// the usual, and a limit on the whole batch would let them steer every other step.
const MAX_GRADIENT_NORM: f64 = 0.25;

/// The shards' gradients are summed in a fixed order, so the result does not depend on the number of threads.
pub fn step(state: &mut Checkpoint, examples: &[Example], rate: f64, device: Device) -> Result<()> {
    // A GPU takes the whole batch at once. On the CPU, each thread takes a shard.
    let autodiff = ictus_model::device::open(device)?.autodiff();
    let shard_size = if device == Device::Gpu { examples.len() } else { SHARD };
    let shard_gradient = |examples| gradient(&state.position.recipe, &state.weights, examples, &autodiff);
    let shards: Vec<Gradient> = examples.par_chunks(shard_size).map(shard_gradient).collect();

    // The mean gradient a frame, with each shard clipped on its own.
    let loss: f64 = shards.iter().map(|shard| shard.loss).sum();
    let frames: usize = shards.iter().map(|shard| shard.frames).sum();
    let mut mean = vec![0.0; state.weights.len()];
    for shard in &shards {
        let norm = shard.values.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>().sqrt();
        let clipping = (MAX_GRADIENT_NORM * shard.frames as f64 / norm).min(1.0);
        let scale = (clipping / frames as f64) as f32;
        for (sum, value) in mean.iter_mut().zip(&shard.values) {
            *sum += value * scale;
        }
    }
    if !loss.is_finite() || !mean.iter().all(|value| value.is_finite()) {
        return Err(Error::invalid(format!("member {} diverged; try a lower learning rate", state.position.member)));
    }

    crate::optimizer::apply(state, &mean, rate);
    state.position.epoch_loss += loss;
    state.position.epoch_frames += frames;
    Ok(())
}
