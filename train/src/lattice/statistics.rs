//! What Baum-Welch's expectation step counts, and the mixtures that its maximisation step makes of the counts.

use ictus_model::lattice::{Gaussian, Mixture};

/// Each component also gets this many frames of a unit Gaussian, so that one without data stays valid.
const PRIOR_FRAMES: f64 = 0.01;
/// Observations have about unit scale. Narrower components would fit one network's habits.
const MIN_VARIANCE: f64 = 0.15;
const MIN_WEIGHT: f64 = 1e-6;
/// A mixture that is adapted counts as at least this many frames.
const LEAST_PRIOR_FRAMES: f64 = 100.0;

/// Sufficient statistics of one Gaussian: each frame counts by its responsibility.
#[derive(Clone)]
struct Statistics {
    count: f64,
    sum: Vec<f64>,
    sum_of_squares: Vec<f64>,
}

impl Statistics {
    fn add(&mut self, point: &[f32], responsibility: f32) {
        self.count += f64::from(responsibility);
        for (axis, value) in point.iter().enumerate() {
            self.sum[axis] += f64::from(responsibility * value);
            self.sum_of_squares[axis] += f64::from(responsibility * (value * value));
        }
    }

    fn merge(&mut self, other: &Self) {
        self.count += other.count;
        for axis in 0..self.sum.len() {
            self.sum[axis] += other.sum[axis];
            self.sum_of_squares[axis] += other.sum_of_squares[axis];
        }
    }

    fn count_with_prior(&self) -> f64 {
        self.count + PRIOR_FRAMES
    }

    /// The likeliest Gaussian, as a component of a mixture that has counted `mixture_count` frames.
    fn estimate(&self, mixture_count: f64) -> Gaussian {
        let count = self.count_with_prior();
        let weight = (count / mixture_count).max(MIN_WEIGHT) as f32;
        let mut gaussian = Gaussian { weight, mean: Vec::new(), variance: Vec::new() };
        for axis in 0..self.sum.len() {
            // The prior's frames have a mean of 0 and a mean square of 1.
            let mean = self.sum[axis] / count;
            let mean_square = (self.sum_of_squares[axis] + PRIOR_FRAMES) / count;
            let variance = (mean_square - mean * mean).max(MIN_VARIANCE);
            gaussian.mean.push(mean as f32);
            gaussian.variance.push(variance as f32);
        }
        gaussian
    }
}

/// The statistics of each component of one state's mixture.
#[derive(Clone)]
pub struct MixtureStatistics {
    components: Vec<Statistics>,
}

impl MixtureStatistics {
    pub fn new(components: usize, dimensions: usize) -> Self {
        let empty = Statistics { count: 0.0, sum: vec![0.0; dimensions], sum_of_squares: vec![0.0; dimensions] };
        Self { components: vec![empty; components] }
    }

    /// Counts a frame that is in this state with probability `occupancy`, and in its components by their `shares`.
    pub fn add(&mut self, point: &[f32], occupancy: f32, shares: &[f32]) {
        for (component, share) in self.components.iter_mut().zip(shares) {
            component.add(point, occupancy * share);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        for (component, other) in self.components.iter_mut().zip(&other.components) {
            component.merge(other);
        }
    }

    /// Adds `ratio` times as many frames as have been counted, drawn from the `prior`. The estimate is then the maximum
    /// a posteriori one. A state that has counted nothing still gets some, and so keeps its prior.
    pub fn add_prior(&mut self, prior: &Mixture, ratio: f64) {
        let counted: f64 = self.components.iter().map(|component| component.count).sum();
        let frames = (ratio * counted).max(LEAST_PRIOR_FRAMES);
        for (component, gaussian) in self.components.iter_mut().zip(&prior.components) {
            let count = frames * f64::from(gaussian.weight);
            component.count += count;
            for (axis, (&mean, &variance)) in gaussian.mean.iter().zip(&gaussian.variance).enumerate() {
                component.sum[axis] += count * f64::from(mean);
                component.sum_of_squares[axis] += count * f64::from(variance + mean * mean);
            }
        }
    }

    /// The maximisation step.
    pub fn estimate(&self) -> Mixture {
        let count: f64 = self.components.iter().map(Statistics::count_with_prior).sum();
        Mixture { components: self.components.iter().map(|component| component.estimate(count)).collect() }
    }
}
