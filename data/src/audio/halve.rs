//! Halving the sample rate, the common case, with a half-band filter. It is several times faster
//! than the general resampler.

use crate::simd;

/// Taps on each side that are not zero. With a Blackman window, the response is flat to 90% of the
/// new Nyquist frequency, and what folds back below that is over 70 dB down.
const TAPS: usize = 30;
const GROUP: usize = 64;

pub(super) struct Halver {
    taps: [f32; TAPS],
    /// The samples at even and at odd places, both from [`TAPS`] pairs before the next output.
    even: Vec<f32>,
    odd: Vec<f32>,
}

impl Halver {
    /// `first` continues the signal before its start.
    pub fn new(first: f32) -> Self {
        let tap = |index: usize| {
            let angle = std::f32::consts::PI * (2 * index + 1) as f32 / (2 * TAPS) as f32;
            (0.42 + 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos()) * if index.is_multiple_of(2) { 1.0 } else { -1.0 }
                / (2 * index + 1) as f32
        };
        let total: f32 = (0..TAPS).map(tap).sum();
        Self {
            taps: std::array::from_fn(|index| 0.25 * tap(index) / total),
            even: vec![first; TAPS],
            odd: vec![first; TAPS],
        }
    }

    /// Input that is enough to push out everything before it.
    pub const FLUSH: usize = 2 * (TAPS + GROUP + 1);

    /// Appends to `output`.
    pub fn push(&mut self, mut block: &[f32], output: &mut Vec<f32>) {
        if self.even.len() > self.odd.len() {
            self.odd.extend(block.split_off_first());
        }
        simd::vectorized(
            simd::best(),
            #[inline(always)]
            || {
                let (pairs, rest) = block.as_chunks::<2>();
                let start = self.odd.len();
                self.even.resize(self.even.len() + pairs.len(), 0.0);
                self.odd.resize(start + pairs.len(), 0.0);
                for ((even, odd), pair) in self.even[start..].iter_mut().zip(&mut self.odd[start..]).zip(pairs) {
                    (*even, *odd) = (pair[0], pair[1]);
                }
                self.even.extend(rest);
                let ready = self.odd.len().saturating_sub(2 * TAPS) / GROUP * GROUP;
                for start in (0..ready).step_by(GROUP) {
                    let (even, odd) = (&self.even[start + TAPS..][..GROUP], &self.odd[start..][..GROUP + 2 * TAPS]);
                    let mut sums = [0.0; GROUP];
                    for lane in 0..GROUP {
                        sums[lane] = 0.5 * even[lane];
                    }
                    for (index, tap) in self.taps.iter().enumerate() {
                        let (before, after) = (&odd[TAPS - 1 - index..][..GROUP], &odd[TAPS + index..][..GROUP]);
                        for lane in 0..GROUP {
                            sums[lane] += tap * (before[lane] + after[lane]);
                        }
                    }
                    output.extend_from_slice(&sums);
                }
                self.even.drain(..ready);
                self.odd.drain(..ready);
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pass_band_is_kept_in_phase_and_the_stop_band_is_removed() {
        for (hz, gain) in [(100.0, 1.0), (9_900.0, 1.0), (12_150.0, 0.0), (20_000.0, 0.0)] {
            let wave = |index: usize| (index as f64 * hz * std::f64::consts::TAU / 44_100.0).cos() as f32;
            let (mut halver, mut output) = (Halver::new(1.0), Vec::new());
            (0..4000).map(wave).collect::<Vec<_>>().chunks(37).for_each(|block| halver.push(block, &mut output));
            assert!(
                output.len() > 1800
                    && (TAPS..output.len()).all(|index| (output[index] - gain * wave(2 * index)).abs() < 3e-4),
                "{hz} Hz"
            );
        }
    }
}
