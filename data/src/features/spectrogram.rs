//! The first stage of the features: sound to band magnitudes.

use super::abreast::{Layout, Transform};
use super::low_pass::{self, LowPass};
use super::{FeatureSettings, FilterBank, Framer, WindowShape};
use crate::{Frames, Result, audio::Audio, simd};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

/// Frames in one parallel task, which fill whole vectors, and in the batch that is gathered before any is computed.
const TASK_FRAMES: usize = 48;
const BATCH_FRAMES: usize = 256;
/// A shorter window leaks sound from above the low-pass filter's band into its own.
const LEAST_LOW_WINDOW: usize = 2048;

/// Computes rows of [`FeatureSettings::bands`] values from a stream of mono samples.
pub struct Spectrogram {
    framer: Framer,
    banks: Vec<Bank>,
    layout: Layout,
    arch: Arch,
}

/// The bands of one window size.
struct Bank {
    filters: FilterBank,
    transform: Transform,
    /// Whether the transform takes its samples from the [`LowPass`].
    is_low: bool,
}

/// A thread's working memory.
#[derive(Default)]
struct Buffers {
    sound: Vec<f32>,
    low_pass: LowPass,
    transform: Vec<f32>,
}

impl Spectrogram {
    pub fn new(settings: &FeatureSettings, arch: Arch) -> Self {
        let banks = settings.filter_banks();
        let frame_size = |filters: &FilterBank| {
            filters.window() + if Bank::is_low(settings, filters) { 2 * low_pass::REACH } else { 0 }
        };
        let size = banks.iter().map(frame_size).max().unwrap_or(settings.hop);
        let layout = Layout::new(TASK_FRAMES, size, settings.hop);
        let banks = banks.into_iter().map(|filters| Bank::new(settings, filters, size, layout)).collect();
        let framer = Framer::new(size, settings.hop);
        Self { framer: if settings.torchaudio { framer.mirrored() } else { framer }, banks, layout, arch }
    }

    /// The spectra of all of `audio`.
    pub fn of(settings: &FeatureSettings, audio: &mut Audio<'_>) -> Result<Frames> {
        let mut spectrogram = Self::new(settings, simd::best());
        let mut spectra = Frames::zeros(0, settings.bands());
        audio.for_each_mono(settings.sample_rate, |block| spectrogram.push(block, &mut spectra))?;
        spectrogram.finish(&mut spectra);
        Ok(spectra)
    }

    /// Takes samples, and from time to time appends rows to `spectra`.
    pub fn push(&mut self, samples: &[f32], spectra: &mut Frames) {
        self.framer.push(samples);
        if self.framer.ready() >= BATCH_FRAMES {
            self.compute(spectra);
        }
    }

    /// Appends the remaining rows. Call it once.
    pub fn finish(&mut self, spectra: &mut Frames) {
        self.framer.finish();
        self.compute(spectra);
    }

    fn compute(&mut self, spectra: &mut Frames) {
        let width = spectra.width();
        let tasks = spectra.grow(self.framer.ready()).par_chunks_mut(TASK_FRAMES * width).enumerate();
        tasks.for_each_init(Buffers::default, |buffers, (task, rows)| {
            self.arch.dispatch(Task { spectrogram: self, first_frame: task * TASK_FRAMES, rows, width, buffers });
        });
        self.framer.advance();
    }
}

impl Bank {
    /// Its window lies in the middle of frames of `frame_size`.
    fn new(settings: &FeatureSettings, filters: FilterBank, frame_size: usize, layout: Layout) -> Self {
        let is_low = Self::is_low(settings, &filters);
        let (stride, reach) = if is_low { (low_pass::STRIDE, low_pass::REACH) } else { (1, 0) };
        let start = (frame_size - filters.window()) / 2 - reach;
        let window = settings.window_shape.samples(filters.window() / stride);
        let window: Vec<f32> = window.iter().map(|weight| weight * stride as f32).collect();
        let place_of = |sample: usize| layout.place_of(start + stride * sample);
        Self { transform: Transform::new(&window, place_of, filters.reach(), settings.power), filters, is_low }
    }

    /// Only a window that falls to zero at its ends keeps its shape when samples are left out.
    fn is_low(settings: &FeatureSettings, filters: &FilterBank) -> bool {
        let end = filters.filters().map(|(first_bin, weights)| first_bin + weights.len()).max().unwrap_or(0);
        settings.window_shape == WindowShape::Hann
            && filters.window() >= LEAST_LOW_WINDOW
            && end as f64 <= low_pass::PASS_BAND * filters.window() as f64
    }
}

/// The rows of some waiting frames, on their way to the code for one instruction set.
struct Task<'a> {
    spectrogram: &'a Spectrogram,
    first_frame: usize,
    rows: &'a mut [f32],
    width: usize,
    buffers: &'a mut Buffers,
}

impl WithSimd for Task<'_> {
    type Output = ();

    /// One window size at a time, so that its tables stay in the cache.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { spectrogram: Spectrogram { framer, banks, layout, .. }, first_frame, rows, width, buffers } = self;
        let samples = framer.frames(first_frame..first_frame + rows.len() / width);
        let mut column = 0;
        for alike in banks.chunk_by(|bank, next| bank.is_low == next.is_low) {
            let sound = if alike[0].is_low { buffers.low_pass.apply(samples) } else { samples };
            layout.arrange(sound, &mut buffers.sound);
            for Bank { filters, transform, .. } in alike {
                for (group, rows) in rows.chunks_mut(S::F32_LANES * width).enumerate() {
                    let write = |band: usize, values: &[f32]| {
                        for (row, &value) in rows.chunks_exact_mut(width).zip(values) {
                            row[column + band] = value;
                        }
                    };
                    transform.bands(simd, filters, &buffers.sound, group * S::F32_LANES, &mut buffers.transform, write);
                }
                column += filters.bands();
            }
        }
    }
}
