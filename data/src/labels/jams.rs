//! JAMS files: the `beat` and `beat_position` namespaces.

use super::draft::Draft;
use super::json::{seconds, take_downbeats, take_places};
use crate::{Error, Result};
use serde_json::Value;

/// How far a downbeat may lie from its beat, when the two were marked apart.
const DOWNBEAT_TOLERANCE_SECONDS: f64 = 0.05;

/// GTZAN-Rhythm keeps beats, downbeats and eighth notes in annotations of one namespace, which
/// differ in their sandboxes.
#[derive(PartialEq)]
enum Level {
    Beat,
    Downbeat,
    Subdivision,
}

fn level(annotation: &Value) -> Level {
    let kind = annotation["sandbox"]["annotation_type"].as_str().unwrap_or_default().to_lowercase();
    if kind.starts_with("downbeat") {
        Level::Downbeat
    } else if kind.contains("note") || kind.contains("tatum") {
        Level::Subdivision
    } else {
        Level::Beat
    }
}

/// The first `beat_position` annotation with any beats, or else the first `beat` one.
pub(super) fn read(root: &Value) -> Result<Draft> {
    let in_namespace = |namespace: &'static str| {
        let all = root["annotations"].as_array().into_iter().flatten();
        all.filter(move |annotation| annotation["namespace"] == namespace)
    };
    let at_level = |wanted: Level| {
        let all = in_namespace("beat_position").chain(in_namespace("beat"));
        all.filter(move |annotation| level(annotation) == wanted)
    };
    let has_beats = |annotation: &&Value| column(annotation, "time").is_ok_and(|times| !times.is_empty());
    let chosen = at_level(Level::Beat)
        .find(has_beats)
        .or_else(|| at_level(Level::Beat).next())
        .ok_or_else(|| Error::malformed("the JAMS file has no beat annotation"))?;
    let mut draft = read_annotation(chosen)?;
    if draft.positions.is_some() {
        return Ok(draft);
    }

    if let Some(downbeats) = at_level(Level::Downbeat).next() {
        // Whatever was wrong with the beats' own values no longer matters.
        draft.warnings.clear();
        let strays = take_downbeats(&seconds(column(downbeats, "time")?)?, DOWNBEAT_TOLERANCE_SECONDS, &mut draft);
        if let Some(first) = strays.first() {
            let cause =
                format!("downbeats that are not among the beats are left out, {} from {first} on", strays.len());
            draft.warnings.push(Error::malformed(cause));
        }
    } else if at_level(Level::Beat).any(|other| read_annotation(other).is_ok_and(|other| other.positions.is_some())) {
        draft
            .warnings
            .push(Error::malformed("the first beat annotation is read, though only a later one has downbeats"));
    }
    Ok(draft)
}

fn read_annotation(annotation: &Value) -> Result<Draft> {
    let mut draft = Draft::new(seconds(column(annotation, "time")?)?);
    let values = column(annotation, "value")?;
    let places: Vec<&Value> = values.into_iter().map(|value| value.get("position").unwrap_or(value)).collect();
    take_places(&places, &mut draft);
    Ok(draft)
}

/// One field of every observation. They are stored as a list of objects, or as one object of lists.
pub(super) fn column<'a>(annotation: &'a Value, field: &str) -> Result<Vec<&'a Value>> {
    let data = &annotation["data"];
    match (data.as_array(), data[field].as_array()) {
        (Some(observations), _) => Ok(observations.iter().map(|observation| &observation[field]).collect()),
        (None, Some(values)) => Ok(values.iter().collect()),
        (None, None) => Err(Error::malformed(format!("the JAMS beats have no `{field}`"))),
    }
}
