//! From a granule's Huffman codes to its lines, before their gains (ISO/IEC 11172-3, 2.4.3.4).

use super::LINES;
use super::codes::{self, Table};
use super::side::Granule;
use crate::audio::codec::bits::{Bits, highest};
use std::sync::LazyLock;

/// One look settles a code of up to so many bits.
const FIRST_BITS: u32 = 9;
/// A value that goes on in its table's `linbits`.
const ESCAPE: u32 = 15;
/// Of the tables from 16 on.
const LINBITS: [u32; 16] = [1, 2, 3, 4, 6, 8, 10, 13, 4, 5, 6, 7, 8, 9, 11, 13];
const LARGEST_VALUE: usize = ESCAPE as usize + (1 << 13) - 1;

pub(super) static CODEBOOKS: LazyLock<Codebooks> = LazyLock::new(Codebooks::new);

#[derive(Clone, Copy, Default)]
struct Entry {
    /// Of the code; zero if the first bits do not settle it.
    length: u8,
    /// The same with the sign bits of its values. For a code that is not settled, the bits of its second look.
    signed_length: u8,
    /// Two values of four bits, or four of one. For a code that is not settled, where its second look starts.
    symbol: u16,
}

/// An entry for each value of the first bits, then the entries of the second looks.
#[derive(Default)]
struct Codebook(Vec<Entry>);

impl Codebook {
    /// `entry` gives the symbol and the number of sign bits for a place in `table`.
    fn new(table: &Table, entry: impl Fn(usize) -> (usize, u32)) -> Self {
        let codes = || table.codes.iter().zip(table.lengths).map(|(&code, &length)| (usize::from(code), length.into()));
        let mut entries = vec![Entry::default(); 1 << FIRST_BITS];
        for (code, length) in codes().filter(|&(_, length): &(usize, u32)| length > FIRST_BITS) {
            let link = &mut entries[code >> (length - FIRST_BITS)];
            link.signed_length = link.signed_length.max((length - FIRST_BITS) as u8);
        }
        for first in 0..1 << FIRST_BITS {
            if entries[first].signed_length > 0 {
                entries[first].symbol = entries.len() as u16;
                entries.resize(entries.len() + (1 << entries[first].signed_length), Entry::default());
            }
        }

        // A code owns every entry that starts with it.
        for (place, (code, length)) in codes().enumerate() {
            let (start, spare_bits) = if length > FIRST_BITS {
                let rest = length - FIRST_BITS;
                let link = entries[code >> rest];
                let spare_bits = u32::from(link.signed_length) - rest;
                (usize::from(link.symbol) + ((code % (1 << rest)) << spare_bits), spare_bits)
            } else {
                (code << (FIRST_BITS - length), FIRST_BITS - length)
            };
            let (symbol, signs) = entry(place);
            let entry = Entry { length: length as u8, signed_length: (length + signs) as u8, symbol: symbol as u16 };
            entries[start..][..1 << spare_bits].fill(entry);
        }
        Self(entries)
    }

    fn of_pairs(table: &Table) -> Self {
        let side = table.codes.len().isqrt();
        Self::new(table, |place| {
            let (x, y) = (place / side, place % side);
            (x << 4 | y, u32::from(x > 0) + u32::from(y > 0))
        })
    }

    /// The entry of the code that `word` starts with.
    #[inline(always)]
    fn find(&self, word: u64) -> Entry {
        let first = self.0[highest(word, FIRST_BITS) as usize];
        if first.length > 0 {
            return first;
        }
        self.0[usize::from(first.symbol) + highest(word << FIRST_BITS, first.signed_length.into()) as usize]
    }
}

pub(super) struct Codebooks {
    /// Tables 0 to 15, of which 0, 4 and 14 are empty; then the codes that 16 to 23 share, and those of 24 to 31.
    pairs: Vec<Codebook>,
    quads: [Codebook; 2],
    /// Each value to the power of 4/3.
    powers: Vec<f32>,
}

impl Codebooks {
    fn new() -> Self {
        use codes::*;
        #[rustfmt::skip]
        let tables = [
            None, Some(PAIRS_1), Some(PAIRS_2), Some(PAIRS_3), None, Some(PAIRS_5), Some(PAIRS_6), Some(PAIRS_7),
            Some(PAIRS_8), Some(PAIRS_9), Some(PAIRS_10), Some(PAIRS_11), Some(PAIRS_12), Some(PAIRS_13), None,
            Some(PAIRS_15), Some(PAIRS_16), Some(PAIRS_24),
        ];
        Self {
            pairs: tables.iter().map(|table| table.as_ref().map(Codebook::of_pairs).unwrap_or_default()).collect(),
            quads: [QUADS_A, QUADS_B].map(|table| Codebook::new(&table, |place| (place, place.count_ones()))),
            powers: (0..=LARGEST_VALUE).map(|value| value as f32 * (value as f32).cbrt()).collect(),
        }
    }

    /// Fills at least the first `wanted` of the `lines`, an even number. The granule's codes stop at the bit `end`.
    #[inline(always)]
    pub fn read(&self, granule: &Granule, mut bits: Bits<'_>, end: usize, wanted: usize, lines: &mut [f32; LINES]) {
        lines.fill(0.0);
        let mut line = 0;
        for region in granule.regions {
            let (codebook, linbits) = match region.table.checked_sub(16) {
                None => (&self.pairs[region.table], 0),
                Some(index) => (&self.pairs[16 + index / 8], LINBITS[index]),
            };
            let region_end = region.end.min(wanted);
            if !codebook.0.is_empty() {
                for pair in lines[line..region_end].as_chunks_mut().0 {
                    if bits.position >= end {
                        return;
                    }
                    *pair = self.read_pair(codebook, linbits, &mut bits);
                }
            }
            line = region_end;
        }

        // The rest come four at a time, and are -1, 0 or 1. A code that runs over the end is stuffing.
        let codebook = &self.quads[granule.quad_table];
        for quad in lines[line..].as_chunks_mut::<4>().0.iter_mut().take((wanted - line).div_ceil(4)) {
            let word = bits.peek();
            let entry = codebook.find(word);
            bits.skip(entry.signed_length.into());
            if bits.position > end {
                return;
            }
            let mut signs = word << entry.length;
            for (index, line) in quad.iter_mut().enumerate() {
                *line = self.signed(u32::from(entry.symbol) >> (3 - index) & 1, &mut signs);
            }
        }
    }

    #[inline(always)]
    fn read_pair(&self, codebook: &Codebook, linbits: u32, bits: &mut Bits<'_>) -> [f32; 2] {
        // A pair takes at most 19 + 2 × (13 + 1) bits, so they are all in this word.
        let word = bits.peek();
        let entry = codebook.find(word);
        bits.skip(entry.signed_length.into());
        let mut rest = word << entry.length;
        let mut pair = [0.0; 2];
        for (line, mut value) in pair.iter_mut().zip([u32::from(entry.symbol) >> 4, u32::from(entry.symbol) & 15]) {
            if value == ESCAPE {
                value += highest(rest, linbits);
                rest <<= linbits;
                bits.skip(linbits);
            }
            *line = self.signed(value, &mut rest);
        }
        pair
    }

    /// The line for a value. Unless that is zero, its sign is taken off the top of `word`.
    #[inline(always)]
    fn signed(&self, value: u32, word: &mut u64) -> f32 {
        let sign = highest(*word, 1) << (u32::BITS - 1);
        *word <<= u32::from(value > 0);
        f32::from_bits(self.powers[value as usize].to_bits() | sign)
    }
}
