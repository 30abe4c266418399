//! What the lattice decoder learns (Khadkevich, Fillon, Richard and Omologo 2012): the emissions
//! of its units, and an n-gram model of its words.

pub mod arpa;
mod emissions;
mod ngram;
mod words;

pub use emissions::{Emissions, Mixture, STATES, State, UNIT_STATES};
pub use ngram::{Entry, LanguageModel, MAX_ORDER, key};
pub use words::{FRAME_RATE, LONGEST, SHORTEST, Word};

use crate::container::Tensors;
use ictus_data::{Error, Result};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// How the decoder weighs its two kinds of evidence.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Weights {
    pub acoustic: f32,
    pub language: f32,
    /// Subtracted for each word, in natural-log units.
    pub insertion_penalty: f32,
}

/// The part of a lattice that depends on what it observes.
#[derive(Clone, Debug, PartialEq)]
pub struct Acoustics {
    pub emissions: Emissions,
    pub weights: Weights,
}

/// One language model, and acoustics for each kind of observation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Lattices {
    pub language: Option<LanguageModel>,
    /// By the name of the observation, such as `network` or `reassigned-3`.
    pub acoustics: BTreeMap<String, Acoustics>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct LatticesHeader {
    /// The language model's order, or 0 without one.
    order: usize,
    weights: BTreeMap<String, Weights>,
}

impl Lattices {
    pub(crate) fn store(&self, tensors: &mut Tensors) -> LatticesHeader {
        self.language.iter().for_each(|language| language.store(tensors));
        self.acoustics.iter().for_each(|(name, acoustics)| acoustics.emissions.store(name, tensors));
        let weights = self.acoustics.iter().map(|(name, acoustics)| (name.clone(), acoustics.weights)).collect();
        LatticesHeader { order: self.language.as_ref().map_or(0, LanguageModel::order), weights }
    }

    pub(crate) fn load(header: LatticesHeader, tensors: &mut Tensors) -> Result<Self> {
        let mut acoustics = BTreeMap::new();
        for (name, weights) in header.weights {
            if ![weights.acoustic, weights.language, weights.insertion_penalty].iter().all(|weight| weight.abs() < 1e4)
            {
                return Err(Error::limit(format!("the weights of the {name} lattice are out of range")));
            }
            acoustics.insert(name.clone(), Acoustics { emissions: Emissions::load(&name, tensors)?, weights });
        }
        Ok(Self {
            language: (header.order > 0).then(|| LanguageModel::load(header.order, tensors)).transpose()?,
            acoustics,
        })
    }
}
