//! One direction of an LSTM layer, forward over a batch.

use super::gemm::{Left, Start, gemm};
use super::matrix::Matrix;
use super::squash::{sigmoid, tanh};
use super::{BLOCK_ROWS, Direction, blocks, ordered};
use pulp::{Arch, Simd, WithSimd};

/// What a forward pass leaves. The states have a frame of zeros before and after the sequence,
/// so that the first step of either direction has a previous state.
#[derive(Debug)]
pub struct Trace {
    pub(super) batch: usize,
    pub(super) frames: usize,
    hidden: usize,
    pub(super) states: Matrix,
    /// These two cover every frame only when kept for a backward pass.
    pub(super) cells: Matrix,
    pub(super) gates: Matrix,
}

impl Trace {
    /// Writes the outputs of both directions side by side: shape (frames × batch, 2 × hidden).
    pub fn join([forward, reverse]: &[Self; 2], output: &mut Vec<f32>) {
        output.clear();
        output.reserve(forward.frames * forward.batch * 2 * forward.hidden);
        for row in forward.batch..(forward.frames + 1) * forward.batch {
            output.extend_from_slice(&forward.states.row(row)[..forward.hidden]);
            output.extend_from_slice(&reverse.states.row(row)[..reverse.hidden]);
        }
    }
}

/// Runs one direction over `input`, whose rows are `stride` floats apart. Past its length, a
/// sequence's state is zero. With `keep`, the trace can be given to [`super::backward`].
pub fn forward(
    arch: Arch,
    direction: &Direction,
    input: &[f32],
    stride: usize,
    lengths: &[usize],
    keep: bool,
) -> Trace {
    arch.dispatch(Forward { direction, input, stride, lengths, keep })
}

struct Forward<'a> {
    direction: &'a Direction,
    input: &'a [f32],
    stride: usize,
    lengths: &'a [usize],
    keep: bool,
}

impl WithSimd for Forward<'_> {
    type Output = Trace;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Trace {
        let Self { direction, input, stride, lengths, keep } = self;
        let (batch, padded) = (lengths.len(), direction.padded());
        let frames = input.len() / (stride * batch);
        let mut states = Matrix::zeros((frames + 2) * batch, padded);
        let mut cells = Matrix::zeros(if keep { (frames + 2) * batch } else { 0 }, padded);
        let mut gates = Matrix::zeros(if keep { frames * batch } else { BLOCK_ROWS.max(batch) }, 4 * padded);
        let mut cell = Matrix::zeros(batch, padded);
        for block in blocks(frames, batch, direction.reverse) {
            let first = if keep { block.start * batch } else { 0 };
            let gates = gates.span_mut(first..first + block.len() * batch);
            let rows =
                Left::rows(&input[block.start * batch * stride..block.end * batch * stride], stride, direction.inputs);
            gemm(simd, rows, direction.input_weight.all(), 4 * padded, Start::Row(direction.bias.all()), gates);
            for frame in ordered(block.clone(), direction.reverse) {
                let gates = &mut gates[(frame - block.start) * batch * 4 * padded..][..batch * 4 * padded];
                let before = if direction.reverse { frame + 2 } else { frame } * batch;
                let previous = Left::rows(states.span(before..before + batch), padded, direction.hidden)
                    .last_first(frame % 2 == 1);
                gemm(simd, previous, direction.recurrent_weight.all(), 4 * padded, Start::Output, gates);
                for (sequence, gates) in gates.chunks_exact_mut(4 * padded).enumerate() {
                    if frame < lengths[sequence] {
                        let row = (frame + 1) * batch + sequence;
                        step(simd, gates, cell.row_mut(sequence), states.row_mut(row));
                        if keep {
                            cells.row_mut(row).copy_from_slice(cell.row(sequence));
                        }
                    }
                }
            }
        }
        Trace { batch, frames, hidden: direction.hidden, states, cells, gates }
    }
}

/// Squashes the gates in place, and moves the cell and the state on by one frame.
#[inline(always)]
fn step<S: Simd>(simd: S, gates: &mut [f32], cell: &mut [f32], state: &mut [f32]) {
    let (gates, cell, state) =
        (S::as_mut_simd_f32s(gates).0, S::as_mut_simd_f32s(cell).0, S::as_mut_simd_f32s(state).0);
    let width = cell.len();
    // Two loops, so that the long chains of the first overlap in the pipeline.
    for index in 0..width {
        let (input, forget) = (sigmoid(simd, gates[index]), sigmoid(simd, gates[width + index]));
        let candidate = tanh(simd, gates[2 * width + index]);
        cell[index] = simd.mul_add_e_f32s(forget, cell[index], simd.mul_f32s(input, candidate));
        (gates[index], gates[width + index], gates[2 * width + index]) = (input, forget, candidate);
    }
    for index in 0..width {
        gates[3 * width + index] = sigmoid(simd, gates[3 * width + index]);
        state[index] = simd.mul_f32s(gates[3 * width + index], tanh(simd, cell[index]));
    }
}
