//! Sample-rate conversion for live sound.
//!
//! The resampler for files waits for whole chunks, which at some rates are a second long. This polyphase filter waits
//! for [`ZERO_CROSSINGS`] samples of the lower rate, and never allocates once it is made.

use crate::simd;
use pulp::Arch;
use std::f64::consts::PI;

/// Of the windowed sinc, on each side.
const ZERO_CROSSINGS: f64 = 16.0;
/// An output sample's place between two input samples is rounded down to one of so many.
const PHASES: usize = 256;

/// Converts mono sound. Output sample n lies at the time of input sample n × from / to.
pub struct PromptResampler {
    from: u64,
    to: u64,
    taps: usize,
    /// Shape ([`PHASES`], taps).
    filters: Vec<f32>,
    /// The input, from the first tap of the next output sample on.
    input: Vec<f32>,
    /// That sample's place past the input sample before it, in units of 1 / `to`.
    remainder: u64,
    output: Vec<f32>,
    arch: Arch,
}

impl PromptResampler {
    /// For blocks of up to `longest_block` samples.
    pub fn new(from: u32, to: u32, longest_block: usize, arch: Arch) -> Self {
        let ratio = f64::from(from) / f64::from(to);
        let crossing_samples = ratio.max(1.0);
        let reach = (ZERO_CROSSINGS * crossing_samples).ceil() as usize;
        let mut filters = Vec::new();
        for phase in 0..PHASES {
            let centre = (reach - 1) as f64 + phase as f64 / PHASES as f64;
            let weights = (0..2 * reach).map(|tap| windowed_sinc((tap as f64 - centre) / crossing_samples));
            let total: f64 = weights.clone().sum();
            filters.extend(weights.map(|weight| (weight / total) as f32));
        }
        let mut input = Vec::with_capacity(2 * reach + longest_block);
        input.resize(reach - 1, 0.0);
        let output = Vec::with_capacity((longest_block as f64 / ratio) as usize + 2);
        Self { from: from.into(), to: to.into(), taps: 2 * reach, filters, input, remainder: 0, output, arch }
    }

    /// Takes a block and returns the output that it completes.
    pub fn push<'a>(&'a mut self, block: &'a [f32]) -> &'a [f32] {
        if self.from == self.to {
            return block;
        }
        self.input.extend_from_slice(block);
        self.output.clear();
        let mut start = 0;
        simd::vectorized(
            self.arch,
            #[inline(always)]
            || {
                while let Some(samples) = self.input.get(start..start + self.taps) {
                    let phase = (self.remainder * PHASES as u64 / self.to) as usize;
                    self.output.push(simd::dot(samples, &self.filters[phase * self.taps..]));
                    self.remainder += self.from;
                    start += (self.remainder / self.to) as usize;
                    self.remainder %= self.to;
                }
            },
        );
        self.input.drain(..start);
        &self.output
    }
}

/// At a distance in zero crossings, under a Blackman window.
fn windowed_sinc(distance: f64) -> f64 {
    let angle = PI * (distance / ZERO_CROSSINGS).clamp(-1.0, 1.0);
    let blackman = 0.42 + 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos();
    if distance == 0.0 { 1.0 } else { blackman * (PI * distance).sin() / (PI * distance) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_keeps_its_phase_with_little_delay_and_one_above_the_new_band_is_removed() {
        for (from, hz, gain) in [(8_000, 2e3, 1.0), (44_101, 8e3, 1.0), (48_000, 14e3, 0.0), (192_000, 3e3, 1.0)] {
            let wave = |index: usize, rate: u32| (index as f64 * hz * 2.0 * PI / f64::from(rate)).sin() as f32;
            let input: Vec<f32> = (0..from as usize).map(|index| wave(index, from)).collect();
            let mut resampler = PromptResampler::new(from, 22_050, 77, simd::best());
            let mut output = Vec::new();
            input.chunks(77).for_each(|block| output.extend_from_slice(resampler.push(block)));
            assert!((22_000..22_050).contains(&output.len()), "{from}: {}", output.len());
            for (index, sample) in output.iter().enumerate().skip(50) {
                assert!((sample - gain * wave(index, 22_050)).abs() < 0.01, "{from}: sample {index}");
            }
        }
    }
}
