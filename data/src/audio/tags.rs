//! The tags that programs put before, after and between streams of any kind.

use super::region::Region;
use crate::bytes::little_endian;
use std::io;

/// Bytes that [`length`] needs to see.
pub(super) const HEAD_BYTES: usize = 32;

const ID3V1_BYTES: u64 = 128;
/// The size of ID3v2's header, and of the footer that a flag announces.
const ID3V2_HEADER_BYTES: u64 = 10;
const ID3V2_HAS_FOOTER: u8 = 0x10;
/// The size of APEv2's header and of its footer, which look alike but for a flag.
const APE_HEADER_BYTES: u64 = 32;
const APE_IS_HEADER: u64 = 1 << 29;

/// The length of the ID3 or APE tag that `head` starts with.
pub(super) fn length(head: &[u8]) -> Option<u64> {
    if let [b'I', b'D', b'3', 2..=4, _revision, flags, rest @ ..] = head {
        // The size has seven bits a byte, so that it never looks like the start of a frame.
        let size = rest.get(..4)?.iter().fold(0, |size, &byte| size << 7 | u64::from(byte & 0x7f));
        let footer = if flags & ID3V2_HAS_FOOTER != 0 { ID3V2_HEADER_BYTES } else { 0 };
        return Some(ID3V2_HEADER_BYTES + size + footer);
    }
    if head.starts_with(b"APETAGEX") {
        let is_header = little_endian(head, 20..24)? & APE_IS_HEADER != 0;
        let items_and_footer = if is_header { little_endian(head, 12..16)? } else { 0 };
        return Some(APE_HEADER_BYTES + items_and_footer);
    }
    head.starts_with(b"TAG").then_some(ID3V1_BYTES)
}

/// What follows the tags that `region` starts with.
pub(super) fn skip(mut region: Region) -> io::Result<Region> {
    let mut offset = 0;
    while let Some(length) = length(&region.bytes_at(offset, HEAD_BYTES)?) {
        offset += length;
    }
    region.after(offset)
}
