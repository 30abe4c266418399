//! Text as editors and spreadsheets save it.

use crate::{Error, Result, files};
use std::path::Path;

const BYTE_ORDER_MARK: char = '\u{feff}';
const DOS_END_OF_FILE: char = '\u{1a}';

/// Reads a text file of at most `limit_mb` megabytes, as [`decode`] does.
pub fn read(path: &Path, limit_mb: u64) -> Result<String> {
    decode(&files::read_limited(path, limit_mb)?).map_err(|error| error.in_file(path))
}

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and makes every line end
/// `\n`. Other bytes are taken as Latin-1: only comments and names can hold them, never numbers.
pub fn decode(bytes: &[u8]) -> Result<String> {
    // Without a mark, the zero beside a first ASCII letter gives UTF-16 away.
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] => from_utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => from_utf32(bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => from_utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => from_utf16(bytes, u16::from_be_bytes),
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(_) => bytes.iter().map(|&byte| char::from(byte)).collect(),
        },
    };
    if text.contains('\0') {
        return Err(Error::malformed("not a text file"));
    }
    // Files that were joined have byte-order marks in the middle too.
    let bare = text.trim_end_matches(DOS_END_OF_FILE).replace(BYTE_ORDER_MARK, "");
    Ok(bare.replace("\r\n", "\n").replace('\r', "\n"))
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, _) = bytes.as_chunks();
    String::from_utf16_lossy(&pairs.iter().copied().map(unit).collect::<Vec<_>>())
}

fn from_utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let (words, _) = bytes.as_chunks();
    words.iter().map(|&word| char::from_u32(unit(word)).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}
