//! The usual frames of FLAC (RFC 9639, section 9): one or two channels of up to 24 bits. A song is some twenty million
//! Rice codes, and this reads them two to a word.

use super::bits::{Bits, PEEKED_BITS, highest};
use crate::simd::{self, Arch};

const MAX_SAMPLE_BITS: u32 = 24;
const MAX_ORDER: usize = 32;
/// The predictors of the fixed subframes, by order, from the newest sample back.
const FIXED_PREDICTORS: [&[i32]; 5] = [&[], &[1], &[2, -1], &[3, -3, 1], &[4, -6, 4, -1]];

/// What the two subframes of a frame are.
#[derive(Clone, Copy, PartialEq)]
enum Pairing {
    Independent,
    LeftSide,
    SideRight,
    MidSide,
}

pub(super) struct Flac {
    sample_bits: u32,
    /// Each channel's samples, after [`MAX_ORDER`] zeros that let a predictor be padded.
    planes: Vec<Vec<i32>>,
    arch: Arch,
}

impl Flac {
    /// `None` for a stream of another kind than the usual.
    pub fn new(sample_bits: u32, channels: usize, arch: Arch) -> Option<Self> {
        let is_usual = (1..=MAX_SAMPLE_BITS).contains(&sample_bits) && (1..=2).contains(&channels);
        is_usual.then(|| Self { sample_bits, planes: vec![Vec::new(); channels], arch })
    }

    /// Appends a frame's samples, interleaved. `None` if it is damaged or unusual.
    pub fn decode(&mut self, frame: &[u8], samples: &mut Vec<f32>) -> Option<()> {
        simd::vectorized(
            self.arch,
            #[inline(always)]
            || {
                let mut bits = Bits::new(frame);
                let (length, pairing) = self.read_header(&mut bits)?;
                for (channel, plane) in self.planes.iter_mut().enumerate() {
                    let is_side =
                        pairing != Pairing::Independent && channel == usize::from(pairing != Pairing::SideRight);
                    plane.resize(MAX_ORDER + length, 0);
                    read_subframe(&mut bits, self.sample_bits + u32::from(is_side), plane)?;
                }
                if bits.is_past_end() {
                    return None;
                }
                self.interleave(pairing, samples);
                Some(())
            },
        )
    }

    /// The samples in each channel, and what the channels are.
    fn read_header(&self, bits: &mut Bits<'_>) -> Option<(usize, Pairing)> {
        const SYNC: u32 = 0x7ffc;
        const SAMPLE_BITS: [u32; 8] = [0, 8, 12, 0, 16, 20, 24, 32];
        let has_sync = bits.take(15) == SYNC;
        let _blocking_strategy = bits.flag();
        let length_code = bits.take(4);
        let rate_code = bits.take(4);
        let (channels, pairing) = match bits.take(4) {
            8 => (2, Pairing::LeftSide),
            9 => (2, Pairing::SideRight),
            10 => (2, Pairing::MidSide),
            code => (code as usize + 1, Pairing::Independent),
        };
        let depth_code = bits.take(3) as usize;
        let is_reserved = bits.flag();
        let has_own_depth = depth_code != 0 && SAMPLE_BITS[depth_code] != self.sample_bits;
        if !has_sync || is_reserved || has_own_depth || channels != self.planes.len() {
            return None;
        }

        // The frame's number is coded like UTF-8.
        let number_bytes = bits.peek().leading_ones().max(1);
        bits.skip(8 * number_bytes);
        let length = match length_code {
            0 => return None,
            1 => 192,
            2..=5 => 144 << length_code,
            6 => bits.take(8) + 1,
            7 => bits.take(16) + 1,
            _ => 1 << length_code,
        };
        let rate_bits = match rate_code {
            12 => 8,
            13 | 14 => 16,
            _ => 0,
        };
        let checksum_bits = 8;
        bits.skip(rate_bits + checksum_bits);
        Some((length as usize, pairing))
    }

    #[inline(always)]
    fn interleave(&self, pairing: Pairing, samples: &mut Vec<f32>) {
        let scale = 1.0 / (1 << (self.sample_bits - 1)) as f32;
        let first = &self.planes[0][MAX_ORDER..];
        let start = samples.len();
        samples.resize(start + self.planes.len() * first.len(), 0.0);
        let Some(second) = self.planes.get(1) else {
            return samples[start..].iter_mut().zip(first).for_each(|(sample, &value)| *sample = value as f32 * scale);
        };
        let frames = samples[start..].as_chunks_mut().0;
        for (frame, (&first, &second)) in frames.iter_mut().zip(first.iter().zip(&second[MAX_ORDER..])) {
            // The mean of left and right has lost its lowest bit, which is that of their difference.
            let right_of_mid = first.wrapping_sub(second >> 1);
            let [left, right] = match pairing {
                Pairing::Independent => [first, second],
                Pairing::LeftSide => [first, first.wrapping_sub(second)],
                Pairing::SideRight => [first.wrapping_add(second), second],
                Pairing::MidSide => [right_of_mid.wrapping_add(second), right_of_mid],
            };
            *frame = [left as f32 * scale, right as f32 * scale];
        }
    }
}

#[inline(always)]
fn read_subframe(bits: &mut Bits<'_>, sample_bits: u32, plane: &mut [i32]) -> Option<()> {
    // The kind's highest bit is padding.
    let kind = bits.take(7) as usize;
    let wasted_bits = if bits.flag() { read_unary(bits)? + 1 } else { 0 };
    let sample_bits = sample_bits.checked_sub(wasted_bits)?;
    let samples = &mut plane[MAX_ORDER..];
    match kind {
        0 => samples.fill(bits.take_signed(sample_bits)),
        1 => samples.fill_with(|| bits.take_signed(sample_bits)),
        8..=12 | 32..=63 => {
            let is_fixed = kind < 32;
            let order = if is_fixed { kind - 8 } else { kind - 31 };
            samples.get_mut(..order)?.fill_with(|| bits.take_signed(sample_bits));
            let mut predictor = [0; MAX_ORDER];
            let mut shift = 0;
            if is_fixed {
                predictor[..order].copy_from_slice(FIXED_PREDICTORS[order]);
            } else {
                let precision = Some(bits.take(4) + 1).filter(|&precision| precision < 16)?;
                shift = u32::try_from(bits.take_signed(5)).ok()?;
                predictor[..order].fill_with(|| bits.take_signed(precision));
            }
            read_residual(bits, order, samples)?;
            match order {
                0 => {}
                1..=2 => predict::<2>(&predictor, shift, order, plane),
                3..=4 => predict::<4>(&predictor, shift, order, plane),
                5..=6 => predict::<6>(&predictor, shift, order, plane),
                7..=8 => predict::<8>(&predictor, shift, order, plane),
                9..=12 => predict::<12>(&predictor, shift, order, plane),
                _ => predict::<MAX_ORDER>(&predictor, shift, order, plane),
            }
        }
        _ => return None,
    }
    if wasted_bits > 0 {
        plane.iter_mut().for_each(|sample| *sample <<= wasted_bits);
    }
    Some(())
}

/// Fills `samples` after the first `order`.
#[inline(always)]
fn read_residual(bits: &mut Bits<'_>, order: usize, samples: &mut [i32]) -> Option<()> {
    let parameter_bits = *[4, 5].get(bits.take(2) as usize)?;
    let partitions = 1 << bits.take(4);
    if !samples.len().is_multiple_of(partitions) {
        return None;
    }
    for (index, partition) in samples.chunks_exact_mut(samples.len() / partitions).enumerate() {
        let values = partition.get_mut(if index == 0 { order } else { 0 }..)?;
        let parameter = bits.take(parameter_bits);
        if parameter + 1 == 1 << parameter_bits {
            let width = bits.take(5);
            values.fill_with(|| bits.take_signed(width));
        } else {
            read_rice(bits, parameter, values)?;
        }
    }
    Some(())
}

/// A code is a quotient as so many zeros, a one, and `parameter` bits of remainder.
#[inline(always)]
fn read_rice(reader: &mut Bits<'_>, parameter: u32, values: &mut [i32]) -> Option<()> {
    // A copy can stay in registers.
    let mut bits = *reader;
    let value = |quotient: u32, remainder: u32| {
        let folded = quotient << parameter | remainder;
        (folded >> 1).cast_signed() ^ -(folded & 1).cast_signed()
    };
    let read_one = |bits: &mut Bits<'_>| Some(value(read_unary(bits)?, bits.take(parameter)));
    let (pairs, last) = values.as_chunks_mut();
    for pair in pairs {
        let first = bits.peek();
        let first_zeros = first.leading_zeros();
        let first_length = first_zeros + 1 + parameter;
        let second = first.wrapping_shl(first_length);
        let second_zeros = second.leading_zeros();
        let length = first_length + second_zeros + 1 + parameter;
        if length <= PEEKED_BITS {
            *pair = [
                value(first_zeros, highest(first << (first_zeros + 1), parameter)),
                value(second_zeros, highest(second << (second_zeros + 1), parameter)),
            ];
            bits.skip(length);
        } else {
            *pair = [read_one(&mut bits)?, read_one(&mut bits)?];
        }
    }
    for value in last {
        *value = read_one(&mut bits)?;
    }
    *reader = bits;
    Some(())
}

/// The number of zeros before the next one; `None` if the frame ends first.
#[inline(always)]
fn read_unary(bits: &mut Bits<'_>) -> Option<u32> {
    let mut count: u32 = 0;
    while !bits.is_past_end() {
        let zeros = bits.peek().leading_zeros().min(PEEKED_BITS);
        count = count.checked_add(zeros)?;
        bits.skip(zeros);
        if zeros < PEEKED_BITS {
            bits.skip(1);
            return Some(count);
        }
    }
    None
}

/// Adds its prediction to each sample after the first `order`. The predictor has at most `TAPS` weights.
#[inline(never)]
fn predict<const TAPS: usize>(predictor: &[i32; MAX_ORDER], shift: u32, order: usize, plane: &mut [i32]) {
    let weights: [i64; TAPS] = std::array::from_fn(|age| predictor[age].into());
    let samples = &mut plane[MAX_ORDER + order - TAPS..];
    // Only the newest sample is waited for, so it stays in a register and is added last.
    let mut newest = samples[TAPS - 1];
    for index in 0..samples.len() - TAPS {
        let window = &mut samples[index..=index + TAPS];
        let older: i64 = (1..TAPS).map(|age| weights[age] * i64::from(window[TAPS - 1 - age])).sum();
        newest = window[TAPS].wrapping_add(((older + weights[0] * i64::from(newest)) >> shift) as i32);
        window[TAPS] = newest;
    }
}
