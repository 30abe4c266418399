//! Features with their targets, and the loss between targets and output.

use crate::augment::Excerpt;
use crate::phase;
use crate::recipe::{Preset, Recipe};
use burn::tensor::{Device, Tensor, activation::log_sigmoid};
use ictus_data::{Frames, Labels, features};
use ictus_model::Output;
use ictus_model::network::{tensor, values};

/// One sequence to learn from.
#[derive(Clone)]
pub struct Example {
    pub features: Frames,
    /// Beat and downbeat probabilities, shape (frames, 2), with NaN where they are unknown.
    pub targets: Frames,
    /// From [`phase::targets`].
    pub phases: Frames,
}

impl Example {
    /// The paper's target is 1 in the frame nearest a beat. The default one is a triangle that
    /// reaches zero two frames from the exact time, so a peak's shape places the beat within a frame.
    pub(crate) fn new(recipe: &Recipe, excerpt: &Excerpt, labels: &Labels) -> Self {
        let (settings, spectra) = (&recipe.features, excerpt.spectra.values());
        let gain = excerpt.gain * features::gain(settings, features::level(settings, spectra));
        let features = features::features_with_gain(settings, spectra, gain, ictus_data::simd::best());
        let beats: Vec<f64> =
            labels.times.iter().map(|time| (time * settings.frame_rate() - excerpt.start) / excerpt.speed).collect();
        let positions = beats.iter().zip(labels.positions.iter().flatten());
        let downbeats: Vec<f64> = positions.filter(|(_, position)| **position == 1).map(|(beat, _)| *beat).collect();
        let mut targets = Frames::zeros(features.len(), 2);
        for (column, events) in [&beats, &downbeats].into_iter().enumerate() {
            for &exact in events {
                for frame in (exact - 2.0).ceil().max(0.0) as usize..((exact + 3.0) as usize).min(targets.len()) {
                    let height = match recipe.preset {
                        Preset::Paper => f32::from(frame as f64 == exact.round()),
                        Preset::Default => (1.0 - (frame as f64 - exact).abs() / 2.0) as f32,
                    };
                    targets.row_mut(frame)[column] = targets.row(frame)[column].max(height);
                }
            }
        }
        if recipe.network.output == Output::Softmax || (labels.positions.is_none() && !beats.is_empty()) {
            targets.rows_mut().for_each(|row| row[1] = f32::NAN);
        }
        Self { phases: phase::targets(features.len(), settings.frame_rate(), [&beats, &downbeats]), features, targets }
    }

    /// The cross-entropy of `activations`, summed over frames: the plain twin of [`gradient`]'s loss.
    pub fn loss(&self, activations: &Frames) -> f64 {
        let entropy = |(&target, &found): (&f32, &f32)| {
            let (target, found) = (f64::from(target), f64::from(found).clamp(1e-7, 1.0 - 1e-7));
            -(target * found.ln() + (1.0 - target) * (1.0 - found).ln())
        };
        self.targets.values().iter().zip(activations.values()).filter(|(target, _)| !target.is_nan()).map(entropy).sum()
    }
}

/// The loss of `examples`' beats and downbeats, summed over frames, and the gradient for `weights` of that loss with
/// the phases' added. `device` has autodiff on.
pub fn gradient(recipe: &Recipe, weights: &[f32], examples: &[Example], device: &Device) -> (f64, Vec<f32>) {
    let settings = &recipe.network;
    let lengths: Vec<usize> = examples.iter().map(|example| example.features.len()).collect();
    let (frames, batch) = (lengths.iter().copied().max().unwrap_or(0), examples.len());
    // Time-major, with `fill` past the end of the shorter sequences.
    let gather = |part: fn(&Example) -> &Frames, fill: f32| {
        let width = part(&examples[0]).width();
        let mut values = Vec::with_capacity(frames * batch * width);
        for (frame, rows) in (0..frames).flat_map(|frame| examples.iter().map(move |example| (frame, part(example)))) {
            match frame < rows.len() {
                true => values.extend_from_slice(rows.row(frame)),
                false => values.resize(values.len() + width, fill),
            }
        }
        values
    };
    let network = settings.init(weights, device);
    let features = tensor(gather(|example| &example.features, 0.0), [frames, batch, settings.inputs], device);
    let states = network.states(features, &lengths);
    let units: Tensor<2> = network.outputs(states.clone()).reshape([frames * batch, 2]);
    // A softmax over two units is the sigmoid of their difference.
    let logits = match settings.output {
        Output::Softmax => units.matmul(tensor(vec![1.0, 0.0, -1.0, 0.0], [2, 2], device)),
        Output::Sigmoid => units,
    };
    let loss = cross_entropy(logits, gather(|example| &example.targets, f32::NAN), device);
    let width = 2 * settings.hidden;
    let head = recipe.phase_weight.map(|share| {
        (share, tensor(weights[settings.size()..].to_vec(), [width, phase::UNITS], device).require_grad())
    });
    let total = head.iter().fold(loss.clone(), |loss, (share, head)| {
        let logits = states.clone().reshape([frames * batch, width]).matmul(head.clone());
        loss + cross_entropy(logits, gather(|example| &example.phases, f32::NAN), device) * *share
    });
    let all = total.backward();
    let mut gradients = network.gradients(&all);
    gradients.extend(head.into_iter().filter_map(|(_, head)| head.grad(&all)).flat_map(values));
    (f64::from(values(loss)[0]), gradients)
}

/// Summed over the targets that are known.
fn cross_entropy(logits: Tensor<2>, targets: Vec<f32>, device: &Device) -> Tensor<1> {
    let known = targets.iter().map(|target| f32::from(!target.is_nan())).collect();
    let rests = targets.iter().map(|target| if target.is_nan() { 0.0 } else { 1.0 - target }).collect();
    let [known, rests] = [known, rests].map(|values| tensor(values, logits.dims(), device));
    // -t ln σ(x) - (1 - t) ln(1 - σ(x)), with ln(1 - σ(x)) = ln σ(x) - x.
    (logits.clone() * rests - log_sigmoid(logits) * known).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use ictus_data::Random;

    #[test]
    fn the_loss_is_the_plain_one_and_the_phases_leave_a_gradient_only_where_they_are_known() {
        let (mut recipe, random) = (Recipe::new(Preset::Default, None), &mut Random::new(&[]));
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
        let (loss, gradient) = gradient(&recipe, &weights, &examples, &Device::flex().autodiff());
        let plain: f64 = examples.iter().map(|example| example.loss(&ensemble.activations(&example.features))).sum();
        assert!((loss / plain - 1.0).abs() < 1e-3, "{loss} against {plain}");
        assert_eq!(gradient.len(), recipe.size());
        for row in gradient[recipe.network.size()..].chunks(phase::UNITS) {
            assert!(row[0] != 0.0 && row[1] != 0.0 && row[2..] == [0.0; 2], "{row:?}");
        }
    }
}
