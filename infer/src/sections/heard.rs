//! Decoded beats, each with how clearly it is heard.

use crate::line::Line;
use crate::salience::{SUPPORT_SECONDS, Salience};
use crate::signal;
use crate::times::SAME_BEAT_SECONDS;

/// A beat is fully clear from the height that this share of the beats lie below.
const USUAL_QUANTILE: f64 = 0.6;
const LEAST_USUAL_HEIGHT: f64 = 0.01;
/// A gap is a pause if it is this long, and so many times the median of the gaps within some beats of it.
const PAUSE_SECONDS: f64 = 1.5;
const PAUSE_PERIODS: f64 = 2.5;
const PAUSE_CONTEXT_BEATS: usize = 8;

/// Beats that follow one another without a pause.
pub struct Heard<'a> {
    pub salience: &'a Salience,
    pub times: &'a [f64],
    /// From 0 for a beat without evidence to 1 for one with as much as is usual here.
    pub clarity: Vec<f64>,
    usual_height: f64,
}

impl<'a> Heard<'a> {
    pub fn new(salience: &'a Salience, times: &'a [f64]) -> Self {
        let heights: Vec<f64> = times.iter().map(|&time| f64::from(salience.height(time, SUPPORT_SECONDS))).collect();
        let usual_height = signal::quantile(heights.clone(), USUAL_QUANTILE).unwrap_or(0.0).max(LEAST_USUAL_HEIGHT);
        let clarity = heights.iter().map(|height| (height / usual_height).min(1.0)).collect();
        Self { salience, times, clarity, usual_height }
    }

    /// All the beats, cut at their pauses.
    pub fn pieces(salience: &'a Salience, times: &'a [f64]) -> Vec<Self> {
        let gaps: Vec<f64> = times.array_windows().map(|[before, after]| after - before).collect();
        let is_pause = |&gap: &usize| {
            let context = gap.saturating_sub(PAUSE_CONTEXT_BEATS)..gaps.len().min(gap + PAUSE_CONTEXT_BEATS + 1);
            gaps[gap] > PAUSE_SECONDS
                && signal::quantile(gaps[context].to_vec(), 0.5).is_some_and(|usual| gaps[gap] > PAUSE_PERIODS * usual)
        };
        let mut cuts = vec![0];
        cuts.extend((0..gaps.len()).filter(is_pause).map(|gap| gap + 1));
        cuts.push(times.len());
        cuts.dedup();
        cuts.array_windows().map(|&[start, end]| Self::new(salience, &times[start..end])).collect()
    }

    /// How clear a beat at any time would be.
    pub fn clarity_at(&self, time: f64) -> f64 {
        (f64::from(self.salience.height(time, SUPPORT_SECONDS)) / self.usual_height).min(1.0)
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
