//! The bar network's opinion of a decoder's beats: whether there is music at each, and whether it starts a bar.
//!
//! It hears the music one beat a step. Around each beat, the log odds that it starts a bar are then a weighted sum of the
//! first network's, those of each member of the bar network, and the beat's new notes.

use crate::decode::join;
use crate::signal;
use ictus_data::features::beatwise::{self, PackedBands};
use ictus_model::BarRunner;
use std::sync::Arc;

/// The frames this near a beat take its second opinion.
const REACH_SECONDS: f64 = 0.08;
/// No network is believed beyond these odds, so that one cannot overrule the others.
const LEAST_PROBABILITY: f32 = 0.01;
/// So many beats are heard at once, with so many more on each side.
const WINDOW_BEATS: usize = 600;
const CONTEXT_BEATS: usize = 48;

/// The weights in the log odds of a downbeat. They are chosen on the validation sets.
struct Weights {
    first_network: f32,
    each_member: f32,
    /// For each deviation of a beat's novelty. The networks learned from rendered music, whose rhythms give the bar
    /// away, so on recordings they lean on the new notes less than they should.
    novelty: f32,
}

impl Weights {
    fn new(members: usize, is_refined: bool) -> Self {
        let each_member = 1.0 / (1 + members) as f32;
        if is_refined {
            // A refiner has already weighed the first network against the new notes. In a mean, its lessons would be outvoted.
            Self { first_network: 1.0, each_member, novelty: 1.0 }
        } else {
            Self { first_network: each_member, each_member, novelty: 2.0 }
        }
    }
}

/// A model's bar network, with what it is to hear of a recording.
#[derive(Clone, Debug)]
pub struct BarNetwork {
    pub runner: Arc<BarRunner>,
    /// Whether the activations come from a refiner.
    pub is_refined: bool,
    pub bands: PackedBands,
    /// The frame of the activations at which the bands start.
    pub first_frame: usize,
}

/// Of one beat.
#[derive(Clone, Copy, Default)]
pub struct Opinion {
    time: f64,
    /// The most doubtful member's, since one that has learned from music alone hears music in anything.
    pub music_log_odds: f32,
    /// What the members and the new notes add to the log odds of a downbeat.
    downbeat_log_odds: f32,
    /// The factor on the first network's log odds.
    first_network_weight: f32,
}

impl PartialEq for BarNetwork {
    fn eq(&self, other: &Self) -> bool {
        self.bands == other.bands && self.first_frame == other.first_frame
    }
}

impl BarNetwork {
    /// One for each of `times`, or none at all if there are too few.
    pub fn opinions(&self, times: &[f64], frame_rate: f64) -> Vec<Opinion> {
        join::in_windows(times, WINDOW_BEATS, CONTEXT_BEATS, |times| self.hear(times, frame_rate))
    }

    fn hear(&self, times: &[f64], frame_rate: f64) -> Vec<Opinion> {
        let frames: Vec<f64> =
            times.iter().map(|time| (time * frame_rate - self.first_frame as f64).max(0.0)).collect();
        let inputs = self.bands.at_beats(&frames);
        let outputs = self.runner.outputs(&inputs);
        let weights = Weights::new(outputs.len(), self.is_refined);
        let opinion = |step: usize| {
            let of_members: f32 = outputs.iter().map(|output| log_odds(output.row(step)[1])).sum();
            Opinion {
                time: times[step],
                music_log_odds: outputs.iter().map(|output| log_odds(output.row(step)[0])).fold(f32::MAX, f32::min),
                downbeat_log_odds: weights.each_member * of_members
                    + weights.novelty * beatwise::novelty(inputs.row(step)),
                first_network_weight: weights.first_network,
            }
        };
        (0..inputs.len()).map(opinion).collect()
    }
}

/// The times of the beats that are likelier to be no music.
pub fn doubted(opinions: &[Opinion]) -> Vec<f64> {
    opinions.iter().filter(|opinion| opinion.music_log_odds < 0.0).map(|opinion| opinion.time).collect()
}

/// The first network's `downbeat` activation, with the `opinions` in it.
pub fn reviewed(beat: &[f32], downbeat: &[f32], frame_rate: f64, opinions: &[Opinion]) -> Vec<f32> {
    let mut reviewed = downbeat.to_vec();
    for opinion in opinions {
        let near = signal::around(opinion.time * frame_rate, REACH_SECONDS * frame_rate);
        for frame in near.filter(|&frame| frame < beat.len()) {
            let first_share = downbeat[frame] / beat[frame].max(f32::MIN_POSITIVE);
            let sum = opinion.first_network_weight * log_odds(first_share) + opinion.downbeat_log_odds;
            reviewed[frame] = beat[frame] / (1.0 + (-sum).exp());
        }
    }
    reviewed
}

fn log_odds(probability: f32) -> f32 {
    let probability = probability.clamp(LEAST_PROBABILITY, 1.0 - LEAST_PROBABILITY);
    (probability / (1.0 - probability)).ln()
}
