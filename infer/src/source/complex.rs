//! Complex spectral difference (Davies, Plumbley and Eck 2009, eq. 1 and 2): how far each bin is
//! from where a steady magnitude and a steady phase advance would have put it.

use super::{Analyser, Analysis};
use ictus_data::Frames;
use ictus_data::features::{Framer, Stft, WindowShape};
use realfft::num_complex::Complex32;

pub use crate::comb::{FRAME_RATE, HOP, RATE};

pub const WINDOW: usize = 2 * HOP;
/// A DC offset reaches this many bins of a Hann window.
const DC_BINS: usize = 2;
/// Gives a silent bin a direction of zero.
const LEAST_MAGNITUDE: f32 = 1e-20;

/// The distances of successive frames' bins from their predictions.
pub struct Differences {
    stft: Stft,
    /// Each bin's last direction in the complex plane.
    directions: Vec<Complex32>,
    /// Each bin's predicted value in the next frame.
    predictions: Vec<Complex32>,
    distances: Vec<f32>,
}

impl Differences {
    pub fn new(window: usize) -> Self {
        let bins = window / 2 + 1;
        let stft = Stft::new(WindowShape::Hann.samples(window));
        Self {
            stft,
            directions: vec![Complex32::ONE; bins],
            predictions: vec![Complex32::ZERO; bins],
            distances: vec![0.0; bins],
        }
    }

    /// Eq. 1 for each bin. Those that a DC offset reaches stay zero.
    pub fn next(&mut self, frame: &[f32]) -> &[f32] {
        let spectrum = self.stft.transform(frame);
        let state = self.directions.iter_mut().zip(&mut self.predictions).zip(&mut self.distances);
        for (value, ((last_direction, prediction), distance)) in spectrum.iter().zip(state).skip(DC_BINS) {
            *distance = (value - *prediction).norm_sqr().sqrt();

            // The next value is this one, turned by as much as the bin has just turned.
            let direction = value / (value.norm_sqr().sqrt() + LEAST_MAGNITUDE);
            *prediction = value * direction * last_direction.conj();
            *last_direction = direction;
        }
        &self.distances
    }
}

/// Eq. 2: the sum of the distances in each frame.
pub(super) struct Complex {
    framer: Framer,
    differences: Differences,
    sums: Vec<f32>,
}

impl Complex {
    pub fn new() -> Self {
        Self { framer: Framer::new(WINDOW, HOP), differences: Differences::new(WINDOW), sums: Vec::new() }
    }
}

impl Analyser for Complex {
    fn push(&mut self, samples: &[f32]) {
        self.framer.push(samples);
        self.framer.drain(|frame| self.sums.push(self.differences.next(frame).iter().sum()));
    }

    fn finish(mut self: Box<Self>) -> Analysis {
        self.framer.finish();
        self.push(&[]);
        Frames::new(self.sums, 1).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_tone_is_predicted_and_a_phase_jump_is_not() {
        let tone: Vec<f32> =
            (0..20 * HOP).map(|index| (0.13 * index as f32 + if index < 10 * HOP { 0.0 } else { 3.0 }).sin()).collect();
        let mut complex = Box::new(Complex::new());
        complex.push(&tone);
        let sums = complex.finish().frames.into_values();
        assert!(sums[10] > 100.0 * sums[6], "{sums:?}");
    }
}
