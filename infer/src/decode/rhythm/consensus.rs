//! The sentence that is expected to score best, in place of the likeliest one (minimum Bayes risk).
//!
//! Where the evidence is split between many sentences, the likeliest is a matter of chance, and a slight change in the
//! sound gives another. Beats that most of them share are both more often right and steadier.

use super::grammar::Grammar;
use super::graph::Graph;
use super::posterior::Posterior;
use ictus_model::lattice::rhythm::CLASSES;

/// A beat counts towards one this near, the more the nearer.
const TOLERANCE_SECONDS: f64 = 0.08;
/// A beat raises the expected F-measure if its chance is above half of that measure. The lattice is surer than it
/// should be on recordings, so a little more is asked.
const LEAST_CHANCE: f32 = 0.5;
/// To keep the beats even, a change of duration costs this many beats for each natural-log unit by which it is rarer
/// than the commonest, beyond the first few.
const CHANGE_WEIGHT: f32 = 0.08;
const FREE_RARITY: f32 = 1.0;

/// The times of its beats.
pub fn best_sentence(graph: &Graph, grammar: &Grammar, posterior: &Posterior) -> Vec<f64> {
    let Graph { nodes, words, arriving, .. } = graph;
    let gains: Vec<f32> = chances(graph, posterior).iter().map(|chance| chance - LEAST_CHANCE).collect();
    let costs = change_costs(grammar, posterior);

    // Viterbi over the words.
    let mut scores = vec![f32::NEG_INFINITY; words.len()];
    let mut previous: Vec<Option<usize>> = vec![None; words.len()];
    for (index, word) in words.iter().enumerate() {
        let mut best = if word.opens { gains[word.from] } else { f32::NEG_INFINITY };
        for &source in &arriving[word.from] {
            let score = scores[source] - costs[word.change(&words[source])];
            if score > best {
                best = score;
                previous[index] = Some(source);
            }
        }
        scores[index] = best + gains[word.to];
    }

    let last = crate::signal::argmax((0..words.len()).filter(|&word| words[word].closes), |word| scores[word]);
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

/// What each size of change costs, in beats, for the classes that the piece seems to be of.
fn change_costs(grammar: &Grammar, posterior: &Posterior) -> Vec<f32> {
    let counts = posterior.classes;
    let total = counts.iter().sum::<f32>().max(f32::MIN_POSITIVE);
    let mean = |scores: &[f32; CLASSES]| scores.iter().zip(counts).map(|(score, count)| score * count / total).sum();
    let scores: Vec<f32> = grammar.changes.iter().map(mean).collect();
    let best = scores.iter().copied().fold(f32::MIN, f32::max);
    scores.iter().map(|score| CHANGE_WEIGHT * (best - score - FREE_RARITY).max(0.0)).collect()
}
