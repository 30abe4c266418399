//! What kind of file this is, by its first bytes.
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
    Foreign(Foreign),
    Unknown,
}

/// A format that only ffmpeg reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Foreign {
    Asf,
    Au,
    Avi,
    Dts,
    Flv,
    ProgramStream,
    TransportStream {
        packet_bytes: usize,
    },
    Wave64,
    WavPack,
    /// Nothing but its name is known here.
    Other(&'static str),
}

pub(super) const DTS_MAGIC: &[u8] = b"\x7f\xfe\x80\x01";
pub(super) const EBML_MAGIC: &[u8] = b"\x1a\x45\xdf\xa3";
pub(super) const PACK_MAGIC: &[u8] = b"\0\0\x01\xba";

const MAGICS: &[(&[u8], Container)] = &[
    (b"caff", Container::Caf),
    (b"fLaC", Container::Flac),
    (b"OggS", Container::Ogg),
    (EBML_MAGIC, Container::Matroska),
    (b"\x30\x26\xb2\x75\x8e\x66\xcf\x11", Container::Foreign(Foreign::Asf)),
    (b".snd", Container::Foreign(Foreign::Au)),
    (b"FLV\x01", Container::Foreign(Foreign::Flv)),
    (PACK_MAGIC, Container::Foreign(Foreign::ProgramStream)),
    (b"riff\x2e\x91\xcf\x11", Container::Foreign(Foreign::Wave64)),
    (b"wvpk", Container::Foreign(Foreign::WavPack)),
    (b"\x0b\x77", Container::Foreign(Foreign::Other("AC-3"))),
    (b"#!AMR", Container::Foreign(Foreign::Other("AMR"))),
    (b"DSD ", Container::Foreign(Foreign::Other("DSD"))),
    (b"FRM8", Container::Foreign(Foreign::Other("DSD"))),
    (DTS_MAGIC, Container::Foreign(Foreign::Dts)),
    (b"MAC ", Container::Foreign(Foreign::Other("Monkey's Audio"))),
    (b"MPCK", Container::Foreign(Foreign::Other("Musepack"))),
    (b"MP+", Container::Foreign(Foreign::Other("Musepack"))),
    (b"\x06\x0e\x2b\x34", Container::Foreign(Foreign::Other("MXF"))),
    (b"nut/", Container::Foreign(Foreign::Other("NUT"))),
    (b".RMF", Container::Foreign(Foreign::Other("RealMedia"))),
    (b"tBaK", Container::Foreign(Foreign::Other("TAK"))),
    (b"TTA1", Container::Foreign(Foreign::Other("True Audio"))),
];

const HEAD_BYTES: usize = 2048;

impl Container {
    /// `region` starts after any tags.
    pub fn of(region: &mut Region) -> io::Result<Self> {
        if let Some(container) = Self::by_magic(&region.bytes_at(0, HEAD_BYTES)?) {
            return Ok(container);
        }
        Ok(mpeg::find_start(region)?.map_or(Self::Unknown, |first_frame| Self::Mpeg { first_frame }))
    }

    fn by_magic(head: &[u8]) -> Option<Self> {
        if let Some((_, container)) = MAGICS.iter().find(|(magic, _)| head.starts_with(magic)) {
            return Some(*container);
        }
        if wav::starts(head) {
            return Some(Self::Wav);
        }
        match (head.get(..4)?, head.get(4..8)?, head.get(8..12)?) {
            (b"FORM", _, b"AIFF" | b"AIFC") => Some(Self::Aiff),
            (b"RIFF", _, b"AVI ") => Some(Self::Foreign(Foreign::Avi)),
            // QuickTime files from before 2001 have no `ftyp` box.
            (_, b"ftyp" | b"moov" | b"mdat" | b"wide", _) => Some(Self::Mp4),
            _ => transport_stream(head).map(Self::Foreign),
        }
    }
}

/// Packets of one size that each hold a sync byte (ISO/IEC 13818-1, 2.4.3). Camcorders and Blu-ray
/// put a time code before each packet, and broadcasts may put parity bytes after it.
fn transport_stream(head: &[u8]) -> Option<Foreign> {
    const SYNC: u8 = 0x47;
    const PACKETS_TO_CHECK: usize = 8;
    for (packet_bytes, sync_offset) in [(188, 0), (192, 4), (204, 0)] {
        if (0..PACKETS_TO_CHECK).all(|packet| head.get(packet * packet_bytes + sync_offset) == Some(&SYNC)) {
            return Some(Foreign::TransportStream { packet_bytes });
        }
    }
    None
}

impl Foreign {
    pub fn name(self) -> &'static str {
        match self {
            Self::Asf => "Windows Media",
            Self::Au => "Sun AU",
            Self::Avi => "AVI",
            Self::Dts => "DTS",
            Self::Flv => "Flash Video",
            Self::ProgramStream => "MPEG program stream",
            Self::TransportStream { .. } => "MPEG transport stream",
            Self::Wave64 => "Wave64",
            Self::WavPack => "WavPack",
            Self::Other(name) => name,
        }
    }
}
