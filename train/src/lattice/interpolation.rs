//! Two n-gram models mixed into one.

use ictus_data::Result;
use ictus_model::lattice::{Entry, Key, LanguageModel};

/// Rounding can leave a context's unlisted words with less probability than this, or with none.
const LEAST_UNLISTED: f64 = 1e-7;
/// ARPA's "never" is kept above what an `f32` can hold as a probability.
const LEAST_PROBABILITY: f64 = 1e-99;

/// The n-grams of both, each with the mean of their probabilities, in which `new` has the given share. The back-off
/// weights are worked out afresh, so that the probabilities after each context add up to one.
pub fn interpolate(old: &LanguageModel, new: &LanguageModel, new_share: f64) -> Result<LanguageModel> {
    let mixed = |gram: Key| {
        let Some(word) = gram.words().last() else { return 0.0 };
        let [old, new] = [old, new].map(|model| f64::from(model.log_probability(gram.context(), word)).exp());
        (old + new_share * (new - old)).max(LEAST_PROBABILITY)
    };

    let mut orders: Vec<Vec<Entry>> = Vec::new();
    for index in 0..old.order().max(new.order()) {
        let listed = [old, new].into_iter().filter_map(|model| model.orders().get(index)).flatten();
        let mut grams: Vec<Key> = listed.map(|entry| entry.key).collect();
        grams.sort();
        grams.dedup();
        let entry = |&key: &Key| Entry { key, probability: mixed(key).ln() as f32, backoff: 0.0 };
        let entries: Vec<Entry> = grams.iter().map(entry).collect();

        if let Some(shorter) = orders.last_mut() {
            for followers in entries.chunk_by(|one, next| one.key.context() == next.key.context()) {
                let Ok(context) = shorter.binary_search_by_key(&followers[0].key.context(), |entry| entry.key) else {
                    continue;
                };
                let unlisted = |length: usize| {
                    let listed: f64 = followers.iter().map(|follower| mixed(follower.key.latest(length))).sum();
                    (1.0 - listed).max(LEAST_UNLISTED)
                };
                shorter[context].backoff = (unlisted(index + 1) / unlisted(index)).ln() as f32;
            }
        }
        orders.push(entries);
    }
    LanguageModel::new(orders)
}

#[cfg(test)]
mod tests {
    use super::super::language;
    use super::*;
    use ictus_data::Labels;
    use ictus_model::lattice::{Word, key};

    #[test]
    fn the_mix_adds_up_to_one_and_leans_by_its_share() {
        let [march, waltz] = [4, 3].map(|bar| {
            let positions = Some((0..90).map(|beat| beat % bar + 1).collect());
            let labels = Labels { times: (0..90).map(|beat| 0.503 * f64::from(beat)).collect(), positions };
            language::learn(&[&labels], 4).unwrap()
        });
        let mixed = interpolate(&march, &waltz, 0.25).unwrap();
        for frames in [15, 25, 90] {
            let [beat, downbeat] = [false, true].map(|downbeat| Word::new(frames, downbeat).unwrap());
            for history in [key(&[downbeat, beat, beat]), key(&[beat, beat, beat]), key(&[downbeat, downbeat])] {
                let total: f32 = Word::all().map(|word| mixed.log_probability(history, word).exp()).sum();
                assert!((total - 1.0).abs() < 5e-3, "{total}");
            }
        }
        let [beat, downbeat] = [false, true].map(|downbeat| Word::new(15, downbeat).unwrap());
        let [march, waltz, mixed] =
            [march, waltz, mixed].map(|model| model.log_probability(key(&[downbeat, beat, beat]), downbeat).exp());
        assert!(waltz > 0.3 && (mixed - 0.75 * march - 0.25 * waltz).abs() < 1e-4);
    }
}
