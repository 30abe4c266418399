//! An LSTM layer, backward through time. A name that starts with `d_` is the loss's gradient for the
//! rest of the name.

use super::direction::{GateColumns, unpack};
use super::forward::{KeptFrame, Trace};
use super::gemm::{Left, Start, gemm, prefetch};
use super::matrix::{Matrix, PAD};
use super::squash::tanh;
use super::{BLOCK_ROWS, Direction, Directions, Traces, blocks, ordered, vectors, vectors_mut};
use crate::topology::GATES;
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

/// The gradients for `d_output`, of shape (frames × batch, directions × hidden), given the traces that [`super::forward`]
/// kept for `input`.
pub fn backward(
    arch: Arch,
    directions: &Directions,
    traces: &Traces,
    input: &[f32],
    lengths: &[usize],
    d_output: &[f32],
    want_input: bool,
) -> Gradients {
    let mut gradients = Gradients::default();
    if want_input {
        gradients.input = vec![0.0; input.len()];
    }
    let outputs = directions.outputs();
    for (direction, trace) in directions.iter().zip(&traces.directions) {
        arch.dispatch(Backward { direction, trace, input, lengths, d_output, outputs, gradients: &mut gradients });
    }
    gradients
}

/// Adds one direction's share to the input's gradient, and appends the gradients of its weights.
struct Backward<'a> {
    direction: &'a Direction,
    trace: &'a Trace,
    input: &'a [f32],
    lengths: &'a [usize],
    d_output: &'a [f32],
    /// Values in a row of `d_output`.
    outputs: usize,
    gradients: &'a mut Gradients,
}

impl WithSimd for Backward<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { direction, trace, input, lengths, d_output, outputs, gradients } = self;
        let Direction { inputs, hidden, reverse, .. } = *direction;
        let batch = trace.batch;
        let padded = direction.padded();
        let width = GATES * padded;
        let block_rows = BLOCK_ROWS.max(batch);
        let output_column = if reverse { hidden } else { 0 };

        // The transposed weights carry a gradient from the gates back to what fed them.
        let to_input = Matrix::from_fn(width, inputs, |gate, index| direction.input_weight.row(index)[gate]);
        let to_state = Matrix::from_fn(width, hidden, |gate, index| direction.recurrent_weight.row(index)[gate]);
        // Summed over all frames.
        let mut d_input_weight = Matrix::zeros(inputs, width);
        let mut d_recurrent_weight = Matrix::zeros(hidden, width);
        let mut d_bias = Matrix::zeros(1, width);
        // Carried from frame to frame.
        let mut d_state = Matrix::zeros(batch, padded);
        let mut d_cell = Matrix::zeros(batch, padded);
        // For one block.
        let mut d_gates = Matrix::zeros(block_rows, width);
        let mut d_input = Matrix::zeros(block_rows, inputs);
        let ones = vec![1.0; block_rows];

        for block in blocks(trace.frames, batch, !reverse) {
            let rows = block.start * batch..block.end * batch;

            // The recurrence, against the direction's own order, gives the gradient of every frame's gates.
            for frame in ordered(block.clone(), !reverse) {
                let row_in_block = frame * batch - rows.start;
                for (sequence, &length) in lengths.iter().enumerate() {
                    let d_gates = d_gates.row_mut(row_in_block + sequence);
                    if frame >= length {
                        d_gates.fill(0.0);
                        continue;
                    }
                    let row = frame * batch + sequence;
                    let next = if reverse { frame + 1 } else { frame.wrapping_sub(1) };
                    if next < trace.frames {
                        // What was kept has left the cache, and the CPU does not foresee rows that are read backwards.
                        let kept = trace.kept(next, sequence);
                        prefetch_all(kept.gates);
                        prefetch_all(kept.cell_before);
                        prefetch_all(&d_output[(next * batch + sequence) * outputs + output_column..][..hidden]);
                    }
                    let d_state = d_state.row_mut(sequence);
                    add_to(d_state, &d_output[row * outputs + output_column..][..hidden]);
                    step(simd, trace.kept(frame, sequence), d_state, d_cell.row_mut(sequence), d_gates);
                }
                let d_gates = Left::rows(d_gates.span(row_in_block..row_in_block + batch), width, width);
                gemm(simd, d_gates, to_state.all(), padded, Start::Zero, d_state.all_mut());
            }

            // A weight's gradient is what it multiplied, times the gates' gradient. A bias multiplied one.
            let d_gates = d_gates.span(0..rows.len());
            let input_span = rows.start * inputs..rows.end * inputs;
            let states_before = trace.states.span(trace.row_before(block.start)..trace.row_before(block.end));
            for (multiplied, d_weight) in [
                (Left::rows(&input[input_span.clone()], inputs, inputs), &mut d_input_weight),
                (Left::rows(states_before, padded, hidden), &mut d_recurrent_weight),
                (Left::rows(&ones[..rows.len()], 1, 1), &mut d_bias),
            ] {
                gemm(simd, multiplied.transposed(), d_gates, width, Start::Output, d_weight.all_mut());
            }

            // The gradient for the layer below.
            if !gradients.input.is_empty() {
                let d_gates = Left::rows(d_gates, width, width);
                gemm(simd, d_gates, to_input.all(), to_input.stride(), Start::Zero, d_input.all_mut());
                for (index, sums) in gradients.input[input_span].chunks_exact_mut(inputs).enumerate() {
                    add_to(sums, d_input.row(index));
                }
            }
        }

        unpack(&d_input_weight, hidden, &mut gradients.input_weight);
        unpack(&d_recurrent_weight, hidden, &mut gradients.recurrent_weight);
        unpack(&d_bias, hidden, &mut gradients.bias);
    }
}

#[inline(always)]
fn prefetch_all(values: &[f32]) {
    for line in values.chunks(PAD) {
        prefetch(line.as_ptr());
    }
}

#[inline(always)]
fn add_to(sums: &mut [f32], terms: &[f32]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += term;
    }
}

/// Fills `d_gates`, the gradient before the gates' squashing, and moves `d_cell` back to the cell before this frame.
#[inline(always)]
fn step<S: Simd>(simd: S, kept: KeptFrame<'_>, d_state: &[f32], d_cell: &mut [f32], d_gates: &mut [f32]) {
    let gates = vectors::<S>(kept.gates);
    let cell_before = vectors::<S>(kept.cell_before);
    let cell = vectors::<S>(kept.cell);
    let d_state = vectors::<S>(d_state);
    let d_cell = vectors_mut::<S>(d_cell);
    let d_gates = vectors_mut::<S>(d_gates);
    let one = simd.splat_f32s(1.0);
    for index in 0..cell.len() {
        let at = GateColumns::of(index, cell.len());
        let input = gates[at.input];
        let forget = gates[at.forget];
        let candidate = gates[at.candidate];
        let output = gates[at.output];

        // Back through h = o tanh(c), where tanh' = 1 - tanh². The next frame's share of the cell joins it.
        let squashed = tanh(simd, cell[index]);
        let d_squashed = simd.mul_f32s(d_state[index], output);
        let squashed_slope = simd.negate_mul_add_e_f32s(squashed, squashed, one);
        let d_this_cell = simd.mul_add_e_f32s(d_squashed, squashed_slope, d_cell[index]);

        // Back through c = f c_before + i g.
        let d_candidate = simd.mul_f32s(d_this_cell, input);
        let d_cell_before = simd.mul_f32s(d_this_cell, forget);

        // Back through the squashing, where σ' = σ (1 - σ). The factor σ is already in the terms above.
        let d_input_gate = simd.mul_f32s(simd.mul_f32s(d_candidate, candidate), simd.sub_f32s(one, input));
        let d_forget_gate = simd.mul_f32s(simd.mul_f32s(d_cell_before, cell_before[index]), simd.sub_f32s(one, forget));
        let d_candidate_gate = simd.mul_f32s(d_candidate, simd.negate_mul_add_e_f32s(candidate, candidate, one));
        let d_output_gate = simd.mul_f32s(simd.mul_f32s(d_squashed, squashed), simd.sub_f32s(one, output));
        d_gates[at.input] = flush(simd, d_input_gate);
        d_gates[at.forget] = flush(simd, d_forget_gate);
        d_gates[at.candidate] = flush(simd, d_candidate_gate);
        d_gates[at.output] = flush(simd, d_output_gate);
        d_cell[index] = flush(simd, d_cell_before);
    }
}

/// Rounds a vanishing gradient to zero before it becomes a denormal number, which many CPUs
/// process a hundred times slower.
#[inline(always)]
fn flush<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    let tiny = simd.splat_f32s(1e-18);
    simd.sub_f32s(simd.add_f32s(x, tiny), tiny)
}
