//! Products of an LSTM's states and weights as 16-bit integers.
//!
//! x86 multiplies a pair of those in the time of one float, and at half the size, a layer's recurrent weights fit in the
//! first cache. A state lies within ±1, and is rounded as it comes. Weights must be [rounded](round_weights) already, so
//! that all kernels and exports work with the same ones: an error in a weight repeats in each frame, and a cell adds it up.

use super::direction::packed_column;
use super::matrix::{Matrix, PAD};
use super::{vectors, vectors_mut};
use crate::topology::GATES;
use pulp::bytemuck::{cast, cast_slice, cast_slice_mut};
use pulp::{Arch, Simd};

/// The integer for a state of one.
const FULL_STATE: f32 = i16::MAX as f32;
/// While the sizes of a unit's integer weights add up to no more, its sum fits in 32 bits whatever the states.
const MOST_SUM: f32 = u16::MAX as f32;
/// Adding this leaves the nearest integer in the low bits. Unlike a cast, that vectorises.
const ROUNDER: f32 = 12_582_912.0;
/// The columns whose sums are in registers together. A layer's gates are a whole number of panels.
const PANEL: usize = GATES * PAD;

/// Neighbours in depth.
pub type Pair = [i16; 2];

/// Two rows of a panel, on whole cache lines.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct PanelRow([Pair; PANEL]);

/// The weights of a direction's gates, in the columns of [`super::Direction`].
#[derive(Debug)]
pub struct Rounded {
    /// Panel after panel.
    rows: Vec<PanelRow>,
    /// Half the depth, rounded up.
    pairs: usize,
    /// For each column, the value of one in its sum.
    units: Matrix,
}

/// Whether this level has an instruction for [`multiply_pairs`].
pub fn is_faster(arch: Arch) -> bool {
    cfg!(target_arch = "x86_64") && !matches!(arch, Arch::Scalar)
}

/// Rounds one unit's weights as finely as [`Rounded`] can hold them, which is to about a thousandth of their mean size.
pub fn round_weights(unit: &mut [f32]) {
    // Rounding can add a half to each weight.
    let step = finest_step(unit, MOST_SUM - unit.len() as f32);
    unit.iter_mut().for_each(|weight| *weight = (*weight / step).round() * step);
}

/// The least power of two in which the weights are 16-bit integers, and their sizes add up to at most `most_sum`.
fn finest_step(unit: &[f32], most_sum: f32) -> f32 {
    let (sum, largest) =
        unit.iter().fold((0.0, 0f32), |(sum, most), weight| (sum + weight.abs(), most.max(weight.abs())));
    let least = (sum / most_sum).max(largest / FULL_STATE).max(f32::EPSILON * f32::EPSILON);
    let power_below = f32::from_bits(least.to_bits() & f32::INFINITY.to_bits());
    if power_below < least { 2.0 * power_below } else { least }
}

impl Rounded {
    /// `weights` has shape (4 × hidden, depth). It is `None` unless they are rounded.
    pub fn exactly(weights: &[f32], hidden: usize) -> Option<Self> {
        let depth = weights.len() / (GATES * hidden);
        let pairs = depth.div_ceil(2);
        let mut units = Matrix::zeros(1, GATES * hidden.next_multiple_of(PAD));
        let mut rows = vec![PanelRow([[0; 2]; PANEL]); units.stride() / PANEL * pairs];
        let mut integers = vec![[0; 2]; pairs];
        for (index, unit) in weights.chunks_exact(depth).enumerate() {
            let step = finest_step(unit, MOST_SUM);
            round_into(unit, step.recip(), &mut integers);
            let misses = integers
                .as_flattened()
                .iter()
                .zip(unit)
                .filter(|&(&integer, &weight)| f32::from(integer) * step != weight);
            if misses.count() > 0 {
                return None;
            }
            let column = packed_column(index, hidden);
            units.all_mut()[column] = step / FULL_STATE;
            for (PanelRow(row), &pair) in rows[column / PANEL * pairs..].iter_mut().zip(&integers) {
                row[column % PANEL] = pair;
            }
        }
        Some(Self { rows, pairs, units })
    }

    /// `output = start + states × weights`, where `start` is the `bias` in each row, or else what `output` holds. The
    /// rounded states go in `scratch`.
    #[inline(always)]
    pub fn multiply<'a, S: Simd>(
        &self,
        simd: S,
        states: impl ExactSizeIterator<Item = &'a [f32]>,
        scratch: &mut Vec<Pair>,
        bias: Option<&[f32]>,
        output: &mut [f32],
    ) {
        scratch.resize(states.len() * self.pairs, [0; 2]);
        for (states, pairs) in states.zip(scratch.chunks_exact_mut(self.pairs)) {
            round_into(states, FULL_STATE, pairs);
        }

        // A panel stays in the first cache while all the rows pass it.
        let width = self.units.stride();
        for (panel, rows) in self.rows.chunks_exact(self.pairs).enumerate() {
            let units = vectors::<S>(&self.units.all()[panel * PANEL..][..PANEL]);
            let bias = bias.map(|bias| vectors::<S>(&bias[panel * PANEL..][..PANEL]));
            for (pairs, output) in scratch.chunks_exact(self.pairs).zip(output.chunks_exact_mut(width)) {
                let sums = panel_sums(simd, pairs, rows);
                let sums = vectors::<S>(&sums);
                for (index, output) in vectors_mut::<S>(&mut output[panel * PANEL..][..PANEL]).iter_mut().enumerate() {
                    let start = bias.map_or(*output, |bias| bias[index]);
                    *output = simd.mul_add_e_f32s(sums[index], units[index], start);
                }
            }
        }
    }
}

#[inline(always)]
fn round_into(values: &[f32], scale: f32, pairs: &mut [Pair]) {
    for (integer, value) in pairs.as_flattened_mut().iter_mut().zip(values) {
        *integer = (value * scale + ROUNDER).to_bits() as i16;
    }
}

#[inline(always)]
fn panel_sums<S: Simd>(simd: S, pairs: &[Pair], rows: &[PanelRow]) -> [f32; PANEL] {
    let mut sums = [0; PANEL];
    for (&pair, PanelRow(row)) in pairs.iter().zip(rows) {
        let pair = simd.splat_i32s(cast(pair));
        for (sum, &weights) in S::as_mut_simd_i32s(&mut sums).0.iter_mut().zip(S::as_simd_i32s(cast_slice(row)).0) {
            *sum = simd.add_i32s(*sum, multiply_pairs(simd, pair, weights));
        }
    }
    sums.map(|sum| sum as f32)
}

/// In each lane, the product of the first halves plus the product of the second halves.
#[inline(always)]
fn multiply_pairs<S: Simd>(simd: S, a: S::i32s, b: S::i32s) -> S::i32s {
    match &simd as &dyn std::any::Any {
        #[cfg(target_arch = "x86_64")]
        level if let Some(simd) = level.downcast_ref::<pulp::x86::V4>() => {
            cast(simd.avx512bw._mm512_madd_epi16(cast(a), cast(b)))
        }
        #[cfg(target_arch = "x86_64")]
        level if let Some(simd) = level.downcast_ref::<pulp::x86::V3>() => {
            cast(simd.avx2._mm256_madd_epi16(cast(a), cast(b)))
        }
        _ => {
            let mut sums = a;
            let lanes = cast_slice_mut::<_, i32>(std::slice::from_mut(&mut sums));
            for (sum, &b) in lanes.iter_mut().zip(cast_slice::<_, Pair>(&[b])) {
                let a: Pair = cast(*sum);
                *sum = i32::from(a[0]) * i32::from(b[0]) + i32::from(a[1]) * i32::from(b[1]);
            }
            sums
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ictus_data::{Random, simd};

    struct Product<'a>(&'a Rounded, &'a [Vec<f32>]);

    impl pulp::WithSimd for Product<'_> {
        type Output = Vec<f32>;

        fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
            let mut output = vec![0.0; self.1.len() * self.0.units.stride()];
            self.0.multiply(simd, self.1.iter().map(Vec::as_slice), &mut Vec::new(), None, &mut output);
            output
        }
    }

    #[test]
    fn only_the_states_add_errors_even_to_the_largest_sums_and_all_levels_are_equal() {
        let mut random = Random::new(&[1]);
        for (depth, hidden) in [(1, 1), (2, 16), (25, 25), (48, 48), (511, 3)] {
            // Units of every size. The first is zero, and the second is nearly all in one weight.
            let size = |index: usize| 10f32.powi((index / depth % 9) as i32 - 6);
            let mut weights: Vec<f32> =
                (0..GATES * hidden * depth).map(|index| size(index) * random.normal()).collect();
            weights[..depth].fill(0.0);
            weights[depth] = -32.0;
            assert!(Rounded::exactly(&weights, hidden).is_none());
            weights.chunks_mut(depth).for_each(round_weights);
            let rounded = Rounded::exactly(&weights, hidden).unwrap();

            // Each unit meets the states that give its largest sum.
            let signs = |unit: &[f32]| unit.iter().map(|weight| weight.signum()).collect();
            let mut states: Vec<Vec<f32>> = weights.chunks(depth).map(signs).collect();
            states.push((0..depth).map(|_| random.uniform(-1.0..1.0)).collect());
            let found = Arch::Scalar.dispatch(Product(&rounded, &states));
            for (states, found) in states.iter().zip(found.chunks(rounded.units.stride())) {
                for (index, unit) in weights.chunks(depth).enumerate() {
                    let expected: f32 = states.iter().zip(unit).map(|(state, weight)| state * weight).sum();
                    let most_error = 1.6e-5 * unit.iter().map(|weight| weight.abs()).sum::<f32>();
                    assert!((found[packed_column(index, hidden)] - expected).abs() <= most_error, "depth {depth}");
                }
            }
            for (name, arch) in simd::levels() {
                assert_eq!(arch.dispatch(Product(&rounded, &states)), found, "{name}");
            }
            assert_eq!(pulp::Scalar512b.vectorize(Product(&rounded, &states)), found, "16 lanes");
        }
    }

    #[test]
    fn rounding_moves_a_weight_by_about_a_thousandth_of_the_mean_size_at_most() {
        let mut random = Random::new(&[2]);
        for _ in 0..200 {
            let size = random.log_uniform(1e-3..10.0);
            let unit: Vec<f32> = (0..96).map(|_| size * random.normal()).collect();
            let mean = unit.iter().map(|weight| weight.abs()).sum::<f32>() / 96.0;
            let mut rounded = unit.clone();
            round_weights(&mut rounded);
            assert!(unit.iter().zip(&rounded).all(|(weight, rounded)| (weight - rounded).abs() < 1.5e-3 * mean));
        }
    }
}
