//! Beats in the forms that other tools read. docs/formats.md describes each.

mod clicks;
mod collection;
mod editors;
mod json;
mod midi;
pub mod stored;
mod waveform;

use crate::Beats;
use ictus_data::overwrite::Existing;
use ictus_data::{Result, files};
use std::path::Path;

pub use clicks::{mix_clicks, write_clicks};
pub use collection::{Collection, Song};
pub use editors::{Every, Markers, VideoRate};
pub use json::rounded;
pub use waveform::band_peaks;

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
    /// A Traktor NML collection.
    Traktor,
    /// An OpenTimelineIO timeline with markers.
    Otio,
    /// A Final Cut Pro project with markers.
    Fcpxml,
    /// A list of timeline markers for DaVinci Resolve.
    Edl,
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
        Traktor = "traktor",
        Otio = "otio",
        Fcpxml = "fcpxml",
        Edl = "edl",
        Clicks = "wav"
    ]
);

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
            "nml" => Self::Traktor,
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
            Self::Traktor => ".nml".into(),
            Self::Clicks => ".clicks.wav".into(),
            other => format!(".{other}"),
        }
    }

    /// Whether a file of this format is a DJ program's collection, which holds many recordings.
    pub fn is_collection(self) -> bool {
        matches!(self, Self::Rekordbox | Self::Traktor)
    }

    /// The bytes for one recording, whose audio is at `source`.
    pub fn encode(self, source: &Path, beats: &Beats) -> Result<Vec<u8>> {
        self.encode_with(source, beats, &Markers::default())
    }

    /// Whether this format is for a video editor, and takes [`Markers`].
    pub fn has_markers(self) -> bool {
        matches!(self, Self::Otio | Self::Fcpxml | Self::Edl)
    }

    /// [`Self::encode`] with other markers than one a bar at 25 frames a second.
    pub fn encode_with(self, source: &Path, beats: &Beats, markers: &Markers) -> Result<Vec<u8>> {
        let title = files::stem(source);
        let url = || collection::Location::of(source).url("");
        let text = match self {
            Self::Beats => beats.labels().to_text(),
            Self::Json | Self::JsonLines => format!("{}\n", json::object(source, beats)),
            Self::Csv => format!("time,label\n{}", lines(beats, |time, label| format!("{time:.3},{label}\n"))),
            Self::Audacity => lines(beats, |time, label| format!("{time:.6}\t{time:.6}\t{label}\n")),
            Self::Jams => format!("{:#}\n", json::jams(source, beats)),
            Self::Rekordbox | Self::Traktor => {
                Collection::new(self)?.with(&[Song::of_file(source, beats.clone())], Existing::Refuse)
            }
            Self::Otio => format!("{:#}\n", editors::otio(&title, &url(), beats, markers)),
            Self::Fcpxml => editors::fcpxml(&title, &url(), beats, markers),
            Self::Edl => editors::edl(&title, beats, markers),
            Self::Midi => return midi::tempo_map(beats),
            Self::Clicks => {
                let mut wav = std::io::Cursor::new(Vec::new());
                write_clicks(source, beats, None, &mut wav)?;
                return Ok(wav.into_inner());
            }
        };
        Ok(text.into_bytes())
    }
}

/// The place in its bar of the beat at `index`, where the method has downbeats.
fn position(beats: &Beats, index: usize) -> Option<u32> {
    beats.positions.as_ref().map(|positions| positions[index])
}

/// One line a beat, from its time and its label: its position, or else the word "beat".
fn lines(beats: &Beats, line: impl Fn(f64, &str) -> String) -> String {
    let mut text = String::new();
    for (index, &time) in beats.times.iter().enumerate() {
        let label = position(beats, index).map_or("beat".to_owned(), |position| position.to_string());
        text += &line(time, &label);
    }
    text
}
