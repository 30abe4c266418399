//! The forward-backward algorithm over the lattice. A state is a word, its piece's class, and its place in the bar.
//!
//! With α the weight of the sentences that end with a word and β that of what may follow it:
//!
//! ```text
//! α(w, c, p) = emission(w, c, p) Σ over v, b, q:  α(v, b, q) change(v, w, b) switch(b, c) step(q, p)
//! ```
//!
//! Weights are plain numbers, not logarithms, so the sums are products of vectors. The words of each node share a
//! logarithmic scale, which keeps them in range.

use super::grammar::Grammar;
use super::graph::{CHANGE_STEPS, Graph};
use ictus_data::simd::{self, Arch};
use ictus_model::lattice::rhythm::{CLASSES, Scores};

/// Room for the places of every meter.
const LANES: usize = 32;
/// The chance at each beat that a piece goes over to another class, as after a free introduction.
const SWITCH: f32 = 1e-5;
/// A score counts for no more than this either way, and a weight below the second figure for nothing. Together they
/// keep every product clear of overflow and of denormal numbers, which are slow.
const MOST_SCORE: f32 = 16.0;
const LEAST_WEIGHT: f32 = 1e-17;
/// A word that is less likely than this is left out of the backward pass, which makes most of that pass free.
const LEAST_SHARE: f32 = 1e-7;

type Lanes = [f32; LANES];
/// A weight for each class and place.
type State = [Lanes; CLASSES];
const EMPTY: State = [[0.0; LANES]; CLASSES];

/// What is expected of the true sentence.
pub struct Posterior {
    /// For each word, the probability that it is there, and that it is there as a downbeat. These are also the
    /// derivatives of the log of the total weight by its scores.
    pub words: Vec<Scores>,
    /// How often each size of change occurs in each class, if that was asked for.
    pub changes: Vec<[f32; CLASSES]>,
    /// The log of the total weight of all sentences.
    pub log_total: f64,
}

/// `None` if the lattice holds no sentence.
pub fn posterior(
    graph: &Graph,
    grammar: &Grammar,
    scores: &[Scores],
    counts_changes: bool,
    arch: Arch,
) -> Option<Posterior> {
    let weights = Weights::new(graph, grammar, scores);
    simd::vectorized(
        arch,
        #[inline(always)]
        || weights.backward(&weights.forward(), counts_changes),
    )
}

/// The grammar and the scores as factors.
struct Weights<'a> {
    graph: &'a Graph,
    changes: Vec<[f32; CLASSES]>,
    opening: State,
    /// A row for each place that is left, and the same turned round.
    steps: Vec<Lanes>,
    steps_back: Vec<Lanes>,
    /// One at the places that start a bar.
    downbeats: Lanes,
    emissions: Vec<Scores>,
}

/// α: a word's is its state times the exponential of its first node's scale.
struct Forward {
    states: Vec<State>,
    scales: Vec<f64>,
}

impl<'a> Weights<'a> {
    fn new(graph: &'a Graph, grammar: &Grammar, scores: &[Scores]) -> Self {
        let places = grammar.places.len();
        let lanes = |score: &dyn Fn(usize) -> f32| -> Lanes {
            std::array::from_fn(|place| if place < places { flushed(score(place).exp()) } else { 0.0 })
        };
        let factor = |score: f32| score.clamp(-MOST_SCORE, MOST_SCORE).exp();
        Self {
            graph,
            changes: grammar.changes.iter().map(|scores| scores.map(factor)).collect(),
            opening: grammar.classes.map(|class| lanes(&|place| class + grammar.openings[place])),
            steps: (0..places).map(|from| lanes(&|to| grammar.steps[from][to])).collect(),
            steps_back: (0..places).map(|to| lanes(&|from| grammar.steps[from][to])).collect(),
            downbeats: std::array::from_fn(|place| {
                f32::from(grammar.places.get(place).is_some_and(|place| place.position == 1))
            }),
            emissions: scores
                .iter()
                .map(|scores| Scores { word: factor(scores.word), downbeat: factor(scores.downbeat) })
                .collect(),
        }
    }

    /// Multiplies a state by a word's emissions.
    #[inline(always)]
    fn emit(&self, word: usize, state: &mut State) {
        let emissions = self.emissions[word];
        for lanes in state {
            for (weight, &is_downbeat) in lanes.iter_mut().zip(&self.downbeats) {
                *weight *= emissions.word * if is_downbeat > 0.0 { emissions.downbeat } else { 1.0 };
            }
        }
    }

    #[inline(always)]
    fn forward(&self) -> Forward {
        let Graph { words, leaving, arriving, .. } = self.graph;
        let mut states = vec![EMPTY; words.len()];
        let mut scales = vec![f64::NEG_INFINITY; leaving.len()];
        let mut sources: Vec<(usize, State)> = Vec::new();
        for (node, leaving) in leaving.iter().enumerate() {
            // The words that arrive are brought to one scale. An opening has the scale zero.
            let may_open = words[leaving.clone()].iter().any(|word| word.opens);
            let mut scale = if may_open { 0.0 } else { f64::NEG_INFINITY };
            for &word in &arriving[node] {
                scale = scale.max(scales[words[word].from]);
            }
            sources.clear();
            for &word in &arriving[node] {
                let factor = flushed(((scales[words[word].from] - scale) as f32).exp());
                if factor > 0.0 {
                    sources.push((word, scaled(&states[word], factor)));
                }
            }

            for word in leaving.clone() {
                let mut sum = EMPTY;
                for (source, state) in &sources {
                    add(&mut sum, state, self.changes[words[word].change(&words[*source])]);
                }
                let mut state = step(&sum, &self.steps);
                if words[word].opens {
                    add(&mut state, &self.opening, [flushed((-scale as f32).exp()); CLASSES]);
                }
                self.emit(word, &mut state);
                states[word] = state;
            }
            scales[node] = scale + normalise(&mut states[leaving.clone()]);
        }
        Forward { states, scales }
    }

    /// Works out β from the last node to the first, and with it the posterior.
    #[inline(always)]
    fn backward(&self, forward: &Forward, counts_changes: bool) -> Option<Posterior> {
        let Graph { words, leaving, arriving, .. } = self.graph;
        let log_total = self.log_total(forward)?;
        let mut posterior = Posterior {
            words: vec![Scores::default(); words.len()],
            changes: vec![[0.0; CLASSES]; CHANGE_STEPS],
            log_total,
        };

        // β is held times the scale of the word's α, over the total, so that their product is a probability.
        let mut rests = vec![EMPTY; words.len()];
        let mut targets: Vec<(usize, State)> = Vec::new();
        for node in (0..leaving.len()).rev() {
            targets.clear();
            for word in leaving[node].clone() {
                let mut rest = rests[word];
                let shares = products(&forward.states[word], &rest);
                if shares.iter().sum::<f32>() < LEAST_SHARE {
                    continue;
                }
                let as_downbeat = products(&forward.states[word], &masked(&rest, &self.downbeats));
                posterior.words[word] = Scores { word: shares.iter().sum(), downbeat: as_downbeat.iter().sum() };
                self.emit(word, &mut rest);
                targets.push((word, step(&rest, &self.steps_back)));
            }

            for &word in &arriving[node] {
                let scale = forward.scales[words[word].from];
                let factor = bounded(scale - forward.scales[node]);
                let mut rest = EMPTY;
                for (target, state) in &targets {
                    let change = words[word].change(&words[*target]);
                    let factors = self.changes[change].map(|weight| weight * factor);
                    add(&mut rest, state, factors);
                    if counts_changes {
                        let shares = products(&forward.states[word], state);
                        for class in 0..CLASSES {
                            posterior.changes[change][class] += factors[class] * shares[class];
                        }
                    }
                }
                if words[word].closes {
                    add(&mut rest, &[[1.0; LANES]; CLASSES], [bounded(scale - log_total); CLASSES]);
                }
                // Where α is nothing, β could be anything, and must not overflow.
                for (rest, weight) in rest.as_flattened_mut().iter_mut().zip(forward.states[word].as_flattened()) {
                    *rest = if *weight > 0.0 { flushed(rest.min(1.0 / LEAST_WEIGHT)) } else { 0.0 };
                }
                rests[word] = rest;
            }
        }
        Some(posterior)
    }

    /// Over the words that close a sentence.
    fn log_total(&self, forward: &Forward) -> Option<f64> {
        let closing = self.graph.words.iter().zip(&forward.states).filter(|(word, _)| word.closes);
        let logs: Vec<f64> = closing
            .map(|(word, state)| forward.scales[word.from] + f64::from(state.as_flattened().iter().sum::<f32>()).ln())
            .collect();
        let highest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        highest.is_finite().then(|| highest + logs.iter().map(|log| (log - highest).exp()).sum::<f64>().ln())
    }
}

/// Zero for a negligible weight, or for one that is no number.
#[inline(always)]
fn flushed(weight: f32) -> f32 {
    if weight > LEAST_WEIGHT { weight } else { 0.0 }
}

/// The exponential, within the range of weights.
#[inline(always)]
fn bounded(log: f64) -> f32 {
    flushed((log as f32).exp()).min(1.0 / LEAST_WEIGHT)
}

#[inline(always)]
fn scaled(state: &State, factor: f32) -> State {
    let mut scaled = *state;
    for weight in scaled.as_flattened_mut() {
        *weight = flushed(*weight * factor);
    }
    scaled
}

#[inline(always)]
fn masked(state: &State, mask: &Lanes) -> State {
    let mut masked = *state;
    for lanes in &mut masked {
        for lane in 0..LANES {
            lanes[lane] *= mask[lane];
        }
    }
    masked
}

/// Adds a state with a factor for each class.
#[inline(always)]
fn add(sum: &mut State, state: &State, factors: [f32; CLASSES]) {
    for class in 0..CLASSES {
        for lane in 0..LANES {
            sum[class][lane] += factors[class] * state[class][lane];
        }
    }
}

/// The dot product of two states in each class.
#[inline(always)]
fn products(one: &State, other: &State) -> [f32; CLASSES] {
    let mut products = [0.0; CLASSES];
    for class in 0..CLASSES {
        products[class] = simd::dot(&one[class], &other[class]);
    }
    products
}

/// One beat on: through the `steps` between places, and perhaps into another class.
#[inline(always)]
fn step(state: &State, steps: &[Lanes]) -> State {
    let mut next = EMPTY;
    for class in 0..CLASSES {
        let mut sums = [0.0; LANES];
        for (&weight, row) in state[class].iter().zip(steps) {
            let weight = flushed(weight);
            for lane in 0..LANES {
                sums[lane] += weight * row[lane];
            }
        }
        next[class] = sums;
    }
    for lane in 0..LANES {
        let mut total = 0.0;
        for class in &next {
            total += class[lane];
        }
        for class in &mut next {
            class[lane] = flushed(class[lane] + SWITCH * flushed(total));
        }
    }
    next
}

/// Brings the highest weight to one, and returns the log of what it was.
#[inline(always)]
fn normalise(states: &mut [State]) -> f64 {
    let mut highest = [0.0f32; LANES];
    for lanes in states.iter().flatten() {
        for lane in 0..LANES {
            highest[lane] = if lanes[lane] > highest[lane] { lanes[lane] } else { highest[lane] };
        }
    }
    let highest = highest.into_iter().fold(0.0, f32::max);
    if highest > 0.0 {
        for state in states {
            *state = scaled(state, 1.0 / highest);
        }
    }
    f64::from(highest).ln()
}

#[cfg(test)]
mod tests {
    use super::super::{Lattice, grammar::NEVER};
    use super::*;
    use crate::salience::Salience;
    use crate::{Activation, Activations, TempoBounds};
    use ictus_model::lattice::Rhythm;

    /// The log of the total weight by the module's formula, in double precision and without scales.
    fn plain_log_total(graph: &Graph, grammar: &Grammar, scores: &[Scores]) -> f64 {
        let weight = |score: f32| if score > 0.5 * NEVER { f64::from(score).exp() } else { 0.0 };
        let places = grammar.places.len();
        let states = || (0..CLASSES).flat_map(|class| (0..places).map(move |place| (class, place)));
        let mut forward: Vec<Vec<f64>> = Vec::new();
        for (word, scores) in graph.words.iter().zip(scores) {
            let arrival = |(class, place): (usize, usize)| {
                let mut sum = if word.opens { weight(grammar.classes[class] + grammar.openings[place]) } else { 0.0 };
                for &source in &graph.arriving[word.from] {
                    for ((earlier_class, earlier_place), earlier) in states().zip(&forward[source]) {
                        let change = grammar.changes[word.change(&graph.words[source])][earlier_class];
                        let switch = f64::from(SWITCH) + f64::from(earlier_class == class);
                        sum += earlier * switch * weight(change + grammar.steps[earlier_place][place]);
                    }
                }
                sum * weight(scores.word + if grammar.places[place].position == 1 { scores.downbeat } else { 0.0 })
            };
            forward.push(states().map(arrival).collect());
        }
        graph.words.iter().zip(&forward).filter(|(word, _)| word.closes).flat_map(|(_, state)| state).sum::<f64>().ln()
    }

    #[test]
    fn the_posterior_is_the_derivative_of_the_plain_total() {
        let mut random = ictus_data::Random::new(&[]);
        let values: Vec<f32> = (0..250).map(|_| random.uniform(0.0..1.0).powi(30)).collect();
        let salience = Salience::new(&Activations::new(Activation::Network, &values, 1, 50.0).unwrap());
        let graph = Lattice::new(&salience, TempoBounds::default(), &Rhythm::standard().habits).graph;
        let mut grammar = Grammar::new(Rhythm::standard(), &[3, 4]);
        let mut draw = || -> Vec<Scores> {
            graph.words.iter().map(|_| Scores { word: random.normal(), downbeat: random.normal() }).collect()
        };
        let (scores, direction) = (draw(), draw());

        // A small step along a random direction in the scores, and then in every change of one class.
        const STEP: f32 = 1e-3;
        let total = plain_log_total(&graph, &grammar, &scores);
        let step = |(scores, by): (&Scores, &Scores)| Scores {
            word: scores.word + STEP * by.word,
            downbeat: scores.downbeat + STEP * by.downbeat,
        };
        let moved: Vec<Scores> = scores.iter().zip(&direction).map(step).collect();
        let slope = (plain_log_total(&graph, &grammar, &moved) - total) as f32 / STEP;
        let found =
            simd::levels().into_iter().map(|(_, arch)| posterior(&graph, &grammar, &scores, true, arch).unwrap());
        let found: Vec<Posterior> = found.collect();
        grammar.changes.iter_mut().for_each(|change| change[2] += STEP);
        let changes = (plain_log_total(&graph, &grammar, &scores) - total) as f32 / STEP;

        for found in found {
            assert!((found.log_total - total).abs() < 1e-3, "{} against {total}", found.log_total);
            let along = |(share, by): (&Scores, &Scores)| share.word * by.word + share.downbeat * by.downbeat;
            assert!((found.words.iter().zip(&direction).map(along).sum::<f32>() - slope).abs() < 0.03);
            assert!((found.changes.iter().map(|counts| counts[2]).sum::<f32>() - changes).abs() < 0.03);
        }
    }
}
