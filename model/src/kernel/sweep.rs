//! One direction of an LSTM layer, over one sequence, for inference. It keeps nothing for a backward
//! pass, so the gates need not be worked out one by one.

use super::direction::GateColumns;
use super::gemm::{Left, Start, gemm, prefetch};
use super::matrix::{Matrix, Rows};
use super::squash::{inverse_sigmoid, tanh_fraction};
use super::{BLOCK_ROWS, Direction, blocks, ordered, vectors, vectors_mut};
use crate::topology::GATES;
use pulp::{Arch, Simd, WithSimd};

/// An output row is asked for this many frames early, so that a write never waits for its page to be looked up.
const LEAD: usize = 4;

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
        let hidden = direction.hidden;
        let width = GATES * direction.padded();
        let weight = direction.recurrent_weight.all();
        let mut gates = Matrix::zeros(BLOCK_ROWS, width);
        let mut cell = Matrix::zeros(1, hidden);
        let mut state = Matrix::zeros(1, hidden);
        let gates = gates.all_mut();
        let cell = cell.all_mut();
        let state = state.all_mut();
        for block in blocks(outputs.len(), 1, direction.reverse) {
            // The input's share of the gates needs no recurrence, so it is one product for the whole block.
            let rows = Left::rows(&values[block.start * stride..block.end * stride], stride, direction.inputs);
            let rows = if is_rectified { rows.sparse() } else { rows };
            gemm(simd, rows, direction.input_weight.all(), width, Start::Row(direction.bias.all()), gates);

            for frame in ordered(block.clone(), direction.reverse) {
                // The previous state's share, then the step. The presets' widths have a path of their own.
                let gates = &mut gates[(frame - block.start) * width..][..width];
                let last_first = frame % 2 == 1;
                match width / S::F32_LANES {
                    8 => recur_in_registers::<S, 8>(simd, gates, weight, last_first, cell, state),
                    12 => recur_in_registers::<S, 12>(simd, gates, weight, last_first, cell, state),
                    _ => {
                        let previous = Left::row(&state[..hidden]).last_first(last_first);
                        gemm(simd, previous, weight, width, Start::Output, gates);
                        step(simd, gates, cell, state);
                    }
                }
                let later = if direction.reverse { frame.wrapping_sub(LEAD) } else { frame + LEAD };
                if let Some(output) = outputs.get(later) {
                    prefetch(output.as_ptr());
                }
                outputs[frame].copy_from_slice(&state[..hidden]);
            }
        }
    }
}

/// A whole frame, for gates that are `VECTORS` wide: few enough to go from the recurrent product to [`step`] in
/// registers. `last_first` is as in [`Left::last_first`].
#[inline(always)]
fn recur_in_registers<S: Simd, const VECTORS: usize>(
    simd: S,
    gates: &[f32],
    weight: &[f32],
    last_first: bool,
    cell: &mut [f32],
    state: &mut [f32],
) {
    let mut sums = vectors::<S>(gates).as_chunks::<VECTORS>().0[0];
    let terms = vectors::<S>(weight).as_chunks::<VECTORS>().0.iter().zip(&*state);
    if last_first {
        add_rows(simd, &mut sums, terms.rev());
    } else {
        add_rows(simd, &mut sums, terms);
    }
    let padded = VECTORS / GATES * S::F32_LANES;
    step(simd, pulp::bytemuck::cast_slice(&sums), &mut cell[..padded], &mut state[..padded]);
}

/// Adds each row, times its factor.
#[inline(always)]
fn add_rows<'a, S: Simd, const VECTORS: usize>(
    simd: S,
    sums: &mut [S::f32s; VECTORS],
    terms: impl Iterator<Item = (&'a [S::f32s; VECTORS], &'a f32)>,
) {
    for (row, &factor) in terms {
        for (sum, &weight) in sums.iter_mut().zip(row) {
            *sum = simd.mul_add_e_f32s(simd.splat_f32s(factor), weight, *sum);
        }
    }
}

/// Moves the cell and the state on by one frame. A division is slow, so each is one fraction: its
/// denominator has at most three factors of 2^40, which a float holds.
#[inline(always)]
pub(super) fn step<S: Simd>(simd: S, gates: &[f32], cell: &mut [f32], state: &mut [f32]) {
    let gates = vectors::<S>(gates);
    let cell = vectors_mut::<S>(cell);
    let state = vectors_mut::<S>(state);
    let count = cell.len();
    // Two loops, so that the long chains of the first overlap in the pipeline.
    for (index, cell) in cell.iter_mut().enumerate() {
        // c = σ(f) c + σ(i) tanh(g), over a common denominator.
        let at = GateColumns::of(index, count);
        let candidate = tanh_fraction(simd, gates[at.candidate]);
        let below_written = simd.mul_f32s(candidate.denominator, inverse_sigmoid(simd, gates[at.input]));
        let below_kept = inverse_sigmoid(simd, gates[at.forget]);
        let numerator = simd.mul_add_e_f32s(*cell, below_written, simd.mul_f32s(candidate.numerator, below_kept));
        *cell = simd.div_f32s(numerator, simd.mul_f32s(below_written, below_kept));
    }
    for index in 0..count {
        // h = σ(o) tanh(c).
        let below_output = inverse_sigmoid(simd, gates[GateColumns::of(index, count).output]);
        let squashed = tanh_fraction(simd, cell[index]);
        state[index] = simd.div_f32s(squashed.numerator, simd.mul_f32s(squashed.denominator, below_output));
    }
}
