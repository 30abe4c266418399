//! Constant-Q log-magnitude flux at 100 frames a second (Eck 2007).
//!
//! The paper gives only the transform's size. Here six triangular filters an octave lie over a
//! 1024-point spectrum, rises alone count, and the logarithm levels off 40 dB below the recent
//! loudest band, so that the result does not depend on the level.

use super::{Analyser, Analysis};
use ictus_data::features::{FilterBank, Framer, Stft, WindowShape};
use ictus_data::{Frames, simd};

pub(super) const RATE: u32 = 22_000;
pub(super) const HOP: usize = 220;
const WINDOW: usize = 1024;
const LOWEST_HZ: f64 = 55.0;
const BANDS: usize = 44;
const BANDS_PER_OCTAVE: f64 = 6.0;
/// The logarithm levels off at this share of the recent loudest band.
const FLOOR: f32 = 0.01;
/// The recent loudest band falls by this factor a frame: about 1 dB a second.
const FADE: f32 = 0.9988;
/// Keeps the ratios of silence finite.
const LEAST_LOUDEST: f32 = 1e-9;

pub(super) struct Flux {
    framer: Framer,
    stft: Stft,
    bank: FilterBank,
    /// The bands of the last frame.
    previous: [f32; BANDS],
    loudest: f32,
    sums: Vec<f32>,
}

impl Flux {
    pub fn new() -> Self {
        // Each triangle stands on its neighbours' centres, so there is one more at either end.
        let corners: Vec<f64> =
            (0..BANDS + 2).map(|index| LOWEST_HZ * (index as f64 / BANDS_PER_OCTAVE).exp2()).collect();
        Self {
            framer: Framer::new(WINDOW, HOP),
            stft: Stft::new(WindowShape::Hann.samples(WINDOW)),
            bank: FilterBank::triangles(RATE, WINDOW, &corners, true),
            previous: [0.0; BANDS],
            loudest: 0.0,
            sums: Vec::new(),
        }
    }
}

impl Analyser for Flux {
    fn push(&mut self, samples: &[f32]) {
        self.framer.push(samples);
        let mut magnitudes = vec![0.0; self.bank.reach()];
        self.framer.drain(|frame| {
            for (magnitude, value) in magnitudes.iter_mut().zip(self.stft.transform(frame)) {
                *magnitude = value.norm_sqr().sqrt();
            }
            let mut bands = [0.0; BANDS];
            self.bank.apply(simd::best(), &magnitudes, &mut bands);

            let faded = (self.loudest * FADE).max(LEAST_LOUDEST);
            self.loudest = bands.into_iter().fold(faded, f32::max);
            let floor = FLOOR * self.loudest;

            // The rise in log magnitude, summed over frequency.
            let mut flux = 0.0;
            for (now, before) in bands.iter().zip(self.previous) {
                flux += ((now + floor) / (before + floor)).max(1.0).ln();
            }
            self.sums.push(flux);
            self.previous = bands;
        });
    }

    fn finish(mut self: Box<Self>) -> Analysis {
        self.framer.finish();
        self.push(&[]);
        Frames::new(self.sums, 1).into()
    }
}
