//! The silent frame in which an MP3 encoder describes its stream: Xing's or Fraunhofer's header,
//! and LAME's tag after Xing's.

use super::header::{Codec, Header};
use crate::bytes::big_endian;
use symphonia::core::checksum::Crc16AnsiLe;
use symphonia::core::io::Monitor;

/// Samples by which every MP3 decoder lags. LAME's figures leave them out.
const DECODER_DELAY: u64 = 529;
const HEADER_BYTES: usize = 4;
const VBRI_OFFSET: usize = 36;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Info {
    /// The frames that follow this one.
    pub frames: Option<u64>,
    /// Decoded samples before the music.
    pub delay: Option<u64>,
    /// Decoded samples after the music.
    pub padding: u64,
    /// Whether LAME itself wrote the tag, and the checksum shows that nothing has changed it.
    pub has_lame_checksum: bool,
}

impl Info {
    /// `None` for a frame of sound.
    pub fn parse(header: &Header, frame: &[u8]) -> Option<Self> {
        if header.kind.codec != Codec::Layer3 {
            return None;
        }
        let is_mpeg1 = header.kind.rate >= 32_000;
        let side_info_bytes = match (is_mpeg1, header.kind.channels) {
            (true, 2) => 32,
            (false, 1) => 9,
            _ => 17,
        };
        let body = frame.get(HEADER_BYTES + side_info_bytes..)?;
        if body.starts_with(b"Xing") || body.starts_with(b"Info") {
            return Self::xing(frame, body);
        }
        let body = frame.get(VBRI_OFFSET..)?;
        body.starts_with(b"VBRI").then(|| Self { frames: big_endian(body, 14..18), ..Self::default() })
    }

    /// `body` is the end of `frame`.
    fn xing(frame: &[u8], body: &[u8]) -> Option<Self> {
        // Each flag announces a field: the counts of frames and of bytes, a seek table, a quality.
        const FIELD_BYTES: [usize; 4] = [4, 4, 100, 4];
        let flags = big_endian(body, 4..8)?;
        let mut info = Self::default();
        if flags & 1 != 0 {
            info.frames = big_endian(body, 8..12);
        }
        let field_bytes: usize = (0..4).filter(|bit| flags >> bit & 1 != 0).map(|bit| FIELD_BYTES[bit]).sum();

        // LAME's tag, which ffmpeg writes too, has the delay and the padding in twelve bits each.
        let tag = body.get(8 + field_bytes..).unwrap_or_default();
        if let Some(b"LAME" | b"Lavf" | b"Lavc") = tag.get(..4)
            && let Some(both) = big_endian(tag, 21..24)
        {
            info.delay = Some((both >> 12) + DECODER_DELAY);
            info.padding = (both & 0xfff).saturating_sub(DECODER_DELAY);
        }
        // The tag's checksum is of all the frame before it.
        const CHECKSUM: usize = 34;
        if let Some(stated) = big_endian(tag, CHECKSUM..CHECKSUM + 2).filter(|_| tag.starts_with(b"LAME")) {
            let mut checksum = Crc16AnsiLe::new(0);
            checksum.process_buf_bytes(&frame[..frame.len() - tag.len() + CHECKSUM]);
            info.has_lame_checksum = u64::from(checksum.crc()) == stated;
        }
        Some(info)
    }
}
