//! Band magnitudes of live sound, a frame at a time.

use crate::features::abreast::Transform;
use crate::features::lanes::Vectors;
use crate::features::{FeatureSettings, FilterBank};
use std::ops::Range;

/// Gives frame n once it has `n × hop + look_ahead` samples. Only [`Self::new`] allocates.
pub struct CausalSpectrogram {
    hop: usize,
    banks: Vec<Bank>,
    /// The sound up to the end of the next frame's look-ahead, of which `filled` samples have come.
    samples: Vec<f32>,
    filled: usize,
    has_started: bool,
    frames: u64,
    row: Vec<f32>,
}

/// One window size, with its working memory.
struct Bank {
    filters: FilterBank,
    transform: Transform,
    delay_frames: u64,
    /// Where its window lies among the samples.
    window: Range<usize>,
    half_weights: Vec<f32>,
    columns: Range<usize>,
    buffer: Vectors,
}

impl CausalSpectrogram {
    pub fn new(settings: &FeatureSettings) -> Self {
        let delayed = settings.delayed_banks();
        // Samples before the frame's own time that any window reaches.
        let reaches = delayed.iter().map(|bank| bank.delay_frames * settings.hop + bank.window / 2);
        let past = reaches.fold(settings.hop, usize::max);
        let mut banks = Vec::new();
        for (filters, bank) in settings.filter_banks().into_iter().zip(delayed) {
            let transform = Transform::new(bank.window, settings.power);
            let mut buffer = Vectors::default();
            buffer.first::<pulp::Scalar>(transform.buffer_vectors());
            let start = past - bank.delay_frames * settings.hop - bank.window / 2;
            banks.push(Bank {
                delay_frames: bank.delay_frames as u64,
                window: start..start + bank.window,
                columns: bank.columns,
                half_weights: settings.window_shape.samples(bank.window).iter().map(|weight| 0.5 * weight).collect(),
                buffer,
                filters,
                transform,
            });
        }
        Self {
            hop: settings.hop,
            banks,
            samples: vec![0.0; past + settings.look_ahead()],
            filled: past,
            has_started: false,
            frames: 0,
            row: vec![0.0; settings.bands()],
        }
    }

    /// Takes mono samples, and hands `sink` each row of [`FeatureSettings::bands`] values that they complete.
    pub fn push(&mut self, mut samples: &[f32], mut sink: impl FnMut(&[f32])) {
        if let Some(&first) = samples.first().filter(|_| !self.has_started) {
            // The sound is continued before its start with its first value, so a DC offset makes no click.
            self.samples.fill(first);
            self.has_started = true;
        }
        while !samples.is_empty() {
            let (taken, rest) = samples.split_at(samples.len().min(self.samples.len() - self.filled));
            self.samples[self.filled..][..taken.len()].copy_from_slice(taken);
            self.filled += taken.len();
            samples = rest;
            if self.filled == self.samples.len() {
                self.fill_row();
                sink(&self.row);
                self.samples.copy_within(self.hop.., 0);
                self.filled -= self.hop;
                self.frames += 1;
            }
        }
    }

    fn fill_row(&mut self) {
        for bank in self.banks.iter_mut().filter(|bank| bank.delay_frames <= self.frames) {
            let bands = &mut self.row[bank.columns.clone()];
            let write = |band: usize, values: &[f32]| bands[band] = values[0];
            // One frame fills one lane.
            let samples = &self.samples[bank.window.clone()];
            bank.transform.bands(pulp::Scalar, &bank.filters, &bank.half_weights, samples, &mut bank.buffer, write);
        }
    }
}
