//! MIDI events to notes in seconds, and to the beats of the tempo map.

use crate::score::{Note, beat_at, time_at};
use ictus_data::{Error, Labels, Result};
use midly::{MetaMessage, MidiMessage, TrackEventKind};
use std::collections::BTreeMap;

const MAX_BEATS: usize = 50_000;
const VOLUME: u8 = 7;
const EXPRESSION: u8 = 11;
const SUSTAIN_PEDAL: u8 = 64;
/// Of a velocity or a controller.
const MAX_VALUE: f32 = 127.0;
/// The length of a note that no later event ends, in seconds.
const UNENDED_SECONDS: f64 = 0.5;

/// The notes that one channel plays with one program make a part.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instrument {
    pub channel: u8,
    pub program: u8,
}

#[derive(Clone, Default)]
struct Channel {
    program: u8,
    /// The shares by which the two controllers are turned down.
    volume_cut: f32,
    expression_cut: f32,
    is_pedal_down: bool,
    sounding: Vec<Sounding>,
}

/// A note that has not ended yet.
#[derive(Clone)]
struct Sounding {
    instrument: Instrument,
    /// Among the instrument's notes.
    index: usize,
    is_key_down: bool,
}

#[derive(Clone, Copy)]
struct Signature {
    /// Where it starts, in quarter notes.
    quarter: f64,
    numerator: u32,
    denominator: u32,
}

impl Signature {
    /// In compound time the beat is the dotted quarter.
    fn units_per_beat(self) -> u32 {
        let is_compound = self.denominator >= 8 && self.numerator.is_multiple_of(3) && self.numerator > 3;
        if is_compound { 3 } else { 1 }
    }
}

#[derive(Default)]
pub struct Reader {
    seconds_per_quarter: f64,
    /// Matching points in quarter notes and in seconds.
    quarters: Vec<f64>,
    seconds: Vec<f64>,
    signatures: Vec<Signature>,
    channels: [Channel; 16],
    /// In seconds.
    pub notes: BTreeMap<Instrument, Vec<Note>>,
    last_note_quarter: f64,
}

impl Reader {
    /// At MIDI's default of 120 BPM.
    pub fn new() -> Self {
        Self { seconds_per_quarter: 0.5, ..Self::default() }
    }

    /// Follows one event, which comes `quarter` quarter notes into the file.
    pub fn take(&mut self, quarter: f64, kind: TrackEventKind<'_>) {
        let last_quarter = self.quarters.last().copied();
        let last_second = self.seconds.last().copied().unwrap_or(0.0);
        let now = last_second + (quarter - last_quarter.unwrap_or(0.0)) * self.seconds_per_quarter;
        if last_quarter != Some(quarter) {
            self.quarters.push(quarter);
            self.seconds.push(now);
        }
        match kind {
            TrackEventKind::Meta(MetaMessage::Tempo(microseconds)) => {
                self.seconds_per_quarter = f64::from(microseconds.as_int().max(1000)) / 1e6;
            }
            TrackEventKind::Meta(MetaMessage::TimeSignature(numerator @ 1.., exponent @ ..=5, ..)) => {
                self.signatures.push(Signature { quarter, numerator: numerator.into(), denominator: 1 << exponent });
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
        let mut lifted_key = None;
        let mut struck = None;
        match message {
            MidiMessage::NoteOn { key, vel } if vel > 0 => {
                let velocity = f32::from(vel.as_int()) / MAX_VALUE;
                struck = Some(Note { start: now, length: UNENDED_SECONDS, key: key.as_int().into(), velocity });
            }
            MidiMessage::NoteOn { key, .. } | MidiMessage::NoteOff { key, .. } => {
                lifted_key = Some(i32::from(key.as_int()));
            }
            MidiMessage::ProgramChange { program } => channel.program = program.as_int(),
            MidiMessage::Controller { controller, value } => match controller.as_int() {
                VOLUME => channel.volume_cut = 1.0 - f32::from(value.as_int()) / MAX_VALUE,
                EXPRESSION => channel.expression_cut = 1.0 - f32::from(value.as_int()) / MAX_VALUE,
                SUSTAIN_PEDAL => channel.is_pedal_down = value >= 64,
                _ => {}
            },
            _ => {}
        }

        // Each sounding note lasts until now. It goes on while its key or the pedal is down, unless it is struck again.
        channel.sounding.retain_mut(|sounding| {
            let Some(notes) = self.notes.get_mut(&sounding.instrument) else {
                return false;
            };
            let note = &mut notes[sounding.index];
            note.length = now - note.start;
            sounding.is_key_down &= lifted_key != Some(note.key);
            (sounding.is_key_down || channel.is_pedal_down) && struck.is_none_or(|new| new.key != note.key)
        });

        if let Some(note) = struck {
            let instrument = Instrument { channel: number, program: channel.program };
            let notes = self.notes.entry(instrument).or_default();
            channel.sounding.push(Sounding { instrument, index: notes.len(), is_key_down: true });
            let level = (1.0 - 0.5 * channel.volume_cut) * (1.0 - 0.5 * channel.expression_cut);
            notes.push(Note { velocity: note.velocity * level, ..note });
        }
    }

    /// Beats by the time signatures.
    pub fn grid(&self) -> Result<Labels> {
        let mut times = Vec::new();
        let mut positions = Vec::new();
        let mut signature = Signature { quarter: 0.0, numerator: 4, denominator: 4 };
        let mut changes = self.signatures.iter().peekable();
        let mut quarter = 0.0;
        let mut position = 0;
        while quarter <= self.last_note_quarter && self.quarters.len() > 1 {
            // A new signature starts a new bar, even in the middle of one.
            while let Some(&change) = changes.next_if(|change| change.quarter <= quarter + 1e-6) {
                signature = change;
                quarter = change.quarter;
                position = 0;
            }
            times.push(time_at(&self.seconds, beat_at(&self.quarters, quarter)));
            positions.push(position + 1);
            let units = signature.units_per_beat();
            position = (position + 1) % (signature.numerator / units);
            quarter += f64::from(units) * 4.0 / f64::from(signature.denominator);
            if times.len() > MAX_BEATS {
                return Err(Error::limit(format!("longer than the limit of {MAX_BEATS} beats")));
            }
        }
        Ok(Labels { times, positions: Some(positions) })
    }
}
