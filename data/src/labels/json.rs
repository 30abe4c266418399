//! Labels in JSON: which kind a file is, and objects with `beats` as `ictus track` writes them.

use super::bars::{self, LONGEST_USUAL_BAR, MAX_PLACE};
use super::draft::Draft;
use super::header::Role;
use super::{count_from_downbeats, jaah, jams, table};
use crate::{Error, Result};
use serde_json::Value;

/// How far a downbeat may lie from its beat, when the two were rounded apart.
const ROUNDING_SECONDS: f64 = 2e-3;
/// What Python's `json` module writes for numbers that JSON does not have.
const NOT_FINITE: [&str; 3] = ["NaN", "Infinity", "-Infinity"];

pub(super) fn read(text: &str) -> Result<Draft> {
    let root = parse(text)?;
    if root.get("annotations").is_some() {
        jams::read(&root)
    } else if let Some(beats) = root["beats"].as_array() {
        read_lists(&root, beats)
    } else if root["parts"].is_array() {
        jaah::read(&root)
    } else {
        Err(Error::malformed("neither JAMS nor an object with a `beats` or `parts` list"))
    }
}

pub(super) fn parse(text: &str) -> Result<Value> {
    serde_json::from_str(&with_nulls(text))
        .map_err(|cause| Error::malformed(format!("not valid JSON: {cause}")).at_line(cause.line()))
}

/// `text` with `null` in place of each of [`NOT_FINITE`] outside strings.
fn with_nulls(text: &str) -> String {
    let mut mended = String::with_capacity(text.len());
    let mut rest = text;
    let mut in_string = false;
    let mut is_escaped = false;
    while let Some(letter) = rest.chars().next() {
        if !in_string && let Some(after) = NOT_FINITE.iter().find_map(|word| rest.strip_prefix(word)) {
            mended.push_str("null");
            rest = after;
            continue;
        }
        in_string ^= letter == '"' && !is_escaped;
        is_escaped = in_string && letter == '\\' && !is_escaped;
        mended.push(letter);
        rest = &rest[letter.len_utf8()..];
    }
    mended
}

pub(super) fn seconds<'a>(values: impl IntoIterator<Item = &'a Value>) -> Result<Vec<f64>> {
    let time = |(index, value): (usize, &Value)| {
        let number = value.as_f64().or_else(|| table::number(value.as_str()?));
        number.ok_or_else(|| Error::malformed(format!("beat {}: {value} is not a time in seconds", index + 1)))
    };
    values.into_iter().enumerate().map(time).collect()
}

/// Gives `draft` the places that `values` hold, one for each beat, or a warning if they hold none.
pub(super) fn take_places(values: &[&Value], draft: &mut Draft) {
    if values.len() != draft.times.len() {
        let cause = format!("there are {} places for {} beats", values.len(), draft.times.len());
        draft.warnings.push(Error::malformed(format!("{cause}; the beats are read without downbeats")));
        return;
    }
    // The format says that these are places, so they need not be as regular as a table's.
    let place = |value: &&Value| {
        let number = value.as_f64()?;
        (number.fract() == 0.0 && (1.0..=f64::from(MAX_PLACE)).contains(&number)).then_some(number as u32)
    };
    if let Some(places) = values.iter().map(place).collect::<Option<Vec<u32>>>() {
        let is_constant = places.iter().all(|place| *place == places[0]);
        let is_running_count = places.is_sorted() && places.len() > LONGEST_USUAL_BAR as usize;
        if !is_constant && !is_running_count {
            draft.positions = Some(places);
            return;
        }
    }
    let cells: Vec<String> =
        values.iter().map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned)).collect();
    let cells: Vec<&str> = cells.iter().map(String::as_str).collect();
    bars::read(&cells, Role::Place).without_fault().apply(&cells, draft);
}

/// Numbers the beats of `draft` from `downbeats`, and returns those that no beat is near.
pub(super) fn take_downbeats(downbeats: &[f64], tolerance_seconds: f64, draft: &mut Draft) -> Vec<f64> {
    let mut marks = vec![false; draft.times.len()];
    let mut strays = Vec::new();
    for &downbeat in downbeats {
        let beat = draft.times.partition_point(|time| *time < downbeat - tolerance_seconds);
        match draft.times.get(beat) {
            Some(time) if (time - downbeat).abs() <= tolerance_seconds => marks[beat] = true,
            _ => strays.push(downbeat),
        }
    }
    draft.positions = count_from_downbeats(&marks);
    draft.odd_bars = None;
    strays
}

/// `beats`, with `positions` or else `downbeats`.
fn read_lists(root: &Value, beats: &[Value]) -> Result<Draft> {
    let mut draft = Draft::new(seconds(beats)?);
    let places = root["positions"].as_array().or(root["beat_positions"].as_array());
    if let Some(places) = places {
        take_places(&places.iter().collect::<Vec<_>>(), &mut draft);
    }
    if draft.positions.is_some() {
        return Ok(draft);
    }
    if let Some(downbeats) = root["downbeats"].as_array().filter(|list| !list.is_empty()) {
        // Whatever was wrong with the places no longer matters.
        draft.warnings.clear();
        return match take_downbeats(&seconds(downbeats)?, ROUNDING_SECONDS, &mut draft).first() {
            Some(stray) => Err(Error::malformed(format!("the downbeat at {stray} is not among the beats"))),
            None => Ok(draft),
        };
    }
    for (key, value) in root.as_object().into_iter().flatten() {
        if matches!(Role::of(key), Role::Downbeat | Role::Bar) && value.as_array().is_some_and(|list| !list.is_empty())
        {
            draft.warnings.push(Error::malformed(format!("`{key}` is not read; call a list of downbeats `downbeats`")));
        }
    }
    Ok(draft)
}
