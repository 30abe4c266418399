//! The packets of one sound track, decoded. Whatever is missing or damaged
//! becomes silence of the same length, which keeps later beats in their places.

use super::codec::Codec;
use super::{Spec, check_format, delay};
use crate::{Error, Result};
use std::collections::VecDeque;
use std::io::ErrorKind as Io;
use symphonia::core::codecs::audio::{AudioCodecParameters, well_known as codecs};
use symphonia::core::errors::Error as Failure;
use symphonia::core::packet::Packet;

/// Packets that are read before any is decoded, to learn of SBR and of the start of the picture.
const LOOK_AHEAD: usize = 32;
const MAX_BAD_PACKETS_IN_A_ROW: usize = 1000;
/// No real packet is longer, whatever a damaged one says.
const MAX_PACKET_SECONDS: f64 = 2.0;
/// A longer jump in the time stamps is damage, not a pause.
pub(super) const MAX_GAP_SECONDS: f64 = 3600.0;
/// Frames in a block of silence.
pub(super) const SILENCE_FRAMES: u64 = 4096;

/// A container, as far as it concerns one sound track.
pub(super) trait Packets: Send + Sync {
    /// `None` at the end.
    fn next(&mut self) -> std::result::Result<Option<Step>, Failure>;

    /// The earliest time stamp among the packets of other tracks that were passed over.
    fn start_of_others(&self) -> Option<i64> {
        None
    }
}

pub(super) enum Step {
    Packet(Packet),
    /// The packets from here on need another decoder.
    NewFormat(Box<AudioCodecParameters>),
}

/// How to read the time stamps of packets.
#[derive(Clone, Copy)]
pub(super) struct Stamps {
    pub tick_seconds: f64,
    /// A packet that is later than expected by more than this follows a gap.
    pub tolerance_seconds: f64,
    /// Whether the container has no gaps unless packets were lost.
    pub gaps_are_damage: bool,
}

impl Stamps {
    /// For packets that simply follow one another.
    pub fn lengths_only(tick_seconds: f64) -> Self {
        Self { tick_seconds, tolerance_seconds: f64::INFINITY, gaps_are_damage: false }
    }
}

/// What was wrong with a track.
#[derive(Clone, Default)]
pub(super) struct Damage {
    /// Packets that the codec refused.
    pub packets: usize,
    /// Places at which the container lost an unknown number of packets.
    pub stretches: usize,
    /// Why reading ended early.
    pub stopped_by: Option<String>,
    /// The first that ffmpeg made, if it is the decoder.
    pub complaint: Option<String>,
}

pub(super) struct Track {
    packets: Box<dyn Packets>,
    has_ended: bool,
    /// Read, but not yet decoded.
    queue: VecDeque<Step>,
    codec: Codec,
    stamps: Stamps,
    is_he_aac: bool,
    /// That of the latest block.
    spec: Spec,
    /// What goes out before the next packet: frames of silence, then the block that [`Self::open`] decoded.
    silence: u64,
    first_block: Vec<f32>,
    /// The time stamp of the first sample, in seconds.
    start: f64,
    /// The time stamp that the next packet should have, in seconds.
    clock: f64,
    /// For a damaged packet that does not state its length.
    usual_packet_seconds: f64,
    pub damage: Damage,
}

impl Track {
    /// Decodes up to the first sound, since only that tells the rate and the channels for sure.
    pub fn open(packets: Box<dyn Packets>, parameters: &AudioCodecParameters, stamps: Stamps) -> Result<Self> {
        let channels = parameters.channels.as_ref().map_or(0, |channels| channels.count());
        let mut track = Self {
            packets,
            has_ended: false,
            queue: VecDeque::new(),
            codec: Codec::new(parameters)?,
            stamps,
            is_he_aac: false,
            spec: Spec { rate: parameters.sample_rate.unwrap_or(0), channels },
            silence: 0,
            first_block: Vec::new(),
            start: 0.0,
            clock: 0.0,
            usual_packet_seconds: 0.0,
            damage: Damage::default(),
        };
        track.look_ahead()?;
        track.decode_first_block()?;
        check_format(track.spec.rate, track.spec.channels)?;
        Ok(track)
    }

    fn look_ahead(&mut self) -> Result<()> {
        while self.queue.len() < LOOK_AHEAD
            && let Some(step) = self.pull()?
        {
            self.queue.push_back(step);
        }
        let parameters = self.codec.parameters();
        if parameters.codec == codecs::CODEC_ID_AAC {
            let mut blocks = Vec::new();
            for step in &self.queue {
                if let Step::Packet(packet) = step {
                    blocks.push(&packet.data[..]);
                }
            }
            self.is_he_aac = delay::is_he_aac(parameters.sample_rate.unwrap_or(0), &blocks);
        }
        Ok(())
    }

    fn decode_first_block(&mut self) -> Result<()> {
        let mut block = Vec::new();
        let mut lost_seconds = 0.0;
        while block.is_empty()
            && self.damage.packets <= MAX_BAD_PACKETS_IN_A_ROW
            && let Some(packet) = self.next_packet()?
        {
            let length = self.length_of(&packet);
            self.clock = self.time_of(&packet);
            if self.decode(&packet, &mut block).is_err() {
                self.damage.packets += 1;
                lost_seconds += length;
            }
        }
        if block.is_empty() && (self.damage.packets > 0 || self.damage.stopped_by.is_some()) {
            let name = self.codec.name();
            return Err(Error::unsupported(format!("none of the {name} audio can be decoded")));
        }
        self.start = self.clock - lost_seconds;
        self.silence = self.spec.frames_in(lost_seconds);
        if !block.is_empty() {
            self.advance(&block);
        }
        self.first_block = block;
        Ok(())
    }

    /// The format of the latest block.
    pub fn spec(&self) -> Spec {
        self.spec
    }

    /// The time stamp of the first sample, in seconds.
    pub fn start(&self) -> f64 {
        self.start
    }

    /// The time stamp at which the picture or another track starts, if that is before the sound or soon after.
    pub fn start_of_others(&self) -> Option<f64> {
        self.packets.start_of_others().map(|ticks| ticks as f64 * self.stamps.tick_seconds)
    }

    pub fn is_aac(&self) -> bool {
        self.codec.parameters().codec == codecs::CODEC_ID_AAC
    }

    pub fn is_he_aac(&self) -> bool {
        self.is_he_aac
    }

    /// The encoder's delay to assume where the file states none, in seconds.
    pub fn usual_delay(&self) -> f64 {
        let samples = match self.codec.parameters().codec {
            codecs::CODEC_ID_AAC if self.is_he_aac => delay::HE_AAC_CORE,
            codecs::CODEC_ID_AAC => delay::AAC,
            codecs::CODEC_ID_MP3 => delay::MP3,
            _ => 0,
        };
        self.spec.seconds_of(samples)
    }

    /// Fills the empty `block` with interleaved samples. It stays empty at the end of the sound.
    pub fn read(&mut self, block: &mut Vec<f32>) -> Result<()> {
        let mut bad_in_a_row = 0;
        while block.is_empty() {
            if self.silence > 0 {
                let frames = self.silence.min(SILENCE_FRAMES);
                block.resize(frames as usize * self.spec.channels, 0.0);
                self.silence -= frames;
                break;
            }
            if !self.first_block.is_empty() {
                block.append(&mut self.first_block);
                break;
            }
            let Some(packet) = self.next_packet()? else { break };
            if self.notice_gap_before(&packet) {
                self.queue.push_front(Step::Packet(packet));
                continue;
            }
            let length = self.length_of(&packet);
            if let Err(cause) = self.decode(&packet, block) {
                self.damage.packets += 1;
                bad_in_a_row += 1;
                if bad_in_a_row > MAX_BAD_PACKETS_IN_A_ROW {
                    self.stop(cause);
                }
                block.resize(self.spec.frames_in(length) as usize * self.spec.channels, 0.0);
            }
            self.advance(block);
        }
        Ok(())
    }

    /// Orders silence for a gap, and sets the clock to the packet's time.
    fn notice_gap_before(&mut self, packet: &Packet) -> bool {
        let time = self.time_of(packet);
        let gap = time - self.clock;
        if gap <= self.stamps.tolerance_seconds {
            return false;
        }
        if gap <= MAX_GAP_SECONDS {
            self.silence = self.spec.frames_in(gap);
        }
        if gap > MAX_GAP_SECONDS || self.stamps.gaps_are_damage {
            self.damage.stretches += 1;
        }
        self.clock = time;
        true
    }

    fn decode(&mut self, packet: &Packet, block: &mut Vec<f32>) -> Result<()> {
        self.spec = self.codec.decode(packet, block)?;
        Ok(())
    }

    fn advance(&mut self, block: &[f32]) {
        self.usual_packet_seconds = self.spec.seconds_of((block.len() / self.spec.channels) as u64);
        self.clock += self.usual_packet_seconds;
    }

    /// The time stamp of the first sample that the codec will give for a packet, in seconds.
    fn time_of(&self, packet: &Packet) -> f64 {
        (packet.pts.get() as f64 + packet.trim_start.get() as f64) * self.stamps.tick_seconds
    }

    fn length_of(&self, packet: &Packet) -> f64 {
        let stated = packet.dur.get() as f64 * self.stamps.tick_seconds;
        if stated > 0.0 { stated.min(MAX_PACKET_SECONDS) } else { self.usual_packet_seconds }
    }

    fn next_packet(&mut self) -> Result<Option<Packet>> {
        loop {
            let step = match self.queue.pop_front() {
                Some(step) => Some(step),
                None => self.pull()?,
            };
            match step {
                None => return Ok(None),
                Some(Step::Packet(packet)) => return Ok(Some(packet)),
                Some(Step::NewFormat(parameters)) => match Codec::new(&parameters) {
                    Ok(codec) => self.codec = codec,
                    Err(cause) => self.stop(cause),
                },
            }
        }
    }

    /// The container's next step. Damage ends the track, and only a failure of the disk is an error.
    fn pull(&mut self) -> Result<Option<Step>> {
        if self.has_ended {
            return Ok(None);
        }
        match self.packets.next() {
            Ok(Some(step)) => return Ok(Some(step)),
            Ok(None) => {}
            Err(Failure::IoError(cause)) if !matches!(cause.kind(), Io::InvalidData | Io::Other) => {
                return Err(cause.into());
            }
            Err(cause) => self.damage.stopped_by = Some(cause.to_string()),
        }
        self.has_ended = true;
        Ok(None)
    }

    fn stop(&mut self, cause: Error) {
        self.damage.stopped_by = Some(cause.to_string());
        self.has_ended = true;
        self.queue.clear();
    }
}
