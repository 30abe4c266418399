//! Which of symphonia's readers a file needs, by its first bytes.
//!
//! symphonia's own probe searches a megabyte for anything that it knows, and so finds MP3 and AAC
//! frames inside formats that it does not know.

use super::region::Region;
use super::{mpeg, wav};
use std::io;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Container {
    Wav,
    Aiff,
    Caf,
    Flac,
    Ogg,
    /// With QuickTime, 3GP and their kin.
    Mp4,
    /// With WebM.
    Matroska,
    /// Bare frames of MP3, MP2 or AAC, the first of them at this offset.
    Mpeg {
        first_frame: u64,
    },
    /// ffmpeg may know it.
    Unknown,
}

pub(super) const EBML_MAGIC: &[u8; 4] = b"\x1a\x45\xdf\xa3";

impl Container {
    /// `region` starts after any tags.
    pub fn of(region: &mut Region) -> io::Result<Self> {
        let head = region.bytes_at(0, 12)?;
        let words: Vec<&[u8]> = head.chunks_exact(4).collect();
        Ok(match words[..] {
            _ if wav::starts(&head) => Self::Wav,
            [first, ..] if first == EBML_MAGIC => Self::Matroska,
            [b"caff", ..] => Self::Caf,
            [b"fLaC", ..] => Self::Flac,
            [b"OggS", ..] => Self::Ogg,
            [b"FORM", _, b"AIFF" | b"AIFC"] => Self::Aiff,
            // QuickTime files from before 2001 have no `ftyp` box.
            [_, b"ftyp" | b"moov" | b"mdat" | b"wide", _] => Self::Mp4,
            _ => mpeg::find_start(region)?.map_or(Self::Unknown, |first_frame| Self::Mpeg { first_frame }),
        })
    }
}
