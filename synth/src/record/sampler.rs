//! Parts played on SoundFont 2 instruments.

use super::signal::samples;
use crate::RATE;
use crate::general_midi::DRUM_CHANNEL;
use crate::score::{Part, Role};
use ictus_data::{Error, Result};
use rustysynth::{SoundFont, Synthesizer, SynthesizerSettings};
use std::path::Path;
use std::sync::Arc;

const DRUM_BANK: i32 = 128;
/// rustysynth starts notes on block boundaries, so this bounds the timing error, at 1.5 ms either way.
const BLOCK: usize = 64;
const POLYPHONY: usize = 20;
const PROGRAM_CHANGE: i32 = 0xc0;
const PITCH_BEND: i32 = 0xe0;
const BEND_CENTRE: f32 = 8192.0;
const BEND_PER_SEMITONE: f32 = 4096.0;

pub struct Font {
    font: Arc<SoundFont>,
    /// A font with a handful of presets is taken for a drum kit, whichever bank they are in.
    is_kit: bool,
}

/// Velocity 0 ends a note, and so sorts before a new note on the same key.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Event {
    block: usize,
    velocity: i32,
    key: i32,
}

impl Font {
    pub fn read(path: &Path) -> Result<Self> {
        let file = std::fs::File::open(path).map_err(|source| Error::io(path, source))?;
        let parse = || SoundFont::new(&mut std::io::BufReader::new(file)).map_err(|cause| cause.to_string());
        let font = std::panic::catch_unwind(parse).unwrap_or_else(|_| Err("damaged".into()));
        let font =
            font.map_err(|cause| Error::malformed(format!("not a usable SoundFont 2 file: {cause}")).in_file(path))?;
        Ok(Self { is_kit: font.get_presets().len() < 8, font: Arc::new(font) })
    }

    pub fn plays(&self, role: Role) -> bool {
        match role {
            Role::Drums => {
                self.is_kit || self.font.get_presets().iter().any(|preset| preset.get_bank_number() == DRUM_BANK)
            }
            _ => !self.is_kit,
        }
    }

    /// Renders a part whose notes start at or after zero seconds, `detune` semitones sharp.
    pub fn render(&self, part: &Part, detune: f32, length: usize) -> Vec<f32> {
        let mut settings = SynthesizerSettings::new(RATE as i32);
        settings.block_size = BLOCK;
        settings.maximum_polyphony = POLYPHONY;
        settings.enable_reverb_and_chorus = false;
        let mut synthesizer =
            Synthesizer::new(&self.font, &settings).expect("the settings are within rustysynth's ranges");
        let channel = if part.role == Role::Drums { DRUM_CHANNEL.into() } else { 0 };
        let bend = (BEND_CENTRE + BEND_PER_SEMITONE * detune) as i32;
        synthesizer.process_midi_message(channel, PROGRAM_CHANGE, part.program.into(), 0);
        synthesizer.process_midi_message(channel, PITCH_BEND, bend & 0x7f, bend >> 7);

        let mut left = vec![0.0; length];
        let mut right = vec![0.0; length];
        let mut done = 0;
        for event in events(part) {
            let until = (event.block * BLOCK).min(length);
            synthesizer.render(&mut left[done..until], &mut right[done..until]);
            synthesizer.note_on(channel, event.key, event.velocity);
            done = until;
        }
        synthesizer.render(&mut left[done..], &mut right[done..]);
        left.iter().zip(right).map(|(left, right)| left + right).collect()
    }
}

/// The starts and ends of a part's notes, in order. Drums ring on.
fn events(part: &Part) -> Vec<Event> {
    const LOOK_AHEAD: usize = 32;
    let block = |seconds: f64| (samples(seconds as f32) + BLOCK / 2) / BLOCK;
    let mut events = Vec::new();
    for (index, note) in part.notes.iter().enumerate() {
        events.push(Event { block: block(note.start), velocity: (note.velocity * 127.0) as i32, key: note.key });
        if part.role != Role::Drums {
            // A note ends when its key is struck again, or its end would cut off the new one.
            let again = part.notes[index + 1..].iter().take(LOOK_AHEAD).find(|next| next.key == note.key);
            let end = again.map_or(f64::MAX, |next| next.start).min(note.end());
            events.push(Event { block: block(end), velocity: 0, key: note.key });
        }
    }
    events.sort_unstable();
    events
}
