//! Frames to beats: activations, decoders, tempo, the causal tracker and output formats.
//!
//! The stages, in the order that data flows. [`tracking`] calls them, from the second on.
//!
//! - [`source`]: sound to evidence of beats, a module for each method. `activations` holds the result.
//! - [`salience`]: that evidence on one scale, without silence and noise.
//! - [`decode`]: where the beats are, if anywhere, with a module for each decoder.
//! - `sections`: where tempo or phase change.
//! - `grids`: which exact grids fit, if asked.
//! - `bars`: where bars start. A model's `bar_network` adds to the evidence for that, and for where there is music.
//! - [`describe`]: tempo, meter, confidence and the rest of what `beats` holds.
//! - [`output`]: results to files.
//!
//! [`tempo`] gives two tapping rates without beats. [`live`] (the causal network) and `stream` (the paper's causal
//! tracker) each go from sound to beats by themselves. The stages share `range` (the tempi to search), [`times`] and
//! `line` (beat times, and even grids through them), [`signal`] (smoothing, correlation, peaks), `comb` (Davies's filter
//! bank) and `phase_matrix` (Eck's).
//!
//! A few words are this crate's own. A *passage* is a stretch of evidence that is decoded at once, and a *piece* is beats
//! without a pause. A *click* is a stretch that was made to a click track, and so lies on an exact grid. A *break* is a part
//! without drums, after which the music is back on its grid.

mod activations;
mod bar_network;
mod bars;
mod beats;
mod comb;
pub mod decode;
pub mod describe;
mod grids;
mod line;
pub mod live;
pub mod output;
mod phase_matrix;
mod range;
pub mod salience;
mod sections;
pub mod signal;
pub mod source;
mod stream;
pub mod tempo;
pub mod times;
pub mod tracking;

pub use activations::{Activation, Activations};
pub use beats::{Alternative, Beats, Grid, Meter, Section};
pub use decode::{Decoder, Decoding};
pub use phase_matrix::PhaseMatrix;
pub use range::TempoBounds;
pub use source::Source;
pub use stream::StreamTracker;
pub use tempo::{Pace, Tempo};
