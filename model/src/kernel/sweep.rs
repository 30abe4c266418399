//! One direction of an LSTM layer, over one sequence, for inference. It keeps nothing for a backward
//! pass, so the gates need not be worked out one by one.

use super::gemm::{Left, Start, gemm};
use super::matrix::Matrix;
use super::squash::{inverse_sigmoid, tanh_fraction};
use super::{BLOCK_ROWS, Direction, blocks, ordered};
use pulp::{Arch, Simd, WithSimd};

/// A layer's input, one row a frame.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub values: &'a [f32],
    /// Floats from one row to the next.
    pub stride: usize,
    /// Whether it comes from a rectifier, and so has enough zeros to be worth skipping.
    pub is_rectified: bool,
}

/// Writes each frame's state to its own of `outputs`.
pub fn sweep(arch: Arch, direction: &Direction, input: Rows<'_>, outputs: Vec<&mut [f32]>) {
    arch.dispatch(Sweep { direction, input, outputs });
}

struct Sweep<'a> {
    direction: &'a Direction,
    input: Rows<'a>,
    outputs: Vec<&'a mut [f32]>,
}

impl WithSimd for Sweep<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { direction, input: Rows { values, stride, is_rectified }, mut outputs } = self;
        let (hidden, padded, width) = (direction.hidden, direction.padded(), 4 * direction.padded());
        let [mut gates, mut cell, mut state] =
            [(BLOCK_ROWS, width), (1, padded), (1, padded)].map(|(rows, columns)| Matrix::zeros(rows, columns));
        let (gates, cell, state) = (gates.all_mut(), cell.all_mut(), state.all_mut());
        let recurrent_weight = direction.recurrent_weight.all();
        for block in blocks(outputs.len(), 1, direction.reverse) {
            let rows = Left::rows(&values[block.start * stride..block.end * stride], stride, direction.inputs);
            let rows = if is_rectified { rows.sparse() } else { rows };
            gemm(simd, rows, direction.input_weight.all(), width, Start::Row(direction.bias.all()), gates);
            for frame in ordered(block.clone(), direction.reverse) {
                let gates = &mut gates[(frame - block.start) * width..][..width];
                let previous = Left::row(&state[..hidden]).last_first(frame % 2 == 1);
                gemm(simd, previous, recurrent_weight, width, Start::Output, gates);
                if let Some(next) = outputs.get(if direction.reverse { frame.wrapping_sub(4) } else { frame + 4 }) { super::gemm::prefetch(next.as_ptr()); }
                step(simd, gates, cell, state);
                outputs[frame].copy_from_slice(&state[..hidden]);
            }
        }
    }
}

/// Moves the cell and the state on by one frame. A division is slow, so each is one fraction: its
/// denominator has at most three factors of 2^40, which a float holds.
#[inline(always)]
fn step<S: Simd>(simd: S, gates: &[f32], cell: &mut [f32], state: &mut [f32]) {
    let (gates, cell, state) = (S::as_simd_f32s(gates).0, S::as_mut_simd_f32s(cell).0, S::as_mut_simd_f32s(state).0);
    let width = cell.len();
    // Two loops, so that the long chains of the first overlap in the pipeline.
    for index in 0..width {
        let [above, below] = tanh_fraction(simd, gates[2 * width + index]);
        let below = simd.mul_f32s(below, inverse_sigmoid(simd, gates[index]));
        let forget = inverse_sigmoid(simd, gates[width + index]);
        let sum = simd.mul_add_e_f32s(cell[index], below, simd.mul_f32s(above, forget));
        cell[index] = simd.div_f32s(sum, simd.mul_f32s(below, forget));
    }
    for index in 0..width {
        let output = inverse_sigmoid(simd, gates[3 * width + index]);
        let [above, below] = tanh_fraction(simd, cell[index]);
        state[index] = simd.div_f32s(above, simd.mul_f32s(below, output));
    }
}
