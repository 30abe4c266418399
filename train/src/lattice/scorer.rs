//! Fitting the rhythm model's scorer, discriminatively.
//!
//! The lattice is weighed twice: once with a bonus for every right beat and a penalty for every wrong one, and once
//! the other way round. The loss is the difference of the two log totals. It falls as sentences that score well gain
//! on those that score badly, and it needs no sentence in the lattice to be exactly right.

use super::Excerpt;
use ictus_data::{Random, simd};
use ictus_infer::TempoBounds;
use ictus_infer::decode::rhythm::{Grammar, Lattice, change_between, posterior};
use ictus_infer::times::SAME_BEAT_SECONDS;
use ictus_model::lattice::Rhythm;
use ictus_model::lattice::rhythm::{CLASSES, Habits, Scorer};
use rayon::prelude::*;
use std::ops::Range;

/// What a wrong beat takes from the F-measure, against what a right one adds: the slope at an F of 0.8.
const RIGHT: f32 = 0.6;
const WRONG: f32 = -0.4;
/// A downbeat counts this many times as much, since there are fewer.
const DOWNBEAT_GAIN: f32 = 2.0;
/// The factors on those gains in the two weighings.
const FAVOUR_GOOD: f32 = 0.7;
const FAVOUR_BAD: f32 = -0.3;

const BATCH: usize = 4;
/// A longer fit makes the scorer surer than real music bears out.
const STEPS: usize = 500;
const FIRST_RATE: f32 = 0.025;
/// The pull of each weight towards where it started.
const DECAY: f32 = 0.15;
/// No excerpt's gradient is longer than this, so that one at the wrong level does not outweigh a batch.
const LONGEST_GRADIENT: f32 = 30.0;
/// Adam's rates of forgetting.
const FIRST_FORGETTING: f32 = 0.9;
const SECOND_FORGETTING: f32 = 0.995;
const EPSILON: f32 = 1e-3;
/// The scorer that training starts from counts as this many tracks.
const PRIOR_TRACKS: usize = 500;

/// The logarithms of the factors on an excerpt's speed, on its activations, and of the power that they are raised to.
const LOG_SPEED: Range<f32> = -0.1..0.1;
const LOG_GAIN: Range<f32> = -0.3..0.0;
const LOG_POWER: Range<f32> = -0.2..0.2;
const WITHOUT_DOWNBEATS_CHANCE: f32 = 0.1;

/// A scorer from nothing, for some habits.
pub fn learn(habits: &Habits, excerpts: &[Excerpt], seed: u64) -> Scorer {
    let start = Rhythm { habits: habits.clone(), scorer: Scorer::ZERO };
    Scorer { tracks: excerpts.len(), ..descend(&start, excerpts, STEPS, seed) }
}

/// The `prior`'s scorer, moved towards one that is fitted to the `excerpts` by their share of all the tracks.
pub fn adapt(prior: &Rhythm, excerpts: &[Excerpt], seed: u64) -> Scorer {
    let mut fitted = descend(prior, excerpts, excerpts.len().min(STEPS), seed);
    let share = excerpts.len() as f32 / (excerpts.len() + PRIOR_TRACKS) as f32;
    let mut adapted = Scorer { tracks: prior.scorer.tracks.saturating_add(excerpts.len()), ..prior.scorer.clone() };
    adapted.parameters().zip(fitted.parameters()).for_each(|(old, new)| *old += share * (*new - *old));
    adapted
}

/// Adam from `start`'s scorer, with a rate that falls to zero.
fn descend(start: &Rhythm, excerpts: &[Excerpt], steps: usize, seed: u64) -> Scorer {
    let mut rhythm = start.clone();
    let mut origin = start.scorer.clone();
    let mut first_moments = Scorer::ZERO;
    let mut second_moments = Scorer::ZERO;
    for step in 0..steps {
        // The gradients are added in order, for the same result on any number of threads.
        let grammar = Grammar::new(&rhythm, &[]);
        let of_draw = |draw: usize| {
            let mut random = Random::new(&[seed, step as u64, draw as u64]);
            gradient(&rhythm, &grammar, &vary(excerpts.get(random.below(excerpts.len()))?, &mut random))
        };
        let mut total = Scorer::ZERO;
        for mut part in (0..BATCH).into_par_iter().filter_map(of_draw).collect::<Vec<_>>() {
            let length = part.parameters().map(|slope| slope.powi(2)).sum::<f32>().sqrt();
            let factor = (LONGEST_GRADIENT / length).min(1.0);
            total.parameters().zip(part.parameters()).for_each(|(total, slope)| *total += factor * *slope);
        }

        let rate = FIRST_RATE * (1.0 - step as f32 / steps as f32);
        let first_bias = 1.0 - FIRST_FORGETTING.powi(step as i32 + 1);
        let second_bias = 1.0 - SECOND_FORGETTING.powi(step as i32 + 1);
        let moments = first_moments.parameters().zip(second_moments.parameters());
        let weights = rhythm.scorer.parameters().zip(origin.parameters());
        for (((weight, origin), slope), (first, second)) in weights.zip(total.parameters()).zip(moments) {
            *first += (1.0 - FIRST_FORGETTING) * (*slope - *first);
            *second += (1.0 - SECOND_FORGETTING) * (slope.powi(2) - *second);
            let direction = *first / first_bias / ((*second / second_bias).sqrt() + EPSILON);
            *weight -= rate * (direction + DECAY * (*weight - *origin));
        }
    }
    rhythm.scorer
}

/// The excerpt as another network might have heard it, a little faster or slower.
fn vary(excerpt: &Excerpt, random: &mut Random) -> Excerpt {
    let mut salience = excerpt.salience.clone();
    let mut labels = excerpt.labels.clone();
    let speed = f64::from(random.uniform(LOG_SPEED).exp());
    salience.rate *= speed;
    labels.times.iter_mut().for_each(|time| *time /= speed);
    if random.chance(WITHOUT_DOWNBEATS_CHANCE) {
        salience.downbeat = None;
    }
    let power = random.uniform(LOG_POWER).exp();
    let gain = random.uniform(LOG_GAIN).exp();
    for value in salience.beat.iter_mut().chain(salience.downbeat.iter_mut().flatten()) {
        *value = gain * value.powf(power);
    }
    Excerpt { salience, labels }
}

/// The derivative of one excerpt's loss by each weight; `None` if it has no sentence.
fn gradient(rhythm: &Rhythm, grammar: &Grammar, Excerpt { salience, labels }: &Excerpt) -> Option<Scorer> {
    let lattice = Lattice::new(salience, TempoBounds::default(), &rhythm.habits);
    let graph = &lattice.graph;
    let scores = lattice.scores(&rhythm.scorer);

    // What a beat, and a downbeat, at each node would do to the F-measures.
    let gains = |truth: &[f64]| -> Vec<f32> {
        let is_right = |seconds: f64| {
            let next = truth.partition_point(|&time| time < seconds - SAME_BEAT_SECONDS);
            truth.get(next).is_some_and(|&time| time <= seconds + SAME_BEAT_SECONDS)
        };
        graph.nodes.iter().map(|&node| if is_right(node) { RIGHT } else { WRONG }).collect()
    };
    let beat_gains = gains(&labels.times);
    let downbeat_gains = labels.downbeats().filter(|_| salience.downbeat.is_some()).map(|truth| gains(&truth));
    let weigh = |favour: f32| {
        let mut scores = scores.clone();
        for (scores, word) in scores.iter_mut().zip(&graph.words) {
            scores.word += favour * beat_gains[word.from];
            scores.downbeat += downbeat_gains.as_ref().map_or(0.0, |gains| favour * DOWNBEAT_GAIN * gains[word.from]);
        }
        posterior(graph, grammar, &scores, true, simd::best())
    };
    let good = weigh(FAVOUR_GOOD)?;
    let bad = weigh(FAVOUR_BAD)?;

    // Each weight's slope is how much more of its feature the bad sentences have.
    let mut gradient = Scorer::ZERO;
    for (features, (bad, good)) in lattice.features.iter().zip(bad.words.iter().zip(&good.words)) {
        let downbeat_slope = if downbeat_gains.is_some() { bad.downbeat - good.downbeat } else { 0.0 };
        for (sums, slope) in gradient.weights.iter_mut().zip([bad.word - good.word, downbeat_slope]) {
            sums.iter_mut().zip(features).for_each(|(sum, feature)| *sum += slope * feature);
        }
    }
    for (steps, (bad, good)) in bad.changes.iter().zip(&good.changes).enumerate() {
        for class in 0..CLASSES {
            change_between(steps).add(bad[class] - good[class], &mut gradient.corrections[class]);
        }
    }
    let is_finite = gradient.parameters().all(|slope| slope.is_finite());
    is_finite.then_some(gradient)
}

#[cfg(test)]
mod tests {
    use super::*;
    use ictus_data::Labels;
    use ictus_infer::salience::Salience;
    use ictus_infer::{Activation, Activations, decode};

    #[test]
    fn the_scorer_learns_the_level_that_the_labels_mean() {
        // Peaks four times a second, of which every second one is lower.
        let height = |frame: usize| match frame % 24 {
            0 => 0.9,
            12 => 0.4,
            _ => 0.0,
        };
        let values: Vec<f32> = (0..600).map(height).collect();
        let salience = Salience::new(&Activations::new(Activation::Network, &values, 1, 50.0).unwrap());
        for frames in [12, 24] {
            let times: Vec<f64> = (0..600).step_by(frames).map(|frame| f64::from(frame) / 50.0).collect();
            let excerpts =
                [Excerpt { salience: salience.clone(), labels: Labels { times: times.clone(), positions: None } }];
            let scorer = descend(Rhythm::standard(), &excerpts, 150, 0);
            let rhythm = Rhythm { scorer, ..Rhythm::standard().clone() };
            let found = decode::rhythm::decode(&salience, TempoBounds::default(), &[], &rhythm);
            assert!(crate::metrics::f_measure(&times, &found) > 0.95, "{frames}");
        }
    }
}
