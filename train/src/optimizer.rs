//! From a gradient to new weights. They are few, so this runs on the CPU whatever the device.

use crate::checkpoint::Checkpoint;
use crate::recipe::Optimizer;
use burn::optim::momentum::MomentumConfig;
use burn::optim::{
    AdamWConfig, AdamWState, AdaptiveMomentumState, AdjustLrFn, MuonConfig, Optimizer as _, SgdConfig,
    decay::WeightDecayConfig,
};
use burn::tensor::{Device, Tensor};
use ictus_model::network::{tensor, values};
use rayon::prelude::*;

/// Takes one step against `gradient`.
pub fn apply(state: &mut Checkpoint, gradient: &[f32], rate: f64) {
    let Checkpoint { position, weights, moments: [first, second], .. } = state;
    let (recipe, steps) = (&position.recipe, position.steps);
    // Each tensor gives its new weights, first moments and second moments.
    let slots = recipe.slots();
    let stepped: Vec<[Vec<f32>; 3]> = slots
        .par_iter()
        .map(|slot| {
            let shape = [slot.shape[0], slot.range.len() / slot.shape[0]];
            let [weights, gradient, first, second] = [&weights[..], gradient, first, second]
                .map(|all| tensor(all[slot.range.clone()].to_vec(), shape, &Device::flex()));
            let is_hidden_matrix = slot.shape.len() == 2 && !slot.name.starts_with("output");
            match recipe.optimizer {
                Optimizer::Sgd => [SgdConfig::new().build().step(rate, weights, gradient, None).0, first, second],
                Optimizer::Muon if is_hidden_matrix => {
                    let (weights, first) = muon(rate, recipe.weight_decay, weights, gradient, first);
                    [weights, first, second]
                }
                Optimizer::Muon | Optimizer::AdamW => {
                    let before = AdaptiveMomentumState::new(steps, first, second);
                    let (weights, after) = adamw(rate, recipe.weight_decay, weights, gradient, before);
                    [weights, after.moment_1, after.moment_2]
                }
            }
            .map(values)
        })
        .collect();
    for (slot, stepped) in slots.iter().zip(stepped) {
        for (all, part) in [&mut *weights, first, second].into_iter().zip(stepped) {
            all[slot.range.clone()].copy_from_slice(&part);
        }
    }
    position.steps += 1;
}

fn adamw(
    rate: f64,
    decay: f32,
    weights: Tensor<2>,
    gradient: Tensor<2>,
    momentum: AdaptiveMomentumState<2>,
) -> (Tensor<2>, AdaptiveMomentumState<2>) {
    let optimizer = AdamWConfig::new().with_beta_2(0.99).with_epsilon(1e-8).with_weight_decay(decay).build();
    let (weights, after) = optimizer.step(rate, weights, gradient, Some(AdamWState { momentum }));
    (weights, after.expect("AdamW keeps a state").momentum)
}

/// Its steps are scaled to the size of AdamW's, so that the two share a learning rate.
fn muon(rate: f64, decay: f32, weights: Tensor<2>, gradient: Tensor<2>, velocity: Tensor<2>) -> (Tensor<2>, Tensor<2>) {
    // burn does not hand back its velocity, which a checkpoint needs, so Nesterov's momentum is kept here.
    const MOMENTUM: f32 = 0.95;
    let velocity = velocity * MOMENTUM + gradient.clone();
    let optimizer = MuonConfig::new()
        .with_momentum(MomentumConfig { momentum: 0.0, dampening: 0.0, nesterov: false })
        .with_adjust_lr_fn(AdjustLrFn::MatchRmsAdamW)
        .with_weight_decay(Some(WeightDecayConfig::new(decay)))
        .build();
    (optimizer.step(rate, weights, gradient + velocity.clone() * MOMENTUM, None).0, velocity)
}
