//! The operation on a GPU: matrix products over all frames at once, and one CubeCL launch for the
//! recurrence.
//!
//! A launch has one workgroup for each sequence and direction, and one thread for each unit, and
//! loops over time inside. Here the weights may stack several members' directions. The input and
//! the output then hold the members side by side, so a whole ensemble takes one launch a layer.

use super::{Kernels, Operands};
use crate::topology::GATES;
use burn::backend::ops::FloatTensorOps;
use burn::backend::{Cube, Shape, TensorMetadata};
use burn::tensor::{DType, TensorData};
use burn_cubecl::cubecl::{self, prelude::*};
use burn_cubecl::kernel::into_contiguous;
use burn_cubecl::ops::numeric::empty_device_contiguous_dtype;
use burn_cubecl::tensor::CubeTensor;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Launches of the two kernels so far, in this process.
pub static LAUNCHES: AtomicUsize = AtomicUsize::new(0);

#[cube]
fn sigmoid(x: f32) -> f32 {
    1.0 / (1.0 + f32::exp(-clamp(x, -30.0, 30.0)))
}

/// Some drivers' own tanh overflows.
#[cube]
fn tanh(x: f32) -> f32 {
    2.0 * sigmoid(2.0 * x) - 1.0
}

/// `gates` (directions, rows, 4 × hidden) comes as the input's share, and leaves squashed.
/// `weight` is (directions, hidden, 4 × hidden), and `output` (rows, directions, hidden). With
/// `keep`, `cells` and `states` get what each frame started from: (directions, rows, hidden).
///
/// The loop over units is unrolled because Mesa's software driver ends a shader's loops after
/// 65,535 turns in all.
#[cube(launch)]
#[allow(clippy::too_many_arguments)]
fn forward_kernel(
    gates: &mut Tensor<f32>,
    weight: &Tensor<f32>,
    lengths: &Tensor<f32>,
    output: &mut Tensor<f32>,
    cells: &mut Tensor<f32>,
    states: &mut Tensor<f32>,
    frames: u32,
    #[comptime] hidden: usize,
    #[comptime] member_directions: usize,
    #[comptime] keep: bool,
) {
    let sequence = CUBE_POS_X as usize;
    let direction = CUBE_POS_Y as usize;
    let unit = UNIT_POS_X as usize;
    let batch = CUBE_COUNT_X as usize;
    let directions = CUBE_COUNT_Y as usize;
    let frames = frames as usize;
    let length = u32::cast_from(lengths[sequence]) as usize;
    let mut shared = Shared::<[f32]>::new_slice(hidden);
    let mut cell = 0.0f32;
    let mut state = 0.0f32;
    for step in 0..frames {
        // Every unit needs the previous state of all the others.
        shared[unit] = state;
        sync_cube();
        let frame = select(direction % member_directions == 1, frames - 1 - step, step);
        let row = (direction * frames + frame) * batch + sequence;
        let at = row * 4 * hidden + unit;
        let mut input = gates[at];
        let mut forget = gates[at + hidden];
        let mut candidate = gates[at + 2 * hidden];
        let mut out = gates[at + 3 * hidden];
        #[unroll]
        for other in 0..hidden {
            let before = shared[other];
            let column = (direction * hidden + other) * 4 * hidden + unit;
            input += before * weight[column];
            forget += before * weight[column + hidden];
            candidate += before * weight[column + 2 * hidden];
            out += before * weight[column + 3 * hidden];
        }
        sync_cube();
        // Squash the gates, and move the cell and the state on.
        input = sigmoid(input);
        forget = sigmoid(forget);
        candidate = tanh(candidate);
        out = sigmoid(out);
        if keep {
            cells[row * hidden + unit] = cell;
            states[row * hidden + unit] = state;
            gates[at] = input;
            gates[at + hidden] = forget;
            gates[at + 2 * hidden] = candidate;
            gates[at + 3 * hidden] = out;
        }
        cell = select(frame < length, forget * cell + input * candidate, 0.0f32);
        state = out * tanh(cell);
        output[((frame * batch + sequence) * directions + direction) * hidden + unit] = state;
    }
}

/// Fills `d_gates`, the gradient before squashing. `weight` is (directions, 4 × hidden, hidden).
#[cube(launch)]
#[allow(clippy::too_many_arguments)]
fn backward_kernel(
    gates: &Tensor<f32>,
    weight: &Tensor<f32>,
    lengths: &Tensor<f32>,
    d_output: &Tensor<f32>,
    cells: &Tensor<f32>,
    d_gates: &mut Tensor<f32>,
    frames: u32,
    #[comptime] hidden: usize,
    #[comptime] member_directions: usize,
) {
    let sequence = CUBE_POS_X as usize;
    let direction = CUBE_POS_Y as usize;
    let unit = UNIT_POS_X as usize;
    let batch = CUBE_COUNT_X as usize;
    let directions = CUBE_COUNT_Y as usize;
    let frames = frames as usize;
    let length = u32::cast_from(lengths[sequence]) as usize;
    let mut shared = Shared::<[f32]>::new_slice(4 * hidden);
    let mut d_cell = 0.0f32;
    let mut d_state = 0.0f32;
    for step in 0..frames {
        let frame = select(direction % member_directions == 1, step, frames - 1 - step);
        let row = (direction * frames + frame) * batch + sequence;
        let at = row * 4 * hidden + unit;
        // This unit's gates, as in the CPU kernel's step.
        let input = gates[at];
        let forget = gates[at + hidden];
        let candidate = gates[at + 2 * hidden];
        let out = gates[at + 3 * hidden];
        let before = cells[row * hidden + unit];
        let squashed = tanh(forget * before + input * candidate);
        let from_above = d_output[((frame * batch + sequence) * directions + direction) * hidden + unit];
        let through = select(frame < length, (d_state + from_above) * out, 0.0f32);
        let total = select(frame < length, through * (1.0 - squashed * squashed) + d_cell, 0.0f32);
        shared[unit] = total * candidate * input * (1.0 - input);
        shared[unit + hidden] = total * before * forget * (1.0 - forget);
        shared[unit + 2 * hidden] = total * input * (1.0 - candidate * candidate);
        shared[unit + 3 * hidden] = through * squashed * (1.0 - out);
        d_cell = total * forget;
        sync_cube();
        #[unroll]
        for gate in 0..4usize {
            d_gates[at + gate * hidden] = shared[unit + gate * hidden];
        }
        // The previous state fed the gates of every unit.
        d_state = 0.0;
        #[unroll]
        for other in 0..4 * hidden {
            d_state += shared[other] * weight[(direction * 4 * hidden + other) * hidden + unit];
        }
        sync_cube();
    }
}

#[derive(Clone, Debug)]
pub(super) struct Saved {
    shapes: Operands<Shape>,
    sizes: Sizes,
    /// (members, 1, rows, inputs)
    input: CubeTensor,
    /// (members, directions, 4 × hidden, inputs)
    input_weight: CubeTensor,
    recurrent_weight: CubeTensor,
    lengths: CubeTensor,
    /// (members, directions, rows, 4 × hidden), and the next two (members, directions, rows, hidden).
    gates: CubeTensor,
    cells: CubeTensor,
    states: CubeTensor,
}

fn empty(like: &CubeTensor, shape: impl Into<Shape>) -> CubeTensor {
    empty_device_contiguous_dtype(like.client.clone(), like.device.clone(), shape.into(), DType::F32)
}

fn reshape(tensor: CubeTensor, shape: impl Into<Shape>) -> CubeTensor {
    Cube::float_reshape(into_contiguous(tensor), shape.into())
}

fn argument(tensor: &CubeTensor) -> TensorArg {
    into_contiguous(tensor.clone()).into_tensor_arg()
}

#[derive(Clone, Copy, Debug)]
struct Sizes {
    frames: usize,
    batch: usize,
    members: usize,
    /// Of each member.
    directions: usize,
    inputs: usize,
    hidden: usize,
}

impl Sizes {
    fn of(shapes: &Operands<Shape>) -> Self {
        let [frames, batch, width] = shapes.input.dims();
        let [all_directions, gates, inputs] = shapes.input_weight.dims();
        let members = width / inputs;
        Self { frames, batch, members, directions: all_directions / members, inputs, hidden: gates / GATES }
    }

    fn workgroups(self) -> CubeCount {
        CubeCount::Static(self.batch as u32, (self.directions * self.members) as u32, 1)
    }

    fn threads(self) -> CubeDim {
        CubeDim::new_1d(self.hidden as u32)
    }
}

impl Kernels for Cube {
    type Saved = Saved;

    fn forward(tensors: Operands<CubeTensor>, lengths: Vec<usize>, keep: bool) -> (CubeTensor, Saved) {
        let shapes = tensors.each_ref().map(TensorMetadata::shape);
        let sizes = Sizes::of(&shapes);
        let Sizes { frames, batch, members, directions, inputs, hidden } = sizes;
        let Operands { input, input_weight, recurrent_weight, bias } = tensors;
        let rows = frames * batch;

        // The input's share of the gates, for all frames, members and directions in one product.
        let by_member = Self::float_swap_dims(reshape(input, [rows, members, inputs]), 0, 1);
        let input = reshape(by_member, [members, 1, rows, inputs]);
        let input_weight = reshape(input_weight, [members, directions, GATES * hidden, inputs]);
        let products = Self::float_matmul(input.clone(), Self::float_swap_dims(input_weight.clone(), 2, 3));
        let bias = reshape(bias, [members, directions, 1, GATES * hidden]);
        let gates = into_contiguous(Self::float_add(products, bias));

        // The recurrence.
        let lengths: Vec<f32> = lengths.iter().map(|&length| length as f32).collect();
        let lengths = Self::float_from_data(TensorData::new(lengths, [batch]), &input.device);
        let output = empty(&input, [frames, batch, members * directions * hidden]);
        let kept_shape = [members, directions, if keep { rows } else { 1 }, hidden];
        let cells = empty(&input, kept_shape);
        let states = empty(&input, kept_shape);
        LAUNCHES.fetch_add(1, Ordering::Relaxed);
        forward_kernel::launch(
            &input.client,
            sizes.workgroups(),
            sizes.threads(),
            argument(&gates),
            argument(&Self::float_swap_dims(recurrent_weight.clone(), 1, 2)),
            argument(&lengths),
            argument(&output),
            argument(&cells),
            argument(&states),
            frames as u32,
            hidden,
            directions,
            keep,
        );
        (output, Saved { shapes, sizes, input, input_weight, recurrent_weight, lengths, gates, cells, states })
    }

    fn backward(saved: Saved, d_output: CubeTensor, want_input: bool) -> Operands<Option<CubeTensor>> {
        let Saved { shapes, sizes, input, input_weight, recurrent_weight, lengths, gates, cells, states } = saved;

        // The recurrence gives the gradient of every frame's gates.
        let d_gates = empty(&input, gates.shape());
        LAUNCHES.fetch_add(1, Ordering::Relaxed);
        backward_kernel::launch(
            &input.client,
            sizes.workgroups(),
            sizes.threads(),
            argument(&gates),
            argument(&recurrent_weight),
            argument(&lengths),
            argument(&d_output),
            argument(&cells),
            argument(&d_gates),
            sizes.frames as u32,
            sizes.hidden,
            sizes.directions,
        );

        // The input's gradient sums over the directions, and goes back to time-major order.
        let d_input = want_input.then(|| {
            let by_direction = Self::float_matmul(d_gates.clone(), input_weight);
            reshape(Self::float_swap_dims(Self::float_sum_dim(by_direction, 1), 0, 2), shapes.input)
        });
        // A weight's gradient is the gates' gradient, times what the weight multiplied.
        let d_weight = |multiplied| Self::float_matmul(Self::float_swap_dims(d_gates.clone(), 2, 3), multiplied);
        Operands {
            input: d_input,
            input_weight: Some(reshape(d_weight(input), shapes.input_weight)),
            recurrent_weight: Some(reshape(d_weight(states), shapes.recurrent_weight)),
            bias: Some(reshape(Self::float_sum_dim(d_gates.clone(), 2), shapes.bias)),
        }
    }
}
