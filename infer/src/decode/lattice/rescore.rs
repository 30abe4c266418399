//! The second pass: the best sentence in a lattice under the full n-gram model.

use super::first_pass::Lattice;
use ictus_model::lattice::{LanguageModel, Weights, Word, key};
use std::collections::HashMap;

/// The cost of a bar whose length the user has ruled out.
const WRONG_BAR: f32 = 100.0;

pub struct Rules<'a> {
    pub language: &'a LanguageModel,
    pub weights: Weights,
    /// Empty to allow any bar.
    pub beats_per_bar: &'a [u32],
    /// The most different histories kept at a frame.
    pub histories: usize,
}

/// A sentence so far.
#[derive(Clone, Copy)]
struct Token {
    score: f32,
    /// The words that the model can still see.
    history: u64,
    /// Beats since the bar or the sentence began; zero when any bar is allowed.
    beats: u32,
    seen_downbeat: bool,
    /// The start of the last word, and the index of the token before it among those kept.
    start: usize,
    previous: Option<usize>,
}

impl Rules<'_> {
    /// What must agree for two tokens to have the same future.
    fn state(&self, token: &Token) -> (u64, u32, bool) {
        (token.history, token.beats, token.seen_downbeat)
    }

    fn bar_cost(&self, token: &Token, word: Word) -> f32 {
        let Some(&longest) = self.beats_per_bar.iter().max() else { return 0.0 };
        let fine = if word.is_downbeat() {
            !token.seen_downbeat || self.beats_per_bar.contains(&token.beats)
        } else {
            token.beats + u32::from(!token.seen_downbeat) < longest
        };
        if fine { 0.0 } else { WRONG_BAR }
    }
}

/// The best score, and the start of each word with the word. `scores` are weighted.
pub fn best_path(lattice: &Lattice, scores: &[[f32; 2]], rules: &Rules<'_>) -> (f32, Vec<(usize, Word)>) {
    let (frames, mask, counts) =
        (lattice.len(), (1 << (8 * (rules.language.order() - 1))) - 1, !rules.beats_per_bar.is_empty());
    // The last frame's list is for sentences that have reached the end.
    let mut waiting: Vec<Vec<Token>> = vec![Vec::new(); frames + 1];
    let mut kept: Vec<Token> = Vec::new();
    let mut known: HashMap<u64, f32> = HashMap::new();
    let opening =
        Token { score: 0.0, history: key(&[Word::START]), beats: 0, seen_downbeat: false, start: 0, previous: None };
    for (frame, durations) in lattice.iter().enumerate() {
        let mut tokens = std::mem::take(&mut waiting[frame]);
        tokens.sort_by(|a, b| rules.state(a).cmp(&rules.state(b)).then(b.score.total_cmp(&a.score)));
        tokens.dedup_by_key(|token| rules.state(token));
        tokens.sort_by(|a, b| b.score.total_cmp(&a.score));
        let first = kept.len();
        kept.extend(tokens.into_iter().take(rules.histories));
        for word in durations
            .iter()
            .flat_map(|&duration| [false, true].map(|downbeat| Word::new(duration.into(), downbeat)))
            .flatten()
        {
            let end = frames.min(frame + word.frames());
            if lattice.get(end).is_some_and(Vec::is_empty) {
                continue;
            }
            let sources = (first..kept.len())
                .map(|index| (&kept[index], Some(index)))
                .chain((frame < word.frames()).then_some((&opening, None)));
            for (token, previous) in sources {
                let gram = token.history << 8 | u64::from(word.number());
                let probability =
                    *known.entry(gram).or_insert_with(|| rules.language.log_probability(token.history, word));
                let own = scores[frame][usize::from(word.is_downbeat())] + rules.weights.language * probability
                    - rules.weights.insertion_penalty;
                waiting[end].push(Token {
                    score: token.score + own - rules.bar_cost(token, word),
                    history: gram & mask,
                    beats: u32::from(counts) + if word.is_downbeat() { 0 } else { token.beats },
                    seen_downbeat: counts && (token.seen_downbeat || word.is_downbeat()),
                    start: frame,
                    previous,
                });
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
