//! An LSTM layer, forward over a batch.

use super::direction::GateColumns;
use super::gemm::{Left, Start, gemm};
use super::matrix::Matrix;
use super::squash::{sigmoid, tanh};
use super::{BLOCK_ROWS, Direction, Directions, blocks, ordered, vectors_mut};
use crate::topology::GATES;
use pulp::{Arch, Simd, WithSimd};

/// What a forward pass leaves.
#[derive(Debug)]
pub struct Traces {
    /// Forward, then any reverse.
    pub(super) directions: Vec<Trace>,
}

/// One direction's part of [`Traces`]. The states have a frame of zeros before and after the sequence,
/// so that the first step of either direction has a previous one.
#[derive(Debug)]
pub(super) struct Trace {
    pub batch: usize,
    pub frames: usize,
    hidden: usize,
    reverse: bool,
    pub states: Matrix,
    /// For each visit to a frame, a row for each sequence: the gates after squashing, and then the cell. A visit of zeros
    /// comes first. It is empty unless it is kept for a backward pass.
    kept: Vec<f32>,
}

/// What the forward pass kept of one frame of one sequence.
pub(super) struct KeptFrame<'a> {
    /// After squashing.
    pub gates: &'a [f32],
    pub cell_before: &'a [f32],
    pub cell: &'a [f32],
}

impl Trace {
    /// The first row of `frame` in the states.
    #[inline(always)]
    pub fn row_of(&self, frame: usize) -> usize {
        (frame + 1) * self.batch
    }

    /// The same for the frame that the direction visited before `frame`.
    #[inline(always)]
    pub fn row_before(&self, frame: usize) -> usize {
        if self.reverse { self.row_of(frame) + self.batch } else { self.row_of(frame) - self.batch }
    }

    #[inline(always)]
    pub fn kept(&self, frame: usize, sequence: usize) -> KeptFrame<'_> {
        let padded = self.states.stride();
        let visit = if self.reverse { self.frames - frame } else { frame + 1 };
        let row = |visit: usize| {
            let row = &self.kept[(visit * self.batch + sequence) * (GATES + 1) * padded..][..(GATES + 1) * padded];
            row.split_at(GATES * padded)
        };
        let (gates, cell) = row(visit);
        KeptFrame { gates, cell_before: row(visit - 1).1, cell }
    }
}

impl Traces {
    /// The states of the directions side by side: shape (frames × batch, directions × hidden).
    pub fn output(&self) -> Vec<f32> {
        let forward = &self.directions[0];
        let rows = forward.row_of(0)..forward.row_of(forward.frames);
        let mut output = Vec::with_capacity(rows.len() * self.directions.len() * forward.hidden);
        for row in rows {
            for trace in &self.directions {
                output.extend_from_slice(&trace.states.row(row)[..trace.hidden]);
            }
        }
        output
    }
}

/// Runs a layer over `input`, of shape (frames × batch, inputs). Past its length, a sequence's state is zero. With
/// `keep`, the traces can be given to [`super::backward`].
pub fn forward(arch: Arch, directions: &Directions, input: &[f32], lengths: &[usize], keep: bool) -> Traces {
    let run = |direction| arch.dispatch(Forward { direction, input, lengths, keep });
    Traces { directions: directions.iter().map(run).collect() }
}

struct Forward<'a> {
    direction: &'a Direction,
    input: &'a [f32],
    lengths: &'a [usize],
    keep: bool,
}

impl WithSimd for Forward<'_> {
    type Output = Trace;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Trace {
        let Self { direction, input, lengths, keep } = self;
        let Direction { inputs, hidden, reverse, .. } = *direction;
        let batch = lengths.len();
        let frames = input.len() / (inputs * batch);
        let padded = direction.padded();
        let width = GATES * padded;
        let rows_with_margins = (frames + 2) * batch;
        let mut trace = Trace {
            batch,
            frames,
            hidden,
            reverse,
            states: Matrix::zeros(rows_with_margins, padded),
            kept: Vec::new(),
        };
        if keep {
            trace.kept.reserve_exact((frames + 1) * batch * (width + padded));
            trace.kept.resize(batch * (width + padded), 0.0);
        }
        let mut cell = Matrix::zeros(batch, padded);
        let mut gates = Matrix::zeros(BLOCK_ROWS.max(batch), width);

        for block in blocks(frames, batch, reverse) {
            // The input's share of the gates needs no recurrence, so it is one product for the whole block.
            let rows = Left::rows(&input[block.start * batch * inputs..block.end * batch * inputs], inputs, inputs);
            gemm(simd, rows, direction.input_weight.all(), width, Start::Row(direction.bias.all()), gates.all_mut());

            for frame in ordered(block.clone(), reverse) {
                let own_row = trace.row_of(frame);
                let row_before = trace.row_before(frame);
                let gate_row = (frame - block.start) * batch;
                let gates = gates.span_mut(gate_row..gate_row + batch);

                // The previous states' share.
                let previous = Left::rows(trace.states.span(row_before..row_before + batch), padded, hidden)
                    .last_first(frame % 2 == 1);
                gemm(simd, previous, direction.recurrent_weight.all(), width, Start::Output, gates);

                for (sequence, gates) in gates.chunks_exact_mut(width).enumerate() {
                    if frame < lengths[sequence] {
                        step(simd, gates, cell.row_mut(sequence), trace.states.row_mut(own_row + sequence));
                    }
                    if keep {
                        trace.kept.extend_from_slice(gates);
                        trace.kept.extend_from_slice(cell.row(sequence));
                    }
                }
            }
        }
        trace
    }
}

/// Squashes the gates in place, and moves the cell and the state on by one frame:
/// c = σ(f) c + σ(i) tanh(g), and h = σ(o) tanh(c).
#[inline(always)]
fn step<S: Simd>(simd: S, gates: &mut [f32], cell: &mut [f32], state: &mut [f32]) {
    let gates = vectors_mut::<S>(gates);
    let cell = vectors_mut::<S>(cell);
    let state = vectors_mut::<S>(state);
    let count = cell.len();
    // Two loops, so that the long chains of the first overlap in the pipeline.
    for (index, cell) in cell.iter_mut().enumerate() {
        let at = GateColumns::of(index, count);
        let input = sigmoid(simd, gates[at.input]);
        let forget = sigmoid(simd, gates[at.forget]);
        let candidate = tanh(simd, gates[at.candidate]);
        *cell = simd.mul_add_e_f32s(forget, *cell, simd.mul_f32s(input, candidate));
        gates[at.input] = input;
        gates[at.forget] = forget;
        gates[at.candidate] = candidate;
    }
    for index in 0..count {
        let at = GateColumns::of(index, count);
        gates[at.output] = sigmoid(simd, gates[at.output]);
        state[index] = simd.mul_f32s(gates[at.output], tanh(simd, cell[index]));
    }
}
