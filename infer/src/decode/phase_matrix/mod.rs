//! Beats from autocorrelation phase matrices of 5 s windows (Eck 2007): one map a meter, and a
//! Viterbi search through each map's (lag, phase) states.
//!
//! The paper picks the metrical level and the meter with the labels in hand. Here a preference for
//! tempi near 120 BPM picks the level, and the best path picks the meter. Phases are compared at
//! the moment between two windows' centres, so a steady beat stays in one place. docs/methods.md
//! says how the maps are made to compare fairly.

mod maps;
mod viterbi;

use crate::beats::Meter;
use crate::salience::Salience;
use crate::{Activation, TempoBounds, signal};
use maps::{Hierarchy, Maps};

const RATE: f64 = 100.0;
const MIN_BPM: f64 = 40.0;
const MAX_BPM: f64 = 220.0;
/// The paper's segments, in frames.
const WINDOW: usize = 500;
const HOP: usize = 250;
/// From a window's start to the moment between its centre and the next one's.
const HANDOVER: usize = (WINDOW + HOP) / 2;
/// Peaks are widened by this many frames either way, so that they still meet at a whole-frame lag.
const SMOOTHING: usize = 2;
/// The same for the products at the lag of a bar.
const WIDENING: usize = 2;
/// The weight of a network's downbeats beside its beats.
const ACCENT: f32 = 0.5;
/// A network marks beats alone, so at full weight their half tempo would have the best subdivision.
const NETWORK_SUBDIVISION_WEIGHT: f32 = 0.25;
/// The meter is chosen with the other levels at full weight. The beats are then found with them at this one, since at
/// full weight they draw the search to a slower level.
const BEAT_LEVEL_WEIGHT: f32 = 0.35;
/// Sound shorter than a window has room for at least this many beats. A longer lag could win on one chance product.
const LEAST_BEATS: usize = 5;
/// A window's first beat comes at least this many tenths of a lag after the last window's.
const LEAST_GAP_TENTHS: usize = 6;

/// The beats, and with `meter_maps` the meter of the winning map. `beats_per_bar` is empty to allow every map.
pub fn decode(
    salience: &Salience,
    tempo: TempoBounds,
    meter_maps: bool,
    beats_per_bar: &[u32],
) -> (Vec<f64>, Option<Meter>) {
    // A network's beats are all about as high, so its downbeats are added as accents.
    let mut accented = salience.beat.clone();
    if let Some(downbeat) = salience.downbeat.as_ref().filter(|_| meter_maps) {
        accented.iter_mut().zip(downbeat).for_each(|(beat, downbeat)| *beat += ACCENT * downbeat.min(1.0));
    }
    let onsets = signal::smooth(&signal::resample(&accented, salience.rate, RATE), SMOOTHING);
    let widened = signal::moving_max(&onsets, WIDENING);
    let (shortest, longest) = tempo.or(MIN_BPM, MAX_BPM).frames(RATE).into_inner();
    let lags =
        shortest..=if onsets.len() < WINDOW { (onsets.len() / LEAST_BEATS).clamp(shortest, longest) } else { longest };
    let subdivision_weight = if salience.kind == Activation::Network { NETWORK_SUBDIVISION_WEIGHT } else { 1.0 };

    // Each meter is searched apart, and the best path wins.
    let is_allowed = |map: &Hierarchy| beats_per_bar.is_empty() || beats_per_bar.contains(&(map.beats_per_bar as u32));
    let mut hierarchies: Vec<_> = Hierarchy::ALL.into_iter().filter(is_allowed).map(Some).collect();
    // Less than a window holds too few bars to compare.
    if !meter_maps || hierarchies.is_empty() || onsets.len() < WINDOW {
        hierarchies = vec![None];
    }
    let search = |hierarchy, level_weight| {
        let (onsets, widened, lags) = (&onsets[..], &widened[..], lags.clone());
        viterbi::search(&Maps { onsets, widened, lags, hierarchy, subdivision_weight, level_weight })
    };
    let hierarchy = match hierarchies[..] {
        [only] => only,
        _ => signal::argmax(hierarchies.iter().copied(), |hierarchy| search(hierarchy, 1.0).score).flatten(),
    };

    // Each window of the winning map gives the beats up to its handover.
    let states = search(hierarchy, BEAT_LEVEL_WEIGHT).states;
    let mut beats: Vec<usize> = Vec::new();
    for (window, state) in states.iter().enumerate() {
        let lag = lags.start() + usize::from(state.row);
        let start = window * HOP;
        let end = if window + 1 == states.len() { onsets.len() } else { start + HANDOVER };
        let earliest = beats.last().map_or(0, |last| last + lag * LEAST_GAP_TENTHS / 10);
        let grid = (start + usize::from(state.phase)..end).step_by(lag);
        beats.extend(grid.filter(|&frame| frame >= earliest));
    }
    let times = beats.into_iter().map(|frame| frame as f64 / RATE).collect();
    (times, hierarchy.map(|hierarchy| hierarchy.meter))
}
