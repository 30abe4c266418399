//! Chord sequences.

use super::styles::Style;
use crate::score::{Bar, OCTAVE};
use ictus_data::Random;

/// The semitones of each degree above the tonic.
type Scale = [i32; 7];

const MAJOR: Scale = [0, 2, 4, 5, 7, 9, 11];
const MINOR: Scale = [0, 2, 3, 5, 7, 8, 10];
const DORIAN: Scale = [0, 2, 3, 5, 7, 9, 10];
const MIXOLYDIAN: Scale = [0, 2, 4, 5, 7, 9, 10];
const SECTION_BARS: usize = 16;
/// How likely each degree is as a chord's root.
const DEGREE_WEIGHTS: [f32; 7] = [5.0, 2.0, 1.5, 4.5, 4.5, 3.0, 1.5];
/// The tonic's weight in a progression's first bar.
const OPENING_TONIC_WEIGHT: f32 = 20.0;

/// A key, and the chords of a song in it.
pub struct Harmony {
    tonic: i32,
    scale: Scale,
    changes: Vec<Change>,
    pub chord_notes: i32,
}

struct Change {
    beat: f64,
    /// The scale degree of the new chord's root, from 0.
    degree: i32,
}

/// A chord of a progression, before it is laid over a bar.
struct PlannedChord {
    share_of_bar: f64,
    beats_early: f64,
    degree: i32,
}

impl Harmony {
    /// Progressions of four bars or more, each repeated for a section.
    pub fn new(style: &Style, bars: &[Bar], random: &mut Random) -> Self {
        let bars_per_chord = random.pick(style.chord_bars);
        let may_push = style.has_drums() && !style.has_triplets();
        let push_chance = if may_push { random.pick(&[0.0, 0.0, 0.0, 0.3]) } else { 0.0 };
        let mut changes = vec![Change { beat: f64::MIN, degree: 0 }];
        for section in bars.chunks(SECTION_BARS) {
            let progression = progression(bars_per_chord, push_chance, random);
            for (bar, chords) in section.iter().zip(progression.iter().cycle()) {
                for chord in chords {
                    let beat = bar.start() + (chord.share_of_bar * bar.beats as f64).ceil() - chord.beats_early;
                    changes.push(Change { beat, degree: chord.degree });
                }
            }
        }
        Self {
            tonic: random.below(OCTAVE as usize) as i32,
            scale: random.pick(&[MAJOR, MAJOR, MAJOR, MINOR, MINOR, DORIAN, MIXOLYDIAN]),
            changes,
            chord_notes: if random.chance(style.sevenths) { 4 } else { 3 },
        }
    }

    fn index_at(&self, beat: f64) -> usize {
        self.changes.partition_point(|change| change.beat <= beat + 1e-6).max(1) - 1
    }

    /// The key `steps` scale steps above the root of the chord at `beat`, where that root is in
    /// the octave from `lowest` up.
    pub fn key(&self, beat: f64, steps: i32, lowest: i32) -> i32 {
        let semitones = |degree: i32| self.scale[degree.rem_euclid(7) as usize] + OCTAVE * degree.div_euclid(7);
        let root = self.changes[self.index_at(beat)].degree;
        let root_key = lowest + (self.tonic + semitones(root) - lowest).rem_euclid(OCTAVE);
        root_key + semitones(root + steps) - semitones(root)
    }

    /// When the chord at `beat` gives way to the next.
    pub fn next_change(&self, beat: f64) -> f64 {
        self.changes.get(self.index_at(beat) + 1).map_or(f64::MAX, |change| change.beat)
    }
}

/// The chords that start in each bar of a progression. A pushed chord comes an eighth note early.
fn progression(bars_per_chord: f64, push_chance: f32, random: &mut Random) -> Vec<Vec<PlannedChord>> {
    let bars = (random.pick(&[2.0, 4.0, 4.0, 4.0, 8.0, 16.0]) * bars_per_chord.max(1.0)) as usize;
    let mut degree = 0;
    let mut progression = Vec::new();
    for bar in 0..bars {
        let is_held = bars_per_chord > 1.0 && bar % bars_per_chord as usize != 0 && !random.chance(0.08);
        let starts: &[f64] = if is_held {
            &[]
        } else if random.chance(if bars_per_chord < 1.0 { 0.75 } else { 0.1 }) {
            &[0.0, 0.5]
        } else {
            &[0.0]
        };
        let mut chords = Vec::new();
        for &share_of_bar in starts {
            // A progression tends to open on the tonic, and then to move.
            let mut weights = DEGREE_WEIGHTS;
            if bar == 0 {
                weights[0] = OPENING_TONIC_WEIGHT;
            } else {
                weights[degree] *= 0.2;
            }
            degree = random.weighted(&weights);
            let beats_early = if random.chance(push_chance) { 0.5 } else { 0.0 };
            chords.push(PlannedChord { share_of_bar, beats_early, degree: degree as i32 });
        }
        progression.push(chords);
    }
    progression
}
