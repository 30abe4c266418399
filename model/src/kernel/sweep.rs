//! One direction of an LSTM layer, over one sequence, for inference. It keeps nothing for a backward
//! pass, so the gates need not be worked out one by one.

use super::direction::{GateColumns, pack};
use super::gemm::{Left, Start, gemm, prefetch};
use super::matrix::{Matrix, Rows};
use super::rounded::{self, Rounded};
use super::squash::{inverse_sigmoid, tanh_fraction};
use super::{BLOCK_ROWS, blocks, ordered, vectors, vectors_mut};
use crate::topology::GATES;
use pulp::{Arch, Simd, WithSimd};

/// An output row is asked for this many frames early, so that a write never waits for its page to be looked up.
const LEAD: usize = 4;

/// What a layer's input comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Features,
    /// It gives enough zeros to be worth skipping.
    Rectifier,
    /// Its values lie within ±1, so they can be rounded.
    Lstm,
}

/// A direction, with its weights in the form that is fastest at one level.
#[derive(Debug)]
pub struct Sweeper {
    arch: Arch,
    source: Source,
    inputs: usize,
    hidden: usize,
    reverse: bool,
    input_weight: Weights,
    recurrent_weight: Weights,
    bias: Matrix,
}

#[derive(Debug)]
enum Weights {
    Floats(Matrix),
    Rounded(Rounded),
}

impl Sweeper {
    /// Forward, then any reverse. The weights are as for [`super::Directions::pack`].
    pub fn each_direction(arch: Arch, source: Source, input: &[f32], recurrent: &[f32], bias: &[f32]) -> Vec<Self> {
        let hidden = recurrent.len() / bias.len();
        let inputs = input.len() / bias.len();
        let units = GATES * hidden;
        let weights = |values: &[f32], source: Source| {
            let rounded =
                (source == Source::Lstm && rounded::is_faster(arch)).then(|| Rounded::exactly(values, hidden));
            rounded.flatten().map_or_else(|| Weights::Floats(pack(values, hidden)), Weights::Rounded)
        };
        let direction = |side: usize| Self {
            arch,
            source,
            inputs,
            hidden,
            reverse: side > 0,
            input_weight: weights(&input[side * units * inputs..][..units * inputs], source),
            recurrent_weight: weights(&recurrent[side * units * hidden..][..units * hidden], Source::Lstm),
            bias: pack(&bias[side * units..][..units], hidden),
        };
        (0..bias.len() / units).map(direction).collect()
    }

    pub fn hidden(&self) -> usize {
        self.hidden
    }

    /// Writes each frame's state to its own of `outputs`.
    pub fn sweep(&self, input: Rows<'_>, outputs: Vec<&mut [f32]>) {
        self.arch.dispatch(Sweep { sweeper: self, input, outputs });
    }
}

struct Sweep<'a> {
    sweeper: &'a Sweeper,
    input: Rows<'a>,
    outputs: Vec<&'a mut [f32]>,
}

impl WithSimd for Sweep<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { sweeper, input: Rows { values, stride }, mut outputs } = self;
        let Sweeper { source, inputs, hidden, reverse, .. } = *sweeper;
        let bias = sweeper.bias.all();
        let width = bias.len();
        let mut gates = Matrix::zeros(BLOCK_ROWS, width);
        let mut cell = Matrix::zeros(1, hidden);
        let mut state = Matrix::zeros(1, hidden);
        let mut rounded_input = Vec::new();
        let mut rounded_state = Vec::new();
        let gates = gates.all_mut();
        let cell = cell.all_mut();
        let state = state.all_mut();
        for block in blocks(outputs.len(), 1, reverse) {
            // The input's share of the gates needs no recurrence, so it is one product for the whole block.
            let values = &values[block.start * stride..block.end * stride];
            match &sweeper.input_weight {
                Weights::Floats(weight) => {
                    let rows = Left::rows(values, stride, inputs);
                    let rows = if source == Source::Rectifier { rows.sparse() } else { rows };
                    gemm(simd, rows, weight.all(), width, Start::Row(bias), gates);
                }
                Weights::Rounded(weight) => {
                    weight.multiply(simd, values.chunks_exact(stride), &mut rounded_input, Some(bias), gates);
                }
            }

            for frame in ordered(block.clone(), reverse) {
                // The previous state's share, then the step.
                let gates = &mut gates[(frame - block.start) * width..][..width];
                match &sweeper.recurrent_weight {
                    Weights::Floats(weight) => {
                        let previous = Left::row(&state[..hidden]).last_first(frame % 2 == 1);
                        gemm(simd, previous, weight.all(), width, Start::Output, gates);
                    }
                    Weights::Rounded(weight) => {
                        weight.multiply(simd, std::iter::once(&*state), &mut rounded_state, None, gates);
                    }
                }
                step(simd, gates, cell, state);

                let later = if reverse { frame.wrapping_sub(LEAD) } else { frame + LEAD };
                if let Some(output) = outputs.get(later) {
                    prefetch(output.as_ptr());
                }
                outputs[frame].copy_from_slice(&state[..hidden]);
            }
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
