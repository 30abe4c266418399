//! The reassigned spectrum (Khadkevich and others 2012, section 2.1).
//!
//! Each bin is moved to the time and frequency where its energy lies. The mixed partial derivative
//! of phase tells what it holds (Fitz and Fulop 2009): the reassigned frequency follows the bin's
//! own for an impulse, and stays put for a partial. The rest is noise.

use super::RATE;
use ictus_data::features::{Stft, WindowShape};
use std::f32::consts::TAU;

/// How far the slope of the reassigned frequency may be from 1 (an impulse) or 0 (a partial).
const TOLERANCE: f32 = 0.4;
/// The bins below this are left out, with any DC offset.
const FIRST_BIN: usize = 3;
/// A bin with less power than this has no phase to speak of.
const LEAST_POWER: f32 = 1e-16;

/// One bin, reassigned.
pub struct Point {
    pub magnitude: f32,
    /// From the frame's centre.
    pub samples: f32,
    pub hz: f32,
    /// The derivative of the reassigned frequency by the bin's.
    slope: f32,
}

impl Point {
    pub fn is_impulsive(&self) -> bool {
        (self.slope - 1.0).abs() < TOLERANCE
    }

    pub fn is_harmonic(&self) -> bool {
        self.slope.abs() < TOLERANCE
    }
}

/// Transforms under four windows, whose ratios give the derivatives of phase.
pub struct Reassigner {
    size: usize,
    /// Under a Hann window h.
    plain: Stft,
    /// Under t h.
    ramped: Stft,
    /// Under h'.
    derived: Stft,
    /// Under t h'.
    ramped_derived: Stft,
}

impl Reassigner {
    pub fn new(size: usize) -> Self {
        let window = WindowShape::Hann.samples(size);
        let derivative: Vec<f32> =
            (0..size).map(|index| 0.5 * TAU / size as f32 * (TAU * index as f32 / size as f32).sin()).collect();
        let centre = (size / 2) as f32;
        let ramp =
            |window: &[f32]| window.iter().enumerate().map(|(index, value)| value * (index as f32 - centre)).collect();
        Self {
            size,
            ramped: Stft::new(ramp(&window)),
            ramped_derived: Stft::new(ramp(&derivative)),
            plain: Stft::new(window),
            derived: Stft::new(derivative),
        }
    }

    /// From the lowest bin up.
    pub fn points(&mut self, frame: &[f32]) -> impl Iterator<Item = Point> {
        let size = self.size;
        let plain = self.plain.transform(frame);
        let ramped = self.ramped.transform(frame);
        let derived = self.derived.transform(frame);
        let ramped_derived = self.ramped_derived.transform(frame);
        (FIRST_BIN..size / 2).filter(|&bin| plain[bin].norm_sqr() > LEAST_POWER).map(move |bin| {
            let inverse = plain[bin].inv();
            let time_shift = ramped[bin] * inverse;
            let frequency_shift = derived[bin] * inverse;
            Point {
                magnitude: plain[bin].norm_sqr().sqrt(),
                samples: time_shift.re,
                hz: (bin as f32 / size as f32 - frequency_shift.im / TAU) * RATE as f32,
                slope: 1.0 + (ramped_derived[bin] * inverse - time_shift * frequency_shift).re,
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impulse_and_a_partial_are_placed_and_told_apart() {
        let mut reassigner = Reassigner::new(1024);
        let mut impulse = vec![0.0; 1024];
        impulse[612] = 1.0;
        for point in reassigner.points(&impulse) {
            assert!((point.slope - 1.0).abs() < 0.01 && (point.samples - 100.0).abs() < 0.1);
        }
        let tone: Vec<f32> = (0..1024).map(|index| (TAU * 443.0 * index as f32 / RATE as f32).sin()).collect();
        let loud: Vec<Point> = reassigner.points(&tone).filter(|point| point.magnitude > 50.0).collect();
        assert!(loud.len() > 1 && loud.iter().all(|point| point.slope.abs() < 0.05 && (point.hz - 443.0).abs() < 0.1));
    }
}
