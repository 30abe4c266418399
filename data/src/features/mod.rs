//! The network's inputs, in two stages.
//!
//! [`Spectrogram`] turns sound into band magnitudes. [`features`] turns those into log
//! spectrograms, positive median differences and harmonic changes. Training caches and augments what
//! lies between the two.

mod chroma;
mod filterbank;
mod framer;
mod magnitudes;
mod median;
mod settings;
mod spectrogram;

pub use chroma::{COSINE_EPSILON, NOTE_SCALE};
pub use filterbank::FilterBank;
pub use framer::{Framer, Stft, WindowShape};
pub use settings::{ChromaSettings, FeatureSettings, Resolution};
pub use spectrogram::Spectrogram;

use crate::{Frames, simd};
use median::SlidingMedian;
use pulp::Arch;
use rayon::prelude::*;

/// Levels below this (about -140 dB of full scale) are not raised any further.
pub const LEVEL_FLOOR: f32 = 1e-8;
/// Frames in one parallel task.
const TASK_FRAMES: usize = 1024;

/// The level that normalisation divides by: the root mean square, over frames, of a frame's mean
/// mel band. `spectra` holds rows of [`FeatureSettings::bands`] values.
pub fn level(settings: &FeatureSettings, spectra: &[f32]) -> f32 {
    let ones = vec![1.0 / settings.mel_bands() as f32; settings.mel_bands()];
    let (bands, count) = (settings.bands(), (spectra.len() / settings.bands()).max(1));
    let power = |rows: &[f32]| rows.chunks_exact(bands).map(|row| f64::from(simd::dot(row, &ones)).powi(2)).sum();
    // Summed in order, so that the threads do not change the result.
    let powers: Vec<f64> = spectra.par_chunks(TASK_FRAMES * bands).map(power).collect();
    (powers.iter().sum::<f64>() / count as f64).sqrt() as f32
}

/// The factor on band values before the logarithm, for sound of this level.
pub fn gain(settings: &FeatureSettings, level: f32) -> f32 {
    if settings.normalize_level { settings.gain / level.max(LEVEL_FLOOR) } else { settings.gain }
}

/// Features of shape (frames, [`FeatureSettings::width`]): the log spectrograms, their median
/// differences, then the harmonic changes.
pub fn features(settings: &FeatureSettings, spectra: &[f32]) -> Frames {
    features_with_gain(settings, spectra, gain(settings, level(settings, spectra)), Arch::new())
}

/// [`features`] with a chosen gain and instruction set.
pub fn features_with_gain(settings: &FeatureSettings, spectra: &[f32], gain: f32, arch: Arch) -> Frames {
    let width = settings.width();
    // Clearing this much memory, and its page faults, are worth sharing out too.
    let zeros = rayon::iter::repeat_n(0.0, spectra.len() / settings.bands() * width).with_min_len(TASK_FRAMES * width);
    let mut output = Frames::new(zeros.collect(), width);
    output.values_mut().par_chunks_mut(TASK_FRAMES * width).enumerate().for_each(|(task, rows)| {
        simd::vectorized(
            arch,
            #[inline(always)]
            || {
                fill_mel(settings, spectra, gain, task * TASK_FRAMES, rows);
                chroma::fill_changes(settings, spectra, gain, task * TASK_FRAMES, rows);
            },
        );
    });
    output
}

/// Böck and Schedl 2011, eq. 3 to 5, for the rows from frame `first` on. Frames before the start
/// count as silence, so a beat at time zero is an onset like any other.
#[inline(always)]
fn fill_mel(settings: &FeatureSettings, spectra: &[f32], gain: f32, first: usize, rows: &mut [f32]) {
    let (bands, mels, width) = (settings.bands(), settings.mel_bands(), settings.width());
    let mut medians: Vec<_> =
        settings.resolutions.iter().map(|r| SlidingMedian::new(r.median_frames, r.bands)).collect();
    let history = settings.resolutions.iter().map(|r| r.median_frames).max().unwrap_or(0);
    let (mut logs, mut middle) = (vec![0.0; mels], vec![0.0; mels]);
    for frame in first.saturating_sub(history)..first + rows.len() / width {
        for (log, &band) in logs.iter_mut().zip(&spectra[frame * bands..][..mels]) {
            *log = simd::ln(1.0 + gain * band);
        }
        let mut start = 0;
        for (median, resolution) in medians.iter_mut().zip(&settings.resolutions) {
            let span = start..start + resolution.bands;
            median.push(&logs[span.clone()], &mut middle[span]);
            start += resolution.bands;
        }
        let Some(index) = frame.checked_sub(first) else { continue };
        let (levels, differences) = rows[index * width..][..2 * mels].split_at_mut(mels);
        for (((level, difference), &log), &median) in levels.iter_mut().zip(differences).zip(&logs).zip(&middle) {
            *level = log * settings.log_scale + settings.log_offset;
            *difference = (log - median).max(0.0) * settings.difference_scale;
        }
    }
}
