//! Files to frames and labels: audio decoding, features, annotations and data sets.
//!
//! In the order that data flows:
//!
//! | Module | Its job |
//! | --- | --- |
//! | [`dataset`] | Finds recordings and their labels in folders |
//! | [`audio`] | Decodes a file to mono samples at any rate, on a player's timeline |
//! | [`bundle`] | Reads the spectrograms that Beat This! publishes in place of audio |
//! | [`features`] | Turns samples into the network's inputs, as [`Frames`] |
//! | [`text`], [`labels`] | Read annotations in any encoding and form, as [`Labels`] |
//! | [`npy`], [`npz`], [`saved`] | Read NumPy's arrays and archives, and the activations saved in them; write arrays |
//! | [`overwrite`], [`files`] | Keep outputs off inputs and off files that exist; read within limits, and write atomically |
//!
//! The rest serves every crate: [`Error`], [`Random`], [`simd`] for vector instructions, [`memory`]
//! for the allocator, [`named!`] for enums that users choose by name, and `bytes` for binary headers.

pub mod audio;
pub mod bundle;
pub mod bytes;
pub mod clock;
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
pub mod tags;
pub mod text;

pub use error::{Error, ErrorKind, Result};
pub use frames::Frames;
pub use labels::Labels;
pub use random::Random;
