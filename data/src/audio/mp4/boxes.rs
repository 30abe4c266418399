//! The nested boxes that MP4 and QuickTime files are made of (ISO/IEC 14496-12, 4.2).

use crate::bytes::big_endian;

pub(super) type Name = [u8; 4];

pub(super) struct Header {
    pub name: Name,
    pub header_bytes: u64,
    /// With the header. `None` for a box that reaches to the end of the file.
    pub length: Option<u64>,
}

impl Header {
    pub const MAX_BYTES: usize = 16;

    pub fn parse(bytes: &[u8]) -> Option<Self> {
        const TO_THE_END: u64 = 0;
        const LONG_SIZE_FOLLOWS: u64 = 1;
        let name = bytes.get(4..8)?.try_into().ok()?;
        let header = match big_endian(bytes, 0..4)? {
            TO_THE_END => Self { name, header_bytes: 8, length: None },
            LONG_SIZE_FOLLOWS => Self { name, header_bytes: 16, length: Some(big_endian(bytes, 8..16)?) },
            length => Self { name, header_bytes: 8, length: Some(length) },
        };
        header.length.is_none_or(|length| length >= header.header_bytes).then_some(header)
    }
}

/// The name and the body of each box in `rest`, up to the first that is damaged.
pub(super) fn children(mut rest: &[u8]) -> impl Iterator<Item = (Name, &[u8])> {
    std::iter::from_fn(move || {
        let header = Header::parse(rest)?;
        let length = usize::try_from(header.length.unwrap_or(rest.len() as u64)).ok()?;
        let (whole, after) = rest.split_at_checked(length)?;
        rest = after;
        Some((header.name, &whole[header.header_bytes as usize..]))
    })
}

/// The body of the box that `path` leads to.
pub(super) fn find<'a>(mut body: &'a [u8], path: &[&Name]) -> Option<&'a [u8]> {
    for &wanted in path {
        (_, body) = children(body).find(|(name, _)| name == wanted)?;
    }
    Some(body)
}

/// The rows of a box that holds a version, flags, a count and a table.
pub(super) fn rows(body: &[u8], row_bytes: usize) -> Option<impl Iterator<Item = &[u8]>> {
    let count = big_endian(body, 4..8)?;
    Some(body[8..].chunks_exact(row_bytes).take(count as usize))
}

/// The bytes of a time or a duration, which version 1 of a box doubles.
pub(super) fn time_bytes(body: &[u8]) -> usize {
    if body.first() == Some(&1) { 8 } else { 4 }
}
