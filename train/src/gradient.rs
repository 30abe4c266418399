//! The loss of some examples, and its gradient through burn's autodiff.

use crate::example::Example;
use crate::recipe::Recipe;
use crate::{consistency, live, phase};
use burn::tensor::{Device, Tensor, activation::log_sigmoid};
use ictus_data::Frames;
use ictus_model::network::{Outputs, tensor, time_major, values};
use ictus_model::{OUTPUT_UNITS, Output};

pub struct Gradient {
    /// Of the beats and downbeats alone, summed over frames.
    pub loss: f64,
    pub frames: usize,
    /// For each of the weights, of that loss with the phases' added.
    pub values: Vec<f32>,
}

/// `weights` are laid out by [`Recipe::slots`], and `device` has autodiff on.
pub fn gradient(recipe: &Recipe, weights: &[f32], examples: &[Example], device: &Device) -> Gradient {
    let settings = &recipe.network;
    let lengths: Vec<usize> = examples.iter().map(|example| example.features.len()).collect();
    let batched = |part: fn(&Example) -> &Frames, fill: f32| {
        let sequences: Vec<&Frames> = examples.iter().map(part).collect();
        time_major(&sequences, fill)
    };

    // The network, on the batch.
    let features = batched(|example| &example.features, 0.0);
    let rows = features.len();
    let shape = [rows / examples.len(), examples.len(), settings.inputs];
    let network = settings.init(weights, device);
    let Outputs { states, units } = network.forward(tensor(features.into_values(), shape, device), &lengths);

    // The loss of the beats and downbeats. A softmax over two units is the sigmoid of their difference.
    let units: Tensor<2> = units.reshape([rows, settings.output.units()]);
    let logits = match settings.output {
        Output::Softmax => units.clone().matmul(tensor(vec![1.0, 0.0, -1.0, 0.0], [OUTPUT_UNITS; 2], device)),
        Output::Sigmoid => units.clone(),
        Output::Phases => units.clone().slice([0..rows, 0..OUTPUT_UNITS]),
    };
    let mut targets = batched(|example| &example.targets, f32::NAN);
    if let Some(share) = recipe.consistency {
        let answers = Frames::new(values(logits.clone()), OUTPUT_UNITS);
        consistency::pull_together(&mut targets, &answers, &lengths, share, recipe.stagger);
    }
    let loss = cross_entropy(logits, &targets, device);

    // The loss of the phases, which a matrix after the member's own weights reads from the same states.
    let mut total = loss.clone();
    let mut phase_matrix = None;
    if let Some(share) = recipe.phase_weight {
        let width = settings.state_width();
        let matrix = tensor(weights[settings.size()..].to_vec(), [width, phase::UNITS], device).require_grad();
        let logits = states.reshape([rows, width]).matmul(matrix.clone());
        total = total + cross_entropy(logits, &batched(|example| &example.phases, f32::NAN), device) * share;
        phase_matrix = Some(matrix);
    }

    // A live network's other outputs. This term is not their loss, but has its gradient.
    if settings.output == Output::Phases {
        let slopes = live::slopes(values(units.clone()), &batched(|example| &example.phases, f32::NAN));
        let slopes = tensor(slopes, units.dims(), device);
        total = total + (units * slopes).sum();
    }

    let gradients = total.backward();
    let mut all = network.gradients(&gradients);
    if let Some(gradient) = phase_matrix.and_then(|matrix| matrix.grad(&gradients)) {
        all.extend(values(gradient));
    }
    Gradient { loss: f64::from(values(loss)[0]), frames: lengths.iter().sum(), values: all }
}

/// Summed over the targets that are known.
fn cross_entropy(logits: Tensor<2>, targets: &Frames, device: &Device) -> Tensor<1> {
    let targets = targets.values();
    let known = targets.iter().map(|target| f32::from(!target.is_nan())).collect();
    let complements = targets.iter().map(|target| if target.is_nan() { 0.0 } else { 1.0 - target }).collect();
    let known = tensor(known, logits.dims(), device);
    let complements = tensor(complements, logits.dims(), device);
    // -t ln σ(x) - (1 - t) ln(1 - σ(x)), with ln(1 - σ(x)) = ln σ(x) - x.
    (logits.clone() * complements - log_sigmoid(logits) * known).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Preset;
    use crate::excerpt::Excerpt;
    use ictus_data::{Labels, Random};

    #[test]
    fn the_loss_is_the_plain_one_and_the_phases_leave_a_gradient_only_where_they_are_known() {
        let random = &mut Random::new(&[]);
        let mut recipe = Recipe::new(Preset::Default, None);
        recipe.network.hidden = 4;
        let mut weights = recipe.network.scaled_weights(random);
        let ensemble = ictus_model::Ensemble::new(&recipe.network, &[weights.clone()], ictus_data::simd::best());
        weights.resize(recipe.size(), 0.1);
        let examples = [90, 60].map(|frames| {
            let bands = recipe.features.bands();
            let spectra = Frames::new((0..frames * bands).map(|_| random.uniform(0.0..1.0)).collect(), bands);
            let labels = Labels { times: vec![0.1, 0.6, 1.1], positions: None };
            Example::new(&recipe, &Excerpt { spectra, start: 0.0, speed: 1.0, gain: 1.0 }, &labels)
        });
        let found = gradient(&recipe, &weights, &examples, &Device::flex().autodiff());
        let plain: f64 = examples.iter().map(|example| example.loss(&ensemble.activations(&example.features))).sum();
        assert!((found.loss / plain - 1.0).abs() < 1e-3, "{} against {plain}", found.loss);
        assert_eq!(found.values.len(), recipe.size());
        for row in found.values[recipe.network.size()..].chunks(phase::UNITS) {
            assert!(row[0] != 0.0 && row[1] != 0.0 && row[2..] == [0.0; 2], "{row:?}");
        }
    }
}
