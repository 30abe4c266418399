//! The result of tracking.

use ictus_data::Labels;
use std::collections::BTreeMap;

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

/// The beats of one recording.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Beats {
    /// Seconds, increasing. Empty where there is no beat to find.
    pub times: Vec<f64>,
    /// Each beat's place in its bar, from 1; `None` where the method has no downbeats.
    pub positions: Option<Vec<u32>>,
    /// The main tempo, fitted to the beats.
    pub bpm: Option<f64>,
    /// The most common meter, where the method finds one.
    pub meter: Option<Meter>,
    /// From 0 for a guess to 1 where the activations peak on every beat and nowhere else.
    pub confidence: f64,
    /// The length of the recording in seconds.
    pub duration: f64,
    /// What was wrong with the input, though not wrong enough to fail.
    pub warnings: Vec<String>,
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
