//! The header of one frame: MPEG audio (ISO/IEC 11172-3 and 13818-3, 2.4.1.3) or AAC in ADTS
//! (ISO/IEC 14496-3, 1.A.2.2).

use crate::bytes::big_endian;

const MPEG1_RATES: [u32; 3] = [44_100, 48_000, 32_000];
const AAC_RATES: [u32; 13] =
    [96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8_000, 7_350];

/// Kilobits a second, for the indices from 1.
const MPEG1_LAYER1_KBPS: [usize; 14] = [32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448];
const MPEG1_LAYER2_KBPS: [usize; 14] = [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384];
const MPEG1_LAYER3_KBPS: [usize; 14] = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
const MPEG2_LAYER1_KBPS: [usize; 14] = [32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256];
const MPEG2_OTHER_KBPS: [usize; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];

/// ADTS has thirteen bits for the length. No frame of MPEG audio is as long.
pub(super) const MAX_FRAME_BYTES: usize = 1 << 13;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::audio) enum Codec {
    Layer1,
    Layer2,
    Layer3,
    /// The low-complexity profile in mono or stereo, with one block a frame.
    Aac,
    /// Any other AAC, which symphonia does not decode.
    OtherAac,
}

/// What a decoder is made for, and the frames of one recording share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::audio) struct Kind {
    pub codec: Codec,
    pub rate: u32,
    pub channels: u8,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::audio) struct Header {
    pub kind: Kind,
    pub frame_bytes: usize,
    /// Bytes at the start of the frame that the decoder does not take.
    pub wrapper_bytes: usize,
    /// Samples in each channel.
    pub samples: u64,
}

/// Takes the fields of a header one after another, from its highest bit down.
struct Fields(u64);

impl Fields {
    fn take(&mut self, bits: u32) -> usize {
        let field = self.0 >> (u64::BITS - bits);
        self.0 <<= bits;
        field as usize
    }
}

impl Header {
    /// The header that `bytes` start with.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let mut fields = Fields(big_endian(bytes, 0..8)?);
        if fields.take(11) != 0x7ff {
            return None;
        }
        let version = fields.take(2);
        let layer = fields.take(2);
        let has_checksum = fields.take(1) == 0;
        match layer {
            0 if version >= 2 => Self::adts(fields, has_checksum),
            1 => Self::mpeg(fields, version, Codec::Layer3),
            2 => Self::mpeg(fields, version, Codec::Layer2),
            3 => Self::mpeg(fields, version, Codec::Layer1),
            _ => None,
        }
    }

    fn mpeg(mut fields: Fields, version: usize, codec: Codec) -> Option<Self> {
        const MONO: usize = 3;
        let bit_rate_index = fields.take(4);
        let rate_index = fields.take(2);
        let padding_slots = fields.take(1);
        let _private = fields.take(1);
        let channels = if fields.take(2) == MONO { 1 } else { 2 };

        // MPEG-2 halves the sample rates, and "MPEG-2.5" halves them again.
        let rate_divisor = match version {
            3 => 1,
            2 => 2,
            0 => 4,
            _ => return None,
        };
        let rate = MPEG1_RATES.get(rate_index)? / rate_divisor;
        let is_mpeg1 = rate_divisor == 1;
        let (bit_rates, samples) = match codec {
            Codec::Layer1 if is_mpeg1 => (MPEG1_LAYER1_KBPS, 384),
            Codec::Layer1 => (MPEG2_LAYER1_KBPS, 384),
            Codec::Layer2 if is_mpeg1 => (MPEG1_LAYER2_KBPS, 1152),
            Codec::Layer2 => (MPEG2_OTHER_KBPS, 1152),
            _ if is_mpeg1 => (MPEG1_LAYER3_KBPS, 1152),
            _ => (MPEG2_OTHER_KBPS, 576),
        };
        // Index 0 is the free format, whose frames do not state their length.
        let bytes_per_second = bit_rates.get(bit_rate_index.checked_sub(1)?)? * 1000 / 8;
        let slot_bytes = if codec == Codec::Layer1 { 4 } else { 1 };
        let slots = samples * bytes_per_second / slot_bytes / rate as usize + padding_slots;
        let kind = Kind { codec, rate, channels };
        Some(Self { kind, frame_bytes: slots * slot_bytes, wrapper_bytes: 0, samples: samples as u64 })
    }

    fn adts(mut fields: Fields, has_checksum: bool) -> Option<Self> {
        const LOW_COMPLEXITY: usize = 1;
        let profile = fields.take(2);
        let rate = *AAC_RATES.get(fields.take(4))?;
        let _private = fields.take(1);
        let channels = fields.take(3) as u8;
        let _copyright = fields.take(4);
        let frame_bytes = fields.take(13);
        let _buffer_fullness = fields.take(11);
        let blocks = fields.take(2) as u64 + 1;

        let is_plain = profile == LOW_COMPLEXITY && matches!(channels, 1 | 2) && blocks == 1;
        let kind = Kind { codec: if is_plain { Codec::Aac } else { Codec::OtherAac }, rate, channels };
        let wrapper_bytes = if has_checksum { 9 } else { 7 };
        (frame_bytes > wrapper_bytes).then_some(Self { kind, frame_bytes, wrapper_bytes, samples: 1024 * blocks })
    }
}
