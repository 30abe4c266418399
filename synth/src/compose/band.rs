//! Bass lines and accompanying chords. Pitches are counted in scale steps above the chord's root.

use super::harmony::Harmony;
use super::styles::{Comping, Style, Voicing};
use super::{melody, pattern};
use crate::score::{Bar, Note, OCTAVE, Role, Score};
use ictus_data::Random;

const ROOT: i32 = 0;
const FIFTH: i32 = 4;
/// The MIDI keys from which each part's roots go up: E1, D2 and C3.
const BASS_KEY: i32 = 28;
const POWER_CHORD_KEY: i32 = 38;
const CHORD_KEY: i32 = 48;
/// Root, fifth and octave, in semitones.
const POWER_CHORD: [i32; 3] = [0, 7, OCTAVE];

/// Adds bass and chords.
pub fn add(score: &mut Score, style: &Style, random: &mut Random) {
    let bars = score.bars();
    let harmony = Harmony::new(style, &bars, random);
    let has_riff = random.chance(style.riff);
    let riff = draw_riff(style, random);
    let band = Band { bars: &bars, style, harmony: &harmony, riff: has_riff.then_some(&riff) };

    let bass = band.bass_line(random);
    if random.chance(0.93) {
        score.add(Role::Bass, random.pick(style.bass.programs), bass);
    }
    for (index, comping) in style.comping.iter().enumerate() {
        if index == 0 || random.chance(0.6) {
            let notes = band.accompany(comping, random);
            score.add(Role::Chords, random.pick(comping.programs), notes);
        }
    }
}

/// Adds a bass line on the lowest note that the other parts are sounding.
pub fn add_bass_under(score: &mut Score, style: &Style, random: &mut Random) {
    const LOWEST: i32 = BASS_KEY + 1;
    let mut notes = Vec::new();
    for note in pattern::lay(&score.bars(), style.bass.patterns, style.steps, random) {
        if let Some(key) = melody::sounding(score, note.start).min() {
            notes.push(Note { key: LOWEST + (key - LOWEST).rem_euclid(OCTAVE), ..note });
        }
    }
    score.add(Role::Bass, random.pick(style.bass.programs), notes);
}

/// A pitch for each step of two bars.
fn draw_riff(style: &Style, random: &mut Random) -> Vec<i32> {
    const BOOGIES: [[i32; 8]; 3] = [[0, 2, 4, 5, 6, 5, 4, 2], [0, 2, 4, 5, 0, 2, 4, 5], [0, 7, 6, 4, 0, 7, 6, 4]];
    if random.chance(if style.has_triplets() { 0.5 } else { 0.08 }) {
        return random.pick(&BOOGIES).iter().flat_map(|&pitch| vec![pitch; style.steps]).collect();
    }
    // Many riffs stay near the root, and move in the run-up to the bar line.
    let restlessness = random.uniform(0.2..1.0);
    let bar_steps = style.pattern_steps();
    let mut riff = Vec::new();
    for step in (0..bar_steps).chain(0..bar_steps) {
        let is_anchored = step == 0 && random.chance(0.88);
        let moves = !is_anchored && random.chance(restlessness + 0.5 * step as f32 / bar_steps as f32);
        riff.push(if moves { random.pick(&[0, 0, 1, 2, 3, 4, 6, 7, -1]) } else { ROOT });
    }
    riff
}

/// What the players of one song share.
struct Band<'a> {
    bars: &'a [Bar],
    style: &'a Style,
    harmony: &'a Harmony,
    riff: Option<&'a [i32]>,
}

impl Band<'_> {
    fn bass_line(&self, random: &mut Random) -> Vec<Note> {
        let Self { style, harmony, .. } = self;
        let alternates = random.chance(0.5);
        let mut notes = pattern::lay(self.bars, style.bass.patterns, style.steps, random);
        // Without drums, the bass is a cello or a left hand, which lie higher.
        let lowest = BASS_KEY + random.below(8) as i32 + if style.has_drums() { 0 } else { 7 };
        for note in &mut notes {
            let step = pattern::step_of(note) % style.pattern_steps();
            let pitch = if let Some(riff) = self.riff {
                riff[pattern::step_of(note)]
            } else if step == 0 {
                ROOT
            } else if style.always_swings() || random.chance(0.12) {
                random.pick(&[1, 2, 2, 4, 4, 5, 7, -1])
            } else if alternates && step == 2 * style.steps {
                FIFTH
            } else {
                ROOT
            };
            note.key = harmony.key(note.start, pitch, lowest);
            note.length = note.length.min(harmony.next_change(note.start) - note.start) * 0.92;
        }
        notes
    }

    fn accompany(&self, comping: &Comping, random: &mut Random) -> Vec<Note> {
        let Self { style, harmony, .. } = self;
        let lowest = CHORD_KEY + random.below(12) as i32;
        let mut arpeggio = vec![ROOT];
        for _ in 1..random.pick(&[4, 8, 8, 3, 6]) {
            arpeggio.push(random.pick(&[2, 4, 4, 7, 7, 9, 11]));
        }
        let ringing = f64::from(random.uniform(1.0..3.0));
        let beats_between_strings = f64::from(random.uniform(0.004..0.022));
        // Some players strike the next chord ahead of the bass.
        let anticipation = if style.has_drums() && random.chance(0.3) { 0.5 } else { 0.0 };

        let mut notes = Vec::new();
        let mut place_in_arpeggio = 0;
        let mut hits = pattern::lay(self.bars, comping.patterns, style.steps, random);
        hits.reverse();
        while let Some(mut hit) = hits.pop() {
            // A held chord is struck again when the harmony changes under it.
            let chord_beat = hit.start + if comping.voicing == Voicing::Arpeggio { 0.0 } else { anticipation };
            let room = harmony.next_change(chord_beat) - hit.start;
            if hit.length > room + 0.3 {
                hits.push(Note { start: hit.start + room, length: hit.length - room, ..hit });
            }
            hit.length = hit.length.min(room);

            let chord_note = |index: i32| lowest + (harmony.key(chord_beat, 2 * index, lowest) - lowest) % OCTAVE;
            let chord = (0..harmony.chord_notes).map(chord_note);
            let mut keys: Vec<i32> = match comping.voicing {
                Voicing::Block => chord.collect(),
                Voicing::Strum => chord.chain([chord_note(0) - OCTAVE, chord_note(2) + OCTAVE]).collect(),
                Voicing::Power => {
                    let pitch = self.riff.map_or(ROOT, |riff| riff[pattern::step_of(&hit)]);
                    let root = harmony.key(hit.start, pitch, POWER_CHORD_KEY);
                    POWER_CHORD.iter().map(|interval| root + interval).collect()
                }
                Voicing::Arpeggio => {
                    let starts_bar = pattern::step_of(&hit).is_multiple_of(style.pattern_steps());
                    place_in_arpeggio = if starts_bar { 0 } else { place_in_arpeggio + 1 };
                    hit.length = (hit.length * ringing).min(room);
                    vec![harmony.key(hit.start, arpeggio[place_in_arpeggio % arpeggio.len()], lowest)]
                }
            };

            // A strum goes down on the beat and up off it, and its third string is on time.
            keys.sort_by_key(|key| if hit.start.fract() == 0.0 { *key } else { -key });
            for (string, &key) in keys.iter().enumerate() {
                let is_strummed = comping.voicing == Voicing::Strum;
                let delay = if is_strummed { beats_between_strings * (string as f64 - 2.0) } else { 0.0 };
                notes.push(Note { start: hit.start + delay, length: hit.length * 0.95, key, ..hit });
            }
        }
        notes
    }
}
