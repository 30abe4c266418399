//! Even bars for the lines of a grid.
//!
//! A decoder changes its count of the bar on fairly little evidence, and each change would be an anchor. So the bars
//! are chosen again, by Viterbi over the ways to count, in which only clear downbeats have much of a vote.

use super::heard::{self, Heard, SAME_BEAT_SECONDS};
use crate::beats::{DEFAULT_BAR, bar_length};
use std::collections::BTreeSet;

/// What a change of count costs, but for one after an edit. A very clear bar is worth about one and a half.
const CHANGE_COST: f64 = 6.0;
/// What a line gains by having the place that the decoder gave it.
const AGREEMENT: f64 = 0.03;
/// The vote of a downbeat that the user gave, which outweighs a change of count before and after it.
const GIVEN_VOTE: f64 = 100.0;
/// The vote of a decoder's downbeat, where there is no downbeat activation.
const DECODED_VOTE: f64 = 0.5;
/// A longer stretch between downbeats is no bar.
const LONGEST_BAR: u32 = 16;

/// A way to count bars, which holds over any number of lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Count {
    pub beats_per_bar: u32,
    /// The index of the first line that starts a bar.
    phase: u32,
}

impl Count {
    /// The count by which the line at `index` starts a bar.
    pub fn from_downbeat(index: usize, beats_per_bar: u32) -> Self {
        Self { beats_per_bar, phase: (index % beats_per_bar as usize) as u32 }
    }

    /// The place in its bar of the line at `index`, from 1.
    pub fn position(self, index: usize) -> u32 {
        ((index + (self.beats_per_bar - self.phase) as usize) % self.beats_per_bar as usize) as u32 + 1
    }
}

/// What is known of the lines besides the evidence.
pub struct Known<'a> {
    /// The lines at which the count may start afresh for nothing, in order: those after an edit.
    pub fresh_starts: &'a [usize],
    /// Times at which the user says that a bar starts.
    pub downbeats: &'a [f64],
}

/// The count at each of `lines`; `None` where the method has no downbeats.
pub fn choose(heard: &Heard<'_>, lines: &[f64], known: &Known<'_>) -> Option<Vec<Count>> {
    let positions = heard.positions?;
    let counts = ways_to_count(positions);
    let decoded_position = |time: f64| {
        let beat = heard::nearest(heard.times, time);
        ((heard.times[beat] - time).abs() <= SAME_BEAT_SECONDS).then(|| positions[beat])
    };
    let mut votes: Vec<f64> = lines.iter().map(|&time| vote(heard, time, decoded_position(time))).collect();
    for &time in known.downbeats {
        if !heard::within(lines, &(time - SAME_BEAT_SECONDS..time + SAME_BEAT_SECONDS)).is_empty() {
            votes[heard::nearest(lines, time)] = GIVEN_VOTE;
        }
    }

    // A count can take over from the best so far at a fresh start, or at a downbeat of its own.
    let mut scores = vec![0.0; counts.len()];
    let best_of =
        |scores: &[f64]| (0..scores.len()).fold(0, |best, way| if scores[way] > scores[best] { way } else { best });
    let mut origins: Vec<Vec<u8>> = Vec::with_capacity(lines.len());
    for (index, &time) in lines.iter().enumerate() {
        let best = best_of(&scores);
        let is_fresh = known.fresh_starts.binary_search(&index).is_ok();
        let changed_score = scores[best] - if is_fresh { 0.0 } else { CHANGE_COST };
        let decoded = decoded_position(time);
        let mut origin = Vec::with_capacity(counts.len());
        for (way, (count, score)) in counts.iter().zip(&mut scores).enumerate() {
            let position = count.position(index);
            let changes = (is_fresh || position == 1) && changed_score > *score;
            origin.push(if changes { best } else { way } as u8);
            if changes {
                *score = changed_score;
            }
            *score += if position == 1 { votes[index] } else { 0.0 };
            *score += if decoded == Some(position) { AGREEMENT } else { 0.0 };
        }
        origins.push(origin);
    }

    let mut way = best_of(&scores);
    let mut chosen = Vec::with_capacity(lines.len());
    for origin in origins.iter().rev() {
        chosen.push(counts[way]);
        way = usize::from(origin[way]);
    }
    chosen.reverse();
    Some(chosen)
}

/// Every phase of the most common bar, and of each bar that the decoder has twice in a row.
fn ways_to_count(positions: &[u32]) -> Vec<Count> {
    let bars: Vec<u32> = positions.array_windows().filter(|[_, next]| *next == 1).map(|[last, _]| *last).collect();
    let repeated = bars.array_windows().filter(|[one, next]| one == next).map(|[one, _]| *one);
    let mut lengths: BTreeSet<u32> =
        repeated.chain(bar_length(positions)).filter(|length| (1..=LONGEST_BAR).contains(length)).collect();
    if lengths.is_empty() {
        lengths.insert(DEFAULT_BAR);
    }
    let phases = |beats_per_bar: u32| (0..beats_per_bar).map(move |phase| Count { beats_per_bar, phase });
    lengths.into_iter().flat_map(phases).collect()
}

/// From -1 where a bar surely does not start to 1 where one surely does. The cube keeps doubt near zero.
fn vote(heard: &Heard<'_>, time: f64, decoded_position: Option<u32>) -> f64 {
    match (heard::downbeat_share(heard.pulse, time), decoded_position) {
        (Some(share), _) => heard.clarity_at(time) * (2.0 * share - 1.0).powi(3),
        (None, Some(1)) => DECODED_VOTE,
        (None, Some(_)) => -DECODED_VOTE,
        (None, None) => 0.0,
    }
}
