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
use ictus_model::topology::{Role, Slot};
use rayon::prelude::*;

const ADAM_BETA_2: f32 = 0.99;
const ADAM_EPSILON: f32 = 1e-8;
const MUON_MOMENTUM: f32 = 0.95;

/// One tensor of weights, with what the optimiser remembers of it.
struct Parameter {
    weights: Tensor<2>,
    /// For Muon, this is the velocity.
    first_moment: Tensor<2>,
    second_moment: Tensor<2>,
}

/// Takes one step against `gradient`.
pub fn apply(state: &mut Checkpoint, gradient: &[f32], rate: f64) {
    let recipe = &state.position.recipe;
    let mut slots = recipe.slots();
    if recipe.rehearse {
        // Changes at the top move other music as far as changes below it do, and teach a style little.
        let top_start = recipe.top_start();
        slots.retain(|slot| slot.range.start < top_start);
    }
    let stepped: Vec<Parameter> = slots.par_iter().map(|slot| step_tensor(state, slot, gradient, rate)).collect();
    for (slot, parameter) in slots.iter().zip(stepped) {
        state.weights[slot.range.clone()].copy_from_slice(&values(parameter.weights));
        state.first_moment[slot.range.clone()].copy_from_slice(&values(parameter.first_moment));
        state.second_moment[slot.range.clone()].copy_from_slice(&values(parameter.second_moment));
    }
    state.position.steps += 1;
}

fn step_tensor(state: &Checkpoint, slot: &Slot, gradient: &[f32], rate: f64) -> Parameter {
    let recipe = &state.position.recipe;
    let rows = slot.shape[0];
    let own_part = |all: &[f32]| tensor(slot.of(all).to_vec(), [rows, slot.range.len() / rows], &Device::flex());
    let gradient = own_part(gradient);
    let parameter = Parameter {
        weights: own_part(&state.weights),
        first_moment: own_part(&state.first_moment),
        second_moment: own_part(&state.second_moment),
    };
    let is_hidden_matrix = match slot.role {
        Role::InputWeight | Role::RecurrentWeight => true,
        Role::OutputWeight | Role::RectifierBias | Role::GateBias | Role::OutputBias => false,
    };
    match recipe.optimizer {
        Optimizer::Sgd => sgd(parameter, gradient, rate),
        Optimizer::Muon if is_hidden_matrix => muon(parameter, gradient, rate, recipe.weight_decay),
        Optimizer::Muon | Optimizer::AdamW => {
            adamw(parameter, gradient, rate, recipe.weight_decay, state.position.steps)
        }
    }
}

fn sgd(parameter: Parameter, gradient: Tensor<2>, rate: f64) -> Parameter {
    let (weights, _) = SgdConfig::new().build().step(rate, parameter.weights, gradient, None);
    Parameter { weights, ..parameter }
}

fn adamw(parameter: Parameter, gradient: Tensor<2>, rate: f64, decay: f32, steps_so_far: usize) -> Parameter {
    let optimizer =
        AdamWConfig::new().with_beta_2(ADAM_BETA_2).with_epsilon(ADAM_EPSILON).with_weight_decay(decay).build();
    let momentum = AdaptiveMomentumState::new(steps_so_far, parameter.first_moment, parameter.second_moment);
    let (weights, after) = optimizer.step(rate, parameter.weights, gradient, Some(AdamWState { momentum }));
    let momentum = after.expect("AdamW keeps a state").momentum;
    Parameter { weights, first_moment: momentum.moment_1, second_moment: momentum.moment_2 }
}

/// Its steps are scaled to the size of AdamW's, so that the two share a learning rate.
fn muon(parameter: Parameter, gradient: Tensor<2>, rate: f64, decay: f32) -> Parameter {
    // burn does not hand back its velocity, which a checkpoint needs, so Nesterov's momentum is kept here.
    let velocity = parameter.first_moment * MUON_MOMENTUM + gradient.clone();
    let look_ahead = gradient + velocity.clone() * MUON_MOMENTUM;
    let optimizer = MuonConfig::new()
        .with_momentum(MomentumConfig { momentum: 0.0, dampening: 0.0, nesterov: false })
        .with_adjust_lr_fn(AdjustLrFn::MatchRmsAdamW)
        .with_weight_decay(Some(WeightDecayConfig::new(decay)))
        .build();
    let (weights, _) = optimizer.step(rate, parameter.weights, look_ahead, None);
    Parameter { weights, first_moment: velocity, second_moment: parameter.second_moment }
}
