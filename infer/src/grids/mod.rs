//! Which exact grids fit?
//!
//! The fewest that stay on the music are one for each click, as many as it takes to `follow` the beats between them, and
//! one more wherever the count of the bar changes. `constant` fits one whatever the beats do, and `loops` finds a loop's.

pub mod constant;
mod follow;
pub mod loops;

use crate::Grid;
use crate::beats::bar_lengths;
use crate::line::{self, Line};
use crate::sections::{Click, Heard, Piece, exact};
use follow::Pins;
use ictus_data::Labels;

/// A grid that starts no more than this before zero is moved to zero. It is the tracker's own error.
const EARLY_SECONDS: f64 = 0.012;
/// Lines of two grids are at least this share of a beat apart.
const LEAST_ROOM: f64 = 0.3;
/// A line with less than this share of a beat before the next grid is a scrap that an edit has left, unless it is this
/// clear.
const SCRAP: f64 = 0.75;
const CLEAR: f64 = 0.5;
/// The tempo of a beat that stands alone.
const LONE_BEAT_BPM: f64 = 120.0;

/// The grids of all `pieces`, without bars. No line lies outside a recording of so many `seconds`.
pub fn fit(pieces: &[Piece<'_>], tolerance: f64, seconds: f64) -> Vec<Grid> {
    let mut grids: Vec<Grid> = Vec::new();
    for Piece { heard, clicks, .. } in pieces {
        grids.extend(Layout::new(heard, clicks, tolerance, seconds).grids);
    }
    grids
}

/// The grids of one piece.
struct Layout<'a> {
    heard: &'a Heard<'a>,
    grids: Vec<Grid>,
}

impl<'a> Layout<'a> {
    fn new(heard: &'a Heard<'a>, clicks: &[Click], tolerance: f64, seconds: f64) -> Self {
        let mut layout = Self { heard, grids: Vec::new() };
        let mut free_from = 0;
        for click in clicks {
            let Some(grid) = of_click(heard.times, click, seconds) else { continue };
            layout.add_free(&heard.times[free_from..click.beats.start], Some(&grid), tolerance, seconds);
            layout.grids.push(grid);
            free_from = click.beats.end;
        }
        layout.add_free(&heard.times[free_from..], None, tolerance, seconds);
        layout.grids.retain(|grid| grid.beats > 0);
        layout
    }

    /// Follows free beats from the last line so far to the anchor of the `next` grid.
    fn add_free(&mut self, free: &[f64], next: Option<&Grid>, tolerance: f64, seconds: f64) {
        let earliest =
            self.grids.last().map_or(f64::MIN, |grid| grid.time(grid.beats - 1) + LEAST_ROOM * grid.period());
        let latest = next.map_or(f64::MAX, |grid| grid.start - LEAST_ROOM * grid.period());
        let mut times: Vec<f64> = free.iter().copied().filter(|time| (earliest..=latest).contains(time)).collect();
        let pins = Pins { first: !self.grids.is_empty(), last: next.is_some() };

        // Two clicks that meet need nothing between them, and the earlier runs up to the later.
        if times.is_empty() {
            if let Some(last) = self.grids.last_mut() {
                while next.is_some() && last.time(last.beats) <= latest {
                    last.beats += 1;
                }
                while last.beats > 0 && last.time(last.beats - 1) > latest {
                    last.beats -= 1;
                }
                if let Some(next) = next.filter(|_| last.beats > 1) {
                    let line = last.time(last.beats - 1);
                    last.beats -=
                        usize::from(next.start - line < SCRAP * last.period() && self.heard.clarity_at(line) < CLEAR);
                }
            }
            return;
        }
        if !pins.first
            && !pins.last
            && let Some(grid) = single(&times, tolerance, seconds)
        {
            self.grids.push(grid);
            return;
        }

        // The last line so far becomes the first anchor.
        if let Some(last) = self.grids.last_mut() {
            last.beats -= 1;
            times.insert(0, last.time(last.beats));
        }
        times.extend(next.map(|grid| grid.start));
        for [from, to] in follow::knots(&times, pins, tolerance, 0.0..=seconds).array_windows() {
            let beats = to.beat - from.beat;
            let ends_piece = !pins.last && to.beat + 1 == times.len();
            let period = (to.time - from.time) / beats as f64;
            self.grids.push(without_bars(from.time, period, beats + usize::from(ends_piece)));
        }
    }
}

/// `grids` with the `positions` of their lines, cut wherever the count changes.
pub fn with_bars(grids: &[Grid], positions: &[u32]) -> Vec<Grid> {
    let lengths = bar_lengths(positions);
    let mut with_bars = Vec::new();
    let mut first = 0;
    for grid in grids {
        let lines = first..first + grid.beats;
        for run in crate::bars::runs(&positions[lines.clone()], &lengths[lines]) {
            with_bars.push(Grid {
                start: grid.time(run.start),
                bpm: grid.bpm,
                beats: run.len(),
                position: Some(positions[first + run.start]),
                beats_per_bar: Some(lengths[first + run.start]),
            });
        }
        first += grid.beats;
    }
    with_bars
}

/// The lines of the grids, with their places in the bar if every grid has bars.
pub fn labels(grids: &[Grid]) -> Labels {
    let times = grids.iter().flat_map(|grid| (0..grid.beats).map(|beat| grid.time(beat))).collect();
    let positions_of = |grid: &Grid| {
        let (first, bar) = grid.position.zip(grid.beats_per_bar)?;
        Some((0..grid.beats as u32).map(move |beat| (first - 1 + beat) % bar + 1))
    };
    let positions: Option<Vec<_>> = grids.iter().map(positions_of).collect();
    Labels { times, positions: positions.map(|each| each.into_iter().flatten().collect()) }
}

fn without_bars(start: f64, period: f64, beats: usize) -> Grid {
    Grid { start, bpm: 60.0 / period, beats, position: None, beats_per_bar: None }
}

/// The lines of a click that lie within the recording; `None` if there are not two.
fn of_click(times: &[f64], Click { beats, line }: &Click, seconds: f64) -> Option<Grid> {
    let mut numbers = line.number(times[beats.start])..=line.number(times[beats.end - 1]);
    let first = numbers.find(|&number| line.time(number) > -EARLY_SECONDS)?;
    let mut grid = without_bars(line.time(first).max(0.0), line.slope, 1);
    grid.beats = (0..=numbers.count()).take_while(|&beat| grid.time(beat) <= seconds).count();
    (grid.beats >= 2).then_some(grid)
}

/// The grid that fits all of some beats best, if it keeps them all within the tolerance.
fn single(times: &[f64], tolerance: f64, seconds: f64) -> Option<Grid> {
    if let [only] = times {
        return Some(without_bars(*only, 60.0 / LONE_BEAT_BPM, 1));
    }
    let points = line::counted(times);
    let line = exact::rounded(Line::through(&points), &points);
    let grid = without_bars(line.start, line.slope, times.len());
    let is_inside = grid.start >= 0.0 && grid.time(grid.beats - 1) <= seconds;
    (is_inside && points.iter().all(|&point| line.error(point).abs() <= tolerance)).then_some(grid)
}
