//! The causal tracker (Davies and Brossier 2005, section 2).
//!
//! Several times a second, the period and the phase are found again from the last six seconds of
//! the complex spectral difference, and the next beat is predicted. The paper leaves the details to
//! its authors' earlier work. Here recent frames count for more than old ones, and both period
//! and phase favour staying as they were.

mod predict;

use crate::range::{Periods, TempoBounds};
use crate::signal;
use crate::source::complex::{Differences, FRAME_RATE};
use ictus_data::Result;
use ictus_data::audio::{self, Downmix};
use predict::{Prediction, Predictor};
use std::collections::VecDeque;

const MIN_BPM: f64 = 47.0;
const MAX_BPM: f64 = 220.0;
/// Frames of the onset function that are kept: six seconds.
const HISTORY: usize = 512;
/// Frames from one prediction to the next.
const UPDATE_FRAMES: u64 = 8;
/// Frames heard before the first beat: two seconds.
const WARM_UP: usize = 170;
/// No beat is given when the last two seconds are this far below the four before.
const SILENCE: f32 = 1e-3;
/// The transform's rounding error in the onset function, for each sample of a hop at full scale. The level is taken as
/// no less than the second figure.
const ROUNDING_NOISE: f32 = 1e-5;
const LEAST_LEVEL: f32 = 1e-3;

/// Finds beats as sound arrives, from what has been heard alone, in constant memory. The result
/// does not depend on how the sound is cut into blocks.
pub struct StreamTracker {
    channels: usize,
    hop: usize,
    frame_rate: f64,
    periods: Periods,
    /// Frames by which a beat is given early.
    lead: f64,
    downmix: Downmix,
    differences: Differences,
    /// Interleaved samples short of a hop.
    pending: Vec<f32>,
    /// The last two hops, in mono.
    window: Vec<f32>,
    onsets: VecDeque<f32>,
    frames: u64,
    /// `None` until there is something to follow.
    prediction: Option<Prediction>,
    /// The frame of the last beat that was given.
    last_beat: Option<f64>,
}

impl StreamTracker {
    #[doc(hidden)]
    pub fn with_bounds(sample_rate: u32, channels: usize, tempo: TempoBounds) -> Result<Self> {
        audio::check_format(sample_rate, channels)?;
        // The frame is sized to the rate, since a resampler would add delay.
        let hop = (f64::from(sample_rate) / FRAME_RATE).round() as usize;
        Ok(Self {
            channels,
            hop,
            frame_rate: f64::from(sample_rate) / hop as f64,
            periods: tempo.or(MIN_BPM, MAX_BPM),
            lead: 0.0,
            downmix: Downmix::new(channels, sample_rate),
            differences: Differences::new(2 * hop),
            pending: Vec::new(),
            window: vec![0.0; 2 * hop],
            onsets: VecDeque::new(),
            frames: 0,
            prediction: None,
            last_beat: None,
        })
    }

    /// Gives each beat so much earlier.
    #[doc(hidden)]
    pub fn with_lead(self, seconds: f64) -> Result<Self> {
        crate::live::check_lead(seconds)?;
        Ok(Self { lead: seconds * self.frame_rate, ..self })
    }

    /// Takes interleaved samples, and returns the times of the beats that have now happened, in
    /// seconds from the first sample. A beat is returned at most 12 ms after its time.
    pub fn push(&mut self, mut samples: &[f32]) -> Vec<f64> {
        let size = self.hop * self.channels;
        let mut beats = Vec::new();
        while !samples.is_empty() {
            let (taken, rest) = samples.split_at(samples.len().min(size - self.pending.len()));
            self.pending.extend_from_slice(taken);
            samples = rest;
            if self.pending.len() == size {
                beats.extend(self.step());
            }
        }
        beats
    }

    /// The tempo being followed, if there is one.
    pub fn bpm(&self) -> Option<f64> {
        self.prediction.map(|prediction| 60.0 * self.frame_rate / prediction.period)
    }

    /// Takes in one hop. The new onset value belongs to the start of that hop.
    fn step(&mut self) -> Option<f64> {
        audio::repair(&mut self.pending);
        self.window.copy_within(self.hop.., 0);
        self.window[self.hop..].copy_from_slice(self.downmix.mono(&self.pending));
        self.pending.clear();
        self.onsets.push_back(self.differences.next(&self.window).iter().sum());
        if self.onsets.len() > HISTORY {
            self.onsets.pop_front();
        }
        if self.frames.is_multiple_of(UPDATE_FRAMES) && self.onsets.len() >= WARM_UP {
            self.update();
        }
        self.frames += 1;

        // A beat is given once its time has come, and the next is then due a period later.
        let due = self.frames as f64 + self.lead;
        let prediction = self.prediction.as_mut().filter(|prediction| prediction.next_beat <= due)?;
        let beat = prediction.next_beat;
        prediction.next_beat += prediction.period;
        self.last_beat = Some(beat);
        Some(beat / self.frame_rate)
    }

    fn update(&mut self) {
        let onsets = self.onsets.make_contiguous();
        let recent = signal::highest(&onsets[onsets.len() - WARM_UP..]);
        let rounding_noise = ROUNDING_NOISE * self.hop as f32 * signal::highest(&self.window).max(LEAST_LEVEL);
        if recent <= (SILENCE * signal::highest(onsets)).max(rounding_noise) {
            self.prediction = None;
            return;
        }
        let predictor = Predictor::new(onsets, self.frames as f64, self.prediction);
        self.prediction = Some(predictor.predict(self.periods, self.frame_rate, self.last_beat, self.lead));
    }
}
