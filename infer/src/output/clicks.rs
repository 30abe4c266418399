//! The recording with a click on each beat, and a higher one on each downbeat.

use crate::Beats;
use ictus_data::audio::{Audio, pcm16_spec, to_pcm16};
use ictus_data::{Error, ErrorKind, Result};
use std::io::{Seek, Write};
use std::path::Path;

const CLICK_SECONDS: f64 = 0.05;
const BEAT_HZ: f64 = 1000.0;
const DOWNBEAT_HZ: f64 = 1500.0;
/// The music's and the click's shares of full scale.
const MUSIC_GAIN: f32 = 0.6;
const CLICK_GAIN: f64 = 0.4;
/// A WAV file's sizes are 32 bits.
const MAX_SAMPLES: u64 = (1 << 31) - 64;

/// [`mix_clicks`] for a file, which is read again.
pub fn write_clicks(source: &Path, beats: &Beats, output: impl Write + Seek) -> Result<()> {
    let name_the_source = |error: Error| if error.kind() == ErrorKind::Limit { error.in_file(source) } else { error };
    mix_clicks(Audio::open(source)?, beats, output).map_err(name_the_source)
}

/// Reads `audio` block by block, and writes 16-bit WAV at its rate and channels.
pub fn mix_clicks(mut audio: Audio<'_>, beats: &Beats, output: impl Write + Seek) -> Result<()> {
    let rate = audio.rate();
    let channels = audio.channels();
    let mut wav = hound::WavWriter::new(output, pcm16_spec(rate, channels as u16)).map_err(write_error)?;
    let mut frame = 0u64;
    let mut beats_passed = 0;
    while let Some(block) = audio.next_block()? {
        if frame * channels as u64 + block.len() as u64 > MAX_SAMPLES {
            return Err(Error::limit("with clicks it would pass the 4 GB limit of a WAV file"));
        }
        let mut writer = wav.get_i16_writer(block.len() as u32);
        for samples in block.chunks_exact(channels) {
            let now = frame as f64 / f64::from(rate);
            if beats.times.get(beats_passed).is_some_and(|&time| time <= now) {
                beats_passed += 1;
            }
            // Only the latest beat sounds.
            let click = match beats_passed.checked_sub(1) {
                Some(beat) => click(now - beats.times[beat], super::position(beats, beat) == Some(1)),
                None => 0.0,
            };
            for sample in samples {
                writer.write_sample(to_pcm16(MUSIC_GAIN * sample + click));
            }
            frame += 1;
        }
        writer.flush().map_err(write_error)?;
    }
    wav.finalize().map_err(write_error)
}

/// A fading sine, `age` seconds after its beat.
fn click(age: f64, is_downbeat: bool) -> f32 {
    if age >= CLICK_SECONDS {
        return 0.0;
    }
    let hz = if is_downbeat { DOWNBEAT_HZ } else { BEAT_HZ };
    let fade = (1.0 - age / CLICK_SECONDS).powi(3);
    (CLICK_GAIN * (std::f64::consts::TAU * hz * age).sin() * fade) as f32
}

fn write_error(cause: hound::Error) -> Error {
    match cause {
        hound::Error::IoError(source) => source.into(),
        other => Error::new(ErrorKind::Io, other),
    }
}
