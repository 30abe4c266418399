//! Where a container ends, by its own account: before the file does if another was joined to it,
//! and after the file does if that was cut off.

use super::container::{Container, DTS_MAGIC, EBML_MAGIC, Foreign, PACK_MAGIC};
use super::region::Region;
use super::{mp4, wav};
use crate::bytes::{big_endian, little_endian};
use std::io;

/// Enough for the header of any element that is walked here.
const HEAD_BYTES: usize = 32;
/// Writers often get the size of a whole file wrong by its header or its padding.
const SLACK_BYTES: u64 = 1024;
/// What a writer that cannot seek puts in a size of 32 bits.
const UNKNOWN_SIZE: u64 = u32::MAX as u64;

/// The length in bytes of the container that `region` starts with. Where the container does not
/// say, that is the length of the region.
pub(super) fn stated_length(region: &mut Region, container: Container) -> io::Result<u64> {
    let head = region.bytes_at(0, HEAD_BYTES)?;
    match container {
        Container::Wav => Ok(leniently(wav::stated_length(region)?, region)),
        Container::Aiff => {
            let size = big_endian(&head, 4..8).filter(|&size| size != 0 && size != UNKNOWN_SIZE);
            Ok(leniently(size.map(|size| 8 + size.next_multiple_of(2)), region))
        }
        Container::Caf => walk(region, 8, caf_chunk).map(|end| end.max(region.len())),
        Container::Flac => flac(region),
        Container::Ogg => ogg(region),
        Container::Mp4 => mp4::stated_length(region),
        Container::Matroska => matroska(region),
        // ffmpeg is given all of the rest, so only a length beyond it matters.
        Container::Foreign(format) => foreign(region, format, &head).map(|end| end.max(region.len())),
        Container::Mpeg { .. } | Container::Unknown => Ok(region.len()),
    }
}

fn foreign(region: &mut Region, format: Foreign, head: &[u8]) -> io::Result<u64> {
    match format {
        Foreign::Asf => {
            // A header object, then a data object. Each has its size after a GUID.
            let header = little_endian(head, 16..24).unwrap_or(0);
            let data = little_endian(&region.bytes_at(header, HEAD_BYTES)?, 16..24);
            Ok(leniently(data.map(|data| header.saturating_add(data)), region))
        }
        Foreign::Au => {
            let header = big_endian(head, 4..8).unwrap_or(0);
            let data = big_endian(head, 8..12).filter(|&size| size != UNKNOWN_SIZE);
            Ok(leniently(data.map(|data| header + data), region))
        }
        Foreign::Avi => walk(region, 0, |head| sized_block(head, b"RIFF")).map(|end| leniently(Some(end), region)),
        Foreign::Dts => walk(region, 0, |head| dts_frame(head).or(cut_header(head, DTS_MAGIC))),
        Foreign::Flv => walk(region, FLV_HEADER_BYTES, flv_tag),
        Foreign::ProgramStream => {
            let near_end = region.len().saturating_sub(2 * MAX_PES_PACKET_BYTES);
            let pack = region.find(PACK_MAGIC, near_end)?.unwrap_or(region.len());
            walk(region, pack, program_stream_packet)
        }
        Foreign::TransportStream { packet_bytes } => Ok(region.len().next_multiple_of(packet_bytes as u64)),
        Foreign::Wave64 => Ok(leniently(little_endian(head, 16..24).filter(|&size| size < i64::MAX as u64), region)),
        Foreign::WavPack => walk(region, 0, |head| sized_block(head, b"wvpk").or(cut_header(head, b"wvpk"))),
        Foreign::Other(_) => Ok(region.len()),
    }
}

fn leniently(stated: Option<u64>, region: &Region) -> u64 {
    stated.filter(|stated| stated.abs_diff(region.len()) > SLACK_BYTES).unwrap_or(region.len())
}

/// Steps from element to element for as long as `length_of` knows one by its first bytes, and
/// returns where the last one ends.
pub(super) fn walk(
    region: &mut Region,
    mut offset: u64,
    mut length_of: impl FnMut(&[u8]) -> Option<u64>,
) -> io::Result<u64> {
    while offset < region.len() {
        match length_of(&region.bytes_at(offset, HEAD_BYTES)?) {
            Some(length) if length > 0 => offset = offset.saturating_add(length),
            _ => break,
        }
    }
    Ok(offset)
}

/// A length past the end of the file, if that ends within a header that starts with `magic`.
fn cut_header(head: &[u8], magic: &[u8]) -> Option<u64> {
    let is_header = head.iter().zip(magic).all(|(found, wanted)| found == wanted);
    (is_header && head.len() < HEAD_BYTES).then_some(HEAD_BYTES as u64)
}

/// Four letters, then the size of what follows.
fn sized_block(head: &[u8], magic: &[u8]) -> Option<u64> {
    let size = little_endian(head, 4..8).filter(|&size| size != UNKNOWN_SIZE)?;
    head.starts_with(magic).then_some(8 + size)
}

/// Four letters and a size, which is negative when it is unknown.
fn caf_chunk(head: &[u8]) -> Option<u64> {
    let size = big_endian(head, 4..12).filter(|&size| size < 1 << 48)?;
    Some(12 + size)
}

/// ETSI TS 102 114, 5.3.1: the length less one is in the fourteen bits from the 46th.
fn dts_frame(head: &[u8]) -> Option<u64> {
    let size = big_endian(head, 5..8)? >> 4 & 0x3fff;
    head.starts_with(DTS_MAGIC).then_some(size + 1)
}

const FLV_HEADER_BYTES: u64 = 13;

fn flv_tag(head: &[u8]) -> Option<u64> {
    const AUDIO: u8 = 8;
    const VIDEO: u8 = 9;
    const SCRIPT: u8 = 18;
    const HEADER_AND_FOOTER_BYTES: u64 = 15;
    let size = big_endian(head, 1..4)?;
    matches!(head[0], AUDIO | VIDEO | SCRIPT).then_some(HEADER_AND_FOOTER_BYTES + size)
}

const MAX_PES_PACKET_BYTES: u64 = 1 << 16;

/// ISO/IEC 13818-1, 2.5.3.
fn program_stream_packet(head: &[u8]) -> Option<u64> {
    const PACK: u8 = 0xba;
    match *head {
        // MPEG-2's pack header ends with a count of stuffing bytes. MPEG-1's has a fixed length.
        [0, 0, 1, PACK, version, ..] if version >> 6 == 1 => Some(14 + u64::from(head.get(13)? & 7)),
        [0, 0, 1, PACK, ..] => Some(12),
        [0, 0, 1, stream, ..] if stream > PACK => Some(6 + big_endian(head, 4..6)?),
        _ => None,
    }
}

/// FLAC states no size, so it reaches to the next marker that a STREAMINFO block follows (RFC 9639, 8.1).
fn flac(region: &mut Region) -> io::Result<u64> {
    const STREAMINFO_BYTES: u8 = 34;
    let mut offset = 0;
    while let Some(marker) = region.find(b"fLaC", offset + 1)? {
        if let [0 | 0x80, 0, 0, STREAMINFO_BYTES] = region.bytes_at(marker + 4, 4)?[..] {
            return Ok(marker);
        }
        offset = marker;
    }
    Ok(region.len())
}

/// An Ogg page's fixed header, and the most that a whole page holds (RFC 3533, section 6).
const OGG_HEADER_BYTES: usize = 27;
const MAX_OGG_PAGE_BYTES: u64 = 65_307;
/// How the first page of a stream starts: version 0, the flag of a first page, and position 0.
const OGG_FIRST_PAGE: &[u8] = b"OggS\0\x02\0\0\0\0\0\0\0\0";

/// Where FLAC or Ogg starts after something else, such as the padding of a tag or a server's
/// headers. Their first bytes are too many to be met by chance.
pub(super) fn find_flac_or_ogg(region: &mut Region) -> io::Result<Option<u64>> {
    const MAX_START: u64 = 1 << 20;
    let mut head = region.part(0..MAX_START)?;
    // Ogg comes first, since it can hold FLAC.
    if let Some(start) = head.find(OGG_FIRST_PAGE, 0)? {
        return Ok(Some(start));
    }
    Ok(Some(flac(&mut head)?).filter(|&start| start < head.len()))
}

/// One link of a chain (RFC 3533, section 4).
fn ogg(region: &mut Region) -> io::Result<u64> {
    // The first pages of streams that play together stand together. Any later one starts a new link.
    let head = region.bytes_at(0, MAX_OGG_PAGE_BYTES as usize)?;
    let mut offset = 0;
    while head[offset..].starts_with(OGG_FIRST_PAGE)
        && let Some(length) = whole_ogg_page(&head[offset..])
    {
        offset += length;
    }
    if let Some(next_link) = region.find(OGG_FIRST_PAGE, offset.max(1) as u64)? {
        return Ok(next_link);
    }

    // The last link is whole if it has a last page. How much is missing otherwise is unknown.
    let tail_bytes = 2 * MAX_OGG_PAGE_BYTES;
    let tail = region.bytes_at(region.len().saturating_sub(tail_bytes), tail_bytes as usize)?;
    let is_whole = memchr::memmem::find_iter(&tail, b"OggS\0").any(|start| is_last_ogg_page(&tail[start..]));
    Ok(if is_whole { region.len() } else { u64::MAX })
}

/// The length of the page that `bytes` start with, if they hold all of it.
fn whole_ogg_page(bytes: &[u8]) -> Option<usize> {
    let segments = usize::from(*bytes.get(OGG_HEADER_BYTES - 1)?);
    let sizes = bytes[OGG_HEADER_BYTES..].get(..segments)?;
    let length = OGG_HEADER_BYTES + segments + sizes.iter().map(|&size| usize::from(size)).sum::<usize>();
    (length <= bytes.len()).then_some(length)
}

fn is_last_ogg_page(bytes: &[u8]) -> bool {
    const FLAGS: usize = 5;
    const LAST_PAGE: u8 = 4;
    whole_ogg_page(bytes).is_some() && bytes[FLAGS] & LAST_PAGE != 0
}

/// An EBML header and a segment (RFC 8794). A live recording leaves the sizes of its segment and
/// clusters unknown, so the walk goes into those.
fn matroska(region: &mut Region) -> io::Result<u64> {
    const SEGMENT: &[u8] = b"\x18\x53\x80\x67";
    let mut has_started = false;
    let mut has_ended = false;
    let end = walk(region, 0, |head| {
        if has_ended || (has_started && head.starts_with(EBML_MAGIC)) {
            return None;
        }
        has_started = true;
        // The leading zeros of an identifier or a size tell its length. A size of all ones is unknown.
        let id_bytes = head.first()?.leading_zeros() as usize + 1;
        let size_bytes = head.get(id_bytes)?.leading_zeros() as usize + 1;
        if id_bytes > 4 || size_bytes > 8 {
            return None;
        }
        let header_bytes = id_bytes + size_bytes;
        let all_ones = (1 << (7 * size_bytes)) - 1;
        let size = big_endian(head, id_bytes..header_bytes)? & all_ones;
        if size == all_ones {
            return Some(header_bytes as u64);
        }
        has_ended = head.starts_with(SEGMENT) && size > 0;
        Some(header_bytes as u64 + size)
    })?;
    // A walk that damage has stopped says nothing of the end.
    let is_sure = has_ended || end >= region.len() || region.bytes_at(end, EBML_MAGIC.len())? == EBML_MAGIC;
    Ok(if is_sure { end } else { region.len() })
}
