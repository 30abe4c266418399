//! The last pass, which the paper lacks: which of a sentence's beats are downbeats.
//!
//! A 4-gram cannot see a whole bar of four, so it changes meter on the least evidence, and charges a
//! waltz for being rare in every bar. Here the model is mixed with a memory of the last bar's length.

use crate::decode::USUAL_BARS;
use ictus_model::lattice::{LanguageModel, Word, key};
use std::collections::BTreeMap;

/// The log of the n-gram model's share in that mix.
const LOG_FORGETTING: f32 = -40.0;
/// The cost of a bar whose length the user has ruled out.
const WRONG_BAR: f32 = 100.0;
/// Beats are counted no further.
const MAX_COUNT: u32 = 8;

/// What must agree for two paths to have the same future.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct State {
    history: u64,
    /// Beats since the bar or the sentence began.
    beats: u32,
    seen_downbeat: bool,
    /// The length of the last bar, if it is one to remember.
    bar: Option<u32>,
}

pub struct Bars<'a> {
    pub language: &'a LanguageModel,
    pub language_weight: f32,
    /// Empty to allow any bar.
    pub beats_per_bar: &'a [u32],
}

impl Bars<'_> {
    /// `scores` are the weighted acoustic scores of a beat and a downbeat at each frame.
    pub fn downbeats(&self, sentence: &[(usize, Word)], scores: &[[f32; 2]]) -> Vec<bool> {
        let opening = State { history: key(&[Word::START]), beats: 0, seen_downbeat: false, bar: None };
        // For each word and state: the score, the state before, and whether the word is a downbeat.
        let mut columns = vec![BTreeMap::from([(opening, (0.0, opening, false))])];
        for &(frame, word) in sentence {
            let words = [false, true].map(|downbeat| Word::new(word.frames(), downbeat).unwrap_or(word));
            let mut column: BTreeMap<State, (f32, State, bool)> = BTreeMap::new();
            for (&state, &(score, ..)) in &columns[columns.len() - 1] {
                let logs = words.map(|word| self.language.log_probability(state.history, word));
                for (kind, word) in words.into_iter().enumerate() {
                    let share = -(logs[1 - kind] - logs[kind]).min(WRONG_BAR / 2.0).exp().ln_1p();
                    let (next, prior) = self.step(state, word, share);
                    let path = (score + scores[frame][kind] + prior, state, word.is_downbeat());
                    let best = column.entry(next).or_insert(path);
                    *best = if path.0 > best.0 { path } else { *best };
                }
            }
            columns.push(column);
        }
        let ends = columns[columns.len() - 1].iter();
        let mut state = ends.max_by(|a, b| a.1.0.total_cmp(&b.1.0)).map_or(opening, |end| *end.0);
        let mut downbeats = vec![false; sentence.len()];
        for (downbeat, column) in downbeats.iter_mut().zip(&columns[1..]).rev() {
            (_, state, *downbeat) = column[&state];
        }
        downbeats
    }

    /// The state after `word`, and its score. `share` is the n-gram model's log probability of the
    /// word's kind, given its duration.
    fn step(&self, state: State, word: Word, share: f32) -> (State, f32) {
        let log = match state.bar {
            Some(bar) if word.is_downbeat() == (state.beats == bar) => 0.0,
            Some(_) => LOG_FORGETTING + share,
            None => share,
        };
        let is_allowed = match self.beats_per_bar.iter().max() {
            None => true,
            Some(_) if word.is_downbeat() => !state.seen_downbeat || self.beats_per_bar.contains(&state.beats),
            Some(&longest) => state.beats + u32::from(!state.seen_downbeat) < longest,
        };
        let history = (state.history << 8 | u64::from(word.number())) & self.language.history_mask();
        let next = if word.is_downbeat() {
            let usual = if self.beats_per_bar.is_empty() { &USUAL_BARS } else { self.beats_per_bar };
            let bar = Some(state.beats).filter(|beats| state.seen_downbeat && usual.contains(beats));
            State { history, beats: 1, seen_downbeat: true, bar }
        } else {
            let beats = MAX_COUNT.min(state.beats + 1);
            State { history, beats, bar: state.bar.filter(|&bar| beats <= bar), ..state }
        };
        (next, self.language_weight * log - if is_allowed { 0.0 } else { WRONG_BAR })
    }
}
