//! What makes a genre, as data.
//!
//! A pattern has one character a step, and `steps` of them to a beat: `X` is an accent, `x` a note,
//! `g` a ghost note, `o` a note in about half of all songs, `r` one in a fifth, `-` holds the note before, and `.` is a
//! rest. In a bar with another number of beats, its beats are repeated or dropped.

mod club;
mod electronic;
mod patterns;
mod popular;
mod traditional;

pub use club::{OFF_BEAT_BASS, OFF_BEAT_COMPING};

use std::ops::Range;

type Patterns = &'static [&'static str];

/// The General MIDI keys that a drum lane may use, and the patterns that it may play.
pub struct Lane {
    pub keys: &'static [i32],
    pub patterns: Patterns,
}

const fn lane(keys: &'static [i32], patterns: Patterns) -> Lane {
    Lane { keys, patterns }
}

/// The General MIDI programs that the bass may use, and the patterns that it may play.
#[derive(Clone)]
pub struct Bass {
    pub programs: &'static [u8],
    pub patterns: Patterns,
}

const fn bass(programs: &'static [u8], patterns: Patterns) -> Bass {
    Bass { programs, patterns }
}

/// How a part turns a chord into notes.
#[derive(Clone, Copy, PartialEq)]
pub enum Voicing {
    Block,
    Strum,
    Arpeggio,
    /// Power chords that follow the bass riff.
    Power,
}

/// The General MIDI programs that an accompanying part may use, and how it plays.
pub struct Comping {
    pub programs: &'static [u8],
    pub voicing: Voicing,
    pub patterns: Patterns,
}

const fn comping(programs: &'static [u8], voicing: Voicing, patterns: Patterns) -> Comping {
    Comping { programs, voicing, patterns }
}

/// How many of a style's songs swing, and which notes do.
#[derive(Clone)]
pub struct Swing {
    pub chance: f32,
    pub notes_per_beat: f64,
}

impl Swing {
    const fn eighths(chance: f32) -> Self {
        Self { chance, notes_per_beat: 2.0 }
    }

    const fn sixteenths(chance: f32) -> Self {
        Self { chance, notes_per_beat: 4.0 }
    }
}

/// The chance that a song has each kind of voice.
#[derive(Clone)]
pub struct Voices {
    pub singer: f32,
    pub rapper: f32,
}

#[derive(Clone)]
pub struct Style {
    pub name: &'static str,
    /// How often the style is drawn, relative to the others.
    pub weight: f32,
    /// The style's real tempi, which is what teaches a network half against double tempo.
    pub bpm: Range<f32>,
    pub meters: &'static [u32],
    /// Steps of a pattern to a beat.
    pub steps: usize,
    pub swing: Swing,
    /// The score's freedom. The part of the range below zero stands for a sequencer.
    pub freedom: Range<f32>,
    pub drums: &'static [Lane],
    pub bass: Bass,
    /// The chance that the bass repeats a riff, in place of following roots and fifths.
    pub riff: f32,
    /// The first part always plays; each other one in most songs.
    pub comping: &'static [Comping],
    /// Bars a chord.
    pub chord_bars: &'static [f64],
    /// The chance that the chords have four notes.
    pub sevenths: f32,
    pub leads: &'static [u8],
    pub voices: Voices,
}

impl Style {
    pub fn has_drums(&self) -> bool {
        !self.drums.is_empty()
    }

    pub fn has_triplets(&self) -> bool {
        self.steps == 3
    }

    /// Whether every song swings, as in jazz.
    pub fn always_swings(&self) -> bool {
        self.swing.chance >= 1.0
    }

    /// The steps of a pattern, which is written for a bar of four.
    pub fn pattern_steps(&self) -> usize {
        4 * self.steps
    }
}

/// Every style of the general repertoire. The first is the plainest.
pub fn all() -> Vec<&'static Style> {
    [popular::STYLES, electronic::STYLES, traditional::STYLES].into_iter().flatten().collect()
}

/// The style of this name, which must exist.
pub fn named(name: &str) -> &'static Style {
    all().into_iter().chain(club::STYLES).find(|style| style.name == name).expect("composers name only known styles")
}

/// The style whose name, or a near relative's, is part of a file's name.
pub fn suggested_by(name: &str) -> Option<&'static Style> {
    let relatives = [
        ("jazz", "swing"),
        ("soul", "funk"),
        ("afro", "latin"),
        ("dance", "disco"),
        ("techno", "house"),
        ("dnb", "drum-and-bass"),
        ("mtl", "metal"),
        ("thr", "metal"),
        ("trip", "hiphop"),
        ("neworleans", "funk"),
    ];
    let name = relatives.iter().find(|(word, _)| name.contains(word)).map_or(name, |(_, style)| style);
    popular::STYLES.iter().rev().find(|style| name.contains(style.name))
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_style_hides_another_of_its_name() {
        let mut names = std::collections::BTreeSet::new();
        for style in super::all().into_iter().chain(super::club::STYLES) {
            assert!(names.insert(style.name), "{}", style.name);
        }
    }

    #[test]
    fn every_pattern_fills_a_bar_of_four() {
        for style in super::all().into_iter().chain(super::club::STYLES) {
            let drums = style.drums.iter().map(|lane| lane.patterns);
            let comping = style.comping.iter().map(|part| part.patterns);
            for pattern in drums.chain([style.bass.patterns]).chain(comping).flatten() {
                assert_eq!(pattern.len(), style.pattern_steps(), "{}: {pattern}", style.name);
                assert!(pattern.chars().all(|step| "Xxgor-.".contains(step)), "{}: {pattern}", style.name);
            }
        }
    }
}
