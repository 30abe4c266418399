//! Files to frames and labels: audio decoding, features, annotations and data sets.

pub mod audio;
mod bytes;
pub mod dataset;
mod error;
pub mod features;
pub mod files;
mod frames;
pub mod labels;
pub mod memory;
mod named;
pub mod npy;
pub mod npz;
pub mod overwrite;
mod random;
pub mod saved;
pub mod simd;
pub mod text;

pub use error::{Error, ErrorKind, Result};
pub use frames::Frames;
pub use labels::Labels;
pub use random::Random;
