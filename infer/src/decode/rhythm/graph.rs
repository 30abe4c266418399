//! The lattice itself: the moments at which a beat may lie, and the words that join them.
//!
//! The moments are the activation's peaks, finer than a frame, so a steady tempo looks steady. Where a beat has no
//! peak, a first pass with the bar-pointer model supplies its moment, and those halfway between its beats.

use super::evidence::Evidence;
use crate::range::Periods;
use ictus_model::lattice::rhythm::pace;
use std::ops::Range;

/// A moment this near a node is that node.
const SAME_NODE_SECONDS: f64 = 0.025;
/// A word may lie this far outside the range of tempi, since peaks stray.
const RANGE_SLACK_SECONDS: f64 = 0.01;
/// A sentence leaves at most this many of its outer words' durations uncovered at either end.
const MOST_UNCOVERED: f64 = 1.1;
/// The step in which paces are held, and the number of steps of change that are told apart.
pub const PACE_STEP: f32 = 0.004;
pub const CHANGE_STEPS: usize = 256;

/// A beat, with the time until the next.
#[derive(Clone, Copy, Debug)]
pub struct Word {
    /// Indices of nodes.
    pub from: usize,
    pub to: usize,
    /// In steps of [`PACE_STEP`].
    pace: u32,
    /// Whether a sentence may begin with it, and end with it.
    pub opens: bool,
    pub closes: bool,
}

impl Word {
    /// The size of the change of duration between two words, in steps.
    #[inline(always)]
    pub fn change(&self, other: &Self) -> usize {
        (self.pace.abs_diff(other.pace) as usize).min(CHANGE_STEPS - 1)
    }
}

pub struct Graph {
    /// The moments in seconds, increasing.
    pub nodes: Vec<f64>,
    /// In order of their first node.
    pub words: Vec<Word>,
    /// For each node, the words that start there, and those that end there.
    pub leaving: Vec<Range<usize>>,
    pub arriving: Vec<Vec<usize>>,
}

impl Graph {
    /// The first of the `proposals` is always a sentence, so that there is one whatever the `periods`.
    pub fn new(evidence: &Evidence, proposals: &[Vec<f64>], periods: Periods) -> Self {
        let nodes = nodes(evidence, proposals, periods);
        let mut proposed: Vec<usize> = proposals[0].iter().map(|&seconds| nearest(&nodes, seconds)).collect();
        proposed.dedup();

        let allowed = periods.shortest - RANGE_SLACK_SECONDS..=periods.longest + RANGE_SLACK_SECONDS;
        let mut words = Vec::new();
        for from in 0..nodes.len() {
            let proposed_next = proposed.binary_search(&from).ok().and_then(|index| proposed.get(index + 1)).copied();
            for to in from + 1..nodes.len() {
                let seconds = nodes[to] - nodes[from];
                let is_proposed = proposed_next == Some(to);
                if is_proposed || allowed.contains(&seconds) {
                    let reaches_start = nodes[from] < MOST_UNCOVERED * seconds;
                    let reaches_end = evidence.seconds - nodes[to] < MOST_UNCOVERED * seconds;
                    words.push(Word {
                        from,
                        to,
                        pace: (pace(seconds as f32) / PACE_STEP).round() as u32,
                        opens: reaches_start || (is_proposed && proposed.first() == Some(&from)),
                        closes: reaches_end || (is_proposed && proposed.last() == Some(&to)),
                    });
                }
                let is_beyond = seconds > *allowed.end() && proposed_next.is_none_or(|next| to >= next);
                if is_beyond {
                    break;
                }
            }
        }
        Self::of(nodes, words)
    }

    fn of(nodes: Vec<f64>, words: Vec<Word>) -> Self {
        let first_from = |node: usize| words.partition_point(|word| word.from < node);
        let leaving = (0..nodes.len()).map(|node| first_from(node)..first_from(node + 1)).collect();
        let mut arriving = vec![Vec::new(); nodes.len()];
        for (index, word) in words.iter().enumerate() {
            arriving[word.to].push(index);
        }
        Self { nodes, words, leaving, arriving }
    }
}

/// The peaks, then the proposed moments, each unless there is a node already.
fn nodes(evidence: &Evidence, proposals: &[Vec<f64>], periods: Periods) -> Vec<f64> {
    let mut nodes: Vec<f64> = Vec::new();
    let mut add = |seconds: f64| {
        let place = nodes.partition_point(|&node| node < seconds - SAME_NODE_SECONDS);
        if nodes.get(place).is_none_or(|&node| node > seconds + SAME_NODE_SECONDS) {
            nodes.insert(place, seconds);
        }
    };
    evidence.peaks.iter().chain(proposals.iter().flatten()).for_each(|&seconds| add(seconds));
    for [before, after] in proposals[0].array_windows() {
        if after - before >= 2.0 * periods.shortest {
            add(0.5 * (before + after));
        }
    }
    nodes
}

fn nearest(nodes: &[f64], seconds: f64) -> usize {
    let after = nodes.partition_point(|&node| node < seconds).min(nodes.len() - 1);
    let before = after.saturating_sub(1);
    if seconds - nodes[before] < nodes[after] - seconds { before } else { after }
}
