//! The samples that an encoder puts before the music, and how many to assume in a file that does not state them.

/// What a file has before its music. Beats are timed without it, but some DJ programs play it. Lengths are in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Lead {
    #[default]
    None,
    Mp3 {
        /// That of the encoder and the decoder together.
        delay: f64,
        /// The silent frame of a Xing or VBRI header, or zero without one.
        header_frame: f64,
        has_lame_checksum: bool,
    },
    Aac {
        priming: f64,
        is_in_edit_list: bool,
    },
}

impl Lead {
    /// [`Self::None`] for a file that cannot be read, and for a pipe, which can be read only once.
    pub fn of_file(path: &std::path::Path) -> Self {
        let audio = path.is_file().then(|| super::Audio::open_built_in(path).ok()).flatten();
        audio.map_or(Self::None, |audio| audio.lead())
    }
}

/// The usual encoder's 576 samples, and the decoder's 529.
pub(super) const MP3: u64 = 1105;
/// One frame, which every encoder adds at least.
pub(super) const AAC: u64 = 1024;
/// HE-AAC is plain AAC at half the rate, the core, with spectral band replication (SBR) above it.
/// symphonia decodes the core alone. This is the delay of Fraunhofer's encoder, in samples of the core.
pub(super) const HE_AAC_CORE: u64 = 2048;
/// Samples of the core by which a decoder of SBR lags one of the core alone.
pub(super) const SBR_DECODER: u64 = 481;

/// The rate of the core is at most half of 48 kHz.
const MAX_CORE_RATE: u32 = 24_000;

/// Whether these first packets of an AAC stream carry SBR. Headers often do not say. Plain AAC
/// passes the test by chance in a few packets of a hundred.
pub(super) fn is_he_aac(rate: u32, packets: &[&[u8]]) -> bool {
    let with_sbr = packets.iter().filter(|packet| carries_sbr(packet)).count();
    rate <= MAX_CORE_RATE && 4 * with_sbr > 3 * packets.len()
}

/// Reads a block from its end, since what comes first cannot be passed without decoding it. SBR data
/// is in a fill element, and only padding and the end element follow (ISO/IEC 14496-3, 4.4.2).
fn carries_sbr(block: &[u8]) -> bool {
    const END_ELEMENT: usize = 0b111;
    const MAX_PADDING_ELEMENTS: usize = 4;
    let Some(last) = block.iter().rposition(|&byte| byte != 0) else { return false };
    let bits_used = 8 * (last + 1) - block[last].trailing_zeros() as usize;
    let Some(end) = bits_used.checked_sub(3) else { return false };
    bits(block, end, 3) == END_ELEMENT && sbr_ends_at(block, end, MAX_PADDING_ELEMENTS)
}

/// Whether a fill element with SBR data ends at bit `end`, or before up to `padding_elements` that do.
fn sbr_ends_at(block: &[u8], end: usize, padding_elements: usize) -> bool {
    const FILL_ELEMENT: usize = 0b110;
    /// A count of four bits with this value is continued in eight more.
    const ESCAPE: usize = 15;
    const MAX_PAYLOAD_BYTES: usize = ESCAPE + 255 - 1;
    const PADDING_TYPES: [usize; 2] = [0b0000, 0b0001];
    const SBR_TYPES: [usize; 2] = [0b1101, 0b1110];

    for payload_bytes in 0..=MAX_PAYLOAD_BYTES {
        let (header, header_bits) = if payload_bytes < ESCAPE {
            (FILL_ELEMENT << 4 | payload_bytes, 7)
        } else {
            ((FILL_ELEMENT << 4 | ESCAPE) << 8 | (payload_bytes + 1 - ESCAPE), 15)
        };
        let Some(start) = end.checked_sub(8 * payload_bytes + header_bits) else { break };
        if bits(block, start, header_bits) != header {
            continue;
        }
        let payload_type = (payload_bytes > 0).then(|| bits(block, start + header_bits, 4));
        if payload_type.is_some_and(|kind| SBR_TYPES.contains(&kind)) {
            return true;
        }
        let is_padding = payload_type.is_none_or(|kind| PADDING_TYPES.contains(&kind));
        if is_padding && padding_elements > 0 && sbr_ends_at(block, start, padding_elements - 1) {
            return true;
        }
    }
    false
}

fn bits(bytes: &[u8], start: usize, count: usize) -> usize {
    (start..start + count).fold(0, |value, bit| value << 1 | usize::from(bytes[bit / 8] >> (7 - bit % 8) & 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_seldom_passes_for_sbr() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut passed = 0;
        for _ in 0..2000 {
            let mut block: Vec<u8> = (0..random.usize(..300)).map(|_| random.u8(..)).collect();
            block.push(random.u8(..) | 0b111);
            passed += usize::from(carries_sbr(&block));
        }
        assert!(passed < 100, "{passed}");
    }
}
