//! A back-off n-gram model from beat labels (Khadkevich and others 2012, section 3.2).
//!
//! The paper names no smoothing. This is Witten-Bell discounting with Katz's back-off, which needs
//! no counts of counts: tempo scaling distorts those.

use ictus_data::{Error, Labels, Result};
use ictus_model::lattice::{Entry, FRAME_RATE, LanguageModel, MAX_ORDER, Word, key};
use rayon::prelude::*;
use std::collections::{BTreeMap, HashMap};

/// The paper's range of factors on durations, and the steps through it, on a log scale.
const SCALES: (f64, f64, usize) = (0.2, 2.0, 64);
/// Beats taken from one piece, so that a sonata does not outweigh fifty songs.
const MAX_BEATS: usize = 200;
/// The rarest n-grams of an order are dropped until this many are left, to bound the file.
const MAX_ENTRIES: usize = 40_000;
/// ARPA's figure for "never".
const NEVER: f32 = -99.0 * std::f32::consts::LN_10;

/// Learns from the labels that mark downbeats, or from all if none does.
pub fn learn(labels: &[&Labels], order: usize) -> Result<LanguageModel> {
    if !(2..=MAX_ORDER).contains(&order) {
        return Err(Error::invalid(format!("an n-gram order of {order} is outside 2 to {MAX_ORDER}")));
    }
    let any_bars = labels.iter().any(|labels| labels.positions.is_some());
    let usable = labels.par_iter().filter(|labels| labels.positions.is_some() == any_bars);
    let merge = |mut all: HashMap<u64, u64>, more: HashMap<u64, u64>| {
        more.into_iter().for_each(|(gram, count)| *all.entry(gram).or_default() += count);
        all
    };
    let longest = usable.fold(HashMap::new, |counts, labels| count(labels, order, counts)).reduce(HashMap::new, merge);
    let (mut orders, mut least): (Vec<Vec<Entry>>, u64) = (Vec::new(), 1);
    for length in 1..=order {
        let mut counts: BTreeMap<u64, u64> = BTreeMap::new();
        for (gram, count) in longest.iter().filter(|(gram, _)| *gram >> (8 * (length - 1)) != 0) {
            *counts.entry(gram & (u64::MAX >> (64 - 8 * length))).or_default() += count;
        }
        // The limit never falls, so the context of every n-gram that is kept was kept too.
        while counts.values().filter(|&&count| count >= least).count() > MAX_ENTRIES {
            least += 1 + least / 8;
        }
        let entries = if length == 1 { unigrams(&counts) } else { discount(&counts, least, &mut orders) };
        orders.push(entries);
    }
    LanguageModel::new(orders)
}

/// Adds each word of each scaled sentence, with as many words before it as the order allows. A
/// duration outside the dictionary breaks the sentence.
fn count(labels: &Labels, order: usize, mut counts: HashMap<u64, u64>) -> HashMap<u64, u64> {
    let (mask, start) = (u64::MAX >> (64 - 8 * order), key(&[Word::START]));
    let first = labels.times.len().saturating_sub(MAX_BEATS) / 2;
    for step in 0..SCALES.2 {
        let scale = FRAME_RATE * SCALES.0 * (SCALES.1 / SCALES.0).powf(step as f64 / (SCALES.2 - 1) as f64);
        let word = |index: usize| {
            let frames = (labels.times[index + 1] * scale).round() - (labels.times[index] * scale).round();
            Word::new(frames as usize, labels.positions.as_ref().is_some_and(|positions| positions[index] == 1))
        };
        let mut history = start;
        for word in (first..labels.times.len().saturating_sub(1)).take(MAX_BEATS).map(word).chain([None]) {
            if word.is_some() || history != start {
                history = (history << 8 | u64::from(word.unwrap_or(Word::END).number())) & mask;
                *counts.entry(history).or_default() += 1;
            }
            history = if word.is_some() { history } else { start };
        }
    }
    counts
}

/// Add-one smoothing, so that every word is possible.
fn unigrams(counts: &BTreeMap<u64, u64>) -> Vec<Entry> {
    let total = (counts.values().sum::<u64>() + Word::COUNT as u64 - 1) as f64;
    let entry = |word: Word| {
        let share = (counts.get(&key(&[word])).unwrap_or(&0) + 1) as f64 / total;
        Entry {
            key: key(&[word]),
            probability: if word == Word::START { NEVER } else { share.ln() as f32 },
            backoff: 0.0,
        }
    };
    Word::all().map(entry).collect()
}

/// The entries of the next order. Sets the back-off of their contexts in `lower`, so that the
/// probabilities after each context add up to one.
fn discount(counts: &BTreeMap<u64, u64>, least: u64, lower: &mut [Vec<Entry>]) -> Vec<Entry> {
    let counts: Vec<(u64, u64)> = counts.iter().map(|(&gram, &count)| (gram, count)).collect();
    let (mut entries, length) = (Vec::new(), lower.len());
    let find = |entries: &[Entry], gram: u64| entries.binary_search_by_key(&gram, |entry| entry.key).ok();
    for followers in counts.chunk_by(|a, b| a.0 >> 8 == b.0 >> 8) {
        let Some(context) = find(&lower[length - 1], followers[0].0 >> 8) else { continue };
        let total = (followers.iter().map(|follower| follower.1).sum::<u64>() + followers.len() as u64) as f64;
        let (mut left, mut left_below) = (1.0, 1.0);
        for &(gram, count) in followers.iter().filter(|follower| follower.1 >= least) {
            let Some(shorter) = find(&lower[length - 1], gram & (u64::MAX >> (64 - 8 * length))) else { continue };
            entries.push(Entry { key: gram, probability: (count as f64 / total).ln() as f32, backoff: 0.0 });
            left -= count as f64 / total;
            left_below -= f64::from(lower[length - 1][shorter].probability).exp();
        }
        lower[length - 1][context].backoff = (left / left_below.max(1e-7)).ln() as f32;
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
        let (model, mut random) = (waltz(), ictus_data::Random::new(&[]));
        for _ in 0..200 {
            let base = 10 + random.below(60);
            let history: Vec<Word> =
                (0..random.below(4)).filter_map(|_| Word::new(base + random.below(2), random.chance(0.3))).collect();
            let history = key(&[&[Word::START], &history[..]].concat());
            let total: f32 = Word::all().map(|word| model.log_probability(history, word).exp()).sum();
            assert!((total - 1.0).abs() < 2e-3, "{total}");
        }
    }

    #[test]
    fn a_waltz_is_learned_at_other_tempi_too() {
        let [beat, downbeat] = [false, true].map(|downbeat| Word::new(15, downbeat).unwrap());
        let (model, history) = (waltz(), key(&[downbeat, beat, beat]));
        assert!(model.log_probability(history, downbeat) > model.log_probability(history, beat) + 3.0);
    }

    #[test]
    fn arpa_text_gives_the_same_model_back() {
        let model = waltz();
        let read = arpa::parse(&arpa::to_text(&model)).unwrap();
        assert_eq!(
            read.orders().iter().map(Vec::len).collect::<Vec<_>>(),
            model.orders().iter().map(Vec::len).collect::<Vec<_>>()
        );
        for (a, b) in read.orders().iter().flatten().zip(model.orders().iter().flatten()) {
            assert!(
                a.key == b.key && (a.probability - b.probability).abs() < 1e-4 && (a.backoff - b.backoff).abs() < 1e-4
            );
        }
    }
}
