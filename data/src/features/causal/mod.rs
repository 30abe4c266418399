//! Features for live sound, made one frame at a time from what has been heard. docs/model-file.md has the formulas.
//!
//! They start from the same band magnitudes as the others. A window that would reach further than
//! [`CausalSettings::look_ahead`](super::CausalSettings) is taken from an earlier frame, the level is a running one,
//! and harmonic change compares the newest frames with those before. `periodicity` adds what repeats.

mod periodicity;
mod spectrogram;

pub use spectrogram::CausalSpectrogram;

use super::chroma::RecentChanges;
use super::median::SlidingMedian;
use super::{FeatureSettings, LEVEL_FLOOR, fill_logs, fill_mel_columns};
use crate::{Frames, simd};
use periodicity::Periodicity;
use pulp::Arch;
use std::ops::Range;

pub(super) use periodicity::COLUMNS as PERIODICITY_COLUMNS;

/// The running level forgets by a factor of e in this time.
const LEVEL_SECONDS: f64 = 2.5;

/// Turns each row of a [`CausalSpectrogram`] into a row of features. Only [`Self::new`] allocates.
pub struct CausalFeatures {
    settings: FeatureSettings,
    /// The factor on band values, before the division by the level.
    gain: f32,
    level: RunningLevel,
    sliding_medians: Vec<SlidingMedian>,
    changes: Option<RecentChanges>,
    periodicity: Periodicity,
    /// The median differences that `periodicity` hears: those of the middle resolution.
    onset_columns: Range<usize>,
    logs: Vec<f32>,
    medians: Vec<f32>,
    arch: Arch,
}

/// The root mean square of a frame's mean mel band, with recent frames counting most.
struct RunningLevel {
    fade: f64,
    sum_of_squares: f64,
    /// The sum of the frames' weights.
    count: f64,
}

impl RunningLevel {
    #[inline(always)]
    fn push(&mut self, mels: &[f32]) -> f32 {
        // The floor is inside the sum, which long silence would otherwise fade into slow, denormal numbers.
        let mean = f64::from((mels.iter().sum::<f32>() / mels.len() as f32).max(LEVEL_FLOOR));
        self.sum_of_squares = self.fade * self.sum_of_squares + mean * mean;
        self.count = self.fade * self.count + 1.0;
        (self.sum_of_squares / self.count).sqrt() as f32
    }
}

impl CausalFeatures {
    /// `settings` are causal ones, and `gain` is normally theirs.
    pub fn new(settings: &FeatureSettings, gain: f32, arch: Arch) -> Self {
        let (lower, upper) = settings.resolutions.split_at(settings.resolutions.len() / 2);
        let first_onset = settings.mel_bands() + lower.iter().map(|resolution| resolution.bands).sum::<usize>();
        let fade = (-1.0 / (LEVEL_SECONDS * settings.frame_rate())).exp();
        Self {
            settings: settings.clone(),
            gain,
            level: RunningLevel { fade, sum_of_squares: 0.0, count: 0.0 },
            sliding_medians: super::sliding_medians(settings),
            changes: settings.chroma.as_ref().map(RecentChanges::new),
            periodicity: Periodicity::new(),
            onset_columns: first_onset..first_onset + upper[0].bands,
            logs: vec![0.0; settings.bands()],
            medians: vec![0.0; settings.mel_bands()],
            arch,
        }
    }

    /// Takes the next frame's `bands`, and fills its `row` of [`FeatureSettings::width`] values.
    pub fn push(&mut self, bands: &[f32], row: &mut [f32]) {
        simd::vectorized(
            self.arch,
            #[inline(always)]
            || self.fill(bands, row),
        );
    }

    /// The logarithms of the last frame's semitone bands, if the settings have any.
    pub fn semitones(&self) -> &[f32] {
        &self.logs[self.medians.len()..]
    }

    #[inline(always)]
    fn fill(&mut self, bands: &[f32], row: &mut [f32]) {
        let mels = self.medians.len();
        let level = if self.settings.normalize_level { self.level.push(&bands[..mels]) } else { 1.0 };
        fill_logs(bands, self.gain / level, &mut self.logs);
        let (mel_logs, semitone_logs) = self.logs.split_at(mels);

        let (row, periodicity_columns) = row.split_at_mut(row.len() - PERIODICITY_COLUMNS);
        let (mel_columns, change_columns) = row.split_at_mut(2 * mels);
        super::push_medians(&self.settings, &mut self.sliding_medians, mel_logs, &mut self.medians);
        fill_mel_columns(&self.settings, mel_logs, &self.medians, mel_columns);
        if let Some(changes) = &mut self.changes {
            changes.push(semitone_logs, change_columns);
        }
        self.periodicity.push(&mel_columns[self.onset_columns.clone()], periodicity_columns);
    }
}

/// The features of a whole recording, from the rows of the ordinary [`Spectrogram`](super::Spectrogram).
pub(super) fn features(settings: &FeatureSettings, spectra: &[f32], gain: f32, arch: Arch) -> Frames {
    let width = settings.bands();
    let banks = settings.delayed_banks();
    let mut causal = CausalFeatures::new(settings, gain, arch);
    let mut output = Frames::zeros(spectra.len() / width, settings.width());
    // A bank stays silent until its first frame is due.
    let mut bands = vec![0.0; width];
    for (frame, row) in output.rows_mut().enumerate() {
        for bank in &banks {
            if let Some(earlier) = frame.checked_sub(bank.delay_frames) {
                bands[bank.columns.clone()].copy_from_slice(&spectra[earlier * width..][bank.columns.clone()]);
            }
        }
        causal.push(&bands, row);
    }
    output
}
