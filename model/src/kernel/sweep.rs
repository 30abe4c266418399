//! One direction of an LSTM layer, over one sequence, for inference. It keeps nothing for a backward
//! pass, so the gates need not be worked out one by one.

use super::gemm::{Left, Start, gemm, prefetch};
use super::matrix::Matrix;
use super::squash::{inverse_sigmoid, tanh_fraction};
use super::{BLOCK_ROWS, Direction, blocks, ordered};
use pulp::{Arch, Simd, WithSimd};

/// An output row is asked for this many frames early, so that a write never waits for its page to be looked up.
const LEAD: usize = 4;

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
        let weight = direction.recurrent_weight.all();
        for block in blocks(outputs.len(), 1, direction.reverse) {
            let rows = Left::rows(&values[block.start * stride..block.end * stride], stride, direction.inputs);
            let rows = if is_rectified { rows.sparse() } else { rows };
            gemm(simd, rows, direction.input_weight.all(), width, Start::Row(direction.bias.all()), gates);
            for frame in ordered(block.clone(), direction.reverse) {
                let (gates, last_first) = (&mut gates[(frame - block.start) * width..][..width], frame % 2 == 1);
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
    let mut sums = S::as_simd_f32s(gates).0.as_chunks::<VECTORS>().0[0];
    let terms = S::as_simd_f32s(weight).0.as_chunks::<VECTORS>().0.iter().zip(&*state);
    if last_first {
        add_rows(simd, &mut sums, terms.rev());
    } else {
        add_rows(simd, &mut sums, terms);
    }
    let padded = VECTORS / 4 * S::F32_LANES;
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
