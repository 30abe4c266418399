//! Bare streams of MP3, MP2 or AAC frames.
//!
//! Such streams are often joined end to end, with their tags between them, and what a header says
//! of the length holds for the first alone. So every frame is played, as players do. symphonia's
//! readers trim at the stated or estimated length, take a tag's picture for frames, and miss a change of rate or channels.

mod frames;
mod header;
mod info;

pub(super) use frames::find_start;

use super::part::Part;
use super::region::Region;
use super::timeline::Edit;
use super::track::{Packets, Stamps, Step, Track};
use super::{Lead, check_length};
use crate::{Error, Result};
use frames::Frames;
use header::{Codec, Header, Kind};
use info::Info;
use symphonia::core::audio::layouts::{CHANNEL_LAYOUT_MONO, CHANNEL_LAYOUT_STEREO};
use symphonia::core::codecs::audio::{AudioCodecParameters, well_known as codecs};
use symphonia::core::errors::Error as Failure;
use symphonia::core::packet::Packet;
use symphonia::core::units::{Duration, Timestamp};

/// `region` starts with a frame.
pub(super) fn open(region: &Region) -> Result<Part> {
    let survey = Survey::of(region)?;
    let first = survey.first.ok_or_else(|| Error::malformed("cut off within the first frame"))?;
    if survey.has_other_aac {
        return Err(Error::unsupported("no built-in decoder for this AAC audio (its profile or channels)"));
    }
    let mut frames = Frames::new(region.after(0)?);
    if survey.info.is_some() {
        frames.next()?;
    }
    let rate = f64::from(first.kind.rate);
    let stream = Stream { frames, kind: first.kind, waiting: None };
    let mut track = Track::open(Box::new(stream), &parameters(first.kind), Stamps::lengths_only(1.0 / rate))?;
    track.damage.stretches += survey.damaged_stretches;

    let info = survey.info.unwrap_or_default();
    let delay_seconds = info.delay.map_or(track.usual_delay(), |samples| samples as f64 / rate);
    let mut edits = vec![Edit::Skip(delay_seconds)];
    // The padding is at the end only if nothing was joined on or cut off.
    if info.frames == Some(survey.frames) {
        let music_end = (survey.frames * first.samples).saturating_sub(info.padding) as f64 / rate;
        edits.extend([Edit::Play(music_end - delay_seconds), Edit::SKIP_THE_REST]);
    }
    let mut part = Part::new(track, edits);
    part.lead = match first.kind.codec {
        Codec::Layer3 => Lead::Mp3 {
            delay: delay_seconds,
            header_frame: survey.info.map_or(0.0, |_| first.samples as f64 / rate),
            has_lame_checksum: info.has_lame_checksum,
        },
        Codec::Aac => Lead::Aac { priming: delay_seconds, is_in_edit_list: false },
        _ => Lead::None,
    };
    // The survey has measured the true length, so a count past the limit is only a damaged header.
    part.promised_seconds = survey.promised_seconds.filter(|&seconds| check_length(seconds).is_ok());
    part.is_cut_off = survey.ends_within_frame && info.frames != Some(survey.frames);
    Ok(part)
}

/// What a pass over the headers finds. It takes about a hundredth of the time that decoding does.
#[derive(Default)]
struct Survey {
    first: Option<Header>,
    /// From the first frame.
    info: Option<Info>,
    /// All but the one that gave `info`.
    frames: u64,
    /// Where the last of the joined streams says that it ends.
    promised_seconds: Option<f64>,
    has_other_aac: bool,
    damaged_stretches: usize,
    ends_within_frame: bool,
}

impl Survey {
    fn of(region: &Region) -> Result<Self> {
        let mut survey = Self::default();
        let mut frames = Frames::new(region.after(0)?);
        let mut seconds = 0.0;
        while let Some((header, frame)) = frames.next()? {
            let frame_seconds = header.samples as f64 / f64::from(header.kind.rate);
            let info = Info::parse(&header, frame);
            if survey.first.is_none() && info.is_some() {
                survey.info = info;
            } else {
                survey.frames += 1;
                seconds += frame_seconds;
            }
            if let Some(info) = info {
                survey.promised_seconds = info.frames.map(|count| seconds + count as f64 * frame_seconds);
            }
            check_length(seconds)?;
            survey.first.get_or_insert(header);
            survey.has_other_aac |= header.kind.codec == Codec::OtherAac;
        }
        survey.damaged_stretches = frames.damaged_stretches;
        survey.ends_within_frame = frames.is_cut_off;
        Ok(survey)
    }
}

struct Stream {
    frames: Frames,
    kind: Kind,
    /// The first packet of a new kind, which follows the news of it.
    waiting: Option<Packet>,
}

impl Packets for Stream {
    fn next(&mut self) -> std::result::Result<Option<Step>, Failure> {
        if let Some(packet) = self.waiting.take() {
            return Ok(Some(Step::Packet(packet)));
        }
        let Some((header, frame)) = self.frames.next()? else { return Ok(None) };
        let packet = Packet::new(0, Timestamp::ZERO, Duration::new(header.samples), &frame[header.wrapper_bytes..]);
        if header.kind == self.kind {
            return Ok(Some(Step::Packet(packet)));
        }
        self.kind = header.kind;
        self.waiting = Some(packet);
        Ok(Some(Step::NewFormat(Box::new(parameters(header.kind)))))
    }
}

fn parameters(kind: Kind) -> AudioCodecParameters {
    let codec = match kind.codec {
        Codec::Layer1 => codecs::CODEC_ID_MP1,
        Codec::Layer2 => codecs::CODEC_ID_MP2,
        Codec::Layer3 => codecs::CODEC_ID_MP3,
        Codec::Aac | Codec::OtherAac => codecs::CODEC_ID_AAC,
    };
    let channels = if kind.channels == 1 { CHANNEL_LAYOUT_MONO } else { CHANNEL_LAYOUT_STEREO };
    let mut parameters = AudioCodecParameters::new();
    parameters.for_codec(codec).with_sample_rate(kind.rate).with_channels(channels);
    parameters
}
