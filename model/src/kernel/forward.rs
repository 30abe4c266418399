//! One direction of an LSTM layer, forward.

use super::gemm::{Left, Start, gemm};
use super::matrix::{Matrix, PAD};
use super::{BLOCK_ROWS, blocks, ordered};
use pulp::{Arch, Simd, WithSimd};

/// The weights of one direction, packed. Columns are the gates input, forget, cell and output,
/// each padded to [`Self::padded`] units. A padding unit has no weights, so its state stays zero.
#[derive(Debug)]
pub struct Direction {
    pub(super) inputs: usize,
    pub(super) hidden: usize,
    pub(super) reverse: bool,
    pub(super) input_weight: Matrix,
    pub(super) recurrent_weight: Matrix,
    bias: Matrix,
}

impl Direction {
    /// Packs both directions from weights of shape (2, 4 × hidden, inputs) and
    /// (2, 4 × hidden, hidden), and a bias of shape (2, 4 × hidden).
    pub fn pair(input_weight: &[f32], recurrent_weight: &[f32], bias: &[f32]) -> [Self; 2] {
        let (hidden, inputs) = (bias.len() / 8, input_weight.len() / bias.len());
        let padded = hidden.next_multiple_of(PAD);
        let pack = |values: &[f32], depth: usize, side: usize| {
            let mut matrix = Matrix::zeros(depth, 4 * padded);
            let cells = matrix.all_mut();
            for (unit, weights) in values[side * 4 * hidden * depth..].chunks_exact(depth).take(4 * hidden).enumerate()
            {
                let column = unit / hidden * padded + unit % hidden;
                weights.iter().enumerate().for_each(|(row, weight)| cells[row * 4 * padded + column] = *weight);
            }
            matrix
        };
        [0, 1].map(|side| Self {
            inputs,
            hidden,
            reverse: side == 1,
            input_weight: pack(input_weight, inputs, side),
            recurrent_weight: pack(recurrent_weight, hidden, side),
            bias: pack(bias, 1, side),
        })
    }

    pub(super) fn padded(&self) -> usize {
        self.hidden.next_multiple_of(PAD)
    }
}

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
            gemm(
                simd,
                rows.sparse(),
                direction.input_weight.all(),
                4 * padded,
                Start::Row(direction.bias.all()),
                gates,
            );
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

#[inline(always)]
fn sigmoid<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    simd.div_f32s(
        simd.splat_f32s(1.0),
        one_plus_exp2(simd, simd.mul_f32s(x, simd.splat_f32s(-std::f32::consts::LOG2_E))),
    )
}

#[inline(always)]
pub(super) fn tanh<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    let denominator = one_plus_exp2(simd, simd.mul_f32s(x, simd.splat_f32s(-2.0 * std::f32::consts::LOG2_E)));
    simd.sub_f32s(simd.div_f32s(simd.splat_f32s(2.0), denominator), simd.splat_f32s(1.0))
}

/// 1 + 2^x, to a relative 2e-7. The whole part of x goes into the exponent's bits, and the rest,
/// at most a half, through the Taylor series of 2^x.
#[inline(always)]
fn one_plus_exp2<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    const LN_2: f32 = std::f32::consts::LN_2;
    // Adding this leaves round(x) + 127 in the low bits of the sum.
    const ROUNDER: f32 = 12_582_912.0 + 127.0;
    let x = simd.min_f32s(simd.max_f32s(x, simd.splat_f32s(-40.0)), simd.splat_f32s(40.0));
    let shifted = simd.add_f32s(x, simd.splat_f32s(ROUNDER));
    let rest = simd.sub_f32s(x, simd.sub_f32s(shifted, simd.splat_f32s(ROUNDER)));
    let power =
        simd.transmute_f32s_u32s(simd.wrapping_dyn_shl_u32s(simd.transmute_u32s_f32s(shifted), simd.splat_u32s(23)));
    const TERMS: [f32; 7] = {
        let (mut terms, mut order) = ([1.0; 7], 1);
        while order < 7 {
            terms[order] = terms[order - 1] * LN_2 / order as f32;
            order += 1;
        }
        terms
    };
    let mut series = simd.splat_f32s(TERMS[6]);
    for order in (0..6).rev() {
        series = simd.mul_add_e_f32s(series, rest, simd.splat_f32s(TERMS[order]));
    }
    simd.mul_add_e_f32s(series, power, simd.splat_f32s(1.0))
}
