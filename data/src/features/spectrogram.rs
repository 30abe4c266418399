//! The first stage of the features: sound to band magnitudes.

use super::abreast::Transform;
use super::lanes::{self, Vectors};
use super::low_pass::{self, LowPass};
use super::{FeatureSettings, FilterBank, Framer, WindowShape};
use crate::{Frames, Result, audio::Audio, simd};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

/// Frames in one task. Each lane takes a run of them, which is a multiple of the low-pass filter's stride.
const TASK_FRAMES: usize = 128;
/// A shorter window leaks sound from above the low-pass filter's band into its own.
const LEAST_LOW_WINDOW: usize = 2048;

/// Computes rows of [`FeatureSettings::bands`] values from a stream of mono samples.
pub struct Spectrogram {
    framer: Framer,
    banks: Vec<Bank>,
    hop: usize,
    frame_size: usize,
    arch: Arch,
    /// For each thread that has had work.
    buffers: Vec<Buffers>,
}

/// The bands of one window size.
struct Bank {
    filters: FilterBank,
    transform: Transform,
    /// Whether the transform takes its samples from the [`LowPass`].
    is_low: bool,
    /// Where the window starts in a frame, before the filter's reach.
    start: usize,
    /// Half the window's weights. Low-passed samples can fall at several places in it, and there is one for each.
    windows: Vec<Vec<f32>>,
}

/// A thread's working memory.
#[derive(Default)]
struct Buffers {
    sound: Vectors,
    low_pass: LowPass,
    transform: Vectors,
}

impl Spectrogram {
    pub fn new(settings: &FeatureSettings, arch: Arch) -> Self {
        let banks = settings.filter_banks();
        let frame_size = |filters: &FilterBank| {
            filters.window() + if Bank::is_low(settings, filters) { 2 * low_pass::REACH } else { 0 }
        };
        let frame_size = banks.iter().map(frame_size).max().unwrap_or(settings.hop);
        let banks = banks.into_iter().map(|filters| Bank::new(settings, filters, frame_size)).collect();
        let framer = Framer::new(frame_size, settings.hop);
        let framer = if settings.torchaudio { framer.mirrored() } else { framer };
        Self { framer, banks, hop: settings.hop, frame_size, arch, buffers: Vec::new() }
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
        self.compute(self.framer.ready() / TASK_FRAMES * TASK_FRAMES, spectra);
    }

    /// Appends the remaining rows. Call it once.
    pub fn finish(&mut self, spectra: &mut Frames) {
        self.framer.finish();
        self.compute(self.framer.ready(), spectra);
    }

    fn compute(&mut self, frames: usize, spectra: &mut Frames) {
        if frames == 0 {
            return;
        }
        let width = spectra.width();
        let share = frames.div_ceil(rayon::current_num_threads()).next_multiple_of(TASK_FRAMES);
        let mut buffers = std::mem::take(&mut self.buffers);
        buffers.resize_with(buffers.len().max(frames.div_ceil(share)), Buffers::default);
        let shares = spectra.grow(frames).par_chunks_mut(share * width).zip(&mut buffers);
        shares.enumerate().for_each(|(index, (rows, buffers))| {
            for (task, rows) in rows.chunks_mut(TASK_FRAMES * width).enumerate() {
                let first_frame = index * share + task * TASK_FRAMES;
                self.arch.dispatch(Task { spectrogram: self, first_frame, rows, width, buffers });
            }
        });
        self.buffers = buffers;
        self.framer.advance(frames);
    }
}

impl Bank {
    /// Its window lies in the middle of frames of `frame_size`.
    fn new(settings: &FeatureSettings, filters: FilterBank, frame_size: usize) -> Self {
        let is_low = Self::is_low(settings, &filters);
        let (stride, reach) = if is_low { (low_pass::STRIDE, low_pass::REACH) } else { (1, 0) };
        let weights = settings.window_shape.samples(filters.window());
        let window = |first: usize| weights[first..].iter().step_by(stride).map(|w| 0.5 * stride as f32 * w).collect();
        Self {
            transform: Transform::new(filters.window() / stride, settings.power),
            start: (frame_size - filters.window()) / 2 - reach,
            windows: (0..stride).map(window).collect(),
            filters,
            is_low,
        }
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

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { spectrogram, first_frame, rows, width, buffers } = self;
        let Spectrogram { framer, banks, hop, frame_size, .. } = spectrogram;
        let frames = rows.len() / width;
        let run = frames.div_ceil(S::F32_LANES).next_multiple_of(low_pass::STRIDE);
        let sound = buffers.sound.first::<S>((run - 1) * hop + frame_size);
        lanes::deal::<S>(framer.frames(first_frame..first_frame + frames), run * hop, sound);
        let low_sound = if banks.iter().any(|bank| bank.is_low) { buffers.low_pass.apply(simd, sound) } else { &[] };

        // One window size at a time, so that its tables stay in the cache.
        let mut column = 0;
        for Bank { filters, transform, is_low, start, windows } in banks {
            let sound = if *is_low { low_sound } else { &*sound };
            let stride = windows.len();
            for frame in 0..run.min(frames) {
                let start = frame * hop + start;
                let first = start.div_ceil(stride);
                let write = |band: usize, values: &[f32]| {
                    for (lane, &value) in values.iter().enumerate() {
                        if let Some(cell) = rows.get_mut((lane * run + frame) * width + column + band) {
                            *cell = value;
                        }
                    }
                };
                let window = &windows[first * stride - start];
                transform.bands(simd, filters, window, &sound[first..], &mut buffers.transform, write);
            }
            column += filters.bands();
        }
    }
}
