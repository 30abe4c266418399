//! Beat labels, in the forms that people save them. docs/formats.md lists those.
//!
//! Text is split into a [`table`], whose [`header`] and content decide what its [`columns`] are;
//! [`bars`] reads a column that follows the times. [`aist`], [`json`], [`jams`] and [`jaah`] read
//! the other forms. Each gives a [`draft`], whose times are checked last. Files of `tempo` are read in the same forms.

mod aist;
mod bars;
mod columns;
mod draft;
mod header;
mod jaah;
mod jams;
mod json;
mod slips;
mod table;
mod tempo;

pub use tempo::{Pace, Tempi};

use crate::{Error, Result, text};
use std::fmt::Write;
use std::path::Path;

/// What a folder walk takes for labels, most specific first.
pub const EXTENSIONS: &[&str] = &["beats", "jams", "txt", "csv", "tsv", "lab", "json"];
/// The size of the largest label file.
pub const LIMIT_MB: u64 = 64;
/// The bar length that numbers a pickup when no whole bar follows it.
const USUAL_BAR: usize = 4;

/// Beat times, with their places in the bar where those are known.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Labels {
    /// Seconds, increasing.
    pub times: Vec<f64>,
    /// One for each time; 1 is a downbeat.
    pub positions: Option<Vec<u32>>,
}

/// The labels of a file, and what the user should hear about them.
#[derive(Clone, Debug)]
pub struct Reading {
    pub labels: Labels,
    /// What was left out or guessed, each with its file and line.
    pub warnings: Vec<Error>,
    /// What was read as it stands, but looks like a slip of the hand. The first of each kind, with its file and line.
    pub slips: Vec<Error>,
}

impl Reading {
    /// Reads any supported form. With the recording's length, also refuses times past its end.
    pub fn of_file(path: &Path, duration: Option<f64>) -> Result<Self> {
        Self::in_file(path, |text| Self::of_text(text, duration))
    }

    /// The same for a tracker's output, which is scored as it is: its bars may have any length, and its beats any gaps.
    pub fn of_estimate(path: &Path) -> Result<Self> {
        Self::in_file(path, |text| draft(text)?.finish_estimate())
    }

    /// [`Self::of_file`] for decoded text.
    pub fn of_text(text: &str, duration: Option<f64>) -> Result<Self> {
        draft(text)?.finish(duration)
    }

    fn in_file(path: &Path, read: impl FnOnce(&str) -> Result<Self>) -> Result<Self> {
        let Self { labels, warnings, slips } =
            read(&text::read(path, LIMIT_MB)?).map_err(|error| error.in_file(path))?;
        let [warnings, slips] = [warnings, slips].map(|all| all.into_iter().map(|one| one.in_file(path)).collect());
        Ok(Self { labels, warnings, slips })
    }
}

fn draft(text: &str) -> Result<draft::Draft> {
    if text.trim_start().starts_with('{') {
        return json::read(text);
    }
    let table = table::split(text)?;
    aist::read(&table).map_or_else(|| columns::read(&table), Ok)
}

impl Labels {
    /// [`Reading::of_file`], for a caller that has no use for warnings.
    pub fn read(path: &Path, duration: Option<f64>) -> Result<Self> {
        Reading::of_file(path, duration).map(|reading| reading.labels)
    }

    /// [`Self::read`] for decoded text.
    pub fn parse(text: &str, duration: Option<f64>) -> Result<Self> {
        Reading::of_text(text, duration).map(|reading| reading.labels)
    }

    /// Numbers beats from downbeat marks. A pickup is numbered back from the first whole bar.
    pub fn from_downbeats(times: Vec<f64>, is_downbeat: &[bool]) -> Self {
        Self { times, positions: count_from_downbeats(is_downbeat) }
    }

    pub fn downbeats(&self) -> Option<Vec<f64>> {
        let pairs = self.times.iter().zip(self.positions.as_ref()?);
        Some(pairs.filter(|(_, position)| **position == 1).map(|(time, _)| *time).collect())
    }

    /// The beats within a span of seconds, with their times counted from its start.
    pub fn within(&self, seconds: std::ops::Range<f64>) -> Self {
        let [start, end] = [seconds.start, seconds.end].map(|edge| self.times.partition_point(|&time| time < edge));
        Self {
            times: self.times[start..end].iter().map(|time| time - seconds.start).collect(),
            positions: self.positions.as_ref().map(|positions| positions[start..end].to_vec()),
        }
    }

    /// `seconds<TAB>position` lines, or seconds alone, to the millisecond.
    pub fn to_text(&self) -> String {
        let mut text = String::new();
        for (index, time) in self.times.iter().enumerate() {
            let written = match &self.positions {
                Some(positions) => writeln!(text, "{time:.3}\t{}", positions[index]),
                None => writeln!(text, "{time:.3}"),
            };
            written.expect("a String takes any text");
        }
        text
    }
}

/// Each beat's place in its bar; `None` if no beat is a downbeat.
fn count_from_downbeats(is_downbeat: &[bool]) -> Option<Vec<u32>> {
    let mut starts = (0..is_downbeat.len()).filter(|&index| is_downbeat[index]);
    let pickup = starts.next()?;
    let first_bar = starts.next().map_or(USUAL_BAR, |second| second - pickup);
    let mut position = first_bar.saturating_sub(pickup).max(1) as u32;
    let mut positions = Vec::with_capacity(is_downbeat.len());
    for &starts_bar in is_downbeat {
        position = if starts_bar { 1 } else { position + 1 };
        positions.push(position);
    }
    Some(positions)
}
