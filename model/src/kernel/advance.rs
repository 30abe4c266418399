//! One frame of a forward LSTM layer, for live sound.

use super::Direction;
use super::gemm::{Left, Start, gemm};
use super::matrix::Matrix;
use super::sweep::step;
use crate::topology::GATES;
use pulp::{Arch, Simd, WithSimd};

/// What a layer carries from one frame to the next, and room for its gates.
#[derive(Debug)]
pub struct Memory {
    gates: Matrix,
    cell: Matrix,
    state: Matrix,
}

impl Memory {
    /// As before the first frame.
    pub fn new(direction: &Direction) -> Self {
        let padded = direction.padded();
        Self {
            gates: Matrix::zeros(1, GATES * padded),
            cell: Matrix::zeros(1, padded),
            state: Matrix::zeros(1, padded),
        }
    }
}

/// Moves `memory` on by the frame `input`, and gives the new state.
pub fn advance<'a>(arch: Arch, direction: &Direction, input: &[f32], memory: &'a mut Memory) -> &'a [f32] {
    arch.dispatch(Advance { direction, input, memory: &mut *memory });
    &memory.state.all()[..direction.hidden]
}

struct Advance<'a> {
    direction: &'a Direction,
    input: &'a [f32],
    memory: &'a mut Memory,
}

impl WithSimd for Advance<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { direction, input, memory: Memory { gates, cell, state } } = self;
        let width = gates.stride();
        let gates = gates.all_mut();
        let input = Left::row(&input[..direction.inputs]);
        gemm(simd, input, direction.input_weight.all(), width, Start::Row(direction.bias.all()), gates);
        let previous = Left::row(&state.all()[..direction.hidden]);
        gemm(simd, previous, direction.recurrent_weight.all(), width, Start::Output, gates);
        step(simd, gates, cell.all_mut(), state.all_mut());
    }
}
