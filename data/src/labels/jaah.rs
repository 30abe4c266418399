//! The Jazz Audio-Aligned Harmony set: nested `parts`, each with its `beats`. A part starts on a
//! bar line, so the downbeats follow from the `metre`.

use super::bars::MAX_PLACE;
use super::count_from_downbeats;
use super::draft::Draft;
use super::json::seconds;
use crate::{Error, Result};
use serde_json::Value;

struct Part {
    times: Vec<f64>,
    beats_per_bar: Option<usize>,
}

pub(super) fn read(root: &Value) -> Result<Draft> {
    let mut parts = Vec::new();
    collect_parts(root, None, &mut parts)?;
    if parts.is_empty() {
        return Err(Error::malformed("none of the `parts` has a `beats` list"));
    }
    let mut draft = Draft::default();
    let mut marks = Vec::new();
    let mut first_uneven = None;
    for (index, part) in parts.iter().enumerate() {
        // A part may close with the beat that opens the next.
        let next = parts.get(index + 1);
        let is_shared = next.is_some_and(|next| next.times.first() == part.times.last());
        let times = &part.times[..part.times.len() - usize::from(is_shared)];
        // Only the last part may stop within a bar.
        match part.beats_per_bar.filter(|&bar| next.is_none() || times.len().is_multiple_of(bar)) {
            Some(bar) => marks.extend((0..times.len()).map(|beat| beat.is_multiple_of(bar))),
            None => first_uneven = first_uneven.or(Some(draft.times.len())),
        }
        draft.times.extend(times);
    }
    match first_uneven {
        Some(beat) => draft.warn(
            beat,
            "the part from here is not whole bars of a known `metre`; the beats are read without downbeats",
        ),
        None => draft.positions = count_from_downbeats(&marks),
    }
    Ok(draft)
}

/// Adds `part` and the parts within it, in order. A part without a metre has that of the whole.
fn collect_parts(part: &Value, outer_bar: Option<usize>, parts: &mut Vec<Part>) -> Result<()> {
    let beats_per_bar = part["metre"].as_str().map_or(outer_bar, numerator);
    if let Some(beats) = part["beats"].as_array().filter(|beats| !beats.is_empty()) {
        parts.push(Part { times: seconds(beats)?, beats_per_bar });
    }
    for inner in part["parts"].as_array().into_iter().flatten() {
        collect_parts(inner, beats_per_bar, parts)?;
    }
    Ok(())
}

fn numerator(metre: &str) -> Option<usize> {
    let (beats, _) = metre.split_once('/')?;
    beats.trim().parse().ok().filter(|beats| (1..=MAX_PLACE as usize).contains(beats))
}
