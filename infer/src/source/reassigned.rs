//! The onset function and chroma variation of Khadkevich, Fillon, Richard and Omologo 2012.
//!
//! Each bin is moved to the time and frequency where its energy lies. The mixed partial derivative
//! of phase tells what it holds (Fitz and Fulop 2009): the reassigned frequency follows the bin's
//! own for an impulse, and stays put for a partial. The rest is noise, and is dropped.
//!
//! Choices where the paper is silent: magnitudes enter as square roots, so that the bass does not
//! drown everything else. Eq. 2 to 4 make the two full contexts exact opposites, whose cosine is
//! always -1; so a constant in the cosine's denominator lets the size of the change count, and the
//! shortened context keeps at least half its length.

use super::Analyser;
use ictus_data::features::{Framer, Stft, WindowShape};
use ictus_data::{Frames, simd};
use std::f32::consts::TAU;

pub(super) const RATE: u32 = 11_025;
pub(super) const HOP: usize = 102;
const IMPULSIVE_WINDOW: usize = 1024;
const HARMONIC_WINDOW: usize = 2048;
/// How far the slope of the reassigned frequency may be from 1 (an impulse) or 0 (a partial).
const TOLERANCE: f32 = 0.4;
const CHROMA_HZ: std::ops::Range<f32> = 55.0..1760.0;
const CONTEXT_SECONDS: [f32; 2] = [0.4, 2.0];
const COSINE_CONSTANT: f32 = 0.1;

/// One bin, reassigned.
struct Point {
    magnitude: f32,
    /// From the frame's centre.
    samples: f32,
    hz: f32,
    /// The derivative of the reassigned frequency by the bin's.
    slope: f32,
}

/// Spectra under a Hann window h, and under t h, h' and t h'.
struct Reassigner([Stft; 4], usize);

impl Reassigner {
    fn new(size: usize) -> Self {
        let window = WindowShape::Hann.samples(size);
        let slope: Vec<f32> =
            (0..size).map(|index| 0.5 * TAU / size as f32 * (TAU * index as f32 / size as f32).sin()).collect();
        let ramped = |values: &[f32]| {
            values.iter().enumerate().map(|(index, value)| value * (index as f32 - (size / 2) as f32)).collect()
        };
        Self([window.clone(), ramped(&window), slope.clone(), ramped(&slope)].map(Stft::new), size)
    }

    fn points(&mut self, frame: &[f32]) -> impl Iterator<Item = Point> {
        let size = self.1;
        let [plain, timed, sloped, both] = self.0.each_mut().map(|stft| stft.transform(frame));
        (3..size / 2).filter(|&bin| plain[bin].norm_sqr() > 1e-16).map(move |bin| {
            let inverse = plain[bin].inv();
            let (time, change) = (timed[bin] * inverse, sloped[bin] * inverse);
            let hz = (bin as f32 / size as f32 - change.im / TAU) * RATE as f32;
            Point {
                magnitude: plain[bin].norm_sqr().sqrt(),
                samples: time.re,
                hz,
                slope: 1.0 + (both[bin] * inverse - time * change).re,
            }
        })
    }
}

pub(super) struct Reassigned {
    framer: Framer,
    impulsive: Reassigner,
    harmonic: Reassigner,
    onsets: Vec<f32>,
    chroma: Vec<[f32; 12]>,
}

impl Reassigned {
    pub fn new() -> Self {
        let (impulsive, harmonic) = (Reassigner::new(IMPULSIVE_WINDOW), Reassigner::new(HARMONIC_WINDOW));
        Self { framer: Framer::new(HARMONIC_WINDOW, HOP), impulsive, harmonic, onsets: Vec::new(), chroma: Vec::new() }
    }
}

impl Analyser for Reassigned {
    fn push(&mut self, samples: &[f32]) {
        self.framer.push(samples);
        self.framer.drain(|frame| {
            let now = self.chroma.len();
            self.onsets.resize(now + IMPULSIVE_WINDOW / HOP, 0.0);
            for point in self.impulsive.points(frame).filter(|point| (point.slope - 1.0).abs() < TOLERANCE) {
                if point.samples.abs() < (IMPULSIVE_WINDOW / 2) as f32 {
                    self.onsets[now.saturating_add_signed((point.samples / HOP as f32).round() as isize)] +=
                        point.magnitude.sqrt();
                }
            }
            let mut chroma = [0.0; 12];
            let low_bins = (CHROMA_HZ.end / RATE as f32 * HARMONIC_WINDOW as f32) as usize;
            for point in self
                .harmonic
                .points(frame)
                .take(low_bins)
                .filter(|point| point.slope.abs() < TOLERANCE && CHROMA_HZ.contains(&point.hz))
            {
                chroma[(12.0 * (point.hz / CHROMA_HZ.start).log2()).round() as usize % 12] += point.magnitude.sqrt();
            }
            let length = simd::dot(&chroma, &chroma).sqrt().max(1e-9);
            self.chroma.push(chroma.map(|value| value / length));
        });
    }

    fn finish(mut self: Box<Self>) -> Frames {
        self.framer.finish();
        self.push(&[]);
        self.onsets.truncate(self.chroma.len());
        let [fast, slow] =
            CONTEXT_SECONDS.map(|seconds| variation(&self.chroma, (seconds * RATE as f32 / HOP as f32) as usize));
        Frames::from_columns(&[&self.onsets, &fast, &slow])
    }
}

/// Eq. 2 to 7 for contexts of `length` frames, which are cut short at either end of the sound.
fn variation(chroma: &[[f32; 12]], length: usize) -> Vec<f32> {
    let mut totals = vec![[0.0f64; 12]];
    for row in chroma {
        totals.push(std::array::from_fn(|class| totals[totals.len() - 1][class] + f64::from(row[class])));
    }
    let at = |frame: usize| {
        let mean = |before: usize, after: usize| -> [f32; 12] {
            let (start, end) = (frame.saturating_sub(before), chroma.len().min(frame + after + 1));
            std::array::from_fn(|class| (totals[end][class] - totals[start][class]) as f32 / (end - start) as f32)
        };
        let whole = mean(length, length);
        let centred = |mean: [f32; 12]| -> [f32; 12] { std::array::from_fn(|class| mean[class] - whole[class]) };
        let cosine =
            |a: &[f32], b: &[f32]| simd::dot(a, b) / ((simd::dot(a, a) * simd::dot(b, b)).sqrt() + COSINE_CONSTANT);
        let (left, right) = (centred(mean(length, 0)), centred(mean(0, length)));
        let least =
            |short: usize| cosine(&centred(mean(short, 0)), &right).min(cosine(&left, &centred(mean(0, short))));
        0.5 * (1.0 - (length / 2..=length).rev().step_by(length / 16 + 1).map(least).fold(1.0, f32::min))
    };
    (0..chroma.len()).map(at).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::argmax;

    #[test]
    fn an_impulse_and_a_partial_are_placed_and_told_apart() {
        let mut frame = vec![0.0; 1024];
        frame[612] = 1.0;
        let mut reassigner = Reassigner::new(1024);
        assert!(
            reassigner
                .points(&frame)
                .all(|point| (point.slope - 1.0).abs() < 0.01 && (point.samples - 100.0).abs() < 0.1)
        );
        let tone: Vec<f32> = (0..1024).map(|index| (TAU * 443.0 * index as f32 / RATE as f32).sin()).collect();
        let loud: Vec<Point> = reassigner.points(&tone).filter(|point| point.magnitude > 50.0).collect();
        assert!(loud.len() > 1 && loud.iter().all(|point| point.slope.abs() < 0.05 && (point.hz - 443.0).abs() < 0.1));
    }

    #[test]
    fn chroma_variation_peaks_at_a_chord_change() {
        let chord = |frame: usize| std::array::from_fn(|class| f32::from(class == if frame < 200 { 0 } else { 7 }));
        let values = variation(&(0..400).map(chord).collect::<Vec<_>>(), 43);
        assert!(argmax(0..400, |frame| values[frame]).unwrap().abs_diff(200) <= 1);
        assert!(values[200] > values[100] + 0.3);
    }
}
