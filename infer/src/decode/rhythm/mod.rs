//! The default lattice decoder: the design of Khadkevich and others 2012, with a rhythm model for its n-grams and
//! Gaussians. docs/methods.md describes it.
//!
//! 1. `evidence` puts the activations on one scale, and finds their peaks.
//! 2. `graph` joins those into a lattice of words, and `features` describes each word to the model's scorer.
//! 3. `posterior` weighs every sentence by those scores and by the `grammar` of tempo and bars.
//! 4. `consensus` picks the beats that those sentences most agree on.
//!
//! The same scorer tells the bars stage how likely each final beat is to be a downbeat. The few values that are
//! not learned are in `hand_set`.

mod consensus;
mod evidence;
mod features;
mod grammar;
mod graph;
mod hand_set;
mod posterior;

use super::{bar, join};
use crate::salience::Salience;
use crate::{Activation, TempoBounds};
use evidence::Evidence;
use features::Describer;
use hand_set::HAND_SET;
use ictus_data::simd;
use ictus_model::lattice::Rhythm;
use ictus_model::lattice::rhythm::{FEATURES, Habits, Scorer, Scores, USUAL_SECONDS};

pub use grammar::{Grammar, NEVER, change_between};
pub use graph::Graph;
pub use posterior::{Posterior, posterior};

const MIN_BPM: f64 = 35.0;
const MAX_BPM: f64 = 280.0;
/// The evidence that is read before the first of some beats, and after the last.
const MARGIN_SECONDS: f64 = 0.2;
/// The evidence of bars is worked out for so many beats at once, with so many more on each side, to bound its memory.
const WINDOW_BEATS: usize = 1000;
const CONTEXT_BEATS: usize = 120;

/// The lattice of some activations, with the features of its words.
pub struct Lattice {
    pub graph: Graph,
    pub features: Vec<[f32; FEATURES]>,
    evidence: Evidence,
    /// The first pass's best beats.
    proposal: Vec<f64>,
}

impl Lattice {
    /// Of a `salience` with at least one frame.
    pub fn new(salience: &Salience, tempo: TempoBounds, habits: &Habits) -> Self {
        let periods = tempo.or(MIN_BPM, MAX_BPM);
        let (proposals, evidence) =
            rayon::join(|| bar::proposals(salience, tempo), || Evidence::new(salience, periods.longest));
        let graph = Graph::new(&evidence, &proposals, periods);
        let [proposal, _] = proposals;

        let describer = Describer::new(&evidence, &proposal, habits);
        let mut features = Vec::with_capacity(graph.words.len());
        for (node, leaving) in graph.nodes.iter().copied().zip(&graph.leaving) {
            let start = describer.start(node);
            let ends = graph.words[leaving.clone()].iter().map(|word| graph.nodes[word.to]);
            features.extend(ends.map(|end| describer.describe(start, end)));
        }
        Self { graph, features, evidence, proposal }
    }

    /// Each word's scores. Without evidence of downbeats, no word is likelier than another to start a bar.
    pub fn scores(&self, scorer: &Scorer) -> Vec<Scores> {
        let mut scores: Vec<Scores> = self.features.iter().map(|features| scorer.scores(features)).collect();
        if self.evidence.downbeat.is_none() {
            scores.iter_mut().for_each(|scores| scores.downbeat = 0.0);
        }
        scores
    }
}

/// The log odds that each of `times` starts a bar, by the evidence around those beats alone. There is at least one.
pub fn downbeat_log_odds(salience: &Salience, times: &[f64], rhythm: &Rhythm) -> Vec<f32> {
    let in_window = |times: &[f64]| window_log_odds(salience, times, rhythm);
    join::in_windows(times, WINDOW_BEATS, CONTEXT_BEATS, in_window)
}

fn window_log_odds(salience: &Salience, times: &[f64], rhythm: &Rhythm) -> Vec<f32> {
    let frame = |seconds: f64| ((seconds * salience.rate) as usize).min(salience.beat.len() - 1);
    let frames = frame(times[0] - MARGIN_SECONDS)..frame(times[times.len() - 1] + MARGIN_SECONDS) + 1;
    let times: Vec<f64> = times.iter().map(|time| time - frames.start as f64 / salience.rate).collect();
    let evidence = Evidence::new(&salience.slice(frames), 60.0 / MIN_BPM);
    let describer = Describer::new(&evidence, &times, &rhythm.habits);
    let log_odds = |(index, &time): (usize, &f64)| {
        // The last beat is taken to be as long as the one before.
        let before = index.checked_sub(1).map_or(time - f64::from(USUAL_SECONDS), |before| times[before]);
        let end = times.get(index + 1).copied().unwrap_or(2.0 * time - before);
        let features = describer.describe(describer.start(time), end);
        let absence = (HAND_SET.absent_share - features[features::DOWNBEAT_SHARE]).max(0.0);
        let bias = HAND_SET.downbeat_bonus - HAND_SET.absence_cost * absence;
        let log_odds = rhythm.scorer.scores(&features).downbeat + bias;
        // Where the network hears no beat, it has no opinion of the bar. Such a beat is no downbeat if its neighbours
        // are heard, as when the user has doubled the tempo.
        let height = |time: f64| evidence.beat.height(time).unwrap_or(0.0);
        let lack = (height(before).min(height(end)) - height(time) - HAND_SET.usual_lack).max(0.0);
        log_odds - HAND_SET.lack_cost * lack
    };
    times.iter().enumerate().map(log_odds).collect()
}

/// `beats_per_bar` is empty to allow any bar.
pub fn decode(salience: &Salience, tempo: TempoBounds, beats_per_bar: &[u32], rhythm: &Rhythm) -> Vec<f64> {
    let lattice = Lattice::new(salience, tempo, &rhythm.habits);
    let grammar = Grammar::new(rhythm, beats_per_bar).keeping_its_level();
    let mut scores = lattice.scores(&rhythm.scorer);
    for (scores, features) in scores.iter_mut().zip(&lattice.features) {
        scores.word += HAND_SET.agreement_bonus * features[features::AGREEMENT];
    }

    // The first pass stands for an onset function, which the scorer has not learned to read, and for a piece that is
    // too short for a sentence.
    let is_scored = salience.kind == Activation::Network;
    match is_scored.then(|| posterior(&lattice.graph, &grammar, &scores, false, simd::best())).flatten() {
        Some(posterior) => consensus::best_sentence(&lattice.graph, &posterior),
        None => lattice.proposal,
    }
}
