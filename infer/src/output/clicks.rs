//! The recording with a click on each beat, and a higher one on each downbeat.

use crate::Beats;
use ictus_data::audio::{Audio, pcm16_spec, to_pcm16};
use ictus_data::{Error, ErrorKind, Labels, Result};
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
pub fn write_clicks(source: &Path, beats: &Beats, reference: Option<&Labels>, output: impl Write + Seek) -> Result<()> {
    let name_the_source = |error: Error| if error.kind() == ErrorKind::Limit { error.in_file(source) } else { error };
    mix_clicks(Audio::open(source)?, beats, reference, output).map_err(name_the_source)
}

/// Reads `audio` block by block, and writes 16-bit WAV at its rate and channels. With a `reference` there are two
/// channels: its clicks are in the left one, and those of `beats` in the right.
pub fn mix_clicks(
    mut audio: Audio<'_>,
    beats: &Beats,
    reference: Option<&Labels>,
    output: impl Write + Seek,
) -> Result<()> {
    let rate = audio.rate();
    let channels = audio.channels();
    let estimate = beats.labels();
    let sides = reference.map_or_else(|| vec![&estimate; channels], |reference| vec![reference, &estimate]);
    let mut beats_passed = vec![0; sides.len()];
    let mut wav = hound::WavWriter::new(output, pcm16_spec(rate, sides.len() as u16)).map_err(write_error)?;
    let mut frame = 0u64;
    while let Some(block) = audio.next_block()? {
        let frames = (block.len() / channels) as u64;
        if (frame + frames) * sides.len() as u64 > MAX_SAMPLES {
            return Err(Error::limit("with clicks it would pass the 4 GB limit of a WAV file"));
        }
        let mut writer = wav.get_i16_writer(frames as u32 * sides.len() as u32);
        for samples in block.chunks_exact(channels) {
            let now = frame as f64 / f64::from(rate);
            for (channel, (Labels { times, positions }, passed)) in sides.iter().zip(&mut beats_passed).enumerate() {
                *passed += usize::from(times.get(*passed).is_some_and(|&time| time <= now));
                // Only the latest beat sounds.
                let is_downbeat = |beat: usize| positions.as_ref().is_some_and(|positions| positions[beat] == 1);
                let click = passed.checked_sub(1).map_or(0.0, |beat| click(now - times[beat], is_downbeat(beat)));
                let music = if channels == sides.len() { samples[channel] } else { crate::signal::mean(samples) };
                writer.write_sample(to_pcm16(MUSIC_GAIN * music + click));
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
