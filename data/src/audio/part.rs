//! One container's sound. Most files are one part; joined files and chained Ogg are several.

use super::container::Container;
use super::region::Region;
use super::timeline::{Edit, Timeline};
use super::track::{Damage, Track};
use super::{Lead, Spec, check_length, demux, ffmpeg, mp4, mpeg};
use crate::{Error, ErrorKind, Result};

/// By how much a whole part may fall short of the length that it states.
const LENGTH_TOLERANCE_SECONDS: f64 = 0.25;

/// What becomes of a format that is not built in.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fallback {
    Ffmpeg,
    Refuse,
}

pub(super) struct Part {
    timeline: Timeline,
    /// The length of the track, by the container's account.
    pub promised_seconds: Option<f64>,
    /// Whether the file ends before the container does.
    pub is_cut_off: bool,
    pub lead: Lead,
    /// What ffmpeg has said, if it is the decoder.
    pub log: Option<ffmpeg::Log>,
}

impl Part {
    pub fn new(track: Track, edits: Vec<Edit>) -> Self {
        let timeline = Timeline::new(track, edits);
        Self { timeline, promised_seconds: None, is_cut_off: false, lead: Lead::None, log: None }
    }

    pub fn open(region: &Region, container: Container, is_cut_off: bool, fallback: Fallback) -> Result<Self> {
        let opened = match super::guarded(|| Self::built_in(region, container, is_cut_off)) {
            Err(refusal) if refusal.kind() == ErrorKind::Unsupported && fallback == Fallback::Ffmpeg => {
                ffmpeg::open(region, refusal)
            }
            other => other,
        };
        let mut part = match opened {
            Err(cause) if is_cut_off && cause.kind() == ErrorKind::Unsupported => {
                return Err(Error::unsupported(format!("the file is cut off; {cause}")));
            }
            other => other?,
        };
        part.is_cut_off |= is_cut_off;
        check_length(part.promised_seconds.filter(|_| !part.is_cut_off).unwrap_or(0.0))?;
        Ok(part)
    }

    fn built_in(region: &Region, container: Container, is_cut_off: bool) -> Result<Self> {
        match container {
            Container::Wav => demux::wav(region),
            Container::Aiff => demux::aiff(region, is_cut_off),
            Container::Caf => demux::caf(region),
            Container::Flac => demux::flac(region),
            Container::Ogg => demux::ogg(region, is_cut_off),
            Container::Matroska => demux::matroska(region, is_cut_off),
            Container::Mp4 => mp4::open(region, is_cut_off),
            Container::Mpeg { first_frame } => mpeg::open(&region.after(first_frame)?),
            Container::Unknown => Err(Error::unsupported("not in a format that is built in")),
        }
    }

    /// Fills the empty `block`, which stays empty at the end of the sound.
    pub fn read(&mut self, block: &mut Vec<f32>) -> Result<()> {
        super::guarded(|| self.timeline.read(block))
    }

    /// The format of the latest block.
    pub fn spec(&self) -> Spec {
        self.timeline.track.spec()
    }

    pub fn damage(&self) -> Damage {
        let mut damage = self.timeline.track.damage.clone();
        damage.complaint = self.log.as_ref().and_then(ffmpeg::Log::complaint);
        damage
    }

    /// How much of the stated length has not come.
    fn shortfall_seconds(&self) -> f64 {
        self.promised_seconds.map_or(0.0, |promised| (promised - self.timeline.decoded_seconds).max(0.0))
    }

    /// How much is missing from a part that has been read, if that is more than a whole part may lack.
    pub fn missing_seconds(&self) -> Option<f64> {
        Some(self.shortfall_seconds()).filter(|&seconds| seconds > LENGTH_TOLERANCE_SECONDS)
    }

    /// The frames of silence that bring a whole part to its stated length. symphonia loses the last
    /// frame of FLAC if a tag follows it, and the next part would come early.
    pub fn lost_frames(&self) -> u64 {
        if self.missing_seconds().is_some() { 0 } else { self.spec().frames_in(self.shortfall_seconds()) }
    }
}
