//! Gaussian-mixture emissions of the five units.

use crate::container::Tensors;
use ictus_data::{Error, Result};

/// States in each pre-attack and attack unit: 40 ms, like the paper's four states of 9.2 ms.
pub const UNIT_STATES: usize = 2;
/// Emitting states in all: four units of [`UNIT_STATES`], and the one of "no beat".
pub const STATES: usize = 4 * UNIT_STATES + 1;
const MAX_COMPONENTS: usize = 64;
const MAX_DIMENSIONS: usize = 3;

/// An emitting state. None has a self-transition: a word lists every state that it passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    NoBeat,
    /// `step` counts through the pre-attack unit and on through the attack unit, whose first
    /// state (step [`UNIT_STATES`]) is the frame of the beat.
    Beat {
        downbeat: bool,
        step: usize,
    },
}

impl State {
    pub fn index(self) -> usize {
        match self {
            Self::NoBeat => 0,
            Self::Beat { downbeat, step } => 1 + usize::from(downbeat) * 2 * UNIT_STATES + step,
        }
    }
}

/// A mixture of Gaussians with diagonal covariances.
#[derive(Clone, Debug, PartialEq)]
pub struct Mixture {
    pub weights: Vec<f32>,
    /// Both have shape (components, dimensions).
    pub means: Vec<f32>,
    pub variances: Vec<f32>,
}

impl Mixture {
    pub fn dimensions(&self) -> usize {
        self.means.len() / self.weights.len()
    }

    /// The density of the first `dimensions` alone.
    pub fn marginal(&self, dimensions: usize) -> Self {
        let cut = |values: &[f32]| {
            values.chunks(self.dimensions()).flat_map(|row| row.iter().take(dimensions)).copied().collect()
        };
        Self { weights: self.weights.clone(), means: cut(&self.means), variances: cut(&self.variances) }
    }

    /// A function that gives the log density of a point, and writes each component's share of it.
    pub fn scorer(&self) -> impl Fn(&[f32], &mut [f32]) -> f32 {
        let dimensions = self.dimensions();
        let log_volume = |variances: &[f32]| {
            0.5 * variances.iter().map(|variance| (std::f32::consts::TAU * variance).ln()).sum::<f32>()
        };
        let offsets: Vec<f32> = self
            .weights
            .iter()
            .zip(self.variances.chunks(dimensions))
            .map(|(weight, variances)| weight.ln() - log_volume(variances))
            .collect();
        move |point, shares| {
            for (component, share) in shares.iter_mut().enumerate() {
                let term = |(axis, x): (usize, &f32)| {
                    (x - self.means[component * dimensions + axis]).powi(2)
                        / self.variances[component * dimensions + axis]
                };
                *share = offsets[component] - 0.5 * point.iter().enumerate().map(term).sum::<f32>();
            }
            let top = shares.iter().copied().fold(f32::MIN, f32::max);
            shares.iter_mut().for_each(|share| *share = (*share - top).max(-50.0).exp());
            let total: f32 = shares.iter().sum();
            shares.iter_mut().for_each(|share| *share /= total);
            top + total.ln()
        }
    }
}

/// One mixture a state, all of one size, by [`State::index`].
#[derive(Clone, Debug, PartialEq)]
pub struct Emissions(pub Vec<Mixture>);

impl Emissions {
    pub fn dimensions(&self) -> usize {
        self.0[0].dimensions()
    }

    pub(super) fn store(&self, name: &str, tensors: &mut Tensors) {
        let shape = [STATES, self.0[0].weights.len(), self.dimensions()];
        let gather = |part: fn(&Mixture) -> &Vec<f32>| self.0.iter().flat_map(part).copied().collect();
        tensors.insert(format!("lattice.{name}.weights"), &shape[..2], gather(|mixture| &mixture.weights));
        tensors.insert(format!("lattice.{name}.means"), &shape, gather(|mixture| &mixture.means));
        tensors.insert(format!("lattice.{name}.variances"), &shape, gather(|mixture| &mixture.variances));
    }

    pub(super) fn load(name: &str, tensors: &mut Tensors) -> Result<Self> {
        let (shape, means) = tensors.take_any(&format!("lattice.{name}.means"))?;
        let [STATES, components @ 1..=MAX_COMPONENTS, dimensions @ 1..=MAX_DIMENSIONS] = shape[..] else {
            return Err(Error::malformed(format!(
                "the means of the {name} lattice have the impossible shape {shape:?}"
            )));
        };
        let weights = tensors.take(&format!("lattice.{name}.weights"), &shape[..2])?;
        let variances = tensors.take(&format!("lattice.{name}.variances"), &shape)?;
        if !weights.iter().chain(&variances).all(|value| (1e-9..1e9).contains(value))
            || !means.iter().all(|mean| mean.abs() < 1e6)
        {
            return Err(Error::malformed(format!("the {name} lattice has a weight, mean or variance out of range")));
        }
        let part = |values: &[f32], size: usize, state: usize| values[state * size..][..size].to_vec();
        let mixture = |state| Mixture {
            weights: part(&weights, components, state),
            means: part(&means, components * dimensions, state),
            variances: part(&variances, components * dimensions, state),
        };
        Ok(Self((0..STATES).map(mixture).collect()))
    }
}
