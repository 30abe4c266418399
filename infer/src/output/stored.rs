//! Results that were saved, read back: the JSON of any release, or a label file.

use crate::{Alternative, Beats, Grid, Section};
use ictus_data::audio::MAX_HOURS;
use ictus_data::labels::Reading;
use ictus_data::{Error, Labels, Result, text};
use serde::Deserialize;
use serde_json::Value;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

/// The results of a large library.
const LIMIT_MB: u64 = 512;
const TEMPI: RangeInclusive<f64> = 0.001..=100_000.0;
const POSITIONS: RangeInclusive<u32> = 1..=1_000_000;

/// A result, and the audio file that it is of if it says.
pub struct Stored {
    pub audio: Option<PathBuf>,
    pub beats: Beats,
}

/// Fields are only ever added, so an earlier release's result lacks some.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Record {
    file: Option<PathBuf>,
    duration: f64,
    bpm: Option<f64>,
    meter: Option<String>,
    confidence: f64,
    beats: Vec<f64>,
    positions: Option<Vec<u32>>,
    warnings: Vec<String>,
    sections: Vec<SectionRecord>,
    grids: Vec<GridRecord>,
    alternatives: Vec<AlternativeRecord>,
    downbeat_margin: Option<f64>,
    phrases: Vec<f64>,
}

#[derive(Deserialize)]
struct SectionRecord {
    start: f64,
    end: f64,
    bpm: f64,
    meter: Option<String>,
    steady: bool,
    confidence: f64,
}

#[derive(Deserialize)]
struct GridRecord {
    start: f64,
    bpm: f64,
    beats: usize,
    position: Option<u32>,
    beats_per_bar: Option<u32>,
}

#[derive(Deserialize)]
struct AlternativeRecord {
    bpm: f64,
    chance: f64,
}

/// Every result in a file, and what was wrong with it.
pub fn read(path: &Path) -> Result<(Vec<Stored>, Vec<Error>)> {
    let (all, warnings) = parse(&text::read(path, LIMIT_MB)?).map_err(|error| error.in_file(path))?;
    Ok((all, warnings.into_iter().map(|warning| warning.in_file(path)).collect()))
}

fn parse(text: &str) -> Result<(Vec<Stored>, Vec<Error>)> {
    let mut documents = serde_json::Deserializer::from_str(text).into_iter::<Value>().peekable();
    let is_result = |value: &Value| ["file", "duration", "beats"].iter().all(|key| value.get(key).is_some());
    if !matches!(documents.peek(), Some(Ok(first)) if is_result(first.get(0).unwrap_or(first))) {
        let Reading { labels: Labels { times, positions }, warnings, .. } = Reading::of_text(text, None)?;
        return Ok((vec![Stored { audio: None, beats: Beats::of_labels(Labels { times, positions }) }], warnings));
    }
    let mut all = Vec::new();
    for document in documents {
        let records = match document.map_err(Error::malformed)? {
            Value::Array(records) => records,
            record => vec![record],
        };
        for record in records {
            let stored = serde_json::from_value(record).map_err(Error::malformed).and_then(Record::into_stored);
            all.push(stored.map_err(|cause| Error::malformed(format!("result {}: {cause}", all.len() + 1)))?);
        }
    }
    Ok((all, Vec::new()))
}

impl Record {
    fn into_stored(self) -> Result<Stored> {
        self.check()?;
        let meter = |meter: Option<String>| meter.map(|text| text.parse()).transpose();
        let section = |SectionRecord { start, end, bpm, meter: named, steady, confidence }| {
            Ok(Section { start, end, bpm, meter: meter(named)?, steady, confidence })
        };
        let grid = |GridRecord { start, bpm, beats, position, beats_per_bar }| Grid {
            start,
            bpm,
            beats,
            position,
            beats_per_bar,
        };
        let beats = Beats {
            times: self.beats,
            positions: self.positions,
            bpm: self.bpm,
            meter: meter(self.meter)?,
            confidence: self.confidence,
            downbeat_margin: self.downbeat_margin,
            duration: self.duration,
            warnings: self.warnings,
            sections: self.sections.into_iter().map(section).collect::<Result<_>>()?,
            grids: self.grids.into_iter().map(grid).collect(),
            alternatives: self
                .alternatives
                .iter()
                .map(|other| Alternative { bpm: other.bpm, chance: other.chance })
                .collect(),
            phrases: self.phrases,
        };
        Ok(Stored { audio: self.file, beats })
    }

    /// A result may have been edited by hand.
    fn check(&self) -> Result<()> {
        let is_time = |time: &f64| (0.0..=MAX_HOURS * 3600.0).contains(time);
        let are_times = |times: &[f64]| times.iter().all(is_time) && times.is_sorted_by(|one, next| one < next);
        let is_grid = |grid: &GridRecord| {
            let bars = [grid.position, grid.beats_per_bar];
            is_time(&grid.start)
                && TEMPI.contains(&grid.bpm)
                && bars.iter().flatten().all(|count| POSITIONS.contains(count))
        };
        let lines = self.grids.iter().try_fold(0usize, |sum, grid| sum.checked_add(grid.beats));
        let fits = |positions: &Vec<u32>| {
            positions.len() == self.beats.len() && positions.iter().all(|place| POSITIONS.contains(place))
        };
        let faults = [
            (!are_times(&self.beats) || !are_times(&self.phrases), "its times are not increasing seconds"),
            (!is_time(&self.duration), "its duration is out of range"),
            (self.bpm.is_some_and(|bpm| !TEMPI.contains(&bpm)), "its tempo is out of range"),
            (!self.positions.as_ref().is_none_or(fits), "it does not have one position from 1 for each beat"),
            (!self.grids.iter().all(is_grid), "a grid is out of range"),
            (!self.grids.is_empty() && lines != Some(self.beats.len()), "its grids do not have its beats"),
        ];
        faults.into_iter().find(|(holds, _)| *holds).map_or(Ok(()), |(_, fault)| Err(Error::malformed(fault)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::Format;

    const RESULT: &str = r#"{"file":"a.mp3","duration":3.0,"bpm":120.0,"meter":"3/4","confidence":0.9,"beats":[0.5,1.0,1.5,2.0],"downbeats":[0.5,2.0],"positions":[1,2,3,1],"warnings":[],"sections":[{"start":0.5,"end":2.5,"bpm":120.0,"meter":"3/4","steady":true,"confidence":0.9}],"grids":[{"start":0.5,"bpm":120.0,"beats":4,"position":1,"beats_per_bar":3}],"alternatives":[{"bpm":60.0,"chance":0.25}],"downbeat_margin":0.5,"phrases":[0.5]}"#;

    #[test]
    fn a_result_is_written_again_as_it_was_read() {
        for text in [RESULT.to_owned(), format!("[{RESULT},{RESULT}]"), format!("{RESULT}\n{RESULT}\n")] {
            let Stored { audio, beats } = parse(&text).unwrap().0.pop().unwrap();
            assert_eq!(Format::Json.encode(&audio.unwrap(), &beats).unwrap(), format!("{RESULT}\n").as_bytes());
        }
    }

    #[test]
    fn a_damaged_result_is_refused_or_can_be_written_in_any_format() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let mut text = RESULT.to_owned();
            let digits: Vec<usize> =
                text.match_indices(|letter: char| letter.is_ascii_digit()).map(|(at, _)| at).collect();
            let at = digits[random.usize(..digits.len())];
            text.replace_range(at..=at, ["0", "9", "-1", "", "77", "4294967295", "1e300", "null"][random.usize(..8)]);
            for Stored { beats, .. } in parse(&text).into_iter().flat_map(|(all, _)| all) {
                for name in Format::NAMES.iter().filter(|&&name| name != "wav") {
                    name.parse::<Format>().unwrap().encode("a".as_ref(), &beats).ok();
                }
                assert!(beats.positions.is_none_or(|positions| positions.len() == beats.times.len()));
            }
        }
    }
}
