//! Beats as JSON: Ictus's own object, and JAMS.

use crate::{Alternative, Beats, Grid, Section};
use ictus_data::files;
use serde_json::{Value, json};
use std::path::Path;

const JAMS_VERSION: &str = "0.3.4";
/// Below this, double is a likelier tempo than half.
const MIDDLE_BPM: f64 = 110.0;

/// To four decimals: a tenth of a millisecond.
pub fn rounded(value: f64) -> f64 {
    (value * 1e4).round() / 1e4
}

pub(super) fn object(source: &Path, beats: &Beats) -> Value {
    let all_rounded = |times: &[f64]| times.iter().copied().map(rounded).collect::<Vec<_>>();
    json!({
        "file": source.to_string_lossy(),
        "duration": rounded(beats.duration),
        "bpm": beats.bpm.map(rounded),
        "meter": beats.meter.map(|meter| meter.to_string()),
        "confidence": rounded(beats.confidence),
        "beats": all_rounded(&beats.times),
        "downbeats": all_rounded(&beats.downbeats()),
        "positions": beats.positions,
        "warnings": beats.warnings,
        "sections": Value::from_iter(beats.sections.iter().map(section)),
        "grids": Value::from_iter(beats.grids.iter().map(grid)),
        "alternatives": Value::from_iter(beats.alternatives.iter().map(alternative)),
        "downbeat_margin": beats.downbeat_margin.map(rounded),
        "phrases": all_rounded(&beats.phrases),
    })
}

fn section(section: &Section) -> Value {
    json!({
        "start": rounded(section.start),
        "end": rounded(section.end),
        "bpm": rounded(section.bpm),
        "meter": section.meter.map(|meter| meter.to_string()),
        "steady": section.steady,
        "confidence": rounded(section.confidence),
    })
}

fn alternative(&Alternative { bpm, chance }: &Alternative) -> Value {
    json!({"bpm": rounded(bpm), "chance": rounded(chance)})
}

fn grid(grid: &Grid) -> Value {
    json!({
        "start": rounded(grid.start),
        "bpm": rounded(grid.bpm),
        "beats": grid.beats,
        "position": grid.position,
        "beats_per_bar": grid.beats_per_bar,
    })
}

pub(super) fn jams(source: &Path, beats: &Beats) -> Value {
    let duration = rounded(beats.duration);
    let observation = |duration: f64, time: f64, value: Value, confidence: f64| json!({"time": time, "duration": duration, "value": value, "confidence": rounded(confidence)});

    // A beat is an instant whose value is its position. The tempo holds for the whole recording.
    let mut beat_data = Vec::new();
    for (index, &time) in beats.times.iter().enumerate() {
        beat_data.push(observation(0.0, rounded(time), super::position(beats, index).into(), beats.confidence));
    }
    let mut tempo_data = Vec::new();
    if let Some(bpm) = beats.bpm {
        // mir_eval scores two tempi, whose confidences are their shares. The second is the likeliest other level.
        let nearest = if bpm < MIDDLE_BPM { 2.0 * bpm } else { 0.5 * bpm };
        let other = beats.alternatives.first().map_or(nearest, |other| other.bpm);
        let share = 0.5 + 0.5 * beats.confidence;
        tempo_data.push(observation(duration, 0.0, rounded(bpm).into(), share));
        tempo_data.push(observation(duration, 0.0, rounded(other).into(), 1.0 - share));
    }
    json!({
        "file_metadata": {"title": files::stem(source), "duration": duration, "jams_version": JAMS_VERSION},
        "annotations": [annotation("beat", duration, beat_data), annotation("tempo", duration, tempo_data)],
        "sandbox": {},
    })
}

fn annotation(namespace: &str, duration: f64, data: Vec<Value>) -> Value {
    json!({
        "namespace": namespace,
        "time": 0.0,
        "duration": duration,
        "annotation_metadata": {
            "annotation_tools": concat!("Ictus ", env!("CARGO_PKG_VERSION")),
            "data_source": "program",
        },
        "data": data,
        "sandbox": {},
    })
}
