//! Seeded random numbers, with the distributions that rendering and training need.

use std::ops::Range;

/// A small deterministic generator.
#[derive(Clone, Debug)]
pub struct Random(fastrand::Rng);

impl Random {
    /// A generator for one position in a tree of streams, such as `[seed, member, step]`. Work
    /// that is seeded by position gives the same result in any order and on any thread.
    pub fn new(path: &[u64]) -> Self {
        let seed = path.iter().fold(0x1c70_5eed, |seed: u64, &part| {
            fastrand::Rng::with_seed(seed ^ part.wrapping_mul(0x9e37_79b9_7f4a_7c15)).u64(..)
        });
        Self(fastrand::Rng::with_seed(seed))
    }

    /// Uniform in `range`.
    pub fn uniform(&mut self, range: Range<f32>) -> f32 {
        range.start + (range.end - range.start) * self.0.f32()
    }

    /// Uniform on a logarithmic scale.
    pub fn log_uniform(&mut self, range: Range<f32>) -> f32 {
        self.uniform(range.start.ln()..range.end.ln()).exp()
    }

    /// An amplitude factor, uniform in decibels.
    pub fn gain_db(&mut self, range: Range<f32>) -> f32 {
        10f32.powf(self.uniform(range) / 20.0)
    }

    /// Standard normal, by the Box-Muller transform.
    pub fn normal(&mut self) -> f32 {
        (-2.0 * (1.0 - self.0.f32()).ln()).sqrt() * (std::f32::consts::TAU * self.0.f32()).cos()
    }

    /// True with the given probability.
    pub fn chance(&mut self, probability: f32) -> bool {
        self.0.f32() < probability
    }

    /// An index below `count`, or 0 when `count` is 0.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.u64(..count.max(1) as u64) as usize
    }

    /// One of `items`, which must not be empty.
    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    /// An index drawn in proportion to `weights`.
    pub fn weighted(&mut self, weights: &[f32]) -> usize {
        let mut left = self.uniform(0.0..weights.iter().sum());
        let found = weights.iter().position(|weight| {
            left -= weight;
            left < 0.0
        });
        found.unwrap_or(weights.len().saturating_sub(1))
    }

    /// Puts `items` in a random order.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for index in 1..items.len() {
            items.swap(index, self.below(index + 1));
        }
    }
}
