//! Whether a MIDI file's tempo map is the beat that a listener hears.

use crate::general_midi::drum;
use crate::score::{Note, Role, Score};
use ictus_data::{Error, Result};
use std::ops::RangeInclusive;

/// How far from a grid point a note can be, in beats, and still be on it.
const TOLERANCE: f64 = 0.045;
const TAPPED_BPM: RangeInclusive<f32> = 40.0..=225.0;
const LONGEST_BAR: usize = 16;

/// Refuses a score whose notes are off its grid, on its off-beats, or at half or double its
/// written tempo, and marks the bars as doubtful when the notes do not stress the downbeats.
pub fn check_grid(score: &mut Score) -> Result<()> {
    if is_off_its_grid(score) {
        return Err(Error::unsupported("its notes are off its own beat grid"));
    }
    let bpm = score.bpm();
    if !TAPPED_BPM.contains(&bpm) || snare_belies_tempo(score, bpm) {
        return Err(Error::unsupported(format!("its written tempo of {bpm:.0} BPM is not the one that is heard")));
    }
    score.bars_in_doubt |= !stresses_downbeats(score);
    Ok(())
}

/// Refuses a score that is not sheet music for pitched instruments, whose notes divide its beats exactly.
pub fn check_engraved(score: &Score) -> Result<()> {
    /// Thirty-second notes and sextuplets, in simple and in compound time.
    const DIVISIONS: f64 = 24.0;
    let is_exact = |note: &&Note| (note.start * DIVISIONS - (note.start * DIVISIONS).round()).abs() < 0.1;
    let total = score.pitched_notes().count();
    if total == 0 {
        return Err(Error::unsupported("has only drums, which a classical ensemble cannot play"));
    }
    if (score.pitched_notes().filter(is_exact).count() as f64) < 0.8 * total as f64 {
        return Err(Error::unsupported("its notes are off its own beat grid"));
    }
    Ok(())
}

/// Whether `beat` is on a grid of so many `divisions` of a beat.
fn is_on_grid(beat: f64, divisions: f64) -> bool {
    let scaled = beat * divisions;
    (scaled - scaled.round()).abs() < TOLERANCE * divisions
}

fn is_on_beat(note: &Note) -> bool {
    is_on_grid(note.start, 1.0)
}

fn is_off_beat(note: &Note) -> bool {
    is_on_grid(note.start - 0.5, 1.0)
}

/// The position in the bar of a note that is on a beat.
fn position(score: &Score, note: &Note) -> Option<u32> {
    score.positions.get(note.start.round() as usize).copied().filter(|_| is_on_beat(note))
}

fn is_off_its_grid(score: &Score) -> bool {
    let total = score.notes().count() as f64;
    let share = |test: fn(&Note) -> bool| score.notes().filter(|note| test(note)).count() as f64 / total;
    let on_subdivisions = share(|note| is_on_grid(note.start, 4.0) || is_on_grid(note.start, 3.0));
    let on_beats = share(is_on_beat);
    on_subdivisions < 0.8 || on_beats < 0.3 || share(is_off_beat) > 1.2 * on_beats
}

/// A backbeat belongs on two and four. Between the beats of a slow song it means that the song is written at half
/// its tempo, and on the third beat of a fast one, at double.
fn snare_belies_tempo(score: &Score, bpm: f32) -> bool {
    let drums = score.parts.iter().filter(|part| part.role == Role::Drums).flat_map(|part| &part.notes);
    let snares: Vec<&Note> = drums.filter(|note| (drum::SNARE..=drum::ELECTRIC_SNARE).contains(&note.key)).collect();
    let is_most = |count: usize| snares.len() > 16 && count * 10 > snares.len() * 6;
    let off_beat = snares.iter().filter(|note| is_off_beat(note)).count();
    let on_three = snares.iter().filter(|note| position(score, note) == Some(3)).count();
    (bpm < 105.0 && is_most(off_beat)) || (bpm > 135.0 && is_most(on_three))
}

/// Whether long notes start on downbeats clearly more than on any other beat.
fn stresses_downbeats(score: &Score) -> bool {
    let mut stress = [0.0; LONGEST_BAR];
    for note in score.pitched_notes() {
        if let Some(sum) = position(score, note).and_then(|position| stress.get_mut(position as usize - 1)) {
            *sum += note.length.min(4.0);
        }
    }
    let [downbeat, others @ ..] = stress;
    !others.iter().any(|other| other * 1.1 > downbeat)
}
