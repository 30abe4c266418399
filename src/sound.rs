//! Where sound comes from.

use crate::{Beats, Error, Existing, Format, Markers, Result};
use ictus_data::audio::{self, Audio, MAX_HOURS};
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
    /// Fails if so many frames of this kind are beyond the limits, which can be known before any is read.
    pub fn check_size(frames: usize, sample_rate: u32, channels: usize) -> Result<()> {
        audio::check_format(sample_rate, channels)?;
        let is_too_long = frames as f64 > MAX_HOURS * 3600.0 * f64::from(sample_rate);
        let is_too_large = frames > isize::MAX as usize / size_of::<f32>() / channels;
        if is_too_long || is_too_large {
            return Err(Error::limit(format!("{frames} frames are more than {MAX_HOURS} hours, or than memory holds")));
        }
        Ok(())
    }

    /// False for a sample that is NaN, infinite or absurdly large, and so counts as silence.
    pub fn is_sound(sample: f32) -> bool {
        audio::is_sound(sample)
    }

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

    /// The peak of the low, the middle and the high band, in blocks of about 3 ms that fill the sound's length, for drawing.
    pub fn band_peaks(self) -> Result<Vec<[f32; 3]>> {
        output::band_peaks(self.open()?)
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
