//! Raw samples from standard input, as they come.

use ictus::{Error, Result};
use std::io::Read;
use std::path::Path;

const BUFFER_BYTES: usize = 8192;
const S16_FULL_SCALE: f32 = 32_768.0;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Encoding {
    /// 16-bit signed integers, little-endian
    S16le,
    /// 32-bit floats, little-endian
    F32le,
}

impl Encoding {
    fn bytes_a_sample(self) -> usize {
        match self {
            Self::S16le => size_of::<i16>(),
            Self::F32le => size_of::<f32>(),
        }
    }

    /// The whole samples in `bytes`.
    fn decode(self, bytes: &[u8]) -> Vec<f32> {
        match self {
            Self::S16le => {
                let (samples, _) = bytes.as_chunks();
                samples.iter().map(|&sample| f32::from(i16::from_le_bytes(sample)) / S16_FULL_SCALE).collect()
            }
            Self::F32le => {
                let (samples, _) = bytes.as_chunks();
                samples.iter().map(|&sample| f32::from_le_bytes(sample)).collect()
            }
        }
    }
}

/// Hands `sink` the samples of each read, until the input ends. It is an error to end before the first.
pub fn read(encoding: Encoding, mut sink: impl FnMut(&[f32]) -> Result<()>) -> Result<()> {
    let name = Path::new("standard input");
    let mut input = std::io::stdin().lock();
    let mut buffer = [0; BUFFER_BYTES];
    let mut held = 0;
    let mut is_empty = true;
    loop {
        let filled = match input.read(&mut buffer[held..]) {
            Ok(0) if is_empty => return Err(Error::invalid("is empty: it ended before the first sample").in_file(name)),
            Ok(0) => return Ok(()),
            Ok(count) => held + count,
            Err(cause) if cause.kind() == std::io::ErrorKind::Interrupted => continue,
            Err(cause) => return Err(Error::io(name, cause)),
        };
        let samples = encoding.decode(&buffer[..filled]);
        is_empty &= samples.is_empty();
        sink(&samples)?;
        // A read can end within a sample, whose first bytes then wait for the rest.
        held = filled % encoding.bytes_a_sample();
        buffer.copy_within(filled - held..filled, 0);
    }
}
