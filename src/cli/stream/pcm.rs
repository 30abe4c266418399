//! Raw samples from standard input, as they come.

use super::console;
use ictus::{Error, Result};
use ictus_data::audio;
use std::io::Read;
use std::path::Path;

const BUFFER_BYTES: usize = 8192;
/// The stream is not in its encoding if more than one in ten of so many first samples, zeros aside, are no sound. Of
/// 16-bit integers that are read as floats, about half are not.
const PROOF_SAMPLES: usize = 16_384;
const SAMPLES_A_FAULT: usize = 10;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Encoding {
    /// 8-bit unsigned integers
    U8,
    /// 16-bit signed integers, little-endian
    S16le,
    /// The same of 24 bits
    S24le,
    /// The same of 32 bits
    S32le,
    /// 32-bit floats, little-endian
    F32le,
}

impl Encoding {
    fn bytes_a_sample(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::S16le => 2,
            Self::S24le => 3,
            Self::S32le | Self::F32le => 4,
        }
    }

    /// The whole samples in `bytes`.
    fn decode(self, bytes: &[u8]) -> Vec<f32> {
        let sample = |bytes: &[u8]| {
            // An integer of any width goes into the top of one of 32 bits.
            let mut wide = [0; 4];
            wide[4 - bytes.len()..].copy_from_slice(bytes);
            match self {
                Self::F32le => f32::from_le_bytes(wide),
                Self::U8 => (i32::from_le_bytes(wide) ^ i32::MIN) as f32 / -(i32::MIN as f32),
                _ => i32::from_le_bytes(wide) as f32 / -(i32::MIN as f32),
            }
        };
        bytes.chunks_exact(self.bytes_a_sample()).map(sample).collect()
    }
}

/// Tells a few wild samples from bytes that are no floats at all.
#[derive(Default)]
struct Proof {
    samples: usize,
    faults: usize,
    has_warned: bool,
}

impl Proof {
    /// Takes `samples`, and makes silence of those that are no sound.
    fn take(&mut self, samples: &mut [f32], is_last: bool) -> Result<()> {
        let was_proved = self.samples >= PROOF_SAMPLES;
        self.samples += samples.iter().filter(|&&sample| sample != 0.0).count();
        self.faults += audio::repair(samples);
        if self.samples < PROOF_SAMPLES && !is_last {
            return Ok(());
        }
        if !was_proved && self.faults * SAMPLES_A_FAULT > self.samples {
            return Err(Error::malformed("does not hold 32-bit floats; for 16-bit samples, use --encoding s16le"));
        }
        if self.faults > 0 && !std::mem::replace(&mut self.has_warned, true) {
            console::warn("standard input: some samples are NaN, infinite or absurdly large, and count as silence");
        }
        Ok(())
    }
}

/// Hands `sink` the samples of each read, until the input ends. It is an error to end before the first.
pub fn read(mut input: impl Read, encoding: Encoding, mut sink: impl FnMut(&[f32]) -> Result<()>) -> Result<()> {
    let name = Path::new("standard input");
    let mut buffer = [0; BUFFER_BYTES];
    let mut held = 0;
    let mut is_empty = true;
    let mut proof = Proof::default();
    loop {
        let filled = match input.read(&mut buffer[held..]) {
            Ok(0) if is_empty => return Err(Error::invalid("is empty: it ended before the first sample").in_file(name)),
            Ok(0) => return proof.take(&mut [], true).map_err(|error| error.in_file(name)),
            Ok(count) => held + count,
            Err(cause) if cause.kind() == std::io::ErrorKind::Interrupted => continue,
            Err(cause) => return Err(Error::io(name, cause)),
        };
        let mut samples = encoding.decode(&buffer[..filled]);
        proof.take(&mut samples, false).map_err(|error| error.in_file(name))?;
        is_empty &= samples.is_empty();
        sink(&samples)?;
        // A read can end within a sample, whose first bytes then wait for the rest.
        held = filled % encoding.bytes_a_sample();
        buffer.copy_within(filled - held..filled, 0);
    }
}
