//! A bidirectional LSTM layer, backward through time.

use super::gemm::{Left, Start, gemm};
use super::matrix::Matrix;
use super::squash::tanh;
use super::{BLOCK_ROWS, Direction, Trace, blocks, ordered};
use pulp::{Arch, Simd, WithSimd};

/// Gradients of a layer, each in the shape of what it belongs to.
#[derive(Debug, Default)]
pub struct Gradients {
    /// Empty unless asked for.
    pub input: Vec<f32>,
    pub input_weight: Vec<f32>,
    pub recurrent_weight: Vec<f32>,
    pub bias: Vec<f32>,
}

/// The gradients for `output_gradient`, of shape (frames × batch, 2 × hidden), given the traces
/// that [`super::forward`] kept for `input`.
pub fn backward(
    arch: Arch,
    layer: (&[Direction; 2], &[Trace; 2]),
    input: &[f32],
    lengths: &[usize],
    output_gradient: &[f32],
    want_input: bool,
) -> Gradients {
    let inputs = layer.0[0].inputs;
    let rows = if want_input { input.len() / inputs } else { 0 };
    let mut gradients = Gradients { input: vec![0.0; rows * inputs], ..Gradients::default() };
    for (direction, trace) in layer.0.iter().zip(layer.1) {
        arch.dispatch(Backward { direction, trace, input, lengths, output_gradient, gradients: &mut gradients });
    }
    gradients
}

struct Backward<'a> {
    direction: &'a Direction,
    trace: &'a Trace,
    input: &'a [f32],
    lengths: &'a [usize],
    output_gradient: &'a [f32],
    gradients: &'a mut Gradients,
}

impl WithSimd for Backward<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { direction, trace, input, lengths, output_gradient, gradients } = self;
        let (batch, inputs, hidden, padded) = (trace.batch, direction.inputs, direction.hidden, direction.padded());
        let (width, block_rows) = (4 * padded, BLOCK_ROWS.max(batch));
        let transposed =
            |weight: &Matrix, depth: usize| Matrix::from_fn(width, depth, |gate, index| weight.row(index)[gate]);
        let (to_input, to_state) =
            (transposed(&direction.input_weight, inputs), transposed(&direction.recurrent_weight, hidden));
        let [mut d_input_weight, mut d_recurrent_weight, mut d_bias] =
            [inputs, hidden, 1].map(|rows| Matrix::zeros(rows, width));
        let (mut d_state, mut d_cell) = (Matrix::zeros(batch, padded), Matrix::zeros(batch, padded));
        let (mut d_gates, mut d_input) = (Matrix::zeros(block_rows, width), Matrix::zeros(block_rows, inputs));
        let ones = vec![1.0; block_rows];
        // Rows from a frame's own to those of the frame that the direction visited before it.
        let (own, before, column) = if direction.reverse { (batch, 2 * batch, hidden) } else { (batch, 0, 0) };

        for block in blocks(trace.frames, batch, !direction.reverse) {
            let rows = block.start * batch..block.end * batch;
            for frame in ordered(block.clone(), !direction.reverse) {
                let first = frame * batch - rows.start;
                for (sequence, &length) in lengths.iter().enumerate() {
                    let (row, d_gates) = (frame * batch + sequence, d_gates.row_mut(first + sequence));
                    if frame >= length {
                        d_gates.fill(0.0);
                        continue;
                    }
                    let d_state = d_state.row_mut(sequence);
                    for (sum, from_above) in
                        d_state.iter_mut().zip(&output_gradient[row * 2 * hidden + column..][..hidden])
                    {
                        *sum += from_above;
                    }
                    let cells = [trace.cells.row(row + before), trace.cells.row(row + own)];
                    step(simd, trace.gates.row(row), cells, d_state, d_cell.row_mut(sequence), d_gates);
                }
                let d_gates = Left::rows(d_gates.span(first..first + batch), width, width);
                gemm(simd, d_gates, to_state.all(), padded, Start::Zero, d_state.all_mut());
            }

            let d_gates = d_gates.span(0..rows.len());
            let factors = [
                (Left::rows(&input[rows.start * inputs..rows.end * inputs], inputs, inputs), &mut d_input_weight),
                (
                    Left::rows(trace.states.span(rows.start + before..rows.end + before), padded, hidden),
                    &mut d_recurrent_weight,
                ),
                (Left::rows(&ones[..rows.len()], 1, 1), &mut d_bias),
            ];
            for (factor, sum) in factors {
                gemm(simd, factor.transposed(), d_gates, width, Start::Output, sum.all_mut());
            }
            if !gradients.input.is_empty() {
                gemm(
                    simd,
                    Left::rows(d_gates, width, width),
                    to_input.all(),
                    to_input.stride(),
                    Start::Zero,
                    d_input.all_mut(),
                );
                for (index, sums) in
                    gradients.input[rows.start * inputs..rows.end * inputs].chunks_exact_mut(inputs).enumerate()
                {
                    for (sum, part) in sums.iter_mut().zip(d_input.row(index)) {
                        *sum += part;
                    }
                }
            }
        }

        let unpack = |packed: &Matrix, depth: usize, output: &mut Vec<f32>| {
            for gate in (0..4 * hidden).map(|unit| unit / hidden * padded + unit % hidden) {
                output.extend((0..depth).map(|index| packed.row(index)[gate]));
            }
        };
        unpack(&d_input_weight, inputs, &mut gradients.input_weight);
        unpack(&d_recurrent_weight, hidden, &mut gradients.recurrent_weight);
        unpack(&d_bias, 1, &mut gradients.bias);
    }
}

/// One frame of one sequence: the gradient before the gates' squashing, and that of the cell
/// before this frame. `cells` are that cell and this frame's.
#[inline(always)]
fn step<S: Simd>(simd: S, gates: &[f32], cells: [&[f32]; 2], d_state: &[f32], d_cell: &mut [f32], d_gates: &mut [f32]) {
    let (gates, d_state) = (S::as_simd_f32s(gates).0, S::as_simd_f32s(d_state).0);
    let (before, cell) = (S::as_simd_f32s(cells[0]).0, S::as_simd_f32s(cells[1]).0);
    let (d_cell, d_gates) = (S::as_mut_simd_f32s(d_cell).0, S::as_mut_simd_f32s(d_gates).0);
    let (width, one) = (cell.len(), simd.splat_f32s(1.0));
    for index in 0..width {
        let (input, forget) = (gates[index], gates[width + index]);
        let (candidate, output) = (gates[2 * width + index], gates[3 * width + index]);
        let squashed = tanh(simd, cell[index]);
        let through = simd.mul_f32s(d_state[index], output);
        let total = simd.mul_add_e_f32s(through, simd.negate_mul_add_e_f32s(squashed, squashed, one), d_cell[index]);
        let (written, kept) = (simd.mul_f32s(total, input), simd.mul_f32s(total, forget));
        d_gates[index] = flush(simd, simd.mul_f32s(simd.mul_f32s(written, candidate), simd.sub_f32s(one, input)));
        d_gates[width + index] =
            flush(simd, simd.mul_f32s(simd.mul_f32s(kept, before[index]), simd.sub_f32s(one, forget)));
        d_gates[2 * width + index] =
            flush(simd, simd.mul_f32s(written, simd.negate_mul_add_e_f32s(candidate, candidate, one)));
        d_gates[3 * width + index] =
            flush(simd, simd.mul_f32s(simd.mul_f32s(through, squashed), simd.sub_f32s(one, output)));
        d_cell[index] = flush(simd, kept);
    }
}

/// Rounds a vanishing gradient to zero before it becomes a denormal number, which many CPUs
/// process a hundred times slower.
#[inline(always)]
fn flush<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    let tiny = simd.splat_f32s(1e-18);
    simd.sub_f32s(simd.add_f32s(x, tiny), tiny)
}
