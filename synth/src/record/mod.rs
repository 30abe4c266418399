//! The third stage: a performance to a finished record. The `studio` plays each part on a sound font (`sampler`),
//! recorded `hits`, `oscillators`, the `drum_machine` or a `voice`, and mixes them through `effects`. All of these
//! are built from the pieces in `signal`. The four genres have a `production` of their own, which adds a `guitar`,
//! `sustained` instruments, `brushes` and a `hall`. Produced songs are mixed in the `club`, with effects in `motion`.
//! `clicks` makes metronomes, `scenes` makes sounds without a beat, and `tape` cuts and joins what is finished.

mod brushes;
mod chant;
mod clicks;
mod club;
mod drum_machine;
mod effects;
mod guitar;
mod hall;
mod hits;
mod motion;
mod oscillators;
mod production;
mod sampler;
mod scenes;
pub mod signal;
mod studio;
mod sustained;
pub mod tape;
mod voice;

pub use chant::chant;
pub use clicks::metronome;
pub use club::record_produced;
pub use production::record_genre;
pub use sampler::Font;
pub use scenes::Recordings;
pub use studio::record;

use crate::score::{Note, Part, Role};
use hits::Hits;

/// Rendering starts this long before the clip, so that an excerpt opens in the middle of notes.
const PRE_ROLL_SECONDS: f32 = 1.0;

/// The recorded sounds that parts can be played on.
#[derive(Default)]
pub struct Instruments {
    pub fonts: Vec<Font>,
    pub hits: Hits,
}

impl Instruments {
    fn fonts_for(&self, role: Role) -> Vec<&Font> {
        self.fonts.iter().filter(|font| font.plays(role)).collect()
    }
}

/// The part with its times counted from the start of the pre-roll, and so none below zero.
fn after_pre_roll(part: &Part) -> Part {
    let delay = |note: &Note| Note { start: (note.start + f64::from(PRE_ROLL_SECONDS)).max(0.0), ..*note };
    Part { notes: part.notes.iter().map(delay).collect(), ..*part }
}
