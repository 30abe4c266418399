//! `ictus stream`

use super::{console, flags};
use ictus::{Device, Error, Options, Result, Tracker};
use std::io::Read;
use std::path::Path;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Encoding {
    /// 16-bit signed integers, little-endian
    S16le,
    /// 32-bit floats, little-endian
    F32le,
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
    let mut options = args.range.apply(Options::default());
    options.device = device;
    let mut tracker = Tracker::new(&options)?.stream(args.rate, args.channels)?;
    let (mut buffer, mut held, mut input) = ([0; 8192], 0, std::io::stdin().lock());
    loop {
        let filled = match input.read(&mut buffer[held..]) {
            Ok(0) => return Ok(()),
            Ok(count) => held + count,
            Err(cause) if cause.kind() == std::io::ErrorKind::Interrupted => continue,
            Err(cause) => return Err(Error::io(Path::new("standard input"), cause)),
        };
        let (samples, size): (Vec<f32>, usize) = match args.encoding {
            Encoding::S16le => (
                buffer[..filled]
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&pair| f32::from(i16::from_le_bytes(pair)) / 32768.0)
                    .collect(),
                2,
            ),
            Encoding::F32le => {
                (buffer[..filled].as_chunks().0.iter().map(|&word| f32::from_le_bytes(word)).collect(), 4)
            }
        };
        held = filled % size;
        buffer.copy_within(filled - held..filled, 0);
        tracker.push(&samples).iter().try_for_each(|time| console::print(format!("{time:.3}\n")))?;
    }
}
