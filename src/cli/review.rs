//! The review list of `ictus track --review`: a row for each song, with the reasons to listen to it.

use ictus::{Beats, Error, Result};
use ictus_data::tags::Tags;
use ictus_infer::describe::doubts;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;

const HEADER: [&str; 13] = [
    "path",
    "artist",
    "title",
    "album",
    "genre",
    "length",
    "bpm",
    "other bpm",
    "meter",
    "first downbeat",
    "grids",
    "confidence",
    "reasons",
];
type Row = [String; HEADER.len()];

/// The rows, by the index of their input.
#[derive(Default)]
pub struct Review(Mutex<BTreeMap<usize, Row>>);

impl Review {
    pub fn add(&self, index: usize, path: &Path, beats: &Beats) {
        let Tags { artist, title, album, genre, bpm } = Tags::of_file(path);
        let number =
            |value: Option<f64>, digits: usize| value.map_or_else(String::new, |value| format!("{value:.digits$}"));
        let row = [
            std::path::absolute(path).as_deref().unwrap_or(path).display().to_string(),
            as_text(artist),
            as_text(title),
            as_text(album),
            as_text(genre),
            number(Some(beats.duration), 1),
            number(beats.bpm, 2),
            number(beats.alternatives.first().map(|other| other.bpm), 2),
            beats.meter.map_or_else(String::new, |meter| meter.to_string()),
            number(beats.downbeats().first().copied(), 3),
            if beats.grids.is_empty() { String::new() } else { beats.grids.len().to_string() },
            number(Some(beats.confidence), 2),
            doubts::reasons(beats, bpm).join("; "),
        ];
        self.0.lock().expect("no worker panics").insert(index, row);
    }

    /// The CSV file, and a line that says how many songs are worth a listen. `None` without any song.
    pub fn finish(self) -> Result<Option<(Vec<u8>, String)>> {
        let rows = self.0.into_inner().expect("no worker panics");
        let mut table = csv::Writer::from_writer(Vec::new());
        table.write_record(HEADER).map_err(Error::invalid)?;
        rows.values().try_for_each(|row| table.write_record(row)).map_err(Error::invalid)?;
        let doubtful = rows.values().filter(|[.., reasons]| !reasons.is_empty()).count();
        let summary = format!("worth a listen: {doubtful} of {} songs", rows.len());
        Ok(Some((table.into_inner().map_err(Error::invalid)?, summary)).filter(|_| !rows.is_empty()))
    }
}

/// A spreadsheet takes a cell that starts with a sign for a formula, unless an apostrophe comes first.
pub fn as_text(text: Option<String>) -> String {
    let text = text.unwrap_or_default();
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text }
}
