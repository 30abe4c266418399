//! Jazz, from stride to bebop. The parts are written in even eighths, and each player swings them by their own ratio.

use super::changes::{Changes, FIFTH};
use super::lines::{Line, is_in_scale};
use super::{grid, hold_until_next, improvise, merge_beats, on_drum, repeat, strum};
use crate::general_midi::{drum, kit, program};
use crate::manner::{Manner, Timbre};
use crate::score::{Bar, Note, OCTAVE, Role, Score};
use ictus_data::Random;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
enum Feel {
    /// Walking bass under a ride cymbal.
    Swing,
    /// Bass in half notes.
    Two,
    Ballad,
    /// Bass notes on one and three, and louder chords on two and four.
    Stride,
    /// Broken time: everyone feels the beat, and nobody states it for long.
    Broken,
    /// The even eighths of bossa nova.
    Straight,
}

struct Style {
    name: &'static str,
    weight: f32,
    feel: Feel,
    bpm: Range<f32>,
    drums_chance: f32,
}

const STYLES: [Style; 7] = [
    Style { name: "modern", weight: 2.0, feel: Feel::Broken, bpm: 80.0..200.0, drums_chance: 0.8 },
    Style { name: "swing", weight: 3.5, feel: Feel::Swing, bpm: 95.0..210.0, drums_chance: 0.8 },
    Style { name: "bebop", weight: 1.5, feel: Feel::Swing, bpm: 180.0..300.0, drums_chance: 0.95 },
    Style { name: "two-feel", weight: 1.3, feel: Feel::Two, bpm: 100.0..200.0, drums_chance: 0.75 },
    Style { name: "ballad", weight: 2.0, feel: Feel::Ballad, bpm: 50.0..92.0, drums_chance: 0.65 },
    Style { name: "stride", weight: 1.5, feel: Feel::Stride, bpm: 110.0..290.0, drums_chance: 0.4 },
    Style { name: "bossa", weight: 0.7, feel: Feel::Straight, bpm: 105.0..175.0, drums_chance: 0.85 },
];
/// Above this a listener taps the half notes.
const FASTEST_TAPPED_BPM: f32 = 225.0;
const LOWEST_BASS_KEY: i32 = 29;
const HORNS: [u8; 7] = [
    program::TRUMPET,
    program::MUTED_TRUMPET,
    program::TROMBONE,
    program::ALTO_SAX,
    program::TENOR_SAX,
    program::TENOR_SAX,
    program::CLARINET,
];

/// A new tune of at least `seconds`, and its style's name.
pub fn song(seconds: f64, random: &mut Random) -> (Score, &'static str) {
    let style = &STYLES[random.weighted(&STYLES.map(|style| style.weight))];
    let feel = style.feel;
    let bpm = random.log_uniform(style.bpm.clone());
    let is_waltz = matches!(style.name, "swing" | "modern") && random.chance(0.12);
    let mut score = grid(seconds, bpm, || if is_waltz { 3 } else { 4 });
    score.freedom = random.uniform(if feel == Feel::Ballad { 0.2..0.7 } else { 0.05..0.3 });
    let bars = score.bars();
    let changes = if random.chance(0.15) { Changes::blues(&bars, random) } else { Changes::standard(&bars, random) };
    let is_straight = feel == Feel::Straight || (feel == Feel::Broken && random.chance(0.35));
    let ratio = if is_straight { 0.5 } else { swing_ratio(bpm, random) };
    let mut combo = Combo { score, bars, changes, feel, bpm, ratio };

    let has_drums = random.chance(style.drums_chance);
    if has_drums {
        combo.add_drums(random);
    }
    combo.add_bass(has_drums, random);
    if feel == Feel::Stride || random.chance(0.88) {
        combo.add_comping(random);
    }
    if feel == Feel::Swing && random.chance(0.15) {
        combo.add_rhythm_guitar(random);
    }
    if random.chance(0.15) {
        combo.add_horn_section(random);
    }
    combo.add_soloist(random);
    if random.chance(if feel == Feel::Stride { 0.5 } else { 0.1 }) {
        combo.add_soloist(random);
    }
    if bpm > FASTEST_TAPPED_BPM {
        merge_beats(&mut combo.score, 2);
    }
    (combo.score, style.name)
}

/// The share of a beat that a drummer's first eighth takes. The second lasts about a tenth of a second at any tempo,
/// so the swing is hard when slow, and nearly even when fast.
fn swing_ratio(bpm: f32, random: &mut Random) -> f64 {
    let short_note_seconds = random.uniform(0.085..0.135);
    f64::from((1.0 - short_note_seconds * bpm / 60.0).clamp(0.52, random.uniform(0.66..0.77)))
}

/// Moves the second eighth of each beat to `ratio`. Triplets and sixteenths stay as they are.
fn swing_eighths(notes: &mut [Note], ratio: f64) {
    let starts: Vec<f64> = notes.iter().map(|note| note.start).collect();
    for note in notes {
        let is_in_run = starts.iter().any(|start| (start - note.start).abs() == 0.25);
        if note.start.fract() == 0.5 && !is_in_run {
            note.start += ratio - 0.5;
            note.length = (note.length - (ratio - 0.5)).max(0.15);
        } else if note.start.fract() == 0.0 && (0.35..0.55).contains(&note.length) {
            note.length += ratio - 0.5;
        }
    }
}

struct Combo {
    score: Score,
    bars: Vec<Bar>,
    changes: Changes,
    feel: Feel,
    bpm: f32,
    /// The drummer's swing ratio.
    ratio: f64,
}

impl Combo {
    fn add(&mut self, role: Role, program: u8, manner: Manner, mut notes: Vec<Note>) {
        swing_eighths(&mut notes, self.ratio);
        self.score.add_played(role, program, manner, notes);
    }

    fn add_drums(&mut self, random: &mut Random) {
        let bars = &self.bars.clone();
        let has_brushes = random.chance(if self.feel == Feel::Ballad { 0.85 } else { 0.25 });
        let mut notes = Vec::new();
        if random.chance(if self.feel == Feel::Broken { 0.4 } else { 0.85 }) {
            notes.extend(on_drum(repeat(bars, &["..x...x."], random), drum::PEDAL_HAT, random.uniform(0.6..1.3)));
        }
        if has_brushes {
            // The strokes keep their steps as keys, so that each place in the bar gets a weight of its own.
            let mut strokes = repeat(bars, &["x-x-x-x-", "x---x---", "g-x-g-x-"], random);
            strokes.extend(improvise(bars, &["r.xor.xo", "..o...or", "x.Xxx.Xx"], random));
            let manner = Manner::steady(Timbre::Brushes, -28.0..-9.0, random);
            self.add(Role::Drums, kit::BRUSH, manner, strokes);
        } else {
            let time: &[&str] = match self.feel {
                Feel::Straight => &["xxxxxxxx"],
                Feel::Broken => &["ororoxoo", "x.oxrorX", ".xo.xo.x", "x..x..x.", "r.Xxr..X"],
                Feel::Stride => &["g.X.g.X.", "..X...Xo"],
                _ => &["x.Xxx.Xx", "x.Xxx.Xx", "x.Xox.Xo", "xrxoxrxo", "g.XXg.XX"],
            };
            let cymbal = random.pick(&[drum::RIDE, drum::RIDE, drum::RIDE, drum::SECOND_RIDE, drum::CLOSED_HAT]);
            notes.extend(on_drum(improvise(bars, time, random), cymbal, random.uniform(0.75..1.1)));

            // The snare and the kick comment, mostly off the beat.
            let busyness = random.uniform(0.1..1.0);
            let snare = if self.feel == Feel::Straight { drum::SIDE_STICK } else { drum::SNARE };
            let mut comments = on_drum(improvise(bars, &[".o.o.r.o", "rrrorrro", ".r.o..ro"], random), snare, 1.0);
            comments.extend(on_drum(improvise(bars, &["r..r.r.o", "...r...r"], random), drum::KICK, 1.0));
            for note in comments {
                if random.chance(busyness) {
                    notes.push(Note { velocity: random.log_uniform(0.3..0.9), ..note });
                }
            }
        }
        let manner = Manner::steady(Timbre::Program, if has_brushes { -28.0..-14.0 } else { -22.0..-3.0 }, random);
        self.add(Role::Drums, random.pick(&[kit::JAZZ, kit::JAZZ, kit::STANDARD]), manner, notes);
    }

    fn add_bass(&mut self, has_drums: bool, random: &mut Random) {
        let rhythms: &[&str] = match self.feel {
            Feel::Swing => &["x-x-x-x-", "x-x-x-x-", "x-x-x-x-", "x-xrx-xr"],
            Feel::Two => &["x---x---", "x--rx-rr", "x--ox-o-"],
            Feel::Ballad => &["x---x---", "x-----rr", "x-------", "x--rx-ro"],
            Feel::Broken => &["x--x--o-", "x----o-x", "-x-ox--r", "x-rx-r-x", "o--x-x--", "x-x-x-xo"],
            Feel::Stride => &["x-..x-.."],
            Feel::Straight => &["x--xx--x", "x--ox--o"],
        };
        let mut notes = Vec::new();
        for bar in self.bars.chunks(2) {
            notes.extend(repeat(bar, rhythms, random));
        }
        // The double bass rings until its next note. Stride's is short.
        if self.feel != Feel::Stride {
            hold_until_next(&mut notes);
        }
        // The root comes with a new chord, a neighbour of the next root before it, and other notes between.
        let mut previous = LOWEST_BASS_KEY + 9;
        for note in &mut notes {
            let chord = self.changes.at(note.start);
            let next = self.changes.at(note.end());
            let is_new = note.start.fract() == 0.0 && chord != self.changes.at(note.start - 1.0);
            let is_downbeat = self.bars.iter().any(|bar| bar.start() == note.start);
            let nearby = (previous - 6).clamp(LOWEST_BASS_KEY, LOWEST_BASS_KEY + OCTAVE);
            note.key = if random.chance(if is_new {
                0.85
            } else if is_downbeat {
                0.5
            } else {
                0.0
            }) {
                chord.key(0, nearby)
            } else if self.feel != Feel::Swing && note.length >= 1.0 {
                chord.key(FIFTH, nearby)
            } else if next != chord {
                next.key(0, nearby) + random.pick(&[-1, 1, -1, 2])
            } else {
                chord.key(random.pick(&chord.scale()[1..]), nearby)
            };
            previous = note.key;
        }
        let is_left_hand = random.chance(if self.feel == Feel::Stride {
            0.6
        } else if has_drums {
            0.0
        } else {
            0.3
        });
        let instrument = if is_left_hand { program::PIANO } else { program::UPRIGHT_BASS };
        let decibels = if self.feel == Feel::Stride { -14.0..-2.0 } else { -14.0..2.0 };
        let manner = Manner::steady(Timbre::Program, decibels, random);
        self.add(Role::Bass, instrument, manner, notes);
    }

    /// Chords without their roots. One on the last eighth before a change anticipates it.
    fn chords(&self, rhythm: Vec<Note>, spread: f64, random: &mut Random) -> Vec<Note> {
        const NINTH: i32 = 2;
        const THIRTEENTH: i32 = 9;
        let register = 50 + random.below(8) as i32;
        let mut notes = Vec::new();
        for hit in rhythm {
            let chord = self.changes.at(hit.start + 0.5);
            let intervals = [chord.third, chord.seventh, NINTH, random.pick(&[FIFTH, THIRTEENTH])];
            let keys = chord.voicing(&intervals, register + random.below(5) as i32);
            let stroke = Note { velocity: hit.velocity * random.uniform(0.7..1.1), ..hit };
            let mut struck = vec![stroke];
            swing_eighths(&mut struck, self.ratio);
            strum(&mut notes, struck[0], &keys, spread * f64::from(random.uniform(0.0..1.0)));
        }
        notes
    }

    fn add_comping(&mut self, random: &mut Random) {
        let rhythms: &[&str] = match self.feel {
            Feel::Stride => &["..X...X.", "..X-..X-", "g.X.g.X."],
            Feel::Ballad => &["x---o---", "x--r-r-r", ".x--o--r", "x-r-x-r-"],
            _ => &["x-.x....", ".x..o..x", "...x...x", ".o.x-..o", "x--..x..", "..o..x-.", ".......x", "r.r..o.o"],
        };
        let mut rhythm = improvise(&self.bars, rhythms, random);
        for hit in &mut rhythm {
            let is_anticipation = hit.start.fract() == 0.5 && self.changes.at(hit.start) != self.changes.at(hit.end());
            if is_anticipation && random.chance(0.6) {
                hit.length += f64::from(random.uniform(0.5..2.5));
            }
        }
        let notes = self.chords(rhythm, if self.feel == Feel::Ballad { 0.04 } else { 0.01 }, random);
        let others = [program::JAZZ_GUITAR, program::JAZZ_GUITAR, program::TINE_PIANO, program::PERCUSSIVE_ORGAN];
        let instrument = if random.chance(0.75) { program::PIANO } else { random.pick(&others) };
        let manner = Manner::steady(Timbre::Program, -9.0..1.0, random);
        let manner = Manner { looseness: 1.6 * manner.looseness, ..manner };
        self.score.add_played(Role::Chords, instrument, manner, notes);
    }

    fn add_rhythm_guitar(&mut self, random: &mut Random) {
        let rhythm = repeat(&self.bars, &["x.X.x.X.", "x-X.x-X."], random);
        let notes = self.chords(rhythm, 0.02, random);
        let manner = Manner::steady(Timbre::Guitar, -15.0..-4.0, random);
        self.score.add_played(Role::Chords, program::STEEL_GUITAR, manner, notes);
    }

    /// The riffs and held chords of a big band.
    fn add_horn_section(&mut self, random: &mut Random) {
        let mut rhythm = Vec::new();
        for phrase in self.bars.chunks(4) {
            rhythm.extend(repeat(phrase, &["X-.X-..o", ".X.o.X--", "x-------", "o..X---.", "..ox.X.X"], random));
        }
        let notes = self.chords(rhythm, 0.0, random);
        let manner = Manner::steady(Timbre::Blown, -6.0..3.0, random);
        self.score.add_played(Role::Chords, random.pick(&HORNS), manner, notes);
    }

    fn add_soloist(&mut self, random: &mut Random) {
        let sings = random.chance(0.13);
        let plays_the_head = sings || random.chance(0.3);
        let subdivisions: &[usize] = match self.bpm {
            _ if plays_the_head => &[2, 2, 2, 3],
            ..95.0 => &[2, 3, 3, 4, 4, 5, 6],
            ..165.0 => &[2, 2, 2, 2, 3, 4],
            _ => &[2],
        };
        let line = Line {
            subdivisions,
            density: random.uniform(if plays_the_head { 0.25..0.6 } else { 0.6..1.0 }),
            phrase_beats: 3.0..18.0,
            rest_beats: 0.7..5.0,
            off_beat_accent: random.uniform(0.0..0.14),
            centre: 60 + random.below(15) as i32,
        };
        let fits = |beat, key| {
            let chord = self.changes.at(beat);
            is_in_scale(key, chord.root, &chord.scale())
        };
        let mut notes = line.play(0.0..self.score.times.len() as f64, fits, random);

        // A soloist is late on the beats and swings less than the drummer, so that their off-beats meet.
        swing_eighths(&mut notes, 0.5 + (self.ratio - 0.5) * f64::from(random.uniform(0.3..1.0)));
        let struck = [program::PIANO, program::PIANO, program::PIANO, program::JAZZ_GUITAR, program::VIBRAPHONE];
        let is_horn = !sings && random.chance(0.55);
        let instrument = if is_horn { random.pick(&HORNS) } else { random.pick(&struck) };
        let mut manner = Manner::free(if is_horn { Timbre::Blown } else { Timbre::Program }, -1.0..10.0, random);
        let room_to_lean = (130.0 / self.bpm).min(1.6);
        manner.lag *= room_to_lean;
        manner.wander *= room_to_lean;
        self.score.add_played(if sings { Role::Singer } else { Role::Melody }, instrument, manner, notes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn swing_evens_out_as_the_tempo_rises() {
        for seed in 0..50 {
            let [slow, medium, fast] = [80.0, 200.0, 300.0].map(|bpm| swing_ratio(bpm, &mut Random::new(&[seed])));
            assert!(slow >= 0.66 && slow >= medium && medium > fast && (0.5..0.58).contains(&fast));
        }
    }

    #[test]
    fn only_plain_eighths_swing() {
        let starts = [0.0, 0.5, 1.0, 1.25, 1.5, 1.75];
        let mut notes = starts.map(|start| Note { start, length: 0.25, key: 60, velocity: 0.5 });
        swing_eighths(&mut notes, 0.625);
        assert_eq!(notes.map(|note| note.start), [0.0, 0.625, 1.0, 1.25, 1.5, 1.75]);
    }
}
