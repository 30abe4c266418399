//! The magnitudes of a real frame's lowest bins.
//!
//! A real transform is a complex one of half the size, and a pass that untangles it. realfft's
//! pass is scalar, covers every bin, and takes longer than the transform. This one is vectorised,
//! and stops at the last bin that a filter reads.

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

/// Bins that are untangled together.
const LANES: usize = 16;
/// Room that [`Magnitudes::fill`] needs past the bins that were asked for, since it writes whole groups.
pub(super) const SPARE_BINS: usize = LANES;
const CACHE_LINE_BYTES: usize = 64;

/// The cosine and sine of 2π bin / size, for one group of bins.
struct Twiddles {
    cosines: [f32; LANES],
    sines: [f32; LANES],
}

pub(super) struct Magnitudes {
    fft: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    /// For the bins from 1.
    twiddles: Vec<Twiddles>,
    power: bool,
}

impl Magnitudes {
    /// For the bins below `bins`. With `power`, they are squared.
    pub fn new(window: &[f32], bins: usize, power: bool) -> Self {
        let half = window.len() / 2;
        let mut twiddles = Vec::new();
        for group in 0..bins.min(half).div_ceil(LANES) {
            let first_bin = 1 + group * LANES;
            let angle = |lane: usize| std::f64::consts::TAU * (first_bin + lane) as f64 / window.len() as f64;
            twiddles.push(Twiddles {
                cosines: std::array::from_fn(|lane| angle(lane).cos() as f32),
                sines: std::array::from_fn(|lane| angle(lane).sin() as f32),
            });
        }
        Self {
            fft: FftPlanner::new().plan_fft_forward(half),
            // The untangling doubles every value.
            window: window.iter().map(|weight| 0.5 * weight).collect(),
            twiddles,
            power,
        }
    }

    /// Working memory for [`Self::fill`]: the transform's input and output, a group on each side
    /// of the output, a group to align them, and the transform's own.
    pub fn buffer(&self) -> Vec<Complex32> {
        vec![Complex32::ZERO; self.window.len() + 3 * LANES + self.fft.get_outofplace_scratch_len()]
    }

    /// Transforms the middle of `frame`. `bins` has [`SPARE_BINS`] more than were asked for. Bin
    /// 0 is not written, and those past the end of the spectrum get finite values of no meaning.
    #[inline(always)]
    pub fn fill(&self, frame: &[f32], buffer: &mut [Complex32], bins: &mut [f32]) {
        let half = self.window.len() / 2;
        // Vectors that straddle cache lines are slow to write.
        let aligned = (buffer.as_ptr() as usize).wrapping_neg() % CACHE_LINE_BYTES / size_of::<Complex32>();
        let (input, rest) = buffer[aligned..].split_at_mut(half);
        let (spectrum, scratch) = rest.split_at_mut(half + 2 * LANES);

        // The even samples become the real parts, and the odd ones the imaginary parts.
        let samples: &mut [f32] = bytemuck::cast_slice_mut(input);
        let middle = &frame[frame.len() / 2 - half..];
        for ((sample, value), weight) in samples.iter_mut().zip(middle).zip(&self.window) {
            *sample = value * weight;
        }
        // Bin k of the result Z lies at LANES + k. Z is periodic, so Z[half] is Z[0].
        self.fft.process_outofplace_with_scratch(input, &mut spectrum[LANES..LANES + half], scratch);
        spectrum[LANES + half] = spectrum[LANES];

        // Z[k] and its mirror Z[half - k] give the spectra of the even and of the odd samples.
        // The real frame's is the first, plus the second turned by the twiddle.
        let (groups, _) = bins[1..].as_chunks_mut::<LANES>();
        for (group, (output, Twiddles { cosines, sines })) in groups.iter_mut().zip(&self.twiddles).enumerate() {
            let rising = &spectrum[LANES + 1 + group * LANES..][..LANES];
            let falling = &spectrum[half - group * LANES..][..LANES];
            let mut powers = [0.0; LANES];
            for lane in 0..LANES {
                let here = rising[lane];
                let mirror = falling[LANES - 1 - lane];
                let even = Complex32::new(here.re + mirror.re, here.im - mirror.im);
                let odd = Complex32::new(here.im + mirror.im, mirror.re - here.re);
                let re = even.re + cosines[lane] * odd.re + sines[lane] * odd.im;
                let im = even.im + cosines[lane] * odd.im - sines[lane] * odd.re;
                powers[lane] = re * re + im * im;
            }
            *output = if self.power { powers } else { powers.map(f32::sqrt) };
        }
    }
}
