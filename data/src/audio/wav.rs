//! WAV headers that symphonia does not take as they are: RF64, and lengths that a recorder never
//! filled in. They are rewritten as the header of a stream of unknown length.

use crate::{Error, Result, audio::check_format};
use std::io::{Cursor, Read};

const UNKNOWN: u32 = u32::MAX;
const MAX_FORMAT_BYTES: u64 = 4096;

/// A WAV file reduced to its format and its samples.
pub(super) struct Stream {
    pub bytes: Box<dyn Read + Send + Sync>,
    /// The length that the header promises.
    pub frames: Option<u64>,
}

/// Whether these first twelve bytes start a WAV file.
pub(super) fn starts(head: &[u8]) -> bool {
    head.len() >= 12 && matches!(&head[..4], b"RIFF" | b"RF64" | b"BW64") && &head[8..12] == b"WAVE"
}

/// Reads the header from the start of a file, dropping every chunk but `fmt ` and `data`. Tags
/// play no part in the sound, and damaged ones are common.
pub(super) fn normalise(mut input: impl Read + Send + Sync + 'static) -> Result<Stream> {
    let cut = |_| Error::malformed("the WAV header is cut off before any sound");
    input.read_exact(&mut [0; 12]).map_err(cut)?;
    let (mut format, mut long_size) = (Vec::new(), None);
    let size = loop {
        let (mut id, mut size) = ([0; 4], [0; 4]);
        input.read_exact(&mut id).and_then(|()| input.read_exact(&mut size)).map_err(cut)?;
        let size = u32::from_le_bytes(size);
        if &id == b"data" {
            break size;
        }
        let mut body = input.by_ref().take(u64::from(size).next_multiple_of(2));
        let mut start = Vec::new();
        body.by_ref().take(MAX_FORMAT_BYTES).read_to_end(&mut start)?;
        std::io::copy(&mut body, &mut std::io::sink())?;
        match &id {
            b"fmt " => format = start,
            b"ds64" => {
                long_size = start.get(8..).and_then(|rest| rest.first_chunk()).map(|&size| u64::from_le_bytes(size))
            }
            _ => {}
        }
    };
    if format.len() < 16 {
        return Err(Error::malformed("the WAV header has no format chunk before the sound"));
    }
    let word = |at: usize| u16::from_le_bytes([format[at], format[at + 1]]);
    check_format(u32::from(word(4)) | u32::from(word(6)) << 16, word(2).into())?;
    // Writers that cannot seek leave zero, all ones, or just under 2 GiB (sox, arecord).
    let bytes = match size {
        0 | UNKNOWN | 0x7fff_0000..=0x8000_0000 => long_size.filter(|&size| size > 0),
        size => Some(u64::from(size)),
    };
    let uncompressed = matches!(word(0), 1 | 3 | 6 | 7 | 0xfffe);
    let frames = bytes.filter(|_| uncompressed).and_then(|bytes| bytes.checked_div(word(12).into()));
    let size = bytes.and_then(|bytes| u32::try_from(bytes).ok()).unwrap_or(UNKNOWN).to_le_bytes();
    let format_size = (format.len() as u32).to_le_bytes();
    let header = [&b"RIFF"[..], &UNKNOWN.to_le_bytes(), b"WAVEfmt ", &format_size, &format, b"data", &size].concat();
    Ok(Stream { bytes: Box::new(Cursor::new(header).chain(input.take(bytes.unwrap_or(u64::MAX)))), frames })
}
