//! The chord changes of jazz and blues. Pitches are in semitones.

use crate::score::{Bar, OCTAVE};
use ictus_data::Random;

#[derive(Clone, Copy, PartialEq)]
pub struct Chord {
    pub root: i32,
    pub third: i32,
    pub seventh: i32,
}

const fn major(root: i32) -> Chord {
    Chord { root, third: 4, seventh: 11 }
}

const fn minor(root: i32) -> Chord {
    Chord { root, third: 3, seventh: 10 }
}

const fn dominant(root: i32) -> Chord {
    Chord { root, third: 4, seventh: 10 }
}

pub const FIFTH: i32 = 7;

impl Chord {
    /// The key of the note `interval` above the root, in the octave from `lowest` up.
    pub fn key(self, interval: i32, lowest: i32) -> i32 {
        lowest + (self.root + interval - lowest).rem_euclid(OCTAVE)
    }

    /// The keys of those `intervals` in close position, from the bottom up.
    pub fn voicing(self, intervals: &[i32], lowest: i32) -> Vec<i32> {
        let mut keys: Vec<i32> = intervals.iter().map(|&interval| self.key(interval, lowest)).collect();
        keys.sort_unstable();
        keys
    }

    pub fn tones(self) -> [i32; 4] {
        [0, self.third, FIFTH, self.seventh]
    }

    pub fn scale(self) -> [i32; 7] {
        [0, 2, self.third, 5, FIFTH, 9, self.seventh]
    }
}

/// Runs of four chords from which standards are made.
const CADENCES: [[Chord; 4]; 9] = [
    [minor(2), dominant(7), major(0), major(0)],
    [major(0), minor(9), minor(2), dominant(7)],
    [minor(4), dominant(9), minor(2), dominant(7)],
    [major(0), dominant(0), major(5), minor(5)],
    [minor(2), dominant(7), minor(0), minor(0)],
    [dominant(9), dominant(2), dominant(7), major(0)],
    [major(0), major(0), dominant(2), dominant(2)],
    [minor(4), dominant(3), minor(2), dominant(1)],
    [minor(0), minor(0), minor(0), minor(0)],
];

/// The chord of every beat.
pub struct Changes {
    pub tonic: i32,
    chords: Vec<Chord>,
}

impl Changes {
    /// Cadences at half a bar to two bars a chord, some of them in other keys.
    pub fn standard(bars: &[Bar], random: &mut Random) -> Self {
        let usual_half_bars = random.pick(&[1, 2, 2, 2, 4]);
        let mut half_bars = Vec::new();
        while half_bars.len() < 2 * bars.len() {
            let modulation = random.pick(&[0, 0, 0, 0, 5, 3, 10, 8]);
            let held = if random.chance(0.7) { usual_half_bars } else { random.pick(&[1, 2]) };
            for chord in random.pick(&CADENCES) {
                half_bars.extend(vec![Chord { root: chord.root + modulation, ..chord }; held]);
            }
        }
        Self::lay(bars, &half_bars, random)
    }

    /// Twelve bars, eight bars, or one chord throughout.
    pub fn blues(bars: &[Bar], random: &mut Random) -> Self {
        const FORMS: [&[i32]; 5] = [
            &[0, 0, 0, 0, 5, 5, 0, 0, 7, 5, 0, 0],
            &[0, 5, 0, 0, 5, 5, 0, 0, 7, 5, 0, 7],
            &[0, 0, 0, 0, 5, 5, 0, 0, 7, 7, 0, 0],
            &[0, 7, 5, 5, 0, 7, 0, 7],
            &[0],
        ];
        let chord_on = if random.chance(0.15) { minor } else { dominant };
        let half_bars: Vec<Chord> = random.pick(&FORMS).iter().flat_map(|&root| [chord_on(root); 2]).collect();
        Self::lay(bars, &half_bars, random)
    }

    /// Repeats a chord for each half bar through the song, in a random key. Only bars of four change in the middle.
    fn lay(bars: &[Bar], half_bars: &[Chord], random: &mut Random) -> Self {
        let tonic = random.below(OCTAVE as usize) as i32;
        let mut chords = Vec::new();
        for (index, bar) in bars.iter().enumerate() {
            for beat in 0..bar.beats {
                let half = usize::from(bar.beats == 4 && beat >= 2);
                let chord = half_bars[(2 * index + half) % half_bars.len()];
                chords.push(Chord { root: tonic + chord.root, ..chord });
            }
        }
        Self { tonic, chords }
    }

    pub fn at(&self, beat: f64) -> Chord {
        self.chords[(beat.max(0.0) as usize).min(self.chords.len() - 1)]
    }
}
