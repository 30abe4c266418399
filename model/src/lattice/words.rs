//! The dictionary: a beat or a downbeat, with the time until the next.

use std::fmt;

/// Frames a second of every lattice. The paper has 108; at 50, the dictionary is half as large,
/// the 4-gram model a tenth, and beat times are refined on the activation afterwards anyway.
pub const FRAME_RATE: f64 = 50.0;
/// The range of a word's duration in frames: 300 down to 30 BPM.
pub const SHORTEST: usize = 10;
pub const LONGEST: usize = 100;

/// A word or a sentence mark, as a number from 1 up to [`Word::COUNT`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Word(u8);

impl Word {
    pub const START: Self = Self(1);
    pub const END: Self = Self(2);
    pub const COUNT: usize = 2 + 2 * (LONGEST - SHORTEST + 1);

    /// `None` for a duration outside the dictionary.
    pub fn new(frames: usize, downbeat: bool) -> Option<Self> {
        (SHORTEST..=LONGEST)
            .contains(&frames)
            .then(|| Self((3 + 2 * (frames - SHORTEST) + usize::from(downbeat)) as u8))
    }

    pub fn from_number(number: usize) -> Option<Self> {
        (1..=Self::COUNT).contains(&number).then_some(Self(number as u8))
    }

    pub fn all() -> impl Iterator<Item = Self> {
        (1..=Self::COUNT as u8).map(Self)
    }

    pub fn number(self) -> u8 {
        self.0
    }

    /// The duration; 0 for a sentence mark.
    pub fn frames(self) -> usize {
        usize::from(self.0).checked_sub(3).map_or(0, |index| SHORTEST + index / 2)
    }

    pub fn is_downbeat(self) -> bool {
        self.0 > 2 && self.0.is_multiple_of(2)
    }

    /// The inverse of `to_string`.
    pub fn parse(text: &str) -> Option<Self> {
        let beat = text.strip_prefix("down");
        match text {
            "<s>" => Some(Self::START),
            "</s>" => Some(Self::END),
            _ => Self::new(beat.unwrap_or(text).strip_prefix("beat")?.parse().ok()?, beat.is_some()),
        }
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::START => f.write_str("<s>"),
            Self::END => f.write_str("</s>"),
            _ => write!(f, "{}beat{}", if self.is_downbeat() { "down" } else { "" }, self.frames()),
        }
    }
}
