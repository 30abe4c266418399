//! The CPU kernels of the network, for the best vector instructions found at run time.
//!
//! Sequences are time-major: row `frame × batch + sequence`. Each kernel is single-threaded;
//! callers parallelise over ensemble members, directions and parts of a batch.

mod advance;
mod backward;
mod dense;
mod direction;
mod forward;
mod gemm;
mod matrix;
mod rounded;
mod squash;
mod sweep;

pub use advance::{Memory, advance};
pub use backward::{Gradients, backward};
pub use dense::Dense;
pub use direction::{Direction, Directions};
pub use forward::{Traces, forward};
pub use matrix::{Matrix, Rows, transpose};
pub use rounded::round_weights;
pub use sweep::{Source, Sweeper};

use pulp::Simd;
use std::ops::Range;

/// Rows in one block of work: enough to keep the matrix kernel busy, and few enough that the
/// block stays in the cache between the matrix products and the recurrence.
const BLOCK_ROWS: usize = 96;

/// The blocks of frames of a sequence, in the order in which a direction visits them.
fn blocks(frames: usize, batch: usize, descending: bool) -> impl Iterator<Item = Range<usize>> {
    let size = (BLOCK_ROWS / batch).max(1);
    ordered(0..frames.div_ceil(size), descending).map(move |block| block * size..frames.min((block + 1) * size))
}

/// The indices of `range`, upwards or downwards, as one type of iterator.
#[inline(always)]
fn ordered(range: Range<usize>, descending: bool) -> impl Iterator<Item = usize> {
    let first_plus_last = (range.start + range.end).saturating_sub(1);
    range.map(move |index| if descending { first_plus_last - index } else { index })
}

/// A padded row as vectors. The padding leaves no floats over.
#[inline(always)]
fn vectors<S: Simd>(row: &[f32]) -> &[S::f32s] {
    S::as_simd_f32s(row).0
}

#[inline(always)]
fn vectors_mut<S: Simd>(row: &mut [f32]) -> &mut [S::f32s] {
    S::as_mut_simd_f32s(row).0
}
