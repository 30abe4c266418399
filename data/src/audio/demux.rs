//! The containers that symphonia takes apart, and where each puts its sound in time.

use super::part::Part;
use super::region::Region;
use super::timeline::Edit;
use super::track::{MAX_GAP_SECONDS, Packets, Stamps, Step, Track};
use super::{check_length, matroska};
use crate::{Error, Result};
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::errors::Error as Failure;
use symphonia::core::formats::{self, FormatOptions, FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use symphonia::default::formats::{AiffReader, CafReader, FlacReader, MkvReader, OggReader, WavReader};

/// Time stamps are rounded, and those of Vorbis are off by up to a block.
pub(super) const STAMP_TOLERANCE_SECONDS: f64 = 0.05;
/// Sound that starts no earlier than this before the picture is the encoder's delay.
const MAX_DELAY_SECONDS: f64 = 0.2;
/// Of a FLAC frame, with its checksums and its channels' headers.
const MAX_FRAME_HEADER_BYTES: usize = 64;
/// Matroska counts in milliseconds.
pub(super) const SAME_TIME_SECONDS: f64 = 0.0005;

pub(super) fn wav(region: &Region) -> Result<Part> {
    let wav = super::wav::normalise(&mut region.after(0)?)?;
    let demuxer = Demuxer::open("WAV", WavReader::try_new, Box::new(ReadOnlySource::new(wav.bytes)))?;
    let mut part = Part::new(demuxer.into_gapless_track()?, Vec::new());
    part.promised_seconds = wav.seconds;
    Ok(part)
}

pub(super) fn aiff(region: &Region, is_cut_off: bool) -> Result<Part> {
    let demuxer = Demuxer::open("AIFF", AiffReader::try_new, source(region, is_cut_off)?)?;
    let promised_seconds = demuxer.stated_seconds();
    let mut part = Part::new(demuxer.into_gapless_track()?, Vec::new());
    part.promised_seconds = promised_seconds;
    Ok(part)
}

pub(super) fn caf(region: &Region) -> Result<Part> {
    let demuxer = Demuxer::open("CAF", CafReader::try_new, source(region, false)?)?;
    check_length(demuxer.stated_seconds().unwrap_or(0.0))?;
    let stated_delay = demuxer.track.delay.map(|frames| f64::from(frames) * demuxer.tick_seconds());
    let track = demuxer.into_gapless_track()?;
    let delay = stated_delay.unwrap_or(track.usual_delay());
    Ok(Part::new(track, vec![Edit::Skip(delay)]))
}

pub(super) fn flac(region: &Region) -> Result<Part> {
    const ENDING_BYTES: usize = 8;
    let mut demuxer = Demuxer::open("FLAC", FlacReader::try_new, source(region, false)?)?;
    let promised_seconds = demuxer.stated_seconds();
    if promised_seconds.is_none() {
        let start = region.len().saturating_sub(ENDING_BYTES as u64);
        demuxer.awaited_ending = Some(region.after(start)?.bytes_at(0, ENDING_BYTES)?);
    }
    // symphonia drops a frame whose checksum is wrong, and only the number of the next one shows it.
    let stamps = Stamps { tick_seconds: demuxer.tick_seconds(), tolerance_seconds: 0.001, gaps_are_damage: true };
    let mut part = Part::new(demuxer.into_track(stamps)?, Vec::new());
    part.promised_seconds = promised_seconds;
    Ok(part)
}

pub(super) fn ogg(region: &Region, is_cut_off: bool) -> Result<Part> {
    /// How far into a file the first pages of all its streams lie.
    const HEAD_BYTES: usize = 512;
    let has_picture = memchr::memmem::find(&region.after(0)?.bytes_at(0, HEAD_BYTES)?, b"\x80theora").is_some();
    let demuxer = Demuxer::open("Ogg", OggReader::try_new, source(region, is_cut_off)?)?;
    let stamps = Stamps {
        tick_seconds: demuxer.tick_seconds(),
        tolerance_seconds: 2.0 * STAMP_TOLERANCE_SECONDS,
        gaps_are_damage: true,
    };
    let track = demuxer.into_track(stamps)?;
    // Sound alone starts at once: a recording of a broadcast has the broadcast's time stamps.
    let starts_late = has_picture && (0.0..MAX_GAP_SECONDS).contains(&track.start());
    let edits = if starts_late { vec![Edit::Wait(track.start())] } else { Vec::new() };
    Ok(Part::new(track, edits))
}

pub(super) fn matroska(region: &Region, is_cut_off: bool) -> Result<Part> {
    let mut demuxer = Demuxer::open("Matroska", MkvReader::try_new, source(region, is_cut_off)?)?;
    if let Some(id) = matroska::default_sound_track(&mut region.after(0)?)? {
        demuxer = demuxer.with_track("Matroska", id)?;
    }
    check_length(demuxer.stated_seconds().unwrap_or(0.0))?;
    let track = demuxer.into_track_with_pauses(STAMP_TOLERANCE_SECONDS)?;

    // symphonia has taken a stated delay off the time stamps. Where there is none, a muxer that
    // knew the delay has put the sound that much before the picture.
    let after_picture = track.start_of_others().map(|picture| track.start() - picture);
    let start = match after_picture {
        Some(seconds)
            if seconds.abs() > SAME_TIME_SECONDS && (-MAX_DELAY_SECONDS..MAX_GAP_SECONDS).contains(&seconds) =>
        {
            seconds
        }
        _ if track.start() < -SAME_TIME_SECONDS => track.start(),
        _ => -track.usual_delay(),
    };
    Ok(Part::new(track, vec![Edit::start_at(start)]))
}

/// A reader that can seek trips over a missing end before it gives any sound.
pub(super) fn source(region: &Region, is_cut_off: bool) -> Result<Box<dyn MediaSource>> {
    let region = region.after(0)?;
    Ok(if is_cut_off { Box::new(ReadOnlySource::new(region)) } else { Box::new(region) })
}

/// One of symphonia's readers, and the sound track that is taken from it.
pub(super) struct Demuxer {
    reader: Box<dyn FormatReader>,
    pub track: formats::Track,
    parameters: AudioCodecParameters,
    start_of_others: Option<i64>,
    /// The file's last bytes, until a packet ends with them. symphonia passes over the rest of a FLAC file in silence when it
    /// finds no more frames, and where no length is stated only this shows it.
    awaited_ending: Option<Vec<u8>>,
}

impl Demuxer {
    pub fn open<R: FormatReader + 'static>(
        name: &str,
        new_reader: fn(MediaSourceStream<'static>, FormatOptions) -> std::result::Result<R, Failure>,
        source: Box<dyn MediaSource>,
    ) -> Result<Self> {
        let reader = new_reader(MediaSourceStream::new(source, Default::default()), FormatOptions::default())
            .map_err(|cause| Error::unsupported(format!("cannot read this {name} file ({cause})")))?;
        let track = reader.default_track(TrackType::Audio).cloned();
        Self::of_track(name, Box::new(reader), track)
    }

    /// Takes the track with this number instead.
    pub fn with_track(self, name: &str, id: u64) -> Result<Self> {
        let track = self.reader.tracks().iter().find(|track| u64::from(track.id) == id).cloned();
        Self::of_track(name, self.reader, track)
    }

    fn of_track(name: &str, reader: Box<dyn FormatReader>, track: Option<formats::Track>) -> Result<Self> {
        let no_sound = || Error::unsupported(format!("no audio track in a known codec in this {name} file"));
        let track = track.ok_or_else(no_sound)?;
        let parameters = track.codec_params.as_ref().and_then(|any| any.audio()).ok_or_else(no_sound)?.clone();
        Ok(Self { reader, track, parameters, start_of_others: None, awaited_ending: None })
    }

    fn tick_seconds(&self) -> f64 {
        match self.track.time_base {
            Some(base) => f64::from(base.numer.get()) / f64::from(base.denom.get()),
            None => 1.0 / f64::from(self.parameters.sample_rate.unwrap_or(1).max(1)),
        }
    }

    pub fn stated_seconds(&self) -> Option<f64> {
        self.track.duration.map(|ticks| ticks.get() as f64 * self.tick_seconds())
    }

    /// For containers whose packets simply follow one another.
    pub fn into_gapless_track(self) -> Result<Track> {
        let stamps = Stamps::lengths_only(self.tick_seconds());
        self.into_track(stamps)
    }

    /// For containers in which the sound may pause while the picture goes on.
    pub fn into_track_with_pauses(self, tolerance_seconds: f64) -> Result<Track> {
        let stamps = Stamps { tick_seconds: self.tick_seconds(), tolerance_seconds, gaps_are_damage: false };
        self.into_track(stamps)
    }

    fn into_track(self, stamps: Stamps) -> Result<Track> {
        let parameters = self.parameters.clone();
        Track::open(Box::new(self), &parameters, stamps)
    }
}

impl Packets for Demuxer {
    fn next(&mut self) -> std::result::Result<Option<Step>, Failure> {
        let at_end = |failure| match failure {
            Failure::IoError(cause) if cause.kind() == std::io::ErrorKind::UnexpectedEof => Ok(None),
            other => Err(other),
        };
        while let Some(packet) = self.reader.next_packet().or_else(at_end)? {
            if packet.track_id == self.track.id {
                // Frames of another format are given as a part of the last one, which is then longer than its raw samples.
                let channels = self.parameters.channels.as_ref().map_or(1, |channels| channels.count());
                let raw_bytes = packet.dur.get() as usize
                    * channels
                    * self.parameters.bits_per_sample.unwrap_or(32).div_ceil(8) as usize;
                let is_one_frame = packet.data.len() <= raw_bytes + raw_bytes / 16 + MAX_FRAME_HEADER_BYTES;
                self.awaited_ending.take_if(|ending| is_one_frame && packet.data.ends_with(ending));
                return Ok(Some(Step::Packet(packet)));
            }
            let time = packet.pts.get();
            self.start_of_others = Some(self.start_of_others.map_or(time, |start| start.min(time)));
        }
        match self.awaited_ending {
            Some(_) => Err(Failure::DecodeError("the rest is cut off, damaged or in another format")),
            None => Ok(None),
        }
    }

    fn start_of_others(&self) -> Option<i64> {
        self.start_of_others
    }
}
