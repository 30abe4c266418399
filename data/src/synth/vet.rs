//! Whether a MIDI file's tempo map is the beat that a listener hears.

use super::score::{Note, Role, Score};
use crate::{Error, Result};

/// How far from a grid point a note can be, in beats, and still be on it.
const TOLERANCE: f64 = 0.045;

fn near(note: &Note, divisions: f64, offset: f64) -> bool {
    let scaled = (note.start - offset) * divisions;
    (scaled - scaled.round()).abs() < TOLERANCE * divisions
}

/// Refuses a score whose notes are off its grid, on its off-beats, or at half or double its
/// written tempo, and marks the bars as doubtful when the notes do not stress the downbeats.
pub(super) fn check_grid(score: &mut Score) -> Result<()> {
    let notes = || score.parts.iter().flat_map(|part| &part.notes);
    let share =
        |test: &dyn Fn(&Note) -> bool| notes().filter(|note| test(note)).count() as f64 / notes().count() as f64;
    let on_beat = share(&|note| near(note, 1.0, 0.0));
    if share(&|note| near(note, 4.0, 0.0) || near(note, 3.0, 0.0)) < 0.8
        || on_beat < 0.3
        || share(&|note| near(note, 1.0, 0.5)) > 1.2 * on_beat
    {
        return Err(Error::unsupported("its notes are off its own beat grid"));
    }

    let position =
        |note: &Note| score.positions.get(note.start.round() as usize).copied().filter(|_| near(note, 1.0, 0.0));
    let drums = score.parts.iter().filter(|part| part.role == Role::Drums).flat_map(|part| &part.notes);
    let snares: Vec<&Note> = drums.filter(|note| (38..=40).contains(&note.key)).collect();
    let snares_mostly = |test: &dyn Fn(&Note) -> bool| {
        snares.len() > 16 && snares.iter().filter(|note| test(note)).count() * 10 > snares.len() * 6
    };
    let bpm = score.bpm();
    let written_at_half = bpm < 105.0 && snares_mostly(&|note| near(note, 1.0, 0.5));
    let written_at_double = bpm > 135.0 && snares_mostly(&|note| position(note) == Some(3));
    if !(40.0..=225.0).contains(&bpm) || written_at_half || written_at_double {
        return Err(Error::unsupported(format!("its written tempo of {bpm:.0} BPM is not the one that is heard")));
    }

    // Long notes start on downbeats more than on any other beat.
    let mut stress = [0.0; 16];
    for note in score.parts.iter().filter(|part| part.role != Role::Drums).flat_map(|part| &part.notes) {
        if let Some(place) = position(note).and_then(|position| stress.get_mut(position as usize - 1)) {
            *place += note.length.min(4.0);
        }
    }
    score.bars_in_doubt |= stress[1..].iter().any(|other| other * 1.1 > stress[0]);
    Ok(())
}
