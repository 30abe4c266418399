//! The beat emphasis function (Davies, Plumbley and Eck 2009): complex spectral difference in
//! Gammatone bands, each weighted by how periodic it is.
//!
//! The filters are the magnitude responses of fourth-order Gammatones, equally spaced on the ERB
//! scale from 100 Hz, as in Slaney's toolbox. The autocorrelation of eq. 6 covers the whole band.

use super::complex::{Differences, HOP, RATE, WINDOW};
use super::{Analyser, Analysis};
use crate::{comb, signal};
use ictus_data::features::Framer;
use ictus_data::{Frames, simd};

/// The numbers of bands that the paper tries.
pub const BANDS: [usize; 3] = [10, 20, 40];
/// The paper's longest beat period, in frames.
const LONGEST: usize = 110;
/// A band this far below the strongest holds only rounding noise, and is not raised to unit variance.
const EMPTY_BAND: f32 = 1e-4;
const LEAST_DEVIATION: f32 = 1e-20;

/// The centre of the lowest filter.
const LOWEST_HZ: f32 = 100.0;
/// Glasberg and Moore: the equivalent rectangular bandwidth (ERB) at f is the least one plus f over the ear's Q.
const LEAST_ERB_HZ: f32 = 24.7;
const EAR_Q: f32 = 9.264_49;
/// The bandwidth parameter of a fourth-order Gammatone, in ERBs.
const GAMMATONE_WIDTH: f32 = 1.019;

pub(super) struct Emphasis {
    framer: Framer,
    differences: Differences,
    /// The paper's F: a weight on each bin, for each band.
    filters: Vec<Vec<f32>>,
    /// The paper's S: a column for each band's onset function.
    bands: Frames,
}

impl Emphasis {
    pub fn new(bands: usize) -> Self {
        Self {
            framer: Framer::new(WINDOW, HOP),
            differences: Differences::new(WINDOW),
            filters: (0..bands).map(|band| gammatone(band, bands)).collect(),
            bands: Frames::zeros(0, bands),
        }
    }
}

impl Analyser for Emphasis {
    fn push(&mut self, samples: &[f32]) {
        self.framer.push(samples);
        self.framer.drain(|frame| {
            // Eq. 3.
            let distances = self.differences.next(frame);
            for (band, filter) in self.bands.grow(1).iter_mut().zip(&self.filters) {
                *band = simd::dot(filter, distances);
            }
        });
    }

    fn finish(mut self: Box<Self>) -> Analysis {
        self.framer.finish();
        self.push(&[]);
        let deviations: Vec<f32> =
            (0..self.bands.width()).map(|band| signal::deviation(&self.bands.column(band))).collect();
        let least_deviation = EMPTY_BAND * signal::highest(&deviations).max(LEAST_DEVIATION);

        // Eq. 10: the sum of the bands, each at unit variance and then weighted.
        let mut emphasis = vec![0.0; self.bands.len()];
        for (band, deviation) in deviations.iter().enumerate() {
            let onsets: Vec<f32> = self.bands.rows().map(|row| row[band] / deviation.max(least_deviation)).collect();
            let weight = periodicity(&onsets);
            for (sum, onset) in emphasis.iter_mut().zip(onsets) {
                *sum += weight * onset;
            }
        }
        Frames::new(emphasis, 1).into()
    }
}

/// The magnitude response at each bin of one of so many filters.
fn gammatone(band: usize, bands: usize) -> Vec<f32> {
    // The ERB scale is the logarithm of the frequency plus this.
    const CORNER_HZ: f32 = LEAST_ERB_HZ * EAR_Q;
    let low = LOWEST_HZ + CORNER_HZ;
    let high = RATE as f32 / 2.0 + CORNER_HZ;
    let centre = low * (high / low).powf(band as f32 / bands as f32) - CORNER_HZ;
    let width = GAMMATONE_WIDTH * (LEAST_ERB_HZ + centre / EAR_Q);
    let response = |bin: usize| {
        let hz = bin as f32 * RATE as f32 / WINDOW as f32;
        (1.0 + ((hz - centre) / width).powi(2)).powi(-2)
    };
    (0..=WINDOW / 2).map(response).collect()
}

/// Eq. 4 to 9: the highest output of the comb filters on a band's peaks.
fn periodicity(onsets: &[f32]) -> f32 {
    let peaks = signal::above_mean(onsets, comb::THRESHOLD_REACH);
    let autocorrelation = comb::autocorrelation(&peaks, LONGEST);
    signal::highest(&comb::filter(&autocorrelation, 1..=LONGEST))
}
