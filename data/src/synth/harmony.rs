//! Chord sequences.

use super::styles::Style;
use crate::Random;

const MAJOR: [i32; 7] = [0, 2, 4, 5, 7, 9, 11];
const MINOR: [i32; 7] = [0, 2, 3, 5, 7, 8, 10];
const DORIAN: [i32; 7] = [0, 2, 3, 5, 7, 9, 10];
const MIXOLYDIAN: [i32; 7] = [0, 2, 4, 5, 7, 9, 10];

/// A key, and the chords of a song in it.
pub struct Harmony {
    tonic: i32,
    scale: [i32; 7],
    /// The beat at which each chord starts, and the scale degree of its root.
    changes: Vec<(f64, i32)>,
    pub chord_notes: i32,
}

impl Harmony {
    /// Progressions of four bars or more, each repeated for a section of sixteen.
    pub fn new(style: &Style, bars: &[(usize, usize)], random: &mut Random) -> Self {
        let pace = random.pick(style.chord_bars);
        let pushed = if style.drums.is_empty() || style.steps == 3 { 0.0 } else { random.pick(&[0.0, 0.0, 0.0, 0.3]) };
        let mut changes = vec![(f64::MIN, 0)];
        for section in bars.chunks(16) {
            let cycle = (random.pick(&[2.0, 4.0, 4.0, 4.0, 8.0, 16.0]) * pace.max(1.0)) as usize;
            let mut degree = 0;
            // For each bar of the cycle: where in the bar a chord starts, how early, and which.
            let plan: Vec<Vec<(f64, f64, i32)>> = (0..cycle)
                .map(|bar| {
                    let starts: &[f64] = match () {
                        () if pace > 1.0 && bar % pace as usize != 0 && !random.chance(0.08) => &[],
                        () if random.chance(if pace < 1.0 { 0.75 } else { 0.1 }) => &[0.0, 0.5],
                        () => &[0.0],
                    };
                    let change = |&start: &f64| {
                        let mut weights = [if bar == 0 { 20.0 } else { 5.0 }, 2.0, 1.5, 4.5, 4.5, 3.0, 1.5];
                        weights[degree] *= if bar == 0 { 1.0 } else { 0.2 };
                        degree = random.weighted(&weights);
                        (start, if random.chance(pushed) { 0.5 } else { 0.0 }, degree as i32)
                    };
                    starts.iter().map(change).collect()
                })
                .collect();
            for (&(first, beats), plan) in section.iter().zip(plan.iter().cycle()) {
                changes.extend(
                    plan.iter()
                        .map(|&(start, early, degree)| (first as f64 + (start * beats as f64).ceil() - early, degree)),
                );
            }
        }
        Self {
            tonic: random.below(12) as i32,
            scale: random.pick(&[MAJOR, MAJOR, MAJOR, MINOR, MINOR, DORIAN, MIXOLYDIAN]),
            changes,
            chord_notes: if random.chance(style.sevenths) { 4 } else { 3 },
        }
    }

    fn index_at(&self, beat: f64) -> usize {
        self.changes.partition_point(|(start, _)| *start <= beat + 1e-6).max(1) - 1
    }

    /// The key `steps` scale steps above the root of the chord at `beat`, where that root is in
    /// the octave from `lowest` up.
    pub fn key(&self, beat: f64, steps: i32, lowest: i32) -> i32 {
        let semitones = |degree: i32| self.scale[degree.rem_euclid(7) as usize] + 12 * degree.div_euclid(7);
        let root = self.changes[self.index_at(beat)].1;
        lowest + (self.tonic + semitones(root) - lowest).rem_euclid(12) + semitones(root + steps) - semitones(root)
    }

    /// When the chord at `beat` gives way to the next.
    pub fn next_change(&self, beat: f64) -> f64 {
        self.changes.get(self.index_at(beat) + 1).map_or(f64::MAX, |(start, _)| *start)
    }
}
