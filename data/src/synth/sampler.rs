//! Parts played on SoundFont 2 instruments.

use super::RATE;
use super::effects::samples;
use super::score::{Part, Role};
use crate::{Error, Result};
use rustysynth::{SoundFont, Synthesizer, SynthesizerSettings};
use std::path::Path;
use std::sync::Arc;

const DRUM_BANK: i32 = 128;
/// rustysynth starts notes on block boundaries, so this bounds the timing error, at 1.5 ms either way.
const BLOCK: usize = 64;

pub struct Font {
    font: Arc<SoundFont>,
    /// A font with a handful of presets is taken for a drum kit, whichever bank they are in.
    is_kit: bool,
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

    /// Renders a part whose notes start at or after zero seconds.
    pub fn render(&self, part: &Part, detune: f32, length: usize) -> Vec<f32> {
        let mut settings = SynthesizerSettings::new(RATE as i32);
        (settings.block_size, settings.maximum_polyphony, settings.enable_reverb_and_chorus) = (BLOCK, 20, false);
        let mut synthesizer =
            Synthesizer::new(&self.font, &settings).expect("the settings are within rustysynth's ranges");
        let channel = if part.role == Role::Drums { 9 } else { 0 };
        let bend = (8192.0 + 4096.0 * detune) as i32;
        synthesizer.process_midi_message(channel, 0xc0, part.program.into(), 0);
        synthesizer.process_midi_message(channel, 0xe0, bend & 0x7f, bend >> 7);

        // Velocity 0 ends a note, and sorts before a new note on the same key.
        let mut events: Vec<(usize, i32, i32)> = Vec::new();
        for (index, note) in part.notes.iter().enumerate() {
            let block = |seconds: f64| (samples(seconds as f32) + BLOCK / 2) / BLOCK;
            let again = part.notes[index + 1..].iter().take(32).find(|next| next.key == note.key);
            events.push((block(note.start), (note.velocity * 127.0) as i32, note.key));
            if part.role != Role::Drums {
                events.push((
                    block(again.map_or(f64::MAX, |next| next.start).min(note.start + note.length)),
                    0,
                    note.key,
                ));
            }
        }
        events.sort_unstable();
        let (mut left, mut right) = (vec![0.0; length], vec![0.0; length]);
        let mut done = 0;
        for (block, velocity, key) in events.into_iter().chain([(length, 0, 0)]) {
            let until = (block * BLOCK).min(length);
            synthesizer.render(&mut left[done..until], &mut right[done..until]);
            synthesizer.note_on(channel, key, velocity);
            done = until;
        }
        left.iter().zip(right).map(|(left, right)| left + right).collect()
    }
}
