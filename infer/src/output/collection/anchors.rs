//! Beats as DJ software keeps them: anchors, each with a tempo that holds until the next.
//!
//! A format's tempo has only so many decimals, so its grid drifts. Without grids to write, a new anchor starts
//! wherever no such tempo stays on every beat since the last anchor, and wherever the count of the bar breaks.

use crate::beats::{DEFAULT_BAR, bar_length};
use crate::{Beats, Grid};

/// How far a written grid line may be from its beat, in seconds.
const TOLERANCE: f64 = 0.01;
/// Keeps a tempo finite where beats are closer than the tolerance.
const SHORTEST_SPAN_SECONDS: f64 = 1e-3;

/// The start of a stretch of even grid.
pub struct Anchor {
    pub time: f64,
    pub bpm: f64,
    /// The anchor's place in its bar, from 1.
    pub position: u32,
    pub beats_per_bar: u32,
}

/// The anchors for a format whose tempi are whole numbers of steps.
pub fn of(beats: &Beats, steps_per_bpm: f64) -> Vec<Anchor> {
    if !beats.grids.is_empty() {
        return beats.grids.iter().flat_map(|grid| of_grid(grid, steps_per_bpm)).collect();
    }
    let beats_per_bar = beats.positions.as_deref().and_then(bar_length).unwrap_or(DEFAULT_BAR).max(1);
    let position = |index: usize| crate::output::position(beats, index).unwrap_or(index as u32 + 1);
    follow(&beats.times, position, beats_per_bar, steps_per_bpm)
}

/// One anchor, unless the grid is so long that the rounding of its tempo takes it off the beats.
fn of_grid(grid: &Grid, steps_per_bpm: f64) -> Vec<Anchor> {
    let position = grid.position.unwrap_or(1);
    let beats_per_bar = grid.beats_per_bar.unwrap_or(DEFAULT_BAR);
    let bpm = (grid.bpm * steps_per_bpm).round() / steps_per_bpm;
    let drift = grid.beats.saturating_sub(1) as f64 * (60.0 / bpm - grid.period());
    if drift.abs() <= 2.0 * TOLERANCE {
        // The two ends share the drift.
        return vec![Anchor { time: (grid.start - drift / 2.0).max(0.0), bpm, position, beats_per_bar }];
    }
    let times: Vec<f64> = (0..grid.beats).map(|beat| grid.time(beat)).collect();
    follow(&times, |index| position + index as u32, beats_per_bar, steps_per_bpm)
}

/// Makes each stretch as long as it can be. It has at least one beat after its anchor.
fn follow(times: &[f64], position: impl Fn(usize) -> u32, beats_per_bar: u32, steps_per_bpm: f64) -> Vec<Anchor> {
    // A grid has one meter, and counts from 1 through each of its bars.
    let count = |index: usize| position(index).saturating_sub(1) % beats_per_bar + 1;
    let count_goes_on = |index: usize| count(index) == count(index - 1) % beats_per_bar + 1;

    let mut anchors = Vec::new();
    let mut first = 0;
    while first + 1 < times.len() {
        // The tempo, in steps, that puts a grid line `late` seconds after `beat`.
        let tempo_for = |beat: usize, late: f64| {
            let seconds = (times[beat] - times[first] + late).max(SHORTEST_SPAN_SECONDS);
            60.0 * steps_per_bpm * (beat - first) as f64 / seconds
        };

        // Each further beat narrows the range of tempi that suit every beat up to `last`.
        let mut slowest = 1.0;
        let mut fastest = f64::MAX;
        let mut last = first;
        while last + 1 < times.len() && (last == first || count_goes_on(last)) {
            let new_slowest = tempo_for(last + 1, TOLERANCE).ceil().max(slowest);
            let new_fastest = tempo_for(last + 1, -TOLERANCE).floor().min(fastest);
            if new_slowest > new_fastest && last > first {
                break;
            }
            slowest = new_slowest;
            fastest = new_fastest.max(new_slowest);
            last += 1;
        }

        // Of those, take the one that comes closest to the next anchor.
        let bpm = tempo_for(last, 0.0).round().clamp(slowest, fastest) / steps_per_bpm;
        anchors.push(Anchor { time: times[first], bpm, position: count(first), beats_per_bar });
        first = last;
    }
    anchors
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_written_grid_stays_on_the_beats_of_a_long_track() {
        for (beats, expected) in [(800, 1..2), (3000, 2..10)] {
            let grid = Grid { start: 0.3, bpm: 127.994, beats, position: None, beats_per_bar: None };
            let anchors = of_grid(&grid, 100.0);
            assert!(expected.contains(&anchors.len()), "{} anchors for {beats} beats", anchors.len());
            for time in (0..beats).map(|beat| grid.time(beat)) {
                let anchor = anchors.iter().rfind(|anchor| anchor.time <= time + TOLERANCE).unwrap();
                let beats_after = (time - anchor.time) * anchor.bpm / 60.0;
                assert!((beats_after - beats_after.round()).abs() * 60.0 / anchor.bpm <= TOLERANCE);
            }
        }
    }
}
