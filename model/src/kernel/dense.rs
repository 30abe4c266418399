//! A rectified linear layer, for inference.

use super::BLOCK_ROWS;
use super::gemm::{Left, Start, gemm};
use super::matrix::{Matrix, Rows};
use pulp::{Arch, Simd, WithSimd};

#[derive(Debug)]
pub struct Dense {
    inputs: usize,
    weight: Matrix,
    bias: Matrix,
}

impl Dense {
    /// `weight` has shape (outputs, inputs).
    pub fn new(weight: &[f32], bias: &[f32]) -> Self {
        let inputs = weight.len() / bias.len();
        let weight = Matrix::from_fn(inputs, bias.len(), |input, output| weight[output * inputs + input]);
        Self { inputs, weight, bias: Matrix::from_fn(1, bias.len(), |_, output| bias[output]) }
    }

    /// Floats from one row of the output to the next.
    pub fn stride(&self) -> usize {
        self.weight.stride()
    }

    /// Maps each row of `input` to a row of `output`.
    pub fn apply(&self, arch: Arch, input: Rows<'_>, output: &mut [f32]) {
        arch.dispatch(Apply { dense: self, input, output });
    }
}

struct Apply<'a> {
    dense: &'a Dense,
    input: Rows<'a>,
    output: &'a mut [f32],
}

impl WithSimd for Apply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Dense { inputs, weight, bias } = self.dense;
        let stride = self.dense.stride();
        let input_blocks = self.input.values.chunks(BLOCK_ROWS * self.input.stride);
        for (input, output) in input_blocks.zip(self.output.chunks_mut(BLOCK_ROWS * stride)) {
            let rows = Left::rows(input, self.input.stride, *inputs);
            gemm(simd, rows, weight.all(), stride, Start::Row(bias.all()), output);
            for value in output {
                *value = value.max(0.0);
            }
        }
    }
}
