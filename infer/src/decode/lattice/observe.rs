//! What the lattice observes, and how well each frame fits the start of a word.

use crate::salience::Salience;
use crate::{Activation, signal};
use ictus_data::{Frames, simd};
use ictus_model::lattice::{BEAT_STATES, Emissions, FRAME_RATE, STATES, State, UNIT_STATES};

/// The height of a piece's peaks is this quantile of its beat evidence, and no less than the second figure.
const PEAK_QUANTILE: f64 = 0.98;
const LEAST_PEAK: f32 = 0.05;
/// Beat evidence below this share of the piece's peaks is all alike.
const FLOOR: f32 = 0.01;
/// Shares of the piece's peaks that are added to each frame's evidence, so that in a weak frame the downbeat's share
/// is one in four.
const BEAT_DOUBT: f32 = 0.1;
const DOWNBEAT_DOUBT: f32 = 0.025;
/// The downbeat's share of a frame's evidence is kept between these.
const LEAST_SHARE: f32 = 0.02;
const MOST_SHARE: f32 = 0.95;
/// Chroma variation is measured from its mean over this many frames either way: a second.
const HARMONY_REACH: usize = FRAME_RATE as usize;
/// Chroma variation that moves less than this is rounding noise, and is not raised to unit variance.
const LEAST_HARMONY_DEVIATION: f32 = 1e-4;
/// No one frame counts for more than this against a beat, or for one, in natural-log units. A Gaussian's far tail is
/// not to be trusted, least of all on another network's activations.
const LEAST_LOG_ODDS: f32 = -6.0;
const MOST_LOG_ODDS: f32 = 12.0;

/// The log odds of a word's attack at one frame, against "no beat" throughout.
#[derive(Clone, Copy, Debug, Default)]
pub struct AcousticScore {
    pub(super) beat: f32,
    pub(super) downbeat: f32,
}

impl AcousticScore {
    pub(super) fn of(self, downbeat: bool) -> f32 {
        if downbeat { self.downbeat } else { self.beat }
    }

    pub(super) fn weighted(self, weight: f32) -> Self {
        Self { beat: weight * self.beat, downbeat: weight * self.downbeat }
    }
}

/// The name of the acoustics that suit `salience`. Any onset function can stand in for the
/// reassigned one.
pub fn name(salience: &Salience, dimensions: usize) -> String {
    match salience.kind {
        Activation::Network => "network".to_owned(),
        _ => format!("reassigned-{}", dimensions.min(1 + salience.harmony.len())),
    }
}

/// Up to `dimensions` values a frame, at the lattice's frame rate: the log of the beat evidence,
/// then the downbeat's share of it, or the chroma variations. Each is scaled by the piece's own
/// statistics, so that emissions learned on one network, or one kind of music, carry over.
pub fn observations(salience: &Salience, dimensions: usize) -> Frames {
    let resample = |values: &[f32]| signal::resample(values, salience.rate, FRAME_RATE);
    let beat = resample(&salience.beat);
    let peak = signal::level(&beat, PEAK_QUANTILE).unwrap_or(1.0).max(LEAST_PEAK);

    let log_beat: Vec<f32> = beat.iter().map(|value| simd::ln(value / peak + FLOOR)).collect();
    let mut columns = vec![log_beat];
    if let Some(downbeat) = &salience.downbeat {
        columns.push(downbeat_logits(&resample(downbeat), &beat, peak));
    }
    for variation in &salience.harmony {
        columns.push(standardised_changes(&resample(variation)));
    }

    let columns: Vec<&[f32]> = columns.iter().take(dimensions).map(Vec::as_slice).collect();
    Frames::from_columns(&columns)
}

/// The logit of the downbeat's share of each frame's beat evidence.
fn downbeat_logits(downbeat: &[f32], beat: &[f32], peak: f32) -> Vec<f32> {
    let logit = |(downbeat, beat): (&f32, &f32)| {
        let share = (downbeat + DOWNBEAT_DOUBT * peak) / (beat + BEAT_DOUBT * peak);
        let share = share.clamp(LEAST_SHARE, MOST_SHARE);
        simd::ln(share / (1.0 - share))
    };
    downbeat.iter().zip(beat).map(logit).collect()
}

/// A chroma variation function less its moving mean, with unit variance.
fn standardised_changes(variation: &[f32]) -> Vec<f32> {
    let means = signal::moving_mean(variation, HARMONY_REACH);
    let changes: Vec<f32> = variation.iter().zip(means).map(|(value, mean)| value - mean).collect();
    let deviation = signal::deviation(&changes).max(LEAST_HARMONY_DEVIATION);
    changes.iter().map(|change| change / deviation).collect()
}

/// The score of an attack at each frame. A word's other frames are "no beat", and so add nothing to its log odds.
/// Observations with fewer dimensions than the emissions are scored on those that they have.
pub fn acoustic_scores(emissions: &Emissions, observations: &Frames) -> Vec<AcousticScore> {
    let densities = emissions.densities(observations.width());
    let mut shares = vec![0.0; emissions.components()];
    let mut scores = vec![AcousticScore::default(); observations.len()];
    for (frame, point) in observations.rows().enumerate() {
        let log_densities: [f32; STATES] = std::array::from_fn(|state| densities[state].log_at(point, &mut shares));
        let log_odds = |state: State| {
            let log_odds = log_densities[state.index()] - log_densities[State::NoBeat.index()];
            log_odds.clamp(LEAST_LOG_ODDS, MOST_LOG_ODDS)
        };

        // This frame is a different step of each word whose attack is near it.
        for step in 0..BEAT_STATES {
            let attack = (frame + UNIT_STATES).checked_sub(step);
            if let Some(score) = attack.and_then(|attack| scores.get_mut(attack)) {
                score.beat += log_odds(State::Beat { downbeat: false, step });
                score.downbeat += log_odds(State::Beat { downbeat: true, step });
            }
        }
    }
    scores
}
