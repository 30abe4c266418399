//! Measures that ask for runs of correct beats.

use super::nearest;

/// The tolerance of phase and of period, as a share of the reference gap.
const TOLERANCE: f64 = 0.175;
/// Goto's limits on one error, and on the mean and deviation of a run's errors.
const GOTO_ERROR: f64 = 0.35;
const GOTO_SPREAD: f64 = 0.2;

/// CMLc, CMLt, AMLc and AMLt. The allowed levels are the off-beat, double, and both halves.
pub fn scores(truth: &[f64], found: &[f64]) -> [f64; 4] {
    if truth.len() < 2 || found.len() < 2 {
        return [0.0; 4];
    }
    let between: Vec<f64> = truth.windows(2).map(|pair| pair[0] + 0.5 * (pair[1] - pair[0])).collect();
    let double = (0..2 * truth.len() - 1)
        .map(|index| if index % 2 == 0 { truth[index / 2] } else { between[index / 2] })
        .collect();
    let [even, odd] = [0, 1].map(|first| truth.iter().skip(first).step_by(2).copied().collect());
    let (longest, total) = at_level(truth, found);
    let others = [between, double, even, odd].map(|level| at_level(&level, found));
    let (any_longest, any_total) =
        others.iter().fold((longest, total), |best, other| (best.0.max(other.0), best.1.max(other.1)));
    [longest, total, any_longest, any_total]
}

/// The longest run of correct estimates, and all of them, as shares of the longer list.
fn at_level(truth: &[f64], found: &[f64]) -> (f64, f64) {
    if truth.len() < 2 {
        return (0.0, 0.0);
    }
    let (mut claimed, mut run, mut longest, mut total) = (None, 0, 0, 0);
    for (index, &time) in found.iter().enumerate() {
        let target = nearest(truth, time);
        // Gaps are measured backward, but forward at the start of either list.
        let gap = |times: &[f64], at: usize| {
            let end = (at + usize::from(index == 0 || target == 0)).min(times.len() - 1);
            times[end] - times[end - 1]
        };
        let (expected, taken) = (gap(truth, target), gap(found, index));
        if claimed != Some(target)
            && (time - truth[target]).abs() / expected < TOLERANCE
            && (1.0 - taken / expected).abs() < TOLERANCE
        {
            (claimed, run, total) = (Some(target), run + 1, total + 1);
        } else {
            run = 0;
        }
        longest = longest.max(run);
    }
    let count = truth.len().max(found.len()) as f64;
    (f64::from(longest) / count, f64::from(total) / count)
}

/// Goto and Muraoka's verdict, 0 or 1: is there a run of small errors over a quarter of the piece?
pub fn goto(truth: &[f64], found: &[f64]) -> f64 {
    if truth.len() < 3 {
        return 0.0;
    }
    let error = |beats: &[f64]| {
        let (before, after) = (0.5 * (beats[1] - beats[0]), 0.5 * (beats[2] - beats[1]));
        match found[found.partition_point(|&time| time < beats[1] - before)
            ..found.partition_point(|&time| time < beats[1] + after)]
        {
            [time] => (time - beats[1]) / if time < beats[1] { before } else { after },
            _ => 1.0,
        }
    };
    let errors: Vec<f64> = [1.0].into_iter().chain(truth.windows(3).map(error)).chain([1.0]).collect();
    let wrong: Vec<usize> = (0..errors.len()).filter(|&index| errors[index].abs() > GOTO_ERROR).collect();
    // mir_eval leaves the last beat out of a faultless run, and counts the two faults around any other.
    let run = match wrong.windows(2).rev().max_by_key(|pair| pair[1] - pair[0]) {
        _ if wrong.len() == 2 => &errors[1..errors.len() - 2],
        Some(&[start, end]) if 4 * (end - start - 1) > truth.len() - 2 => &errors[start..=end],
        _ => return 0.0,
    };
    let count = run.len() as f64;
    let mean = run.iter().sum::<f64>() / count;
    let deviation = (run.iter().map(|error| (error - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
    f64::from(run.iter().map(|error| error.abs()).sum::<f64>() / count < GOTO_SPREAD && deviation < GOTO_SPREAD)
}
