//! A second opinion on the downbeats, and on where there is music, from the bar network.
//!
//! The first network's beats are decoded, and the bar network hears the music one beat a step. Around each beat, the
//! two networks' log odds that it starts a bar are then averaged.

use crate::{Activation, Activations, Decoder, Decoding, signal};
use ictus_data::Frames;
use ictus_data::features::beatwise::LogBands;
use ictus_model::Ensemble;
use ictus_model::lattice::Lattices;

/// The frames this near a beat take its second opinion.
const REACH_SECONDS: f64 = 0.08;
/// Neither network is believed beyond these odds, so that one cannot overrule the other.
const LEAST_PROBABILITY: f32 = 0.01;

/// Probabilities for each frame.
pub(super) struct Review {
    /// The first network's downbeat, with the bar network's opinion in it.
    pub downbeat: Vec<f32>,
    /// Whether there is music, as the bar network has it at the nearest beat.
    pub music: Vec<f32>,
}

/// `activations` are the first network's: beat and downbeat.
pub(super) fn review(activations: &Frames, bands: &LogBands, network: &Ensemble, frame_rate: f64) -> Review {
    let beat = activations.column(0);
    let first_opinion = activations.column(1);
    let beat_frames = decode_beats(&beat, frame_rate);
    let opinions = network.activations(bands.at_beats(&beat_frames));

    let mut downbeat = first_opinion.clone();
    for (&beat_frame, second_share) in beat_frames.iter().zip(opinions.column(1)) {
        for frame in signal::around(beat_frame, REACH_SECONDS * frame_rate).filter(|&frame| frame < beat.len()) {
            let first_share = first_opinion[frame] / beat[frame].max(f32::MIN_POSITIVE);
            let mean = 0.5 * (log_odds(first_share) + log_odds(second_share));
            downbeat[frame] = beat[frame] / (1.0 + (-mean).exp());
        }
    }

    // Without beats, the bar network has no opinion either way.
    let mut music = vec![0.5; beat.len()];
    let mut start = 0;
    for (step, probability) in opinions.column(0).into_iter().enumerate() {
        let halfway = beat_frames.get(step + 1).map(|next| (0.5 * (beat_frames[step] + next)) as usize);
        let end = halfway.unwrap_or(beat.len()).clamp(start, beat.len());
        music[start..end].fill(probability);
        start = end;
    }
    Review { downbeat, music }
}

/// The `bar` decoder's beats, in frames. They take no notice of the bars, nor of the user's settings.
fn decode_beats(beat: &[f32], frame_rate: f64) -> Vec<f64> {
    let activations = Activations::from_frames(Activation::Network, &Frames::new(beat.to_vec(), 1), frame_rate);
    let beats = Decoding { decoder: Decoder::Bar, ..Decoding::default() }.decode(&activations, &Lattices::default());
    beats.iter().flat_map(|beats| &beats.times).map(|time| time * frame_rate).collect()
}

fn log_odds(probability: f32) -> f32 {
    let probability = probability.clamp(LEAST_PROBABILITY, 1.0 - LEAST_PROBABILITY);
    (probability / (1.0 - probability)).ln()
}
