//! The result of tracking.

use ictus_data::Labels;
use std::collections::BTreeMap;

/// Beats in a bar, where the method has no downbeats or no bar is whole.
pub const DEFAULT_BAR: u32 = 4;

/// A time signature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Meter {
    /// The upper figure.
    pub numerator: u32,
    /// The lower figure. It is 4 wherever the method only counts beats.
    pub denominator: u32,
}

impl std::fmt::Display for Meter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.numerator, self.denominator)
    }
}

/// A stretch of one tempo, phase and meter.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Section {
    /// The time of its first beat, in seconds.
    pub start: f64,
    /// The time at which its last beat is over, in seconds.
    pub end: f64,
    /// Its main tempo.
    pub bpm: f64,
    /// Its most common meter, where the method finds one.
    pub meter: Option<Meter>,
    /// Whether it keeps its tempo, as a machine or a band does and rubato does not.
    pub steady: bool,
    /// An estimate of its beats' F-measure, from 0 to 1.
    pub confidence: f64,
}

/// Evenly spaced beats, in bars of one length.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Grid {
    /// The anchor: the time of its first beat, in seconds.
    pub start: f64,
    /// Its exact tempo.
    pub bpm: f64,
    /// How many beats it has.
    pub beats: usize,
    /// The place in its bar of the first beat, from 1; `None` where the method has no downbeats.
    pub position: Option<u32>,
    /// The length of its bars; `None` where the method has no downbeats.
    pub beats_per_bar: Option<u32>,
}

impl Grid {
    /// Seconds a beat.
    pub(crate) fn period(&self) -> f64 {
        60.0 / self.bpm
    }

    /// The time of the beat that comes `beat` beats after the anchor.
    pub(crate) fn time(&self, beat: usize) -> f64 {
        self.start + beat as f64 * self.period()
    }
}

/// The beats of one recording.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Beats {
    /// Seconds, increasing. Empty where there is no beat to find.
    pub times: Vec<f64>,
    /// Each beat's place in its bar, from 1; `None` where the method has no downbeats.
    pub positions: Option<Vec<u32>>,
    /// The tempo that holds longest.
    pub bpm: Option<f64>,
    /// The most common meter, where the method finds one.
    pub meter: Option<Meter>,
    /// An estimate of the beats' F-measure, from 0 to 1.
    pub confidence: f64,
    /// The length of the recording in seconds.
    pub duration: f64,
    /// What was wrong with the input, though not wrong enough to fail.
    pub warnings: Vec<String>,
    /// The stretches of one tempo, phase and meter, in order. Where there is no music, there is no section.
    pub sections: Vec<Section>,
    /// The grids whose lines are `times`, in order. Empty unless a grid or a loop was asked for.
    pub grids: Vec<Grid>,
}

impl Beats {
    /// The times of the beats that start a bar.
    pub fn downbeats(&self) -> Vec<f64> {
        self.labels().downbeats().unwrap_or_default()
    }

    #[doc(hidden)]
    pub fn labels(&self) -> Labels {
        Labels { times: self.times.clone(), positions: self.positions.clone() }
    }
}

/// The item that occurs most often.
pub fn most_common<T: Ord + Copy>(items: impl IntoIterator<Item = T>) -> Option<T> {
    let mut counts = BTreeMap::new();
    for item in items {
        *counts.entry(item).or_insert(0usize) += 1;
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(item, _)| item)
}

/// The most common length of the bars that end.
pub fn bar_length(positions: &[u32]) -> Option<u32> {
    most_common(positions.array_windows().filter(|[_, next]| *next == 1).map(|[last, _]| *last))
}
