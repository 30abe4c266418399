//! Standard MIDI files as scores.

use super::score::{Note, Part, Role, Score, beat_at, time_at};
use super::vet;
use crate::{Error, Labels, Result, files};
use midly::{MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};
use std::collections::BTreeMap;
use std::path::Path;

const LIMIT_MB: u64 = 8;
const MAX_BEATS: usize = 50_000;
const DRUM_CHANNEL: u8 = 9;

/// Reads a file. Its beats come from a label file beside it (`.beats` or `.beat_midi.txt`), or
/// else from its tempo map, once the notes have been checked against that.
pub fn read(path: &Path) -> Result<Score> {
    let beside = ["beats", "beat_midi.txt"].map(|extension| path.with_extension(extension));
    let labels = beside.iter().find(|path| path.exists()).map(|path| Labels::read(path, None)).transpose()?;
    parse(&files::read_limited(path, LIMIT_MB)?, labels).map_err(|error| error.in_file(path))
}

/// [`read`] for bytes.
pub fn parse(bytes: &[u8], labels: Option<Labels>) -> Result<Score> {
    // Checked here because midly overflows on one of the SMPTE rates.
    if bytes.starts_with(b"MThd") && bytes.get(12).is_some_and(|byte| byte & 0x80 != 0) {
        return Err(Error::unsupported("timed in SMPTE frames, which give no beats"));
    }
    let file = Smf::parse(bytes).map_err(|cause| Error::malformed(format!("not a MIDI file: {cause}")))?;
    let quarter = match file.header.timing {
        Timing::Metrical(ticks) if ticks > 0 => f64::from(ticks.as_int()),
        _ => return Err(Error::unsupported("not timed in ticks a quarter note")),
    };
    let mut events = Vec::new();
    for track in &file.tracks {
        let mut tick = 0;
        events.extend(track.iter().map(|event| {
            tick += u64::from(event.delta.as_int());
            (tick, event.kind)
        }));
    }
    events.sort_by_key(|(tick, _)| *tick);
    let mut reader = Reader { seconds_a_quarter: 0.5, ..Reader::default() };
    events.into_iter().for_each(|(tick, kind)| reader.take(tick as f64 / quarter, kind));
    let given = labels.is_some();
    let labels = labels.map_or_else(|| reader.grid(), Ok)?;
    if labels.times.len() < 16 {
        return Err(Error::unsupported("shorter than 16 beats"));
    }
    let mut score = Score {
        bars_in_doubt: labels.positions.is_none(),
        positions: labels
            .positions
            .unwrap_or_else(|| (0..labels.times.len() as u32).map(|beat| beat % 4 + 1).collect()),
        times: labels.times,
        ..Score::default()
    };
    for ((channel, program), mut notes) in reader.notes {
        for note in &mut notes {
            let start = beat_at(&score.times, note.start);
            (note.start, note.length) = (start, (beat_at(&score.times, note.start + note.length) - start).min(16.0));
        }
        score.parts.push(Part { role: role(channel, program, &notes), program, notes });
    }
    if score.parts.is_empty() {
        return Err(Error::unsupported("has no notes"));
    }
    if !given {
        vet::check_grid(&mut score)?;
    }
    Ok(score)
}

#[derive(Clone, Default)]
struct Channel {
    program: u8,
    /// Volume and expression, as the share by which each is turned down.
    cuts: [f32; 2],
    pedal: bool,
    /// Program, index among its notes, and whether the key is still down.
    sounding: Vec<(u8, usize, bool)>,
}

#[derive(Default)]
struct Reader {
    seconds_a_quarter: f64,
    /// Matching points in quarter notes and in seconds.
    quarters: Vec<f64>,
    seconds: Vec<f64>,
    /// Start in quarter notes, numerator and log2 of the denominator.
    signatures: Vec<(f64, u8, u8)>,
    channels: [Channel; 16],
    /// By channel and program, in seconds.
    notes: BTreeMap<(u8, u8), Vec<Note>>,
    last_note_quarter: f64,
}

impl Reader {
    fn take(&mut self, quarter: f64, kind: TrackEventKind<'_>) {
        let (last_quarter, last_second) = (self.quarters.last().copied(), self.seconds.last().copied().unwrap_or(0.0));
        let now = last_second + (quarter - last_quarter.unwrap_or(0.0)) * self.seconds_a_quarter;
        if last_quarter != Some(quarter) {
            self.quarters.push(quarter);
            self.seconds.push(now);
        }
        match kind {
            TrackEventKind::Meta(MetaMessage::Tempo(micros)) => {
                self.seconds_a_quarter = f64::from(micros.as_int().max(1000)) / 1e6
            }
            TrackEventKind::Meta(MetaMessage::TimeSignature(count @ 1.., unit @ ..=5, ..)) => {
                self.signatures.push((quarter, count, unit))
            }
            TrackEventKind::Midi { channel, message } => {
                if matches!(message, MidiMessage::NoteOn { .. }) {
                    self.last_note_quarter = quarter;
                }
                self.play(now, channel.as_int(), message);
            }
            _ => {}
        }
    }

    fn play(&mut self, now: f64, number: u8, message: MidiMessage) {
        let channel = &mut self.channels[usize::from(number)];
        let (mut lifted, mut struck) = (None, None);
        match message {
            MidiMessage::NoteOn { key, vel } if vel > 0 => {
                struck = Some((i32::from(key.as_int()), f32::from(vel.as_int()) / 127.0))
            }
            MidiMessage::NoteOn { key, .. } | MidiMessage::NoteOff { key, .. } => {
                lifted = Some(i32::from(key.as_int()))
            }
            MidiMessage::ProgramChange { program } => channel.program = program.as_int(),
            MidiMessage::Controller { controller, value } => match controller.as_int() {
                7 => channel.cuts[0] = 1.0 - f32::from(value.as_int()) / 127.0,
                11 => channel.cuts[1] = 1.0 - f32::from(value.as_int()) / 127.0,
                64 => channel.pedal = value >= 64,
                _ => {}
            },
            _ => {}
        }
        let pedal = channel.pedal;
        channel.sounding.retain_mut(|(program, index, down)| {
            let Some(note) = self.notes.get_mut(&(number, *program)).map(|notes| &mut notes[*index]) else {
                return false;
            };
            note.length = now - note.start;
            *down &= lifted != Some(note.key);
            (*down || pedal) && struck.is_none_or(|(key, _)| key != note.key)
        });
        if let Some((key, velocity)) = struck {
            let notes = self.notes.entry((number, channel.program)).or_default();
            channel.sounding.push((channel.program, notes.len(), true));
            let level = (1.0 - 0.5 * channel.cuts[0]) * (1.0 - 0.5 * channel.cuts[1]);
            notes.push(Note { start: now, length: 0.5, key, velocity: velocity * level });
        }
    }

    /// Beats by the time signatures. In compound time the beat is the dotted quarter.
    fn grid(&self) -> Result<Labels> {
        let (mut times, mut positions) = (Vec::new(), Vec::new());
        let (mut quarter, mut position, mut signature) = (0.0, 0, (4, 2));
        let mut changes = self.signatures.iter().peekable();
        while quarter <= self.last_note_quarter && self.quarters.len() > 1 {
            while let Some(&(start, count, unit)) = changes.next_if(|change| change.0 <= quarter + 1e-6) {
                (quarter, position, signature) = (start, 0, (u32::from(count), unit));
            }
            let (count, unit) = signature;
            let group = if unit >= 3 && count.is_multiple_of(3) && count > 3 { 3 } else { 1 };
            times.push(time_at(&self.seconds, beat_at(&self.quarters, quarter)));
            positions.push(position + 1);
            position = (position + 1) % (count / group);
            quarter += f64::from(group) * 4.0 / f64::from(1 << unit);
            if times.len() > MAX_BEATS {
                return Err(Error::limit(format!("longer than the limit of {MAX_BEATS} beats")));
            }
        }
        Ok(Labels { times, positions: Some(positions) })
    }
}

fn role(channel: u8, program: u8, notes: &[Note]) -> Role {
    let mean_key = notes.iter().map(|note| f64::from(note.key)).sum::<f64>() / notes.len() as f64;
    let overlaps = notes.windows(2).filter(|pair| pair[1].start < pair[0].start + 0.5 * pair[0].length).count();
    let single_line = overlaps * 8 < notes.len();
    match () {
        () if channel == DRUM_CHANNEL => Role::Drums,
        () if (32..40).contains(&program) || (single_line && mean_key < 48.0) => Role::Bass,
        () if single_line && mean_key >= 58.0 => Role::Melody,
        () => Role::Chords,
    }
}
