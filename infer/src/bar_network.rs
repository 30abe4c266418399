//! The bar network's opinion of a decoder's beats: whether there is music at each, and whether it starts a bar.
//!
//! It hears the music one beat a step. Around each beat, the log odds that it starts a bar are then averaged over the
//! first network and each member of the bar network. The beat's new notes add to them.

use crate::decode::join;
use crate::signal;
use ictus_data::features::beatwise::{self, PackedBands};
use ictus_model::BarRunner;
use std::sync::Arc;

/// The frames this near a beat take its second opinion.
const REACH_SECONDS: f64 = 0.08;
/// No network is believed beyond these odds, so that one cannot overrule the others.
const LEAST_PROBABILITY: f32 = 0.01;
/// Log odds for each deviation of a beat's novelty. The networks learned from rendered music, whose rhythms give the bar
/// away, so on recordings they lean on the new notes less than they should. Chosen on the validation sets.
const NOVELTY_WEIGHT: f32 = 2.0;
/// So many beats are heard at once, with so many more on each side.
const WINDOW_BEATS: usize = 600;
const CONTEXT_BEATS: usize = 48;

/// A model's bar network, with what it is to hear of a recording.
#[derive(Clone, Debug)]
pub struct BarNetwork {
    pub runner: Arc<BarRunner>,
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
    /// The sum of the members' log odds of a downbeat.
    downbeat_log_odds: f32,
    members: usize,
    novelty: f32,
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
        let opinion = |step: usize| Opinion {
            time: times[step],
            music_log_odds: outputs.iter().map(|output| log_odds(output.row(step)[0])).fold(f32::MAX, f32::min),
            downbeat_log_odds: outputs.iter().map(|output| log_odds(output.row(step)[1])).sum(),
            members: outputs.len(),
            novelty: beatwise::novelty(inputs.row(step)),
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
            let mean = (log_odds(first_share) + opinion.downbeat_log_odds) / (1 + opinion.members) as f32;
            reviewed[frame] = beat[frame] / (1.0 + (-mean - NOVELTY_WEIGHT * opinion.novelty).exp());
        }
    }
    reviewed
}

fn log_odds(probability: f32) -> f32 {
    let probability = probability.clamp(LEAST_PROBABILITY, 1.0 - LEAST_PROBABILITY);
    (probability / (1.0 - probability)).ln()
}
