//! The lattice decoder of Khadkevich, Fillon, Richard and Omologo 2012.
//!
//! A word is a pre-attack unit, an attack unit and a run of "no beat" frames. No state has a
//! self-transition, so a word's acoustic score is fixed by where it starts. A bigram Viterbi pass
//! keeps the words near the best path as a lattice, and the full n-gram model rescores that.
//! A last pass over the chosen beats keeps their bars even.

mod bars;
mod first_pass;
mod observe;
mod rescore;

use super::Decoding;
use crate::pulse::Pulse;
use crate::{Activation, TempoBounds};
use bars::Bars;
use first_pass::Bigrams;
use ictus_data::{Error, Labels, Result};
use ictus_model::lattice::{Emissions, FRAME_RATE, LanguageModel, Lattices, Weights};

pub use observe::{acoustic_scores, name, observations};

/// Words whose best path is within this of the best of all enter the lattice.
const BEAM: f32 = 12.0;
/// The most durations that start at one frame, and the most histories kept at one.
const MAX_ARCS: usize = 6;
const MAX_HISTORIES: usize = 24;

/// Whether the lattice's downbeats mean anything for this kind of evidence.
pub(super) fn finds_downbeats(pulse: &Pulse) -> bool {
    pulse.downbeat.is_some() || pulse.kind == Activation::Reassigned
}

/// A lattice decoder, ready to run.
pub struct Search<'a> {
    emissions: &'a Emissions,
    language: &'a LanguageModel,
    weights: Weights,
    bigrams: Bigrams,
    beats_per_bar: &'a [u32],
}

impl<'a> Search<'a> {
    pub fn new(emissions: &'a Emissions, language: &'a LanguageModel, weights: Weights, tempo: TempoBounds) -> Self {
        let bigrams = Bigrams::new(language, weights, tempo.or(35.0, 215.0).frames(FRAME_RATE));
        Self { emissions, language, weights, bigrams, beats_per_bar: &[] }
    }

    /// The model's lattice for what `pulse` holds.
    pub(super) fn choose(pulse: &Pulse, lattices: &'a Lattices, decoding: &'a Decoding) -> Result<Self> {
        let name = name(pulse, decoding.dimensions);
        let (Some(acoustics), Some(language)) = (lattices.acoustics.get(&name), &lattices.language) else {
            return Err(Error::invalid(format!(
                "the model has no {name} lattice; `ictus train --lattice-only` learns one"
            )));
        };
        let search = Self::new(&acoustics.emissions, language, acoustics.weights, decoding.tempo);
        Ok(Self { beats_per_bar: &decoding.beats_per_bar, ..search })
    }

    pub(super) fn decode(&self, pulse: &Pulse) -> Labels {
        let labels =
            self.decode_scores(&acoustic_scores(self.emissions, &observations(pulse, self.emissions.dimensions())));
        // Even a stretch without a downbeat must say where its beats are in the bar.
        let count = labels.times.len() as u32;
        Labels {
            positions: finds_downbeats(pulse).then(|| labels.positions.unwrap_or_else(|| (2..count + 2).collect())),
            ..labels
        }
    }

    /// Beats from the result of [`acoustic_scores`].
    pub fn decode_scores(&self, scores: &[[f32; 2]]) -> Labels {
        let scores: Vec<[f32; 2]> = scores.iter().map(|pair| pair.map(|score| self.weights.acoustic * score)).collect();
        let lattice = first_pass::lattice(&self.bigrams, &scores, BEAM, MAX_ARCS);
        let rules = rescore::Rules { language: self.language, weights: self.weights, histories: MAX_HISTORIES };
        let (_, path) = rescore::best_path(&lattice, &scores, &rules);
        let bars =
            Bars { language: self.language, language_weight: self.weights.language, beats_per_bar: self.beats_per_bar };
        let downbeats = bars.downbeats(&path, &scores);
        Labels::from_downbeats(path.iter().map(|(frame, _)| *frame as f64 / FRAME_RATE).collect(), &downbeats)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ictus_data::Random;
    use ictus_model::lattice::{Entry, Word, key};

    const WEIGHTS: Weights = Weights { acoustic: 1.0, language: 1.3, insertion_penalty: 0.4 };

    /// Every n-gram of the words from 10 to 12 frames, with the given log probabilities.
    fn model(order: usize, mut probability: impl FnMut(&[Word]) -> f32) -> LanguageModel {
        let words: Vec<Word> = Word::all().filter(|word| (10..=12).contains(&word.frames())).collect();
        let mut grams: Vec<Vec<Word>> = vec![vec![]];
        let orders = (0..order).map(|length| {
            grams = grams.iter().flat_map(|gram| words.iter().map(|word| [&gram[..], &[*word]].concat())).collect();
            grams.extend((length == 0).then(|| vec![Word::START]));
            grams.iter().map(|gram| Entry { key: key(gram), probability: probability(gram), backoff: 0.0 }).collect()
        });
        LanguageModel::new(orders.collect()).unwrap()
    }

    fn search(language: &LanguageModel, scores: &[[f32; 2]], beam: f32, limit: usize) -> (f32, Vec<(usize, Word)>) {
        let lattice = first_pass::lattice(&Bigrams::new(language, WEIGHTS, 10..=12), scores, beam, limit);
        rescore::best_path(&lattice, scores, &rescore::Rules { language, weights: WEIGHTS, histories: limit })
    }

    /// The best score of all sentences that go on from `frame`.
    fn brute_force(language: &LanguageModel, scores: &[[f32; 2]], frame: usize, history: u64) -> f32 {
        if frame >= scores.len() {
            return 0.0;
        }
        let words = Word::all().filter(|word| {
            (10..=12).contains(&word.frames()) && (history != key(&[Word::START]) || frame < word.frames())
        });
        let score = |word: Word| {
            let own = scores[frame][usize::from(word.is_downbeat())]
                + WEIGHTS.language * language.log_probability(history, word)
                - WEIGHTS.insertion_penalty;
            own + brute_force(language, scores, frame + word.frames(), history << 8 | u64::from(word.number()))
        };
        words.map(score).fold(f32::MIN, f32::max)
    }

    #[test]
    fn the_search_finds_what_brute_force_finds() {
        for seed in 0..6 {
            let mut random = Random::new(&[seed]);
            let scores: Vec<[f32; 2]> = (0..50).map(|_| [0; 2].map(|_| random.uniform(-4.0..4.0))).collect();
            // With bigrams alone, even the narrowest beam holds the best path.
            for (order, beam, limit) in [(2, 0.0, 2), (4, f32::MAX, usize::MAX)] {
                let language = model(order, |_| random.uniform(-4.0..0.0));
                let best = (0..12)
                    .map(|start| brute_force(&language, &scores, start, key(&[Word::START])))
                    .fold(f32::MIN, f32::max);
                assert!((search(&language, &scores, beam, limit).0 - best).abs() < 1e-3, "seed {seed}, order {order}");
            }
        }
    }

    #[test]
    fn rescoring_restores_a_downbeat_that_the_bigrams_miss() {
        // Bars of four; the third downbeat sounds a little more like a beat.
        let mut scores = vec![[-9.0; 2]; 160];
        for beat in 0..16 {
            scores[10 * beat] = if beat == 8 {
                [5.0, 4.5]
            } else if beat % 4 == 0 {
                [2.0, 6.0]
            } else {
                [6.0, 2.0]
            };
        }
        let four_four = |gram: &[Word]| {
            let (last, earlier) = gram.split_last().unwrap();
            let due = !earlier.iter().any(|word| word.is_downbeat());
            if gram.len() < 4 || due == last.is_downbeat() { -1.0 } else { -5.0 }
        };
        let downbeats = |order| -> Vec<usize> {
            search(&model(order, four_four), &scores, BEAM, MAX_HISTORIES)
                .1
                .iter()
                .filter(|(_, word)| word.is_downbeat())
                .map(|(frame, _)| *frame)
                .collect()
        };
        assert_eq!(downbeats(2), [0, 40, 120]);
        assert_eq!(downbeats(4), [0, 40, 80, 120]);
    }

    #[test]
    fn a_bar_is_remembered_through_doubt_and_gives_way_to_a_change_of_meter() {
        // Twelve bars of four, in which one downbeat sounds a beat late, then sixteen of three.
        let truth: Vec<bool> = (0..96).map(|beat| beat % if beat < 48 { 4 } else { 3 } == 0).collect();
        let mut scores: Vec<[f32; 2]> = truth.iter().map(|&down| if down { [0.0, 5.0] } else { [5.0, 0.0] }).collect();
        scores.swap(24, 25);
        let sentence: Vec<(usize, Word)> = (0..96).map(|frame| (frame, Word::new(10, false).unwrap())).collect();
        let bars = Bars { language: &model(4, |_| -1.0), language_weight: 1.0, beats_per_bar: &[] };
        assert_eq!(bars.downbeats(&sentence, &scores), truth);
    }
}
