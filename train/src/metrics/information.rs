//! Information gain: how far the histogram of beat errors is from flat.

use super::nearest;

const BINS: usize = 41;

/// From 0 to 1, for the worse of the two directions.
pub fn gain(truth: &[f64], found: &[f64]) -> f64 {
    if truth.len() < 2 || found.len() < 2 {
        return 0.0;
    }
    1.0 - entropy(truth, found).max(entropy(found, truth)) / (BINS as f64).log2()
}

/// In bits, of the places of `times` within the gaps of `grid`.
fn entropy(grid: &[f64], times: &[f64]) -> f64 {
    let mut histogram = [0.0f64; BINS];
    for &time in times {
        histogram[bin(beat_error(grid, time))] += 1.0;
    }
    let shares = histogram.iter().filter(|&&count| count > 0.0).map(|count| count / times.len() as f64);
    shares.map(|share| -share * share.log2()).sum()
}

/// The distance from the nearest beat of `grid`, as a share of the gap on that side, from -0.5 to 0.5.
fn beat_error(grid: &[f64], time: f64) -> f64 {
    let index = nearest(grid, time);
    let last = grid.len() - 1;
    let gap = match index {
        // mir_eval wraps around here, to the last beat.
        0 if time < grid[0] => grid[0] - grid[last],
        _ if index == last || time < grid[index] => grid[index] - grid[index - 1],
        _ => grid[index + 1] - grid[index],
    };
    // Beyond the ends of the grid an error can pass half a gap, and is wrapped.
    let turns = ((time - grid[index]) / gap + 0.5) % 1.0;
    let wrapped = if turns > 0.0 { turns - 1.0 } else { turns };
    wrapped + 0.5
}

/// The edges are computed as NumPy computes them, so that an error on one falls to the same side.
fn bin(error: f64) -> usize {
    let edge = |index: usize| index as f64 * (1.0 / BINS as f64) - 0.5;
    (1..BINS).take_while(|&index| edge(index) <= error).count()
}
