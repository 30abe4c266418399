//! Packets to interleaved samples through symphonia, without the encoder's delay.

use super::{mp4, wav};
use crate::{Error, Result};
use std::fs::File;
use std::io::{BufReader, ErrorKind as Io, Read, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};
use symphonia::core::codecs::audio::{AudioCodecId, AudioDecoder, AudioDecoderOptions, well_known as codecs};
use symphonia::core::errors::Error as Failure;
use symphonia::core::formats::{FormatOptions, FormatReader, TrackType, probe::Hint};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use symphonia::core::meta::MetadataOptions;

/// Delays to assume when a file states none: one AAC frame, which every encoder adds at least,
/// and for MP3 the usual encoder's 576 samples plus the decoder's 529.
const AAC_DELAY: i64 = 1024;
const MP3_DELAY: i64 = 1105;
const MAX_LEAD_SECONDS: f64 = 60.0;
const MAX_BAD_PACKETS_IN_A_ROW: usize = 1000;

pub(super) struct Decoder {
    format: Box<dyn FormatReader>,
    codec: Box<dyn AudioDecoder>,
    track: u32,
    rate: u32,
    channels: usize,
    /// The block that was decoded to learn the rate and the channels.
    first: Vec<f32>,
    /// Frames still to drop from the start; negative for silence to put before it.
    lead: i64,
    promised: Option<u64>,
    decoded: u64,
    bad_packets: usize,
    stopped_by: Option<String>,
}

impl Decoder {
    pub fn open(mut file: File, is_cut_off: bool) -> Result<Self> {
        let mut head = Vec::new();
        file.rewind()?;
        file.by_ref().take(12).read_to_end(&mut head)?;
        file.rewind()?;
        if head.is_empty() {
            return Err(Error::malformed("the file is empty"));
        }
        if wav::starts(&head) {
            return Self::from_wav(BufReader::new(file));
        }
        let lead = if head.get(4..8) == Some(b"ftyp") { mp4::lead_seconds(&mut file) } else { None };
        file.rewind()?;
        // A reader that can seek trips over the missing end before it gives any sound.
        guarded(|| Self::start(if is_cut_off { Box::new(ReadOnlySource::new(file)) } else { Box::new(file) }, lead))
    }

    pub fn from_wav(input: impl Read + Send + Sync + 'static) -> Result<Self> {
        let stream = wav::normalise(input)?;
        let decoder = guarded(|| Self::start(Box::new(ReadOnlySource::new(stream.bytes)), None))?;
        Ok(Self { promised: stream.frames, ..decoder })
    }

    fn start(source: Box<dyn MediaSource>, lead_seconds: Option<f64>) -> Result<Self> {
        let stream = MediaSourceStream::new(source, Default::default());
        let format = symphonia::default::get_probe()
            .probe(&Hint::new(), stream, FormatOptions::default(), MetadataOptions::default())
            .map_err(|cause| Error::unsupported(format!("not audio in a known format ({cause})")))?;
        let track = format.default_track(TrackType::Audio);
        let (track, parameters) = track
            .and_then(|track| Some((track, track.codec_params.as_ref()?.audio()?)))
            .ok_or_else(|| Error::unsupported("no audio track in a known codec"))?;
        let id = parameters.codec;
        let codec =
            symphonia::default::get_codecs().make_audio_decoder(parameters, &AudioDecoderOptions::default()).map_err(
                |cause| Error::unsupported(format!("no built-in decoder for this {} audio ({cause})", codec_name(id))),
            )?;
        let stated_delay = track.delay;
        // The length of a bare MP3 or AAC stream is only an estimate.
        let exact_length = lead_seconds.is_some()
            || stated_delay.is_some()
            || !matches!(id, codecs::CODEC_ID_MP3 | codecs::CODEC_ID_AAC);
        let mut decoder = Self {
            track: track.id,
            rate: parameters.sample_rate.unwrap_or(0),
            channels: parameters.channels.as_ref().map_or(0, |channels| channels.count()),
            promised: track.num_frames.filter(|_| exact_length),
            format,
            codec,
            first: Vec::new(),
            lead: 0,
            decoded: 0,
            bad_packets: 0,
            stopped_by: None,
        };
        let mut first = Vec::new();
        decoder.next_packet(&mut first)?;
        if first.is_empty() && (decoder.bad_packets > 0 || decoder.stopped_by.is_some()) {
            return Err(Error::unsupported(format!("none of the {} audio can be decoded", codec_name(id))));
        }
        decoder.first = first;
        decoder.lead = match (lead_seconds, id, stated_delay) {
            (Some(seconds), ..) if seconds.abs() < MAX_LEAD_SECONDS => {
                (seconds * f64::from(decoder.rate)).round() as i64
            }
            (_, codecs::CODEC_ID_AAC, delay) => delay.map_or(AAC_DELAY, i64::from),
            (_, codecs::CODEC_ID_MP3, None) => MP3_DELAY,
            _ => 0,
        };
        Ok(decoder)
    }

    pub fn rate(&self) -> u32 {
        self.rate
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Fills the empty `block`, which stays empty at the end of the sound.
    pub fn read(&mut self, block: &mut Vec<f32>) -> Result<()> {
        if self.lead < 0 {
            let frames = (-self.lead).min(4096);
            block.resize(frames as usize * self.channels, 0.0);
            self.lead += frames;
        }
        while block.is_empty() {
            if self.first.is_empty() {
                guarded(|| self.next_packet(block))?;
            } else {
                block.append(&mut self.first);
            }
            if block.is_empty() {
                break;
            }
            let dropped = (self.lead as usize).min(block.len() / self.channels);
            block.drain(..dropped * self.channels);
            self.lead -= dropped as i64;
        }
        Ok(())
    }

    fn next_packet(&mut self, block: &mut Vec<f32>) -> Result<()> {
        let bad_before = self.bad_packets;
        while block.is_empty() && self.stopped_by.is_none() {
            let packet = match self.format.next_packet() {
                Ok(Some(packet)) if packet.track_id != self.track => continue,
                Ok(Some(packet)) => packet,
                Ok(None) => break,
                Err(Failure::IoError(cause)) if cause.kind() == Io::UnexpectedEof => break,
                Err(Failure::IoError(cause)) if cause.kind() != Io::InvalidData => return Err(cause.into()),
                Err(Failure::ResetRequired) if self.follow_chain() => continue,
                Err(cause) => {
                    self.stopped_by = Some(cause.to_string());
                    break;
                }
            };
            // The commonest format of all, which symphonia takes apart a sample at a time.
            let parameters = self.codec.codec_params();
            if self.decoded > 0
                && parameters.codec == codecs::CODEC_ID_PCM_S16LE
                && parameters.bits_per_sample == Some(16)
            {
                let (samples, _) = packet.data.as_chunks::<2>();
                let samples = &samples[..samples.len() / self.channels * self.channels];
                block.extend(samples.iter().map(|&bytes| f32::from(i16::from_le_bytes(bytes)) / 32_768.0));
                continue;
            }
            match self.codec.decode(&packet) {
                Ok(sound) => {
                    let format = (sound.spec().rate(), sound.num_planes());
                    if self.decoded == 0 {
                        (self.rate, self.channels) = format;
                    } else if format != (self.rate, self.channels) {
                        self.stopped_by = Some("the sample rate or the channel count changes".into());
                        break;
                    }
                    sound.copy_to_vec_interleaved(block);
                }
                Err(cause) => {
                    self.bad_packets += 1;
                    if self.bad_packets - bad_before > MAX_BAD_PACKETS_IN_A_ROW {
                        self.stopped_by = Some(cause.to_string());
                    } else if self.decoded > 0 {
                        // Silence of the same length keeps later beats in their places.
                        block.resize(packet.dur.get().min(1 << 16) as usize * self.channels, 0.0);
                    }
                }
            }
        }
        self.decoded += (block.len() / self.channels.max(1)) as u64;
        Ok(())
    }

    /// Moves on to the next stream of a chained Ogg file.
    fn follow_chain(&mut self) -> bool {
        let next = self.format.default_track(TrackType::Audio).and_then(|track| {
            let parameters = track.codec_params.as_ref()?.audio()?;
            let codec =
                symphonia::default::get_codecs().make_audio_decoder(parameters, &AudioDecoderOptions::default());
            Some((track.id, codec.ok()?))
        });
        next.map(|next| (self.track, self.codec) = next).is_some()
    }

    pub fn warnings(&self) -> Vec<String> {
        let seconds = |frames: u64| frames as f64 / f64::from(self.rate);
        let read = seconds(self.decoded);
        let mut warnings = Vec::new();
        if let Some(cause) = &self.stopped_by {
            warnings.push(format!("cannot be read past {read:.1} s: {cause}"));
        } else if let Some(promised) = self.promised.map(seconds).filter(|&promised| promised > read + 0.25) {
            warnings.push(format!("cut off after {read:.1} s of {promised:.1} s"));
        }
        if self.bad_packets > 0 {
            warnings.push(format!("{} damaged packets count as silence", self.bad_packets));
        }
        warnings
    }
}

fn codec_name(id: AudioCodecId) -> String {
    let names = [
        (codecs::CODEC_ID_OPUS, "Opus"),
        (codecs::CODEC_ID_AAC, "AAC"),
        (codecs::CODEC_ID_MP3, "MP3"),
        (codecs::CODEC_ID_FLAC, "FLAC"),
        (codecs::CODEC_ID_VORBIS, "Vorbis"),
        (codecs::CODEC_ID_AC3, "AC-3"),
        (codecs::CODEC_ID_EAC3, "E-AC-3"),
        (codecs::CODEC_ID_DCA, "DTS"),
        (codecs::CODEC_ID_WMA, "WMA"),
        (codecs::CODEC_ID_SPEEX, "Speex"),
        (codecs::CODEC_ID_WAVPACK, "WavPack"),
    ];
    names.iter().find(|(known, _)| *known == id).map_or_else(|| format!("codec {id}"), |(_, name)| (*name).to_owned())
}

/// Turns a panic inside a third-party parser into an error about the file.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::malformed("the audio data is damaged")))
}
