//! Improvised and sung lines, whose phrases start anywhere in the bar.

use crate::score::{Note, OCTAVE};
use ictus_data::Random;
use std::ops::Range;

/// The minor pentatonic scale with its flat fifth, in semitones.
pub const BLUES_SCALE: [i32; 6] = [0, 3, 5, 6, 7, 10];

/// The habits of one soloist or singer.
pub struct Line {
    /// Each phrase draws one of these as its notes to a beat.
    pub subdivisions: &'static [usize],
    /// The chance of a note on a step. A note is held until the next.
    pub density: f32,
    pub phrase_beats: Range<f32>,
    pub rest_beats: Range<f32>,
    /// The velocity added to notes off the beat.
    pub off_beat_accent: f32,
    /// The MIDI key in the middle of the range.
    pub centre: i32,
}

impl Line {
    /// Phrases through the beats of `span`. `fits` says whether a key suits the harmony at a beat.
    pub fn play(&self, span: Range<f64>, fits: impl Fn(f64, i32) -> bool, random: &mut Random) -> Vec<Note> {
        let mut notes = Vec::new();
        let mut beat = span.start + f64::from(random.uniform(0.0..self.rest_beats.end));
        while beat < span.end {
            let end = (beat + f64::from(random.log_uniform(self.phrase_beats.clone()))).min(span.end);
            let rest = f64::from(random.log_uniform(self.rest_beats.clone()));
            let mut phrase = self.rhythm(beat..end, rest, random);
            self.choose_keys(&mut phrase, &fits, random);
            notes.append(&mut phrase);
            beat = end + rest;
        }
        notes
    }

    /// One phrase, whose last note rings into the `rest` after it.
    fn rhythm(&self, span: Range<f64>, rest: f64, random: &mut Random) -> Vec<Note> {
        let steps = random.pick(self.subdivisions);
        let density = self.density * random.uniform(0.75..1.25);
        let loudness = random.uniform(0.6..0.8);
        let ringing_ends = span.end + rest * f64::from(random.uniform(0.0..0.8));
        let mut notes: Vec<Note> = Vec::new();
        for step in (span.start * steps as f64).ceil() as usize..(span.end * steps as f64) as usize {
            if !random.chance(density) {
                continue;
            }
            let start = step as f64 / steps as f64;
            if let Some(previous) = notes.last_mut() {
                previous.length = (start - previous.start) * f64::from(random.uniform(0.8..1.02));
            }
            let accent = if step % steps == 0 { 0.0 } else { self.off_beat_accent };
            let velocity = loudness + accent + 0.07 * random.normal();
            notes.push(Note { start, length: ringing_ends - start, key: 0, velocity });
        }
        notes
    }

    /// Runs and leaps that turn back at the ends of the range. Short notes may pass outside the scale.
    fn choose_keys(&self, notes: &mut [Note], fits: &impl Fn(f64, i32) -> bool, random: &mut Random) {
        let mut key = self.centre + random.below(13) as i32 - 6;
        let mut direction = random.pick(&[-1, 1]);
        for note in notes {
            if (key - self.centre).abs() > 9 {
                direction = (self.centre - key).signum();
            } else if random.chance(0.3) {
                direction = -direction;
            }
            key += direction * random.pick(&[0, 1, 1, 1, 2, 2, 3, 3, 5]);
            let is_passing = note.length < 0.5 && random.chance(0.15);
            if !is_passing {
                // A note just before a change belongs to the new chord.
                let mut onward = (0..OCTAVE).map(|distance| key + direction * distance);
                key = onward.find(|&key| fits(note.start + 0.5, key)).unwrap_or(key);
            }
            note.key = key;
        }
    }
}

/// Whether `key` is in the `scale` on `root`.
pub fn is_in_scale(key: i32, root: i32, scale: &[i32]) -> bool {
    scale.contains(&(key - root).rem_euclid(OCTAVE))
}
