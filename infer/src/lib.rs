//! Frames to beats: activations, decoders, tempo, the causal tracker and output formats.

mod activations;
mod beats;
mod comb;
pub mod decode;
pub mod output;
mod phase_matrix;
pub mod pulse;
mod range;
pub mod signal;
pub mod source;
mod stream;
pub mod tempo;

pub use activations::{Activation, Activations};
pub use beats::{Beats, Meter, period};
pub use decode::{Decoder, Decoding};
pub use phase_matrix::PhaseMatrix;
pub use range::TempoBounds;
pub use source::Source;
pub use stream::StreamTracker;
pub use tempo::{Pace, Tempo};
