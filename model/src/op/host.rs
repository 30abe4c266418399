//! The operation on back ends whose tensors are in main memory: the SIMD kernel.

use super::Kernels;
use crate::kernel::{self, Direction, Trace};
use burn::backend::tensor::FloatTensor;
use burn::backend::{Backend, Flex, TensorMetadata};
use burn::tensor::TensorData;
use pulp::Arch;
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
    shapes: [Vec<usize>; 4],
    lengths: Vec<usize>,
    directions: [Direction; 2],
    traces: [Trace; 2],
}

impl<B: Host> Kernels for B {
    type Saved = Arc<Saved<B::Values>>;

    fn forward(tensors: [FloatTensor<B>; 4], lengths: Vec<usize>, keep: bool) -> (FloatTensor<B>, Self::Saved) {
        let shapes = tensors.each_ref().map(|tensor| tensor.shape().to_vec());
        let [input, input_weight, recurrent_weight, bias] = tensors.map(B::values);
        let directions = Direction::pair(B::slice(&input_weight), B::slice(&recurrent_weight), B::slice(&bias));
        let traces = directions
            .each_ref()
            .map(|side| kernel::forward(Arch::new(), side, B::slice(&input), shapes[0][2], &lengths, keep));
        let mut output = Vec::new();
        Trace::join(&traces, &mut output);
        let output = B::tensor(TensorData::new(output, [shapes[0][0], shapes[0][1], 2 * shapes[2][2]]));
        (output, Arc::new(Saved { input, shapes, lengths, directions, traces }))
    }

    fn backward(saved: Self::Saved, gradient: FloatTensor<B>, want_input: bool) -> [Option<FloatTensor<B>>; 4] {
        let (layer, gradient) = ((&saved.directions, &saved.traces), B::values(gradient));
        let found = kernel::backward(
            Arch::new(),
            layer,
            B::slice(&saved.input),
            &saved.lengths,
            B::slice(&gradient),
            want_input,
        );
        let mut shapes = saved.shapes.iter().cloned();
        [found.input, found.input_weight, found.recurrent_weight, found.bias].map(|values| {
            shapes.next().filter(|_| !values.is_empty()).map(|shape| B::tensor(TensorData::new(values, shape)))
        })
    }
}
