//! A back-off n-gram model over [`Word`]s (Khadkevich and others 2012, section 3.2).

use super::{Key, MAX_ORDER, Word};
use ictus_data::{Error, Result};

/// The log probability of a word that the model does not list at all.
const UNKNOWN: f32 = -30.0;
/// No real log probability or back-off is as large as this, and sums of smaller ones stay finite.
const ABSURD: f32 = 1e3;

/// One n-gram. Both figures are natural logarithms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry {
    pub key: Key,
    /// Of the last word, after the others.
    pub probability: f32,
    /// The factor on the shorter context's probabilities for words not listed after this n-gram.
    pub backoff: f32,
}

impl Entry {
    /// The words, with spaces between.
    pub fn text(&self) -> String {
        let words: Vec<String> = self.key.words().map(|word| word.to_string()).collect();
        words.join(" ")
    }

    /// Whether this is `length` words of the dictionary, with believable figures.
    fn is_valid(&self, length: usize) -> bool {
        let has_known_words = self.key.length() == length && self.key.words().count() == length;
        has_known_words && self.probability.abs() < ABSURD && self.backoff.abs() < ABSURD
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct LanguageModel {
    /// The unigrams, the bigrams and so on, each sorted by key.
    orders: Vec<Vec<Entry>>,
}

impl LanguageModel {
    /// From the unigrams, the bigrams and so on, each in any order.
    pub fn new(mut orders: Vec<Vec<Entry>>) -> Result<Self> {
        check_order(orders.len())?;
        for (length, entries) in (1..).zip(&mut orders) {
            entries.sort_by_key(|entry| entry.key);
            if !entries.iter().all(|entry| entry.is_valid(length)) {
                return Err(Error::malformed(format!("a {length}-gram has an unknown word or an absurd probability")));
            }
            if let Some([repeated, _]) = entries.array_windows().find(|[entry, next]| entry.key == next.key) {
                return Err(Error::malformed(format!("the n-gram `{}` is there twice", repeated.text())));
            }
        }
        Ok(Self { orders })
    }

    /// The length of the longest n-grams.
    pub fn order(&self) -> usize {
        self.orders.len()
    }

    /// The n-grams of each length, from 1 up.
    pub fn orders(&self) -> &[Vec<Entry>] {
        &self.orders
    }

    /// As much as the model can see of `history` followed by `word`. Sentences that agree in this have the same future.
    pub fn next_history(&self, history: Key, word: Word) -> Key {
        history.then(word).latest(self.order() - 1)
    }

    /// The natural log of P(`word` | `history`), by Katz's back-off: the probability of the longest n-gram that is
    /// listed, times the back-off weight of each longer context.
    pub fn log_probability(&self, history: Key, word: Word) -> f32 {
        let longest_context = history.length().min(self.order() - 1);
        let mut backoff = 0.0;
        for length in (0..=longest_context).rev() {
            let context = history.latest(length);
            if let Some(entry) = self.find(context.then(word)) {
                return backoff + entry.probability;
            }
            backoff += self.find(context).map_or(0.0, |entry| entry.backoff);
        }
        backoff + UNKNOWN
    }

    fn find(&self, key: Key) -> Option<&Entry> {
        let entries = self.orders.get(key.length().checked_sub(1)?)?;
        let index = entries.binary_search_by_key(&key, |entry| entry.key).ok()?;
        Some(&entries[index])
    }
}

pub(super) fn check_order(order: usize) -> Result<()> {
    if (2..=MAX_ORDER).contains(&order) {
        Ok(())
    } else {
        Err(Error::limit(format!("an n-gram order of {order} is outside 2 to {MAX_ORDER}")))
    }
}
