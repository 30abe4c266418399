//! Features with their targets, and the loss between targets and output.

use crate::augment::Excerpt;
use crate::recipe::{Preset, Recipe};
use burn::tensor::{Device, Tensor, activation::log_sigmoid};
use ictus_data::{Frames, Labels, features};
use ictus_model::network::{tensor, values};
use ictus_model::{NetworkSettings, Output};

/// One sequence to learn from.
#[derive(Clone)]
pub struct Example {
    pub features: Frames,
    /// Beat and downbeat probabilities, shape (frames, 2).
    pub targets: Frames,
    /// False when the labels do not say where the downbeats are.
    pub has_downbeats: bool,
}

impl Example {
    /// The paper's target is 1 in the frame nearest a beat. The default one is a triangle that
    /// reaches zero two frames from the exact time, so a peak's shape places the beat within a frame.
    pub(crate) fn new(recipe: &Recipe, excerpt: &Excerpt, labels: &Labels) -> Self {
        let (settings, spectra) = (&recipe.features, excerpt.spectra.values());
        let gain = excerpt.gain * features::gain(settings, features::level(settings, spectra));
        let features = features::features_with_gain(settings, spectra, gain, ictus_data::simd::best());
        let mut targets = Frames::zeros(features.len(), 2);
        for (index, time) in labels.times.iter().enumerate() {
            let exact = (time * settings.frame_rate() - excerpt.start) / excerpt.speed;
            let is_downbeat = labels.positions.as_ref().is_some_and(|positions| positions[index] == 1);
            for frame in (exact - 2.0).ceil().max(0.0) as usize..((exact + 3.0) as usize).min(targets.len()) {
                let height = match recipe.preset {
                    Preset::Paper => f32::from(frame as f64 == exact.round()),
                    Preset::Default => (1.0 - (frame as f64 - exact).abs() / 2.0) as f32,
                };
                let row = targets.row_mut(frame);
                row[0] = row[0].max(height);
                row[1] = row[1].max(if is_downbeat { height } else { 0.0 });
            }
        }
        Self { features, targets, has_downbeats: labels.positions.is_some() || labels.times.is_empty() }
    }

    fn counts_downbeats(&self, output: Output) -> bool {
        self.has_downbeats && output == Output::Sigmoid
    }

    /// The cross-entropy of `activations`, summed over frames: the plain twin of [`gradient`]'s loss.
    pub fn loss(&self, activations: &Frames, output: Output) -> f64 {
        let columns = if self.counts_downbeats(output) { 2 } else { 1 };
        let entropy = |(&target, &found): (&f32, &f32)| {
            let (target, found) = (f64::from(target), f64::from(found).clamp(1e-7, 1.0 - 1e-7));
            -(target * found.ln() + (1.0 - target) * (1.0 - found).ln())
        };
        self.targets
            .rows()
            .zip(activations.rows())
            .flat_map(|(targets, found)| targets.iter().zip(found).take(columns))
            .map(entropy)
            .sum()
    }
}

/// The loss of `examples`, summed over frames, and its gradient for `weights`. `device` has
/// autodiff on.
pub fn gradient(settings: &NetworkSettings, weights: &[f32], examples: &[Example], device: &Device) -> (f64, Vec<f32>) {
    let lengths: Vec<usize> = examples.iter().map(|example| example.features.len()).collect();
    let (frames, batch) = (lengths.iter().copied().max().unwrap_or(0), examples.len());
    let mut features = Vec::with_capacity(frames * batch * settings.inputs);
    let (mut targets, mut mask) = (Vec::new(), Vec::new());
    for frame in 0..frames {
        for example in examples {
            if frame < example.features.len() {
                features.extend_from_slice(example.features.row(frame));
                targets.extend_from_slice(example.targets.row(frame));
                mask.extend([1.0, f32::from(example.counts_downbeats(settings.output))]);
            } else {
                features.resize(features.len() + settings.inputs, 0.0);
                targets.extend([0.0; 2]);
                mask.extend([0.0; 2]);
            }
        }
    }
    let network = settings.init(weights, device);
    let units: Tensor<2> = network
        .forward(tensor(features, [frames, batch, settings.inputs], device), &lengths)
        .reshape([frames * batch, 2]);
    // A softmax over two units is the sigmoid of their difference.
    let logits = match settings.output {
        Output::Softmax => units.matmul(tensor(vec![1.0, 0.0, -1.0, 0.0], [2, 2], device)),
        Output::Sigmoid => units,
    };
    let [targets, mask] = [targets, mask].map(|values| tensor(values, [frames * batch, 2], device));
    // -t ln σ(x) - (1 - t) ln(1 - σ(x)), with ln(1 - σ(x)) = ln σ(x) - x.
    let loss = ((logits.clone() * targets.neg().add_scalar(1.0) - log_sigmoid(logits)) * mask).sum();
    let gradients = network.gradients(&loss.backward());
    (f64::from(values(loss)[0]), gradients)
}
