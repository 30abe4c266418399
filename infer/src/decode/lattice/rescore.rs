//! The second pass (Khadkevich and others 2012, section 3.3): the best sentence in a lattice under the full n-gram
//! model, by passing tokens along its arcs.

use super::first_pass::Lattice;
use super::observe::AcousticScore;
use ictus_model::lattice::{Key, LanguageModel, Weights, Word, key};

/// The cache of n-gram probabilities has 2 to this power places.
const CACHE_BITS: u32 = 15;
/// 2^64 over the golden ratio, the multiplier of Fibonacci hashing.
const HASH_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// A word at the frame of its attack.
#[derive(Clone, Copy)]
pub struct TimedWord {
    pub frame: usize,
    pub word: Word,
}

/// A sentence so far.
#[derive(Clone, Copy)]
struct Token {
    score: f32,
    /// The words that the model can still see.
    history: Key,
    /// Where the last word starts.
    start: usize,
    /// The sentence without that word, by its index among the survivors.
    previous: Option<usize>,
}

pub struct Rescorer<'a> {
    pub language: &'a LanguageModel,
    pub weights: Weights,
    /// The most different histories kept at a frame.
    pub max_histories: usize,
}

impl Rescorer<'_> {
    /// `scores` are weighted.
    pub fn best_sentence(&self, lattice: &Lattice, scores: &[AcousticScore]) -> Vec<TimedWord> {
        let frames = lattice.len();
        let empty_sentence = Token { score: 0.0, history: key(&[Word::START]), start: 0, previous: None };
        let mut cache = Cache::new(self.language);
        // The tokens whose last word ends at each frame. The extra list is for those that have reached the end.
        let mut arrivals: Vec<Vec<Token>> = vec![Vec::new(); frames + 1];
        let mut survivors: Vec<Token> = Vec::new();

        for (frame, durations) in lattice.iter().enumerate() {
            let first_survivor = survivors.len();
            self.keep_best(std::mem::take(&mut arrivals[frame]), &mut survivors);

            let both_kinds = |&duration: &u8| [false, true].map(|downbeat| Word::new(duration.into(), downbeat));
            for word in durations.iter().flat_map(both_kinds).flatten() {
                let end = frames.min(frame + word.frames());
                let is_dead_end = lattice.get(end).is_some_and(Vec::is_empty);
                if is_dead_end {
                    continue;
                }

                // The word follows each survivor, and near the start it may also open a sentence.
                let word_score = scores[frame].of(word.is_downbeat()) - self.weights.insertion_penalty;
                let mut extend = |token: &Token, previous: Option<usize>| {
                    let language_score = self.weights.language * cache.log_probability(token.history, word);
                    let score = token.score + word_score + language_score;
                    let history = self.language.next_history(token.history, word);
                    arrivals[end].push(Token { score, history, start: frame, previous });
                };
                for (index, token) in (first_survivor..).zip(&survivors[first_survivor..]) {
                    extend(token, Some(index));
                }
                if frame < word.frames() {
                    extend(&empty_sentence, None);
                }
            }
        }

        let best = arrivals[frames].iter().max_by(|one, other| one.score.total_cmp(&other.score));
        trace_back(best, &survivors)
    }

    /// Adds the best of one frame's tokens to the survivors. Of two with the same history, the worse can never win.
    fn keep_best(&self, mut tokens: Vec<Token>, survivors: &mut Vec<Token>) {
        let first = survivors.len();
        tokens.sort_by(|one, other| other.score.total_cmp(&one.score));
        for token in tokens {
            let kept = &survivors[first..];
            if kept.len() < self.max_histories && kept.iter().all(|better| better.history != token.history) {
                survivors.push(token);
            }
        }
    }
}

/// The sentence that ends with the `last` token.
fn trace_back(last: Option<&Token>, survivors: &[Token]) -> Vec<TimedWord> {
    let mut sentence = Vec::new();
    for token in std::iter::successors(last, |token| token.previous.map(|index| &survivors[index])) {
        sentence.extend(token.history.words().last().map(|word| TimedWord { frame: token.start, word }));
    }
    sentence.reverse();
    sentence
}

/// Recent n-grams' probabilities, each in the place that it hashes to. A piece asks for the same few again and again,
/// and the model takes several binary searches over each.
struct Cache<'a> {
    language: &'a LanguageModel,
    places: Vec<Cached>,
}

#[derive(Clone, Copy)]
struct Cached {
    gram: Key,
    log_probability: f32,
}

impl<'a> Cache<'a> {
    fn new(language: &'a LanguageModel) -> Self {
        Self { language, places: vec![Cached { gram: Key::EMPTY, log_probability: 0.0 }; 1 << CACHE_BITS] }
    }

    #[inline]
    fn log_probability(&mut self, history: Key, word: Word) -> f32 {
        let gram = history.then(word);
        let hash = gram.bits().wrapping_mul(HASH_MULTIPLIER) >> (u64::BITS - CACHE_BITS);
        let place = &mut self.places[hash as usize];
        if place.gram != gram {
            *place = Cached { gram, log_probability: self.language.log_probability(history, word) };
        }
        place.log_probability
    }
}
