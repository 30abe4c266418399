//! One packet to its samples.

use super::{Spec, check_format};
use crate::{Error, Result};
use symphonia::core::codecs::audio::{
    AudioCodecId, AudioCodecParameters, AudioDecoder, AudioDecoderOptions, well_known as codecs,
};
use symphonia::core::packet::Packet;

pub(super) struct Codec(Box<dyn AudioDecoder>);

impl Codec {
    pub fn new(parameters: &AudioCodecParameters) -> Result<Self> {
        let decoder = symphonia::default::get_codecs().make_audio_decoder(parameters, &AudioDecoderOptions::default());
        decoder.map(Self).map_err(|cause| {
            Error::unsupported(format!("no built-in decoder for this {} audio ({cause})", name(parameters.codec)))
        })
    }

    pub fn parameters(&self) -> &AudioCodecParameters {
        self.0.codec_params()
    }

    pub fn name(&self) -> String {
        name(self.parameters().codec)
    }

    /// Fills the empty `block` with interleaved samples, and gives their format.
    pub fn decode(&mut self, packet: &Packet, block: &mut Vec<f32>) -> Result<Spec> {
        let sound = self.0.decode(packet).map_err(Error::malformed)?;
        let spec = Spec { rate: sound.spec().rate(), channels: sound.num_planes() };
        check_format(spec.rate, spec.channels)?;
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
