//! The observations: a window's phase matrix, with the evidence of other metrical levels added in
//! (Eck 2007, "Integrating metrical evidence").

use super::WINDOW;
use crate::beats::Meter;
use crate::phase_matrix::window_row;
use crate::signal;
use std::ops::{Range, RangeInclusive};

/// 120 BPM, in frames.
const PREFERRED_LAG: f32 = 50.0;
/// The cost a window of the squared octaves from that lag.
const OCTAVE_COST: f32 = 0.5;
/// Keeps a silent window's scores finite.
const LEAST_CHANCE: f32 = 1e-6;

/// The cost a window of bars of two.
const RARE_COST: f32 = 0.05;

/// One value for each phase of each lag. The first row is the shortest lag's.
pub type Map<T> = Vec<Vec<T>>;

/// A meter's levels below and above the beat.
#[derive(Clone, Copy)]
pub struct Hierarchy {
    pub meter: Meter,
    parts_per_beat: usize,
    pub beats_per_bar: usize,
    /// For each window.
    cost: f32,
}

impl Hierarchy {
    /// The paper's four. Whatever repeats every two beats also repeats every four, so 2/4 must win by a margin.
    pub const ALL: [Self; 4] = [
        Self { meter: Meter { numerator: 4, denominator: 4 }, parts_per_beat: 2, beats_per_bar: 4, cost: 0.0 },
        Self { meter: Meter { numerator: 2, denominator: 4 }, parts_per_beat: 2, beats_per_bar: 2, cost: RARE_COST },
        Self { meter: Meter { numerator: 3, denominator: 4 }, parts_per_beat: 2, beats_per_bar: 3, cost: 0.0 },
        Self { meter: Meter { numerator: 12, denominator: 8 }, parts_per_beat: 3, beats_per_bar: 4, cost: 0.0 },
    ];
}

/// The maps of one piece in one meter.
pub struct Maps<'a> {
    pub onsets: &'a [f32],
    /// The onsets with wider peaks. A lag is a whole number of frames, and its error adds up over a bar.
    pub widened: &'a [f32],
    pub lags: RangeInclusive<usize>,
    /// `None` for the plain matrix.
    pub hierarchy: Option<Hierarchy>,
    pub subdivision_weight: f32,
    /// The weight of both other levels beside the beat's own.
    pub level_weight: f32,
}

impl Maps<'_> {
    /// The log score of each state in the window from `start`.
    pub fn at(&self, start: usize) -> Map<f32> {
        let window = start..self.onsets.len().min(start + WINDOW);
        // Cells are measured against the product that unrelated frames would give.
        let chance = signal::mean(&self.onsets[window.clone()]).powi(2) + LEAST_CHANCE;
        let row = |lag: usize| {
            let mut cells = window_row(self.onsets, window.clone(), lag);
            if let Some(hierarchy) = self.hierarchy {
                self.add_levels(&mut cells, &window, hierarchy);
            }
            let tempo_cost = OCTAVE_COST * (lag as f32 / PREFERRED_LAG).log2().powi(2);
            let cost = tempo_cost + self.hierarchy.map_or(0.0, |hierarchy| hierarchy.cost);
            cells.into_iter().map(|cell| (1.0 + cell.max(0.0) / chance).ln() - cost).collect()
        };
        self.lags.clone().map(row).collect()
    }

    /// Adds to one lag's row the phase-aligned cells of its subdivision and of its bar.
    fn add_levels(&self, cells: &mut [f32], window: &Range<usize>, hierarchy: Hierarchy) {
        let Hierarchy { parts_per_beat, beats_per_bar, .. } = hierarchy;
        let lag = cells.len();

        // A lag that does not divide evenly has its subdivision read between frames.
        let part_length = lag as f64 / parts_per_beat as f64;
        let products_within = |beat: usize| -> f32 {
            let onset = |part: usize| signal::value_at(self.onsets, beat as f64 + part as f64 * part_length);
            let mut sum = 0.0;
            let mut earlier = self.onsets[beat];
            for part in 1..=parts_per_beat {
                let later = onset(part);
                sum += earlier * later;
                earlier = later;
            }
            sum
        };

        // Products fall with their lag, as the tempo drifts and the music moves on, so the plain product at the bar's
        // lag would always favour the shortest bar. What counts is how far it stands above those a beat nearer and a
        // beat further. Near the end of the piece, they are taken backwards.
        let bar_contrast = |beat: usize| {
            let looks_ahead = beat + (beats_per_bar + 1) * lag < self.onsets.len();
            let other = |beats: usize| {
                let frame = if looks_ahead { Some(beat + beats * lag) } else { beat.checked_sub(beats * lag) };
                frame.map(|frame| self.widened[frame])
            };
            Some(
                self.onsets[beat]
                    * (other(beats_per_bar)? - 0.5 * (other(beats_per_bar - 1)? + other(beats_per_bar + 1)?)),
            )
        };

        for (phase, cell) in cells.iter_mut().enumerate() {
            let beats = (window.start + phase..window.end).step_by(lag);
            let count = beats.len().max(1) as f32;
            *cell += self.level_weight * self.subdivision_weight * beats.clone().map(products_within).sum::<f32>()
                / (parts_per_beat as f32 * count);
            *cell += self.level_weight * beats.filter_map(bar_contrast).sum::<f32>() / count;
        }
    }
}
