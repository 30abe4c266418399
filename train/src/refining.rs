//! The examples of the refiner, which hears what the members say of an excerpt, and learns what they should have said.
//!
//! On a labelled track, that is the labels. On a rehearsed one, it is to add nothing. So it must tell the lessons from
//! other music, and leave that as it is.

use crate::corpus::Track;
use crate::example::Example;
use crate::excerpt::Excerpt;
use crate::recipe::Recipe;
use ictus_data::Frames;
use ictus_model::Ensemble;
use ictus_model::refiner::{Unrefined, Waiting};

/// Where a beat is less likely than this, it hardly matters whether it would be a downbeat.
const LEAST_BEAT: f32 = 0.1;

/// What the refiner behind these `members` works on.
pub fn unrefined(recipe: &Recipe, members: &Ensemble, features: &Frames) -> Unrefined {
    Waiting::new(&recipe.features, features).with_answers(&members.activations(features))
}

/// Its targets are the probability of a beat, and the downbeat's share of that.
pub fn example(recipe: &Recipe, members: &Ensemble, excerpt: &Excerpt, track: &Track) -> Example {
    let Example { features, mut targets, phases, .. } = Example::new(recipe, excerpt, &track.labels);
    let Unrefined { inputs, log_odds } = unrefined(recipe, members, &features);

    for (row, log_odds) in targets.rows_mut().zip(log_odds.rows()) {
        let [beat, share] = if track.is_rehearsed {
            [0, 1].map(|unit| 1.0 / (1.0 + (-log_odds[unit]).exp()))
        } else {
            [row[0], row[1] / row[0]]
        };
        row.copy_from_slice(&[beat, if beat < LEAST_BEAT { f32::NAN } else { share }]);
    }
    Example { features: inputs, targets, phases, offsets: Some(log_odds) }
}
