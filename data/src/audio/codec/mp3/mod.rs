//! MP3 straight to one channel, up to a frequency. That is a quarter of a full decoder's work after the Huffman codes,
//! and about half of theirs.
//!
//! It takes the frames that encoders write today: MPEG-1, without intensity stereo or mixed blocks. A frame's `side`
//! information says how to read its `huffman` `codes`, and `synthesis` turns the lines into samples.

mod codes;
mod huffman;
mod side;
mod synthesis;

use super::bits::Bits;
use crate::audio::downmix::Polarity;
use crate::audio::mpeg::header::{Codec, Header};
use crate::simd::{self, Arch};
use huffman::CODEBOOKS;
use side::{Bands, BlockType, Granule, ScaleFactors, SideInfo, WINDOWS};
use std::f32::consts::FRAC_1_SQRT_2;
use synthesis::{ALIASED_LINES, Synthesis};

/// A granule is so many samples of each subband, and has as many lines.
const SUBBANDS: usize = 32;
const SLOTS: usize = 18;
const LINES: usize = SUBBANDS * SLOTS;
/// A frame's main data starts at most so many bytes before the frame.
const RESERVOIR_BYTES: usize = 511;
/// So many frames hold all that the next depends on, even at the lowest bit rate.
pub(super) const MEMORY_FRAMES: usize = 12;

pub(super) struct MonoMp3 {
    rate: u32,
    bands: Bands,
    /// The lines below this one are read.
    wanted_lines: usize,
    /// The main data of the last frames.
    reservoir: Vec<u8>,
    factors: [ScaleFactors; 2],
    polarity: Polarity,
    synthesis: Synthesis,
    arch: Arch,
}

/// What the last bytes of a frame's header say.
struct Coding {
    channels: usize,
    is_mid_side: bool,
    side_info_start: usize,
}

impl MonoMp3 {
    /// For a stream at `rate`, which will be resampled to `wanted_rate`. `None` for MPEG-2.
    pub fn new(rate: u32, wanted_rate: u32, arch: Arch) -> Option<Self> {
        // One more subband cancels the aliases of the last.
        let subbands = SUBBANDS.min((SUBBANDS * wanted_rate as usize).div_ceil(rate as usize) + 1);
        Some(Self {
            rate,
            bands: Bands::at(rate)?,
            wanted_lines: LINES.min(subbands * SLOTS + ALIASED_LINES),
            reservoir: Vec::new(),
            factors: [[0; _]; 2],
            polarity: Polarity::new(rate),
            synthesis: Synthesis::new(subbands),
            arch,
        })
    }

    /// Appends a frame's samples. After `None`, which is for a frame that is damaged or unusual, it is of no more use.
    pub fn decode(&mut self, frame: &[u8], samples: &mut Vec<f32>) -> Option<()> {
        let coding = self.coding_of(frame)?;
        let mut bits = Bits::new(&frame[coding.side_info_start..]);
        let side = SideInfo::read(&mut bits, coding.channels, &self.bands)?;

        let mut main_data = std::mem::take(&mut self.reservoir);
        let start = main_data.len().checked_sub(side.main_data_begin)?;
        main_data.extend_from_slice(&frame[coding.side_info_start + bits.position / 8..]);
        simd::vectorized(
            self.arch,
            #[inline(always)]
            || self.decode_granules(&coding, &side, Bits::new(&main_data[start..]), samples),
        )?;
        main_data.drain(..main_data.len().saturating_sub(RESERVOIR_BYTES));
        self.reservoir = main_data;
        Some(())
    }

    fn coding_of(&self, frame: &[u8]) -> Option<Coding> {
        const JOINT_STEREO: u8 = 1;
        let Header { kind, frame_bytes, .. } = Header::parse(frame)?;
        let has_checksum = frame[1] & 1 == 0;
        let extension = if frame[3] >> 6 == JOINT_STEREO { frame[3] >> 4 & 3 } else { 0 };
        let has_intensity = extension & 1 == 1;
        let is_usual = kind.codec == Codec::Layer3 && kind.rate == self.rate && !has_intensity;
        (is_usual && frame_bytes == frame.len()).then_some(Coding {
            channels: kind.channels.into(),
            is_mid_side: extension & 2 == 2,
            side_info_start: if has_checksum { 6 } else { 4 },
        })
    }

    #[inline(always)]
    fn decode_granules(
        &mut self,
        coding: &Coding,
        side: &SideInfo,
        mut bits: Bits<'_>,
        samples: &mut Vec<f32>,
    ) -> Option<()> {
        let mut lines = [[0.0; LINES]; 2];
        for (index, granules) in side.granules.iter().enumerate() {
            for channel in 0..coding.channels {
                let keeps = side.keeps_factors[channel].map(|keeps| keeps && index > 0);
                self.read_lines(&granules[channel], channel, keeps, &mut bits, &mut lines[channel])?;
            }
            let [first, second] = &mut lines;
            let [first_type, second_type] = granules.map(|granule| granule.block_type);
            if coding.channels == 2 {
                if coding.is_mid_side && first_type != second_type {
                    return None;
                }
                self.mix(first, second, coding.is_mid_side, first_type == second_type);
                if first_type != second_type {
                    self.synthesis.add(second, second_type);
                }
            }
            self.synthesis.add(first, first_type);
            self.synthesis.finish(samples);
        }
        Some(())
    }

    /// Reads one channel of a granule, and leaves `bits` at its end.
    #[inline(always)]
    fn read_lines(
        &mut self,
        granule: &Granule,
        channel: usize,
        keeps: [bool; 4],
        bits: &mut Bits<'_>,
        lines: &mut [f32; LINES],
    ) -> Option<()> {
        let end = bits.position + granule.bits;
        let factors = &mut self.factors[channel];
        granule.read_factors(bits, keeps, factors);
        let codes = *bits;
        bits.position = end;
        if codes.position > end || bits.is_past_end() {
            return None;
        }

        if granule.block_type != BlockType::Short {
            CODEBOOKS.read(granule, codes, end, self.wanted_lines, lines);
            for (band, &[start, end]) in self.bands.long.array_windows().enumerate() {
                let gain = granule.long_gain(factors, band);
                lines[start..end].iter_mut().for_each(|line| *line *= gain);
            }
            return Some(());
        }
        // A short band comes one window after another, so it is read whole. In `lines`, the windows take turns.
        let wanted = self.bands.short.iter().map(|start| WINDOWS * start).find(|&start| start >= self.wanted_lines)?;
        let mut coded = [0.0; LINES];
        CODEBOOKS.read(granule, codes, end, wanted, &mut coded);
        for (band, &[start, end]) in self.bands.short.array_windows().enumerate() {
            let span = WINDOWS * start..WINDOWS * end;
            for (window, coded) in coded[span.clone()].chunks_exact(end - start).enumerate() {
                let gain = granule.short_gain(factors, band, window);
                for (turn, coded) in lines[span.clone()].as_chunks_mut::<WINDOWS>().0.iter_mut().zip(coded) {
                    turn[window] = gain * coded;
                }
            }
        }
        Some(())
    }

    /// Makes each channel its share of the mix. If their blocks `are_alike`, the first takes the second's share too.
    #[inline(always)]
    fn mix(&mut self, first: &mut [f32; LINES], second: &mut [f32; LINES], is_mid_side: bool, are_alike: bool) {
        let left = &mut first[..self.wanted_lines];
        let right = &mut second[..self.wanted_lines];
        if is_mid_side {
            for (mid, side) in left.iter_mut().zip(right.iter_mut()) {
                (*mid, *side) = (FRAC_1_SQRT_2 * (*mid + *side), FRAC_1_SQRT_2 * (*mid - *side));
            }
        }
        // The transform keeps sums of products, so the lines correlate as the samples do.
        if are_alike {
            let power = 0.5 * (simd::dot(left, left) + simd::dot(right, right));
            self.polarity.take_sums(LINES, simd::dot(left, right), power);
        }
        let right_share = 0.5 * self.polarity.sign_of_right();
        for (left, right) in left.iter_mut().zip(right) {
            *right *= right_share;
            *left = 0.5 * *left + if are_alike { *right } else { 0.0 };
        }
    }
}
