//! The first stage of the features: sound to band magnitudes.

use super::magnitudes::{Magnitudes, SPARE_BINS};
use super::{FeatureSettings, FilterBank, Framer};
use crate::{Frames, Result, audio::Audio, simd};
use pulp::Arch;
use rayon::prelude::*;

/// Frames in one parallel task, and in the batch that is gathered before any is computed.
const TASK_FRAMES: usize = 32;
const BATCH_FRAMES: usize = 512;

/// Computes rows of [`FeatureSettings::bands`] values from a stream of mono samples.
pub struct Spectrogram {
    framer: Framer,
    banks: Vec<FilterBank>,
    transforms: Vec<Magnitudes>,
    arch: Arch,
}

impl Spectrogram {
    pub fn new(settings: &FeatureSettings, arch: Arch) -> Self {
        let banks = settings.filter_banks();
        let longest = banks.iter().map(FilterBank::window).max().unwrap_or(settings.hop);
        let mut transforms = Vec::new();
        for bank in &banks {
            let window = settings.window_shape.samples(bank.window());
            transforms.push(Magnitudes::new(&window, bank.reach(), settings.power));
        }
        let framer = Framer::new(longest, settings.hop);
        Self { framer: if settings.torchaudio { framer.mirrored() } else { framer }, banks, transforms, arch }
    }

    /// The spectra of all of `audio`.
    pub fn of(settings: &FeatureSettings, audio: &mut Audio<'_>) -> Result<Frames> {
        let mut spectrogram = Self::new(settings, Arch::new());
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
        tasks.for_each(|(task, rows)| {
            simd::vectorized(
                self.arch,
                #[inline(always)]
                || self.fill(task * TASK_FRAMES, rows, width),
            );
        });
        self.framer.advance();
    }

    /// One window size at a time, so that its tables stay in the cache.
    #[inline(always)]
    fn fill(&self, first: usize, rows: &mut [f32], width: usize) {
        let mut column = 0;
        for (bank, transform) in self.banks.iter().zip(&self.transforms) {
            let mut bins = vec![0.0; bank.reach() + SPARE_BINS];
            let mut buffer = transform.buffer();
            for (index, row) in rows.chunks_exact_mut(width).enumerate() {
                transform.fill(self.framer.frame(first + index), &mut buffer, &mut bins);
                bank.apply(self.arch, &bins, &mut row[column..]);
            }
            column += bank.bands();
        }
    }
}
