//! A bidirectional LSTM layer as one burn operation with its own backward pass.
//!
//! burn's `BiLstm` steps through time in tensor operations, which trains about eighty times
//! slower than PyTorch and grows faster than the sequence.

// burn has deprecated NdArray in favour of Flex.
#![cfg_attr(feature = "ndarray", allow(deprecated))]

#[cfg(feature = "gpu")]
pub mod gpu;
mod host;

use burn::backend::autodiff::checkpoint::{base::Checkpointer, strategy::CheckpointStrategy};
use burn::backend::autodiff::grads::Gradients;
use burn::backend::autodiff::ops::{Backward, Ops, OpsKind};
use burn::backend::tensor::FloatTensor;
use burn::backend::{Autodiff, Backend, Dispatch, backend_extension};
use burn::tensor::Tensor;

/// Maps `input` (frames, batch, inputs) to (frames, batch, 2 × hidden), forward direction first.
/// The weights have shapes (2, 4 × hidden, inputs), (2, 4 × hidden, hidden) and (2, 4 × hidden),
/// with gates in the order input, forget, cell, output. A sequence's output is zero past its
/// length, and the reverse direction starts there.
pub fn blstm(
    input: Tensor<3>,
    input_weight: Tensor<3>,
    recurrent_weight: Tensor<3>,
    bias: Tensor<2>,
    lengths: &[usize],
) -> Tensor<3> {
    let (input_weight, recurrent_weight) = (input_weight.into_dispatch(), recurrent_weight.into_dispatch());
    Tensor::from_dispatch(Dispatch::blstm(
        input.into_dispatch(),
        input_weight,
        recurrent_weight,
        bias.into_dispatch(),
        lengths.to_vec(),
    ))
}

#[backend_extension(Flex, Cube: cfg(feature = "gpu"), NdArray: cfg(feature = "ndarray"), Autodiff)]
trait Recurrence: Backend {
    fn blstm(
        input: FloatTensor<Self>,
        input_weight: FloatTensor<Self>,
        recurrent_weight: FloatTensor<Self>,
        bias: FloatTensor<Self>,
        lengths: Vec<usize>,
    ) -> FloatTensor<Self>;
}

/// What a back end provides. Tensors come in the order of [`blstm`]'s arguments.
trait Kernels: Backend {
    type Saved: Clone + Send + std::fmt::Debug + 'static;

    /// With `keep`, the saved state is complete enough for [`Self::backward`].
    fn forward(tensors: [FloatTensor<Self>; 4], lengths: Vec<usize>, keep: bool) -> (FloatTensor<Self>, Self::Saved);

    /// The input's gradient is there only if wanted.
    fn backward(saved: Self::Saved, gradient: FloatTensor<Self>, want_input: bool) -> [Option<FloatTensor<Self>>; 4];
}

/// A blanket implementation would overlap with the one for `Autodiff`.
macro_rules! recurrence_from_kernels {
    ($backend:ty) => {
        impl Recurrence for $backend {
            fn blstm(
                input: FloatTensor<Self>,
                input_weight: FloatTensor<Self>,
                recurrent_weight: FloatTensor<Self>,
                bias: FloatTensor<Self>,
                lengths: Vec<usize>,
            ) -> FloatTensor<Self> {
                <Self as Kernels>::forward([input, input_weight, recurrent_weight, bias], lengths, false).0
            }
        }
    };
}
recurrence_from_kernels!(burn::backend::Flex);
#[cfg(feature = "gpu")]
recurrence_from_kernels!(burn::backend::Cube);
#[cfg(feature = "ndarray")]
recurrence_from_kernels!(burn::backend::NdArray);

#[derive(Debug)]
struct Step;

impl<B: Kernels> Backward<B, 4> for Step {
    type State = B::Saved;

    fn backward(self, ops: Ops<B::Saved, 4>, gradients: &mut Gradients, _: &mut Checkpointer) {
        let found = <B as Kernels>::backward(ops.state, gradients.consume::<B>(&ops.node), ops.parents[0].is_some());
        for (parent, gradient) in ops.parents.into_iter().zip(found) {
            if let (Some(parent), Some(gradient)) = (parent, gradient) {
                gradients.register::<B>(parent.id, gradient);
            }
        }
    }
}

impl<B: Kernels, C: CheckpointStrategy> Recurrence for Autodiff<B, C> {
    fn blstm(
        input: FloatTensor<Self>,
        input_weight: FloatTensor<Self>,
        recurrent_weight: FloatTensor<Self>,
        bias: FloatTensor<Self>,
        lengths: Vec<usize>,
    ) -> FloatTensor<Self> {
        let tensors = [input, input_weight, recurrent_weight, bias];
        let step = Backward::<B, 4>::prepare::<C>(Step, tensors.each_ref().map(|tensor| tensor.node()))
            .compute_bound()
            .stateful();
        let (output, saved) =
            B::forward(tensors.map(|tensor| tensor.into_primitive()), lengths, matches!(step, OpsKind::Tracked(_)));
        match step {
            OpsKind::Tracked(step) => step.finish(saved, output),
            OpsKind::UnTracked(step) => step.finish(output),
        }
    }
}
