//! Small operations on one value a frame.

use ictus_data::simd;
use std::ops::RangeInclusive;

/// Keeps a weighted mean of no frames at zero.
const LEAST_WEIGHT: f32 = 1e-9;

/// The value between frames, by linear interpolation; zero outside.
pub fn value_at(values: &[f32], frame: f64) -> f32 {
    let value = |index: f64| if index < 0.0 { 0.0 } else { values.get(index as usize).copied().unwrap_or(0.0) };
    let before = frame.floor();
    let share = (frame - before) as f32;
    value(before) * (1.0 - share) + value(before + 1.0) * share
}

/// The same curve at another frame rate: a triangular mean as wide as the coarser frame.
pub fn resample(values: &[f32], from: f64, to: f64) -> Vec<f32> {
    if from == to || values.is_empty() {
        return values.to_vec();
    }
    let step = from / to;
    let last = values.len() - 1;
    let reach = step.max(1.0);
    let mean = |index: usize| {
        let centre = index as f64 * step;
        let mut sum = 0.0;
        let mut total = LEAST_WEIGHT;
        let frames = (centre - reach + 1.0).max(0.0) as usize..=((centre + reach) as usize).min(last);
        for (frame, value) in frames.clone().zip(&values[frames]) {
            let weight = (1.0 - (frame as f64 - centre).abs() / reach).max(0.0) as f32;
            sum += weight * value;
            total += weight;
        }
        sum / total
    };
    (0..=(last as f64 / step) as usize).map(mean).collect()
}

/// The mean of the frames within `reach` of each.
pub fn moving_mean(values: &[f32], reach: usize) -> Vec<f32> {
    let mut totals = vec![0.0f64; values.len() + 1];
    for (index, value) in values.iter().enumerate() {
        totals[index + 1] = totals[index] + f64::from(*value);
    }
    let mean = |index: usize| {
        let start = index.saturating_sub(reach);
        let end = values.len().min(index + reach + 1);
        ((totals[end] - totals[start]) / (end - start) as f64) as f32
    };
    (0..values.len()).map(mean).collect()
}

/// The highest value within `reach` of each, of values that are not negative.
/// Each round doubles the width that has been covered.
pub fn moving_max(values: &[f32], reach: usize) -> Vec<f32> {
    let width = 2 * reach + 1;
    let mut highest = [&vec![0.0; reach][..], values, &vec![0.0; reach][..]].concat();
    let mut covered = 1;
    while covered < width {
        let step = covered.min(width - covered);
        highest = highest.iter().zip(&highest[step..]).map(|(one, other)| one.max(*other)).collect();
        covered += step;
    }
    highest
}

/// What stands above the [`moving_mean`] (Davies, Plumbley and Eck 2009, eq. 4 and 5).
pub fn above_mean(values: &[f32], reach: usize) -> Vec<f32> {
    values.iter().zip(moving_mean(values, reach)).map(|(value, mean)| (value - mean).max(0.0)).collect()
}

/// A weighted mean under a Hamming window that ends `reach` frames from its centre.
pub fn smooth(values: &[f32], reach: usize) -> Vec<f32> {
    let angle = std::f32::consts::PI / reach.max(1) as f32;
    let window: Vec<f32> =
        (0..=2 * reach).map(|index| 0.54 + 0.46 * (angle * (index as f32 - reach as f32)).cos()).collect();
    let total: f32 = window.iter().sum();
    let mean = |index: usize| {
        simd::dot(&values[index.saturating_sub(reach)..], &window[reach.saturating_sub(index)..]) / total
    };
    (0..values.len()).map(mean).collect()
}

/// The sum of products of values `lag` frames apart.
pub fn correlation(values: &[f32], lag: usize) -> f32 {
    simd::dot(values, values.get(lag..).unwrap_or_default())
}

/// [`correlation`] over its number of products.
pub fn unbiased_correlation(values: &[f32], lag: usize) -> f32 {
    correlation(values, lag) / values.len().saturating_sub(lag).max(1) as f32
}

/// The first item with the largest score.
pub fn argmax<T: Copy>(items: impl IntoIterator<Item = T>, score: impl Fn(T) -> f32) -> Option<T> {
    let scored = items.into_iter().map(|item| (item, score(item)));
    let (best, _) = scored.reduce(
        |(best, best_score), (item, score)| if score > best_score { (item, score) } else { (best, best_score) },
    )?;
    Some(best)
}

/// The place of the highest value within `range`. A true peak is placed between frames, at the
/// top of the parabola through it and its neighbours.
pub fn peak(value: impl Fn(usize) -> f32, range: RangeInclusive<usize>) -> Option<f64> {
    let top = argmax(range, &value)?;
    let before = top.checked_sub(1).map_or(f32::MAX, &value);
    let middle = value(top);
    let after = value(top + 1);
    let is_peak = middle >= before.max(after) && middle > before.min(after);
    let offset = if is_peak { 0.5 * (after - before) / (2.0 * middle - before - after) } else { 0.0 };
    Some(top as f64 + f64::from(offset))
}

/// The frames within `reach` of `centre`, and at least the nearest one.
pub fn around(centre: f64, reach: f64) -> RangeInclusive<usize> {
    (centre - reach).round().max(0.0) as usize..=(centre + reach).round().max(0.0) as usize
}

/// The highest value in the frames [`around`] a centre, and at least zero.
pub(crate) fn highest_around(values: &[f32], centre: f64, reach: f64) -> f32 {
    around(centre, reach).filter_map(|frame| values.get(frame).copied()).fold(0.0, f32::max)
}

/// The value that the given share of `values` lies below; `None` without values.
pub fn quantile(mut values: Vec<f64>, share: f64) -> Option<f64> {
    let rank = (values.len().checked_sub(1)? as f64 * share).round() as usize;
    let (_, value, _) = values.select_nth_unstable_by(rank, f64::total_cmp);
    Some(*value)
}

/// [`quantile`] for a signal.
pub fn level(values: &[f32], share: f64) -> Option<f32> {
    quantile(values.iter().map(|&value| f64::from(value)).collect(), share).map(|level| level as f32)
}

/// The largest value, and at least zero.
pub fn highest(values: &[f32]) -> f32 {
    values.iter().copied().fold(0.0, f32::max)
}

pub fn mean(values: &[f32]) -> f32 {
    mean_of(values, |value| value) as f32
}

/// The standard deviation.
pub fn deviation(values: &[f32]) -> f32 {
    let mean = mean_of(values, |value| value);
    mean_of(values, |value| (value - mean).powi(2)).sqrt() as f32
}

/// The mean of a function of the values; zero without any.
fn mean_of(values: &[f32], term: impl Fn(f64) -> f64) -> f64 {
    values.iter().map(|&value| term(f64::from(value))).sum::<f64>() / values.len().max(1) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_moving_maximum_is_the_plain_one() {
        let mut random = ictus_data::Random::new(&[]);
        let values: Vec<f32> = (0..60).map(|_| random.uniform(0.0..1.0)).collect();
        for reach in [0, 1, 4, 7, 75] {
            let plain = |frame: usize| highest(&values[frame.saturating_sub(reach)..60.min(frame + reach + 1)]);
            assert_eq!(moving_max(&values, reach), (0..60).map(plain).collect::<Vec<_>>());
        }
    }

    #[test]
    fn resampling_keeps_a_ramp_in_place() {
        let ramp: Vec<f32> = (0..101).map(|index| index as f32).collect();
        for (from, to) in [(100.0, 50.0), (50.0, 100.0), (86.13, 100.0), (108.0, 50.0)] {
            let found = resample(&ramp, from, to);
            for (index, value) in found.iter().enumerate().take(found.len() - 1).skip(1) {
                assert!((f64::from(*value) - index as f64 * from / to).abs() < 0.05, "{from} {to} {index}");
            }
        }
    }

    #[test]
    fn a_peak_is_the_top_of_its_parabola() {
        assert!((peak(|index| -(index as f32 - 4.3).powi(2), 0..=9).unwrap() - 4.3).abs() < 1e-5);
        assert_eq!(peak(|index| index as f32, 0..=9), Some(9.0));
    }
}
