//! Music as notes on a grid of beats.

use crate::manner::Manner;

/// In semitones.
pub const OCTAVE: i32 = 12;

/// What a part does in the band. It decides the part's level, sound and freedom of timing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Drums,
    Bass,
    Chords,
    Melody,
    Singer,
    Rapper,
}

impl Role {
    pub fn is_voice(self) -> bool {
        matches!(self, Self::Singer | Self::Rapper)
    }

    /// Whether the part carries the tune.
    pub fn is_lead(self) -> bool {
        self == Self::Melody || self.is_voice()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    /// In beats in a score, and in seconds in a performance.
    pub start: f64,
    pub length: f64,
    /// MIDI key; for drums, as in General MIDI.
    pub key: i32,
    /// From 0 to 1.
    pub velocity: f32,
}

impl Note {
    pub fn end(&self) -> f64 {
        self.start + self.length
    }
}

#[derive(Clone, Debug)]
pub struct Part {
    pub role: Role,
    /// General MIDI program, counted from 0.
    pub program: u8,
    pub manner: Manner,
    pub notes: Vec<Note>,
}

impl Part {
    pub fn new(role: Role, program: u8, notes: Vec<Note>) -> Self {
        Self { role, program, manner: Manner::default(), notes }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Bar {
    /// The index of its downbeat among the score's beats.
    pub first: usize,
    pub beats: usize,
}

impl Bar {
    /// In beats.
    pub fn start(self) -> f64 {
        self.first as f64
    }

    pub fn end(self) -> f64 {
        (self.first + self.beats) as f64
    }
}

#[derive(Clone, Debug, Default)]
pub struct Score {
    pub parts: Vec<Part>,
    /// The written time of each beat, in seconds.
    pub times: Vec<f64>,
    /// The place of each beat in its bar.
    pub positions: Vec<u32>,
    /// The notes do not bear out the written bar lines, so the labels must leave them out.
    pub bars_in_doubt: bool,
    /// From 0 for a sequencer to 1 for a soloist's rubato.
    pub freedom: f32,
}

impl Score {
    pub fn has(&self, role: Role) -> bool {
        self.parts.iter().any(|part| part.role == role && !part.notes.is_empty())
    }

    pub fn add(&mut self, role: Role, program: u8, notes: Vec<Note>) {
        self.parts.push(Part::new(role, program, notes));
    }

    /// Adds a part of a genre's piece.
    pub fn add_played(&mut self, role: Role, program: u8, manner: Manner, notes: Vec<Note>) {
        self.parts.push(Part { role, program, manner, notes });
    }

    /// The typical written tempo.
    pub fn bpm(&self) -> f32 {
        let mut gaps: Vec<f64> = self.times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.sort_by(f64::total_cmp);
        gaps.get(gaps.len() / 2).map_or(120.0, |gap| (60.0 / gap) as f32)
    }

    /// The bars, without a pickup before the first downbeat.
    pub fn bars(&self) -> Vec<Bar> {
        let mut bars = Vec::new();
        for (beat, &position) in self.positions.iter().enumerate() {
            if position == 1 {
                bars.push(Bar { first: beat, beats: 0 });
            }
            if let Some(bar) = bars.last_mut() {
                bar.beats += 1;
            }
        }
        bars
    }

    pub fn notes(&self) -> impl Iterator<Item = &Note> {
        self.parts.iter().flat_map(|part| &part.notes)
    }

    /// The notes of every part but the drums.
    pub fn pitched_notes(&self) -> impl Iterator<Item = &Note> {
        self.parts.iter().filter(|part| part.role != Role::Drums).flat_map(|part| &part.notes)
    }
}

/// The note's place in the octave, with C at 0.
pub fn pitch_class(key: i32) -> usize {
    key.rem_euclid(OCTAVE) as usize
}

/// The time of a fractional `beat` on a grid of at least two `times`, continued past both ends.
pub fn time_at(times: &[f64], beat: f64) -> f64 {
    let index = (beat.max(0.0) as usize).min(times.len() - 2);
    times[index] + (beat - index as f64) * (times[index + 1] - times[index])
}

/// The inverse of [`time_at`].
pub fn beat_at(times: &[f64], time: f64) -> f64 {
    let index = times.partition_point(|&beat| beat <= time).clamp(1, times.len() - 1) - 1;
    index as f64 + (time - times[index]) / (times[index + 1] - times[index])
}
