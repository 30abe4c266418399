//! The default lattice decoder: the design of Khadkevich and others 2012, with a rhythm model for its n-grams and
//! Gaussians. docs/methods.md describes it.
//!
//! 1. `evidence` puts the activations on one scale, and finds their peaks.
//! 2. `graph` joins those into a lattice of words, and `features` describes each word to the model's scorer.
//! 3. `posterior` weighs every sentence by those scores and by the `grammar` of tempo and bars.
//! 4. `consensus` picks the beats that those sentences most agree on.
//!
//! The same scorer tells the bars stage how likely each final beat is to be a downbeat.

mod consensus;
mod evidence;
mod features;
mod grammar;
mod graph;
mod posterior;

use super::bar;
use crate::pulse::Pulse;
use crate::{Activation, TempoBounds};
use evidence::Evidence;
use features::Describer;
use ictus_data::simd;
use ictus_model::lattice::Rhythm;
use ictus_model::lattice::rhythm::{FEATURES, Habits, Scorer, Scores, USUAL_SECONDS};

pub use grammar::{Grammar, NEVER, change_between};
pub use graph::Graph;
pub use posterior::{Posterior, posterior};

const MIN_BPM: f64 = 35.0;
const MAX_BPM: f64 = 280.0;
/// The scorer learned from rendered music, and is less often right on recordings than it expects. These two make up for
/// that: what a word earns for agreeing with the first pass, and what is added to the log odds of a downbeat.
const AGREEMENT_BONUS: f32 = 0.6;
const DOWNBEAT_BONUS: f32 = 0.6;
/// A downbeat that is plainly absent says more than a weighted sum allows. Below this value of
/// [`features::DOWNBEAT_SHARE`], which is about an eighth of the evidence, each unit costs the second figure.
const ABSENT_SHARE: f32 = -0.5;
const ABSENCE_COST: f32 = 2.0;
/// A beat may be this much lower than both its neighbours. Each unit beyond that costs its odds of being a downbeat the
/// second figure.
const USUAL_LACK: f32 = 0.3;
const LACK_COST: f32 = 20.0;
/// The evidence that is read before the first of some beats, and after the last.
const MARGIN_SECONDS: f64 = 0.2;

/// The lattice of some activations, with the features of its words.
pub struct Lattice {
    pub graph: Graph,
    pub features: Vec<[f32; FEATURES]>,
    evidence: Evidence,
    /// The first pass's best beats.
    proposal: Vec<f64>,
}

impl Lattice {
    /// Of a `pulse` with at least one frame.
    pub fn new(pulse: &Pulse, tempo: TempoBounds, habits: &Habits) -> Self {
        let periods = tempo.or(MIN_BPM, MAX_BPM);
        let (proposals, evidence) =
            rayon::join(|| bar::proposals(pulse, tempo), || Evidence::new(pulse, periods.longest));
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
pub fn downbeat_log_odds(pulse: &Pulse, times: &[f64], rhythm: &Rhythm) -> Vec<f32> {
    let frame = |seconds: f64| ((seconds * pulse.rate) as usize).min(pulse.beat.len() - 1);
    let frames = frame(times[0] - MARGIN_SECONDS)..frame(times[times.len() - 1] + MARGIN_SECONDS) + 1;
    let times: Vec<f64> = times.iter().map(|time| time - frames.start as f64 / pulse.rate).collect();
    let evidence = Evidence::new(&pulse.slice(frames), 60.0 / MIN_BPM);
    let describer = Describer::new(&evidence, &times, &rhythm.habits);
    let log_odds = |(index, &time): (usize, &f64)| {
        // The last beat is taken to be as long as the one before.
        let before = index.checked_sub(1).map_or(time - f64::from(USUAL_SECONDS), |before| times[before]);
        let end = times.get(index + 1).copied().unwrap_or(2.0 * time - before);
        let features = describer.describe(describer.start(time), end);
        let absence = (ABSENT_SHARE - features[features::DOWNBEAT_SHARE]).max(0.0);
        let log_odds = rhythm.scorer.scores(&features).downbeat + DOWNBEAT_BONUS - ABSENCE_COST * absence;
        // Where the network hears no beat, it has no opinion of the bar. Such a beat is no downbeat if its neighbours
        // are heard, as when the user has doubled the tempo.
        let height = |time: f64| evidence.beat.height(time).unwrap_or(0.0);
        let lack = (height(before).min(height(end)) - height(time) - USUAL_LACK).max(0.0);
        log_odds - LACK_COST * lack
    };
    times.iter().enumerate().map(log_odds).collect()
}

/// `beats_per_bar` is empty to allow any bar.
pub fn decode(pulse: &Pulse, tempo: TempoBounds, beats_per_bar: &[u32], rhythm: &Rhythm) -> Vec<f64> {
    let lattice = Lattice::new(pulse, tempo, &rhythm.habits);
    let grammar = Grammar::new(rhythm, beats_per_bar).keeping_its_level();
    let mut scores = lattice.scores(&rhythm.scorer);
    for (scores, features) in scores.iter_mut().zip(&lattice.features) {
        scores.word += AGREEMENT_BONUS * features[features::AGREEMENT];
    }

    // The first pass stands for an onset function, which the scorer has not learned to read, and for a piece that is
    // too short for a sentence.
    let is_scored = pulse.kind == Activation::Network;
    match is_scored.then(|| posterior(&lattice.graph, &grammar, &scores, false, simd::best())).flatten() {
        Some(posterior) => consensus::best_sentence(&lattice.graph, &grammar, &posterior),
        None => lattice.proposal,
    }
}
