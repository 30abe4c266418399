//! The result of tracking.

use ictus_data::{Error, Labels, Result};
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

impl std::str::FromStr for Meter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let figure = |text: &str| text.trim().parse().ok().filter(|&figure| figure > 0);
        let figures = text.split_once('/').and_then(|(upper, lower)| figure(upper).zip(figure(lower)));
        let meter = figures.map(|(numerator, denominator)| Self { numerator, denominator });
        meter.ok_or_else(|| Error::invalid(format!("`{text}` is not a meter such as 4/4")))
    }
}

impl Meter {
    /// How many beats a bar has. In 6/8, 9/8 and 12/8 a beat is three eighths.
    pub fn beats_per_bar(self) -> u32 {
        if self.denominator == 8 && matches!(self.numerator, 6 | 9 | 12) { self.numerator / 3 } else { self.numerator }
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

/// Another tempo at which the same music may be counted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Alternative {
    /// Half or double the result's own.
    pub bpm: f64,
    /// That it is the one that the music's makers would state, from 0 to 1.
    pub chance: f64,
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
    /// By how much the evidence of a downbeat is higher on the downbeats than at any other place in the bar, from 0 to 1.
    /// `None` where the method has no such evidence.
    pub downbeat_margin: Option<f64>,
    /// The length of the recording in seconds.
    pub duration: f64,
    /// What was wrong with the input, though not wrong enough to fail.
    pub warnings: Vec<String>,
    /// The stretches of one tempo, phase and meter, in order. Where there is no music, there is no section.
    pub sections: Vec<Section>,
    /// The grids whose lines are `times`, in order. Empty unless a grid or a loop was asked for.
    pub grids: Vec<Grid>,
    /// Other readings of the tempo, the likeliest first.
    pub alternatives: Vec<Alternative>,
    /// The times of the downbeats at which a phrase begins. Empty unless phrases were asked for.
    pub phrases: Vec<f64>,
}

impl Beats {
    /// Beats from elsewhere, such as a label file, with the tempo and meter that they have. They are taken as sure.
    pub(crate) fn of_labels(Labels { times, positions }: Labels) -> Self {
        let period = crate::times::period(&times);
        Self {
            bpm: period.map(|period| 60.0 / period),
            meter: positions.as_deref().and_then(bar_length).map(|numerator| Meter { numerator, denominator: 4 }),
            confidence: 1.0,
            duration: times.last().map_or(0.0, |last| last + period.unwrap_or(0.0)),
            times,
            positions,
            ..Self::default()
        }
    }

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

/// For each beat, the length of the bars in its passage. A single short bar, and one that the end cuts off, is a part of
/// a whole one.
pub fn bar_lengths(positions: &[u32]) -> Vec<u32> {
    let bars: Vec<&[u32]> = positions.chunk_by(|_, next| *next != 1).collect();
    let length = |bar: &&[u32]| bar[bar.len() - 1];
    let mut meter = bar_length(positions).unwrap_or(DEFAULT_BAR);
    let mut lengths = Vec::with_capacity(positions.len());
    for (index, bar) in bars.iter().enumerate() {
        if length(bar) > meter || bars.get(index + 1).map(length) == Some(length(bar)) {
            meter = length(bar);
        }
        lengths.extend(std::iter::repeat_n(meter, bar.len()));
    }
    lengths
}
