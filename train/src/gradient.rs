//! The loss of some examples, and its gradient through burn's autodiff.
//!
//! The loss's slope at each output is worked out here, and burn carries it back through the network. In tensor
//! operations, the loss would take more launches on a GPU than the network does.

use crate::example::Example;
use crate::recipe::Recipe;
use crate::{consistency, live, phase};
use burn::tensor::{Device, Tensor};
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
    let mut answers = Frames::new(values(logits.clone()), OUTPUT_UNITS);
    let offsets: Vec<&Frames> = examples.iter().flat_map(|example| &example.offsets).collect();
    for (answer, offset) in answers.values_mut().iter_mut().zip(time_major(&offsets, 0.0).values()) {
        *answer += offset;
    }
    let mut targets = batched(|example| &example.targets, f32::NAN);
    if let Some(share) = recipe.consistency {
        consistency::pull_together(&mut targets, &answers, &lengths, share, recipe.stagger);
    }
    let loss = cross_entropy(answers.values(), &targets);
    let mut total = with_slopes(logits, cross_entropy_slopes(answers.values(), &targets, 1.0), device);

    // The loss of the phases, which a matrix after the member's own weights reads from the same states.
    let mut phase_matrix = None;
    if let Some(share) = recipe.phase_weight {
        let width = settings.state_width();
        let matrix = tensor(weights[settings.size()..].to_vec(), [width, phase::UNITS], device).require_grad();
        let logits = states.reshape([rows, width]).matmul(matrix.clone());
        let slopes =
            cross_entropy_slopes(&values(logits.clone()), &batched(|example| &example.phases, f32::NAN), share);
        total = total + with_slopes(logits, slopes, device);
        phase_matrix = Some(matrix);
    }

    // A live network's other outputs.
    if settings.output == Output::Phases {
        let slopes = live::slopes(values(units.clone()), &batched(|example| &example.phases, f32::NAN));
        total = total + with_slopes(units, slopes, device);
    }

    let gradients = total.backward();
    let mut all = network.gradients(&gradients);
    if let Some(gradient) = phase_matrix.and_then(|matrix| matrix.grad(&gradients)) {
        all.extend(values(gradient));
    }
    Gradient { loss, frames: lengths.iter().sum(), values: all }
}

/// A term that is not a loss, but has the gradient of one with these `slopes` at the `outputs`.
fn with_slopes(outputs: Tensor<2>, slopes: Vec<f32>, device: &Device) -> Tensor<1> {
    let slopes = tensor(slopes, outputs.dims(), device);
    (outputs * slopes).sum()
}

/// -t ln σ(x) - (1 - t) ln(1 - σ(x)), summed over the targets t that are known.
fn cross_entropy(logits: &[f32], targets: &Frames) -> f64 {
    let known = logits.iter().zip(targets.values()).filter(|(_, target)| !target.is_nan());
    known.map(|(logit, target)| f64::from(logit.max(0.0) - logit * target + (-logit.abs()).exp().ln_1p())).sum()
}

/// Its slope at each logit, which is σ(x) - t, times `weight`.
fn cross_entropy_slopes(logits: &[f32], targets: &Frames, weight: f32) -> Vec<f32> {
    let slope = |(logit, target): (&f32, &f32)| {
        if target.is_nan() { 0.0 } else { weight * (1.0 / (1.0 + (-logit).exp()) - target) }
    };
    logits.iter().zip(targets.values()).map(slope).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Preset;
    use crate::excerpt::Excerpt;
    use ictus_data::{Labels, Random};

    #[test]
    fn the_slopes_are_those_of_the_loss() {
        const STEP: f32 = 0.01;
        for (logit, target) in [(-30.0, 1.0), (-2.0, 0.0), (0.0, 0.3), (1.5, 1.0), (40.0, 0.5), (1.0, f32::NAN)] {
            let target = Frames::new(vec![target], 1);
            let rise = cross_entropy(&[logit + STEP], &target) - cross_entropy(&[logit - STEP], &target);
            let slope = cross_entropy_slopes(&[logit], &target, 2.0 * STEP)[0];
            assert!((f64::from(slope) - rise).abs() < 1e-5, "{logit}");
        }
    }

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
