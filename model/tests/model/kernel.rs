//! The fused operation against burn's own `BiLstm`, finite differences, and itself at every SIMD level.

use crate::{assert_close, features, live_model, model, noise};
use burn::module::Param;
use burn::nn::{BiLstmConfig, Linear};
use burn::tensor::{Device, Tensor};
use ictus_data::simd;
use ictus_model::kernel::{self, Directions, Rows, Source, Sweeper, transpose};
use ictus_model::network::{tensor, values};
use ictus_model::op::lstm;
use ictus_model::{Ensemble, NetworkSettings};

/// A layer's input and weights, and a loss that weighs each output at random.
#[derive(Clone)]
pub struct Case {
    lengths: Vec<usize>,
    sizes: [usize; 4],
    /// Input, input weight, recurrent weight and bias.
    parts: [Vec<f32>; 4],
    slopes: Vec<f32>,
}

impl Case {
    pub fn new(lengths: &[usize], inputs: usize, hidden: usize) -> Self {
        let (frames, batch) = (*lengths.iter().max().unwrap(), lengths.len());
        let parts = [
            noise(frames * batch * inputs, 1.0, 1),
            noise(8 * hidden * inputs, 0.3, 2),
            noise(8 * hidden * hidden, 0.2, 3),
            noise(8 * hidden, 0.5, 4),
        ];
        Self {
            lengths: lengths.to_vec(),
            sizes: [frames, batch, inputs, hidden],
            parts,
            slopes: noise(frames * batch * 2 * hidden, 1.0, 5),
        }
    }

    /// The layer without its reverse direction.
    pub fn forward_half(mut self) -> Self {
        self.parts[1..].iter_mut().for_each(|part| part.truncate(part.len() / 2));
        self.slopes = forward_columns(&self.slopes, self.sizes[3]);
        self
    }

    /// The output, then the four gradients, through burn's autodiff.
    pub fn fused(&self, device: Device) -> Vec<Vec<f32>> {
        let ([frames, batch, inputs, hidden], device) = (self.sizes, device.autodiff());
        let gates = 4 * hidden;
        let sides = self.parts[3].len() / gates;
        let shapes = [[frames, batch, inputs], [sides, gates, inputs], [sides, gates, hidden], [1, sides, gates]];
        let leaves: [Tensor<3>; 4] =
            std::array::from_fn(|index| tensor(self.parts[index].clone(), shapes[index], &device).require_grad());
        let [input, input_weight, recurrent_weight, bias] = leaves.clone();
        let output = lstm(input, input_weight, recurrent_weight, bias.reshape([sides, gates]), &self.lengths);
        let gradients = (output.clone() * tensor(self.slopes.clone(), output.dims(), &device)).sum().backward();
        [values(output)].into_iter().chain(leaves.iter().map(|leaf| values(leaf.grad(&gradients).unwrap()))).collect()
    }

    /// The same from `BiLstm`, one sequence at a time, since it knows nothing of lengths.
    fn reference(&self) -> Vec<Vec<f32>> {
        let ([frames, batch, inputs, hidden], device) = (self.sizes, Device::flex().autodiff());
        let mut lstm = BiLstmConfig::new(inputs, hidden, true).init(&device);
        let gates = [&mut lstm.forward, &mut lstm.reverse].into_iter().flat_map(|side| {
            [&mut side.input_gate, side.forget_gate.as_mut().unwrap(), &mut side.cell_gate, &mut side.output_gate]
        });
        let mut linears: Vec<[Linear; 2]> = Vec::new();
        for (index, gate) in gates.enumerate() {
            let weight = |part: usize, depth: usize| {
                Param::from_tensor(tensor(
                    transpose(&self.parts[part][index * hidden * depth..][..hidden * depth], depth),
                    [depth, hidden],
                    &device,
                ))
            };
            let bias =
                Param::from_tensor(tensor(self.parts[3][index * hidden..][..hidden].to_vec(), [hidden], &device));
            (gate.input_transform, gate.hidden_transform) = (
                Linear { weight: weight(1, inputs), bias: Some(bias) },
                Linear { weight: weight(2, hidden), bias: None },
            );
            linears.push([gate.input_transform.clone(), gate.hidden_transform.clone()]);
        }
        let input = tensor(self.parts[0].clone(), [frames, batch, inputs], &device).require_grad();
        let mut output = Tensor::<3>::zeros([frames, batch, 2 * hidden], &device);
        for (sequence, &length) in self.lengths.iter().enumerate() {
            let states = lstm.forward(input.clone().slice([0..length, sequence..sequence + 1]).swap_dims(0, 1), None).0;
            output = output.slice_assign([0..length, sequence..sequence + 1], states.swap_dims(0, 1));
        }
        let gradients = (output.clone() * tensor(self.slopes.clone(), output.dims(), &device)).sum().backward();
        let weights = |kind: usize| {
            linears
                .iter()
                .flat_map(|pair| transpose(&values(pair[kind].weight.val().grad(&gradients).unwrap()), hidden))
                .collect()
        };
        let biases = linears
            .iter()
            .flat_map(|pair| values(pair[0].bias.as_ref().unwrap().val().grad(&gradients).unwrap()))
            .collect();
        vec![values(output), values(input.grad(&gradients).unwrap()), weights(0), weights(1), biases]
    }

    fn on_kernel(&self, arch: simd::Arch) -> Vec<Vec<f32>> {
        let [input, input_weight, recurrent_weight, bias] = &self.parts;
        let directions = Directions::pack(input_weight, recurrent_weight, bias);
        let traces = kernel::forward(arch, &directions, input, &self.lengths, true);
        let found = kernel::backward(arch, &directions, &traces, input, &self.lengths, &self.slopes, true);
        vec![traces.output(), found.input, found.input_weight, found.recurrent_weight, found.bias]
    }

    /// The output for one sequence, from the inference kernel.
    fn swept(&self, arch: simd::Arch, source: Source) -> Vec<f32> {
        let [frames, _, stride, hidden] = self.sizes;
        let mut output = vec![f32::NAN; frames * 2 * hidden];
        let [input, input_weight, recurrent_weight, bias] = &self.parts;
        for (side, direction) in
            Sweeper::each_direction(arch, source, input_weight, recurrent_weight, bias).iter().enumerate()
        {
            let rows = output.chunks_mut(hidden).skip(side).step_by(2).collect();
            direction.sweep(Rows { values: input, stride }, rows);
        }
        output
    }
}

fn forward_columns(values: &[f32], hidden: usize) -> Vec<f32> {
    values.chunks(hidden).step_by(2).flatten().copied().collect()
}

pub fn assert_all_close(found: &[Vec<f32>], expected: &[Vec<f32>], tolerance: f32, what: &str) {
    for (name, (found, expected)) in
        ["output", "input", "input weight", "recurrent weight", "bias"].iter().zip(found.iter().zip(expected))
    {
        assert_close(found, expected, tolerance, &format!("{what}, {name}"));
    }
}

#[test]
fn outputs_and_gradients_match_burns_bilstm_at_every_simd_level() {
    for case in [Case::new(&[7], 3, 2), Case::new(&[40, 3, 33], 7, 25), Case::new(&[20, 2, 20, 19, 5, 11, 2], 18, 48)] {
        let expected = case.reference();
        assert_all_close(&case.fused(Device::flex()), &expected, 2e-5, "the operation");
        simd::levels()
            .into_iter()
            .for_each(|(name, arch)| assert_all_close(&case.on_kernel(arch), &expected, 2e-5, name));
    }
}

#[test]
fn a_forward_layer_matches_the_forward_half_of_burns_bilstm() {
    // With no loss on the reverse direction's output, it adds nothing to the input's gradient.
    let hidden = 25;
    let mut case = Case::new(&[40, 3, 33], 7, hidden);
    case.slopes.chunks_mut(hidden).skip(1).step_by(2).for_each(|reverse| reverse.fill(0.0));
    let mut expected = case.reference();
    expected[0] = forward_columns(&expected[0], hidden);
    expected[2..].iter_mut().for_each(|gradient| gradient.truncate(gradient.len() / 2));
    let case = case.forward_half();
    assert_all_close(&case.fused(Device::flex()), &expected, 2e-5, "the operation");
    for (name, arch) in simd::levels() {
        assert_all_close(&case.on_kernel(arch), &expected, 2e-5, name);
    }
}

#[test]
fn the_inference_kernel_matches_burns_bilstm_at_every_simd_level() {
    // Zeros are skipped among up to 64 inputs, and each width here takes another path at some level.
    for (frames, inputs, hidden) in [(1, 3, 1), (19, 64, 5), (19, 65, 25), (99, 18, 48), (9, 7, 49)] {
        let mut case = Case::new(&[frames], inputs, hidden);
        case.parts[0].iter_mut().filter(|value| value.abs() < 1.5).for_each(|value| *value = 0.0);
        case.parts[0].iter_mut().take(12 * inputs).skip(6 * inputs).for_each(|value| *value = 0.0);
        let expected = &case.reference()[0];
        for (name, arch) in simd::levels() {
            for source in [Source::Features, Source::Rectifier, Source::Lstm] {
                assert_close(&case.swept(arch, source), expected, 2e-5, name);
            }
        }
    }
}

#[test]
fn with_rounded_weights_the_inference_kernel_matches_burns_bilstm_at_every_simd_level() {
    for (frames, inputs, hidden) in [(1, 3, 1), (19, 25, 25), (99, 96, 48), (9, 7, 49)] {
        let mut case = Case::new(&[frames], inputs, hidden);
        case.parts[0].iter_mut().for_each(|state| *state = state.clamp(-1.0, 1.0));
        case.parts[1].chunks_mut(inputs).for_each(kernel::round_weights);
        case.parts[2].chunks_mut(hidden).for_each(kernel::round_weights);
        let expected = &case.reference()[0];
        for (name, arch) in simd::levels() {
            assert_close(&case.swept(arch, Source::Lstm), expected, 2e-4, name);
        }
    }
}

#[test]
fn saturated_gates_and_a_growing_cell_do_not_overflow_the_inference_kernel() {
    // Each gate is wide open or shut tight, in every combination.
    let mut case = Case::new(&[3000], 1, 16);
    for (index, bias) in case.parts[3].iter_mut().enumerate() {
        *bias = if (index % 16) >> (index / 16 % 4) & 1 == 1 { 1e6 } else { -1e6 };
    }
    for (name, arch) in simd::levels() {
        let found = case.swept(arch, Source::Features);
        assert_close(&found, &case.on_kernel(arch)[0], 1e-6, name);
        assert_close(&found[2999 * 32..][11..16], &[-1.0, 0.0, 1f32.tanh(), 0.0, 1.0], 1e-6, name);
    }
}

#[test]
fn gradients_match_finite_differences() {
    let case = Case::new(&[6, 1, 4], 3, 4);
    let gradients = case.fused(Device::flex());
    for part in 0..4 {
        let loss = |index: usize, step: f32| {
            let mut moved = case.clone();
            moved.parts[part][index] += step;
            simd::dot(&moved.on_kernel(simd::best())[0], &case.slopes)
        };
        let slopes: Vec<f32> =
            (0..case.parts[part].len()).map(|index| (loss(index, 0.01) - loss(index, -0.01)) / 0.02).collect();
        assert_close(&gradients[part + 1], &slopes, 1e-3, "finite differences");
    }
}

#[test]
fn packed_inference_matches_the_burn_modules_at_every_simd_level() {
    // A projection that is wider than the layers, and one that is not whole vectors.
    let reshaped = |projection, hidden, layers| {
        let mut model = model(false);
        model.network = NetworkSettings { projection: Some(projection), hidden, layers, ..model.network };
        model.members = vec![noise(model.network.size(), 0.1, 9)];
        model
    };
    for model in [model(false), model(true), live_model(), reshaped(70, 3, 2), reshaped(5, 20, 1)] {
        let (input, device) = (features(&model, 205), Device::flex());
        let units = model
            .network
            .init(&model.members[0], &device)
            .forward(tensor(input.values().to_vec(), [205, 1, input.width()], &device), &[205])
            .units;
        let expected: Vec<f32> = values(units)
            .chunks(model.network.output.units())
            .flat_map(|pair| model.network.output.probabilities(pair[0], pair[1]))
            .collect();
        for (name, arch) in simd::levels() {
            assert_close(
                Ensemble::new(&model.network, &model.members[..1], arch).activations(&input).values(),
                &expected,
                1e-5,
                name,
            );
        }
    }
}
