//! The causal tracker (Davies and Brossier 2005, section 2).
//!
//! Several times a second, the period and the phase are found again from the last six seconds of
//! the complex spectral difference, and the next beat is predicted. The paper leaves the details to
//! its authors' earlier work. Here recent frames count for more than old ones, and both period
//! and phase favour staying as they were.

use crate::comb;
use crate::range::{Periods, TempoBounds};
use crate::signal;
use crate::source::complex::{Differences, FRAME_RATE};
use ictus_data::Result;
use ictus_data::audio::{self, Downmix};
use std::collections::VecDeque;

const HISTORY: usize = 512;
const UPDATE_FRAMES: u64 = 8;
/// Frames heard before the first beat.
const WARM_UP: usize = 170;
/// Onsets are raised to this power, so that one loud hit does not decide, and fade by e in so many frames.
const COMPRESSION: f32 = 0.7;
const FADE_FRAMES: f32 = 400.0;
/// The bonus on the score of the period, and of the phase, that is being followed.
const PERIOD_LOYALTY: f32 = 0.25;
const PHASE_LOYALTY: f32 = 0.5;
/// No beat is given when the last two seconds are this far below the four before.
const SILENCE: f32 = 1e-3;

/// Finds beats as sound arrives, from what has been heard alone, in constant memory. The result
/// does not depend on how the sound is cut into blocks.
pub struct StreamTracker {
    channels: usize,
    hop: usize,
    frame_rate: f64,
    periods: Periods,
    downmix: Downmix,
    differences: Differences,
    /// Interleaved samples short of a hop, and the last two hops in mono.
    pending: Vec<f32>,
    window: Vec<f32>,
    onsets: VecDeque<f32>,
    frames: u64,
    /// All in frames.
    period: Option<f64>,
    next: Option<f64>,
    last: Option<f64>,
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
            periods: tempo.or(47.0, 220.0),
            downmix: Downmix::new(channels, sample_rate),
            differences: Differences::new(2 * hop),
            pending: Vec::new(),
            window: vec![0.0; 2 * hop],
            onsets: VecDeque::new(),
            frames: 0,
            period: None,
            next: None,
            last: None,
        })
    }

    /// Takes interleaved samples, and returns the times of the beats that have now happened, in
    /// seconds from the first sample. A beat is returned at most 12 ms after its time.
    pub fn push(&mut self, mut samples: &[f32]) -> Vec<f64> {
        let (mut beats, size) = (Vec::new(), self.hop * self.channels);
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
        self.period.map(|period| 60.0 * self.frame_rate / period)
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
        let beat = self.next.filter(|&next| next <= self.frames as f64)?;
        (self.last, self.next) = (Some(beat), self.period.map(|period| beat + period));
        Some(beat / self.frame_rate)
    }

    fn update(&mut self) {
        let onsets = self.onsets.make_contiguous();
        let (count, loudest) = (onsets.len(), |values: &[f32]| values.iter().copied().fold(0.0, f32::max));
        if loudest(&onsets[count - WARM_UP..])
            <= (SILENCE * loudest(onsets)).max(1e-5 * self.hop as f32 * loudest(&self.window).max(1e-3))
        {
            (self.period, self.next) = (None, None);
            return;
        }
        let peaks = signal::above_mean(&signal::smooth(onsets, 2), 8);
        let values: Vec<f32> = peaks
            .iter()
            .enumerate()
            .map(|(index, peak)| peak.powf(COMPRESSION) * ((index as f32 - count as f32) / FADE_FRAMES).exp())
            .collect();
        let lags = self.periods.frames(self.frame_rate);
        let autocorrelation = comb::autocorrelation(&values, *lags.end());
        let strengths = comb::filter(&autocorrelation, lags.clone());
        let loyalty = |distance: f64, bonus: f32| 1.0 + bonus * (-0.5 * distance * distance).exp() as f32;
        let score = |lag: usize| {
            strengths[lag - lags.start()]
                * self.period.map_or(1.0, |period| loyalty((lag as f64 / period).ln() / 0.04, PERIOD_LOYALTY))
        };
        let whole = signal::best(lags.clone(), score).unwrap_or(*lags.start());
        let period = self.periods.clamp(comb::refine(&autocorrelation, whole), self.frame_rate);

        let now = self.frames as f64;
        let score = |ago: usize| {
            let sum: f32 = (0..=(count as f64 / period) as usize)
                .map(|index| signal::at(&values, (count - 1) as f64 - ago as f64 - index as f64 * period))
                .sum();
            let cycles = |next: f64| (next - now + ago as f64) / period;
            sum * self.next.map_or(1.0, |next| loyalty((cycles(next) - cycles(next).round()) / 0.1, PHASE_LOYALTY))
        };
        let latest = now - signal::peak(score, 0..=period as usize).unwrap_or(0.0);
        // A beat that the new phase puts just behind us is given now, not skipped.
        let earliest = self.last.map_or(now, |last| (now - 0.1 * period).max(last + 0.6 * period));
        (self.period, self.next) =
            (Some(period), Some((latest + ((earliest - latest) / period).ceil() * period).max(now)));
    }
}
