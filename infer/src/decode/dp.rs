//! The tracker of Davies, Plumbley and Eck 2009, section 3.2: a Viterbi path through comb filter
//! outputs gives the period at each moment, and dynamic programming (Ellis 2007) places the beats.
//!
//! The paper gives no constants for either. Windows are 6 s, 1.5 s apart, as in the authors'
//! earlier work; the others are below.

use crate::comb::{self, FRAME_RATE};
use crate::pulse::Pulse;
use crate::{TempoBounds, range::Periods, signal};

const WINDOW: usize = 512;
const HOP: usize = 128;
/// The standard deviation of the log period's change from one window to the next, and the cost of
/// a jump to any other period.
const DRIFT: f32 = 0.05;
const JUMP: f32 = 8.0;
/// The cost of a gap is this times the square of its log ratio to the period.
const TIGHTNESS: f32 = 60.0;

pub fn decode(pulse: &Pulse, tempo: TempoBounds) -> Vec<f64> {
    let values = pulse.beat_at(FRAME_RATE);
    let periods = tempo_path(&values, tempo.or(47.0, 220.0));
    let mut scores = vec![0.0f32; values.len()];
    let mut previous = vec![None; values.len()];
    let period_at = |frame: usize| periods[(frame / HOP).min(periods.len() - 1)] as f32;
    for frame in 0..values.len() {
        let period = period_at(frame);
        let score = |gap: usize| {
            frame.checked_sub(gap).map_or(0.0, |before| scores[before]) - TIGHTNESS * (gap as f32 / period).ln().powi(2)
        };
        let gap = signal::best((0.6 * period) as usize + 1..=(1.6 * period) as usize, score).unwrap_or(1);
        (scores[frame], previous[frame]) = (values[frame] + score(gap), frame.checked_sub(gap));
    }
    let last = signal::best(values.len().saturating_sub(period_at(values.len()) as usize)..values.len(), |frame| {
        scores[frame]
    });
    let mut beats: Vec<f64> =
        std::iter::successors(last, |&frame| previous[frame]).map(|frame| frame as f64 / FRAME_RATE).collect();
    beats.reverse();
    beats
}

/// The period in frames for each [`HOP`].
fn tempo_path(values: &[f32], periods: Periods) -> Vec<f64> {
    let lags = periods.frames(FRAME_RATE);
    let (first, count) = (*lags.start(), lags.clone().count());
    let logs: Vec<f32> = lags.clone().map(|lag| (lag as f32).ln()).collect();
    let (mut scores, mut steps) = (vec![0.0; count], Vec::new());
    let length = WINDOW.max(4 * lags.end());
    for centre in (HOP / 2..values.len() + HOP / 2).step_by(HOP) {
        let start = centre.saturating_sub(length / 2).min(values.len().saturating_sub(length));
        let autocorrelation = comb::autocorrelation(&values[start..values.len().min(start + length)], *lags.end());
        let strengths = comb::filter(&autocorrelation, lags.clone());
        let floor = 0.05 * signal::moments(&strengths).0 + 1e-12;
        let step = |from: usize, to: usize| scores[from] - (0.5 * ((logs[to] - logs[from]) / DRIFT).powi(2)).min(JUMP);
        let sources: Vec<usize> =
            (0..count).map(|to| signal::best(0..count, |from| step(from, to)).unwrap_or(to)).collect();
        scores = (0..count).map(|to| step(sources[to], to) + (strengths[to] + floor).ln()).collect();
        steps.push((sources, autocorrelation));
    }
    let mut state = signal::best(0..count, |index| scores[index]).unwrap_or(0);
    let mut path = Vec::new();
    for (sources, autocorrelation) in steps.iter().rev() {
        path.push(periods.clamp(comb::refine(autocorrelation, first + state), FRAME_RATE));
        state = sources[state];
    }
    path.reverse();
    path
}
