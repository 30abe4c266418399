//! The bigram pass. Viterbi scores from both ends give, for every word at every frame, the best
//! sentence through it; the lattice is the words whose best sentence is near the best of all.
//!
//! A sentence's first word starts within its own duration of the first frame, and its last word
//! reaches the end.

use crate::signal;
use ictus_data::simd;
use ictus_model::lattice::{LONGEST, LanguageModel, SHORTEST, Weights, Word, key};
use std::ops::RangeInclusive;

const IMPOSSIBLE: f32 = -1e30;
/// Scores are kept in groups that stay in vector registers.
const GROUP: usize = 64;

/// For each frame, the durations of the words that start there. Each stands for a beat and a
/// downbeat word, since bigrams know too little of bars to rule out either.
pub type Lattice = Vec<Vec<u8>>;

/// Weighted bigram scores, with the insertion penalty, for the words within a range of durations.
pub struct Bigrams {
    words: Vec<Word>,
    opening: Vec<f32>,
    /// Rows of `width` scores: by earlier word then later word, and the transpose.
    onward: Vec<f32>,
    backward: Vec<f32>,
    width: usize,
}

impl Bigrams {
    pub fn new(language: &LanguageModel, weights: Weights, durations: RangeInclusive<usize>) -> Self {
        let durations = durations.start().clamp(&SHORTEST, &LONGEST)..=durations.end().clamp(&SHORTEST, &LONGEST);
        let words: Vec<Word> = Word::all().filter(|word| durations.contains(&&word.frames())).collect();
        let width = words.len().next_multiple_of(GROUP);
        let score = |before: Word, word: Word| {
            weights.language * language.log_probability(key(&[before]), word) - weights.insertion_penalty
        };
        let (mut onward, mut backward) = (vec![IMPOSSIBLE; words.len() * width], vec![IMPOSSIBLE; words.len() * width]);
        for (row, &before) in words.iter().enumerate() {
            for (column, &word) in words.iter().enumerate() {
                onward[row * width + column] = score(before, word);
                backward[column * width + row] = onward[row * width + column];
            }
        }
        Self { opening: words.iter().map(|&word| score(Word::START, word)).collect(), words, onward, backward, width }
    }
}

/// For each column of `matrix`, the best sum of a row's entry and that row's score.
#[inline(always)]
fn best_sums(scores: &[f32], matrix: &[f32], output: &mut [f32]) {
    let width = output.len();
    for (group, output) in output.as_chunks_mut::<GROUP>().0.iter_mut().enumerate() {
        let mut best = [IMPOSSIBLE; GROUP];
        for (score, row) in scores.iter().zip(matrix.chunks_exact(width)) {
            let row = &row.as_chunks::<GROUP>().0[group];
            for lane in 0..GROUP {
                let sum = score + row[lane];
                best[lane] = if sum > best[lane] { sum } else { best[lane] };
            }
        }
        *output = best;
    }
}

/// `scores` are the weighted acoustic scores of a beat and a downbeat at each frame.
pub fn lattice(bigrams: &Bigrams, scores: &[[f32; 2]], beam: f32, max_arcs: usize) -> Lattice {
    let (words, width, frames) = (&bigrams.words, bigrams.width, scores.len());
    let durations: Vec<usize> = words.iter().map(|word| word.frames()).collect();
    let kinds: Vec<usize> = words.iter().map(|word| usize::from(word.is_downbeat())).collect();
    // The best score up to and with a word that starts at a frame, and after one that ends there.
    let (mut before, mut after) = (vec![0.0; frames * width], vec![0.0; frames * width]);
    let rest = |after: &[f32], frame: usize, word: usize| {
        after.get((frame + durations[word]) * width + word).copied().unwrap_or(0.0)
    };
    simd::vectorized(
        simd::best(),
        #[inline(always)]
        || {
            let mut column = vec![0.0; words.len()];
            for frame in 0..frames {
                for (word, score) in column.iter_mut().enumerate() {
                    *score =
                        frame.checked_sub(durations[word]).map_or(IMPOSSIBLE, |start| before[start * width + word]);
                }
                let row = &mut before[frame * width..][..width];
                best_sums(&column, &bigrams.onward, row);
                for word in 0..words.len() {
                    row[word] = if frame < durations[word] { row[word].max(bigrams.opening[word]) } else { row[word] }
                        + scores[frame][kinds[word]];
                }
            }
            for frame in (0..frames).rev() {
                for (word, score) in column.iter_mut().enumerate() {
                    *score = scores[frame][kinds[word]] + rest(&after, frame, word);
                }
                best_sums(&column, &bigrams.backward, &mut after[frame * width..][..width]);
            }
        },
    );

    let openings = (0..frames.min(LONGEST)).flat_map(|frame| (0..words.len()).map(move |word| (frame, word)));
    let opened =
        |(frame, word): (usize, usize)| bigrams.opening[word] + scores[frame][kinds[word]] + rest(&after, frame, word);
    let Some(first) = signal::best(openings.filter(|&(frame, word)| frame < durations[word]), opened) else {
        return Vec::new();
    };
    let threshold = opened(first) - beam;
    let arcs = |frame: usize| {
        let through = |word: usize| before[frame * width + word] + rest(&after, frame, word);
        let pairs =
            (0..words.len()).step_by(2).map(|word| (through(word).max(through(word + 1)), durations[word] as u8));
        let mut arcs: Vec<(f32, u8)> = pairs.filter(|arc| arc.0 >= threshold).collect();
        arcs.sort_by(|a, b| b.0.total_cmp(&a.0));
        arcs.iter().take(max_arcs).map(|arc| arc.1).collect()
    };
    let mut lattice: Lattice = (0..frames).map(arcs).collect();
    // The best sentence is always in, so that the lattice is connected whatever is pruned.
    let (mut frame, mut word) = first;
    while frame < frames {
        if !lattice[frame].contains(&(durations[word] as u8)) {
            lattice[frame].push(durations[word] as u8);
        }
        frame += durations[word];
        let onward = |next: usize| {
            bigrams.onward[word * width + next]
                + scores.get(frame).map_or(0.0, |pair| pair[kinds[next]])
                + rest(&after, frame, next)
        };
        word = signal::best(0..words.len(), onward).unwrap_or(word);
    }
    lattice
}
