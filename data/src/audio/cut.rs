//! Whether a file ends before its container does, for the containers whose decoders do not tell.

use super::mp4;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

/// An Ogg page's fixed header, and the most that a whole page holds (RFC 3533, section 6).
const OGG_HEADER: usize = 27;
const MAX_OGG_PAGE: u64 = 65_307;
const OGG_LAST_PAGE: u8 = 4;

/// For Ogg, AIFF and MP4. Any other file counts as whole.
pub(super) fn is_cut_off(file: &mut File) -> std::io::Result<bool> {
    let (length, mut head) = (file.metadata()?.len(), [0; 8]);
    file.read_exact(&mut head)?;
    match head {
        [b'O', b'g', b'g', b'S', ..] => {
            let mut tail = Vec::new();
            file.seek(SeekFrom::Start(length.saturating_sub(2 * MAX_OGG_PAGE)))?;
            file.read_to_end(&mut tail)?;
            Ok(!(0..tail.len()).any(|start| is_last_ogg_page(&tail[start..])))
        }
        [b'F', b'O', b'R', b'M', size @ ..] => Ok(u64::from(u32::from_be_bytes(size)) > length),
        [.., b'f', b't', b'y', b'p'] => {
            file.rewind()?;
            while let Some((_, size)) = mp4::next_box(file) {
                if file.stream_position()?.saturating_add(size) > length {
                    return Ok(true);
                }
                file.seek_relative(size as i64)?;
            }
            Ok(false)
        }
        _ => Ok(false),
    }
}

fn is_last_ogg_page(bytes: &[u8]) -> bool {
    let Some((header, rest)) = bytes.split_first_chunk::<OGG_HEADER>() else { return false };
    let is_whole =
        |(sizes, body): (&[u8], &[u8])| sizes.iter().map(|&size| usize::from(size)).sum::<usize>() <= body.len();
    header.starts_with(b"OggS\0")
        && header[5] & OGG_LAST_PAGE != 0
        && rest.split_at_checked(header[26].into()).is_some_and(is_whole)
}
