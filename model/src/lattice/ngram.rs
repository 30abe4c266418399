//! A back-off n-gram model over [`Word`]s.

use super::Word;
use crate::container::Tensors;
use ictus_data::{Error, Result};

/// An n-gram is packed into 64 bits, a byte a word.
pub const MAX_ORDER: usize = 8;
/// The log probability of a word that the model does not list at all.
const UNKNOWN: f32 = -30.0;
/// Words in one float of a model file: 24 bits, which a float holds exactly.
const WORDS_A_FLOAT: usize = 3;

/// Packs words, the latest in the lowest byte.
pub fn key(words: &[Word]) -> u64 {
    words.iter().fold(0, |key, word| key << 8 | u64::from(word.number()))
}

/// One n-gram. Both figures are natural logarithms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry {
    pub key: u64,
    /// Of the last word, after the others.
    pub probability: f32,
    /// The factor on the shorter context's probabilities for words not listed after this n-gram.
    pub backoff: f32,
}

impl Entry {
    /// The words, earliest first.
    pub fn words(&self) -> impl Iterator<Item = Word> {
        self.key.to_be_bytes().into_iter().filter_map(|number| Word::from_number(number.into()))
    }

    /// The words, with spaces between.
    pub fn text(&self) -> String {
        self.words().map(|word| word.to_string()).collect::<Vec<_>>().join(" ")
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct LanguageModel {
    /// The unigrams, the bigrams and so on, each sorted by key.
    orders: Vec<Vec<Entry>>,
}

impl LanguageModel {
    pub fn new(mut orders: Vec<Vec<Entry>>) -> Result<Self> {
        check_order(orders.len())?;
        for (length, entries) in (1..).zip(&mut orders) {
            entries.sort_by_key(|entry| entry.key);
            let fits = |entry: &Entry| {
                entry.key.checked_shr(8 * length).unwrap_or(0) == 0 && entry.words().count() == length as usize
            };
            if !entries.iter().all(|entry| fits(entry) && entry.probability.abs() < 1e3 && entry.backoff.abs() < 1e3) {
                return Err(Error::malformed(format!("a {length}-gram has an unknown word or an absurd probability")));
            }
            if let Some(pair) = entries.windows(2).find(|pair| pair[0].key == pair[1].key) {
                return Err(Error::malformed(format!("the n-gram `{}` is there twice", pair[0].text())));
            }
        }
        Ok(Self { orders })
    }

    pub fn order(&self) -> usize {
        self.orders.len()
    }

    /// The bits of a [`key`] that the model can see as history.
    pub fn history_mask(&self) -> u64 {
        (1 << (8 * (self.order() - 1))) - 1
    }

    /// The n-grams of each length, from 1 up.
    pub fn orders(&self) -> &[Vec<Entry>] {
        &self.orders
    }

    /// The n-gram with this [`key`], if it is listed.
    pub fn find(&self, key: u64) -> Option<&Entry> {
        let entries = self.orders.get((key.checked_ilog2()? / 8) as usize)?;
        entries.binary_search_by_key(&key, |entry| entry.key).ok().map(|index| &entries[index])
    }

    /// The natural log of the probability of `word` after the words in the [`key`] `history`.
    pub fn log_probability(&self, history: u64, word: Word) -> f32 {
        let mut backoff = 0.0;
        for length in (0..self.order()).rev() {
            let context = history & ((1 << (8 * length)) - 1);
            if length > 0 && context >> (8 * (length - 1)) == 0 {
                continue;
            }
            match self.find(context << 8 | u64::from(word.number())) {
                Some(entry) => return backoff + entry.probability,
                None => backoff += self.find(context).map_or(0.0, |entry| entry.backoff),
            }
        }
        backoff + UNKNOWN
    }

    /// Rows of the packed words, the probability and the back-off.
    pub(super) fn store(&self, tensors: &mut Tensors) {
        for (length, entries) in (1usize..).zip(&self.orders) {
            let floats = length.div_ceil(WORDS_A_FLOAT);
            let row = |entry: &Entry| {
                let (key, figures) = (entry.key, [entry.probability, entry.backoff]);
                (0..floats).map(move |part| (key >> (24 * part) & 0xff_ffff) as f32).chain(figures)
            };
            tensors.insert(
                format!("lattice.ngrams.{length}"),
                &[entries.len(), floats + 2],
                entries.iter().flat_map(row).collect(),
            );
        }
    }

    pub(super) fn load(order: usize, tensors: &mut Tensors) -> Result<Self> {
        check_order(order)?;
        let read = |length: usize| {
            let (name, floats) = (format!("lattice.ngrams.{length}"), length.div_ceil(WORDS_A_FLOAT));
            let count = tensors.by_name.get(&name).and_then(|tensor| tensor.shape.first().copied()).unwrap_or(0);
            let entry = |row: &[f32]| Entry {
                key: row[..floats].iter().rev().fold(0, |key, &part| key << 24 | part as u64),
                probability: row[floats],
                backoff: row[floats + 1],
            };
            Ok(tensors.take(&name, &[count, floats + 2])?.chunks_exact(floats + 2).map(entry).collect())
        };
        Self::new((1..=order).map(read).collect::<Result<_>>()?)
    }
}

fn check_order(order: usize) -> Result<()> {
    if (2..=MAX_ORDER).contains(&order) {
        Ok(())
    } else {
        Err(Error::limit(format!("an n-gram order of {order} is outside 2 to {MAX_ORDER}")))
    }
}
