//! MP4 and QuickTime files.

mod boxes;
mod edits;
mod pcm;

use super::container::Container;
use super::demux::{self, Demuxer, STAMP_TOLERANCE_SECONDS};
use super::part::Part;
use super::region::Region;
use super::timeline::Edit;
use super::{Lead, extent, tags};
use crate::bytes::big_endian;
use crate::{Error, Result};
use boxes::{Header, Name, find};
use edits::Timing;
use std::io;
use symphonia::default::formats::IsoMp4Reader;

const MAX_MOVIE_BYTES: u64 = 256 << 20;

pub(super) fn open(region: &Region, is_cut_off: bool) -> Result<Part> {
    let Some(movie) = read_movie(&mut region.after(0)?)? else {
        return Err(Error::unsupported("the index of the sound (the moov box) is missing"));
    };
    let description = default_sound(&movie).unwrap_or_default();
    let (track, promised_seconds) = match pcm::Format::of(description) {
        Some(format) => (pcm::open(region, description, &format)?, edits::track_seconds(description)),
        None => {
            let demuxer = Demuxer::open("MP4", IsoMp4Reader::try_new, demux::source(region, is_cut_off)?)?;
            let demuxer = demuxer.with_track("MP4", track_id(description).unwrap_or_default())?;
            let promised_seconds = demuxer.stated_seconds();
            (demuxer.into_track_with_pauses(STAMP_TOLERANCE_SECONDS)?, promised_seconds)
        }
    };
    let timing = Timing::read(&movie, description);
    let edits = timing.edits(&track)?;
    let lead = match edits.first() {
        Some(&Edit::Skip(priming)) if track.is_aac() => Lead::Aac { priming, is_in_edit_list: timing.states_a_delay() },
        _ => Lead::None,
    };
    let mut part = Part::new(track, edits);
    part.lead = lead;
    part.promised_seconds = promised_seconds;
    Ok(part)
}

/// Where the boxes end, or a second file starts.
pub(super) fn stated_length(region: &mut Region) -> io::Result<u64> {
    let mut bytes_left = region.len();
    let mut has_movie = false;
    let end = extent::walk(region, 0, |head| {
        let header = Header::parse(head).filter(|header| !(has_movie && &header.name == b"ftyp"))?;
        has_movie |= &header.name == b"moov";
        let length = header.length.unwrap_or(bytes_left);
        // Cameras and taggers append data of their own, which looks like a box that does not fit.
        if length > bytes_left && !matches!(&header.name, b"mdat" | b"moov" | b"moof") {
            return None;
        }
        bytes_left = bytes_left.saturating_sub(length);
        Some(length)
    })?;
    // A walk that damage has stopped says nothing of the end.
    let is_sure = end >= region.len() || Container::of(&mut tags::skip(region.after(end)?)?)? != Container::Unknown;
    Ok(if is_sure { end } else { region.len() })
}

/// The body of the movie box, which describes every track.
fn read_movie(region: &mut Region) -> io::Result<Option<Vec<u8>>> {
    let mut offset = 0u64;
    while let Some(header) = Header::parse(&region.bytes_at(offset, Header::MAX_BYTES)?) {
        let length = header.length.unwrap_or(region.len() - offset);
        if &header.name == b"moov" {
            let body_bytes = (length - header.header_bytes).min(MAX_MOVIE_BYTES);
            return region.bytes_at(offset + header.header_bytes, body_bytes as usize).map(Some);
        }
        offset = offset.saturating_add(length);
    }
    Ok(None)
}

/// The descriptions of the tracks of one kind: `soun` or `vide`.
fn tracks<'a>(movie: &'a [u8], kind: &'a Name) -> impl Iterator<Item = &'a [u8]> {
    boxes::children(movie).filter_map(move |(name, track)| {
        let handler = find(track, &[b"mdia", b"hdlr"])?.get(8..12)?;
        (&name == b"trak" && handler == kind).then_some(track)
    })
}

/// The first sound track that is enabled, which is how a file marks its default, or else the first of all.
fn default_sound(movie: &[u8]) -> Option<&[u8]> {
    let is_enabled =
        |track: &&[u8]| find(track, &[b"tkhd"]).and_then(|header| header.get(3)).is_some_and(|flags| flags & 1 != 0);
    tracks(movie, b"soun").find(is_enabled).or_else(|| tracks(movie, b"soun").next())
}

fn track_id(track: &[u8]) -> Option<u64> {
    let header = find(track, &[b"tkhd"])?;
    // After the version and the times of creation and of change.
    let id = 4 + 2 * boxes::time_bytes(header);
    big_endian(header, id..id + 4)
}
