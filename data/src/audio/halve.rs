//! Halving the sample rate, the common case, with a half-band filter. It is several times faster
//! than the general resampler.

use crate::simd;

/// Taps on each side that are not zero. With a Blackman window, the response is flat to 90% of the
/// new Nyquist frequency, and what folds back below that is over 70 dB down.
pub(super) const TAPS: usize = 30;
/// Output samples that are computed together.
const GROUP: usize = 64;
/// The weight of the middle sample. The other samples at even places have none.
const CENTRE_TAP: f32 = 0.5;

/// The filter's weight at a distance in output samples, for a weight of one in the middle.
pub(super) fn windowed_sinc(distance: f64) -> f64 {
    if distance.abs() >= TAPS as f64 {
        return 0.0;
    }
    let angle = std::f64::consts::PI * distance;
    let cosine = (angle / TAPS as f64).cos();
    let blackman = 0.42 + 0.5 * cosine + 0.08 * (2.0 * cosine * cosine - 1.0);
    if angle == 0.0 { blackman } else { blackman * angle.sin() / angle }
}

pub(super) struct Halver {
    taps: [f32; TAPS],
    /// The samples at even and at odd places, both from [`TAPS`] pairs before the next output.
    even: Vec<f32>,
    odd: Vec<f32>,
}

impl Halver {
    /// Input that is enough to push out everything before it.
    pub const FLUSH: usize = 2 * (TAPS + GROUP + 1);

    /// `first` continues the signal before its start.
    pub fn new(first: f32) -> Self {
        // The samples at odd places lie halfway between two outputs.
        let weight = |index: usize| windowed_sinc(index as f64 + 0.5) as f32;
        // The two sides share what the middle leaves of a gain of one.
        let side_gain = (1.0 - CENTRE_TAP) / 2.0;
        let total: f32 = (0..TAPS).map(weight).sum();
        Self {
            taps: std::array::from_fn(|index| side_gain * weight(index) / total),
            even: vec![first; TAPS],
            odd: vec![first; TAPS],
        }
    }

    /// Appends to `output`.
    pub fn push(&mut self, mut block: &[f32], output: &mut Vec<f32>) {
        // Complete the pair that the last block left open.
        if self.even.len() > self.odd.len() {
            self.odd.extend(block.split_off_first());
        }
        simd::vectorized(
            simd::best(),
            #[inline(always)]
            || {
                self.deal(block);
                let ready = self.odd.len().saturating_sub(2 * TAPS) / GROUP * GROUP;
                for start in (0..ready).step_by(GROUP) {
                    output.extend_from_slice(&self.filter_group(start));
                }
                self.even.drain(..ready);
                self.odd.drain(..ready);
            },
        );
    }

    /// Parts the even samples from the odd, so that the filter reads each without a stride.
    #[inline(always)]
    fn deal(&mut self, block: &[f32]) {
        let (pairs, rest) = block.as_chunks::<2>();
        let start = self.odd.len();
        self.even.resize(self.even.len() + pairs.len(), 0.0);
        self.odd.resize(start + pairs.len(), 0.0);
        let places = self.even[start..].iter_mut().zip(&mut self.odd[start..]);
        for ((even, odd), &[first, second]) in places.zip(pairs) {
            *even = first;
            *odd = second;
        }
        self.even.extend(rest);
    }

    #[inline(always)]
    fn filter_group(&self, start: usize) -> [f32; GROUP] {
        let even = &self.even[start + TAPS..][..GROUP];
        let odd = &self.odd[start..][..GROUP + 2 * TAPS];
        let mut sums = [0.0; GROUP];
        for lane in 0..GROUP {
            sums[lane] = CENTRE_TAP * even[lane];
        }
        // The filter is symmetric, so each tap serves a sample on either side.
        for (index, tap) in self.taps.iter().enumerate() {
            let before = &odd[TAPS - 1 - index..][..GROUP];
            let after = &odd[TAPS + index..][..GROUP];
            for lane in 0..GROUP {
                sums[lane] += tap * (before[lane] + after[lane]);
            }
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pass_band_is_kept_in_phase_and_the_stop_band_is_removed() {
        for (hz, gain) in [(100.0, 1.0), (9_900.0, 1.0), (12_150.0, 0.0), (20_000.0, 0.0)] {
            let wave = |index: usize| (index as f64 * hz * std::f64::consts::TAU / 44_100.0).cos() as f32;
            let input: Vec<f32> = (0..4000).map(wave).collect();
            let mut halver = Halver::new(1.0);
            let mut output = Vec::new();
            for block in input.chunks(37) {
                halver.push(block, &mut output);
            }
            assert!(output.len() > 1800);
            for (index, sample) in output.iter().enumerate().skip(TAPS) {
                assert!((sample - gain * wave(2 * index)).abs() < 3e-4, "{hz} Hz");
            }
        }
    }
}
