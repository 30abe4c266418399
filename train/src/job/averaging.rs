//! Keeping what a model knew: a fine-tuned member is averaged with the weights that it started from.
//!
//! Fine-tuning on one style gains on it and forgets the others. Along the line from the old weights to the new, the
//! gain comes early and the loss late (Wortsman and others 2022), so a point between has most of one and little of the
//! other.

use crate::corpus::Track;

/// The share that any data earns. At twice this, a hundred clips of one style cost other music up to two points.
const LEAST_SHARE: f64 = 0.12;
/// So much music earns half of the rest.
const HALFWAY_MINUTES: f64 = 1200.0;
/// More of one track than this is the same again, and no more evidence.
const MOST_MINUTES_A_TRACK: f64 = 2.0;

/// The share of the tuned weights in the average, to two decimals. It grows towards 1 with the amount of music.
pub(super) fn share(tracks: &[&Track]) -> f64 {
    let minutes: f64 = tracks.iter().map(|track| (track.spectra.seconds / 60.0).min(MOST_MINUTES_A_TRACK)).sum();
    let share = LEAST_SHARE + (1.0 - LEAST_SHARE) * minutes / (minutes + HALFWAY_MINUTES);
    (100.0 * share).round() / 100.0
}

pub(super) fn average(tuned: &mut [f32], initial: &[f32], share: f64) {
    for (tuned, &initial) in tuned.iter_mut().zip(initial) {
        *tuned = (share * f64::from(*tuned) + (1.0 - share) * f64::from(initial)) as f32;
    }
}
