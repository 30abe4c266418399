//! What the lattice observes, and how well each frame fits the start of a word.

use crate::pulse::Pulse;
use crate::{Activation, signal};
use ictus_data::{Frames, simd};
use ictus_model::lattice::{Emissions, FRAME_RATE, STATES, State, UNIT_STATES};

/// No one frame counts for more than this, in natural-log units. A Gaussian's far tail is not to be
/// trusted, least of all on another network's activations.
const MAX_ODDS: f32 = 6.0;
/// Beat evidence below this share of the piece's peaks is all alike.
const FLOOR: f32 = 0.01;

/// The name of the acoustics that suit `pulse`. Any onset function can stand in for the
/// reassigned one.
pub fn name(pulse: &Pulse, dimensions: usize) -> String {
    match pulse.kind {
        Activation::Network => "network".to_owned(),
        _ => format!("reassigned-{}", dimensions.min(1 + pulse.harmony.len())),
    }
}

/// Up to `dimensions` values a frame, at the lattice's frame rate: the log of the beat evidence,
/// then the downbeat's share of it, or the chroma variations. Each is scaled by the piece's own
/// statistics, so that emissions learned on one network, or one kind of music, carry over.
pub fn observations(pulse: &Pulse, dimensions: usize) -> Frames {
    let resample = |values: &Vec<f32>| signal::resample(values, pulse.rate, FRAME_RATE);
    let beat = resample(&pulse.beat);
    let top = signal::level(&beat, 0.98).unwrap_or(1.0).max(0.05);
    let mut columns: Vec<Vec<f32>> = vec![beat.iter().map(|value| simd::ln(value / top + FLOOR)).collect()];
    let share = |(down, beat): (f32, &f32)| {
        let share = ((down + 0.025 * top) / (beat + 0.1 * top)).clamp(0.02, 0.95);
        simd::ln(share / (1.0 - share))
    };
    columns.extend(pulse.downbeat.iter().map(|values| resample(values).into_iter().zip(&beat).map(share).collect()));
    for values in pulse.harmony.iter().map(resample) {
        let local = signal::moving_mean(&values, FRAME_RATE as usize);
        let changes: Vec<f32> = values.iter().zip(local).map(|(value, mean)| value - mean).collect();
        let deviation = signal::moments(&changes).1.max(1e-4);
        columns.push(changes.iter().map(|change| change / deviation).collect());
    }
    Frames::from_columns(&columns.iter().take(dimensions).map(Vec::as_slice).collect::<Vec<_>>())
}

/// For each frame, the log odds of a beat there, and of a downbeat, against "no beat" throughout.
/// Observations with fewer dimensions than the emissions are scored on those that they have.
pub fn acoustic_scores(emissions: &Emissions, observations: &Frames) -> Vec<[f32; 2]> {
    let mixtures: Vec<_> = emissions.0.iter().map(|mixture| mixture.marginal(observations.width())).collect();
    let scorers: Vec<_> = mixtures.iter().map(|mixture| mixture.scorer()).collect();
    let mut shares = vec![0.0; mixtures[0].weights.len()];
    let mut scores = vec![[0.0; 2]; observations.len()];
    for (frame, point) in observations.rows().enumerate() {
        let densities: [f32; STATES] = std::array::from_fn(|state| scorers[state](point, &mut shares));
        for step in 0..2 * UNIT_STATES {
            let Some(scores) = (frame + UNIT_STATES).checked_sub(step).and_then(|start| scores.get_mut(start)) else {
                continue;
            };
            for (score, downbeat) in scores.iter_mut().zip([false, true]) {
                *score += (densities[State::Beat { downbeat, step }.index()] - densities[State::NoBeat.index()])
                    .clamp(-MAX_ODDS, 2.0 * MAX_ODDS);
            }
        }
    }
    scores
}
