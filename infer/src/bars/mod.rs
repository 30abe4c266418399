//! Where do bars start?
//!
//! The final beats are counted a stretch at a time: after a pause, and where one steady tempo or phase gives way to
//! another, the count starts afresh. `places` counts by the evidence, and `given` by the user's downbeats.

mod given;
mod places;

pub use given::runs;

use crate::beats::{DEFAULT_BAR, bar_lengths};
use crate::decode::rhythm::{self, Grammar};
use crate::salience::Salience;
use crate::sections::Piece;
use crate::times::{SAME_BEAT_SECONDS, nearest, within};
use ictus_data::Labels;
use ictus_model::lattice::Rhythm;
use std::ops::Range;

/// The log odds for a beat that a decoder has called a downbeat, and against one that it has not.
const DECODED_LOG_ODDS: f32 = 4.0;

/// What the bars are counted by.
#[derive(Clone, Copy)]
pub enum Evidence<'a> {
    /// The downbeat activation, as the rhythm model reads it.
    Activation(&'a Salience),
    /// The bars of a decoder that finds them together with the beats.
    Decoded(&'a Labels),
    None,
}

/// What the user knows of the bars.
#[derive(Clone, Copy)]
pub struct Known<'a> {
    /// Empty to allow any length.
    pub beats_per_bar: &'a [u32],
    /// The times of beats that start a bar, in order.
    pub downbeats: &'a [f64],
}

/// The place in its bar of each of `times`, which lie in `pieces`. `None` if nothing tells of bars.
pub fn count(
    times: &[f64],
    pieces: &[Piece<'_>],
    evidence: Evidence<'_>,
    known: Known<'_>,
    rhythm: &Rhythm,
) -> Option<Vec<u32>> {
    if matches!(evidence, Evidence::None) && known.downbeats.is_empty() {
        return None;
    }
    let grammar = Grammar::new(rhythm, known.beats_per_bar);
    let mut positions = Vec::with_capacity(times.len());
    for seconds in stretches(pieces) {
        let beats = &times[within(times, &seconds)];
        if beats.is_empty() {
            continue;
        }
        let counted = match evidence {
            Evidence::Activation(salience) => {
                places::best(&grammar, &rhythm::downbeat_log_odds(salience, beats, rhythm))
            }
            Evidence::Decoded(decoded) => as_decoded(beats, decoded, &grammar),
            Evidence::None => {
                let bar = if let [only] = known.beats_per_bar { *only } else { DEFAULT_BAR };
                (0..beats.len() as u32).map(|beat| beat % bar + 1).collect()
            }
        };
        let downbeats = &known.downbeats[within(known.downbeats, &seconds)];
        let pins: Vec<usize> = downbeats.iter().map(|&time| nearest(beats, time)).collect();
        positions.extend(given::recount(&counted, &bar_lengths(&counted), &pins));
    }
    Some(positions)
}

/// The spans of time that are counted apart. Together they are all of time.
fn stretches(pieces: &[Piece<'_>]) -> Vec<Range<f64>> {
    let mut cuts = vec![f64::MIN];
    for (index, Piece { spans, .. }) in pieces.iter().enumerate() {
        cuts.extend(spans.first().filter(|_| index > 0).map(|first| first.seconds.start));
        let jumps = spans.array_windows().filter(|[one, next]| one.steady && next.steady);
        cuts.extend(jumps.map(|[_, next]| next.seconds.start));
    }
    cuts.push(f64::MAX);
    for index in 1..cuts.len() {
        cuts[index] = cuts[index].max(cuts[index - 1]);
    }
    cuts.array_windows().map(|&[start, end]| start..end).collect()
}

/// The decoder's own count. Where `beats` are not its own, as on a grid, its downbeats are only evidence.
fn as_decoded(beats: &[f64], decoded: &Labels, grammar: &Grammar) -> Vec<u32> {
    let position_within = |time: f64, seconds: f64| {
        let beat = (!decoded.times.is_empty()).then(|| nearest(&decoded.times, time))?;
        decoded.positions.as_ref().filter(|_| (decoded.times[beat] - time).abs() <= seconds).map(|all| all[beat])
    };
    let own: Option<Vec<u32>> = beats.iter().map(|&time| position_within(time, 0.0)).collect();
    own.unwrap_or_else(|| {
        let log_odds = |&time: &f64| match position_within(time, SAME_BEAT_SECONDS) {
            Some(1) => DECODED_LOG_ODDS,
            Some(_) => -DECODED_LOG_ODDS,
            None => 0.0,
        };
        places::best(grammar, &beats.iter().map(log_odds).collect::<Vec<f32>>())
    })
}
