//! Where sound comes from.

use crate::Result;
use ictus_data::audio::Audio;
use std::path::Path;

/// A recording, on disk or in memory.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Sound<'a> {
    /// An audio file, recognised by its content.
    File(&'a Path),
    /// The content of an audio file, in one of the formats that need no `ffmpeg`.
    Bytes(&'a [u8]),
    /// Samples with full scale at ±1.
    Samples {
        /// Interleaved: one from each channel in turn.
        samples: &'a [f32],
        /// Samples a second in each channel.
        sample_rate: u32,
        /// From 1 to 64.
        channels: usize,
    },
}

impl<'a> Sound<'a> {
    #[doc(hidden)]
    pub fn open(self) -> Result<Audio<'a>> {
        match self {
            Self::File(path) => Audio::open(path),
            Self::Bytes(bytes) => Audio::from_bytes(bytes),
            Self::Samples { samples, sample_rate, channels } => Audio::from_samples(samples, sample_rate, channels),
        }
    }
}
