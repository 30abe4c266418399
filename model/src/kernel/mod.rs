//! The CPU kernels of the network, for the best vector instructions found at run time.
//!
//! Sequences are time-major: row `frame × batch + sequence`. Each kernel is single-threaded;
//! callers parallelise over ensemble members, directions and parts of a batch.

mod backward;
mod dense;
mod direction;
mod forward;
mod gemm;
mod matrix;
mod squash;
mod sweep;

pub use backward::{Gradients, backward};
pub use dense::Dense;
pub use direction::Direction;
pub use forward::{Trace, forward};
pub use matrix::Matrix;
pub use sweep::{Rows, sweep};

/// Rows in one block of work: enough to keep the matrix kernel busy, and few enough that the
/// block stays in the cache between the matrix products and the recurrence.
const BLOCK_ROWS: usize = 96;

/// The blocks of frames of a sequence, in the order in which a direction visits them.
fn blocks(frames: usize, batch: usize, descending: bool) -> impl Iterator<Item = std::ops::Range<usize>> {
    let size = (BLOCK_ROWS / batch).max(1);
    ordered(0..frames.div_ceil(size), descending).map(move |block| block * size..frames.min((block + 1) * size))
}

#[inline(always)]
fn ordered(range: std::ops::Range<usize>, descending: bool) -> impl Iterator<Item = usize> {
    let last = (range.start + range.end).saturating_sub(1);
    range.map(move |index| if descending { last - index } else { index })
}
