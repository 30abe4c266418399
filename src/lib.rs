//! Finds beats, downbeats and tempo in music, and trains the models that do it.
//!
//! ```
//! let tracker = ictus::Tracker::default();
//! let beats = tracker.track_file("examples/clip.ogg")?;
//! assert!(beats.times.len() > beats.downbeats().len());
//! println!("{:?} BPM", beats.bpm);
//! # Ok::<(), ictus::Error>(())
//! ```
//!
//! A program that only tracks can turn off the default Cargo features, `cli` and `train`.
//! Items hidden from this documentation are internal, and may change in any release.

#![warn(missing_docs)]

mod model;
mod options;
mod sound;
mod tracker;
#[cfg(feature = "train")]
pub mod train;

pub use ictus_data::{Error, ErrorKind, Result};
pub use ictus_infer::output::Format;
pub use ictus_infer::{Activation, Activations, Beats, Decoder, Meter, Pace, PhaseMatrix, StreamTracker, Tempo};
pub use ictus_model::Device;
pub use ictus_model::export::Export;
pub use model::Model;
pub use options::Options;
pub use sound::Sound;
pub use tracker::{Features, Tracker};
