//! What makes a genre, as data.
//!
//! A pattern has one character a step, and `steps` of them to a beat: `X` is an accent, `x` a note,
//! `g` a ghost note, `o` a note in about half of all songs, `r` one in a fifth, `-` holds the note before, and `.` is a
//! rest. In a bar with another number of beats, its beats are repeated or dropped.

mod electronic;
mod patterns;
mod popular;
mod traditional;

use std::ops::Range;

type Patterns = &'static [&'static str];
/// The General MIDI keys that a drum lane may use, and the patterns that it may play.
pub type Lane = (&'static [i32], Patterns);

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
pub type Comping = (&'static [u8], Voicing, Patterns);

#[derive(Clone)]
pub struct Style {
    pub name: &'static str,
    /// How often the style is drawn, relative to the others.
    pub weight: f32,
    /// The style's real tempi, which is what teaches a network half against double tempo.
    pub bpm: Range<f32>,
    pub meters: &'static [u32],
    pub steps: usize,
    /// The chance of swing, and the notes to a beat that swing (2 or 4).
    pub swing: (f32, f64),
    pub freedom: Range<f32>,
    pub drums: &'static [Lane],
    pub bass: (&'static [u8], Patterns),
    /// The chance that the bass repeats a riff, in place of following roots and fifths.
    pub riff: f32,
    /// The first part always plays; each other one in most songs.
    pub comping: &'static [Comping],
    /// Bars a chord.
    pub chord_bars: &'static [f64],
    pub sevenths: f32,
    pub leads: &'static [u8],
    /// The chances of a singer and of a rapper.
    pub voices: (f32, f32),
}

/// Every style. The first is the plainest.
pub fn all() -> Vec<&'static Style> {
    [popular::STYLES, electronic::STYLES, traditional::STYLES].into_iter().flatten().collect()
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
    fn every_pattern_fills_a_bar_of_four() {
        for style in super::all() {
            let drums = style.drums.iter().map(|lane| lane.1);
            for pattern in drums.chain([style.bass.1]).chain(style.comping.iter().map(|part| part.2)).flatten() {
                assert_eq!(pattern.len(), 4 * style.steps, "{}: {pattern}", style.name);
                assert!(pattern.chars().all(|step| "Xxgor-.".contains(step)), "{}: {pattern}", style.name);
            }
        }
    }
}
