//! Where a container ends, by its own account: before the file does if another was joined to it,
//! and after the file does if that was cut off.

use super::container::Container;
use super::region::Region;
use super::{matroska, mp4, wav};
use crate::bytes::big_endian;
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
        Container::Matroska => matroska::stated_length(region),
        Container::Mpeg { .. } | Container::Unknown => Ok(region.len()),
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

/// Four letters and a size, which is negative when it is unknown.
fn caf_chunk(head: &[u8]) -> Option<u64> {
    let size = big_endian(head, 4..12).filter(|&size| size < 1 << 48)?;
    Some(12 + size)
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
