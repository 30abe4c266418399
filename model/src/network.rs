//! The layers of [`crate::topology`] as a burn module.

use crate::kernel::transpose;
use crate::op::lstm;
use crate::settings::NetworkSettings;
use crate::topology::{self, EachDirection, GATES, Layer};
use burn::module::{Module, Param};
use burn::nn::Linear;
use burn::tensor::activation::relu;
use burn::tensor::{Device, Gradients, Tensor, TensorData};
use ictus_data::Frames;

/// One member, or several side by side.
#[derive(Module, Debug)]
pub struct Network {
    layers: Vec<LayerModule>,
}

/// What a network makes of a batch.
pub struct Outputs {
    /// What the output layer read, shape (frames, batch, state width × members).
    pub states: Tensor<3>,
    /// The output units' values, shape (frames, batch, units × members).
    pub units: Tensor<3>,
}

#[derive(Module, Debug)]
#[allow(clippy::large_enum_variant, reason = "a network has only a few")]
enum LayerModule {
    Rectified(Linear),
    Lstm(Lstm),
    Output(Linear),
}

/// An LSTM layer on the fused operation. The first axis of each weight is that of the directions.
#[derive(Module, Debug)]
struct Lstm {
    input_weight: Param<Tensor<3>>,
    recurrent_weight: Param<Tensor<3>>,
    bias: Param<Tensor<2>>,
    members: usize,
}

impl NetworkSettings {
    /// Builds the module from a member's weights.
    pub fn init(&self, weights: &[f32], device: &Device) -> Network {
        self.stack(&[weights], device)
    }

    /// One module that runs members side by side, and gives the output units of each. Only the
    /// GPU kernel takes more than one.
    pub fn stack(&self, members: &[&[f32]], device: &Device) -> Network {
        let mut layers = Vec::new();
        for layer in self.topology() {
            let stack = Stack { members, share_input: layers.is_empty(), device };
            layers.push(match layer {
                Layer::Rectified(layer) => LayerModule::Rectified(stack.linear(&layer)),
                Layer::Lstm(layer) => LayerModule::Lstm(stack.lstm(&layer)),
                Layer::Output(layer) => LayerModule::Output(stack.linear(&layer)),
            });
        }
        Network { layers }
    }
}

/// Builds one layer of all the members.
struct Stack<'a> {
    members: &'a [&'a [f32]],
    /// The features are the same for every member. Above them, each member has columns of its own.
    share_input: bool,
    device: &'a Device,
}

impl Stack<'_> {
    fn linear(&self, layer: &topology::Linear) -> Linear {
        let inputs = if self.share_input { layer.inputs } else { layer.inputs * self.members.len() };
        let outputs = layer.outputs * self.members.len();
        // A member's units have zeros for the other members' columns.
        let mut weight = vec![0.0; outputs * inputs];
        let mut bias = Vec::new();
        for (index, member) in self.members.iter().enumerate() {
            let first_column = if self.share_input { 0 } else { index * layer.inputs };
            for (unit, own_row) in layer.weight.of(member).chunks_exact(layer.inputs).enumerate() {
                let row = index * layer.outputs + unit;
                weight[row * inputs + first_column..][..layer.inputs].copy_from_slice(own_row);
            }
            bias.extend(layer.bias.of(member));
        }
        Linear {
            weight: self.param(transpose(&weight, inputs), [inputs, outputs]),
            bias: Some(self.param(bias, [outputs])),
        }
    }

    fn lstm(&self, layer: &topology::Lstm) -> Lstm {
        let directions = layer.directions * self.members.len();
        let gates = GATES * layer.hidden;
        let stacked = |each: &EachDirection| self.members.iter().flat_map(|member| each.of(member)).copied().collect();
        Lstm {
            input_weight: self.param(stacked(&layer.input_weight), [directions, gates, layer.inputs]),
            recurrent_weight: self.param(stacked(&layer.recurrent_weight), [directions, gates, layer.hidden]),
            bias: self.param(stacked(&layer.bias), [directions, gates]),
            members: self.members.len(),
        }
    }

    fn param<const D: usize>(&self, values: Vec<f32>, shape: [usize; D]) -> Param<Tensor<D>> {
        Param::from_tensor(tensor(values, shape, self.device))
    }
}

impl Network {
    /// Runs features of shape (frames, batch, inputs), whose sequences end after `lengths` frames.
    pub fn forward(&self, features: Tensor<3>, lengths: &[usize]) -> Outputs {
        let mut below = features.clone();
        let mut above = features;
        for layer in &self.layers {
            below = above;
            above = match layer {
                LayerModule::Rectified(linear) => relu(dense(linear, below.clone())),
                LayerModule::Lstm(lstm) => lstm.forward(below.clone(), lengths),
                LayerModule::Output(linear) => dense(linear, below.clone()),
            };
        }
        Outputs { states: below, units: above }
    }

    /// This module's gradients, in the order of a member's weights.
    pub fn gradients(&self, gradients: &Gradients) -> Vec<f32> {
        let mut all = Vec::new();
        for layer in &self.layers {
            match layer {
                LayerModule::Rectified(linear) | LayerModule::Output(linear) => {
                    // burn holds the matrix as (inputs, outputs).
                    let [_, outputs] = linear.weight.val().dims();
                    all.extend(transpose(&gradient_of(&linear.weight, gradients), outputs));
                    all.extend(linear.bias.iter().flat_map(|bias| gradient_of(bias, gradients)));
                }
                LayerModule::Lstm(lstm) => {
                    all.extend(gradient_of(&lstm.input_weight, gradients));
                    all.extend(gradient_of(&lstm.recurrent_weight, gradients));
                    all.extend(gradient_of(&lstm.bias, gradients));
                }
            }
        }
        all
    }
}

impl Lstm {
    fn forward(&self, mut input: Tensor<3>, lengths: &[usize]) -> Tensor<3> {
        // The operation wants columns for each member, so an input that they share is repeated.
        let [_, _, inputs] = self.input_weight.val().dims();
        let [_, _, width] = input.dims();
        let copies = self.members * inputs / width;
        if copies > 1 {
            input = input.repeat_dim(2, copies);
        }
        lstm(input, self.input_weight.val(), self.recurrent_weight.val(), self.bias.val(), lengths)
    }
}

/// As one matrix product; a batched one would be a small product a frame.
fn dense(linear: &Linear, input: Tensor<3>) -> Tensor<3> {
    let [frames, batch, width] = input.dims();
    let output = linear.forward(input.reshape([frames * batch, width]));
    let [_, outputs] = output.dims();
    output.reshape([frames, batch, outputs])
}

fn gradient_of<const D: usize>(param: &Param<Tensor<D>>, gradients: &Gradients) -> Vec<f32> {
    values(param.val().grad(gradients).expect("every weight takes part in the output"))
}

/// A tensor of `shape` on `device`.
pub fn tensor<const D: usize>(values: Vec<f32>, shape: [usize; D], device: &Device) -> Tensor<D> {
    Tensor::from_data(TensorData::new(values, shape), device)
}

/// A tensor's values, in row-major order.
pub fn values<const D: usize>(tensor: Tensor<D>) -> Vec<f32> {
    tensor.into_data().try_into_vec_as().expect("a float tensor holds floats")
}

/// Interleaves sequences as a batch: row `frame × batch + sequence`, with `fill` past the end of the shorter ones.
pub fn time_major(sequences: &[&Frames], fill: f32) -> Frames {
    let frames = sequences.iter().map(|sequence| sequence.len()).max().unwrap_or(0);
    let width = sequences.first().map_or(1, |sequence| sequence.width());
    let mut values = Vec::with_capacity(frames * sequences.len() * width);
    for frame in 0..frames {
        for sequence in sequences {
            if frame < sequence.len() {
                values.extend_from_slice(sequence.row(frame));
            } else {
                values.resize(values.len() + width, fill);
            }
        }
    }
    Frames::new(values, width)
}
