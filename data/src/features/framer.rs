//! Overlapping frames from a stream of samples, and their spectra.

use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::Arc;

/// A raised-cosine window.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum WindowShape {
    Hann,
    Hamming,
}

impl WindowShape {
    /// The periodic form, whose peak is at `size / 2`.
    pub fn samples(self, size: usize) -> Vec<f32> {
        let mean = match self {
            Self::Hann => 0.5,
            Self::Hamming => 0.54,
        };
        let weight = |index: usize| {
            let angle = std::f64::consts::TAU * index as f64 / size as f64;
            (mean - (1.0 - mean) * angle.cos()) as f32
        };
        (0..size).map(weight).collect()
    }
}

/// Cuts a stream into frames of an even `size`, frame n centred on sample n × hop. The stream is
/// continued past both ends with its end values or its mirror image, and gives 1 + samples / hop frames.
pub struct Framer {
    size: usize,
    hop: usize,
    /// Starts at the first sample of the next frame.
    buffer: Vec<f32>,
    started: bool,
    is_mirrored: bool,
}

impl Framer {
    pub fn new(size: usize, hop: usize) -> Self {
        assert!(hop <= size, "frames must cover the stream");
        Self { size, hop, buffer: Vec::new(), started: false, is_mirrored: false }
    }

    /// Continues the stream by reflection about its end samples. `hop` must be below half of `size`, so that the
    /// samples to reflect at the end are still there.
    pub fn mirrored(self) -> Self {
        Self { is_mirrored: true, ..self }
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.buffer.extend_from_slice(samples);
        // A reflection needs half a frame beyond the first sample.
        let needed = if self.is_mirrored { self.size / 2 + 1 } else { 1 };
        if !self.started && self.buffer.len() >= needed {
            self.pad_start();
        }
    }

    /// Completes the last frames. Call it once.
    pub fn finish(&mut self) {
        if self.buffer.is_empty() {
            return;
        }
        if !self.started {
            self.pad_start();
        }
        let last = self.buffer.len() - 1;
        for distance in 1..=self.size / 2 {
            self.buffer.push(self.buffer[if self.is_mirrored { last.saturating_sub(distance) } else { last }]);
        }
    }

    /// Puts half a frame before the samples in the buffer, of which there is at least one.
    fn pad_start(&mut self) {
        let (half, count) = (self.size / 2, self.buffer.len());
        self.buffer.resize(half + count, 0.0);
        self.buffer.copy_within(..count, half);
        for distance in 1..=half {
            self.buffer[half - distance] =
                self.buffer[half + if self.is_mirrored { distance.min(count - 1) } else { 0 }];
        }
        self.started = true;
    }

    /// How many whole frames are waiting.
    pub fn ready(&self) -> usize {
        self.buffer.len().checked_sub(self.size).map_or(0, |spare| spare / self.hop + 1)
    }

    /// One of the waiting frames.
    pub fn frame(&self, index: usize) -> &[f32] {
        self.frames(index..index + 1)
    }

    /// The sound of some waiting frames, from the start of the first to the end of the last.
    pub fn frames(&self, indices: Range<usize>) -> &[f32] {
        &self.buffer[indices.start * self.hop..(indices.end - 1) * self.hop + self.size]
    }

    /// Forgets the first so many of the waiting `frames`.
    pub fn advance(&mut self, frames: usize) {
        self.buffer.drain(..frames * self.hop);
    }

    /// Hands over each waiting frame, and forgets them.
    pub fn drain(&mut self, mut sink: impl FnMut(&[f32])) {
        for index in 0..self.ready() {
            sink(self.frame(index));
        }
        self.advance(self.ready());
    }
}

/// The spectrum of one windowed frame at a time.
#[derive(Clone)]
pub struct Stft {
    fft: Arc<dyn RealToComplex<f32>>,
    window: Vec<f32>,
    input: Vec<f32>,
    spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Stft {
    pub fn new(window: Vec<f32>) -> Self {
        let fft = RealFftPlanner::new().plan_fft_forward(window.len());
        Self {
            input: fft.make_input_vec(),
            spectrum: fft.make_output_vec(),
            scratch: fft.make_scratch_vec(),
            fft,
            window,
        }
    }

    /// Transforms the middle of `frame`, which is at least as long as the window.
    #[inline(always)]
    pub fn transform(&mut self, frame: &[f32]) -> &[Complex32] {
        let middle = &frame[(frame.len() - self.window.len()) / 2..];
        for ((input, sample), weight) in self.input.iter_mut().zip(middle).zip(&self.window) {
            *input = sample * weight;
        }
        self.fft
            .process_with_scratch(&mut self.input, &mut self.spectrum, &mut self.scratch)
            .expect("the plan sized these buffers");
        &self.spectrum
    }
}
