//! Scores to labelled sound. The labels come from the performance, so they are exact.
//!
//! | Module | Its job |
//! | --- | --- |
//! | `repertoire` | Says which music a series of clips holds: general, four genres, meters, breaks, pauses or chants |
//! | `sources` | Holds what clips are made from, and takes each clip through the three stages below |
//! | `midi` | Reads a MIDI file as a score, and checks that its grid is the beat that is heard |
//! | `compose` | Writes a score (notes on a grid of beats), or the parts that an imported one lacks |
//! | `perform` | Plays an excerpt of a score in seconds, with human timing, and labels its beats |
//! | `record` | Turns a performance into sound: instruments, effects, mix and master |
//!
//! `score` has the notes and parts that the stages hand on, `manner` says how a genre's part is played, and
//! `general_midi` names drums and instruments.

mod compose;
mod general_midi;
mod manner;
pub mod midi;
mod perform;
mod record;
mod repertoire;
mod score;
mod sources;

pub use repertoire::Repertoire;
pub use sources::{Clip, Sources, is_clip_name};

/// Samples a second in every clip.
pub const RATE: u32 = 22_050;
