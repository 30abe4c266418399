//! JAMS files, and objects with `beats` and `downbeats` as `ictus track` writes them.

use super::{Labels, Parsed};
use crate::{Error, Result};
use serde_json::Value;

pub(super) fn parse(text: &str) -> Result<Parsed> {
    let root: Value = serde_json::from_str(text)
        .map_err(|cause| Error::malformed(format!("not valid JSON: {cause}")).at_line(cause.line()))?;
    let labels = if root.get("annotations").is_some() { jams(&root)? } else { plain(&root)? };
    Ok(Parsed { labels, lines: Vec::new() })
}

fn seconds<'a>(values: impl IntoIterator<Item = &'a Value>) -> Result<Vec<f64>> {
    let time = |(index, value): (usize, &Value)| {
        value.as_f64().ok_or_else(|| Error::malformed(format!("beat {}: {value} is not a time in seconds", index + 1)))
    };
    values.into_iter().enumerate().map(time).collect()
}

/// Positions count only when every beat has a whole one, and they are not all alike.
fn positions<'a>(values: impl IntoIterator<Item = &'a Value>) -> Option<Vec<u32>> {
    let place =
        |value: &Value| value.as_f64().filter(|place| *place >= 1.0 && place.fract() == 0.0).map(|place| place as u32);
    let places: Vec<u32> = values.into_iter().map(place).collect::<Option<_>>()?;
    (places.len() == 1 || places.iter().any(|place| *place != places[0])).then_some(places)
}

fn plain(root: &Value) -> Result<Labels> {
    let times = seconds(
        root["beats"].as_array().ok_or_else(|| Error::malformed("neither JAMS nor an object with a `beats` list"))?,
    )?;
    if let Some(positions) = root["positions"].as_array().filter(|list| list.len() == times.len()).and_then(positions) {
        return Ok(Labels { times, positions: Some(positions) });
    }
    let mut marks = vec![false; times.len()];
    for downbeat in seconds(root["downbeats"].as_array().into_iter().flatten())? {
        let index = times.partition_point(|time| *time < downbeat - 2e-3);
        match times.get(index) {
            Some(time) if (time - downbeat).abs() <= 2e-3 => marks[index] = true,
            _ => return Err(Error::malformed(format!("the downbeat at {downbeat} is not among the beats"))),
        }
    }
    Ok(Labels::from_downbeats(times, &marks))
}

/// The first `beat_position` annotation, or else the first `beat` one.
fn jams(root: &Value) -> Result<Labels> {
    let find = |namespace: &str| {
        root["annotations"].as_array()?.iter().find(|annotation| annotation["namespace"] == namespace)
    };
    let annotation = find("beat_position")
        .or_else(|| find("beat"))
        .ok_or_else(|| Error::malformed("the JAMS file has no beat annotation"))?;
    // Observations are a list of objects, or one object of lists.
    let column = |name: &str| -> Result<Vec<&Value>> {
        match &annotation["data"] {
            Value::Array(rows) => Ok(rows.iter().map(|row| &row[name]).collect()),
            data => Ok(data[name]
                .as_array()
                .ok_or_else(|| Error::malformed(format!("the JAMS beats have no `{name}`")))?
                .iter()
                .collect()),
        }
    };
    let times = seconds(column("time")?)?;
    let places = positions(column("value")?.into_iter().map(|value| value.get("position").unwrap_or(value)));
    Ok(Labels { positions: places.filter(|places| places.len() == times.len()), times })
}
