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
    let mut counts = [0.0f64; BINS];
    for &time in times {
        let (index, last) = (nearest(grid, time), grid.len() - 1);
        let gap = match index {
            // mir_eval wraps around here, to the last beat.
            0 if time < grid[0] => grid[0] - grid[last],
            _ if index == last || time < grid[index] => grid[index] - grid[index - 1],
            _ => grid[index + 1] - grid[index],
        };
        let turns = ((time - grid[index]) / gap + 0.5) % 1.0;
        let error = if turns > 0.0 { turns - 1.0 } else { turns } + 0.5;
        counts[(1..BINS).take_while(|&edge| edge as f64 * (1.0 / BINS as f64) - 0.5 <= error).count()] += 1.0;
    }
    counts
        .iter()
        .filter(|&&count| count > 0.0)
        .map(|count| count / times.len() as f64)
        .map(|share| -share * share.log2())
        .sum()
}
