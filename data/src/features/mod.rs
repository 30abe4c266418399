//! The network's inputs, in two stages.
//!
//! [`Spectrogram`] turns sound into band magnitudes. [`features`] turns those into log
//! spectrograms, positive median differences, harmonic changes and [`new_notes`], and standardises them.
//! Training caches and augments what lies between the two. [`beatwise`] makes the bar network's
//! inputs from the same magnitudes, and [`causal`] those of a live network.

mod abreast;
pub mod beatwise;
pub mod causal;
mod chroma;
mod filterbank;
mod framer;
mod lanes;
mod low_pass;
mod median;
mod mel128;
pub mod new_notes;
mod settings;
mod spectrogram;
mod standardize;

pub use chroma::{COSINE_EPSILON, NOTE_SCALE};
pub use filterbank::FilterBank;
pub use framer::{Framer, Stft, WindowShape};
pub use settings::{
    CausalSettings, ChromaSettings, DelayedBank, FeatureSettings, NewNotesSettings, NoteSpan, Resolution,
    StandardizeSettings,
};
pub use spectrogram::Spectrogram;
pub use standardize::{STANDARD_DEVIATION, standardize};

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
    let bands = settings.bands();
    let frames = (spectra.len() / bands).max(1);
    // The weights end with the mel bands, and so does the dot product.
    let weights = vec![1.0 / settings.mel_bands() as f32; settings.mel_bands()];
    let squared_mean = |row: &[f32]| f64::from(simd::dot(row, &weights)).powi(2);
    let sum_of_squares = |rows: &[f32]| rows.chunks_exact(bands).map(squared_mean).sum();
    // The tasks' sums are added in order, so that the threads do not change the result.
    let sums: Vec<f64> = spectra.par_chunks(TASK_FRAMES * bands).map(sum_of_squares).collect();
    (sums.iter().sum::<f64>() / frames as f64).sqrt() as f32
}

/// The factor on band values before the logarithm, for sound of this level. Causal features divide it by a running
/// level of their own.
pub fn gain(settings: &FeatureSettings, level: f32) -> f32 {
    let is_normalized = settings.normalize_level && settings.causal.is_none();
    if is_normalized { settings.gain / level.max(LEVEL_FLOOR) } else { settings.gain }
}

/// Features of shape (frames, [`FeatureSettings::width`]): the log spectrograms, their median
/// differences, the harmonic changes, then the new notes.
pub fn features(settings: &FeatureSettings, spectra: &[f32]) -> Frames {
    features_with_gain(settings, spectra, gain(settings, level(settings, spectra)), simd::best())
}

/// [`features`] with a chosen gain and instruction set.
pub fn features_with_gain(settings: &FeatureSettings, spectra: &[f32], gain: f32, arch: Arch) -> Frames {
    let mut features = unstandardized(settings, spectra, gain, arch);
    standardize(settings, &mut features, arch);
    features
}

/// [`features_with_gain`] before its last step, which is [`standardize`].
pub fn unstandardized(settings: &FeatureSettings, spectra: &[f32], gain: f32, arch: Arch) -> Frames {
    if settings.causal.is_some() {
        return causal::features(settings, spectra, gain, arch);
    }
    let width = settings.width();
    let frames = spectra.len() / settings.bands();
    let task_values = TASK_FRAMES * width;
    // Clearing this much memory, and its page faults, are worth sharing out too.
    let zeros = rayon::iter::repeat_n(0.0, frames * width).with_min_len(task_values);
    let mut output = Frames::new(zeros.collect(), width);
    output.values_mut().par_chunks_mut(task_values).enumerate().for_each(|(task, rows)| {
        let first = task * TASK_FRAMES;
        simd::vectorized(
            arch,
            #[inline(always)]
            || {
                fill_mel(settings, spectra, gain, first, rows);
                chroma::fill_changes(settings, spectra, gain, first, rows);
                new_notes::fill(settings, spectra, gain, first, rows);
            },
        );
    });
    output
}

/// Böck and Schedl 2011, eq. 3 to 5, for the rows from frame `first` on. Frames before the start
/// count as silence, so a beat at time zero is an onset like any other.
#[inline(always)]
fn fill_mel(settings: &FeatureSettings, spectra: &[f32], gain: f32, first: usize, rows: &mut [f32]) {
    let bands = settings.bands();
    let mels = settings.mel_bands();
    let width = settings.width();
    let mut sliding_medians = sliding_medians(settings);
    let mut logs = vec![0.0; mels];
    let mut medians = vec![0.0; mels];

    // The medians need the frames before this task's own.
    let history = settings.resolutions.iter().map(|resolution| resolution.median_frames).max().unwrap_or(0);
    for frame in first.saturating_sub(history)..first + rows.len() / width {
        fill_logs(&spectra[frame * bands..][..mels], gain, &mut logs);
        push_medians(settings, &mut sliding_medians, &logs, &mut medians);
        if let Some(index) = frame.checked_sub(first) {
            fill_mel_columns(settings, &logs, &medians, &mut rows[index * width..][..2 * mels]);
        }
    }
}

/// Each resolution has a median of its own length.
fn sliding_medians(settings: &FeatureSettings) -> Vec<SlidingMedian> {
    let median = |resolution: &Resolution| SlidingMedian::new(resolution.median_frames, resolution.bands);
    settings.resolutions.iter().map(median).collect()
}

#[inline(always)]
fn push_medians(settings: &FeatureSettings, sliding_medians: &mut [SlidingMedian], logs: &[f32], medians: &mut [f32]) {
    let mut start = 0;
    for (sliding_median, resolution) in sliding_medians.iter_mut().zip(&settings.resolutions) {
        let span = start..start + resolution.bands;
        sliding_median.push(&logs[span.clone()], &mut medians[span]);
        start += resolution.bands;
    }
}

/// The log spectrogram, then its positive difference from the median.
#[inline(always)]
fn fill_mel_columns(settings: &FeatureSettings, logs: &[f32], medians: &[f32], columns: &mut [f32]) {
    let (levels, differences) = columns.split_at_mut(logs.len());
    for (level, &log) in levels.iter_mut().zip(logs) {
        *level = log * settings.log_scale + settings.log_offset;
    }
    for (difference, (&log, &median)) in differences.iter_mut().zip(logs.iter().zip(medians)) {
        *difference = (log - median).max(0.0) * settings.difference_scale;
    }
}

/// ln(1 + gain × band), which is linear for quiet bands and logarithmic for loud ones.
#[inline(always)]
fn fill_logs(bands: &[f32], gain: f32, logs: &mut [f32]) {
    const LANES: usize = 8;
    let count = bands.len().min(logs.len());
    if count < LANES {
        return logs.iter_mut().zip(bands).for_each(|(log, band)| *log = simd::ln(1.0 + gain * band));
    }
    // The last group overlaps the one before, since a remainder would be worked out one by one.
    for start in (0..count).step_by(LANES).map(|start| start.min(count - LANES)) {
        let mut group = [0.0; LANES];
        for (log, band) in group.iter_mut().zip(&bands[start..][..LANES]) {
            *log = simd::ln(1.0 + gain * band);
        }
        logs[start..][..LANES].copy_from_slice(&group);
    }
}
