//! Keeping what a model knew: a fine-tuned member is averaged with the weights that it started from.
//!
//! Fine-tuning on one style gains on it and forgets the others. Along the line from the old weights to the new, the
//! gain comes early and the loss late (Wortsman and others 2022), so a point between has most of one and little of the
//! other.

use crate::corpus::Track;
use crate::recipe::Recipe;

/// The share that any data earns. At twice this, a hundred clips of one style cost other music up to two points.
const LEAST_SHARE: f64 = 0.12;
/// The least share after a rehearsal, which has kept other music in place.
const REHEARSED_SHARE: f64 = 0.6;
/// So much music earns half of the rest.
const HALFWAY_MINUTES: f64 = 1200.0;
/// More of one track than this is the same again, and no more evidence.
const MOST_MINUTES_A_TRACK: f64 = 2.0;

/// The share of the tuned weights in the average, to two decimals. It grows towards 1 with the amount of music.
pub(super) fn share(tracks: &[&Track], is_rehearsed: bool) -> f64 {
    let minutes: f64 = tracks.iter().map(|track| (track.spectra.seconds / 60.0).min(MOST_MINUTES_A_TRACK)).sum();
    let least = if is_rehearsed { REHEARSED_SHARE } else { LEAST_SHARE };
    let share = least + (1.0 - least) * minutes / (minutes + HALFWAY_MINUTES);
    (100.0 * share).round() / 100.0
}

/// The top of the network, which is its last LSTM layer and its output, lacks the share that any data earns. It chooses
/// the metrical level, so a few tracks of one tempo would make it choose theirs for other music too.
pub(super) fn average(recipe: &Recipe, tuned: &mut [f32], initial: &[f32], share: f64) {
    let top_share = (share - LEAST_SHARE).max(0.0) / (1.0 - LEAST_SHARE);
    let top_start = recipe.top_start();
    for (index, (tuned, &initial)) in tuned.iter_mut().zip(initial).enumerate() {
        let share = if index < top_start { share } else { top_share };
        *tuned = (share * f64::from(*tuned) + (1.0 - share) * f64::from(initial)) as f32;
    }
}
