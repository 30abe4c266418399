//! The last pass, which the paper lacks: which of a sentence's beats are downbeats.
//!
//! A 4-gram cannot see a whole bar of four, so it changes meter on the least evidence, and charges a
//! waltz for being rare in every bar. Here the model is mixed with a memory of the last bar's length.

use super::observe::AcousticScore;
use super::rescore::TimedWord;
use crate::decode::USUAL_BARS;
use ictus_model::lattice::{Key, LanguageModel, Word, key};
use std::collections::BTreeMap;

/// The log of the n-gram model's share in that mix.
const LOG_FORGETTING: f32 = -40.0;
/// The cost of a bar whose length the user has ruled out.
const WRONG_BAR_COST: f32 = 100.0;
/// The n-gram model's log odds against a kind of word are kept below this, so that they do not overrule the user.
const MAX_LOG_ODDS: f32 = WRONG_BAR_COST / 2.0;
/// Beats are counted no further.
const MAX_COUNT: u32 = 8;

/// What must agree for two paths to have the same future.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct State {
    history: Key,
    /// Beats since the bar or the sentence began.
    beats: u32,
    seen_downbeat: bool,
    /// The length of the last bar, if it is one to remember.
    last_bar: Option<u32>,
}

/// The best way into a state.
#[derive(Clone, Copy)]
struct Arrival {
    score: f32,
    from: State,
    /// Whether the word that led here is a downbeat.
    by_downbeat: bool,
}

/// The states that can be reached after some words.
type Column = BTreeMap<State, Arrival>;

pub struct Bars<'a> {
    pub language: &'a LanguageModel,
    pub language_weight: f32,
    /// Empty to allow any bar.
    pub beats_per_bar: &'a [u32],
}

impl Bars<'_> {
    /// Viterbi over the kind of each word; its frame and duration stay. `scores` are weighted.
    pub fn downbeats(&self, sentence: &[TimedWord], scores: &[AcousticScore]) -> Vec<bool> {
        let opening = State { history: key(&[Word::START]), beats: 0, seen_downbeat: false, last_bar: None };
        let mut columns = vec![Column::from([(opening, Arrival { score: 0.0, from: opening, by_downbeat: false })])];
        for &TimedWord { frame, word } in sentence {
            columns.push(self.next_column(&columns[columns.len() - 1], word, scores[frame]));
        }

        let ends = columns[columns.len() - 1].iter();
        let best_end = ends.max_by(|(_, one), (_, other)| one.score.total_cmp(&other.score));
        let mut state = best_end.map_or(opening, |(&state, _)| state);
        let mut downbeats = Vec::new();
        for column in columns[1..].iter().rev() {
            let arrival = column[&state];
            downbeats.push(arrival.by_downbeat);
            state = arrival.from;
        }
        downbeats.reverse();
        downbeats
    }

    /// Follows every state of `column` with a beat and with a downbeat as long as `word`.
    fn next_column(&self, column: &Column, word: Word, acoustic: AcousticScore) -> Column {
        let beat = Word::new(word.frames(), false).unwrap_or(word);
        let downbeat = Word::new(word.frames(), true).unwrap_or(word);
        let mut next = Column::new();
        for (&state, so_far) in column {
            let downbeat_log_odds = self.language.log_probability(state.history, downbeat)
                - self.language.log_probability(state.history, beat);
            for (word, log_odds_against) in [(beat, downbeat_log_odds), (downbeat, -downbeat_log_odds)] {
                let by_downbeat = word.is_downbeat();
                let prior = self.prior(state, by_downbeat, log_odds_against);
                let arrival =
                    Arrival { score: so_far.score + acoustic.of(by_downbeat) + prior, from: state, by_downbeat };
                let best = next.entry(self.state_after(state, word)).or_insert(arrival);
                if arrival.score > best.score {
                    *best = arrival;
                }
            }
        }
        next
    }

    /// The score of a kind of word in `state`, from the n-gram model's log odds against that kind.
    fn prior(&self, state: State, downbeat: bool, log_odds_against: f32) -> f32 {
        // The log of P(kind | duration, history), which is 1 / (1 + odds against).
        let by_ngrams = -log_odds_against.min(MAX_LOG_ODDS).exp().ln_1p();
        let log_probability = match state.last_bar {
            Some(length) if downbeat == (state.beats == length) => 0.0,
            Some(_) => LOG_FORGETTING + by_ngrams,
            None => by_ngrams,
        };
        let cost = if self.is_allowed(state, downbeat) { 0.0 } else { WRONG_BAR_COST };
        self.language_weight * log_probability - cost
    }

    /// Whether a kind of word in `state` keeps to the bar lengths that the user has named.
    fn is_allowed(&self, state: State, downbeat: bool) -> bool {
        let Some(&longest) = self.beats_per_bar.iter().max() else { return true };
        if downbeat {
            // The first downbeat ends a pickup, which is no whole bar.
            !state.seen_downbeat || self.beats_per_bar.contains(&state.beats)
        } else {
            // A pickup's bar has at least its downbeat before the sentence.
            state.beats + u32::from(!state.seen_downbeat) < longest
        }
    }

    fn state_after(&self, state: State, word: Word) -> State {
        let history = self.language.next_history(state.history, word);
        if word.is_downbeat() {
            let usual = if self.beats_per_bar.is_empty() { &USUAL_BARS } else { self.beats_per_bar };
            let ends_usual_bar = state.seen_downbeat && usual.contains(&state.beats);
            State { history, beats: 1, seen_downbeat: true, last_bar: ends_usual_bar.then_some(state.beats) }
        } else {
            // The memory goes once this bar has outrun it.
            let beats = MAX_COUNT.min(state.beats + 1);
            State { history, beats, last_bar: state.last_bar.filter(|&length| beats <= length), ..state }
        }
    }
}
