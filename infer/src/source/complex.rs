//! Complex spectral difference (Davies, Plumbley and Eck 2009, eq. 1 and 2): how far each bin is
//! from where a steady magnitude and a steady phase advance would have put it.

use super::Analyser;
use ictus_data::Frames;
use ictus_data::features::{Framer, Stft, WindowShape};
use realfft::num_complex::Complex32;

pub const RATE: u32 = 44_100;
pub const HOP: usize = 512;
/// The papers' 11.6 ms a frame.
pub const FRAME_RATE: f64 = RATE as f64 / HOP as f64;

/// The distances of successive frames' bins from their predictions.
pub struct Differences {
    stft: Stft,
    /// Each bin's last direction in the complex plane, and its predicted value.
    directions: Vec<Complex32>,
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

    /// One distance a bin. Bins 0 and 1, which a DC offset reaches, stay zero.
    pub fn next(&mut self, frame: &[f32]) -> &[f32] {
        let state = self.directions.iter_mut().zip(&mut self.predictions).zip(&mut self.distances);
        for (value, ((before, prediction), distance)) in self.stft.transform(frame).iter().zip(state).skip(2) {
            *distance = (value - *prediction).norm_sqr().sqrt();
            let direction = value / (value.norm_sqr().sqrt() + 1e-20);
            *prediction = value * direction * before.conj();
            *before = direction;
        }
        &self.distances
    }
}

pub(super) struct Complex {
    framer: Framer,
    differences: Differences,
    sums: Vec<f32>,
}

impl Complex {
    pub fn new() -> Self {
        Self { framer: Framer::new(2 * HOP, HOP), differences: Differences::new(2 * HOP), sums: Vec::new() }
    }
}

impl Analyser for Complex {
    fn push(&mut self, samples: &[f32]) {
        self.framer.push(samples);
        self.framer.drain(|frame| self.sums.push(self.differences.next(frame).iter().sum()));
    }

    fn finish(mut self: Box<Self>) -> Frames {
        self.framer.finish();
        self.push(&[]);
        Frames::new(self.sums, 1)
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
        let sums = complex.finish().into_values();
        assert!(sums[10] > 100.0 * sums[6], "{sums:?}");
    }
}
