//! One ensemble member as burn modules.

use crate::op::blstm;
use crate::weights::{NetworkSettings, Parts};
use burn::module::{Module, Param};
use burn::nn::Linear;
use burn::tensor::activation::relu;
use burn::tensor::{Device, Gradients, Tensor, TensorData};

/// A bidirectional LSTM layer on the fused operation.
#[derive(Module, Debug)]
struct Layer {
    input_weight: Param<Tensor<3>>,
    recurrent_weight: Param<Tensor<3>>,
    bias: Param<Tensor<2>>,
}

/// An optional rectified projection, a stack of bidirectional LSTM layers, and two output units.
#[derive(Module, Debug)]
pub struct Network {
    input: Option<Linear>,
    layers: Vec<Layer>,
    output: Linear,
}

/// A tensor of `shape` on `device`.
pub fn tensor<const D: usize>(values: Vec<f32>, shape: [usize; D], device: &Device) -> Tensor<D> {
    Tensor::from_data(TensorData::new(values, shape), device)
}

/// A tensor's values, in row-major order.
pub fn values<const D: usize>(tensor: Tensor<D>) -> Vec<f32> {
    tensor.into_data().try_into_vec_as().expect("a float tensor holds floats")
}

impl NetworkSettings {
    /// Builds the module from a member's weights.
    pub fn init(&self, weights: &[f32], device: &Device) -> Network {
        self.stack(&[weights], device)
    }

    /// One module that runs members side by side, and gives two output units for each. Only the
    /// GPU kernel takes more than one.
    pub fn stack(&self, members: &[&[f32]], device: &Device) -> Network {
        fn param<const D: usize>(values: Vec<f32>, shape: [usize; D], device: &Device) -> Param<Tensor<D>> {
            Param::from_tensor(tensor(values, shape, device))
        }
        let linear = |weight: Vec<f32>, bias: Vec<f32>| {
            let (inputs, outputs) = (weight.len() / bias.len(), bias.len());
            Linear {
                weight: param(transpose(&weight, inputs), [inputs, outputs], device),
                bias: Some(param(bias, [outputs], device)),
            }
        };
        let parts: Vec<Parts<'_>> = members.iter().map(|weights| self.parts(weights)).collect();
        let (directions, gates, width) = (2 * members.len(), 4 * self.hidden, 2 * self.hidden);
        let layer = |index: usize| {
            let [input, recurrent, bias] = [0, 1, 2]
                .map(|kind| parts.iter().flat_map(|parts| parts.layers[index][kind]).copied().collect::<Vec<f32>>());
            let inputs = input.len() / bias.len();
            Layer {
                input_weight: param(input, [directions, gates, inputs], device),
                recurrent_weight: param(recurrent, [directions, gates, self.hidden], device),
                bias: param(bias, [directions, gates], device),
            }
        };
        let [weight, bias] = [0, 1]
            .map(|kind| parts.iter().filter_map(|parts| parts.input).flat_map(|input| input[kind]).copied().collect());
        // Each member's output units see its own states alone.
        let mut output = vec![0.0; directions * members.len() * width];
        for (unit, row) in parts.iter().flat_map(|parts| parts.output[0].chunks(width)).enumerate() {
            output[(unit * members.len() + unit / 2) * width..][..width].copy_from_slice(row);
        }
        Network {
            input: self.projection.map(|_| linear(weight, bias)),
            layers: (0..self.layers).map(layer).collect(),
            output: linear(output, parts.iter().flat_map(|parts| parts.output[1]).copied().collect()),
        }
    }
}

impl Network {
    /// Maps features (frames, batch, inputs) to the output units' values (frames, batch, 2 × members).
    pub fn forward(&self, features: Tensor<3>, lengths: &[usize]) -> Tensor<3> {
        self.outputs(self.states(features, lengths))
    }

    /// The last layer's states, shape (frames, batch, 2 × hidden × members).
    pub fn states(&self, features: Tensor<3>, lengths: &[usize]) -> Tensor<3> {
        let mut hidden = match &self.input {
            Some(linear) => relu(dense(linear, features)),
            None => features.repeat_dim(2, self.layers[0].bias.val().dims()[0] / 2),
        };
        for layer in &self.layers {
            hidden = blstm(hidden, layer.input_weight.val(), layer.recurrent_weight.val(), layer.bias.val(), lengths);
        }
        hidden
    }

    /// The second half of [`Self::forward`].
    pub fn outputs(&self, states: Tensor<3>) -> Tensor<3> {
        dense(&self.output, states)
    }

    /// This module's gradients, in the order of a member's weights.
    pub fn gradients(&self, gradients: &Gradients) -> Vec<f32> {
        fn of<const D: usize>(param: &Param<Tensor<D>>, gradients: &Gradients) -> Vec<f32> {
            values(param.val().grad(gradients).expect("every weight takes part in the output"))
        }
        let linear = |linear: &Linear| {
            let weight = transpose(&of(&linear.weight, gradients), linear.weight.val().dims()[1]);
            [weight, linear.bias.iter().flat_map(|bias| of(bias, gradients)).collect()]
        };
        let mut parts: Vec<Vec<f32>> = self.input.iter().flat_map(linear).collect();
        for layer in &self.layers {
            parts.extend([
                of(&layer.input_weight, gradients),
                of(&layer.recurrent_weight, gradients),
                of(&layer.bias, gradients),
            ]);
        }
        parts.extend(linear(&self.output));
        parts.concat()
    }
}

/// As one matrix product; a batched one would be a small product a frame.
fn dense(linear: &Linear, input: Tensor<3>) -> Tensor<3> {
    let [frames, batch, width] = input.dims();
    let output = linear.forward(input.reshape([frames * batch, width]));
    let [_, outputs] = output.dims();
    output.reshape([frames, batch, outputs])
}

/// Transposes a row-major matrix of `columns` columns.
pub fn transpose(values: &[f32], columns: usize) -> Vec<f32> {
    (0..columns).flat_map(|column| values.iter().skip(column).step_by(columns).copied()).collect()
}
