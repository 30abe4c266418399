//! A bar-pointer HMM over position, tempo and meter (after Krebs, Böck and Widmer 2015).
//!
//! The pointer moves one frame at a time through a beat whose length is a whole number of frames,
//! and may take a new length at each beat, and a new meter at each bar. Beyond the paper, a first
//! pass over beats alone chooses how freely the tempo moves, since no one setting suits both dance
//! music and rubato. The constants were chosen on the validation sets and on another network's
//! published activations; see docs/accuracy.md.
//!
//! `space` has the states and transitions, and `observations` the observation model. `viterbi` searches them, by the
//! `recursion`, in the fixed point of `score`.

mod observations;
mod recursion;
mod score;
mod space;
mod viterbi;

use super::{BAR_LENGTHS, USUAL_BARS};
use crate::salience::Salience;
use crate::{TempoBounds, signal};
use ictus_data::{Labels, simd};
use observations::Observations;
use space::{Slot, Space};
use viterbi::Beat;

/// Frames a second of the search.
const RATE: f64 = 100.0;
const MIN_BPM: f64 = 35.0;
const MAX_BPM: f64 = 215.0;
const METER_CHANGE_COST: f32 = 24.0;
/// Beyond this, the search over bars is worth a second thread. It is split with one thread too, for the same ties.
const LONG_FRAMES: usize = 10_000;

/// How freely the tempo moves.
#[derive(Clone, Copy)]
struct TempoModel {
    /// See [`Space::stiffness`].
    stiffness: f32,
    penalty_per_second: f32,
}

/// For music that keeps time.
const STEADY: TempoModel = TempoModel { stiffness: 100.0, penalty_per_second: 0.0 };
/// For rubato. A looser tempo fits any piece better, so it pays a penalty when the two are compared.
const FREE: TempoModel = TempoModel { stiffness: 20.0, penalty_per_second: 0.6 };

/// The best beats under one tempo model, without regard to bars.
struct Fit {
    model: TempoModel,
    /// With the model's penalty taken off.
    score: f32,
    beats: Vec<Beat>,
}

/// `beats_per_bar` is empty for the usual meters.
pub fn decode(salience: &Salience, tempo: TempoBounds, beats_per_bar: &[u32]) -> Labels {
    let lengths = space::lengths(tempo.or(MIN_BPM, MAX_BPM).frames(RATE));
    let beat = salience.beat_at(RATE);
    let log_odds = observations::beat_log_odds(&beat);

    // Without evidence of downbeats, the first pass is the answer.
    let Some(downbeat) = &salience.downbeat else {
        return Labels { times: seconds(&fit_beats(&log_odds, &lengths)[0].beats), positions: None };
    };

    // Otherwise it only chooses the tempo model, while another thread prepares the second pass.
    let ([fit, _], observations) = rayon::join(
        || fit_beats(&log_odds, &lengths),
        || Observations::with_downbeats(&log_odds, &beat, &signal::resample(downbeat, salience.rate, RATE)),
    );

    // The second pass finds beats and bars together.
    let allowed = if beats_per_bar.is_empty() { &USUAL_BARS } else { beats_per_bar };
    let slots = BAR_LENGTHS.filter(|meter| allowed.contains(meter)).flat_map(Slot::bar).collect();
    let space = Space { lengths, stiffness: fit.model.stiffness, slots, meter_change_cost: METER_CHANGE_COST };
    let frames = observations.frames;
    let meeting = if frames > LONG_FRAMES { frames / 2 } else { frames };
    let path = viterbi::search(&space, &observations, meeting, simd::best());

    let positions = path.beats.iter().map(|beat| space.slots[beat.slot].position).collect();
    Labels { times: seconds(&path.beats), positions: Some(positions) }
}

/// Beat times under each of the two tempo models, the better first, without regard to bars.
pub fn proposals(salience: &Salience, tempo: TempoBounds) -> [Vec<f64>; 2] {
    let lengths = space::lengths(tempo.or(MIN_BPM, MAX_BPM).frames(RATE));
    fit_beats(&observations::beat_log_odds(&salience.beat_at(RATE)), &lengths).map(|fit| seconds(&fit.beats))
}

/// The first pass: the two tempo models, the better first.
fn fit_beats(log_odds: &[f32], lengths: &[usize]) -> [Fit; 2] {
    let observations = Observations::new(log_odds, log_odds);
    let fit = |model: TempoModel| {
        let space = Space {
            lengths: lengths.to_vec(),
            stiffness: model.stiffness,
            slots: vec![Slot::ANY_BEAT],
            meter_change_cost: METER_CHANGE_COST,
        };
        let path = viterbi::search(&space, &observations, observations.frames, simd::best());
        let penalty = model.penalty_per_second * observations.frames as f32 / RATE as f32;
        Fit { model, score: path.score - penalty, beats: path.beats }
    };
    let (steady, free) = rayon::join(|| fit(STEADY), || fit(FREE));
    if steady.score >= free.score { [steady, free] } else { [free, steady] }
}

fn seconds(beats: &[Beat]) -> Vec<f64> {
    beats.iter().map(|beat| beat.frame as f64 / RATE).collect()
}
