//! The search through a piece's maps (Eck 2007, "Estimating beat"). A state is reached from within a small Gaussian
//! window around it, or by a jump from the best state of all.

use super::maps::{Map, Maps};
use super::{HANDOVER, HOP};

/// The paper's 11 × 11 window reaches this far from its centre.
const REACH: isize = 5;
/// The Gaussian's standard deviations, in frames.
const LAG_DEVIATION: f32 = 1.5;
const PHASE_DEVIATION: f32 = 4.0;
/// The cost of any other move: minus the log of the paper's base probability.
const JUMP_COST: f32 = 4.0;

/// A cell of a map.
#[derive(Clone, Copy)]
pub struct State {
    pub row: u8,
    pub phase: u8,
}

pub struct Path {
    pub score: f32,
    /// One for each window.
    pub states: Vec<State>,
}

/// A way on from a state of the last window: the paper's value V and backtrace B.
#[derive(Clone, Copy)]
struct Arrival {
    score: f32,
    from: State,
}

impl Arrival {
    fn leaving(row: usize, phase: usize, score: f32) -> Self {
        Self { score, from: State { row: row as u8, phase: phase as u8 } }
    }

    /// After a move of `step` frames under the Gaussian.
    fn moved(self, step: isize, deviation: f32) -> Self {
        Self { score: self.score - 0.5 * (step as f32 / deviation).powi(2), ..self }
    }

    fn better(self, other: Self) -> Self {
        if other.score > self.score { other } else { self }
    }
}

pub fn search(maps: &Maps<'_>) -> Path {
    let mut scores = maps.at(0);
    let mut backtraces: Vec<Map<State>> = Vec::new();
    for start in (HOP..maps.onsets.len().saturating_sub(HOP)).step_by(HOP) {
        let arrivals = transition(&scores);
        scores = maps.at(start);
        for (score, arrival) in scores.iter_mut().flatten().zip(arrivals.iter().flatten()) {
            *score += arrival.score;
        }
        backtraces.push(arrivals.iter().map(|row| row.iter().map(|arrival| arrival.from).collect()).collect());
    }

    let Arrival { score, from: mut state } = best_of(&scores);
    let mut states = vec![state];
    for backtrace in backtraces.iter().rev() {
        state = backtrace[usize::from(state.row)][usize::from(state.phase)];
        states.push(state);
    }
    states.reverse();
    Path { score, states }
}

fn best_of(scores: &Map<f32>) -> Arrival {
    let mut best = Arrival::leaving(0, 0, scores[0][0]);
    for (row, cells) in scores.iter().enumerate() {
        for (phase, &score) in cells.iter().enumerate() {
            best = best.better(Arrival::leaving(row, phase, score));
        }
    }
    best
}

/// The best way into each state of the next window. The Gaussian is separable, so this is one
/// pass along phase and one along lag.
fn transition(scores: &Map<f32>) -> Map<Arrival> {
    let best = best_of(scores);
    let jump = Arrival { score: best.score - JUMP_COST, ..best };

    // Along phase. The result is by `offset`: the frames from the handover to the next beat.
    let along_phase = |(row, cells): (usize, &Vec<f32>)| {
        let source = |offset: usize, step: isize| {
            let phase = (offset + HANDOVER).wrapping_add_signed(step) % cells.len();
            Arrival::leaving(row, phase, cells[phase]).moved(step, PHASE_DEVIATION)
        };
        let arrival = |offset| (-REACH..=REACH).map(|step| source(offset, step)).fold(jump, Arrival::better);
        (0..cells.len()).map(arrival).collect()
    };
    let at_handover: Map<Arrival> = scores.iter().enumerate().map(along_phase).collect();

    // Along lag, at the same offset. The result is by phase from the next window's start.
    let along_lag = |row: usize| {
        let lag = at_handover[row].len();
        let arrival = |phase: usize| {
            let offset = (phase + lag - (HANDOVER - HOP) % lag) % lag;
            let source = |step: isize| {
                let cells = at_handover.get(row.checked_add_signed(step)?)?;
                Some(cells[offset.min(cells.len() - 1)].moved(step, LAG_DEVIATION))
            };
            (-REACH..=REACH).filter_map(source).fold(jump, Arrival::better)
        };
        (0..lag).map(arrival).collect()
    };
    (0..scores.len()).map(along_lag).collect()
}
