//! What a live network says of each frame: the columns of [`Output::Phases`](crate::Output).
//!
//! A beat is announced before it is heard, so the decoder needs more than the activations of the present frame. Where
//! the frame lies within its beat and its bar, and the tempo, each come as a distribution over bins.

use crate::settings::{LIVE_UNITS, OUTPUT_UNITS, sigmoid};
use std::ops::Range;

/// After the beat and the downbeat: the probability that there is a beat to follow at all.
pub const PULSE: usize = OUTPUT_UNITS;
/// Bin k of either phase lies k / [`PHASE_BINS`] of the way from one beat, or downbeat, to the next.
pub const PHASE_BINS: usize = 24;
pub const BEAT_PHASE: Range<usize> = PULSE + 1..PULSE + 1 + PHASE_BINS;
pub const BAR_PHASE: Range<usize> = BEAT_PHASE.end..BEAT_PHASE.end + PHASE_BINS;
/// As many bins as bring the units to whole vectors. See [`tempo_bin`].
pub const TEMPO: Range<usize> = BAR_PHASE.end..UNITS;
pub const UNITS: usize = LIVE_UNITS;

/// The tempi of the first and of the last bin.
const SLOWEST_BPM: f64 = 40.0;
const FASTEST_BPM: f64 = 240.0;

/// Where a tempo lies among the bins of [`TEMPO`], which are equally spaced in its logarithm.
pub fn tempo_bin(bpm: f64) -> f32 {
    let share = (bpm / SLOWEST_BPM).ln() / (FASTEST_BPM / SLOWEST_BPM).ln();
    share.clamp(0.0, 1.0) as f32 * (TEMPO.len() - 1) as f32
}

/// Turns one frame's [`UNITS`] values into probabilities: a sigmoid for each of the first three, and a softmax over
/// each distribution.
pub fn squash(units: &mut [f32]) {
    for unit in &mut units[..=PULSE] {
        *unit = sigmoid(*unit);
    }
    for columns in [BEAT_PHASE, BAR_PHASE, TEMPO] {
        let bins = &mut units[columns];
        let highest = bins.iter().copied().fold(f32::MIN, f32::max);
        let mut total = 0.0;
        for bin in bins.iter_mut() {
            *bin = (*bin - highest).exp();
            total += *bin;
        }
        for bin in bins {
            *bin /= total;
        }
    }
}
