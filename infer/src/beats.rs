//! The result of tracking.

use crate::signal;
use ictus_data::Labels;
use std::collections::BTreeMap;

/// Gaps within this share of the median belong to the main tempo.
const SAME_TEMPO: f64 = 0.12;

/// A time signature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Meter {
    /// The upper figure.
    pub numerator: u32,
    /// The lower figure. It is 4 wherever the method only counts beats.
    pub denominator: u32,
}

impl std::fmt::Display for Meter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.numerator, self.denominator)
    }
}

/// The beats of one recording.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Beats {
    /// Seconds, increasing. Empty where there is no beat to find.
    pub times: Vec<f64>,
    /// Each beat's place in its bar, from 1; `None` where the method has no downbeats.
    pub positions: Option<Vec<u32>>,
    /// The main tempo, fitted to the beats.
    pub bpm: Option<f64>,
    /// The most common meter, where the method finds one.
    pub meter: Option<Meter>,
    /// From 0 for a guess to 1 where the activations peak on every beat and nowhere else.
    pub confidence: f64,
    /// The length of the recording in seconds.
    pub duration: f64,
    /// What was wrong with the input, though not wrong enough to fail.
    pub warnings: Vec<String>,
}

impl Beats {
    /// The times of the beats that start a bar.
    pub fn downbeats(&self) -> Vec<f64> {
        self.labels().downbeats().unwrap_or_default()
    }

    #[doc(hidden)]
    pub fn labels(&self) -> Labels {
        Labels { times: self.times.clone(), positions: self.positions.clone() }
    }
}

/// The item that occurs most often.
pub fn most_common<T: Ord + Copy>(items: impl IntoIterator<Item = T>) -> Option<T> {
    let mut counts = BTreeMap::new();
    items.into_iter().for_each(|item| *counts.entry(item).or_insert(0usize) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(item, _)| item)
}

/// The most common length of the bars that end.
pub fn bar_length(positions: &[u32]) -> Option<u32> {
    most_common(positions.windows(2).filter(|pair| pair[1] == 1).map(|pair| pair[0]))
}

/// The main beat period: one slope through every run of beats at about the median gap. A fit is
/// far finer than a frame, and than any single gap.
pub fn period(times: &[f64]) -> Option<f64> {
    let median = signal::quantile(times.windows(2).map(|pair| pair[1] - pair[0]).collect(), 0.5)?;
    let (mut product, mut square) = (0.0, 0.0);
    for run in times.chunk_by(|before, after| (after - before - median).abs() <= SAME_TEMPO * median) {
        let line = Line::robust(&run.iter().enumerate().map(|(index, &time)| (index as f64, time)).collect::<Vec<_>>());
        (product, square) = (product + line.slope * line.spread, square + line.spread);
    }
    Some(if square > 0.0 { product / square } else { median })
}

/// Time against beat number.
struct Line {
    start: f64,
    slope: f64,
    /// The weighted sum of squares of the beat numbers about their mean.
    spread: f64,
}

impl Line {
    /// Least squares, refitted with less weight on points far from the line.
    fn robust(points: &[(f64, f64)]) -> Self {
        let mut line = Self::weighted(points, &vec![1.0; points.len()]);
        for _ in 0..3 {
            let errors: Vec<f64> =
                points.iter().map(|(index, time)| (time - line.start - line.slope * index).abs()).collect();
            let scale = 3.0 * signal::quantile(errors.clone(), 0.5).unwrap_or(0.0) + 1e-4;
            line = Self::weighted(
                points,
                &errors.iter().map(|error| 1.0 / (1.0 + (error / scale).powi(2))).collect::<Vec<_>>(),
            );
        }
        line
    }

    fn weighted(points: &[(f64, f64)], weights: &[f64]) -> Self {
        let sum = |term: &dyn Fn(f64, f64) -> f64| {
            points.iter().zip(weights).map(|(&(index, time), weight)| weight * term(index, time)).sum::<f64>()
        };
        let total = sum(&|_, _| 1.0);
        let (middle, centre) = (sum(&|index, _| index) / total, sum(&|_, time| time) / total);
        let spread = sum(&|index, _| (index - middle).powi(2));
        let slope = if spread > 1e-9 { sum(&|index, time| (index - middle) * (time - centre)) / spread } else { 0.0 };
        Self { start: centre - slope * middle, slope, spread }
    }
}

/// One evenly spaced grid from the first beat to the last, with bars of one length.
pub fn constant_grid(labels: &Labels) -> Labels {
    let (Some(mut slope), &[first, .., last]) = (period(&labels.times), &labels.times[..]) else {
        return labels.clone();
    };
    let angles = labels.times.iter().map(|time| (std::f64::consts::TAU * time / slope).sin_cos());
    let (sine, cosine) = angles.fold((0.0, 0.0), |sum, angle| (sum.0 + angle.0, sum.1 + angle.1));
    let mut start = f64::atan2(sine, cosine) / std::f64::consts::TAU * slope;
    for _ in 0..2 {
        let line = Line::robust(
            &labels.times.iter().map(|&time| (((time - start) / slope).round(), time)).collect::<Vec<_>>(),
        );
        if (line.slope / slope - 1.0).abs() < SAME_TEMPO {
            (start, slope) = (line.start, line.slope);
        }
    }
    let number = |time: f64| ((time - start) / slope).round() as i64;
    // A beat a few milliseconds before zero is the beat at zero.
    let numbers: Vec<i64> =
        (number(first)..=number(last)).filter(|&index| start + slope * index as f64 > -0.02).collect();
    let positions = labels.positions.as_ref().map(|positions| {
        let bar = i64::from(bar_length(positions).unwrap_or(4));
        let votes = labels
            .times
            .iter()
            .zip(positions)
            .map(|(&time, &position)| (number(time) + 1 - i64::from(position)).rem_euclid(bar));
        let phase = most_common(votes).unwrap_or(0);
        numbers.iter().map(|index| (index - phase).rem_euclid(bar) as u32 + 1).collect()
    });
    Labels { times: numbers.iter().map(|&index| (start + slope * index as f64).max(0.0)).collect(), positions }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn jittered() -> Labels {
        let mut random = ictus_data::Random::new(&[]);
        let beats = (0..80).filter(|index| *index != 30);
        let times = beats
            .clone()
            .map(|index| 0.2 + f64::from(index) * 60.0 / 173.9 + 0.004 * f64::from(random.normal()))
            .collect();
        Labels { times, positions: Some(beats.map(|index| (index + 2) % 4 + 1).collect()) }
    }

    #[test]
    fn the_tempo_survives_jitter_and_a_missing_beat() {
        assert!((60.0 / period(&jittered().times).unwrap() - 173.9).abs() < 0.05);
        assert_eq!(period(&[1.0]), None);
    }

    #[test]
    fn a_constant_grid_fills_gaps_and_keeps_the_bars() {
        let grid = constant_grid(&jittered());
        assert_eq!(grid.positions, Some((0..80).map(|index| (index + 2) % 4 + 1).collect()));
        assert!(
            (0..).zip(&grid.times).all(|(index, time)| (time - 0.2 - f64::from(index) * 60.0 / 173.9).abs() < 0.002)
        );
    }
}
