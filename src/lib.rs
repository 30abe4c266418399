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
//! The parts, in the order in which sound passes through them:
//!
//! 1. [`Options`] choose the [`Model`], the [`Activation`], the [`Decoder`] and the [`Device`].
//! 2. A [`Tracker`] takes a [`Sound`] to [`Features`], then to [`Activations`], then to [`Beats`] or a [`Tempo`]. A
//!    [`LiveTracker`] announces the beats of live sound; a [`StreamTracker`] follows it without a network.
//! 3. A [`Format`] writes the beats, and an [`Export`] writes the model, for other programs. [`files`] saves them.
//! 4. The module `train` makes models, and `evaluation` scores and compares them.
//!
//! A program that only tracks can turn off the default Cargo features, `cli` and `train`. It then builds without burn.
//! Items hidden from this documentation are internal, and may change in any release.

#![warn(missing_docs)]

#[cfg(feature = "train")]
pub mod evaluation;
pub mod files;
mod live;
mod model;
mod options;
mod recorder;
mod sound;
mod tracker;
#[cfg(feature = "train")]
pub mod train;

pub use ictus_data::overwrite::Existing;
pub use ictus_data::{Error, ErrorKind, Result};
pub use ictus_infer::live::LiveBeat;
pub use ictus_infer::output::{Every, Format, Markers, VideoRate};
pub use ictus_infer::{
    Activation, Activations, Alternative, Beats, Decoder, Grid, Meter, Pace, PhaseMatrix, Section, StreamTracker, Tempo,
};
pub use ictus_model::Device;
pub use ictus_model::export::Export;
pub use live::LiveTracker;
pub use model::Model;
pub use options::{Flag, Options, Stage, Takes};
pub use recorder::Recorder;
pub use sound::Sound;
pub use tracker::{Features, Tracker};
