//! Where sound comes from.

use crate::{Beats, Existing, Format, Markers, Result};
use ictus_data::audio::Audio;
use ictus_data::tags::Tags;
use ictus_infer::output::{self, Collection, Song};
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
    /// [`Format::encode_with`] for sound that may have no file. Other programs are to find it under `name`.
    pub fn encode(self, format: Format, name: &Path, beats: &Beats, markers: &Markers) -> Result<Vec<u8>> {
        if format == Format::Clicks {
            let mut wav = std::io::Cursor::new(Vec::new());
            output::mix_clicks(self.open()?, beats, None, &mut wav)?;
            return Ok(wav.into_inner());
        }
        if format.is_collection() {
            let song = Song::new(name, self.open()?.lead(), self.tags(), beats.clone());
            return Ok(Collection::new(format)?.with(&[song], Existing::Refuse).into_bytes());
        }
        format.encode_with(name, beats, markers)
    }

    pub(crate) fn tags(self) -> Tags {
        match self {
            Self::File(path) => Tags::of_file(path),
            Self::Bytes(bytes) => Tags::of_bytes(bytes),
            Self::Samples { .. } => Tags::default(),
        }
    }

    pub(crate) fn open(self) -> Result<Audio<'a>> {
        match self {
            Self::File(path) => Audio::open(path),
            Self::Bytes(bytes) => Audio::from_bytes(bytes),
            Self::Samples { samples, sample_rate, channels } => Audio::from_samples(samples, sample_rate, channels),
        }
    }
}
