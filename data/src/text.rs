//! Text as editors and spreadsheets save it.

use crate::{Error, Result, files};
use std::path::Path;

/// Reads a text file of at most `limit_mb` megabytes, as [`decode`] does.
pub fn read(path: &Path, limit_mb: u64) -> Result<String> {
    decode(&files::read_limited(path, limit_mb)?).map_err(|error| error.in_file(path))
}

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and makes every line end
/// `\n`. Other bytes are taken as Latin-1: only comments and names can hold them, never numbers.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>())
    };
    let utf32 = |unit: fn([u8; 4]) -> u32| -> String {
        bytes.as_chunks().0.iter().map(|&word| char::from_u32(unit(word)).unwrap_or('\u{fffd}')).collect()
    };
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(u16::from_be_bytes),
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(_) => bytes.iter().map(|&byte| char::from(byte)).collect(),
        },
    };
    if text.contains('\0') {
        return Err(Error::malformed("not a text file"));
    }
    Ok(text.trim_end_matches('\u{1a}').replace('\u{feff}', "").replace("\r\n", "\n").replace('\r', "\n"))
}
