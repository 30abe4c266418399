//! A bar-pointer HMM over position, tempo and meter (after Krebs, Böck and Widmer 2015).
//!
//! The pointer moves one frame at a time through a beat whose length is a whole number of frames,
//! and may take a new length at each beat, and a new meter at each bar. Beyond the paper, a first
//! pass over beats alone chooses how freely the tempo moves, since no one setting suits both dance
//! music and rubato. The constants were chosen on another network's published activations; see
//! docs/accuracy.md.

mod observations;
mod score;
mod space;
mod viterbi;

use crate::pulse::Pulse;
use crate::{TempoBounds, signal};
use ictus_data::{Labels, simd};
use observations::Observations;
use space::{Slot, Space};

const RATE: f64 = 100.0;
/// Probabilities are kept this far from zero and below this, so that no one frame decides.
const LEAST_PROBABILITY: f32 = 0.002;
const MOST_PROBABILITY: f32 = 0.9;
/// Added to a frame's log odds, since few frames are beats: it puts even odds near 0.03.
const PRIOR_LOG_ODDS: f32 = 3.5;
/// The two stiffnesses of tempo, each with a score a second. The free one must earn its freedom.
const STEADY: (f32, f32) = (100.0, 0.0);
const FREE: (f32, f32) = (20.0, -0.3);
const METER_CHANGE_COST: f32 = 24.0;
/// The weight of the downbeat's evidence, and its share of the beat's that favours neither kind.
const DOWNBEAT_WEIGHT: f32 = 0.47;
const EVEN_SHARE: f32 = 0.18;
/// Evidence that is added to every frame, a quarter of it for a downbeat, so that weak frames say nothing.
const DOUBT: f32 = 0.02;
/// Beyond this, the search over bars is worth a second thread. It is split with one thread too, for the same ties.
const LONG_FRAMES: usize = 10_000;

pub fn decode(pulse: &Pulse, tempo: TempoBounds, beats_per_bar: &[u32]) -> Labels {
    let beat = pulse.beat_at(RATE);
    let gain = |&value: &f32| {
        let probability = value.min(MOST_PROBABILITY) + LEAST_PROBABILITY;
        simd::ln(probability / (1.0 - probability)) + PRIOR_LOG_ODDS
    };
    let gains: Vec<f32> = beat.iter().map(gain).collect();
    let (shortest, longest) = tempo.or(35.0, 215.0).frames(RATE).into_inner();
    let longer = |&length: &usize| (length < longest).then(|| longest.min(length + space::spacing(length)));
    let lengths: Vec<usize> = std::iter::successors(Some(shortest), longer).collect();
    let space = |stiffness: f32, slots: Vec<Slot>| Space {
        lengths: lengths.clone(),
        stiffness,
        slots,
        meter_change: METER_CHANGE_COST,
    };
    let beats_alone = || {
        let alone = Observations::new([&gains, &gains]);
        let run = |(stiffness, bias): (f32, f32)| {
            let space = space(stiffness, vec![Slot { meter: 1, position: 1, cost: 0.0 }]);
            let (score, path) = viterbi::search(&space, &alone, alone.frames, simd::best());
            (stiffness, score + bias * beat.len() as f32 / RATE as f32, path)
        };
        let (steady, free) = rayon::join(|| run(STEADY), || run(FREE));
        if steady.1 >= free.1 { steady } else { free }
    };
    let times = |path: &[(usize, usize)]| path.iter().map(|&(frame, _)| frame as f64 / RATE).collect();
    let Some(downbeat) = &pulse.downbeat else { return Labels { times: times(&beats_alone().2), positions: None } };

    let allowed = if beats_per_bar.is_empty() { &super::USUAL_BARS } else { beats_per_bar };
    let bar = |meter: u32| (1..=meter).map(move |position| Slot { meter, position, cost: meter_cost(meter) });
    let slots: Vec<Slot> = (2..=7).filter(|meter| allowed.contains(meter)).flat_map(bar).collect();
    let ((stiffness, ..), observations) =
        rayon::join(beats_alone, || bar_observations(&gains, &beat, &signal::resample(downbeat, pulse.rate, RATE)));
    let meeting = if observations.frames > LONG_FRAMES { observations.frames / 2 } else { observations.frames };
    let (_, path) = viterbi::search(&space(stiffness, slots.clone()), &observations, meeting, simd::best());
    Labels { times: times(&path), positions: Some(path.iter().map(|&(_, slot)| slots[slot].position).collect()) }
}

/// The beat's `gains`, moved by how well the downbeat's share suits each kind of beat.
fn bar_observations(gains: &[f32], beat: &[f32], downbeat: &[f32]) -> Observations {
    let share = |(down, beat): (&f32, &f32)| ((down + 0.25 * DOUBT) / (beat + DOUBT)).clamp(0.01, 0.97);
    let weighted = |odds: fn(f32) -> f32| -> Vec<f32> {
        // Like a logarithm near even odds, but a missing downbeat counts for more than a clear one.
        let score = |share: f32| 4.0 * (1.0 - odds(share).sqrt().sqrt().recip());
        downbeat
            .iter()
            .zip(beat)
            .map(share)
            .zip(gains)
            .map(|(share, gain)| gain + DOWNBEAT_WEIGHT * score(share))
            .collect()
    };
    Observations::new([&weighted(|share| (1.0 - share) / (1.0 - EVEN_SHARE)), &weighted(|share| share / EVEN_SHARE)])
}

/// The prior on meters, as a cost a beat. Without it, bars of six would take every piece in three
/// or four whose downbeats are weak, for having fewer of them.
fn meter_cost(meter: u32) -> f32 {
    match meter {
        3 | 4 => 0.0,
        2 => 0.2,
        _ => 0.3,
    }
}
