//! What the user should know of a new model, in sentences.

use crate::corpus::Track;
use crate::options::TrainOptions;
use ictus_model::{About, Model};

/// From scratch, less music than this gives a model well below the built-in one.
const SMALL_RUN_HOURS: f64 = 10.0;

pub(super) fn notes(options: &TrainOptions, model: &Model, tracks: &[&Track]) -> Vec<String> {
    let mut notes = Vec::new();
    if !options.trains_members() {
        return notes;
    }
    let About { hours, tuned_share, beats_only, .. } = model.about;
    if beats_only {
        notes.push("no label has a downbeat, so the model gives beats alone".to_owned());
    }
    if let Some(share) = tuned_share.filter(|&share| share < 1.0 && options.tuned_share.is_none()) {
        notes.push(format!(
            "the weights keep {share} of what fine-tuning changed, so that other music does not suffer; \
             --tuned-share sets that share"
        ));
    }
    // The built-in model cannot read bundles, and is no start for a live one.
    let has_audio = !tracks.iter().any(|track| track.spectra.is_in_bundle());
    let is_afresh = tuned_share.is_none();
    if is_afresh && hours < SMALL_RUN_HOURS && has_audio && !model.network.causal {
        notes.push(format!(
            "{:.0} minutes of music is little to train on from scratch; fine-tuning with `--init builtin \
             --epochs 10` would do better",
            (hours * 60.0).max(1.0)
        ));
    }
    notes
}
