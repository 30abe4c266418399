//! How a part of a genre's piece or a produced song is to be played and recorded. The general repertoire leaves all of this to chance.

use ictus_data::Random;
use std::ops::Range;

/// A guitar's notes below this velocity are muted with the palm.
pub const MUTED_BELOW: f32 = 0.6;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Timbre {
    /// The part's General MIDI program, or a singer for a voice.
    #[default]
    Program,
    /// A guitar in front of a microphone, or through a nearly clean amplifier.
    Guitar,
    /// A guitar through a saturated amplifier and its cabinet.
    HighGain,
    Bowed,
    Blown,
    /// Wire brushes on a snare drum: short notes are taps, and long ones sweeps.
    Brushes,
    Scream,
    /// Held chords with a soft attack.
    Pad,
    /// A pad whose level pulses at a swept rate.
    Tremolo,
    /// A bass whose filter opens and closes in time.
    Wobble,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Manner {
    pub timbre: Timbre,
    /// The part's level in the mix.
    pub decibels: f32,
    /// How far behind the beat the player is on average, in seconds.
    pub lag: f32,
    /// The standard deviation of each note's error, in seconds.
    pub looseness: f32,
    /// That of a slow movement ahead of the beat and behind it, in seconds.
    pub wander: f32,
}

impl Manner {
    /// A player who keeps the time.
    pub fn steady(timbre: Timbre, decibels: Range<f32>, random: &mut Random) -> Self {
        Self {
            timbre,
            decibels: random.uniform(decibels),
            lag: 0.004 * random.normal(),
            looseness: random.uniform(0.004..0.014),
            wander: random.uniform(0.0..0.008),
        }
    }

    /// A singer or soloist, who leans on the others for the time.
    pub fn free(timbre: Timbre, decibels: Range<f32>, random: &mut Random) -> Self {
        Self {
            timbre,
            decibels: random.uniform(decibels),
            lag: random.uniform(-0.005..0.05),
            looseness: random.uniform(0.008..0.028),
            wander: random.log_uniform(0.01..0.07),
        }
    }
}
