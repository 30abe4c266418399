//! A back-off n-gram model from beat labels (Khadkevich and others 2012, section 3.2).
//!
//! The paper names no smoothing. This is Witten-Bell discounting with Katz's back-off, which needs
//! no counts of counts: tempo scaling distorts those.

use super::sentences::sentences;
use ictus_data::{Error, Labels, Result};
use ictus_model::lattice::{Entry, Key, LanguageModel, MAX_ORDER, Word, key};
use rayon::prelude::*;
use std::collections::{BTreeMap, HashMap};

/// The rarest n-grams of an order are dropped until this many are left, to bound the file.
const MAX_ENTRIES: usize = 40_000;
/// While there are too many, the count that an n-gram needs rises by this fraction of itself, and by one.
const CUTOFF_GROWTH_DIVISOR: u64 = 8;
/// ARPA's figure for "never".
const NEVER: f32 = -99.0 * std::f32::consts::LN_10;
/// Rounding can leave a context's unlisted words with less probability than this, or with none.
const LEAST_UNLISTED: f64 = 1e-7;

/// An n-gram, and how often the text has it.
#[derive(Clone, Copy)]
struct Counted {
    gram: Key,
    count: u64,
}

/// Learns from the labels that mark downbeats, or from all if none does.
pub fn learn(labels: &[&Labels], order: usize) -> Result<LanguageModel> {
    if !(2..=MAX_ORDER).contains(&order) {
        return Err(Error::invalid(format!("an n-gram order of {order} is outside 2 to {MAX_ORDER}")));
    }
    let longest_grams = count_longest(labels, order);

    let mut orders: Vec<Vec<Entry>> = Vec::new();
    // The count that an n-gram needs. It never falls, so the context of every n-gram that is kept was kept too.
    let mut cutoff = 1;
    for length in 1..=order {
        let grams = count_endings(&longest_grams, length);
        while grams.iter().filter(|counted| counted.count >= cutoff).count() > MAX_ENTRIES {
            cutoff += 1 + cutoff / CUTOFF_GROWTH_DIVISOR;
        }
        let entries = match orders.last_mut() {
            None => unigrams(&grams),
            Some(shorter) => discount(&grams, cutoff, shorter),
        };
        orders.push(entries);
    }
    LanguageModel::new(orders)
}

/// Counts each word of the text, together with as many words before it as `order` and its sentence allow.
fn count_longest(labels: &[&Labels], order: usize) -> HashMap<Key, u64> {
    let add_piece = |mut counts: HashMap<Key, u64>, labels: &&Labels| {
        for sentence in sentences(labels) {
            let mut gram = key(&[Word::START]);
            for word in sentence.into_iter().chain([Word::END]) {
                gram = gram.then(word).latest(order);
                *counts.entry(gram).or_default() += 1;
            }
        }
        counts
    };
    let merge = |mut counts: HashMap<Key, u64>, more: HashMap<Key, u64>| {
        for (gram, count) in more {
            *counts.entry(gram).or_default() += count;
        }
        counts
    };
    let has_downbeats = labels.iter().any(|labels| labels.positions.is_some());
    let usable = labels.par_iter().filter(|labels| labels.positions.is_some() == has_downbeats);
    usable.fold(HashMap::new, add_piece).reduce(HashMap::new, merge)
}

/// The n-grams of one length, in order. Each is the ending of some of the longest ones.
fn count_endings(longest_grams: &HashMap<Key, u64>, length: usize) -> Vec<Counted> {
    let mut counts: BTreeMap<Key, u64> = BTreeMap::new();
    for (gram, count) in longest_grams {
        if gram.length() >= length {
            *counts.entry(gram.latest(length)).or_default() += count;
        }
    }
    counts.into_iter().map(|(gram, count)| Counted { gram, count }).collect()
}

/// Add-one smoothing, so that every word is possible but `<s>`, which follows nothing.
fn unigrams(grams: &[Counted]) -> Vec<Entry> {
    let seen: u64 = grams.iter().map(|counted| counted.count).sum();
    let possible_words = Word::COUNT as u64 - 1;
    let total = (seen + possible_words) as f64;
    let entry = |word: Word| {
        let gram = key(&[word]);
        let count = grams.iter().find(|counted| counted.gram == gram).map_or(0, |counted| counted.count);
        let probability = if word == Word::START { NEVER } else { ((count + 1) as f64 / total).ln() as f32 };
        Entry { key: gram, probability, backoff: 0.0 }
    };
    Word::all().map(entry).collect()
}

/// The entries for the `grams` that reach the `cutoff`. Sets the back-off of their contexts among the `shorter`
/// entries, so that the probabilities after each context add up to one.
fn discount(grams: &[Counted], cutoff: u64, shorter: &mut [Entry]) -> Vec<Entry> {
    let find = |entries: &[Entry], gram: Key| entries.binary_search_by_key(&gram, |entry| entry.key).ok();
    let mut entries = Vec::new();
    for followers in grams.chunk_by(|one, next| one.gram.context() == next.gram.context()) {
        let context = followers[0].gram.context();
        let Some(context_index) = find(shorter, context) else { continue };

        // Witten-Bell: P(w | h) = c(h w) / (c(h) + T(h)), where T(h) counts the different words seen after h.
        let context_count: u64 = followers.iter().map(|follower| follower.count).sum();
        let total = (context_count + followers.len() as u64) as f64;

        // What the listed words leave for the others: after this context, and after the next shorter one.
        let mut unlisted = 1.0;
        let mut unlisted_after_shorter = 1.0;
        for follower in followers.iter().filter(|follower| follower.count >= cutoff) {
            let Some(ending_index) = find(shorter, follower.gram.latest(context.length())) else { continue };
            let probability = follower.count as f64 / total;
            entries.push(Entry { key: follower.gram, probability: probability.ln() as f32, backoff: 0.0 });
            unlisted -= probability;
            unlisted_after_shorter -= f64::from(shorter[ending_index].probability).exp();
        }

        // Katz: the others share what is left in proportion to their probabilities after the shorter context.
        shorter[context_index].backoff = (unlisted / unlisted_after_shorter.max(LEAST_UNLISTED)).ln() as f32;
    }
    entries
}

#[cfg(test)]
mod tests {
    use super::*;
    use ictus_model::lattice::arpa;

    fn waltz() -> LanguageModel {
        let labels = Labels {
            times: (0..90).map(|beat| 0.503 * f64::from(beat)).collect(),
            positions: Some((0..90).map(|beat| beat % 3 + 1).collect()),
        };
        learn(&[&labels], 4).unwrap()
    }

    #[test]
    fn probabilities_add_up_to_one_after_any_history() {
        let model = waltz();
        let mut random = ictus_data::Random::new(&[]);
        for _ in 0..200 {
            let duration = 10 + random.below(60);
            let mut history = key(&[Word::START]);
            for _ in 0..random.below(4) {
                history = history.then(Word::new(duration + random.below(2), random.chance(0.3)).unwrap());
            }
            let total: f32 = Word::all().map(|word| model.log_probability(history, word).exp()).sum();
            assert!((total - 1.0).abs() < 2e-3, "{total}");
        }
    }

    #[test]
    fn a_waltz_is_learned_at_other_tempi_too() {
        let model = waltz();
        let beat = Word::new(15, false).unwrap();
        let downbeat = Word::new(15, true).unwrap();
        let bar = key(&[downbeat, beat, beat]);
        assert!(model.log_probability(bar, downbeat) > model.log_probability(bar, beat) + 3.0);
    }

    #[test]
    fn arpa_text_gives_the_same_model_back() {
        let model = waltz();
        let read = arpa::parse(&arpa::to_text(&model)).unwrap();
        let sizes = |model: &LanguageModel| model.orders().iter().map(Vec::len).collect::<Vec<_>>();
        assert_eq!(sizes(&read), sizes(&model));
        for (found, written) in read.orders().iter().flatten().zip(model.orders().iter().flatten()) {
            assert_eq!(found.key, written.key);
            assert!((found.probability - written.probability).abs() < 1e-4);
            assert!((found.backoff - written.backoff).abs() < 1e-4);
        }
    }
}
