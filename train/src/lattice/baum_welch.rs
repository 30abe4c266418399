//! The units' emissions, by Baum-Welch.
//!
//! No state has a self-transition, so the labels fix the path through the states, but for their own
//! error: a beat may be a frame early or late. The forward-backward pass is then a posterior over
//! those three paths at each beat, and over the mixture components along each.

use ictus_data::{Frames, Labels};
use ictus_model::lattice::{Emissions, FRAME_RATE, Mixture, STATES, State, UNIT_STATES};
use rayon::prelude::*;

const COMPONENTS: usize = 4;
const ITERATIONS: usize = 12;
/// Observations have about unit scale. Narrower components would fit one network's habits.
const MIN_VARIANCE: f64 = 0.15;
/// The prior of a beat one frame before its label, on it, and one after.
const SHIFTS: [f32; 3] = [0.2, 0.6, 0.2];
const STEPS: usize = 2 * UNIT_STATES;

/// For each state and component: the weight, then the weighted sums of x and of x² by dimension.
#[derive(Clone)]
struct Sums(Vec<f64>, usize);

impl Sums {
    fn new(dimensions: usize) -> Self {
        Self(vec![0.0; STATES * COMPONENTS * (1 + 2 * dimensions)], dimensions)
    }

    fn add(&mut self, state: usize, point: &[f32], weight: f32, shares: &[f32]) {
        for (sums, share) in self.0.chunks_exact_mut(1 + 2 * self.1).skip(state * COMPONENTS).zip(shares) {
            let terms = [1.0].into_iter().chain(point.iter().copied()).chain(point.iter().map(|x| x * x));
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += f64::from(weight * share * term));
        }
    }

    /// The maximisation step. Each component starts from a trace of a unit Gaussian, so one without
    /// data stays valid.
    fn mixture(&self, state: usize) -> Mixture {
        const TRACE: f64 = 0.01;
        let rows = self.0.chunks_exact(1 + 2 * self.1).skip(state * COMPONENTS).take(COMPONENTS);
        let total: f64 = rows.clone().map(|row| row[0] + TRACE).sum();
        let mean = |row: &[f64], axis: usize| row[1 + axis] / (row[0] + TRACE);
        let variance = |row: &[f64], axis: usize| {
            ((row[1 + self.1 + axis] + TRACE) / (row[0] + TRACE) - mean(row, axis).powi(2)).max(MIN_VARIANCE)
        };
        let gather = |value: &dyn Fn(&[f64], usize) -> f64| {
            rows.clone().flat_map(|row| (0..self.1).map(move |axis| value(row, axis) as f32)).collect()
        };
        Mixture {
            means: gather(&mean),
            variances: gather(&variance),
            weights: rows.map(|row| ((row[0] + TRACE) / total).max(1e-6) as f32).collect(),
        }
    }
}

/// Learns from observations of equal width. Tracks without downbeat labels count only if no track
/// has any; the downbeat units are then copies of the beat units.
pub fn learn(tracks: &[(Frames, &Labels)]) -> Emissions {
    fit(tracks, ITERATIONS).0
}

/// The emissions, and the log likelihood of the data before each iteration.
fn fit(tracks: &[(Frames, &Labels)], iterations: usize) -> (Emissions, Vec<f64>) {
    let any_bars = tracks.iter().any(|(_, labels)| labels.positions.is_some());
    let usable: Vec<&(Frames, &Labels)> =
        tracks.iter().filter(|(_, labels)| labels.positions.is_some() == any_bars).collect();
    let dimensions = tracks[0].0.width();
    // Components start spread along the first dimension, and a little along the others.
    let spread = |index: usize| {
        if index.is_multiple_of(dimensions) {
            (index / dimensions) as f32 - 3.0
        } else {
            (index / dimensions % 2) as f32 - 0.5
        }
    };
    let start = Mixture {
        weights: vec![1.0 / COMPONENTS as f32; COMPONENTS],
        means: (0..COMPONENTS * dimensions).map(spread).collect(),
        variances: vec![1.0; COMPONENTS * dimensions],
    };
    let (mut emissions, mut likelihoods) = (Emissions(vec![start; STATES]), Vec::new());
    for _ in 0..iterations {
        let parts: Vec<(Sums, f64)> =
            usable.par_iter().map(|(points, labels)| expect(&emissions, points, labels)).collect();
        let mut sums = Sums::new(dimensions);
        parts.iter().for_each(|(part, _)| sums.0.iter_mut().zip(&part.0).for_each(|(sum, part)| *sum += part));
        likelihoods.push(parts.iter().map(|part| part.1).sum());
        emissions = Emissions(
            (0..STATES)
                .map(|state| sums.mixture(if any_bars || state <= STEPS { state } else { state - STEPS }))
                .collect(),
        );
    }
    (emissions, likelihoods)
}

/// The expectation step on one track, and its log likelihood.
fn expect(emissions: &Emissions, points: &Frames, labels: &Labels) -> (Sums, f64) {
    let scorers: Vec<_> = emissions.0.iter().map(Mixture::scorer).collect();
    let (mut sums, mut likelihood, mut shares) = (Sums::new(points.width()), 0.0, [0.0; COMPONENTS]);
    let (rest, mut rest_weights) = (State::NoBeat.index(), vec![1.0f32; points.len()]);
    for (index, time) in labels.times.iter().enumerate() {
        let earliest = ((time * FRAME_RATE).round() as usize).checked_sub(UNIT_STATES + 1);
        let Some(earliest) = earliest.filter(|frame| frame + STEPS + 2 <= points.len()) else { continue };
        let downbeat = labels.positions.as_ref().is_some_and(|positions| positions[index] == 1);
        let path = |shift: usize| {
            (0..STEPS).map(move |step| (earliest + shift + step, State::Beat { downbeat, step }.index()))
        };
        let mut odds = |(frame, state): (usize, usize)| {
            f64::from(scorers[state](points.row(frame), &mut shares) - scorers[rest](points.row(frame), &mut shares))
        };
        let paths = [0, 1, 2]
            .map(|shift| f64::from(SHIFTS[shift]) * path(shift).map(&mut odds).sum::<f64>().clamp(-500.0, 500.0).exp());
        likelihood += paths.iter().sum::<f64>().ln();
        for shift in 0..SHIFTS.len() {
            let posterior = (paths[shift] / paths.iter().sum::<f64>()) as f32;
            for (frame, state) in path(shift) {
                scorers[state](points.row(frame), &mut shares);
                sums.add(state, points.row(frame), posterior, &shares);
                rest_weights[frame] -= posterior;
            }
        }
    }
    for (point, weight) in points.rows().zip(rest_weights) {
        likelihood += f64::from(scorers[rest](point, &mut shares));
        sums.add(rest, point, weight.max(0.0), &shares);
    }
    (sums, likelihood)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn likelihood_rises_and_the_attack_is_found_despite_sloppy_labels() {
        let mut random = ictus_data::Random::new(&[]);
        let height = |frame: usize| {
            if frame.is_multiple_of(100) {
                2.0
            } else if frame.is_multiple_of(25) {
                0.0
            } else {
                -3.0
            }
        };
        let points = Frames::new((0..10_000).map(|frame| height(frame) + 0.5 * random.normal()).collect(), 1);
        let times = (1..400).map(|beat| f64::from(beat) * 0.5 + random.pick(&[-0.02, 0.0, 0.0, 0.0, 0.02])).collect();
        let labels = Labels { times, positions: Some((1..400).map(|beat| beat % 4 + 1).collect()) };
        let (emissions, likelihoods) = fit(&[(points, &labels)], 20);
        assert!(likelihoods.windows(2).all(|pair| pair[1] > pair[0] - 0.5), "{likelihoods:?}");
        let mean = |state: State| {
            ictus_data::simd::dot(&emissions.0[state.index()].weights, &emissions.0[state.index()].means)
        };
        let attack = |downbeat| State::Beat { downbeat, step: UNIT_STATES };
        for (state, expected) in [(State::NoBeat, -3.0), (attack(false), 0.0), (attack(true), 2.0)] {
            assert!((mean(state) - expected).abs() < 0.25, "{state:?}: {}", mean(state));
        }
    }
}
