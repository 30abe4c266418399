//! The first stage of the features: sound to band magnitudes.

use super::abreast::{Layout, Transform};
use super::{FeatureSettings, FilterBank, Framer};
use crate::{Frames, Result, audio::Audio, simd};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

/// Frames in one parallel task, which fill whole vectors, and in the batch that is gathered before any is computed.
const TASK_FRAMES: usize = 48;
const BATCH_FRAMES: usize = 256;

/// Computes rows of [`FeatureSettings::bands`] values from a stream of mono samples.
pub struct Spectrogram {
    framer: Framer,
    banks: Vec<FilterBank>,
    layout: Layout,
    /// One for each bank.
    transforms: Vec<Transform>,
    arch: Arch,
}

/// A thread's working memory.
#[derive(Default)]
struct Buffers {
    sound: Vec<f32>,
    transform: Vec<f32>,
}

impl Spectrogram {
    pub fn new(settings: &FeatureSettings, arch: Arch) -> Self {
        let banks = settings.filter_banks();
        let longest = banks.iter().map(FilterBank::window).max().unwrap_or(settings.hop);
        let window = |bank: &FilterBank| settings.window_shape.samples(bank.window());
        let layout = Layout::new(TASK_FRAMES, longest, settings.hop);
        let transform = |bank| Transform::new(&window(bank), longest, layout, bank.reach(), settings.power);
        let transforms = banks.iter().map(transform).collect();
        let framer = Framer::new(longest, settings.hop);
        Self { framer: if settings.torchaudio { framer.mirrored() } else { framer }, banks, layout, transforms, arch }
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
        let Self {
            spectrogram: Spectrogram { framer, banks, layout, transforms, .. },
            first_frame,
            rows,
            width,
            buffers,
        } = self;
        let mut column = 0;
        layout.arrange(framer.samples_from(first_frame), &mut buffers.sound);
        for (bank, transform) in banks.iter().zip(transforms) {
            for (group, rows) in rows.chunks_mut(S::F32_LANES * width).enumerate() {
                let write = |band: usize, values: &[f32]| {
                    for (row, &value) in rows.chunks_exact_mut(width).zip(values) {
                        row[column + band] = value;
                    }
                };
                transform.bands(simd, bank, &buffers.sound, group * S::F32_LANES, &mut buffers.transform, write);
            }
            column += bank.bands();
        }
    }
}
