//! Carrying the grid through a break.
//!
//! When the drums drop out, whatever is left draws the beats to itself: a tremolo to its rate, a pad to half the
//! tempo. No decoder that looks a few beats back can tell that from a change of tempo. What tells is the far side: the
//! music comes back on the very grid that it left.

use crate::beats::{DEFAULT_BAR, bar_length};
use crate::pulse::{Pulse, SUPPORT_SECONDS};
use crate::{grid, signal};
use ictus_data::Labels;
use std::ops::Range;

/// A beat this near a grid is on it.
const ON_GRID_SECONDS: f64 = 0.035;
/// A steady stretch has at least so many beats. Its grid at either end is that of at most the second figure.
const LEAST_STEADY_BEATS: usize = 16;
const GRID_BEATS: usize = 48;
/// The periods on the two sides differ by less than this share.
const SAME_PERIOD: f64 = 0.004;
const LONGEST_BREAK_SECONDS: f64 = 70.0;
/// A passage whose beats have this share of the evidence of those on its sides is no break, but a real change.
const CLEAR_SHARE: f32 = 0.85;

/// Even beats through a moment.
#[derive(Clone, Copy)]
struct Grid {
    seconds: f64,
    period: f64,
}

impl Grid {
    /// The grid of some steady beats, through the one with the index `anchor`.
    fn of(times: &[f64], anchor: usize) -> Option<Self> {
        let period = grid::period(times)?;
        let anchors = times.iter().enumerate().map(|(index, time)| time + (anchor as f64 - index as f64) * period);
        Some(Self { seconds: signal::quantile(anchors.collect(), 0.5)?, period })
    }
}

/// The same beats, but even through each break.
pub fn bridge(mut labels: Labels, pulse: &Pulse) -> Labels {
    // From the end, so that a change leaves the indices of earlier beats as they are.
    let stretches = steady_stretches(&labels.times);
    let mut late = stretches.len().saturating_sub(1);
    while late > 0 {
        let bridged = (0..late).rev().find_map(|early| {
            span(&labels.times, stretches[early].clone(), stretches[late].clone(), pulse).map(|times| (early, times))
        });
        let Some((early, times)) = bridged else {
            late -= 1;
            continue;
        };
        let within = stretches[early].end..stretches[late].start;
        if let Some(positions) = &mut labels.positions {
            let counted = count_on(&positions[..within.start], times.len());
            positions.splice(within.clone(), counted);
        }
        labels.times.splice(within, times);
        late = early;
    }
    labels
}

/// The runs in which each beat falls where those before it lead one to expect.
fn steady_stretches(times: &[f64]) -> Vec<Range<usize>> {
    let mut stretches = Vec::new();
    let mut start = 0;
    for next in 0..=times.len() {
        let recent = &times[start.max(next.saturating_sub(LEAST_STEADY_BEATS))..next];
        let goes_on = times.get(next).is_some_and(|time| match recent {
            [first, .., last] => {
                let period = (last - first) / (recent.len() - 1) as f64;
                let middle = recent.iter().sum::<f64>() / recent.len() as f64;
                (time - middle - 0.5 * (recent.len() + 1) as f64 * period).abs() < ON_GRID_SECONDS
            }
            _ => true,
        });
        if !goes_on {
            if next - start >= LEAST_STEADY_BEATS {
                stretches.push(start..next);
            }
            start = next;
        }
    }
    stretches
}

/// The even beats between two steady stretches; `None` unless what lies between them is a break.
fn span(times: &[f64], early: Range<usize>, late: Range<usize>, pulse: &Pulse) -> Option<Vec<f64>> {
    let before = &times[early.start.max(early.end.saturating_sub(GRID_BEATS))..early.end];
    let within = &times[early.end..late.start];
    let after = &times[late.start..late.end.min(late.start + GRID_BEATS)];
    if after[0] - before[before.len() - 1] > LONGEST_BREAK_SECONDS {
        return None;
    }

    // The two sides must be one grid.
    let left = Grid::of(before, before.len() - 1)?;
    let right = Grid::of(after, 0)?;
    let period = 0.5 * (left.period + right.period);
    let gap = right.seconds - left.seconds;
    let beats = (gap / period).round();
    let is_one_grid = (left.period - right.period).abs() < SAME_PERIOD * period
        && (gap - beats * period).abs() < 2.0 * ON_GRID_SECONDS;

    // And the beats between them must be less clear than theirs.
    let support = |times: &[f64]| {
        signal::mean(&times.iter().map(|&time| pulse.height(time, SUPPORT_SECONDS)).collect::<Vec<_>>())
    };
    let is_unclear = support(within) < CLEAR_SHARE * 0.5 * (support(before) + support(after));
    (is_one_grid && is_unclear)
        .then(|| (1..beats as usize).map(|beat| left.seconds + gap * beat as f64 / beats).collect())
}

/// So many more positions, in bars like those `before`.
fn count_on(before: &[u32], count: usize) -> Vec<u32> {
    let recent = &before[before.len().saturating_sub(GRID_BEATS)..];
    let bar = bar_length(recent).unwrap_or(DEFAULT_BAR);
    let last = recent.last().map_or(0, |&last| last.min(bar));
    (0..count as u32).map(|beat| (last + beat) % bar + 1).collect()
}
