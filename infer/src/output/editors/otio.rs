//! An OpenTimelineIO timeline, with the recording on one track and the markers on the whole.

use super::{Kind, Marker, Markers};
use crate::Beats;
use serde_json::{Value, json};

pub fn otio(title: &str, url: &str, beats: &Beats, markers: &Markers) -> Value {
    let time = |frame: u64| json!({"OTIO_SCHEMA": "RationalTime.1", "rate": markers.rate.frames_a_second(), "value": frame as f64});
    let range = |start: u64, frames: u64| json!({"OTIO_SCHEMA": "TimeRange.1", "start_time": time(start), "duration": time(frames)});
    let marker = |Marker { frame, name, kind }| {
        let colour = match kind {
            Kind::Beat => "BLUE",
            Kind::Bar => "RED",
            Kind::Phrase => "YELLOW",
        };
        json!({"OTIO_SCHEMA": "Marker.2", "name": name, "color": colour, "marked_range": range(frame, 1), "metadata": {}})
    };
    let whole = range(0, markers.length(beats));
    let media = json!({"OTIO_SCHEMA": "ExternalReference.1", "target_url": url, "available_range": whole});
    let clip = json!({"OTIO_SCHEMA": "Clip.1", "name": title, "source_range": whole, "media_reference": media});
    let track = json!({"OTIO_SCHEMA": "Track.1", "name": "Music", "kind": "Audio", "children": [clip]});
    let all = Value::from_iter(markers.on(beats).into_iter().map(marker));
    let stack = json!({"OTIO_SCHEMA": "Stack.1", "name": "tracks", "markers": all, "children": [track]});
    json!({"OTIO_SCHEMA": "Timeline.1", "name": title, "global_start_time": time(0), "tracks": stack})
}
