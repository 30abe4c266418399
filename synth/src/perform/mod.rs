//! The second stage: a score as people would play it. `tempo` gives each beat its time, `excerpt` chooses the stretch
//! that is heard and labels it, and each `player` plays a part with timing and dynamics of their own. The four genres
//! take their tempo from `rubato` instead, and are played by an `ensemble`. A `sequencer` plays produced songs.

mod ensemble;
mod excerpt;
mod player;
mod rubato;
mod sequencer;
mod tempo;

pub use ensemble::perform_genre;
pub use sequencer::sequence;
pub use tempo::timing_curve;

use crate::general_midi::program;
use crate::score::{Note, Part, Role, Score};
use excerpt::Excerpt;
use ictus_data::{Labels, Random};

/// Notes and labels in seconds from the start of the clip. Notes can start before it.
pub struct Performance {
    pub parts: Vec<Part>,
    pub labels: Labels,
    /// Seconds a beat, roughly, for effects that follow the tempo.
    pub period: f32,
    /// Whether a machine keeps the time.
    pub is_sequenced: bool,
}

impl Performance {
    pub fn silent() -> Self {
        Self { parts: Vec::new(), labels: Labels::default(), period: 0.5, is_sequenced: false }
    }
}

/// Plays `seconds` of the score. One of the `timing_curves` may bend its tempo.
pub fn perform(score: &Score, seconds: f64, timing_curves: &[Vec<f32>], random: &mut Random) -> Performance {
    let times = tempo::beat_times(score, timing_curves, random);
    let excerpt = Excerpt::choose(score, times, seconds, random);
    let transposition = random.below(9) as i32 - 4;
    let mut parts = Vec::new();
    for part in &score.parts {
        let mut notes = player::play(part, parts.len(), score, &excerpt, random);
        if part.role != Role::Drums {
            notes.iter_mut().for_each(|note| note.key += transposition);
        }
        if !notes.is_empty() {
            parts.push(Part { notes, ..*part });
        }
    }
    let labels = excerpt.labels(score, &parts);
    Performance { parts, labels, period: 60.0 / score.bpm(), is_sequenced: score.freedom == 0.0 }
}

/// Notes in free time for the first `seconds`: an intro or a soundscape without a beat.
pub fn free_time(seconds: f64, random: &mut Random) -> Part {
    const PENTATONIC_KEYS: [i32; 6] = [55, 57, 59, 62, 64, 67];
    let (role, program) = random.pick(&[
        (Role::Chords, program::WARM_PAD),
        (Role::Chords, program::SLOW_STRINGS),
        (Role::Chords, program::SWEEP_PAD),
        (Role::Melody, program::FLUTE),
        (Role::Rapper, program::PIANO),
    ]);
    // A pad's notes overlap.
    let share_held = if role == Role::Chords { 2.5 } else { 0.9 };
    let mut notes = Vec::new();
    let mut start = 0.0;
    while start < seconds - 0.3 {
        let gap = f64::from(random.log_uniform(if role == Role::Rapper { 0.09..0.5 } else { 0.8..5.0 }));
        let length = (gap * share_held).min(seconds - start);
        notes.push(Note { start, length, key: random.pick(&PENTATONIC_KEYS), velocity: random.uniform(0.4..0.8) });
        start += gap;
    }
    Part::new(role, program, notes)
}
