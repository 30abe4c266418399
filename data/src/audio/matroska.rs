//! What symphonia does not tell of a Matroska file (RFC 8794 and RFC 9559): where it ends, and which track is the default.

use super::container::EBML_MAGIC;
use super::extent;
use super::region::Region;
use crate::bytes::big_endian;
use std::io;

const SEGMENT: u64 = 0x1853_8067;
const TRACKS: u64 = 0x1654_ae6b;
const TRACK_NUMBER: u64 = 0xd7;
const TRACK_TYPE: u64 = 0x83;
const FLAG_DEFAULT: u64 = 0x88;
const SOUND: u64 = 2;
/// How far into a file the tracks are described.
const HEAD_BYTES: usize = 1 << 18;

struct Element {
    id: u64,
    header_bytes: usize,
    /// `None` in a live recording, for the segment and the clusters.
    size: Option<u64>,
}

impl Element {
    fn parse(bytes: &[u8]) -> Option<Self> {
        // The leading zeros of an identifier or a size tell its length. A size of all ones is unknown.
        let id_bytes = bytes.first()?.leading_zeros() as usize + 1;
        let size_bytes = bytes.get(id_bytes)?.leading_zeros() as usize + 1;
        if id_bytes > 4 || size_bytes > 8 {
            return None;
        }
        let header_bytes = id_bytes + size_bytes;
        let all_ones = (1 << (7 * size_bytes)) - 1;
        let size = big_endian(bytes, id_bytes..header_bytes)? & all_ones;
        Some(Self { id: big_endian(bytes, 0..id_bytes)?, header_bytes, size: (size != all_ones).then_some(size) })
    }
}

/// The identifier of each element in `rest`, with as much of its body as is there.
fn children(mut rest: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    std::iter::from_fn(move || {
        let Element { id, header_bytes, size } = Element::parse(rest)?;
        let after_header = &rest[header_bytes..];
        let body;
        (body, rest) = after_header.split_at(size.unwrap_or(u64::MAX).min(after_header.len() as u64) as usize);
        Some((id, body))
    })
}

fn child(body: &[u8], wanted: u64) -> Option<&[u8]> {
    children(body).find(|&(id, _)| id == wanted).map(|(_, body)| body)
}

/// The number of the first sound track that is a default one. A track is unless it says otherwise, and symphonia takes
/// that the other way round.
pub(super) fn default_sound_track(region: &mut Region) -> io::Result<Option<u64>> {
    let head = region.bytes_at(0, HEAD_BYTES)?;
    let tracks = child(&head, SEGMENT).and_then(|segment| child(segment, TRACKS)).unwrap_or_default();
    Ok(children(tracks).find_map(|(_, track)| {
        let number = |id| child(track, id).and_then(|body| big_endian(body, 0..body.len().min(8)));
        number(TRACK_NUMBER).filter(|_| number(TRACK_TYPE) == Some(SOUND) && number(FLAG_DEFAULT) != Some(0))
    }))
}

/// The length of the EBML header and the segment. The walk goes into elements of unknown size.
pub(super) fn stated_length(region: &mut Region) -> io::Result<u64> {
    let mut has_started = false;
    let mut has_ended = false;
    let end = extent::walk(region, 0, |head| {
        if has_ended || (has_started && head.starts_with(EBML_MAGIC)) {
            return None;
        }
        has_started = true;
        let Element { id, header_bytes, size } = Element::parse(head)?;
        has_ended = id == SEGMENT && size.is_some_and(|size| size > 0);
        Some(header_bytes as u64 + size.unwrap_or(0))
    })?;
    // A walk that damage has stopped says nothing of the end.
    let is_sure = has_ended || end >= region.len() || region.bytes_at(end, EBML_MAGIC.len())? == EBML_MAGIC;
    Ok(if is_sure { end } else { region.len() })
}
