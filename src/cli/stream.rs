//! `ictus stream`

use super::{console, flags};
use ictus::{Device, Error, Options, Result, Tracker};
use std::io::Read;
use std::path::Path;

const BUFFER_BYTES: usize = 8192;
const S16_FULL_SCALE: f32 = 32_768.0;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Encoding {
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

#[derive(clap::Args)]
#[command(after_help = "Each beat is printed, in seconds from the first sample, as soon as the sound reaches it.

Examples:
  arecord -q -t raw -f S16_LE -r 44100 -c 1 | ictus stream --rate 44100
  ffmpeg -v error -re -i song.mp3 -f s16le -ar 44100 -ac 2 - | ictus stream --rate 44100 --channels 2")]
pub struct Args {
    /// Samples a second
    #[arg(long, value_name = "N")]
    rate: u32,
    /// Interleaved channels
    #[arg(long, value_name = "N", default_value_t = 1)]
    channels: usize,
    /// How a sample is stored
    #[arg(long, default_value = "s16le")]
    encoding: Encoding,
    #[command(flatten)]
    range: flags::Range,
}

pub fn run(args: &Args, device: Device) -> Result<()> {
    let mut options = Options::default();
    args.range.apply(&mut options);
    options.device = device;
    let mut tracker = Tracker::new(&options)?.stream(args.rate, args.channels)?;
    let mut input = std::io::stdin().lock();
    let mut buffer = [0; BUFFER_BYTES];
    let mut held = 0;
    loop {
        let filled = match input.read(&mut buffer[held..]) {
            Ok(0) => return Ok(()),
            Ok(count) => held + count,
            Err(cause) if cause.kind() == std::io::ErrorKind::Interrupted => continue,
            Err(cause) => return Err(Error::io(Path::new("standard input"), cause)),
        };
        for time in tracker.push(&args.encoding.decode(&buffer[..filled])) {
            console::print(format!("{time:.3}\n"))?;
        }
        // A read can end within a sample, whose first bytes then wait for the rest.
        held = filled % args.encoding.bytes_a_sample();
        buffer.copy_within(filled - held..filled, 0);
    }
}
