//! Beats in the forms that other tools read. docs/formats.md describes each.

mod clicks;
mod midi;
mod rekordbox;

use crate::Beats;
use ictus_data::{Error, Result, files};
use serde_json::{Value, json};
use std::path::Path;

pub use clicks::write_clicks;

/// A form in which beats are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `seconds<TAB>position` lines, as madmom and Beat This! write them.
    #[default]
    Beats,
    /// One JSON object; an array of them for several recordings.
    Json,
    /// One JSON object a line.
    JsonLines,
    /// Labelled instants for Sonic Visualiser.
    Csv,
    /// An Audacity label track.
    Audacity,
    /// JAMS, with the `beat` and `tempo` namespaces.
    Jams,
    /// A MIDI tempo map, with a click on each beat.
    Midi,
    /// A Rekordbox XML collection.
    Rekordbox,
    /// The recording with clicks mixed in, as WAV.
    Clicks,
}

ictus_data::named!(
    Format,
    "format",
    [
        Beats = "beats",
        Json = "json",
        JsonLines = "jsonl",
        Csv = "csv",
        Audacity = "audacity",
        Jams = "jams",
        Midi = "midi",
        Rekordbox = "rekordbox",
        Clicks = "wav"
    ]
);

#[doc(hidden)]
impl Format {
    /// The format that a file name asks for. `.txt` is an Audacity label track, except in madmom's
    /// `.beats.txt`.
    pub fn of_path(path: &Path) -> Option<Self> {
        Some(match path.extension()?.to_str()?.to_lowercase().as_str() {
            "txt" if files::has_extension(Path::new(path.file_stem()?), &["beats"]) => Self::Beats,
            "txt" => Self::Audacity,
            "tsv" => Self::Beats,
            "mid" => Self::Midi,
            "xml" => Self::Rekordbox,
            "ndjson" => Self::JsonLines,
            other => other.parse().ok()?,
        })
    }

    /// What follows the stem in an output folder.
    pub fn suffix(self) -> String {
        match self {
            Self::Audacity => ".txt".into(),
            Self::Midi => ".mid".into(),
            Self::Rekordbox => ".xml".into(),
            Self::Clicks => ".clicks.wav".into(),
            other => format!(".{other}"),
        }
    }

    /// Whether one file can hold several recordings.
    pub fn holds_many(self) -> bool {
        matches!(self, Self::Json | Self::JsonLines | Self::Rekordbox)
    }

    /// The bytes for one recording, whose audio is at `source`.
    pub fn encode(self, source: &Path, beats: &Beats) -> Result<Vec<u8>> {
        let label =
            |index: usize| beats.positions.as_ref().map_or("beat".to_owned(), |positions| positions[index].to_string());
        let lines = |line: &dyn Fn(f64, String) -> String| -> String {
            beats.times.iter().enumerate().map(|(index, &time)| line(time, label(index))).collect()
        };
        let text = match self {
            Self::Beats => beats.labels().to_text(),
            Self::Json | Self::JsonLines => format!("{}\n", object(source, beats)),
            Self::Csv => format!("time,label\n{}", lines(&|time, label| format!("{time:.3},{label}\n"))),
            Self::Audacity => lines(&|time, label| format!("{time:.6}\t{time:.6}\t{label}\n")),
            Self::Jams => format!("{:#}\n", jams(source, beats)),
            Self::Rekordbox => rekordbox::collection(&[(source, beats)]),
            Self::Midi => return midi::tempo_map(beats),
            Self::Clicks => {
                let mut wav = std::io::Cursor::new(Vec::new());
                return write_clicks(source, beats, &mut wav).map(|()| wav.into_inner());
            }
        };
        Ok(text.into_bytes())
    }

    /// The bytes for any number of recordings, in a format that [`Self::holds_many`].
    pub fn encode_many(self, tracks: &[(&Path, &Beats)]) -> Result<Vec<u8>> {
        let objects = tracks.iter().map(|(source, beats)| object(source, beats));
        let text = match self {
            Self::Json => format!("{}\n", Value::from_iter(objects)),
            Self::JsonLines => objects.map(|object| format!("{object}\n")).collect(),
            Self::Rekordbox => rekordbox::collection(tracks),
            _ => return Err(Error::invalid(format!("a file in the {self} format holds one recording"))),
        };
        Ok(text.into_bytes())
    }
}

/// To four decimals: a tenth of a millisecond.
pub fn rounded(value: f64) -> f64 {
    (value * 1e4).round() / 1e4
}

fn object(source: &Path, beats: &Beats) -> Value {
    let times = |times: &[f64]| times.iter().copied().map(rounded).collect::<Vec<_>>();
    json!({
        "file": source.to_string_lossy(),
        "duration": rounded(beats.duration),
        "bpm": beats.bpm.map(rounded),
        "meter": beats.meter.map(|meter| meter.to_string()),
        "confidence": rounded(beats.confidence),
        "beats": times(&beats.times),
        "downbeats": times(&beats.downbeats()),
        "positions": beats.positions,
        "warnings": beats.warnings,
    })
}

fn jams(source: &Path, beats: &Beats) -> Value {
    let (duration, confidence) = (rounded(beats.duration), rounded(beats.confidence));
    let annotation = |namespace: &str, data: Vec<Value>| {
        let about = json!({"annotation_tools": concat!("Ictus ", env!("CARGO_PKG_VERSION")), "data_source": "program"});
        json!({"namespace": namespace, "time": 0.0, "duration": duration, "annotation_metadata": about, "data": data, "sandbox": {}})
    };
    let beat = |(index, &time): (usize, &f64)| json!({"time": rounded(time), "duration": 0.0, "value": beats.positions.as_ref().map(|positions| positions[index]), "confidence": confidence});
    let tempo = |bpm: f64| json!({"time": 0.0, "duration": duration, "value": rounded(bpm), "confidence": confidence});
    json!({
        "file_metadata": {"title": files::stem(source), "duration": duration, "jams_version": "0.3.4"},
        "annotations": [annotation("beat", beats.times.iter().enumerate().map(beat).collect()), annotation("tempo", beats.bpm.map(tempo).into_iter().collect())],
        "sandbox": {},
    })
}
