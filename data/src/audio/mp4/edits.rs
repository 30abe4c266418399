//! Where an MP4 file puts its sound in time, which symphonia does not apply: the edit list
//! (ISO/IEC 14496-12, 8.6.6) and iTunes' tag.

use super::boxes::{self, find};
use crate::audio::delay;
use crate::audio::timeline::Edit;
use crate::audio::track::Track;
use crate::bytes::big_endian;
use crate::{Error, Result};

/// The lengths of edits are rounded to the movie's time scale, often 600 or 1000 a second.
const ROUNDING_SECONDS: f64 = 0.005;
/// A speed has sixteen bits of fraction. Some writers forget those, or leave the field empty.
const NORMAL_SPEEDS: [u64; 3] = [1 << 16, 1, 0];

/// What a movie header (`mvhd`) or a media header (`mdhd`) says.
struct Clock {
    ticks_per_second: f64,
    seconds: f64,
}

impl Clock {
    fn parse(header: &[u8]) -> Option<Self> {
        // After the version and the times of creation and of change.
        let time_bytes = boxes::time_bytes(header);
        let scale = 4 + 2 * time_bytes;
        let ticks_per_second = big_endian(header, scale..scale + 4).filter(|&ticks| ticks > 0)? as f64;
        let ticks = big_endian(header, scale + 4..scale + 4 + time_bytes)?;
        Some(Self { ticks_per_second, seconds: ticks as f64 / ticks_per_second })
    }
}

/// One row of an edit list.
struct Segment {
    seconds: f64,
    /// Where it starts in the track. `None` for a pause.
    start: Option<f64>,
    is_at_normal_speed: bool,
}

/// What the movie says of the timing of one sound track.
#[derive(Default)]
pub(super) struct Timing {
    segments: Vec<Segment>,
    itunes_delay: Option<f64>,
    has_picture: bool,
}

impl Timing {
    pub fn read(movie: &[u8], track: &[u8]) -> Self {
        let Some(media) = find(track, &[b"mdia", b"mdhd"]).and_then(Clock::parse) else { return Self::default() };
        Self {
            segments: segments(movie, track, &media).unwrap_or_default(),
            itunes_delay: itunes_delay(movie).map(|ticks| ticks / media.ticks_per_second),
            has_picture: super::tracks(movie, b"vide").next().is_some(),
        }
    }

    /// Whether the edit list does. No lossy encoder is without delay, so a list that plays sound alone from its first
    /// sample was written by a program that did not know the delay.
    pub fn states_a_delay(&self) -> bool {
        match &self.segments[..] {
            [] => false,
            [only] => only.start != Some(0.0) || self.has_picture,
            _ => true,
        }
    }

    pub fn edits(&self, track: &Track) -> Result<Vec<Edit>> {
        let states_no_delay = !self.states_a_delay();
        let mut edits = Vec::new();
        // How far along the track the edits have come.
        let mut position = 0.0;
        if states_no_delay {
            position = self.itunes_delay.map_or(track.usual_delay(), |delay| decoded_time(delay, track));
            edits.push(Edit::Skip(position));
        }
        for segment in &self.segments {
            let Some(start) = segment.start else {
                edits.push(Edit::Wait(segment.seconds));
                continue;
            };
            let start = if states_no_delay { position } else { decoded_time(start, track) };
            if start < position - ROUNDING_SECONDS || !segment.is_at_normal_speed {
                return Err(Error::unsupported("its edit list repeats, reorders or stretches the sound"));
            }
            edits.extend([Edit::Skip(start - position), Edit::Play(segment.seconds)]);
            position = start.max(position) + segment.seconds;
        }
        // A fragmented file's last segment has no length, and plays to the end.
        if self.segments.last().is_some_and(|segment| segment.seconds > 0.0) {
            edits.push(Edit::SKIP_THE_REST);
        }
        Ok(edits)
    }
}

/// A time in the file's terms as one in the decoded sound. The core of HE-AAC comes earlier than a
/// full decoder's output. Apple's convention is to state the core's own delay, which shows in its being round.
fn decoded_time(seconds: f64, track: &Track) -> f64 {
    const ROUND_SAMPLES: u64 = 64;
    let spec = track.spec();
    if track.is_he_aac() && !spec.frames_in(seconds).is_multiple_of(ROUND_SAMPLES) {
        return (seconds - spec.seconds_of(delay::SBR_DECODER)).max(0.0);
    }
    seconds
}

fn segments(movie: &[u8], track: &[u8], media: &Clock) -> Option<Vec<Segment>> {
    let movie = Clock::parse(find(movie, &[b"mvhd"])?)?;
    let list = find(track, &[b"edts", b"elst"])?;
    let time_bytes = boxes::time_bytes(list);
    let mut segments = Vec::new();
    for row in boxes::rows(list, 2 * time_bytes + 4)? {
        let (length, rest) = row.split_at(time_bytes);
        let (start, speed) = rest.split_at(time_bytes);
        let is_pause = start[0] & 0x80 != 0;
        let segment = Segment {
            seconds: big_endian(length, 0..time_bytes)? as f64 / movie.ticks_per_second,
            start: (!is_pause).then_some(big_endian(start, 0..time_bytes)? as f64 / media.ticks_per_second),
            is_at_normal_speed: NORMAL_SPEEDS.contains(&big_endian(speed, 0..4)?),
        };
        // A pause that outlasts the movie is damage.
        if is_pause && movie.seconds > 0.0 && segment.seconds > movie.seconds {
            return None;
        }
        segments.push(segment);
    }
    Some(segments)
}

/// iTunes writes the delay as the second hexadecimal field of an `iTunSMPB` tag.
fn itunes_delay(movie: &[u8]) -> Option<f64> {
    const NAME: &[u8] = b"iTunSMPB";
    let after_name = memchr::memmem::find(movie, NAME)? + NAME.len();
    let text = find(&movie[after_name..], &[b"data"])?.get(8..)?;
    let field = std::str::from_utf8(text).ok()?.split_whitespace().nth(1)?;
    u16::from_str_radix(field, 16).ok().map(f64::from)
}

/// The length of a track before any edit.
pub(super) fn track_seconds(track: &[u8]) -> Option<f64> {
    Some(Clock::parse(find(track, &[b"mdia", b"mdhd"])?)?.seconds)
}
