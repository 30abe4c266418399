//! The sentence that is expected to score best, in place of the likeliest one (minimum Bayes risk).
//!
//! Where the evidence is split between many sentences, the likeliest is a matter of chance, and a slight change in the
//! sound gives another. Beats that most of them share are both more often right and steadier.

use super::graph::Graph;
use super::posterior::Posterior;
use crate::signal::argmax;

/// A beat counts towards one this near, the more the nearer.
const TOLERANCE_SECONDS: f64 = 0.08;
/// A beat raises the expected F-measure if its chance is above half of that measure. The lattice is surer than it
/// should be on recordings, so a little more is asked.
const LEAST_CHANCE: f32 = 0.5;

/// The times of its beats.
pub fn best_sentence(graph: &Graph, posterior: &Posterior) -> Vec<f64> {
    let Graph { nodes, words, .. } = graph;
    let gains: Vec<f32> = chances(graph, posterior).iter().map(|chance| chance - LEAST_CHANCE).collect();

    // Viterbi over the words.
    let mut scores: Vec<f32> = Vec::with_capacity(words.len());
    let mut previous: Vec<Option<usize>> = Vec::with_capacity(words.len());
    for word in words {
        let opening = if word.opens { gains[word.from] } else { f32::NEG_INFINITY };
        let source = argmax(graph.arriving[word.from].iter().copied(), |source| scores[source]);
        let source = source.filter(|&source| scores[source] > opening);
        scores.push(source.map_or(opening, |source| scores[source]) + gains[word.to]);
        previous.push(source);
    }

    let last = argmax((0..words.len()).filter(|&word| words[word].closes), |word| scores[word]);
    let starts = std::iter::successors(last, |&word| previous[word]).map(|word| words[word].from);
    let mut times: Vec<f64> =
        last.map(|word| words[word].to).into_iter().chain(starts).map(|node| nodes[node]).collect();
    times.reverse();
    times
}

/// For each node, the probability that a true beat is near it.
fn chances(graph: &Graph, posterior: &Posterior) -> Vec<f32> {
    let Graph { nodes, words, .. } = graph;
    // A beat starts a word unless it is the last, and ends one unless it is the first.
    let mut starts = vec![0.0f32; nodes.len()];
    let mut ends = vec![0.0f32; nodes.len()];
    for (word, shares) in words.iter().zip(&posterior.words) {
        starts[word.from] += shares.word;
        ends[word.to] += shares.word;
    }
    let chance = |seconds: f64| {
        let first = nodes.partition_point(|&node| node < seconds - TOLERANCE_SECONDS);
        let near = (first..nodes.len()).take_while(|&node| nodes[node] < seconds + TOLERANCE_SECONDS);
        let nearness = |node: usize| 1.0 - ((nodes[node] - seconds) / TOLERANCE_SECONDS).powi(2) as f32;
        near.map(|node| nearness(node) * starts[node].max(ends[node])).sum()
    };
    nodes.iter().map(|&node| chance(node)).collect()
}
