//! The tracker of Davies, Plumbley and Eck 2009, section 3.2: a Viterbi path through comb filter
//! outputs gives the period at each moment, and dynamic programming (Ellis 2007) places the beats.
//!
//! The paper gives no constants for either. Windows are 6 s, 1.5 s apart, as in the authors'
//! earlier work; the others are below.

use crate::comb::{self, FRAME_RATE};
use crate::salience::Salience;
use crate::{TempoBounds, range::Periods, signal};

const MIN_BPM: f64 = 47.0;
const MAX_BPM: f64 = 220.0;
/// In frames. A window is longer where it must be, to hold this many of the longest period.
const WINDOW: usize = 512;
const LEAST_PERIODS: usize = 4;
const HOP: usize = 128;
/// The standard deviation of the log period's change from one window to the next.
const DRIFT: f32 = 0.05;
/// The cost of a jump to any other period.
const JUMP_COST: f32 = 8.0;
/// Every period gets this share of a window's mean strength, and a trace for silence, so that none is ruled out.
const STRENGTH_FLOOR: f32 = 0.05;
const LEAST_STRENGTH: f32 = 1e-12;
/// Ellis's α: the cost of a gap between beats is this times the square of its log ratio to the period.
const TIGHTNESS: f32 = 60.0;
/// The gaps that are considered, in periods.
const SHORTEST_GAP: f32 = 0.6;
const LONGEST_GAP: f32 = 1.6;

pub fn decode(salience: &Salience, tempo: TempoBounds) -> Vec<f64> {
    let onsets = salience.beat_at(FRAME_RATE);
    let periods = tempo_path(&onsets, tempo.or(MIN_BPM, MAX_BPM));
    place_beats(&onsets, &periods).into_iter().map(|frame| frame as f64 / FRAME_RATE).collect()
}

/// What the way back through the tempo path needs of one window.
struct Window {
    autocorrelation: Vec<f32>,
    /// For each period, the best one before it. Both are counted from the shortest.
    sources: Vec<usize>,
}

/// The period in frames for each [`HOP`].
fn tempo_path(onsets: &[f32], periods: Periods) -> Vec<f64> {
    let lags = periods.frames(FRAME_RATE);
    let log_lags: Vec<f32> = lags.clone().map(|lag| (lag as f32).ln()).collect();
    let states = 0..log_lags.len();
    let length = WINDOW.max(LEAST_PERIODS * lags.end());

    let mut scores = vec![0.0; states.len()];
    let mut windows = Vec::new();
    for centre in (HOP / 2..onsets.len() + HOP / 2).step_by(HOP) {
        // The observation is the comb filters' output (eq. 7).
        let start = centre.saturating_sub(length / 2).min(onsets.len().saturating_sub(length));
        let autocorrelation = comb::autocorrelation(&onsets[start..onsets.len().min(start + length)], *lags.end());
        let strengths = comb::filter(&autocorrelation, lags.clone());
        let floor = STRENGTH_FLOOR * signal::mean(&strengths) + LEAST_STRENGTH;

        // The transition is a Gaussian in the log period, with a floor.
        let arrival = |from: usize, to: usize| {
            let deviations = (log_lags[to] - log_lags[from]) / DRIFT;
            scores[from] - (0.5 * deviations.powi(2)).min(JUMP_COST)
        };
        let best_source = |to| signal::argmax(states.clone(), |from| arrival(from, to)).unwrap_or(to);
        let sources: Vec<usize> = states.clone().map(best_source).collect();
        scores = states.clone().map(|to| arrival(sources[to], to) + (strengths[to] + floor).ln()).collect();
        windows.push(Window { autocorrelation, sources });
    }

    // Back from the best last period, making each finer than a frame.
    let mut state = signal::argmax(states, |state| scores[state]).unwrap_or(0);
    let mut path = Vec::new();
    for window in windows.iter().rev() {
        path.push(periods.clamp(comb::refine(&window.autocorrelation, lags.start() + state), FRAME_RATE));
        state = window.sources[state];
    }
    path.reverse();
    path
}

/// Ellis's recursion: a beat scores its onset, plus the best score of a beat before it less the cost of their gap.
fn place_beats(onsets: &[f32], periods: &[f64]) -> Vec<usize> {
    let frames = onsets.len();
    let period_at = |frame: usize| periods[(frame / HOP).min(periods.len() - 1)] as f32;
    let mut scores = vec![0.0f32; frames];
    let mut previous = vec![None; frames];
    for frame in 0..frames {
        let period = period_at(frame);
        let arrival = |gap: usize| {
            let earlier = frame.checked_sub(gap).map_or(0.0, |before| scores[before]);
            earlier - TIGHTNESS * (gap as f32 / period).ln().powi(2)
        };
        let gaps = (SHORTEST_GAP * period) as usize + 1..=(LONGEST_GAP * period) as usize;
        let gap = signal::argmax(gaps, arrival).unwrap_or(1);
        scores[frame] = onsets[frame] + arrival(gap);
        previous[frame] = frame.checked_sub(gap);
    }

    // Back from the best beat within a period of the end.
    let last_period = frames.saturating_sub(period_at(frames) as usize)..frames;
    let last = signal::argmax(last_period, |frame| scores[frame]);
    let mut beats: Vec<usize> = std::iter::successors(last, |&frame| previous[frame]).collect();
    beats.reverse();
    beats
}
