//! What the lattice decoder learns (Khadkevich, Fillon, Richard and Omologo 2012).
//!
//! - `emissions`: the acoustic model, a Gaussian mixture for each state of the five units (section 3.1).
//! - `words`, `key`, `ngram`: the dictionary, runs of its words, and the language model over them (section 3.2).
//! - [`rhythm`]: what the default lattice has in place of those two.
//! - [`confidence`]: how far the beats that any decoder finds can be trusted.
//! - `storage`, [`arpa`]: all of it in a model file, and the language model as text.

pub mod arpa;
pub mod confidence;
mod emissions;
mod key;
mod ngram;
pub mod rhythm;
mod storage;
mod words;

pub use confidence::Confidence;
pub use emissions::{BEAT_STATES, Density, Emissions, Gaussian, Mixture, STATES, State, UNIT_STATES};
pub use key::{Key, MAX_ORDER, key};
pub use ngram::{Entry, LanguageModel};
pub use rhythm::Rhythm;
pub(crate) use storage::LatticesHeader;
pub use words::{FRAME_RATE, LONGEST, SHORTEST, Word};

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// How the decoder weighs its two kinds of evidence (section 3.3).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Weights {
    /// The factor on the emissions' log odds.
    pub acoustic: f32,
    /// The factor on the n-grams' log probabilities.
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

/// A rhythm model, and for the paper's form, one language model and acoustics for each kind of observation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Lattices {
    pub language: Option<LanguageModel>,
    /// By the name of the observation, such as `network` or `reassigned-3`.
    pub acoustics: BTreeMap<String, Acoustics>,
    /// `None` for the standard one.
    pub rhythm: Option<Rhythm>,
    /// `None` for the standard one.
    pub confidence: Option<Confidence>,
    /// Whether the language model is one that the user brought. Only the paper's form reads it, so that is then the
    /// model's lattice.
    pub prefers_ngrams: bool,
}

impl Lattices {
    pub fn rhythm(&self) -> &Rhythm {
        self.rhythm.as_ref().unwrap_or_else(|| Rhythm::standard())
    }

    pub fn confidence(&self) -> &Confidence {
        self.confidence.as_ref().unwrap_or(&Confidence::STANDARD)
    }
}
