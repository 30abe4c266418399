//! What the user should know of a new model, in sentences.

use super::HeldOut;
use crate::corpus::Track;
use crate::options::TrainOptions;
use ictus_model::{About, Model, Output};

/// From scratch, less music than this gives a model well below the built-in one.
const SMALL_RUN_HOURS: f64 = 10.0;
/// Below this beat F, the starting model has a style wrong, and plain fine-tuning keeps too little to mend that.
const WRONG_STYLE_F: f64 = 0.5;

pub(super) fn notes(options: &TrainOptions, model: &Model, tracks: &[&Track], held_out: &[HeldOut]) -> Vec<String> {
    let mut notes = Vec::new();
    if options.lattice_only || options.bars_only {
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
        let initial_f = held_out.first().and_then(|all| all.initial_scores.as_ref()?.get("f_measure"));
        let could_rehearse = !options.rehearse && model.network.output == Output::Sigmoid && !beats_only;
        if could_rehearse && initial_f.is_some_and(|f| f < WRONG_STYLE_F) {
            notes.push("the starting model gets this music wrong; with --rehearse it would learn more".to_owned());
        }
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
