//! The magnitudes of a real frame's lowest bins.
//!
//! A real transform is a complex one of half the size, and a pass that untangles it. realfft's
//! pass is scalar, covers every bin, and takes longer than the transform. This one is vectorised,
//! and stops at the last bin that a filter reads.

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

const LANES: usize = 16;

pub(super) struct Magnitudes {
    fft: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    /// The cosine and sine of 2π bin / size, for the bins from 1.
    turns: Vec<[[f32; LANES]; 2]>,
    power: bool,
}

impl Magnitudes {
    /// For the bins below `bins`. With `power`, they are squared.
    pub fn new(window: &[f32], bins: usize, power: bool) -> Self {
        let angle = |bin: usize| std::f64::consts::TAU * bin as f64 / window.len() as f64;
        let turns = |group: usize| {
            [f64::cos, f64::sin].map(|part| std::array::from_fn(|lane| part(angle(1 + group * LANES + lane)) as f32))
        };
        let turns = (0..bins.min(window.len() / 2).div_ceil(LANES)).map(turns).collect();
        // The untangling doubles every value.
        Self {
            fft: FftPlanner::new().plan_fft_forward(window.len() / 2),
            window: window.iter().map(|weight| 0.5 * weight).collect(),
            turns,
            power,
        }
    }

    /// Working memory for [`Self::fill`].
    pub fn buffer(&self) -> Vec<Complex32> {
        vec![Complex32::ZERO; self.window.len() + 3 * LANES + self.fft.get_outofplace_scratch_len()]
    }

    /// Transforms the middle of `frame`. `bins` has room for sixteen more than were asked for. Bin
    /// 0 is not written, and those past the end of the spectrum get finite values of no meaning.
    #[inline(always)]
    pub fn fill(&self, frame: &[f32], buffer: &mut [Complex32], bins: &mut [f32]) {
        let half = self.window.len() / 2;
        // Vectors that straddle cache lines are slow to write.
        let start = (buffer.as_ptr() as usize).wrapping_neg() % 64 / size_of::<Complex32>();
        let (input, rest) = buffer[start..].split_at_mut(half);
        let (spectrum, scratch) = rest.split_at_mut(half + 2 * LANES);
        let samples: &mut [f32] = bytemuck::cast_slice_mut(input);
        for ((sample, value), weight) in samples.iter_mut().zip(&frame[frame.len() / 2 - half..]).zip(&self.window) {
            *sample = value * weight;
        }
        self.fft.process_outofplace_with_scratch(input, &mut spectrum[LANES..LANES + half], scratch);
        spectrum[LANES + half] = spectrum[LANES];
        for (group, (output, [cosines, sines])) in
            bins[1..].as_chunks_mut::<LANES>().0.iter_mut().zip(&self.turns).enumerate()
        {
            let (up, down) =
                (&spectrum[LANES + 1 + group * LANES..][..LANES], &spectrum[half - group * LANES..][..LANES]);
            let mut powers = [0.0; LANES];
            for lane in 0..LANES {
                let (here, mirror) = (up[lane], down[LANES - 1 - lane]);
                let (odd_re, odd_im) = (here.im + mirror.im, mirror.re - here.re);
                let re = here.re + mirror.re + cosines[lane] * odd_re + sines[lane] * odd_im;
                let im = here.im - mirror.im + cosines[lane] * odd_im - sines[lane] * odd_re;
                powers[lane] = re * re + im * im;
            }
            *output = if self.power { powers } else { powers.map(f32::sqrt) };
        }
    }
}
