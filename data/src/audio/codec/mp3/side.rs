//! A frame's side information and its scale factors (ISO/IEC 11172-3, 2.4.1.7 and 2.4.2.7).

use super::LINES;
use crate::audio::codec::bits::Bits;

/// The first line of each scale factor band, then the end (table B.8). A short block has three windows, each with
/// these bands.
pub(super) struct Bands {
    pub long: [usize; LONG_BANDS + 1],
    pub short: [usize; SHORT_BANDS + 1],
}

const LONG_BANDS: usize = 22;
const SHORT_BANDS: usize = 13;
pub(super) const WINDOWS: usize = 3;

impl Bands {
    /// `None` for the rates that MPEG-2 added.
    pub fn at(rate: u32) -> Option<Self> {
        Some(match rate {
            44_100 => Self {
                long: [
                    0, 4, 8, 12, 16, 20, 24, 30, 36, 44, 52, 62, 74, 90, 110, 134, 162, 196, 238, 288, 342, 418, 576,
                ],
                short: [0, 4, 8, 12, 16, 22, 30, 40, 52, 66, 84, 106, 136, 192],
            },
            48_000 => Self {
                long: [
                    0, 4, 8, 12, 16, 20, 24, 30, 36, 42, 50, 60, 72, 88, 106, 128, 156, 190, 230, 276, 330, 384, 576,
                ],
                short: [0, 4, 8, 12, 16, 22, 28, 38, 50, 64, 80, 100, 126, 192],
            },
            32_000 => Self {
                long: [
                    0, 4, 8, 12, 16, 20, 24, 30, 36, 44, 54, 66, 82, 102, 126, 156, 194, 240, 296, 364, 448, 550, 576,
                ],
                short: [0, 4, 8, 12, 16, 22, 30, 42, 58, 78, 104, 138, 180, 192],
            },
            _ => return None,
        })
    }
}

/// The shape of a granule's window.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum BlockType {
    #[default]
    Normal,
    Start,
    Short,
    Stop,
}

/// A stretch of lines that share a Huffman table.
#[derive(Clone, Copy, Default)]
pub(super) struct Region {
    pub table: usize,
    pub end: usize,
}

/// How one channel of half a frame is coded.
#[derive(Clone, Copy, Default)]
pub(super) struct Granule {
    /// Of its scale factors and its Huffman codes together.
    pub bits: usize,
    pub block_type: BlockType,
    pub regions: [Region; 3],
    pub quad_table: usize,
    global_gain: i32,
    scalefac_compress: usize,
    subblock_gains: [i32; WINDOWS],
    has_preemphasis: bool,
    /// What a scale factor of one takes off the gain, in quarters of an octave.
    scalefac_step: i32,
}

/// One for each long band, or for each window of each short band. The last band has none, which counts as zero.
pub(super) type ScaleFactors = [u8; WINDOWS * SHORT_BANDS];

#[derive(Default)]
pub(super) struct SideInfo {
    /// How many bytes of the frame's main data lie in earlier frames.
    pub main_data_begin: usize,
    /// By channel, for each of four groups of bands, whether the second granule keeps the first one's scale factors.
    pub keeps_factors: [[bool; 4]; 2],
    /// By granule, then by channel.
    pub granules: [[Granule; 2]; 2],
}

impl SideInfo {
    /// `None` if it is damaged, or has a mixed block.
    pub fn read(bits: &mut Bits<'_>, channels: usize, bands: &Bands) -> Option<Self> {
        let mut side = Self { main_data_begin: bits.take(9) as usize, ..Self::default() };
        let private_bits = if channels == 1 { 5 } else { 3 };
        bits.skip(private_bits);
        for groups in &mut side.keeps_factors[..channels] {
            *groups = std::array::from_fn(|_| bits.flag());
        }
        for granules in &mut side.granules {
            for granule in &mut granules[..channels] {
                *granule = Granule::read(bits, bands)?;
            }
        }
        (!bits.is_past_end()).then_some(side)
    }
}

impl Granule {
    fn read(bits: &mut Bits<'_>, bands: &Bands) -> Option<Self> {
        /// Where the first region ends in any block but a normal one.
        const SWITCHED_REGION_LINES: usize = 36;
        let mut granule = Self { bits: bits.take(12) as usize, ..Self::default() };
        let paired_lines = Some(2 * bits.take(9) as usize).filter(|&lines| lines <= LINES)?;
        granule.global_gain = bits.take(8) as i32;
        granule.scalefac_compress = bits.take(4) as usize;

        let tables: [u32; 3];
        let ends: [usize; 3];
        if bits.flag() {
            let kinds = [None, Some(BlockType::Start), Some(BlockType::Short), Some(BlockType::Stop)];
            granule.block_type = kinds[bits.take(2) as usize]?;
            let is_mixed = bits.flag();
            if is_mixed {
                return None;
            }
            tables = [bits.take(5), bits.take(5), 0];
            ends = [SWITCHED_REGION_LINES, LINES, LINES];
            granule.subblock_gains = std::array::from_fn(|_| bits.take(3) as i32);
        } else {
            tables = std::array::from_fn(|_| bits.take(5));
            let first_bands = bits.take(4) as usize + 1;
            let second_bands = bits.take(3) as usize + 1;
            ends = [bands.long[first_bands], bands.long[LONG_BANDS.min(first_bands + second_bands)], LINES];
        }
        granule.regions = std::array::from_fn(|region| Region {
            table: tables[region] as usize,
            end: ends[region].min(paired_lines),
        });
        granule.has_preemphasis = bits.flag();
        granule.scalefac_step = if bits.flag() { 4 } else { 2 };
        granule.quad_table = bits.take(1) as usize;
        Some(granule)
    }

    /// Reads the scale factors over those of the channel's last granule, but for the groups of bands that it `keeps`.
    pub fn read_factors(&self, bits: &mut Bits<'_>, keeps: [bool; 4], factors: &mut ScaleFactors) {
        const LOW_BITS: [u32; 16] = [0, 0, 0, 0, 3, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4];
        const HIGH_BITS: [u32; 16] = [0, 1, 2, 3, 0, 1, 2, 3, 1, 2, 3, 1, 2, 3, 2, 3];
        let low = LOW_BITS[self.scalefac_compress];
        let high = HIGH_BITS[self.scalefac_compress];
        let (groups, keeps) = match self.block_type {
            BlockType::Short => ([0..9, 9..18, 18..27, 27..36], [false; 4]),
            _ => ([0..6, 6..11, 11..16, 16..21], keeps),
        };
        factors[groups[3].end..].fill(0);
        for ((group, width), is_kept) in groups.into_iter().zip([low, low, high, high]).zip(keeps) {
            if !is_kept {
                factors[group].fill_with(|| bits.take(width) as u8);
            }
        }
    }

    /// The factor on the lines of a long band (2.4.3.4).
    pub fn long_gain(&self, factors: &ScaleFactors, band: usize) -> f32 {
        const PREEMPHASIS: [u8; LONG_BANDS] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 3, 3, 3, 2, 0];
        let factor = factors[band] + if self.has_preemphasis { PREEMPHASIS[band] } else { 0 };
        self.gain_less(self.scalefac_step * i32::from(factor))
    }

    /// The same for one window of a short band.
    pub fn short_gain(&self, factors: &ScaleFactors, band: usize, window: usize) -> f32 {
        self.gain_less(
            8 * self.subblock_gains[window] + self.scalefac_step * i32::from(factors[WINDOWS * band + window]),
        )
    }

    /// The global gain, less so many quarters of an octave.
    fn gain_less(&self, quarters: i32) -> f32 {
        const UNIT_GAIN: i32 = 210;
        const QUARTERS: [f32; 4] = [1.0, 1.189_207_1, std::f32::consts::SQRT_2, 1.681_792_9];
        const EXPONENT_OF_ONE: i32 = 127;
        let quarters = self.global_gain - UNIT_GAIN - quarters;
        // The fields' widths keep this between 2^-85 and 2^11.
        let octaves = f32::from_bits(((quarters.div_euclid(4) + EXPONENT_OF_ONE) as u32) << (f32::MANTISSA_DIGITS - 1));
        octaves * QUARTERS[quarters.rem_euclid(4) as usize]
    }
}
