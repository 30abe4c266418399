//! Frames to beats: activations, decoders, tempo, the causal tracker and output formats.
//!
//! In the order that data flows:
//!
//! - [`source`]: sound to evidence of beats, a module for each method. `activations` holds the result.
//! - [`pulse`]: that evidence on one scale, without silence and noise, in sections.
//! - [`decode`]: a pulse to beat times, a module for each decoder. `grid` fits a tempo to them, `meter` names
//!   their meter, and `beats` holds it all.
//! - [`results`]: those beats to sections, exact grids and a confidence, with the user's corrections.
//! - [`tempo`]: a pulse to two tapping rates, without beats.
//! - [`output`]: beats to files.
//!
//! [`live`] (the causal network) and `stream` (the paper's causal tracker) each go from sound to beats by themselves.
//! The methods share `range` (the tempi to search), `line` (an even grid fitted to beats), [`signal`] (smoothing,
//! correlation, peaks), `comb` (Davies's filter bank) and `phase_matrix` (Eck's).

mod activations;
mod beats;
mod comb;
pub mod decode;
mod grid;
mod line;
pub mod live;
mod meter;
pub mod output;
mod phase_matrix;
pub mod pulse;
mod range;
pub mod results;
pub mod signal;
pub mod source;
mod stream;
pub mod tempo;

pub use activations::{Activation, Activations};
pub use beats::{Beats, Grid, Meter, Section};
pub use decode::{Decoder, Decoding};
pub use grid::period;
pub use phase_matrix::PhaseMatrix;
pub use range::TempoBounds;
pub use source::Source;
pub use stream::StreamTracker;
pub use tempo::{Pace, Tempo};
