//! The language model cut down to what the first pass needs: a table of bigrams.

use super::max_plus::{GROUP, IMPOSSIBLE};
use ictus_data::Frames;
use ictus_model::lattice::{LONGEST, LanguageModel, SHORTEST, Weights, Word, key};
use std::ops::RangeInclusive;

/// Weighted bigram scores, with the insertion penalty, for the words within a range of durations. A word is known by
/// its index here: each duration in turn has its beat word, then its downbeat word.
pub struct Bigrams {
    /// Of each word, in frames.
    pub durations: Vec<usize>,
    pub is_downbeat: Vec<bool>,
    /// The score of each word as a sentence's first.
    pub opening: Vec<f32>,
    /// A row for each earlier word and a column for each later one. Rows are padded to whole [`GROUP`]s.
    pub onward: Frames,
    /// The transpose.
    pub backward: Frames,
}

impl Bigrams {
    pub fn new(language: &LanguageModel, weights: Weights, durations: RangeInclusive<usize>) -> Self {
        let shortest = (*durations.start()).clamp(SHORTEST, LONGEST);
        let longest = (*durations.end()).clamp(SHORTEST, LONGEST);
        let words: Vec<Word> = Word::all().filter(|word| (shortest..=longest).contains(&word.frames())).collect();
        let score = |earlier: Word, later: Word| {
            weights.language * language.log_probability(key(&[earlier]), later) - weights.insertion_penalty
        };

        let width = words.len().next_multiple_of(GROUP);
        let mut onward = Frames::new(vec![IMPOSSIBLE; words.len() * width], width);
        let mut backward = onward.clone();
        for (earlier, &earlier_word) in words.iter().enumerate() {
            for (later, &later_word) in words.iter().enumerate() {
                let score = score(earlier_word, later_word);
                onward.row_mut(earlier)[later] = score;
                backward.row_mut(later)[earlier] = score;
            }
        }
        Self {
            durations: words.iter().map(|word| word.frames()).collect(),
            is_downbeat: words.iter().map(|word| word.is_downbeat()).collect(),
            opening: words.iter().map(|&word| score(Word::START, word)).collect(),
            onward,
            backward,
        }
    }

    pub fn word_count(&self) -> usize {
        self.durations.len()
    }
}
