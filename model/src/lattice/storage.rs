//! Lattices as the tensors and the header of a model file. docs/model-file.md gives the layout.

use super::ngram::check_order;
use super::rhythm::RhythmHeader;
use super::{
    Acoustics, Confidence, Emissions, Entry, Gaussian, Key, LanguageModel, Lattices, Mixture, Rhythm, STATES, Weights,
};
use crate::container::Tensors;
use ictus_data::{Error, Result};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;

// What a file may hold. Within these limits, no score of the decoder overflows.
const MAX_COMPONENTS: usize = 64;
const MAX_DIMENSIONS: usize = 3;
const MAX_MEAN: f32 = 1e6;
const WEIGHTS_AND_VARIANCES: Range<f32> = 1e-9..1e9;
const MAX_DECODER_WEIGHT: f32 = 1e4;

/// A key is stored in pieces of three words: 24 bits, which a float holds exactly.
const PIECE_WORDS: usize = 3;
const PIECE_BITS: usize = 24;
/// After its key, an n-gram's row holds the probability and the back-off.
const FIGURES: usize = 2;

#[derive(Serialize, Deserialize)]
pub(crate) struct LatticesHeader {
    /// The language model's order, or 0 without one.
    order: usize,
    weights: BTreeMap<String, Weights>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rhythm: Option<RhythmHeader>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    confidence: Option<Confidence>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    prefers_ngrams: bool,
}

impl Lattices {
    pub(crate) fn store(&self, tensors: &mut Tensors) -> LatticesHeader {
        let mut header = LatticesHeader {
            order: 0,
            weights: BTreeMap::new(),
            rhythm: self.rhythm.as_ref().map(|rhythm| rhythm.store(tensors)),
            confidence: self.confidence,
            prefers_ngrams: self.prefers_ngrams,
        };
        if let Some(language) = &self.language {
            store_language(language, tensors);
            header.order = language.order();
        }
        for (name, acoustics) in &self.acoustics {
            store_emissions(name, &acoustics.emissions, tensors);
            header.weights.insert(name.clone(), acoustics.weights);
        }
        header
    }

    pub(crate) fn load(header: LatticesHeader, tensors: &mut Tensors) -> Result<Self> {
        let rhythm = header.rhythm.map(|header| Rhythm::load(header, tensors)).transpose()?;
        let confidence = header.confidence;
        confidence.iter().try_for_each(Confidence::validate)?;
        let mut lattices = Self { rhythm, confidence, prefers_ngrams: header.prefers_ngrams, ..Self::default() };
        for (name, weights) in header.weights {
            let values = [weights.acoustic, weights.language, weights.insertion_penalty];
            if !values.iter().all(|value| value.abs() < MAX_DECODER_WEIGHT) {
                return Err(Error::limit(format!("the weights of the {name} lattice are out of range")));
            }
            let emissions = load_emissions(&name, tensors)?;
            lattices.acoustics.insert(name, Acoustics { emissions, weights });
        }
        if header.order > 0 {
            lattices.language = Some(load_language(header.order, tensors)?);
        }
        Ok(lattices)
    }
}

/// Weights of shape (states, components); means and variances of shape (states, components, dimensions).
fn store_emissions(name: &str, emissions: &Emissions, tensors: &mut Tensors) {
    let mut weights = Vec::new();
    let mut means = Vec::new();
    let mut variances = Vec::new();
    for component in emissions.mixtures.iter().flat_map(|mixture| &mixture.components) {
        weights.push(component.weight);
        means.extend(&component.mean);
        variances.extend(&component.variance);
    }
    let shape = [STATES, emissions.components(), emissions.dimensions()];
    tensors.insert(format!("lattice.{name}.weights"), &[STATES, emissions.components()], weights);
    tensors.insert(format!("lattice.{name}.means"), &shape, means);
    tensors.insert(format!("lattice.{name}.variances"), &shape, variances);
}

fn load_emissions(name: &str, tensors: &mut Tensors) -> Result<Emissions> {
    // The means give the sizes, which the other two tensors must then have.
    let (shape, means) = tensors.take_any(&format!("lattice.{name}.means"))?;
    let [STATES, components @ 1..=MAX_COMPONENTS, dimensions @ 1..=MAX_DIMENSIONS] = shape[..] else {
        return Err(Error::malformed(format!("the means of the {name} lattice have the impossible shape {shape:?}")));
    };
    let weights = tensors.take(&format!("lattice.{name}.weights"), &[STATES, components])?;
    let variances = tensors.take(&format!("lattice.{name}.variances"), &shape)?;

    let are_in_range = weights.iter().chain(&variances).all(|value| WEIGHTS_AND_VARIANCES.contains(value))
        && means.iter().all(|mean| mean.abs() < MAX_MEAN);
    if !are_in_range {
        return Err(Error::malformed(format!("the {name} lattice has a weight, mean or variance out of range")));
    }

    let mut gaussians = Vec::new();
    for ((&weight, mean), variance) in weights.iter().zip(means.chunks(dimensions)).zip(variances.chunks(dimensions)) {
        gaussians.push(Gaussian { weight, mean: mean.to_vec(), variance: variance.to_vec() });
    }
    let mixtures = gaussians.chunks(components).map(|components| Mixture { components: components.to_vec() });
    Ok(Emissions { mixtures: mixtures.collect() })
}

/// A tensor for each length of n-gram. A row is the key's pieces, latest words first, and then the two figures.
fn store_language(language: &LanguageModel, tensors: &mut Tensors) {
    for (length, entries) in (1usize..).zip(language.orders()) {
        let pieces = length.div_ceil(PIECE_WORDS);
        let mut values = Vec::new();
        for entry in entries {
            for piece in 0..pieces {
                let bits = (entry.key.bits() >> (PIECE_BITS * piece)) & ((1 << PIECE_BITS) - 1);
                values.push(bits as f32);
            }
            values.extend([entry.probability, entry.backoff]);
        }
        tensors.insert(format!("lattice.ngrams.{length}"), &[entries.len(), pieces + FIGURES], values);
    }
}

fn load_language(order: usize, tensors: &mut Tensors) -> Result<LanguageModel> {
    check_order(order)?;
    let mut orders = Vec::new();
    for length in 1..=order {
        let name = format!("lattice.ngrams.{length}");
        let pieces = length.div_ceil(PIECE_WORDS);
        let rows = tensors.by_name.get(&name).and_then(|tensor| tensor.shape.first().copied()).unwrap_or(0);
        let values = tensors.take(&name, &[rows, pieces + FIGURES])?;
        let entry = |row: &[f32]| {
            let bits = row[..pieces].iter().rev().fold(0, |bits, &piece| bits << PIECE_BITS | piece as u64);
            Entry { key: Key::from_bits(bits), probability: row[pieces], backoff: row[pieces + 1] }
        };
        orders.push(values.chunks_exact(pieces + FIGURES).map(entry).collect());
    }
    LanguageModel::new(orders)
}
