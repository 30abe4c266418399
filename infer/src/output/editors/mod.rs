//! Markers for video editors, each on the frame that is nearest to its beat.

mod edl;
mod fcpxml;
mod otio;
mod rate;

pub use rate::VideoRate;
pub(super) use {edl::edl, fcpxml::fcpxml, otio::otio};

use crate::Beats;
use ictus_data::{Error, Result};
use std::str::FromStr;

/// Which beats get a marker in a video editor, and at what rate it counts frames.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Markers {
    /// Where a result has no bars, every beat gets one.
    pub every: Every,
    /// That of the editor's timeline.
    pub rate: VideoRate,
}

/// How far apart markers are. As text it is `beats`, `bars` or a number of bars.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Every {
    /// One on each beat.
    Beat,
    /// One on the first bar, and then after so many more.
    Bars(u32),
}

impl Default for Every {
    fn default() -> Self {
        Self::Bars(1)
    }
}

impl FromStr for Every {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match (text, text.parse()) {
            ("beat" | "beats", _) => Ok(Self::Beat),
            ("bar" | "bars", _) => Ok(Self::Bars(1)),
            (_, Ok(bars @ 1..)) => Ok(Self::Bars(bars)),
            _ => Err(Error::invalid(format!("markers go on `beats`, on `bars` or every so many bars, not `{text}`"))),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Beat,
    Bar,
    Phrase,
}

struct Marker {
    frame: u64,
    name: String,
    kind: Kind,
}

impl Markers {
    /// Bars count from the first downbeat, so an upbeat is in bar 0. A phrase always has a marker.
    fn on(&self, beats: &Beats) -> Vec<Marker> {
        let mut markers = Vec::new();
        let mut bar = 0u32;
        for (index, &time) in beats.times.iter().enumerate() {
            let position = super::position(beats, index);
            bar += u32::from(position == Some(1));
            let phrase = beats.phrases.binary_search_by(|start| start.total_cmp(&time)).ok();
            let (kind, name) = match (phrase, position, self.every) {
                (Some(phrase), ..) => (Kind::Phrase, format!("Bar {bar}, phrase {}", phrase + 1)),
                (_, None, _) => (Kind::Beat, format!("Beat {}", index + 1)),
                (_, Some(1), Every::Bars(bars)) if !(bar - 1).is_multiple_of(bars) => continue,
                (_, Some(1), _) => (Kind::Bar, format!("Bar {bar}")),
                (_, Some(position), Every::Beat) => (Kind::Beat, format!("Bar {bar}.{position}")),
                (_, Some(_), Every::Bars(_)) => continue,
            };
            markers.push(Marker { frame: self.rate.frame(time), name, kind });
        }
        markers
    }

    /// Frames that hold the whole recording, and its last marker.
    fn length(&self, beats: &Beats) -> u64 {
        self.rate.frame(beats.duration).max(beats.times.last().map_or(0, |&last| self.rate.frame(last)) + 1)
    }
}
