//! A rectified linear layer, for inference.

use super::BLOCK_ROWS;
use super::gemm::{Left, Start, gemm};
use super::matrix::Matrix;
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
    pub fn apply(&self, arch: Arch, input: &[f32], output: &mut [f32]) {
        arch.dispatch(Apply { dense: self, input, output });
    }
}

struct Apply<'a> {
    dense: &'a Dense,
    input: &'a [f32],
    output: &'a mut [f32],
}

impl WithSimd for Apply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Dense { inputs, weight, bias }, stride) = (self.dense, self.dense.stride());
        for (input, output) in self.input.chunks(BLOCK_ROWS * inputs).zip(self.output.chunks_mut(BLOCK_ROWS * stride)) {
            gemm(simd, Left::rows(input, *inputs, *inputs), weight.all(), stride, Start::Row(bias.all()), output);
            output.iter_mut().for_each(|value| *value = value.max(0.0));
        }
    }
}
