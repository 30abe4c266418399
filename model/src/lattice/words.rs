//! The dictionary (Khadkevich and others 2012, table 1): a beat or a downbeat, with the time until the next.
//!
//! The number in a word's name is its whole duration in frames, where the paper counts its "no beat" frames alone.

use std::fmt;

/// Frames a second of every lattice. The paper has 108; at 50, the dictionary is half as large,
/// the 4-gram model a tenth, and beat times are refined on the activation afterwards anyway.
pub const FRAME_RATE: f64 = 50.0;
/// The shortest word in frames: 300 BPM.
pub const SHORTEST: usize = 10;
/// The longest word in frames: 30 BPM.
pub const LONGEST: usize = 100;

/// The number of the first word after the sentence marks.
const FIRST_BEAT: usize = 3;
/// Each duration has a beat word, and then a downbeat word.
const KINDS: usize = 2;

/// A word or a sentence mark, as a number from 1 up to [`Word::COUNT`]: `<s>`, `</s>`, `beat10`, `downbeat10`,
/// `beat11` and so on. Model files hold these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Word(u8);

impl Word {
    pub const START: Self = Self(1);
    pub const END: Self = Self(2);
    pub const COUNT: usize = FIRST_BEAT - 1 + KINDS * (LONGEST - SHORTEST + 1);

    /// `None` for a duration outside the dictionary.
    pub fn new(frames: usize, downbeat: bool) -> Option<Self> {
        if !(SHORTEST..=LONGEST).contains(&frames) {
            return None;
        }
        let number = FIRST_BEAT + KINDS * (frames - SHORTEST) + usize::from(downbeat);
        Some(Self(number as u8))
    }

    pub fn from_number(number: usize) -> Option<Self> {
        (1..=Self::COUNT).contains(&number).then_some(Self(number as u8))
    }

    /// In the order of their numbers, sentence marks included.
    pub fn all() -> impl Iterator<Item = Self> {
        (1..=Self::COUNT as u8).map(Self)
    }

    pub fn number(self) -> u8 {
        self.0
    }

    /// The duration; 0 for a sentence mark.
    pub fn frames(self) -> usize {
        self.place().map_or(0, |place| SHORTEST + place / KINDS)
    }

    pub fn is_downbeat(self) -> bool {
        self.place().is_some_and(|place| place % KINDS == 1)
    }

    /// The inverse of `to_string`.
    pub fn parse(text: &str) -> Option<Self> {
        match text {
            "<s>" => Some(Self::START),
            "</s>" => Some(Self::END),
            _ => {
                let downbeat_duration = text.strip_prefix("downbeat");
                let duration = downbeat_duration.or(text.strip_prefix("beat"))?;
                Self::new(duration.parse().ok()?, downbeat_duration.is_some())
            }
        }
    }

    /// The row in the paper's table, from 0; `None` for a sentence mark.
    fn place(self) -> Option<usize> {
        usize::from(self.0).checked_sub(FIRST_BEAT)
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::START => f.write_str("<s>"),
            Self::END => f.write_str("</s>"),
            _ if self.is_downbeat() => write!(f, "downbeat{}", self.frames()),
            _ => write!(f, "beat{}", self.frames()),
        }
    }
}
