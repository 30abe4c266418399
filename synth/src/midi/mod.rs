//! Standard MIDI files as scores. `reader` follows the events, and `vet` checks the grid that they imply.

mod reader;
mod vet;

use crate::general_midi::{DRUM_CHANNEL, program};
use crate::score::{Note, Part, Role, Score, beat_at};
use ictus_data::{Error, Labels, Result, files};
use midly::{Smf, Timing};
use reader::{Instrument, Reader};
use std::path::Path;

const LIMIT_MB: u64 = 8;
const MIN_BEATS: usize = 16;
/// Longer notes are taken for stuck, and cut.
const MAX_NOTE_BEATS: f64 = 16.0;
/// The header's byte whose top bit says that time is counted in SMPTE frames.
const DIVISION_BYTE: usize = 12;

/// Reads a file. Its beats come from a label file beside it (`.beats` or `.beat_midi.txt`), or
/// else from its tempo map, once the notes have been checked against that.
pub fn read(path: &Path) -> Result<Score> {
    read_checked(path, vet::check_grid)
}

/// Like [`read`], for a file that was made from sheet music: its bar lines are right, and its tempo may be any.
pub fn read_engraved(path: &Path) -> Result<Score> {
    read_checked(path, |score| vet::check_engraved(score))
}

/// What a score must pass when its beats come from its tempo map.
type Check = fn(&mut Score) -> Result<()>;

fn read_checked(path: &Path, check: Check) -> Result<Score> {
    let beside = ["beats", "beat_midi.txt"].map(|extension| path.with_extension(extension));
    let labels = beside.iter().find(|path| path.exists()).map(|path| Labels::read(path, None)).transpose()?;
    parse_checked(&files::read_limited(path, LIMIT_MB)?, labels, check).map_err(|error| error.in_file(path))
}

/// [`read`] for bytes.
pub fn parse(bytes: &[u8], labels: Option<Labels>) -> Result<Score> {
    parse_checked(bytes, labels, vet::check_grid)
}

fn parse_checked(bytes: &[u8], labels: Option<Labels>, check: Check) -> Result<Score> {
    let reader = read_events(bytes)?;

    // The grid. Labels without bars are counted in fours, which only the composer uses.
    let is_labelled = labels.is_some();
    let Labels { times, positions } = labels.map_or_else(|| reader.grid(), Ok)?;
    if times.len() < MIN_BEATS {
        return Err(Error::unsupported(format!("shorter than {MIN_BEATS} beats")));
    }
    let bars_in_doubt = positions.is_none();
    let positions = positions.unwrap_or_else(|| (0..times.len() as u32).map(|beat| beat % 4 + 1).collect());
    let mut score = Score { times, positions, bars_in_doubt, ..Score::default() };

    // The notes, from seconds to beats.
    for (instrument, mut notes) in reader.notes {
        for note in &mut notes {
            let end = beat_at(&score.times, note.end());
            note.start = beat_at(&score.times, note.start);
            note.length = (end - note.start).min(MAX_NOTE_BEATS);
        }
        score.parts.push(Part::new(role(instrument, &notes), instrument.program, notes));
    }
    if score.parts.is_empty() {
        return Err(Error::unsupported("has no notes"));
    }
    if !is_labelled {
        check(&mut score)?;
    }
    Ok(score)
}

/// Takes the events of all tracks in the order of their times.
fn read_events(bytes: &[u8]) -> Result<Reader> {
    // Checked here because midly overflows on one of the SMPTE rates.
    if bytes.starts_with(b"MThd") && bytes.get(DIVISION_BYTE).is_some_and(|byte| byte & 0x80 != 0) {
        return Err(Error::unsupported("timed in SMPTE frames, which give no beats"));
    }
    let file = Smf::parse(bytes).map_err(|cause| Error::malformed(format!("not a MIDI file: {cause}")))?;
    let ticks_per_quarter = match file.header.timing {
        Timing::Metrical(ticks) if ticks > 0 => f64::from(ticks.as_int()),
        _ => return Err(Error::unsupported("not timed in ticks a quarter note")),
    };
    let mut events = Vec::new();
    for track in &file.tracks {
        let mut tick = 0;
        for event in track {
            tick += u64::from(event.delta.as_int());
            events.push((tick, event.kind));
        }
    }
    events.sort_by_key(|(tick, _)| *tick);
    let mut reader = Reader::new();
    for (tick, kind) in events {
        reader.take(tick as f64 / ticks_per_quarter, kind);
    }
    Ok(reader)
}

/// Guesses what a part does from its sound, its register, and whether it plays one note at a time.
fn role(instrument: Instrument, notes: &[Note]) -> Role {
    const BASS_BELOW_KEY: f64 = 48.0;
    const MELODY_FROM_KEY: f64 = 58.0;
    let mean_key = notes.iter().map(|note| f64::from(note.key)).sum::<f64>() / notes.len() as f64;
    let overlaps = notes.windows(2).filter(|pair| pair[1].start < pair[0].start + 0.5 * pair[0].length).count();
    let is_single_line = overlaps * 8 < notes.len();
    let is_bass_sound = (program::UPRIGHT_BASS..=program::SECOND_SYNTH_BASS).contains(&instrument.program);
    if instrument.channel == DRUM_CHANNEL {
        Role::Drums
    } else if is_bass_sound || (is_single_line && mean_key < BASS_BELOW_KEY) {
        Role::Bass
    } else if is_single_line && mean_key >= MELODY_FROM_KEY {
        Role::Melody
    } else {
        Role::Chords
    }
}
