//! Files to frames and labels: audio decoding, features, annotations, data sets and rendered music.

pub mod audio;
pub mod dataset;
mod error;
pub mod features;
pub mod files;
mod frames;
pub mod labels;
pub mod memory;
mod named;
pub mod npy;
mod random;
pub mod simd;
#[cfg(feature = "synth")]
pub mod synth;
pub mod text;

pub use error::{Error, ErrorKind, Result};
pub use frames::Frames;
pub use labels::Labels;
pub use random::Random;
