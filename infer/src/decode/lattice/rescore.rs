//! The second pass: the best sentence in a lattice under the full n-gram model.

use super::first_pass::Lattice;
use ictus_model::lattice::{LanguageModel, Weights, Word, key};

/// The size of the table that keeps recent n-grams' probabilities, each in the place that it hashes to.
const CACHE_BITS: u32 = 15;

pub struct Rules<'a> {
    pub language: &'a LanguageModel,
    pub weights: Weights,
    /// The most different histories kept at a frame.
    pub histories: usize,
}

/// A sentence so far.
#[derive(Clone, Copy)]
struct Token {
    score: f32,
    /// The words that the model can still see.
    history: u64,
    /// The start of the last word, and the index of the token before it among those kept.
    start: usize,
    previous: Option<usize>,
}

/// The best score, and the start of each word with the word. `scores` are weighted.
pub fn best_path(lattice: &Lattice, scores: &[[f32; 2]], rules: &Rules<'_>) -> (f32, Vec<(usize, Word)>) {
    let (frames, &Rules { language, weights, histories }) = (lattice.len(), rules);
    // The last frame's list is for sentences that have reached the end.
    let mut waiting: Vec<Vec<Token>> = vec![Vec::new(); frames + 1];
    let mut kept: Vec<Token> = Vec::new();
    let mut known = vec![(0, 0.0); 1 << CACHE_BITS];
    let opening = Token { score: 0.0, history: key(&[Word::START]), start: 0, previous: None };
    for (frame, durations) in lattice.iter().enumerate() {
        let (mut tokens, first) = (std::mem::take(&mut waiting[frame]), kept.len());
        tokens.sort_by(|a, b| b.score.total_cmp(&a.score));
        for token in tokens {
            if kept.len() - first < histories && kept[first..].iter().all(|better| better.history != token.history) {
                kept.push(token);
            }
        }
        let both_kinds = |&duration: &u8| [false, true].map(|downbeat| Word::new(duration.into(), downbeat));
        for word in durations.iter().flat_map(both_kinds).flatten() {
            let end = frames.min(frame + word.frames());
            if lattice.get(end).is_some_and(Vec::is_empty) {
                continue;
            }
            let own = scores[frame][usize::from(word.is_downbeat())] - weights.insertion_penalty;
            let sources = (first..kept.len()).map(|index| (&kept[index], Some(index)));
            for (token, previous) in sources.chain((frame < word.frames()).then_some((&opening, None))) {
                let gram = token.history << 8 | u64::from(word.number());
                let place = &mut known[(gram.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - CACHE_BITS)) as usize];
                if place.0 != gram {
                    *place = (gram, language.log_probability(token.history, word));
                }
                let score = token.score + own + weights.language * place.1;
                waiting[end].push(Token { score, history: gram & language.history_mask(), start: frame, previous });
            }
        }
    }
    let last = waiting[frames].iter().max_by(|a, b| a.score.total_cmp(&b.score));
    let tokens = std::iter::successors(last, |token| token.previous.map(|index| &kept[index]));
    let mut path: Vec<(usize, Word)> =
        tokens.filter_map(|token| Some((token.start, Word::from_number(token.history as usize & 0xff)?))).collect();
    path.reverse();
    (last.map_or(0.0, |token| token.score), path)
}
