//! One ensemble member as burn modules.

use crate::op::blstm;
use crate::weights::{LinearWeights, NetworkSettings};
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
        fn param<const D: usize>(values: &[f32], shape: [usize; D], device: &Device) -> Param<Tensor<D>> {
            Param::from_tensor(tensor(values.to_vec(), shape, device))
        }
        let linear = |[weight, bias]: LinearWeights<'_>| {
            let inputs = weight.len() / bias.len();
            Linear { weight: param(&transpose(weight, inputs), [inputs, bias.len()], device), bias: Some(param(bias, [bias.len()], device)) }
        };
        let (parts, gates) = (self.parts(weights), 4 * self.hidden);
        let layers = parts.layers.iter().map(|[input_weight, recurrent_weight, bias]| Layer {
            input_weight: param(input_weight, [2, gates, input_weight.len() / bias.len()], device),
            recurrent_weight: param(recurrent_weight, [2, gates, self.hidden], device),
            bias: param(bias, [2, gates], device),
        });
        Network { input: parts.input.map(linear), layers: layers.collect(), output: linear(parts.output) }
    }
}

impl Network {
    /// Maps features (frames, batch, inputs) to the output units' values (frames, batch, 2).
    pub fn forward(&self, features: Tensor<3>, lengths: &[usize]) -> Tensor<3> {
        // As one matrix product; a batched one would be a small product a frame.
        let dense = |linear: &Linear, input: Tensor<3>| -> Tensor<3> {
            let [frames, batch, width] = input.dims();
            let output = linear.forward(input.reshape([frames * batch, width]));
            let [_, outputs] = output.dims();
            output.reshape([frames, batch, outputs])
        };
        let mut hidden = match &self.input {
            Some(linear) => relu(dense(linear, features)),
            None => features,
        };
        for layer in &self.layers {
            hidden = blstm(hidden, layer.input_weight.val(), layer.recurrent_weight.val(), layer.bias.val(), lengths);
        }
        dense(&self.output, hidden)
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
            parts.extend([of(&layer.input_weight, gradients), of(&layer.recurrent_weight, gradients), of(&layer.bias, gradients)]);
        }
        parts.extend(linear(&self.output));
        parts.concat()
    }
}

/// Transposes a row-major matrix of `columns` columns.
pub fn transpose(values: &[f32], columns: usize) -> Vec<f32> {
    (0..columns).flat_map(|column| values.iter().skip(column).step_by(columns).copied()).collect()
}
