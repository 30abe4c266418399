//! Measures that compare beats one by one.

use super::nearest;

const WINDOW_SECONDS: f64 = 0.07;
const CEMGIL_DEVIATION_SECONDS: f64 = 0.04;
/// The P-score's window as a share of the median reference gap.
const P_WINDOW: f64 = 0.2;

/// The most pairs within the window that share no beat. On a line, taking the earliest is best.
fn hits(truth: &[f64], found: &[f64]) -> usize {
    let mut rest = truth;
    let mut is_hit = |time: f64| {
        rest = &rest[rest.partition_point(|&beat| beat < time - WINDOW_SECONDS)..];
        rest.first().is_some_and(|&beat| beat <= time + WINDOW_SECONDS) && rest.split_off_first().is_some()
    };
    found.iter().filter(|&&time| is_hit(time)).count()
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
    let closeness =
        |&beat: &f64| (-0.5 * ((beat - found[nearest(found, beat)]) / CEMGIL_DEVIATION_SECONDS).powi(2)).exp();
    2.0 * truth.iter().map(closeness).sum::<f64>() / (truth.len() + found.len()) as f64
}

/// McKinney's P-score: the pairs within the window, on a grid of 10 ms.
pub fn p_score(truth: &[f64], found: &[f64]) -> f64 {
    if truth.len() < 2 || found.len() < 2 {
        return 0.0;
    }
    let [truth_ticks, found_ticks] = [truth, found].map(|times| {
        let mut ticks: Vec<i64> =
            times.iter().map(|time| ((time - truth[0].min(found[0])) * 100.0).ceil() as i64).collect();
        ticks.dedup();
        ticks
    });
    let mut gaps: Vec<i64> = truth_ticks.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_unstable();
    let median = if gaps.is_empty() { 0.0 } else { 0.5 * (gaps[(gaps.len() - 1) / 2] + gaps[gaps.len() / 2]) as f64 };
    let reach = (P_WINDOW * median).round_ties_even() as i64;
    let near = |tick: &i64| {
        found_ticks.partition_point(|other| *other <= tick + reach)
            - found_ticks.partition_point(|other| *other < tick - reach)
    };
    truth_ticks.iter().map(near).sum::<usize>() as f64 / truth.len().max(found.len()) as f64
}
