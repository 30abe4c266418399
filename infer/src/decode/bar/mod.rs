//! A bar-pointer HMM over position, tempo and meter (after Krebs, Böck and Widmer 2015).
//!
//! The pointer moves one frame at a time through a beat whose length is a whole number of frames,
//! and may take a new length at each beat, and a new meter at each bar. Beyond the paper, a first
//! pass over beats alone chooses how freely the tempo moves, since no one setting suits both dance
//! music and rubato. The constants were chosen on another network's published activations; see
//! docs/accuracy.md.

mod viterbi;

use crate::pulse::Pulse;
use crate::{TempoBounds, signal};
use ictus_data::{Labels, simd};
use viterbi::{Observations, Slot, Space};

pub fn tune(name: &str, default: f32) -> f32 { std::env::var(name).map_or(default, |v| v.parse().unwrap()) }

const RATE: f64 = 100.0;

pub fn decode(pulse: &Pulse, tempo: TempoBounds, beats_per_bar: &[u32]) -> Labels {
    let beat = pulse.beat_at(RATE);
    let top = signal::quantile(beat.iter().map(|&value| f64::from(value)).collect(), 0.98).unwrap_or(1.0) as f32;
    let scale = (tune("PEAK", 0.5) / top.max(0.05)).powf(tune("NORM", 0.0));
    let (floor, ceiling, odds) = (tune("FLOOR", 0.002), tune("CEIL", 0.9), tune("ODDS", 3.5));
    let gain = |&value: &f32| {
        let probability = (value * scale).min(ceiling) + floor;
        simd::ln(probability / (1.0 - probability)) + odds
    };
    let gains: Vec<f32> = beat.iter().map(gain).collect();
    let range = tempo.or(tune("MINBPM", 35.0) as f64, tune("MAXBPM", 215.0) as f64).frames(RATE);
    let lengths: Vec<usize> = std::iter::successors(Some(*range.start()), |&length| (length < *range.end()).then(|| (length + viterbi::spacing(length)).min(*range.end()))).collect();
    let space = |stiffness: f32, slots: Vec<Slot>| Space {
        lengths: lengths.clone(),
        stiffness,
        slots,
        meter_change: tune("CHANGE", 24.0),
    };
    let alone = Observations::new([&gains, &gains]);
    let run = |(stiffness, bias): (f32, f32)| {
        let (score, path) = viterbi::search(&space(stiffness, vec![Slot { meter: 1, position: 1, cost: 0.0 }]), &alone, simd::best());
        (stiffness, score + bias * beat.len() as f32 / RATE as f32, path)
    };
    let (first, second) = rayon::join(|| run((tune("STEADY", 100.0), 0.0)), || run((tune("FREE", 20.0), tune("BIAS", 0.0))));
    let (stiffness, _, path) = if first.1 >= second.1 { first } else { second };
    let times = |path: &[(usize, usize)]| path.iter().map(|&(frame, _)| frame as f64 / RATE).collect();
    let Some(downbeat) = &pulse.downbeat else { return Labels { times: times(&path), positions: None } };

    let (weight, doubt, lean) = (tune("DW", 0.47), tune("DOUBT", 0.02), tune("LEAN", 0.18));
    let (pw, sm) = (tune("POW", 0.0), tune("SM", 0.0) as usize);
    let share = |(down, beat): (f32, &f32)| ((down + 0.25 * doubt) / (beat + doubt)).clamp(0.01, 0.97);
    let shares: Vec<f32> = signal::moving_mean(&signal::resample(downbeat, pulse.rate, RATE), sm).into_iter().zip(&signal::moving_mean(&beat, sm)).map(share).collect();
    let weighted = |odds: &dyn Fn(f32) -> f32| -> Vec<f32> { gains.iter().zip(&shares).map(|(gain, &share)| gain + weight * if pw == 0.0 { simd::ln(odds(share)) } else { (odds(share).powf(pw) - 1.0) / pw }).collect() };
    let observations = Observations::new([&weighted(&|share| (1.0 - share) / (1.0 - lean)), &weighted(&|share| share / lean)]);
    let meters = (2..=7).filter(|meter| if beats_per_bar.is_empty() { matches!(meter, 3 | 4) } else { beats_per_bar.contains(meter) });
    let slots: Vec<Slot> = meters.flat_map(|meter| (1..=meter).map(move |position| Slot { meter, position, cost: meter_cost(meter) })).collect();
    let (_, path) = viterbi::search(&space(stiffness, slots.clone()), &observations, simd::best());
    Labels { times: times(&path), positions: Some(path.iter().map(|&(_, slot)| slots[slot].position).collect()) }
}

/// The prior on meters, as a cost a beat. Without it, bars of six would take every piece in three
/// or four whose downbeats are weak, for having fewer of them.
fn meter_cost(meter: u32) -> f32 {
    match meter {
        4 => 0.0,
        3 => tune("THREE", 0.0),
        2 => 0.2,
        _ => 0.3,
    }
}
