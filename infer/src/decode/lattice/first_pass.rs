//! The bigram pass. Viterbi scores from both ends give, for every word at every frame, the best
//! sentence through it; the lattice is the words whose best sentence is near the best of all.
//!
//! A sentence's first word starts within its own duration of the first frame, and its last word
//! reaches the end.

use crate::signal;
use ictus_model::lattice::{LONGEST, LanguageModel, SHORTEST, Weights, Word, key};
use pulp::{Arch, Simd, WithSimd};
use std::ops::RangeInclusive;

const IMPOSSIBLE: f32 = -1e30;
/// Scores are kept in groups that stay in vector registers.
const GROUP: usize = 80;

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

/// For each column of `matrix`, the best sum of a row's entry and that row's score. The maxima are
/// explicit, because the compiler turns the plain loop into masked stores, which are slow on AMD.
fn best_sums(arch: Arch, scores: &[f32], matrix: &[f32], output: &mut [f32]) {
    struct Sums<'a>(&'a [f32], &'a [f32], &'a mut [f32]);
    impl WithSimd for Sums<'_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            const VECTORS: usize = GROUP / 16;
            let Self(scores, matrix, output) = self;
            let (matrix, output) = (S::as_simd_f32s(matrix).0, S::as_mut_simd_f32s(output).0);
            let (matrix, output) = (matrix.as_chunks::<VECTORS>().0, output.as_chunks_mut::<VECTORS>().0);
            let groups = output.len();
            for (group, output) in output.iter_mut().enumerate() {
                let mut best = [simd.splat_f32s(IMPOSSIBLE); VECTORS];
                for (&score, row) in scores.iter().zip(matrix.chunks_exact(groups)) {
                    for (best, &entry) in best.iter_mut().zip(&row[group]) {
                        *best = simd.max_f32s(*best, simd.add_f32s(simd.splat_f32s(score), entry));
                    }
                }
                *output = best;
            }
        }
    }
    arch.dispatch(Sums(scores, matrix, output));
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
    let (arch, mut column) = (Arch::new(), vec![0.0; words.len()]);
    for frame in 0..frames {
        for (word, score) in column.iter_mut().enumerate() {
            *score = frame.checked_sub(durations[word]).map_or(IMPOSSIBLE, |start| before[start * width + word]);
        }
        let row = &mut before[frame * width..][..width];
        best_sums(arch, &column, &bigrams.onward, row);
        for word in 0..words.len() {
            let arrival = if frame < durations[word] { row[word].max(bigrams.opening[word]) } else { row[word] };
            row[word] = arrival + scores[frame][kinds[word]];
        }
    }
    for frame in (0..frames).rev() {
        for (word, score) in column.iter_mut().enumerate() {
            *score = scores[frame][kinds[word]] + rest(&after, frame, word);
        }
        best_sums(arch, &column, &bigrams.backward, &mut after[frame * width..][..width]);
    }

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_simd_level_finds_the_plain_best_sums() {
        let (mut random, rows, width) = (ictus_data::Random::new(&[]), 7, 2 * GROUP);
        let [scores, matrix] = [rows, rows * width].map(|size| (0..size).map(|_| random.normal()).collect::<Vec<_>>());
        let plain = |column| (0..rows).map(|row| scores[row] + matrix[row * width + column]).fold(f32::MIN, f32::max);
        for (name, arch) in ictus_data::simd::levels() {
            let mut found = vec![0.0; width];
            best_sums(arch, &scores, &matrix, &mut found);
            assert_eq!(found, (0..width).map(plain).collect::<Vec<_>>(), "{name}");
        }
    }
}
