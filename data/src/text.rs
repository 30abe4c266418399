//! Text as editors and spreadsheets save it.

use crate::{Error, Result, files};
use std::path::Path;

const BYTE_ORDER_MARK: char = '\u{feff}';
const DOS_END_OF_FILE: char = '\u{1a}';

/// Reads a text file of at most `limit_mb` megabytes, as [`decode`] does.
pub fn read(path: &Path, limit_mb: u64) -> Result<String> {
    decode(&files::read_limited(path, limit_mb)?).map_err(|error| error.in_file(path))
}

/// Decodes UTF-8, or UTF-16 with a byte-order mark, and makes every line end `\n`. A letter of another encoding becomes
/// U+FFFD: only comments and names can hold one, never numbers.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let (text, ..) = encoding_rs::UTF_8.decode(bytes);
    if text.contains('\0') {
        return Err(Error::malformed("not a text file in UTF-8, or in UTF-16 with a byte-order mark"));
    }
    // Files that were joined have byte-order marks in the middle too.
    let bare = text.trim_end_matches(DOS_END_OF_FILE).replace(BYTE_ORDER_MARK, "");
    Ok(bare.replace("\r\n", "\n").replace('\r', "\n"))
}
