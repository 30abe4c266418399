//! One packet to its samples.
//!
//! symphonia can decode every packet. The commonest kinds have a shortcut, which is several times faster: 16-bit PCM,
//! `flac`, and `mp3` where one channel is wanted. A shortcut leaves whatever is unusual or damaged to symphonia.

mod bits;
mod flac;
mod mp3;
#[cfg(test)]
mod tests;

use super::downmix::Polarity;
use super::{Spec, check_format};
use crate::{Error, Result, simd};
use flac::Flac;
use mp3::MonoMp3;
use std::collections::VecDeque;
use symphonia::core::audio::{Audio, GenericAudioBufferRef};
use symphonia::core::codecs::audio::{
    AudioCodecId, AudioCodecParameters, AudioDecoder, AudioDecoderOptions, well_known as codecs,
};
use symphonia::core::packet::Packet;

pub(super) struct Codec {
    general: Box<dyn AudioDecoder>,
    /// It is made for the format of the first packet that `general` decodes.
    shortcut: Option<Shortcut>,
    /// That format. `None` until then.
    spec: Option<Spec>,
    /// The rate of the one channel that is wanted, if the others and the higher frequencies are not.
    mono_rate: Option<u32>,
    polarity: Polarity,
    /// The last packets of MP3, with which one decoder takes over from the other.
    recent: VecDeque<Packet>,
}

enum Shortcut {
    Pcm16,
    Flac(Flac),
    Mp3(Box<MonoMp3>),
}

impl Codec {
    pub fn new(parameters: &AudioCodecParameters) -> Result<Self> {
        let options = AudioDecoderOptions::default();
        let general = symphonia::default::get_codecs().make_audio_decoder(parameters, &options).map_err(|cause| {
            Error::unsupported(format!("no built-in decoder for this {} audio ({cause})", name(parameters.codec)))
        })?;
        let polarity = Polarity::new(parameters.sample_rate.unwrap_or(1));
        Ok(Self { general, shortcut: None, spec: None, mono_rate: None, polarity, recent: VecDeque::new() })
    }

    pub fn parameters(&self) -> &AudioCodecParameters {
        self.general.codec_params()
    }

    pub fn name(&self) -> String {
        name(self.parameters().codec)
    }

    /// Fills the empty `block` with interleaved samples, and gives their format. With a `mono_rate`, they may be mixed
    /// to one channel, and lack the frequencies that sound at that rate cannot hold.
    pub fn decode(&mut self, packet: Packet, mono_rate: Option<u32>, block: &mut Vec<f32>) -> Result<Spec> {
        if let Some(spec) = self.spec
            && mono_rate != self.mono_rate
        {
            self.mono_rate = mono_rate;
            self.choose_shortcut(spec);
        }
        let decoded = match self.take_shortcut(&packet, block) {
            Some(spec) => Ok(spec),
            None => {
                block.clear();
                self.leave_mp3_shortcut();
                self.decode_in_general(&packet, block)
            }
        };
        if self.parameters().codec == codecs::CODEC_ID_MP3 {
            self.recent.push_back(packet);
            self.recent.drain(..self.recent.len().saturating_sub(mp3::MEMORY_FRAMES));
        }
        if let Ok(spec) = decoded
            && self.spec.is_none()
        {
            self.spec = Some(spec);
            self.choose_shortcut(spec);
        }
        decoded
    }

    fn choose_shortcut(&mut self, spec: Spec) {
        self.leave_mp3_shortcut();
        let parameters = self.parameters();
        self.shortcut = match (parameters.codec, parameters.bits_per_sample) {
            (codecs::CODEC_ID_PCM_S16LE, Some(16)) => Some(Shortcut::Pcm16),
            (codecs::CODEC_ID_FLAC, Some(bits)) => Flac::new(bits, spec.channels, simd::best()).map(Shortcut::Flac),
            (codecs::CODEC_ID_MP3, _) => self.mp3_shortcut(spec.rate),
            _ => None,
        };
    }

    fn mp3_shortcut(&self, rate: u32) -> Option<Shortcut> {
        let mut decoder = Box::new(MonoMp3::new(rate, self.mono_rate?, simd::best())?);
        for packet in &self.recent {
            decoder.decode(&packet.data, &mut Vec::new())?;
        }
        Some(Shortcut::Mp3(decoder))
    }

    /// Lets the general decoder catch up. The first of the packets lack what came before them, so they may fail.
    fn leave_mp3_shortcut(&mut self) {
        if self.shortcut.take_if(|shortcut| matches!(shortcut, Shortcut::Mp3(_))).is_some() {
            self.general.reset();
            for packet in &self.recent {
                let _ = self.general.decode(packet);
            }
        }
    }

    fn take_shortcut(&mut self, packet: &Packet, block: &mut Vec<f32>) -> Option<Spec> {
        let spec = self.spec?;
        let mono = Spec { channels: 1, ..spec };
        match self.shortcut.as_mut()? {
            Shortcut::Pcm16 => {
                let sample = |bytes: [u8; 2]| f32::from(i16::from_le_bytes(bytes)) / 32_768.0;
                let (samples, _) = packet.data.as_chunks::<2>();
                if spec.channels == 2 && self.mono_rate.is_some() {
                    let (frames, _) = samples.as_chunks();
                    self.polarity.mix(frames.len(), |index| frames[index].map(sample), block);
                    return Some(mono);
                }
                let whole_frames = &samples[..samples.len() / spec.channels * spec.channels];
                block.extend(whole_frames.iter().copied().map(sample));
                Some(spec)
            }
            Shortcut::Flac(decoder) => decoder.decode(&packet.data, block).map(|()| spec),
            Shortcut::Mp3(decoder) => {
                decoder.decode(&packet.data, block)?;
                block.truncate(block.len().saturating_sub(packet.trim_end.get() as usize));
                block.drain(..block.len().min(packet.trim_start.get() as usize));
                Some(mono)
            }
        }
    }

    fn decode_in_general(&mut self, packet: &Packet, block: &mut Vec<f32>) -> Result<Spec> {
        // Floats in PCM may be NaN, which must be repaired before they are mixed.
        let is_lossy = matches!(self.parameters().codec, codecs::CODEC_ID_AAC | codecs::CODEC_ID_VORBIS);
        let sound = self.general.decode(packet).map_err(Error::malformed)?;
        let spec = Spec { rate: sound.spec().rate(), channels: sound.num_planes() };
        check_format(spec.rate, spec.channels)?;
        if let GenericAudioBufferRef::F32(planes) = &sound
            && is_lossy
            && spec.channels == 2
            && self.mono_rate.is_some()
            && let Some((left, right)) = planes.plane_pair(0, 1)
        {
            self.polarity.mix(left.len().min(right.len()), |index| [left[index], right[index]], block);
            return Ok(Spec { channels: 1, ..spec });
        }
        sound.copy_to_vec_interleaved(block);
        Ok(spec)
    }
}

fn name(id: AudioCodecId) -> String {
    let name = match id {
        codecs::CODEC_ID_AAC => "AAC",
        codecs::CODEC_ID_AC3 => "AC-3",
        codecs::CODEC_ID_DCA => "DTS",
        codecs::CODEC_ID_EAC3 => "E-AC-3",
        codecs::CODEC_ID_FLAC => "FLAC",
        codecs::CODEC_ID_MP3 => "MP3",
        codecs::CODEC_ID_OPUS => "Opus",
        codecs::CODEC_ID_SPEEX => "Speex",
        codecs::CODEC_ID_TRUEHD => "TrueHD",
        codecs::CODEC_ID_VORBIS => "Vorbis",
        codecs::CODEC_ID_WAVPACK => "WavPack",
        codecs::CODEC_ID_WMA => "WMA",
        _ => return format!("codec {id}"),
    };
    name.to_owned()
}
