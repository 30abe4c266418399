//! A second opinion on the downbeats, and on where there is music, from the bar network.
//!
//! The first network's beats are decoded, and the bar network hears the music one beat a step. Around each beat, the
//! log odds that it starts a bar are then averaged, over the first network and each member of the bar network. The
//! beat's new notes add to them.

use crate::pulse::Pulse;
use crate::{Activation, Activations, Decoder, Decoding, signal};
use ictus_data::Frames;
use ictus_data::features::beatwise::{self, LogBands};
use ictus_model::Ensemble;
use ictus_model::lattice::Lattices;

/// The frames this near a beat take its second opinion.
const REACH_SECONDS: f64 = 0.08;
/// No network is believed beyond these odds, so that one cannot overrule the others.
const LEAST_PROBABILITY: f32 = 0.01;
/// Log odds for each deviation of a beat's novelty. The networks learned from rendered music, whose rhythms give the bar
/// away, so on recordings they lean on the new notes less than they should. Chosen on the validation sets.
const NOVELTY_WEIGHT: f32 = 2.0;

/// Probabilities for each frame.
pub(super) struct Review {
    /// The first network's downbeat, with the bar network's opinion in it.
    pub downbeat: Vec<f32>,
    /// Whether there is music, as the bar network has it at the nearest beat. Its most doubtful member speaks, since one
    /// that has learned from music alone hears music in anything.
    pub music: Vec<f32>,
}

/// `activations` are the first network's: beat and downbeat.
pub(super) fn review(activations: &Frames, bands: &LogBands, members: &[Ensemble], frame_rate: f64) -> Review {
    let beat = activations.column(0);
    let first_opinion = activations.column(1);
    let beat_frames = decode_beats(&beat, frame_rate);
    let inputs = bands.at_beats(&beat_frames);
    let opinions: Vec<Frames> = members.iter().map(|member| member.activations(&inputs)).collect();
    let opinions_at = |step: usize, unit: usize| opinions.iter().map(move |opinion| opinion.row(step)[unit]);

    let mut downbeat = first_opinion.clone();
    for (step, &beat_frame) in beat_frames.iter().enumerate().take(inputs.len()) {
        let second_opinions: f32 = opinions_at(step, 1).map(log_odds).sum();
        let of_new_notes = NOVELTY_WEIGHT * beatwise::novelty(inputs.row(step));
        for frame in signal::around(beat_frame, REACH_SECONDS * frame_rate).filter(|&frame| frame < beat.len()) {
            let first_share = first_opinion[frame] / beat[frame].max(f32::MIN_POSITIVE);
            let mean = (log_odds(first_share) + second_opinions) / (1 + members.len()) as f32;
            downbeat[frame] = beat[frame] / (1.0 + (-mean - of_new_notes).exp());
        }
    }

    // Without beats, the bar network has no opinion either way.
    let mut music = vec![0.5; beat.len()];
    let mut start = 0;
    for step in 0..inputs.len() {
        let halfway = beat_frames.get(step + 1).map(|next| (0.5 * (beat_frames[step] + next)) as usize);
        let end = halfway.unwrap_or(beat.len()).clamp(start, beat.len());
        music[start..end].fill(opinions_at(step, 0).fold(1.0, f32::min));
        start = end;
    }
    Review { downbeat, music }
}

/// The `bar` decoder's beats, in frames. They take no notice of the bars, nor of the user's settings.
fn decode_beats(beat: &[f32], frame_rate: f64) -> Vec<f64> {
    let activations = Activations::from_frames(Activation::Network, &Frames::new(beat.to_vec(), 1), frame_rate);
    let decoding = Decoding { decoder: Decoder::Bar, ..Decoding::default() };
    let decoded = decoding.decode(&activations, &Pulse::new(&activations), &[], &Lattices::default());
    decoded.iter().flat_map(|decoded| &decoded.times).map(|time| time * frame_rate).collect()
}

fn log_odds(probability: f32) -> f32 {
    let probability = probability.clamp(LEAST_PROBABILITY, 1.0 - LEAST_PROBABILITY);
    (probability / (1.0 - probability)).ln()
}
