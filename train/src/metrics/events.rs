//! Measures that compare beats one by one.

use super::nearest;

const WINDOW_SECONDS: f64 = 0.07;
const CEMGIL_DEVIATION_SECONDS: f64 = 0.04;
/// The P-score's window as a share of the median reference gap.
const P_WINDOW: f64 = 0.2;
/// The P-score correlates impulse trains on a grid of 10 ms.
const P_TICKS_A_SECOND: f64 = 100.0;

/// The most pairs within the window that share no beat. On a line, taking the earliest is best.
fn hits(truth: &[f64], found: &[f64]) -> usize {
    let mut unclaimed = truth;
    let mut hits = 0;
    for &time in found {
        let too_early = unclaimed.partition_point(|&beat| beat < time - WINDOW_SECONDS);
        unclaimed = &unclaimed[too_early..];
        if unclaimed.first().is_some_and(|&beat| beat <= time + WINDOW_SECONDS) {
            unclaimed = &unclaimed[1..];
            hits += 1;
        }
    }
    hits
}

/// The harmonic mean of precision and recall, within 70 ms.
pub fn f_measure(truth: &[f64], found: &[f64]) -> f64 {
    2.0 * hits(truth, found) as f64 / (truth.len() + found.len()).max(1) as f64
}

/// Dixon 2001: hits over hits, false beats and missed beats together.
pub fn dixon(truth: &[f64], found: &[f64]) -> f64 {
    let hits = hits(truth, found);
    hits as f64 / (truth.len() + found.len() - hits).max(1) as f64
}

/// A Gaussian of each reference beat's distance to the nearest estimate.
pub fn cemgil(truth: &[f64], found: &[f64]) -> f64 {
    if truth.is_empty() || found.is_empty() {
        return 0.0;
    }
    let closeness = |&beat: &f64| {
        let error = beat - found[nearest(found, beat)];
        (-0.5 * (error / CEMGIL_DEVIATION_SECONDS).powi(2)).exp()
    };
    2.0 * truth.iter().map(closeness).sum::<f64>() / (truth.len() + found.len()) as f64
}

/// McKinney's P-score: the pairs within the window, on a grid of 10 ms.
pub fn p_score(truth: &[f64], found: &[f64]) -> f64 {
    if truth.len() < 2 || found.len() < 2 {
        return 0.0;
    }
    let origin = truth[0].min(found[0]);
    let truth_ticks = ticks(truth, origin);
    let found_ticks = ticks(found, origin);
    // mir_eval rounds as NumPy does.
    let reach = (P_WINDOW * median_gap(&truth_ticks)).round_ties_even() as i64;
    let mut pairs = 0;
    for tick in truth_ticks {
        let start = found_ticks.partition_point(|&other| other < tick - reach);
        let end = found_ticks.partition_point(|&other| other <= tick + reach);
        pairs += end - start;
    }
    pairs as f64 / truth.len().max(found.len()) as f64
}

/// The ticks since `origin` that hold a beat.
fn ticks(times: &[f64], origin: f64) -> Vec<i64> {
    let mut ticks: Vec<i64> = times.iter().map(|time| ((time - origin) * P_TICKS_A_SECOND).ceil() as i64).collect();
    ticks.dedup();
    ticks
}

/// Zero for a single tick.
fn median_gap(ticks: &[i64]) -> f64 {
    let mut gaps: Vec<i64> = ticks.array_windows().map(|[tick, next]| next - tick).collect();
    gaps.sort_unstable();
    if gaps.is_empty() { 0.0 } else { 0.5 * (gaps[(gaps.len() - 1) / 2] + gaps[gaps.len() / 2]) as f64 }
}
