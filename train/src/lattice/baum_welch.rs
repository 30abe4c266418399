//! The units' emissions, by Baum-Welch (Khadkevich and others 2012, section 3.1).
//!
//! No state has a self-transition, so the labels fix the path through the states, but for their own
//! error: a beat may be a frame early or late. The forward-backward pass is then a posterior over
//! those three paths at each beat, and over the mixture components along each.

use super::statistics::MixtureStatistics;
use ictus_data::{Frames, Labels};
use ictus_model::lattice::{
    BEAT_STATES, Density, Emissions, FRAME_RATE, Gaussian, Mixture, STATES, State, UNIT_STATES,
};
use rayon::prelude::*;

/// Gaussians in each state's mixture.
const COMPONENTS: usize = 4;
const ITERATIONS: usize = 12;
const ADAPTATION_ITERATIONS: usize = 3;
/// The frames by which a beat may miss its label, either way.
const MAX_SHIFT: usize = 1;
const SHIFTS: usize = 2 * MAX_SHIFT + 1;
/// The prior of a beat one frame before its label, on it, and one after.
const SHIFT_PRIORS: [f32; SHIFTS] = [0.2, 0.6, 0.2];
/// A path's log odds are kept within this, so that their exponential is neither zero nor infinite.
const MAX_LOG_ODDS: f64 = 500.0;
/// The first component starts here on the first axis, which is the log of the beat evidence: low in most frames.
const LOWEST_FIRST_MEAN: f32 = -3.0;

/// One recording as the lattice observes it.
pub struct Example<'a> {
    pub observations: Frames,
    pub labels: &'a Labels,
}

/// Learns from observations of equal width. Examples without downbeat labels count only if none
/// has any; the downbeat units are then copies of the beat units.
pub fn learn(examples: &[Example<'_>]) -> Emissions {
    let has_downbeats = examples.iter().any(|example| example.labels.positions.is_some());
    let usable: Vec<&Example<'_>> =
        examples.iter().filter(|example| example.labels.positions.is_some() == has_downbeats).collect();
    let mut emissions = flat_start(examples[0].observations.width());
    for _ in 0..ITERATIONS {
        emissions = Counts::of_all(&emissions, &usable).maximise(has_downbeats);
    }
    emissions
}

/// The `prior`, moved towards the examples by MAP, as if it had been learned from `prior_tracks` like them. Examples
/// count only if they show all that it knows: as many dimensions, and downbeats if it has those.
pub fn adapt(prior: &Emissions, prior_tracks: usize, examples: &[Example<'_>]) -> Emissions {
    let has_downbeats = prior.tells_downbeats();
    let is_usable = |example: &&Example<'_>| {
        example.observations.width() == prior.dimensions() && example.labels.positions.is_some() == has_downbeats
    };
    let usable: Vec<&Example<'_>> = examples.iter().filter(is_usable).collect();
    let mut emissions = prior.clone();
    if usable.is_empty() || prior.components() != COMPONENTS {
        return emissions;
    }
    for _ in 0..ADAPTATION_ITERATIONS {
        let mut counts = Counts::of_all(&emissions, &usable);
        for (state, mixture) in counts.states.iter_mut().zip(&prior.mixtures) {
            state.add_prior(mixture, prior_tracks as f64 / usable.len() as f64);
        }
        emissions = counts.maximise(has_downbeats);
    }
    emissions
}

/// The same mixture for every state. Its components are spread along the first axis, and a little along the others.
fn flat_start(dimensions: usize) -> Emissions {
    let component = |index: usize| {
        let mut mean = vec![if index.is_multiple_of(2) { -0.5 } else { 0.5 }; dimensions];
        mean[0] = LOWEST_FIRST_MEAN + index as f32;
        Gaussian { weight: 1.0 / COMPONENTS as f32, mean, variance: vec![1.0; dimensions] }
    };
    let mixture = Mixture { components: (0..COMPONENTS).map(component).collect() };
    Emissions { mixtures: vec![mixture; STATES] }
}

/// The result of the expectation step.
struct Counts {
    /// By [`State::index`].
    states: Vec<MixtureStatistics>,
    /// Of the observations, under the emissions that they were counted by.
    log_likelihood: f64,
}

impl Counts {
    fn new(dimensions: usize) -> Self {
        Self { states: vec![MixtureStatistics::new(COMPONENTS, dimensions); STATES], log_likelihood: 0.0 }
    }

    /// The expectation step. The examples' counts are added in order, for the same result on any number of threads.
    fn of_all(emissions: &Emissions, examples: &[&Example<'_>]) -> Self {
        let parts: Vec<Self> = examples.par_iter().map(|example| Self::of(emissions, example)).collect();
        let mut total = Self::new(emissions.dimensions());
        for part in &parts {
            total.log_likelihood += part.log_likelihood;
            for (state, more) in total.states.iter_mut().zip(&part.states) {
                state.merge(more);
            }
        }
        total
    }

    /// The expectation step on one example.
    fn of(emissions: &Emissions, example: &Example<'_>) -> Self {
        let Example { observations, labels } = example;
        let densities = emissions.densities(observations.width());
        let mut counts = Self::new(observations.width());
        let mut shares = [0.0; COMPONENTS];
        // The probability that a frame is in the "no beat" state: whatever the beats leave of it.
        let mut no_beat_occupancy = vec![1.0f32; observations.len()];

        for (index, &time) in labels.times.iter().enumerate() {
            let downbeat = labels.positions.as_ref().is_some_and(|positions| positions[index] == 1);
            let Some(paths) = BeatPath::around(time, downbeat, observations.len()) else { continue };

            // Bayes's rule over the three paths.
            let joint: [f64; SHIFTS] = std::array::from_fn(|shift| {
                f64::from(SHIFT_PRIORS[shift]) * paths[shift].odds(&densities, observations)
            });
            let evidence: f64 = joint.iter().sum();
            counts.log_likelihood += evidence.ln();

            // Each path's frames count for its states by its posterior.
            for (path, joint) in paths.iter().zip(joint) {
                let posterior = (joint / evidence) as f32;
                for (frame, state) in path.frames_and_states() {
                    let point = observations.row(frame);
                    densities[state.index()].log_at(point, &mut shares);
                    counts.states[state.index()].add(point, posterior, &shares);
                    no_beat_occupancy[frame] -= posterior;
                }
            }
        }

        // The beats' odds were against "no beat" throughout, so its density at every frame completes the likelihood.
        let no_beat = State::NoBeat.index();
        for (point, occupancy) in observations.rows().zip(no_beat_occupancy) {
            counts.log_likelihood += f64::from(densities[no_beat].log_at(point, &mut shares));
            counts.states[no_beat].add(point, occupancy.max(0.0), &shares);
        }
        counts
    }

    /// The maximisation step.
    fn maximise(&self, has_downbeats: bool) -> Emissions {
        let mixture = |state: State| {
            let counted_as = match state {
                State::Beat { step, .. } if !has_downbeats => State::Beat { downbeat: false, step },
                _ => state,
            };
            self.states[counted_as.index()].estimate()
        };
        Emissions { mixtures: State::all().map(mixture).collect() }
    }
}

/// One way to lay a beat's pre-attack and attack units on the frames.
struct BeatPath {
    first_frame: usize,
    downbeat: bool,
}

impl BeatPath {
    /// The paths of a label, earliest first. `None` if one of them does not fit within the `frames` of the example.
    fn around(seconds: f64, downbeat: bool, frames: usize) -> Option<[Self; SHIFTS]> {
        let attack = (seconds * FRAME_RATE).round() as usize;
        let earliest = attack.checked_sub(UNIT_STATES + MAX_SHIFT)?;
        let end = earliest + 2 * MAX_SHIFT + BEAT_STATES;
        (end <= frames).then(|| std::array::from_fn(|shift| Self { first_frame: earliest + shift, downbeat }))
    }

    fn frames_and_states(&self) -> impl Iterator<Item = (usize, State)> {
        (0..BEAT_STATES).map(|step| (self.first_frame + step, State::Beat { downbeat: self.downbeat, step }))
    }

    /// The likelihood of the path's frames in its states, over their likelihood in the "no beat" state.
    fn odds(&self, densities: &[Density<'_>], observations: &Frames) -> f64 {
        let mut shares = [0.0; COMPONENTS];
        let mut log_odds = 0.0;
        for (frame, state) in self.frames_and_states() {
            let point = observations.row(frame);
            let on_path = densities[state.index()].log_at(point, &mut shares);
            let no_beat = densities[State::NoBeat.index()].log_at(point, &mut shares);
            log_odds += f64::from(on_path - no_beat);
        }
        log_odds.clamp(-MAX_LOG_ODDS, MAX_LOG_ODDS).exp()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn likelihood_rises_and_the_attack_is_found_despite_sloppy_labels() {
        const NO_BEAT: f32 = -3.0;
        const BEAT: f32 = 0.0;
        const DOWNBEAT: f32 = 2.0;
        let mut random = ictus_data::Random::new(&[]);
        let height = |frame: usize| match frame % 100 {
            0 => DOWNBEAT,
            25 | 50 | 75 => BEAT,
            _ => NO_BEAT,
        };
        let observations = Frames::new((0..10_000).map(|frame| height(frame) + 0.5 * random.normal()).collect(), 1);
        let times = (1..400).map(|beat| f64::from(beat) * 0.5 + random.pick(&[-0.02, 0.0, 0.0, 0.0, 0.02])).collect();
        let labels = Labels { times, positions: Some((1..400).map(|beat| beat % 4 + 1).collect()) };
        let example = Example { observations, labels: &labels };

        let mut emissions = flat_start(1);
        let mut last_likelihood = f64::MIN;
        for iteration in 0..20 {
            let counts = Counts::of_all(&emissions, &[&example]);
            assert!(counts.log_likelihood > last_likelihood - 0.5, "iteration {iteration}");
            last_likelihood = counts.log_likelihood;
            emissions = counts.maximise(true);
        }

        let attack = |downbeat| State::Beat { downbeat, step: UNIT_STATES };
        for (state, expected) in [(State::NoBeat, NO_BEAT), (attack(false), BEAT), (attack(true), DOWNBEAT)] {
            let components = &emissions.mixtures[state.index()].components;
            let mean: f32 = components.iter().map(|component| component.weight * component.mean[0]).sum();
            assert!((mean - expected).abs() < 0.25, "{state:?}: {mean}");
        }

        // Adapted to the same a unit higher, the attack moves by the share of the evidence that is new.
        let higher = Frames::new(example.observations.values().iter().map(|value| value + 1.0).collect(), 1);
        let examples = [Example { observations: higher, labels: &labels }];
        let attack_mean = |emissions: &Emissions| -> f32 {
            let components = &emissions.mixtures[attack(true).index()].components;
            components.iter().map(|component| component.weight * component.mean[0]).sum()
        };
        for (prior_tracks, expected) in [(1, 0.5), (9, 0.1)] {
            let moved = attack_mean(&adapt(&emissions, prior_tracks, &examples)) - attack_mean(&emissions);
            assert!((moved - expected).abs() < 0.05, "{prior_tracks}: {moved}");
        }
    }
}
