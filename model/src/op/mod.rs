//! An LSTM layer as one burn operation with its own backward pass.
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

/// Maps `input` (frames, batch, inputs) to (frames, batch, d × hidden), for d = 1 (forward) or 2 (then reverse).
/// The weights have shapes (d, 4 × hidden, inputs), (d, 4 × hidden, hidden) and (d, 4 × hidden),
/// with gates in the order input, forget, cell, output. A sequence's output is zero past its
/// length, and the reverse direction starts there.
pub fn lstm(
    input: Tensor<3>,
    input_weight: Tensor<3>,
    recurrent_weight: Tensor<3>,
    bias: Tensor<2>,
    lengths: &[usize],
) -> Tensor<3> {
    Tensor::from_dispatch(Dispatch::lstm(
        input.into_dispatch(),
        input_weight.into_dispatch(),
        recurrent_weight.into_dispatch(),
        bias.into_dispatch(),
        lengths.to_vec(),
    ))
}

#[backend_extension(Flex, Cube: cfg(feature = "gpu"), NdArray: cfg(feature = "ndarray"), Autodiff)]
trait Recurrence: Backend {
    fn lstm(
        input: FloatTensor<Self>,
        input_weight: FloatTensor<Self>,
        recurrent_weight: FloatTensor<Self>,
        bias: FloatTensor<Self>,
        lengths: Vec<usize>,
    ) -> FloatTensor<Self>;
}

/// Something for each tensor that [`lstm`] takes: the tensor itself, its shape or its gradient.
#[derive(Clone, Debug)]
struct Operands<T> {
    input: T,
    input_weight: T,
    recurrent_weight: T,
    bias: T,
}

const OPERANDS: usize = 4;

impl<T> Operands<T> {
    fn map<U>(self, change: impl Fn(T) -> U) -> Operands<U> {
        Operands {
            input: change(self.input),
            input_weight: change(self.input_weight),
            recurrent_weight: change(self.recurrent_weight),
            bias: change(self.bias),
        }
    }

    fn each_ref(&self) -> Operands<&T> {
        let Self { input, input_weight, recurrent_weight, bias } = self;
        Operands { input, input_weight, recurrent_weight, bias }
    }

    /// In the order in which autodiff knows them as the operation's parents.
    fn into_array(self) -> [T; OPERANDS] {
        [self.input, self.input_weight, self.recurrent_weight, self.bias]
    }
}

/// What a back end provides.
trait Kernels: Backend {
    type Saved: Clone + Send + std::fmt::Debug + 'static;

    /// The output and the saved state. With `keep`, that is complete enough for [`Self::backward`].
    fn forward(
        tensors: Operands<FloatTensor<Self>>,
        lengths: Vec<usize>,
        keep: bool,
    ) -> (FloatTensor<Self>, Self::Saved);

    /// The operands' gradients for the output's. The input's is there only if wanted.
    fn backward(
        saved: Self::Saved,
        d_output: FloatTensor<Self>,
        want_input: bool,
    ) -> Operands<Option<FloatTensor<Self>>>;
}

/// A blanket implementation would overlap with the one for `Autodiff`.
macro_rules! recurrence_from_kernels {
    ($backend:ty) => {
        impl Recurrence for $backend {
            fn lstm(
                input: FloatTensor<Self>,
                input_weight: FloatTensor<Self>,
                recurrent_weight: FloatTensor<Self>,
                bias: FloatTensor<Self>,
                lengths: Vec<usize>,
            ) -> FloatTensor<Self> {
                let tensors = Operands { input, input_weight, recurrent_weight, bias };
                let (output, _) = <Self as Kernels>::forward(tensors, lengths, false);
                output
            }
        }
    };
}
recurrence_from_kernels!(burn::backend::Flex);
#[cfg(feature = "gpu")]
recurrence_from_kernels!(burn::backend::Cube);
#[cfg(feature = "ndarray")]
recurrence_from_kernels!(burn::backend::NdArray);

/// The operation's node in autodiff's graph.
#[derive(Debug)]
struct Step;

impl<B: Kernels> Backward<B, OPERANDS> for Step {
    type State = B::Saved;

    fn backward(self, ops: Ops<B::Saved, OPERANDS>, gradients: &mut Gradients, _: &mut Checkpointer) {
        let [input_node, ..] = &ops.parents;
        let found = <B as Kernels>::backward(ops.state, gradients.consume::<B>(&ops.node), input_node.is_some());
        for (parent, gradient) in ops.parents.into_iter().zip(found.into_array()) {
            if let (Some(parent), Some(gradient)) = (parent, gradient) {
                gradients.register::<B>(parent.id, gradient);
            }
        }
    }
}

impl<B: Kernels, C: CheckpointStrategy> Recurrence for Autodiff<B, C> {
    fn lstm(
        input: FloatTensor<Self>,
        input_weight: FloatTensor<Self>,
        recurrent_weight: FloatTensor<Self>,
        bias: FloatTensor<Self>,
        lengths: Vec<usize>,
    ) -> FloatTensor<Self> {
        let tensors = Operands { input, input_weight, recurrent_weight, bias };
        let nodes = tensors.each_ref().map(|tensor| tensor.node()).into_array();
        let step = Backward::<B, OPERANDS>::prepare::<C>(Step, nodes).compute_bound().stateful();
        let keep = matches!(step, OpsKind::Tracked(_));
        let (output, saved) = B::forward(tensors.map(|tensor| tensor.into_primitive()), lengths, keep);
        match step {
            OpsKind::Tracked(step) => step.finish(saved, output),
            OpsKind::UnTracked(step) => step.finish(output),
        }
    }
}
