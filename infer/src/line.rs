//! A straight line of time against beat number, which is an even grid.

use crate::signal;

/// Rounds of weighting the points by their errors.
const REWEIGHTINGS: usize = 3;
/// A point has half weight at this many median errors from the line, plus a trace for exact times.
const HALF_WEIGHT_ERRORS: f64 = 3.0;
const LEAST_ERROR_SECONDS: f64 = 1e-4;
/// With less spread than this, the points are all one beat, and have no slope.
const LEAST_SPREAD: f64 = 1e-9;

/// A beat with its number.
#[derive(Clone, Copy)]
pub struct Point {
    pub number: f64,
    pub time: f64,
}

/// Numbers beats from zero.
pub fn counted(times: &[f64]) -> Vec<Point> {
    times.iter().enumerate().map(|(index, &time)| Point { number: index as f64, time }).collect()
}

/// Time against beat number.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    /// The time of beat zero.
    pub start: f64,
    /// Seconds a beat.
    pub slope: f64,
    /// The weighted sum of squares of the beat numbers about their mean.
    pub spread: f64,
}

impl Line {
    /// Least squares.
    pub fn through(points: &[Point]) -> Self {
        Self::weighted(points, &vec![1.0; points.len()])
    }

    /// Least squares, refitted with less weight on points far from the line (Cauchy's weights).
    pub fn robust(points: &[Point]) -> Self {
        let mut line = Self::through(points);
        for _ in 0..REWEIGHTINGS {
            let scale = HALF_WEIGHT_ERRORS * line.median_error(points) + LEAST_ERROR_SECONDS;
            let weight = |&point: &Point| 1.0 / (1.0 + (line.error(point) / scale).powi(2));
            line = Self::weighted(points, &points.iter().map(weight).collect::<Vec<f64>>());
        }
        line
    }

    fn weighted(points: &[Point], weights: &[f64]) -> Self {
        let sum = |term: &dyn Fn(&Point) -> f64| -> f64 {
            points.iter().zip(weights).map(|(point, weight)| weight * term(point)).sum()
        };
        let total: f64 = weights.iter().sum();
        let mean_number = sum(&|point| point.number) / total;
        let mean_time = sum(&|point| point.time) / total;
        let spread = sum(&|point| (point.number - mean_number).powi(2));
        let covariation = sum(&|point| (point.number - mean_number) * (point.time - mean_time));
        let slope = if spread > LEAST_SPREAD { covariation / spread } else { 0.0 };
        Self { start: mean_time - slope * mean_number, slope, spread }
    }

    /// The number of the nearest beat.
    pub fn number(&self, time: f64) -> i64 {
        ((time - self.start) / self.slope).round() as i64
    }

    pub fn time(&self, number: i64) -> f64 {
        self.start + self.slope * number as f64
    }

    /// A time with the number of the nearest beat.
    pub fn point(&self, time: f64) -> Point {
        Point { number: self.number(time) as f64, time }
    }

    /// Seconds by which a point is later than the line.
    pub fn error(&self, point: Point) -> f64 {
        point.time - self.start - self.slope * point.number
    }

    /// Seconds by which a time is later than the nearest beat.
    pub fn offset(&self, time: f64) -> f64 {
        self.error(self.point(time))
    }

    /// The median distance of points from the line, in seconds.
    pub fn median_error(&self, points: &[Point]) -> f64 {
        signal::quantile(points.iter().map(|&point| self.error(point).abs()).collect(), 0.5).unwrap_or(0.0)
    }
}
