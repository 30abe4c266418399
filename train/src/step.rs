//! One step of training: the gradient of a batch, then the optimiser.

use crate::checkpoint::Checkpoint;
use crate::example::{self, Example};
use ictus_data::{Error, Result};
use ictus_model::Device;
use rayon::prelude::*;

/// Sequences that one CPU thread takes through the network together.
const SHARD: usize = 4;
/// The limit on a shard's gradient, a frame. A few sequences in a hundred have gradients thirty times
/// the usual, and a limit on the whole batch would let them steer every other step.
const MAX_GRADIENT_NORM: f64 = 0.25;

/// Learns from the examples that `make` gives for `places`. The shards' gradients are summed in a
/// fixed order, so the result does not depend on the number of threads.
pub fn step(
    state: &mut Checkpoint,
    places: &[usize],
    make: &(dyn Fn(&usize) -> Result<Example> + Sync),
    rate: f64,
    device: Device,
) -> Result<()> {
    let autodiff = ictus_model::device::open(device)?.autodiff();
    let shard = |places: &[usize]| -> Result<_> {
        let examples: Vec<Example> = places.par_iter().map(make).collect::<Result<_>>()?;
        let (loss, gradient) = example::gradient(&state.position.recipe, &state.weights, &examples, &autodiff);
        Ok((loss, examples.iter().map(|example| example.features.len()).sum(), gradient))
    };
    let shards: Vec<(f64, usize, Vec<f32>)> = places
        .par_chunks(if device == Device::Gpu { places.len() } else { SHARD })
        .map(shard)
        .collect::<Result<_>>()?;
    let (loss, frames) = shards.iter().fold((0.0, 0), |(loss, frames), shard| (loss + shard.0, frames + shard.1));
    let mut gradient = vec![0.0; state.weights.len()];
    for (_, count, part) in &shards {
        let norm = part.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>().sqrt();
        let scale = ((MAX_GRADIENT_NORM * *count as f64 / norm).min(1.0) / frames as f64) as f32;
        gradient.iter_mut().zip(part).for_each(|(sum, part)| *sum += part * scale);
    }
    if !loss.is_finite() || !gradient.iter().all(|value| value.is_finite()) {
        return Err(Error::invalid(format!("member {} diverged; try a lower learning rate", state.position.member)));
    }
    crate::optimizer::apply(state, &gradient, rate);
    state.position.epoch_loss += loss;
    state.position.epoch_frames += frames;
    Ok(())
}
