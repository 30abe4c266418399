//! Beats from autocorrelation phase matrices of 5 s windows (Eck 2007): one map a meter, and a
//! Viterbi search through each map's (lag, phase) states.
//!
//! The paper picks the metrical level and the meter with the labels in hand. Here a preference for
//! tempi near 120 BPM picks the level, and the best path picks the meter. Phases are compared at
//! the moment between two windows' centres, so a steady beat stays in one place.

use crate::beats::Meter;
use crate::phase_matrix::window_row;
use crate::pulse::Pulse;
use crate::{Activation, TempoBounds, signal};
use std::ops::RangeInclusive;

const RATE: f64 = 100.0;
const WINDOW: usize = 500;
const HOP: usize = 250;
/// The 11 × 11 Gaussian of the transitions: its reach, its deviations in lag and phase, and the
/// cost of any move beyond it.
const REACH: isize = 5;
const LAG_DEVIATION: f32 = 1.5;
const PHASE_DEVIATION: f32 = 4.0;
const JUMP: f32 = 4.0;
/// The preferred lag, and the cost a window of the squared octaves from it.
const PREFERRED: f32 = 50.0;
const PREFERENCE: f32 = 0.5;
/// Each meter, with the parts of a beat and the beats of a bar.
const METERS: [(Meter, usize, usize); 4] = [
    (Meter { numerator: 4, denominator: 4 }, 2, 4),
    (Meter { numerator: 2, denominator: 4 }, 2, 2),
    (Meter { numerator: 3, denominator: 4 }, 2, 3),
    (Meter { numerator: 12, denominator: 8 }, 3, 4),
];

/// The levels beside the beat in one meter's map.
#[derive(Clone, Copy)]
struct Levels {
    meter: Meter,
    parts: usize,
    beats: usize,
    /// Of the subdivision.
    weight: f32,
}

/// One value for each phase of each lag.
type Map<T> = Vec<Vec<T>>;
/// The index of a lag, and a phase.
type State = (u8, u8);

pub fn decode(pulse: &Pulse, tempo: TempoBounds, meter_maps: bool) -> (Vec<f64>, Option<Meter>) {
    let (values, lags) = (signal::smooth(&pulse.beat_at(RATE), 2), tempo.or(40.0, 220.0).frames(RATE));
    // A network marks beats alone, so their half tempo would have the best subdivision.
    let weight = if pulse.kind == Activation::Network { 0.25 } else { 1.0 };
    let levels = METERS.map(|(meter, parts, beats)| Some(Levels { meter, parts, beats, weight }));
    let meters = if meter_maps { &levels[..] } else { &[None] };
    let paths: Vec<(f32, Vec<State>)> = meters.iter().map(|&levels| search(&values, &lags, levels)).collect();
    let winner = signal::best(0..paths.len(), |index| paths[index].0).unwrap_or(0);
    let mut beats: Vec<usize> = Vec::new();
    for (window, &(row, phase)) in paths[winner].1.iter().enumerate() {
        let (lag, start) = (lags.start() + usize::from(row), window * HOP);
        // Each window gives the beats of its middle.
        let end = if window + 1 == paths[winner].1.len() { values.len() } else { start + (WINDOW + HOP) / 2 };
        let earliest = beats.last().map_or(0, |last| last + lag * 6 / 10);
        beats.extend((start + usize::from(phase)..end).step_by(lag).filter(|&frame| frame >= earliest));
    }
    (beats.into_iter().map(|frame| frame as f64 / RATE).collect(), meters[winner].map(|levels| levels.meter))
}

/// The log score of each state in the window from `start`: the matrix, plus the phase-aligned
/// cells of the subdivision and of the bar.
fn observe(values: &[f32], start: usize, lags: &RangeInclusive<usize>, levels: Option<Levels>) -> Map<f32> {
    let row = |lag: usize| window_row(values, start..values.len().min(start + WINDOW), lag);
    let floor = signal::moments(&values[start..values.len().min(start + WINDOW)]).0.powi(2) + 1e-6;
    let scores = |lag: usize| {
        let mut cells = row(lag);
        if let Some(Levels { parts, beats, weight, .. }) = levels {
            // A lag that does not divide evenly has its subdivision read between frames.
            let part = lag as f64 / parts as f64;
            let bar = row(lag * beats);
            for (phase, cell) in cells.iter_mut().enumerate() {
                let frames = (start + phase..values.len().min(start + WINDOW)).step_by(lag);
                let product = |frame: usize, index: usize| {
                    signal::at(values, frame as f64 + index as f64 * part)
                        * signal::at(values, frame as f64 + (index + 1) as f64 * part)
                };
                let products = frames.clone().map(|frame| (0..parts).map(|index| product(frame, index)).sum::<f32>());
                *cell += weight * products.sum::<f32>() / (parts * frames.count().max(1)) as f32;
                *cell += bar[phase..].iter().step_by(lag).sum::<f32>() / beats as f32;
            }
        }
        let preference = PREFERENCE * (lag as f32 / PREFERRED).log2().powi(2);
        cells.into_iter().map(|cell| (1.0 + cell / floor).ln() - preference).collect()
    };
    lags.clone().map(scores).collect()
}

/// The best path's score, and its state in each window.
fn search(values: &[f32], lags: &RangeInclusive<usize>, levels: Option<Levels>) -> (f32, Vec<State>) {
    let mut scores = observe(values, 0, lags, levels);
    let mut steps: Vec<Map<State>> = Vec::new();
    for start in (HOP..values.len().saturating_sub(HOP)).step_by(HOP) {
        let arrivals = transition(&scores);
        scores = observe(values, start, lags, levels);
        scores.iter_mut().flatten().zip(arrivals.iter().flatten()).for_each(|(score, arrival)| *score += arrival.0);
        steps.push(arrivals.iter().map(|row| row.iter().map(|arrival| arrival.1).collect()).collect());
    }
    let (score, mut state) = top(&scores);
    let mut path = vec![state];
    for sources in steps.iter().rev() {
        state = sources[usize::from(state.0)][usize::from(state.1)];
        path.push(state);
    }
    path.reverse();
    (score, path)
}

fn top(scores: &Map<f32>) -> (f32, State) {
    let cells = scores.iter().enumerate().flat_map(|(row, cells)| {
        cells.iter().enumerate().map(move |(phase, &score)| (score, (row as u8, phase as u8)))
    });
    signal::best(cells, |cell| cell.0).expect("there is at least one lag")
}

/// The best way into each state of the next window. The Gaussian is separable, so this is one
/// pass along phase and one along lag.
fn transition(scores: &Map<f32>) -> Map<(f32, State)> {
    const MEETING: usize = (WINDOW + HOP) / 2;
    let cost = |step: isize, deviation: f32| 0.5 * (step as f32 / deviation).powi(2);
    let better = |a: (f32, State), b: (f32, State)| if b.0 > a.0 { b } else { a };
    let (best, anywhere) = top(scores);
    let jump = (best - JUMP, anywhere);
    let along_phase = |(row, cells): (usize, &Vec<f32>)| {
        let source = |offset: usize, step: isize| {
            let phase = (offset + MEETING).wrapping_add_signed(step) % cells.len();
            (cells[phase] - cost(step, PHASE_DEVIATION), (row as u8, phase as u8))
        };
        (0..cells.len()).map(|offset| (-REACH..=REACH).map(|step| source(offset, step)).fold(jump, better)).collect()
    };
    let met: Map<(f32, State)> = scores.iter().enumerate().map(along_phase).collect();
    let along_lag = |row: usize| {
        let lag = met[row].len();
        let arrival = |phase: usize| {
            let offset = (phase + lag - (MEETING - HOP) % lag) % lag;
            let source = |step: isize| {
                let cells = met.get(row.checked_add_signed(step)?)?;
                let (score, state) = cells[offset.min(cells.len() - 1)];
                Some((score - cost(step, LAG_DEVIATION), state))
            };
            (-REACH..=REACH).filter_map(source).fold(jump, better)
        };
        (0..lag).map(arrival).collect()
    };
    (0..met.len()).map(along_lag).collect()
}
