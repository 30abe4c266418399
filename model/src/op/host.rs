//! The operation on back ends whose tensors are in main memory: the SIMD kernel.

use super::{Kernels, Operands};
use crate::kernel::{self, Directions, Traces};
use burn::backend::tensor::FloatTensor;
use burn::backend::{Backend, Flex, TensorMetadata};
use burn::tensor::TensorData;
use ictus_data::simd;
use std::sync::Arc;

/// Moves values between a back end's tensors and slices.
pub(super) trait Host: Backend {
    /// Contiguous values, without a copy where the back end allows.
    type Values: Send + Sync + std::fmt::Debug + 'static;
    fn values(tensor: FloatTensor<Self>) -> Self::Values;
    fn slice(values: &Self::Values) -> &[f32];
    fn tensor(data: TensorData) -> FloatTensor<Self>;
}

impl Host for Flex {
    type Values = FloatTensor<Self>;

    fn values(tensor: FloatTensor<Self>) -> Self::Values {
        tensor.to_contiguous()
    }

    fn slice(values: &Self::Values) -> &[f32] {
        values.as_slice().expect("the tensor is contiguous float32")
    }

    fn tensor(data: TensorData) -> FloatTensor<Self> {
        burn::backend::flex::FlexTensor::from_data(data)
    }
}

#[cfg(feature = "ndarray")]
impl Host for burn::backend::NdArray {
    type Values = Vec<f32>;

    fn values(tensor: FloatTensor<Self>) -> Self::Values {
        let data =
            burn::backend::read_sync(<Self as burn::backend::ops::FloatTensorOps<Self>>::float_into_data(tensor));
        data.ok().and_then(|data| data.try_into_vec_as().ok()).expect("the tensor is float32 in main memory")
    }

    fn slice(values: &Self::Values) -> &[f32] {
        values
    }

    fn tensor(data: TensorData) -> FloatTensor<Self> {
        burn::backend::ndarray::NdArrayTensor::from_data(data)
    }
}

#[derive(Debug)]
pub(super) struct Saved<V> {
    input: V,
    shapes: Operands<Vec<usize>>,
    lengths: Vec<usize>,
    directions: Directions,
    traces: Traces,
}

impl<B: Host> Kernels for B {
    type Saved = Arc<Saved<B::Values>>;

    fn forward(tensors: Operands<FloatTensor<B>>, lengths: Vec<usize>, keep: bool) -> (FloatTensor<B>, Self::Saved) {
        let shapes = tensors.each_ref().map(|tensor| tensor.shape().to_vec());
        let [frames, batch, _] = tensors.input.shape().dims();
        let Operands { input, input_weight, recurrent_weight, bias } = tensors.map(B::values);
        let directions = Directions::pack(B::slice(&input_weight), B::slice(&recurrent_weight), B::slice(&bias));
        let traces = kernel::forward(simd::best(), &directions, B::slice(&input), &lengths, keep);
        let output = B::tensor(TensorData::new(traces.output(), [frames, batch, directions.outputs()]));
        (output, Arc::new(Saved { input, shapes, lengths, directions, traces }))
    }

    fn backward(saved: Self::Saved, d_output: FloatTensor<B>, want_input: bool) -> Operands<Option<FloatTensor<B>>> {
        let Saved { input, shapes, lengths, directions, traces } = &*saved;
        let d_output = B::values(d_output);
        let found = kernel::backward(
            simd::best(),
            directions,
            traces,
            B::slice(input),
            lengths,
            B::slice(&d_output),
            want_input,
        );
        let shaped = |values: Vec<f32>, shape: &[usize]| B::tensor(TensorData::new(values, shape.to_vec()));
        Operands {
            input: want_input.then(|| shaped(found.input, &shapes.input)),
            input_weight: Some(shaped(found.input_weight, &shapes.input_weight)),
            recurrent_weight: Some(shaped(found.recurrent_weight, &shapes.recurrent_weight)),
            bias: Some(shaped(found.bias, &shapes.bias)),
        }
    }
}
