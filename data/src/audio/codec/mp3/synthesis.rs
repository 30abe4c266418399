//! From lines to samples: the hybrid filter bank of ISO/IEC 11172-3, 2.4.3.4.
//!
//! Every step is linear, so channels can be mixed before it. Each transform is written as a sum of weighted rows, which
//! vectorises as it stands, and costs nothing for the subbands that are left out.

use super::side::{BlockType, WINDOWS};
use super::{LINES, SLOTS, SUBBANDS};
use crate::simd::add_scaled;
use std::f64::consts::PI;
use std::sync::LazyLock;

/// The samples of an inverse MDCT: a granule's own slots, those that overlap the next, and padding to whole vectors.
const BLOCK: usize = 40;
/// The length of the standard's vector V, of which the polyphase filter remembers so many.
const VECTOR: usize = 2 * SUBBANDS;
const AGES: usize = 16;
/// The lines on each side of a subband's edge that alias reduction mixes, with the standard's coefficients.
pub(super) const ALIASED_LINES: usize = 8;
const ALIAS_COEFFICIENTS: [f32; ALIASED_LINES] = [-0.6, -0.535, -0.33, -0.185, -0.095, -0.041, -0.0142, -0.0037];

/// The first half of the polyphase filter's symmetric prototype, times 65,536. Table B.3 has it with the sign
/// changed in every second run of 64.
#[rustfmt::skip]
const PROTOTYPE: [i32; 257] = [
    0, -1, -1, -1, -1, -1, -1, -2, -2, -2, -2, -3, -3, -4, -4, -5, -5, -6, -7, -7, -8, -9, -10, -11, -13, -14, -16, -17,
    -19, -21, -24, -26, -29, -31, -35, -38, -41, -45, -49, -53, -58, -63, -68, -73, -79, -85, -91, -97, -104, -111,
    -117, -125, -132, -139, -147, -154, -161, -169, -176, -183, -190, -196, -202, -208, -213, -218, -222, -225, -227,
    -228, -228, -227, -224, -221, -215, -208, -200, -189, -177, -163, -146, -127, -106, -83, -57, -29, 2, 36, 72, 111,
    153, 197, 244, 294, 347, 401, 459, 519, 581, 645, 711, 779, 848, 919, 991, 1064, 1137, 1210, 1283, 1356, 1428, 1498,
    1567, 1634, 1698, 1759, 1817, 1870, 1919, 1962, 2001, 2032, 2057, 2075, 2085, 2087, 2080, 2063, 2037, 2000, 1952,
    1893, 1822, 1739, 1644, 1535, 1414, 1280, 1131, 970, 794, 605, 402, 185, -45, -288, -545, -814, -1095, -1388, -1692,
    -2006, -2330, -2663, -3004, -3351, -3705, -4063, -4425, -4788, -5153, -5517, -5879, -6237, -6589, -6935, -7271,
    -7597, -7910, -8209, -8491, -8755, -8998, -9219, -9416, -9585, -9727, -9838, -9916, -9959, -9966, -9935, -9863,
    -9750, -9592, -9389, -9139, -8840, -8492, -8092, -7640, -7134, -6574, -5959, -5288, -4561, -3776, -2935, -2037,
    -1082, -70, 998, 2122, 3300, 4533, 5818, 7154, 8540, 9975, 11455, 12980, 14548, 16155, 17799, 19478, 21189, 22929,
    24694, 26482, 28289, 30112, 31947, 33791, 35640, 37489, 39336, 41176, 43006, 44821, 46617, 48390, 50137, 51853,
    53534, 55178, 56778, 58333, 59838, 61289, 62684, 64019, 65290, 66494, 67629, 68692, 69679, 70590, 71420, 72169,
    72835, 73415, 73908, 74313, 74630, 74856, 74992, 75038,
];

static WEIGHTS: LazyLock<Weights> = LazyLock::new(Weights::new);

#[repr(align(64))]
struct Weights {
    /// By block type, what each line of a subband adds to its block, with the window.
    imdct: [[[f32; BLOCK]; SLOTS]; 4],
    /// For an even and for an odd slot, what each subband adds to V. In odd slots the odd subbands are inverted.
    matrixing: [[[f32; VECTOR]; SUBBANDS]; 2],
    window: [[f32; SUBBANDS]; AGES],
    alias_cosines: [f32; ALIASED_LINES],
    alias_sines: [f32; ALIASED_LINES],
}

impl Weights {
    fn new() -> Self {
        use std::array::from_fn;
        let kinds = [BlockType::Normal, BlockType::Start, BlockType::Short, BlockType::Stop];
        let cosines: [f32; 128] = from_fn(|step| (step as f64 * PI / 64.0).cos() as f32);
        let matrixing = |slot: usize, subband: usize, index: usize| {
            let sign = if slot * subband % 2 == 1 { -1.0 } else { 1.0 };
            sign * cosines[(16 + index) * (2 * subband + 1) % 128]
        };
        let window = |tap: usize| {
            let sign = if tap / 64 % 2 == 1 { -1.0 } else { 1.0 };
            sign * PROTOTYPE[tap.min(512 - tap)] as f32 / 65_536.0
        };
        Self {
            imdct: kinds.map(|kind| from_fn(|line| from_fn(|slot| imdct_weight(kind, line, slot) as f32))),
            matrixing: from_fn(|slot| from_fn(|subband| from_fn(|index| matrixing(slot, subband, index)))),
            window: from_fn(|age| from_fn(|sample| window(SUBBANDS * age + sample))),
            alias_cosines: ALIAS_COEFFICIENTS.map(|coefficient| 1.0 / coefficient.hypot(1.0)),
            alias_sines: ALIAS_COEFFICIENTS.map(|coefficient| coefficient / coefficient.hypot(1.0)),
        }
    }
}

/// A short block's lines take turns between its three windows, which start at the slots 6, 12 and 18.
fn imdct_weight(kind: BlockType, line: usize, slot: usize) -> f64 {
    let sine_window = |size: usize, slot: usize| (PI / size as f64 * (slot as f64 + 0.5)).sin();
    let basis = |size: usize, line: usize, slot: usize| {
        (PI / (2 * size) as f64 * ((2 * slot + 1 + size / 2) * (2 * line + 1)) as f64).cos()
    };
    let start_window = |slot: usize| match slot {
        0..18 => sine_window(36, slot),
        18..24 => 1.0,
        24..30 => sine_window(12, slot - 18),
        _ => 0.0,
    };
    match kind {
        _ if slot >= 2 * SLOTS => 0.0,
        BlockType::Normal => sine_window(36, slot) * basis(36, line, slot),
        BlockType::Start => start_window(slot) * basis(36, line, slot),
        BlockType::Stop => start_window(35 - slot) * basis(36, line, slot),
        BlockType::Short => match slot.checked_sub(6 + 6 * (line % WINDOWS)) {
            Some(slot @ 0..12) => sine_window(12, slot) * basis(12, line / WINDOWS, slot),
            _ => 0.0,
        },
    }
}

#[repr(align(64))]
pub(super) struct Synthesis {
    /// Those of the last slots before this granule, then its own.
    vectors: [[f32; VECTOR]; AGES - 1 + SLOTS],
    /// By subband. Each starts as what the granule before left over.
    blocks: [[f32; BLOCK]; SUBBANDS],
    /// How many are worked out, from the lowest.
    subbands: usize,
    weights: &'static Weights,
}

impl Synthesis {
    pub fn new(subbands: usize) -> Self {
        Self { vectors: [[0.0; VECTOR]; _], blocks: [[0.0; BLOCK]; _], subbands, weights: &WEIGHTS }
    }

    /// Mixes a channel into the granule.
    #[inline(always)]
    pub fn add(&mut self, lines: &mut [f32; LINES], kind: BlockType) {
        if kind != BlockType::Short {
            self.reduce_aliases(lines);
        }
        for (block, lines) in self.blocks[..self.subbands].iter_mut().zip(lines.as_chunks::<SLOTS>().0) {
            let mut sums = *block;
            for (&line, weights) in lines.iter().zip(&self.weights.imdct[kind as usize]) {
                add_scaled(&mut sums, line, weights);
            }
            *block = sums;
        }
    }

    #[inline(always)]
    fn reduce_aliases(&self, lines: &mut [f32; LINES]) {
        let Weights { alias_cosines, alias_sines, .. } = self.weights;
        for edge in lines[SLOTS - ALIASED_LINES..].as_chunks_mut::<SLOTS>().0.iter_mut().take(self.subbands) {
            let before = *edge;
            for distance in 0..ALIASED_LINES {
                let lower = before[ALIASED_LINES - 1 - distance];
                let upper = before[ALIASED_LINES + distance];
                edge[ALIASED_LINES - 1 - distance] = lower * alias_cosines[distance] - upper * alias_sines[distance];
                edge[ALIASED_LINES + distance] = upper * alias_cosines[distance] + lower * alias_sines[distance];
            }
        }
    }

    /// Appends the granule's samples, and starts the next.
    #[inline(always)]
    pub fn finish(&mut self, samples: &mut Vec<f32>) {
        let blocks = &mut self.blocks[..self.subbands];
        for slot in 0..SLOTS {
            let mut vector = [0.0; VECTOR];
            for (block, weights) in blocks.iter().zip(&self.weights.matrixing[slot % 2]) {
                add_scaled(&mut vector, block[slot], weights);
            }
            self.vectors[AGES - 1 + slot] = vector;
        }
        for vectors in self.vectors.array_windows::<AGES>() {
            // The filter reads the first half of V at even ages, and the second half at odd ones.
            let mut sums = [0.0; SUBBANDS];
            for (age, (vector, weights)) in vectors.iter().rev().zip(&self.weights.window).enumerate() {
                let half = &vector.as_chunks::<SUBBANDS>().0[age % 2];
                for sample in 0..SUBBANDS {
                    sums[sample] += weights[sample] * half[sample];
                }
            }
            samples.extend_from_slice(&sums);
        }

        self.vectors.copy_within(SLOTS.., 0);
        for block in blocks {
            block.copy_within(SLOTS..2 * SLOTS, 0);
            block[SLOTS..].fill(0.0);
        }
    }
}
