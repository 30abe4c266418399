//! The three passes, on a dictionary small enough to search by brute force.

use super::rescore::TimedWord;
use super::*;
use ictus_data::Random;
use ictus_model::lattice::{Entry, Key, Word, key};
use std::ops::RangeInclusive;

const WEIGHTS: Weights = Weights { acoustic: 1.0, language: 1.3, insertion_penalty: 0.4 };
const DURATIONS: RangeInclusive<usize> = 10..=12;

fn dictionary() -> impl Iterator<Item = Word> {
    Word::all().filter(|word| DURATIONS.contains(&word.frames()))
}

/// Every n-gram of the dictionary, with the given log probabilities.
fn model(order: usize, mut probability: impl FnMut(Key) -> f32) -> LanguageModel {
    let mut grams: Vec<Key> = dictionary().chain([Word::START]).map(|word| key(&[word])).collect();
    let mut orders = Vec::new();
    for _ in 0..order {
        orders.push(grams.iter().map(|&key| Entry { key, probability: probability(key), backoff: 0.0 }).collect());
        grams = grams.iter().flat_map(|gram| dictionary().map(|word| gram.then(word))).collect();
    }
    LanguageModel::new(orders).unwrap()
}

fn search(
    language: &LanguageModel,
    scores: &[AcousticScore],
    pruning: Pruning,
    max_histories: usize,
) -> Vec<TimedWord> {
    let lattice = first_pass::lattice(&Bigrams::new(language, WEIGHTS, DURATIONS), scores, pruning);
    Rescorer { language, weights: WEIGHTS, max_histories }.best_sentence(&lattice, scores)
}

fn word_score(language: &LanguageModel, acoustic: AcousticScore, history: Key, word: Word) -> f32 {
    let language_score = WEIGHTS.language * language.log_probability(history, word);
    acoustic.of(word.is_downbeat()) + language_score - WEIGHTS.insertion_penalty
}

fn sentence_score(language: &LanguageModel, scores: &[AcousticScore], sentence: &[TimedWord]) -> f32 {
    let mut history = key(&[Word::START]);
    let mut total = 0.0;
    for &TimedWord { frame, word } in sentence {
        total += word_score(language, scores[frame], history, word);
        history = history.then(word);
    }
    total
}

/// The best score of all sentences that go on from `frame`.
fn brute_force(language: &LanguageModel, scores: &[AcousticScore], frame: usize, history: Key) -> f32 {
    if frame >= scores.len() {
        return 0.0;
    }
    let is_first = history == key(&[Word::START]);
    let mut best = f32::MIN;
    for word in dictionary().filter(|word| !is_first || frame < word.frames()) {
        let rest = brute_force(language, scores, frame + word.frames(), history.then(word));
        best = best.max(word_score(language, scores[frame], history, word) + rest);
    }
    best
}

#[test]
fn the_search_finds_what_brute_force_finds() {
    // With bigrams alone, even the narrowest beam holds the best path.
    let narrowest = Pruning { beam: 0.0, max_arcs: 2 };
    let widest = Pruning { beam: f32::MAX, max_arcs: usize::MAX };
    for seed in 0..6 {
        let mut random = Random::new(&[seed]);
        let scores: Vec<AcousticScore> = (0..50)
            .map(|_| AcousticScore { beat: random.uniform(-4.0..4.0), downbeat: random.uniform(-4.0..4.0) })
            .collect();
        for (order, pruning, max_histories) in [(2, narrowest, 2), (4, widest, usize::MAX)] {
            let language = model(order, |_| random.uniform(-4.0..0.0));
            let best = (0..*DURATIONS.end())
                .map(|start| brute_force(&language, &scores, start, key(&[Word::START])))
                .fold(f32::MIN, f32::max);
            let found = sentence_score(&language, &scores, &search(&language, &scores, pruning, max_histories));
            assert!((found - best).abs() < 1e-3, "seed {seed}, order {order}");
        }
    }
}

#[test]
fn rescoring_restores_a_downbeat_that_the_bigrams_miss() {
    // Bars of four; the third downbeat sounds a little more like a beat.
    let mut scores = vec![AcousticScore { beat: -9.0, downbeat: -9.0 }; 160];
    for beat in 0..16 {
        scores[10 * beat] = match beat {
            8 => AcousticScore { beat: 5.0, downbeat: 4.5 },
            0 | 4 | 12 => AcousticScore { beat: 2.0, downbeat: 6.0 },
            _ => AcousticScore { beat: 6.0, downbeat: 2.0 },
        };
    }
    let four_four = |gram: Key| {
        let is_due = !gram.context().words().any(Word::is_downbeat);
        let is_downbeat = gram.words().last().unwrap().is_downbeat();
        if gram.length() < 4 || is_due == is_downbeat { -1.0 } else { -5.0 }
    };
    let downbeats = |order| -> Vec<usize> {
        let sentence = search(&model(order, four_four), &scores, PRUNING, MAX_HISTORIES);
        sentence.iter().filter(|timed| timed.word.is_downbeat()).map(|timed| timed.frame).collect()
    };
    assert_eq!(downbeats(2), [0, 40, 120]);
    assert_eq!(downbeats(4), [0, 40, 80, 120]);
}

#[test]
fn a_bar_is_remembered_through_doubt_and_gives_way_to_a_change_of_meter() {
    const BEAT: AcousticScore = AcousticScore { beat: 5.0, downbeat: 0.0 };
    const DOWNBEAT: AcousticScore = AcousticScore { beat: 0.0, downbeat: 5.0 };
    // Twelve bars of four, in which one downbeat sounds a beat late, then sixteen of three.
    let truth: Vec<bool> = (0..96).map(|beat| beat % if beat < 48 { 4 } else { 3 } == 0).collect();
    let mut scores: Vec<AcousticScore> = truth.iter().map(|&down| if down { DOWNBEAT } else { BEAT }).collect();
    scores.swap(24, 25);
    let word = Word::new(10, false).unwrap();
    let sentence: Vec<TimedWord> = (0..96).map(|frame| TimedWord { frame, word }).collect();
    let bars = Bars { language: &model(4, |_| -1.0), language_weight: 1.0, beats_per_bar: &[] };
    assert_eq!(bars.downbeats(&sentence, &scores), truth);
}
