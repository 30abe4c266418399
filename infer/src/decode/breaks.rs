//! Carrying the grid through a break.
//!
//! When the drums drop out, whatever is left draws the beats to itself: a tremolo to its rate, a pad to half the
//! tempo. No decoder that looks a few beats back can tell that from a change of tempo. What tells is the far side: the
//! music comes back on the very grid that it left.

use crate::salience::Salience;
use crate::{signal, times};
use std::ops::Range;

/// What makes a break. The values were chosen on rendered dance music.
struct Limits {
    /// A beat this near a grid is on it.
    on_grid_seconds: f64,
    /// The music on each side keeps time for at least so many beats.
    least_steady_beats: usize,
    /// Its grid is that of at most so many.
    grid_beats: usize,
    /// The periods on the two sides differ by less than this share.
    same_period: f64,
    longest_seconds: f64,
    /// A passage whose beats have this share of the evidence of those on its sides is no break, but a real change.
    clear_share: f32,
}

const BREAK: Limits = Limits {
    on_grid_seconds: 0.035,
    least_steady_beats: 16,
    grid_beats: 48,
    same_period: 0.004,
    longest_seconds: 70.0,
    clear_share: 0.85,
};

/// Even beats through a moment.
#[derive(Clone, Copy)]
struct Grid {
    seconds: f64,
    period: f64,
}

impl Grid {
    /// The grid of some steady beats, through the one with the index `anchor`.
    fn of(times: &[f64], anchor: usize) -> Option<Self> {
        let period = times::period(times)?;
        let anchors = times.iter().enumerate().map(|(index, time)| time + (anchor as f64 - index as f64) * period);
        Some(Self { seconds: signal::quantile(anchors.collect(), 0.5)?, period })
    }
}

/// The same beats, but even through each break.
pub fn carry_grid(mut times: Vec<f64>, salience: &Salience) -> Vec<f64> {
    // From the end, so that a change leaves the indices of earlier beats as they are.
    let stretches = steady_stretches(&times);
    let mut late = stretches.len().saturating_sub(1);
    while late > 0 {
        let is_near =
            |&early: &usize| times[stretches[late].start] - times[stretches[early].end - 1] <= BREAK.longest_seconds;
        let carried = (0..late).rev().take_while(is_near).find_map(|early| {
            span(&times, stretches[early].clone(), stretches[late].clone(), salience).map(|even| (early, even))
        });
        let Some((early, even)) = carried else {
            late -= 1;
            continue;
        };
        times.splice(stretches[early].end..stretches[late].start, even);
        late = early;
    }
    times
}

/// The runs in which each beat falls where those before it lead one to expect.
fn steady_stretches(times: &[f64]) -> Vec<Range<usize>> {
    let mut stretches = Vec::new();
    let mut start = 0;
    for next in 0..=times.len() {
        let recent = &times[start.max(next.saturating_sub(BREAK.least_steady_beats))..next];
        let goes_on = times.get(next).is_some_and(|time| match recent {
            [first, .., last] => {
                let period = (last - first) / (recent.len() - 1) as f64;
                let middle = recent.iter().sum::<f64>() / recent.len() as f64;
                (time - middle - 0.5 * (recent.len() + 1) as f64 * period).abs() < BREAK.on_grid_seconds
            }
            _ => true,
        });
        if !goes_on {
            if next - start >= BREAK.least_steady_beats {
                stretches.push(start..next);
            }
            start = next;
        }
    }
    stretches
}

/// The even beats between two steady stretches; `None` unless what lies between them is a break.
fn span(times: &[f64], early: Range<usize>, late: Range<usize>, salience: &Salience) -> Option<Vec<f64>> {
    let before = &times[early.start.max(early.end.saturating_sub(BREAK.grid_beats))..early.end];
    let within = &times[early.end..late.start];
    let after = &times[late.start..late.end.min(late.start + BREAK.grid_beats)];

    // The two sides must be one grid.
    let left = Grid::of(before, before.len() - 1)?;
    let right = Grid::of(after, 0)?;
    let period = 0.5 * (left.period + right.period);
    let gap = right.seconds - left.seconds;
    let beats = (gap / period).round();
    let is_one_grid = (left.period - right.period).abs() < BREAK.same_period * period
        && (gap - beats * period).abs() < 2.0 * BREAK.on_grid_seconds;

    // And the beats between them must be less clear than theirs.
    let on_sides = 0.5 * (salience.mean_height(before) + salience.mean_height(after));
    let is_unclear = salience.mean_height(within) < BREAK.clear_share * on_sides;
    // Or else they are some of that grid's own, as in a half-time part.
    let is_on_grid = |&time: &f64| {
        let beats_after = (time - left.seconds) * beats / gap;
        (beats_after - beats_after.round()).abs() * period < 2.0 * BREAK.on_grid_seconds
    };
    let is_half_time = within.len() + 1 < beats as usize && within.iter().all(is_on_grid);
    (is_one_grid && (is_unclear || is_half_time))
        .then(|| (1..beats as usize).map(|beat| left.seconds + gap * beat as f64 / beats).collect())
}
