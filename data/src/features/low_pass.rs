//! Sound without its two top octaves. The semitone bands lie below those, so their long window can take every fourth
//! sample of it, which needs a fifth of the arithmetic.
//!
//! The filter is two half-band filters in a row, each of which keeps every other sample. Both are minimax fits
//! (Parks and McClellan), and each errs by under 1e-5 in its pass band and in its stop band.

use super::lanes::Vectors;
use pulp::Simd;

/// One in so many samples of the filtered sound holds all of its pass band.
pub(super) const STRIDE: usize = 4;
/// The end of the pass band, as a share of the sample rate.
pub(super) const PASS_BAND: f64 = 0.0825;

/// A half-band filter has a half in its middle. These are its other taps, at 1, 3, 5 and so on to either side.
const FIRST_TAPS: [f32; 4] = [0.30188718, -0.065109015, 0.015185864, -0.0019673777];
const SECOND_TAPS: [f32; 9] = [
    0.31408906,
    -0.09403085,
    0.045345873,
    -0.023114996,
    0.0112365885,
    -0.00491705,
    0.0018279357,
    -0.00052690314,
    9.43194e-5,
];
/// The samples that the filter needs on either side.
pub(super) const REACH: usize = reach(FIRST_TAPS.len()) + 2 * reach(SECOND_TAPS.len());

const fn reach(taps: usize) -> usize {
    2 * taps - 1
}

/// The filter's working memory.
#[derive(Default)]
pub(super) struct LowPass {
    once: Vectors,
    twice: Vectors,
}

impl LowPass {
    /// One in [`STRIDE`] of the filtered `samples`, without [`REACH`] at either end.
    #[inline(always)]
    pub fn apply<S: Simd>(&mut self, simd: S, samples: &[S::f32s]) -> &[S::f32s] {
        let once = halve(simd, samples, FIRST_TAPS, &mut self.once);
        halve(simd, once, SECOND_TAPS, &mut self.twice)
    }
}

#[inline(always)]
fn halve<'a, S: Simd, const TAPS: usize>(
    simd: S,
    samples: &[S::f32s],
    taps: [f32; TAPS],
    buffer: &'a mut Vectors,
) -> &'a [S::f32s] {
    let middle = reach(TAPS);
    let outputs = buffer.first::<S>((samples.len() - 2 * middle).div_ceil(2));
    for (index, output) in outputs.iter_mut().enumerate() {
        let near = &samples[2 * index..][..2 * middle + 1];
        let mut sum = simd.mul_f32s(simd.splat_f32s(0.5), near[middle]);
        for (pair, &tap) in taps.iter().enumerate() {
            let distance = reach(pair + 1);
            let both = simd.add_f32s(near[middle - distance], near[middle + distance]);
            sum = simd.mul_add_e_f32s(simd.splat_f32s(tap), both, sum);
        }
        *output = sum;
    }
    outputs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pass_band_is_untouched_and_nothing_is_left_that_would_fold_into_it() {
        for cycles_a_sample in (0..=500).map(|step| f64::from(step) / 1000.0) {
            let folded = (cycles_a_sample - (cycles_a_sample * STRIDE as f64).round() / STRIDE as f64).abs();
            if folded > PASS_BAND {
                continue;
            }
            let wave = |index: usize| (std::f64::consts::TAU * cycles_a_sample * index as f64).cos() as f32;
            let gain = f32::from(cycles_a_sample <= PASS_BAND);
            let samples: Vec<f32> = (0..300).map(wave).collect();
            let mut filter = LowPass::default();
            let filtered = filter.apply(pulp::Scalar, &samples);
            assert_eq!(filtered.len(), (300 - 2 * REACH).div_ceil(STRIDE));
            for (found, sample) in filtered.iter().zip(samples[REACH..].iter().step_by(STRIDE)) {
                assert!((found - gain * sample).abs() < 2e-5, "{cycles_a_sample}");
            }
        }
    }
}
