//! The recording with a click on each beat, and a higher one on each downbeat.

use crate::Beats;
use ictus_data::audio::{Audio, to_pcm16};
use ictus_data::{Error, ErrorKind, Result};
use std::io::{Seek, Write};
use std::path::Path;

const CLICK_SECONDS: f64 = 0.05;
/// The music's and the click's shares of full scale.
const MUSIC: f32 = 0.6;
const CLICK: f64 = 0.4;
/// A WAV file's sizes are 32 bits.
const MAX_SAMPLES: u64 = (1 << 31) - 64;

/// Reads `source` again, block by block, and writes 16-bit WAV at its rate and channels.
pub fn write_clicks(source: &Path, beats: &Beats, output: impl Write + Seek) -> Result<()> {
    let failed = |cause: hound::Error| match cause {
        hound::Error::IoError(source) => source.into(),
        other => Error::new(ErrorKind::Io, other),
    };
    let mut audio = Audio::open(source)?;
    let (rate, channels) = (audio.rate(), audio.channels());
    let spec = hound::WavSpec {
        channels: channels as u16,
        sample_rate: rate,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut wav = hound::WavWriter::new(output, spec).map_err(failed)?;
    let (mut frame, mut passed) = (0u64, 0);
    while let Some(block) = audio.next_block()? {
        if frame * channels as u64 + block.len() as u64 > MAX_SAMPLES {
            return Err(Error::limit("with clicks it would pass the 4 GB limit of a WAV file").in_file(source));
        }
        let mut writer = wav.get_i16_writer(block.len() as u32);
        for samples in block.chunks_exact(channels) {
            let now = frame as f64 / f64::from(rate);
            passed += usize::from(beats.times.get(passed).is_some_and(|&time| time <= now));
            let click = passed.checked_sub(1).map_or(0.0, |index| {
                click(now - beats.times[index], beats.positions.as_ref().is_some_and(|positions| positions[index] == 1))
            });
            samples.iter().for_each(|sample| writer.write_sample(to_pcm16(MUSIC * sample + click)));
            frame += 1;
        }
        writer.flush().map_err(failed)?;
    }
    wav.finalize().map_err(failed)
}

fn click(age: f64, downbeat: bool) -> f32 {
    let hz = if downbeat { 1500.0 } else { 1000.0 };
    if age < CLICK_SECONDS {
        (CLICK * (std::f64::consts::TAU * hz * age).sin() * (1.0 - age / CLICK_SECONDS).powi(3)) as f32
    } else {
        0.0
    }
}
