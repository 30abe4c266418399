//! Beat labels, in the forms that people save them. docs/formats.md lists those.

mod columns;
mod json;
mod table;

use crate::{Error, Result, files, text};
use std::fmt::Write;
use std::path::Path;

/// What a folder walk takes for labels, most specific first.
pub const EXTENSIONS: &[&str] = &["beats", "jams", "txt", "csv", "tsv", "lab", "json"];
const LIMIT_MB: u64 = 64;
/// 48 hours, the limit on audio.
const MAX_SECONDS: f64 = 172_800.0;
/// A typical gap above this is not seconds between beats.
const MAX_TYPICAL_GAP: f64 = 20.0;
/// Labels made on another encoding of a recording can pass its end by a little.
const END_SLACK_SECONDS: f64 = 0.5;

/// Beat times, with their places in the bar where those are known.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Labels {
    /// Seconds, increasing.
    pub times: Vec<f64>,
    /// One for each time; 1 is a downbeat.
    pub positions: Option<Vec<u32>>,
}

/// Labels as parsed, before their times are checked.
struct Parsed {
    labels: Labels,
    /// The line of each time, in formats that have lines.
    lines: Vec<usize>,
}

impl Labels {
    /// Reads any supported form. With the recording's length, also refuses times past its end.
    pub fn read(path: &Path, duration: Option<f64>) -> Result<Self> {
        Self::parse(&text::read(path, LIMIT_MB)?, duration).map_err(|error| error.in_file(path))
    }

    /// [`Self::read`] for decoded text.
    pub fn parse(text: &str, duration: Option<f64>) -> Result<Self> {
        let parsed = if text.trim_start().starts_with('{') {
            json::parse(text)?
        } else {
            columns::interpret(&table::split(text)?)?
        };
        parsed.check(duration)?;
        Ok(parsed.labels)
    }

    /// Numbers beats from downbeat marks. A pickup is numbered back from the first whole bar.
    pub fn from_downbeats(times: Vec<f64>, is_downbeat: &[bool]) -> Self {
        let mut starts = (0..is_downbeat.len()).filter(|&index| is_downbeat[index]);
        let first = starts.next().unwrap_or(0);
        let bar = starts.next().map_or(4, |second| second - first).max(first + 1);
        let mut position = (bar - first) as u32;
        let number = |&down: &bool| {
            position = if down { 1 } else { position + 1 };
            position
        };
        Self { times, positions: is_downbeat.contains(&true).then(|| is_downbeat.iter().map(number).collect()) }
    }

    pub fn downbeats(&self) -> Option<Vec<f64>> {
        let pairs = self.times.iter().zip(self.positions.as_ref()?);
        Some(pairs.filter(|(_, position)| **position == 1).map(|(time, _)| *time).collect())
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

/// The name of the recording that a label file describes: its stem, less the inner suffix of
/// names such as `song.beats.txt`.
pub fn recording_stem(path: &Path) -> String {
    let stem = files::stem(path);
    let inner = Path::new(&stem);
    if files::has_extension(inner, &["beats", "beat", "beat_midi"]) { files::stem(inner) } else { stem }
}

impl Parsed {
    fn check(&self, duration: Option<f64>) -> Result<()> {
        let times = &self.labels.times;
        let fail = |index: usize, cause: String| match self.lines.get(index) {
            Some(&line) => Err(Error::malformed(cause).at_line(line)),
            None => Err(Error::malformed(format!("beat {}: {cause}", index + 1))),
        };
        for (index, &time) in times.iter().enumerate() {
            match index.checked_sub(1).map(|previous| times[previous]) {
                _ if time < 0.0 => return fail(index, format!("time {time} is negative")),
                Some(previous) if time < previous => {
                    return fail(index, format!("time {time} comes before the previous beat at {previous}"));
                }
                Some(previous) if time == previous => return fail(index, format!("time {time} is there twice")),
                _ => {}
            }
        }
        let mut gaps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.sort_by(f64::total_cmp);
        if let Some(gap) = gaps.get(gaps.len() / 2).filter(|&&gap| gap > MAX_TYPICAL_GAP) {
            let unit = if *gap < 3000.0 { "milliseconds" } else { "samples" };
            return fail(
                1,
                format!("beats are about {gap:.0} apart, which looks like {unit}; times must be in seconds"),
            );
        }
        let end = duration.map_or(MAX_SECONDS, |duration| duration + END_SLACK_SECONDS);
        match (times.iter().position(|&time| time > end), duration) {
            (Some(index), Some(duration)) => {
                fail(index, format!("time {} is past the end of the audio at {duration:.3}", times[index]))
            }
            (Some(index), None) => {
                fail(index, format!("time {} is past the limit of {MAX_SECONDS} seconds", times[index]))
            }
            (None, _) => Ok(()),
        }
    }
}
