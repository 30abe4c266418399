//! Sound without its two top octaves. The semitone bands lie below those, so their long window can take every fourth
//! sample of it, which needs a fifth of the arithmetic.
//!
//! The filter is two half-band filters in a row, of which the second takes every other sample. Both are minimax fits
//! (Parks and McClellan), and each errs by under 1e-5 in its pass band and in its stop band.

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
pub(super) const REACH: usize = reach(FIRST_TAPS.len(), 1) + reach(SECOND_TAPS.len(), 2);

const fn reach(taps: usize, spacing: usize) -> usize {
    (2 * taps - 1) * spacing
}

/// The filter's working memory.
#[derive(Default)]
pub(super) struct LowPass {
    once: Vec<f32>,
    twice: Vec<f32>,
}

impl LowPass {
    /// The filtered `samples`, without [`REACH`] at either end.
    #[inline(always)]
    pub fn apply(&mut self, samples: &[f32]) -> &[f32] {
        half_band(samples, FIRST_TAPS, 1, &mut self.once);
        half_band(&self.once, SECOND_TAPS, 2, &mut self.twice);
        &self.twice
    }
}

#[inline(always)]
fn half_band<const TAPS: usize>(samples: &[f32], taps: [f32; TAPS], spacing: usize, output: &mut Vec<f32>) {
    let middle = reach(TAPS, spacing);
    let count = samples.len() - 2 * middle;
    output.resize(count, 0.0);
    for (index, output) in output.iter_mut().enumerate() {
        let near = &samples[index..][..2 * middle + 1];
        let mut sum = 0.5 * near[middle];
        for (pair, tap) in taps.into_iter().enumerate() {
            let distance = reach(pair + 1, spacing);
            sum += tap * (near[middle - distance] + near[middle + distance]);
        }
        *output = sum;
    }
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
            let filtered = filter.apply(&samples);
            assert_eq!(filtered.len(), 300 - 2 * REACH);
            for (found, sample) in filtered.iter().zip(&samples[REACH..]) {
                assert!((found - gain * sample).abs() < 2e-5, "{cycles_a_sample}");
            }
        }
    }
}
