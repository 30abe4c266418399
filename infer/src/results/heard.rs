//! Decoded beats, each with how clearly it is heard.

use crate::line::Line;
use crate::pulse::{Pulse, SUPPORT_SECONDS};
use crate::signal;
use ictus_data::Labels;
use std::ops::Range;

/// Two times this near are one beat, as they are for the F-measure.
pub const SAME_BEAT_SECONDS: f64 = 0.07;
/// A beat is fully clear from the height that this share of the beats lie below.
const USUAL_QUANTILE: f64 = 0.6;
const LEAST_USUAL_HEIGHT: f64 = 0.01;
/// A gap is a pause if it is this long, and so many times the median of the gaps within some beats of it.
const PAUSE_SECONDS: f64 = 1.5;
const PAUSE_PERIODS: f64 = 2.5;
const PAUSE_CONTEXT_BEATS: usize = 8;

/// Beats that follow one another without a pause.
pub struct Heard<'a> {
    pub pulse: &'a Pulse,
    pub times: &'a [f64],
    pub positions: Option<&'a [u32]>,
    /// From 0 for a beat without evidence to 1 for one with as much as is usual here.
    pub clarity: Vec<f64>,
    usual_height: f64,
}

impl<'a> Heard<'a> {
    pub fn new(pulse: &'a Pulse, labels: &'a Labels, beats: Range<usize>) -> Self {
        let times = &labels.times[beats.clone()];
        let heights: Vec<f64> = times.iter().map(|&time| f64::from(pulse.height(time, SUPPORT_SECONDS))).collect();
        let usual_height = signal::quantile(heights.clone(), USUAL_QUANTILE).unwrap_or(0.0).max(LEAST_USUAL_HEIGHT);
        let clarity = heights.iter().map(|height| (height / usual_height).min(1.0)).collect();
        let positions = labels.positions.as_ref().map(|positions| &positions[beats]);
        Self { pulse, times, positions, clarity, usual_height }
    }

    /// All the beats, cut at their pauses.
    pub fn pieces(pulse: &'a Pulse, labels: &'a Labels) -> Vec<Self> {
        let gaps: Vec<f64> = labels.times.array_windows().map(|[before, after]| after - before).collect();
        let is_pause = |&gap: &usize| {
            let context = gap.saturating_sub(PAUSE_CONTEXT_BEATS)..gaps.len().min(gap + PAUSE_CONTEXT_BEATS + 1);
            gaps[gap] > PAUSE_SECONDS
                && signal::quantile(gaps[context].to_vec(), 0.5).is_some_and(|usual| gaps[gap] > PAUSE_PERIODS * usual)
        };
        let mut cuts = vec![0];
        cuts.extend((0..gaps.len()).filter(is_pause).map(|gap| gap + 1));
        cuts.push(labels.times.len());
        cuts.dedup();
        cuts.array_windows().map(|&[start, end]| Self::new(pulse, labels, start..end)).collect()
    }

    /// How clear a beat at any time would be.
    pub fn clarity_at(&self, time: f64) -> f64 {
        (f64::from(self.pulse.height(time, SUPPORT_SECONDS)) / self.usual_height).min(1.0)
    }

    /// How strongly a beat that is off a grid speaks against it, from 0 to 1. It says little if it is unclear, or
    /// if the grid has another peak of its own nearby.
    pub fn objection(&self, beat: usize, grid: &Line) -> f64 {
        let offset = grid.offset(self.times[beat]);
        let has_other_peak = offset.abs() > SAME_BEAT_SECONDS;
        let on_grid = if has_other_peak { self.clarity_at(self.times[beat] - offset) } else { 0.0 };
        (self.clarity[beat] - on_grid).max(0.0).powi(2)
    }
}

/// The index of the time that is nearest to `time`. There must be one.
pub fn nearest(times: &[f64], time: f64) -> usize {
    let after = times.partition_point(|&other| other < time).min(times.len() - 1);
    let before = after.saturating_sub(1);
    if time - times[before] <= times[after] - time { before } else { after }
}

/// The indices of the times within a span of seconds.
pub fn within(times: &[f64], seconds: &Range<f64>) -> Range<usize> {
    let start = times.partition_point(|&time| time < seconds.start);
    start..times.partition_point(|&time| time < seconds.end).max(start)
}

/// By what share the longer of two periods exceeds the shorter.
pub fn tempo_difference(one: f64, other: f64) -> f64 {
    one.max(other) / one.min(other) - 1.0
}

/// The share of the evidence near a time that is for a downbeat; `None` where the method has no downbeats.
pub fn downbeat_share(pulse: &Pulse, time: f64) -> Option<f64> {
    let downbeat = pulse.downbeat.as_ref()?;
    let height = signal::highest_around(downbeat, time * pulse.rate, SUPPORT_SECONDS * pulse.rate);
    Some(f64::from(height / pulse.height(time, SUPPORT_SECONDS).max(f32::MIN_POSITIVE)).min(1.0))
}
