//! One packet to its samples.

use super::{Spec, check_format};
use crate::{Error, Result};
use nanomp3_core::DecodeError;
use symphonia::core::codecs::audio::{
    AudioCodecId, AudioCodecParameters, AudioDecoder, AudioDecoderOptions, well_known as codecs,
};
use symphonia::core::packet::Packet;

pub(super) struct Codec {
    parameters: AudioCodecParameters,
    decoder: Decoder,
}

enum Decoder {
    /// The samples of most WAV files. symphonia takes them one by one, in a tenth of the time of tracking.
    Pcm16(Spec),
    /// MP1, MP2 and MP3, at twice the speed of symphonia's decoder.
    Mpeg(Box<nanomp3_core::Decoder>),
    Other(Box<dyn AudioDecoder>),
}

impl Codec {
    pub fn new(parameters: &AudioCodecParameters) -> Result<Self> {
        let decoder = match parameters.codec {
            codecs::CODEC_ID_MP1 | codecs::CODEC_ID_MP2 | codecs::CODEC_ID_MP3 => Decoder::Mpeg(Box::default()),
            codecs::CODEC_ID_PCM_S16LE => Decoder::Pcm16(Spec {
                rate: parameters.sample_rate.unwrap_or(0),
                channels: parameters.channels.as_ref().map_or(0, |channels| channels.count()),
            }),
            other => {
                let made =
                    symphonia::default::get_codecs().make_audio_decoder(parameters, &AudioDecoderOptions::default());
                Decoder::Other(made.map_err(|cause| {
                    Error::unsupported(format!("no built-in decoder for this {} audio ({cause})", name(other)))
                })?)
            }
        };
        Ok(Self { parameters: parameters.clone(), decoder })
    }

    pub fn parameters(&self) -> &AudioCodecParameters {
        match &self.decoder {
            Decoder::Other(decoder) => decoder.codec_params(),
            Decoder::Pcm16(_) | Decoder::Mpeg(_) => &self.parameters,
        }
    }

    pub fn name(&self) -> String {
        name(self.parameters.codec)
    }

    /// Fills the empty `block` with interleaved samples, and gives their format.
    pub fn decode(&mut self, packet: &Packet, block: &mut Vec<f32>) -> Result<Spec> {
        match &mut self.decoder {
            Decoder::Pcm16(spec) => {
                check_format(spec.rate, spec.channels)?;
                let (samples, _) = packet.data.as_chunks();
                let whole_frames = &samples[..samples.len() - samples.len() % spec.channels];
                block.extend(whole_frames.iter().map(|&bytes| f32::from(i16::from_le_bytes(bytes)) / 32_768.0));
                Ok(*spec)
            }
            Decoder::Mpeg(decoder) => decode_mpeg(decoder, &packet.data, block),
            Decoder::Other(decoder) => {
                let sound = decoder.decode(packet).map_err(Error::malformed)?;
                let spec = Spec { rate: sound.spec().rate(), channels: sound.num_planes() };
                check_format(spec.rate, spec.channels)?;
                sound.copy_to_vec_interleaved(block);
                Ok(spec)
            }
        }
    }
}

fn decode_mpeg(decoder: &mut nanomp3_core::Decoder, frame: &[u8], block: &mut Vec<f32>) -> Result<Spec> {
    /// An MP3 frame has one granule below MPEG-1's rates, and two at them.
    const GRANULE_SAMPLES: usize = 576;
    const LOWEST_MPEG_1_RATE: u32 = 32_000;
    let mut samples = [0.0; nanomp3_core::MAX_SAMPLES_PER_FRAME];
    let (info, frames) = match decoder.decode(frame, &mut samples).1 {
        Ok(info) => (info, info.samples_produced),
        // A stream that was cut starts with frames whose sound lay before the cut. They are silence, and no damage.
        Err(DecodeError::ReservoirUnavailable(info)) => {
            (info, GRANULE_SAMPLES * if info.sample_rate >= LOWEST_MPEG_1_RATE { 2 } else { 1 })
        }
        Err(cause) => return Err(Error::malformed(cause)),
    };
    let spec = Spec { rate: info.sample_rate, channels: info.channels.num().into() };
    block.extend_from_slice(&samples[..frames * spec.channels]);
    Ok(spec)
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
