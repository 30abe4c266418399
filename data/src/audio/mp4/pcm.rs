//! Uncompressed sound in QuickTime and MP4 files (Apple's QuickTime File Format, "Sound Sample
//! Descriptions", and ISO/IEC 23003-5). symphonia reads it one frame a packet, and mistakes its byte order.

use super::boxes::{self, Name, find};
use crate::audio::check_format;
use crate::audio::region::Region;
use crate::audio::track::{Packets, Stamps, Step, Track};
use crate::bytes::big_endian;
use crate::{Error, Result};
use std::ops::Range;
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters, well_known as codecs};
use symphonia::core::errors::Error as Failure;
use symphonia::core::packet::Packet;
use symphonia::core::units::{Duration, Timestamp};

const PACKET_FRAMES: u64 = 4096;

#[derive(Clone, Copy, PartialEq)]
enum Number {
    Signed,
    Unsigned,
    Float,
    ALaw,
    MuLaw,
}

/// A sample description.
pub(super) struct Format {
    number: Number,
    bits: u64,
    is_little_endian: bool,
    channels: u64,
    rate: u32,
}

impl Format {
    /// `None` for a track that is not uncompressed.
    pub fn of(track: &[u8]) -> Option<Self> {
        let descriptions = find(track, &[b"mdia", b"minf", b"stbl", b"stsd"])?;
        let (name, entry) = boxes::children(descriptions.get(8..)?).next()?;
        let version = big_endian(entry, 8..10)?;
        let mut format = Self {
            number: Number::Signed,
            bits: big_endian(entry, 18..20)?,
            is_little_endian: false,
            channels: big_endian(entry, 16..18)?,
            rate: big_endian(entry, 24..26)? as u32,
        };
        let extensions = match version {
            0 => entry.get(28..)?,
            1 => entry.get(44..)?,
            _ => {
                format.rate = f64::from_bits(big_endian(entry, 32..40)?).round() as u32;
                format.channels = big_endian(entry, 40..44)?;
                format.bits = big_endian(entry, 48..52)?;
                entry.get(64..)?
            }
        };
        if format.rate == 0 {
            // A rate over 65,535 does not fit, and the media's time scale has it.
            let header = find(track, &[b"mdia", b"mdhd"])?;
            let scale = 4 + 2 * boxes::time_bytes(header);
            format.rate = big_endian(header, scale..scale + 4)? as u32;
        }
        format.with_sample_type(&name, entry, extensions)
    }

    fn with_sample_type(self, name: &Name, entry: &[u8], extensions: &[u8]) -> Option<Self> {
        // Samples wider than sixteen bits are big-endian unless an `enda` box says otherwise.
        let enda = find(extensions, &[b"wave", b"enda"]).and_then(|body| big_endian(body, 0..2));
        let fixed = |number, bits| Self { number, bits, is_little_endian: enda == Some(1), ..self };
        Some(match name {
            b"twos" => self,
            b"sowt" => Self { is_little_endian: true, ..self },
            b"raw " | b"NONE" if self.bits == 8 => fixed(Number::Unsigned, 8),
            b"raw " | b"NONE" => self,
            b"in24" => fixed(Number::Signed, 24),
            b"in32" => fixed(Number::Signed, 32),
            b"fl32" => fixed(Number::Float, 32),
            b"fl64" => fixed(Number::Float, 64),
            b"alaw" => fixed(Number::ALaw, 8),
            b"ulaw" => fixed(Number::MuLaw, 8),
            b"lpcm" => {
                const IS_FLOAT: u64 = 1;
                const IS_BIG_ENDIAN: u64 = 2;
                const IS_SIGNED: u64 = 4;
                let flags = big_endian(entry, 52..56)?;
                let integer = if flags & IS_SIGNED != 0 { Number::Signed } else { Number::Unsigned };
                let number = if flags & IS_FLOAT != 0 { Number::Float } else { integer };
                Self { number, is_little_endian: flags & IS_BIG_ENDIAN == 0, ..self }
            }
            b"ipcm" | b"fpcm" => {
                let [_version, _, _, _, flags, bits, ..] = *find(extensions, &[b"pcmC"])? else { return None };
                let number = if name == b"fpcm" { Number::Float } else { Number::Signed };
                Self { number, bits: bits.into(), is_little_endian: flags & 1 != 0, ..self }
            }
            _ => return None,
        })
    }

    fn codec(&self) -> Option<AudioCodecId> {
        let by_order = |little, big| if self.is_little_endian { little } else { big };
        Some(match (self.number, self.bits) {
            (Number::Signed, 8) => codecs::CODEC_ID_PCM_S8,
            (Number::Signed, 16) => by_order(codecs::CODEC_ID_PCM_S16LE, codecs::CODEC_ID_PCM_S16BE),
            (Number::Signed, 24) => by_order(codecs::CODEC_ID_PCM_S24LE, codecs::CODEC_ID_PCM_S24BE),
            (Number::Signed, 32) => by_order(codecs::CODEC_ID_PCM_S32LE, codecs::CODEC_ID_PCM_S32BE),
            (Number::Unsigned, 8) => codecs::CODEC_ID_PCM_U8,
            (Number::Unsigned, 16) => by_order(codecs::CODEC_ID_PCM_U16LE, codecs::CODEC_ID_PCM_U16BE),
            (Number::Unsigned, 24) => by_order(codecs::CODEC_ID_PCM_U24LE, codecs::CODEC_ID_PCM_U24BE),
            (Number::Unsigned, 32) => by_order(codecs::CODEC_ID_PCM_U32LE, codecs::CODEC_ID_PCM_U32BE),
            (Number::Float, 32) => by_order(codecs::CODEC_ID_PCM_F32LE, codecs::CODEC_ID_PCM_F32BE),
            (Number::Float, 64) => by_order(codecs::CODEC_ID_PCM_F64LE, codecs::CODEC_ID_PCM_F64BE),
            (Number::ALaw, _) => codecs::CODEC_ID_PCM_ALAW,
            (Number::MuLaw, _) => codecs::CODEC_ID_PCM_MULAW,
            _ => return None,
        })
    }
}

pub(super) fn open(region: &Region, track: &[u8], format: &Format) -> Result<Track> {
    check_format(format.rate, format.channels as usize)?;
    let codec = format
        .codec()
        .ok_or_else(|| Error::unsupported(format!("no built-in decoder for samples of {} bits", format.bits)))?;
    let frame_bytes = format.channels * format.bits / 8;
    let chunks = chunks(track, frame_bytes)
        .filter(|chunks| !chunks.is_empty())
        .ok_or_else(|| Error::unsupported("the table of this file's uncompressed sound is missing or in fragments"))?;

    let mut parameters = AudioCodecParameters::new();
    parameters
        .for_codec(codec)
        .with_sample_rate(format.rate)
        .with_channels(Channels::Discrete(format.channels as u16))
        .with_max_frames_per_packet(PACKET_FRAMES);
    if !matches!(format.number, Number::ALaw | Number::MuLaw) {
        parameters.with_bits_per_sample(format.bits as u32);
    }
    let packets = Chunks { region: region.after(0)?, chunks: chunks.into_iter(), current: 0..0, frame_bytes };
    Track::open(Box::new(packets), &parameters, Stamps::lengths_only(1.0 / f64::from(format.rate)))
}

/// Where each chunk of the sound lies in the file (ISO/IEC 14496-12, 8.7.3 to 8.7.5).
fn chunks(track: &[u8], frame_bytes: u64) -> Option<Vec<Range<u64>>> {
    let tables = find(track, &[b"mdia", b"minf", b"stbl"])?;
    let (offsets, offset_bytes) = match find(tables, &[b"co64"]) {
        Some(long_offsets) => (long_offsets, 8),
        None => (find(tables, &[b"stco"])?, 4),
    };
    // A "sample" is mostly one frame, whose size old files give as 1. Zero means that sizes vary.
    let sample_bytes = big_endian(find(tables, &[b"stsz"])?, 4..8).filter(|&bytes| bytes > 0)?.max(frame_bytes);

    // Each run gives the samples a chunk, from a chunk on. Chunks count from 1.
    let mut runs = boxes::rows(find(tables, &[b"stsc"])?, 12)?.peekable();
    let mut samples = 0;
    let mut chunks = Vec::new();
    for (number, offset) in (1..).zip(boxes::rows(offsets, offset_bytes)?) {
        while let Some(run) = runs.next_if(|run| big_endian(run, 0..4) <= Some(number)) {
            samples = big_endian(run, 4..8)?;
        }
        let start = big_endian(offset, 0..offset_bytes)?;
        chunks.push(start..start.checked_add(samples * sample_bytes)?);
    }
    Some(chunks)
}

struct Chunks {
    region: Region,
    chunks: std::vec::IntoIter<Range<u64>>,
    /// What is left of the chunk that is being read.
    current: Range<u64>,
    frame_bytes: u64,
}

impl Packets for Chunks {
    fn next(&mut self) -> std::result::Result<Option<Step>, Failure> {
        while self.current.is_empty() {
            let Some(chunk) = self.chunks.next() else { return Ok(None) };
            self.current = chunk;
        }
        let wanted = (self.current.end - self.current.start).min(PACKET_FRAMES * self.frame_bytes);
        let mut bytes = self.region.bytes_at(self.current.start, wanted as usize)?;
        self.current.start += wanted;
        let frames = bytes.len() as u64 / self.frame_bytes;
        bytes.truncate((frames * self.frame_bytes) as usize);
        Ok((frames > 0).then(|| Step::Packet(Packet::new(0, Timestamp::ZERO, Duration::new(frames), bytes))))
    }
}
