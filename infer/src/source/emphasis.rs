//! The beat emphasis function (Davies, Plumbley and Eck 2009): complex spectral difference in
//! Gammatone bands, each weighted by how periodic it is.
//!
//! The filters are the magnitude responses of fourth-order Gammatones, equally spaced on the ERB
//! scale from 100 Hz, as in Slaney's toolbox. The autocorrelation of eq. 6 covers the whole band.

use super::Analyser;
use super::complex::{Differences, HOP, RATE};
use crate::{comb, signal};
use ictus_data::features::Framer;
use ictus_data::{Frames, simd};

/// The numbers of bands that the paper tries.
pub const BANDS: [usize; 3] = [10, 20, 40];
/// The paper's longest beat period, in frames.
const LONGEST: usize = 110;
/// A band this far below the strongest holds only rounding noise, and is not raised to unit variance.
const EMPTY_BAND: f32 = 1e-4;

pub(super) struct Emphasis {
    framer: Framer,
    differences: Differences,
    filters: Vec<Vec<f32>>,
    bands: Frames,
}

impl Emphasis {
    pub fn new(bands: usize) -> Self {
        // Glasberg and Moore: the equivalent rectangular bandwidth is 24.7 + f / 9.26449.
        const CORNER_HZ: f32 = 24.7 * 9.264_49;
        let (low, high) = (100.0 + CORNER_HZ, RATE as f32 / 2.0 + CORNER_HZ);
        let filter = |band: usize| {
            let centre = low * (high / low).powf(band as f32 / bands as f32) - CORNER_HZ;
            let width = 1.019 * (24.7 + centre / 9.264_49);
            (0..=HOP)
                .map(|bin| (1.0 + ((bin as f32 * RATE as f32 / (2 * HOP) as f32 - centre) / width).powi(2)).powi(-2))
                .collect()
        };
        let filters = (0..bands).map(filter).collect();
        Self {
            framer: Framer::new(2 * HOP, HOP),
            differences: Differences::new(2 * HOP),
            filters,
            bands: Frames::zeros(0, bands),
        }
    }
}

impl Analyser for Emphasis {
    fn push(&mut self, samples: &[f32]) {
        self.framer.push(samples);
        self.framer.drain(|frame| {
            let distances = self.differences.next(frame);
            self.bands
                .grow(1)
                .iter_mut()
                .zip(&self.filters)
                .for_each(|(band, filter)| *band = simd::dot(filter, distances));
        });
    }

    fn finish(mut self: Box<Self>) -> Frames {
        self.framer.finish();
        self.push(&[]);
        let deviations: Vec<f32> =
            (0..self.bands.width()).map(|band| signal::deviation(&self.bands.column(band))).collect();
        let floor = EMPTY_BAND * deviations.iter().copied().fold(1e-20, f32::max);
        let mut sum = vec![0.0; self.bands.len()];
        for (band, deviation) in deviations.iter().enumerate() {
            let values: Vec<f32> = self.bands.rows().map(|row| row[band] / deviation.max(floor)).collect();
            let strengths = comb::filter(&comb::autocorrelation(&signal::above_mean(&values, 8), LONGEST), 1..=LONGEST);
            let weight = strengths.into_iter().fold(0.0, f32::max);
            sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        }
        Frames::new(sum, 1)
    }
}
