//! The bigram pass (Khadkevich and others 2012, section 3.3). Viterbi scores from both ends give, for every word at
//! every frame, the best sentence through it; the lattice is the words whose best sentence is near the best of all.
//!
//! A sentence's first word starts within its own duration of the first frame, and its last word
//! reaches the end.

use super::bigrams::Bigrams;
use super::max_plus::{self, IMPOSSIBLE};
use super::observe::AcousticScore;
use crate::signal;
use ictus_data::simd;
use ictus_model::lattice::LONGEST;

/// For each frame, the durations of the arcs that start there. Each stands for a beat and a
/// downbeat word, since bigrams know too little of bars to rule out either.
pub type Lattice = Vec<Vec<u8>>;

/// How much of the search goes into the lattice.
#[derive(Clone, Copy)]
pub struct Pruning {
    /// An arc is kept if the best sentence through it is within this of the best of all.
    pub beam: f32,
    /// The most arcs that start at one frame.
    pub max_arcs: usize,
}

/// A word, by its index among the [`Bigrams`], that starts at a frame.
#[derive(Clone, Copy)]
struct Hypothesis {
    frame: usize,
    word: usize,
}

/// `scores` are weighted.
pub fn lattice(bigrams: &Bigrams, scores: &[AcousticScore], pruning: Pruning) -> Lattice {
    let trellis = Trellis::new(bigrams, scores);
    let Some(opening) = trellis.best_opening() else { return Vec::new() };
    let threshold = trellis.best_opening_with(opening) - pruning.beam;
    let mut lattice: Lattice =
        (0..scores.len()).map(|frame| trellis.arcs_from(frame, threshold, pruning.max_arcs)).collect();

    // The best sentence is always in, so that the lattice is connected whatever is pruned.
    for Hypothesis { frame, word } in std::iter::successors(Some(opening), |&last| trellis.best_after(last)) {
        let duration = bigrams.durations[word] as u8;
        if !lattice[frame].contains(&duration) {
            lattice[frame].push(duration);
        }
    }
    lattice
}

/// The Viterbi scores of every word at every frame.
struct Trellis<'a> {
    bigrams: &'a Bigrams,
    scores: &'a [AcousticScore],
    /// Of a frame's row in the two tables below, which has a column for each word and then padding.
    width: usize,
    /// The best score of a sentence up to and with a word that starts at a frame.
    forward: Vec<f32>,
    /// The best score of the rest of a sentence after a word that ends at a frame.
    backward: Vec<f32>,
}

impl<'a> Trellis<'a> {
    fn new(bigrams: &'a Bigrams, scores: &'a [AcousticScore]) -> Self {
        let width = bigrams.onward.width();
        let forward = vec![0.0; scores.len() * width];
        let backward = vec![0.0; scores.len() * width];
        let mut trellis = Self { bigrams, scores, width, forward, backward };
        trellis.fill_forward();
        trellis.fill_backward();
        trellis
    }

    fn fill_forward(&mut self) {
        let Bigrams { durations, is_downbeat, opening, onward, .. } = self.bigrams;
        let width = self.width;
        let arch = simd::best();
        let mut ending = vec![0.0; durations.len()];
        for (frame, acoustic) in self.scores.iter().enumerate() {
            // The best sentence whose last word ends here, for each such word.
            for (word, (score, &duration)) in ending.iter_mut().zip(durations).enumerate() {
                *score = frame.checked_sub(duration).map_or(IMPOSSIBLE, |start| self.forward[start * width + word]);
            }

            // Each word that starts here follows the best of those, or else opens the sentence.
            let row = &mut self.forward[frame * width..][..width];
            max_plus::product(arch, &ending, onward.values(), row);
            for word in 0..durations.len() {
                let may_open = frame < durations[word];
                let arrival = if may_open { row[word].max(opening[word]) } else { row[word] };
                row[word] = arrival + acoustic.of(is_downbeat[word]);
            }
        }
    }

    fn fill_backward(&mut self) {
        let arch = simd::best();
        let mut starting = vec![0.0; self.bigrams.word_count()];
        for frame in (0..self.scores.len()).rev() {
            // The best rest of a sentence whose next word starts here, for each such word.
            for (word, score) in starting.iter_mut().enumerate() {
                let next = Hypothesis { frame, word };
                *score = self.acoustic(next) + self.rest_after(next);
            }
            let row = &mut self.backward[frame * self.width..][..self.width];
            max_plus::product(arch, &starting, self.bigrams.backward.values(), row);
        }
    }

    #[inline]
    fn acoustic(&self, Hypothesis { frame, word }: Hypothesis) -> f32 {
        self.scores[frame].of(self.bigrams.is_downbeat[word])
    }

    /// The best score of the words after this one; zero if it reaches the end.
    #[inline]
    fn rest_after(&self, Hypothesis { frame, word }: Hypothesis) -> f32 {
        let end = frame + self.bigrams.durations[word];
        self.backward.get(end * self.width + word).copied().unwrap_or(0.0)
    }

    /// The score of the best sentence that has this word.
    #[inline]
    fn best_through(&self, hypothesis: Hypothesis) -> f32 {
        self.forward[hypothesis.frame * self.width + hypothesis.word] + self.rest_after(hypothesis)
    }

    /// The score of the best sentence that has this word first.
    fn best_opening_with(&self, first: Hypothesis) -> f32 {
        self.bigrams.opening[first.word] + self.acoustic(first) + self.rest_after(first)
    }

    /// The first word of the best sentence; `None` without frames.
    fn best_opening(&self) -> Option<Hypothesis> {
        let words_at = |frame| (0..self.bigrams.word_count()).map(move |word| Hypothesis { frame, word });
        let early_words = (0..self.scores.len().min(LONGEST)).flat_map(words_at);
        let openings = early_words.filter(|first| first.frame < self.bigrams.durations[first.word]);
        signal::argmax(openings, |first| self.best_opening_with(first))
    }

    /// The best word to follow `last`; `None` if that reaches the end.
    fn best_after(&self, last: Hypothesis) -> Option<Hypothesis> {
        let frame = last.frame + self.bigrams.durations[last.word];
        if frame >= self.scores.len() {
            return None;
        }
        let bigram = self.bigrams.onward.row(last.word);
        let followers = (0..self.bigrams.word_count()).map(|word| Hypothesis { frame, word });
        signal::argmax(followers, |next| bigram[next.word] + self.acoustic(next) + self.rest_after(next))
    }

    /// The durations of the best arcs from `frame` that reach the `threshold`, best first.
    fn arcs_from(&self, frame: usize, threshold: f32, max_arcs: usize) -> Vec<u8> {
        struct Arc {
            score: f32,
            duration: u8,
        }
        let mut arcs = Vec::new();
        for word in (0..self.bigrams.word_count()).step_by(2) {
            let as_beat = self.best_through(Hypothesis { frame, word });
            let as_downbeat = self.best_through(Hypothesis { frame, word: word + 1 });
            let score = as_beat.max(as_downbeat);
            if score >= threshold {
                arcs.push(Arc { score, duration: self.bigrams.durations[word] as u8 });
            }
        }
        arcs.sort_by(|one, other| other.score.total_cmp(&one.score));
        arcs.iter().take(max_arcs).map(|arc| arc.duration).collect()
    }
}
