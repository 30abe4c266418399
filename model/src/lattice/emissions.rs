//! The acoustic model (Khadkevich and others 2012, section 3.1): the states of the five units, each of which emits
//! by a mixture of Gaussians.

use std::f32::consts::TAU;

/// The paper's N_st, the states in each pre-attack and attack unit: 40 ms, like its four states of 9.2 ms.
pub const UNIT_STATES: usize = 2;
/// The states with which a word begins: a pre-attack unit, then an attack unit.
pub const BEAT_STATES: usize = 2 * UNIT_STATES;
/// Emitting states in all: the one of "no beat", those of a beat and those of a downbeat.
pub const STATES: usize = 1 + 2 * BEAT_STATES;
/// A component counts as no further than this below the best, in natural-log units, which keeps clear of denormals.
const LEAST_LOG_SHARE: f32 = -50.0;

/// An emitting state. None has a self-transition: a word lists every state that it passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// The paper's NB.
    NoBeat,
    /// `step` counts through the pre-attack unit (BTp or DBTp) and on through the attack unit (BTa or DBTa), whose
    /// first state, step [`UNIT_STATES`], is the frame of the beat.
    Beat { downbeat: bool, step: usize },
}

impl State {
    /// In the order of [`Self::index`].
    pub fn all() -> impl Iterator<Item = Self> {
        let steps = |downbeat| (0..BEAT_STATES).map(move |step| Self::Beat { downbeat, step });
        std::iter::once(Self::NoBeat).chain(steps(false)).chain(steps(true))
    }

    pub fn index(self) -> usize {
        match self {
            Self::NoBeat => 0,
            Self::Beat { downbeat: false, step } => 1 + step,
            Self::Beat { downbeat: true, step } => 1 + BEAT_STATES + step,
        }
    }
}

/// One component of a mixture, with a diagonal covariance.
#[derive(Clone, Debug, PartialEq)]
pub struct Gaussian {
    pub weight: f32,
    pub mean: Vec<f32>,
    pub variance: Vec<f32>,
}

impl Gaussian {
    /// The log of the weighted density at the mean, over the first `dimensions`.
    fn log_peak(&self, dimensions: usize) -> f32 {
        let log_determinant: f32 = self.variance.iter().take(dimensions).map(|variance| (TAU * variance).ln()).sum();
        self.weight.ln() - 0.5 * log_determinant
    }

    /// The squared Mahalanobis distance, over the dimensions that `point` has.
    #[inline]
    fn squared_distance(&self, point: &[f32]) -> f32 {
        let mut sum = 0.0;
        for ((value, mean), variance) in point.iter().zip(&self.mean).zip(&self.variance) {
            sum += (value - mean).powi(2) / variance;
        }
        sum
    }
}

/// What one state emits.
#[derive(Clone, Debug, PartialEq)]
pub struct Mixture {
    pub components: Vec<Gaussian>,
}

/// A [`Mixture`] with its normalising constants worked out, ready to score many points.
pub struct Density<'a> {
    components: &'a [Gaussian],
    log_peaks: Vec<f32>,
}

impl Density<'_> {
    /// The log density at `point`. Each component's share of the density is written to `shares`.
    #[inline]
    pub fn log_at(&self, point: &[f32], shares: &mut [f32]) -> f32 {
        let mut highest = f32::MIN;
        for ((share, component), log_peak) in shares.iter_mut().zip(self.components).zip(&self.log_peaks) {
            *share = log_peak - 0.5 * component.squared_distance(point);
            highest = highest.max(*share);
        }

        // The sum is taken relative to the highest term, so that it cannot underflow.
        let mut total = 0.0;
        for share in shares.iter_mut() {
            *share = (*share - highest).max(LEAST_LOG_SHARE).exp();
            total += *share;
        }
        for share in shares.iter_mut() {
            *share /= total;
        }
        highest + total.ln()
    }
}

/// The emissions of every state.
#[derive(Clone, Debug, PartialEq)]
pub struct Emissions {
    /// By [`State::index`], all of one size.
    pub mixtures: Vec<Mixture>,
}

impl Emissions {
    /// Gaussians in each mixture.
    pub fn components(&self) -> usize {
        self.mixtures[0].components.len()
    }

    /// Labels without downbeats give downbeat units that are copies of the beat units.
    pub fn tells_downbeats(&self) -> bool {
        let attack = |downbeat| &self.mixtures[State::Beat { downbeat, step: UNIT_STATES }.index()];
        attack(true) != attack(false)
    }

    /// Values in an observation.
    pub fn dimensions(&self) -> usize {
        self.mixtures[0].components[0].mean.len()
    }

    /// By [`State::index`], the density of points that have the first `dimensions` alone. With diagonal covariances,
    /// leaving the others out gives the marginal.
    pub fn densities(&self, dimensions: usize) -> Vec<Density<'_>> {
        let mut densities = Vec::new();
        for Mixture { components } in &self.mixtures {
            let log_peaks = components.iter().map(|component| component.log_peak(dimensions)).collect();
            densities.push(Density { components, log_peaks });
        }
        densities
    }
}
