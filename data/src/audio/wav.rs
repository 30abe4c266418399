//! WAV headers. symphonia does not take RF64, or lengths that a recorder never filled in, so it is
//! given a rewritten header.

use super::region::Region;
use super::{check_format, extent};
use crate::bytes::little_endian;
use crate::{Error, Result};
use std::io::{self, Cursor, Read};

const RIFF_HEADER_BYTES: u64 = 12;
const CHUNK_HEADER_BYTES: u64 = 8;
const UNKNOWN_SIZE: u32 = u32::MAX;
const MIN_FORMAT_BYTES: usize = 16;
const MAX_FORMAT_BYTES: u64 = 4096;
/// The format tags with one frame in each block: integers, floats, A-law, µ-law and extensible.
const UNCOMPRESSED: [u64; 5] = [1, 3, 6, 7, 0xfffe];

/// A WAV file reduced to its format and its samples.
pub(super) struct Stream {
    pub bytes: Box<dyn Read + Send + Sync>,
    /// The length that the header promises.
    pub seconds: Option<f64>,
}

/// What the chunks up to the sound say.
struct Header {
    /// The body of the `fmt ` chunk.
    format: Vec<u8>,
    sound_offset: u64,
    sound_bytes: Option<u64>,
}

/// Whether these bytes start a WAV file.
pub(super) fn starts(head: &[u8]) -> bool {
    matches!(head.get(..4), Some(b"RIFF" | b"RF64" | b"BW64")) && head.get(8..12) == Some(b"WAVE")
}

/// `None` if the file ends before the sound starts.
fn read_header(region: &mut Region) -> io::Result<Option<Header>> {
    let mut format = Vec::new();
    // RF64 has the size of the sound in a chunk of its own.
    let mut long_size = None;
    let mut offset = RIFF_HEADER_BYTES;
    loop {
        let chunk = region.bytes_at(offset, CHUNK_HEADER_BYTES as usize)?;
        let Some(size) = little_endian(&chunk, 4..8) else { return Ok(None) };
        let body = offset + CHUNK_HEADER_BYTES;
        match &chunk[..4] {
            b"fmt " => format = region.bytes_at(body, size.next_multiple_of(2).min(MAX_FORMAT_BYTES) as usize)?,
            b"ds64" => long_size = little_endian(&region.bytes_at(body, 16)?, 8..16),
            b"data" => {
                // Writers that cannot seek leave zero, all ones, or just under 2 GiB (sox, arecord).
                let is_unknown = matches!(size as u32, 0 | UNKNOWN_SIZE | 0x7fff_0000..=0x8000_0000);
                let sound_bytes = if is_unknown { long_size.filter(|&size| size > 0) } else { Some(size) };
                return Ok(Some(Header { format, sound_offset: body, sound_bytes }));
            }
            _ => {}
        }
        offset = body + size.next_multiple_of(2);
    }
}

/// Where the sound and the chunks after it end. The size of the whole is too often wrong to be used.
pub(super) fn stated_length(region: &mut Region) -> io::Result<Option<u64>> {
    let Some(Header { sound_offset, sound_bytes: Some(sound_bytes), .. }) = read_header(region)? else {
        return Ok(None);
    };
    let mut sound_end = sound_offset.saturating_add(sound_bytes);
    if sound_end >= region.len() {
        return Ok(Some(sound_end));
    }
    // Not every writer pads a chunk of odd size, as it should.
    if sound_bytes % 2 == 1 && region.bytes_at(sound_end, 1)? == [0] {
        sound_end += 1;
    }
    let mut bytes_left = region.len() - sound_end;
    let end = extent::walk(region, sound_end, |head| {
        let length = CHUNK_HEADER_BYTES + little_endian(head, 4..8)?;
        let is_named = head[..4].iter().all(|&letter| letter.is_ascii_alphanumeric() || b" _".contains(&letter));
        bytes_left = bytes_left.checked_sub(length)?.saturating_sub(length % 2);
        (is_named && !starts(head)).then_some(length.next_multiple_of(2))
    })?;
    Ok(Some(end))
}

/// Drops every chunk but `fmt ` and `data`. Tags play no part in the sound, and damaged ones are common.
pub(super) fn normalise(region: &mut Region) -> Result<Stream> {
    let Header { format, sound_offset, sound_bytes } =
        read_header(region)?.ok_or_else(|| Error::malformed("the WAV header is cut off before any sound"))?;
    if format.len() < MIN_FORMAT_BYTES {
        return Err(Error::malformed("the WAV header has no format chunk before the sound"));
    }
    let field = |range| little_endian(&format, range).unwrap_or(0);
    let format_tag = field(0..2);
    let channels = field(2..4);
    let rate = field(4..8);
    let block_bytes = field(12..14);
    check_format(rate as u32, channels as usize)?;

    let blocks = sound_bytes.and_then(|bytes| bytes.checked_div(block_bytes));
    let frames = blocks.filter(|_| UNCOMPRESSED.contains(&format_tag));
    let data_size = sound_bytes.and_then(|bytes| u32::try_from(bytes).ok()).unwrap_or(UNKNOWN_SIZE);
    let header = [
        &b"RIFF"[..],
        &UNKNOWN_SIZE.to_le_bytes(),
        b"WAVEfmt ",
        &(format.len() as u32).to_le_bytes(),
        &format,
        b"data",
        &data_size.to_le_bytes(),
    ];
    let sound = region.part(sound_offset..sound_offset.saturating_add(sound_bytes.unwrap_or(u64::MAX)))?;
    Ok(Stream {
        bytes: Box::new(Cursor::new(header.concat()).chain(sound)),
        seconds: frames.map(|frames| frames as f64 / rate as f64),
    })
}
