//! The WAV header that a program such as `arecord` puts before its samples. Its lengths are unknown, and play no part.

use super::pcm::Encoding;
use ictus::{Error, Result};
use std::io::{self, Read};

/// Tags and the like before the sound.
const MAX_CHUNK_BYTES: u32 = 16 << 20;
const INTEGERS: u16 = 1;
const FLOATS: u16 = 3;
/// The true format tag then starts at the second figure.
const EXTENSIBLE: u16 = 0xfffe;
const EXTENSIBLE_TAG: usize = 24;

#[derive(Clone, Copy)]
pub struct Layout {
    pub rate: u32,
    pub channels: usize,
    pub encoding: Encoding,
}

/// The layout that a header states, or else the bytes that were read to find that there is none.
pub fn read(input: &mut impl Read) -> Result<std::result::Result<Layout, Vec<u8>>> {
    let start = take(input, 12)?;
    if !matches!(start.as_chunks().0, [riff, _, wave] if matches!(riff, b"RIFF" | b"RF64") && wave == b"WAVE") {
        return Ok(Err(start));
    }
    let mut layout = None;
    loop {
        let &[name, size] = take(input, 8)?.as_chunks::<4>().0 else {
            return Err(Error::malformed("the WAV header is cut off before any sound"));
        };
        if &name == b"data" {
            return layout.map(Ok).ok_or_else(|| Error::malformed("the WAV header has no format before the sound"));
        }
        let body = take(input, u32::from_le_bytes(size).min(MAX_CHUNK_BYTES).next_multiple_of(2))?;
        if &name == b"fmt " {
            layout = Some(
                format(&body).ok_or_else(|| Error::unsupported("the WAV holds no plain integers or 32-bit floats"))?,
            );
        }
    }
}

fn take(input: &mut impl Read, count: u32) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(count.into()).read_to_end(&mut bytes).map(|_| bytes)
}

fn format(body: &[u8]) -> Option<Layout> {
    let word = |at: usize| Some(u16::from_le_bytes(*body.get(at..)?.first_chunk()?));
    let tag = word(0).filter(|&tag| tag != EXTENSIBLE).or_else(|| word(EXTENSIBLE_TAG))?;
    let encoding = match (tag, word(14)?) {
        (INTEGERS, 8) => Encoding::U8,
        (INTEGERS, 16) => Encoding::S16le,
        (INTEGERS, 24) => Encoding::S24le,
        (INTEGERS, 32) => Encoding::S32le,
        (FLOATS, 32) => Encoding::F32le,
        _ => return None,
    };
    Some(Layout { rate: u32::from(word(4)?) | u32::from(word(6)?) << 16, channels: word(2)?.into(), encoding })
}
