//! Blues: one guitar and a voice, or a band, in shuffles and in twelve-eight.

use super::changes::{Changes, FIFTH};
use super::lines::{BLUES_SCALE, Line, is_in_scale};
use super::{grid, improvise, on_drum, repeat, strum};
use crate::compose::drums;
use crate::general_midi::{drum, kit, program};
use crate::manner::{Manner, Timbre};
use crate::score::{Bar, Note, OCTAVE, Role, Score};
use ictus_data::Random;
use std::ops::Range;

struct Style {
    name: &'static str,
    weight: f32,
    bpm: Range<f32>,
    has_band: bool,
    /// Whether all three triplets of a beat are played, and not the first and last alone.
    is_twelve_eight: bool,
}

const STYLES: [Style; 4] = [
    Style { name: "country", weight: 3.5, bpm: 68.0..165.0, has_band: false, is_twelve_eight: false },
    Style { name: "lament", weight: 1.5, bpm: 55.0..95.0, has_band: false, is_twelve_eight: true },
    Style { name: "shuffle", weight: 3.0, bpm: 85.0..185.0, has_band: true, is_twelve_eight: false },
    Style { name: "slow", weight: 1.5, bpm: 46.0..80.0, has_band: true, is_twelve_eight: true },
];
const LOW_E: i32 = 40;
/// A pitch for each beat of two bars, in semitones above the root.
const BASS_FIGURES: [[i32; 8]; 5] = [
    [0, 4, 7, 9, 10, 9, 7, 4],
    [0, 4, 7, 9, 0, 4, 7, 9],
    [0, 12, 10, 7, 0, 12, 10, 7],
    [0, 0, 7, 7, 0, 0, 7, 10],
    [0, 0, 0, 0, 0, 0, 3, 5],
];
const MUTED: f32 = 0.5;

/// A new song of at least `seconds`, and its style's name.
pub fn song(seconds: f64, random: &mut Random) -> (Score, &'static str) {
    let style = &STYLES[random.weighted(&STYLES.map(|style| style.weight))];
    let bpm = random.log_uniform(style.bpm.clone());
    // A singer who plays alone adds or drops beats at will.
    let odd_bar_chance = if !style.has_band && random.chance(0.3) { 0.1 } else { 0.0 };
    let mut score = grid(seconds, bpm, || if random.chance(odd_bar_chance) { random.pick(&[2, 2, 6]) } else { 4 });
    score.freedom = random.uniform(if style.has_band { 0.1..0.35 } else { 0.25..0.6 });
    let bars = score.bars();
    let changes = Changes::blues(&bars, random);
    let mut players = Players { score, bars, changes, style };

    if style.has_band {
        players.add_rhythm_section(random);
    }
    players.add_accompanist(random);
    players.add_call_and_response(random);

    // A shuffle's last triplet lies anywhere from even eighths to dotted ones.
    let mut score = players.score;
    if !style.is_twelve_eight {
        let is_straight = random.chance(0.2);
        let ratio = if is_straight { 0.5 } else { f64::from(random.uniform(0.58..0.72)) };
        for note in score.parts.iter_mut().flat_map(|part| &mut part.notes) {
            let end = shuffle(note.end(), ratio);
            note.start = shuffle(note.start, ratio);
            note.length = end - note.start;
        }
    }
    (score, style.name)
}

/// Bends the time within each beat, so that its last triplet falls at `ratio`.
fn shuffle(beat: f64, ratio: f64) -> f64 {
    let triplets = 3.0 * (beat - beat.floor());
    beat.floor() + if triplets < 2.0 { ratio * triplets / 2.0 } else { ratio + (triplets - 2.0) * (1.0 - ratio) }
}

struct Players {
    score: Score,
    bars: Vec<Bar>,
    changes: Changes,
    style: &'static Style,
}

impl Players {
    /// Gives a rhythm the pitches of a figure on each chord's root.
    fn on_figure(&self, mut notes: Vec<Note>, figure: [i32; 8], lowest: i32) -> Vec<Note> {
        for note in &mut notes {
            let bar = self.bars.partition_point(|bar| bar.end() <= note.start);
            let beat = (note.start - self.bars[bar].start()) as usize;
            note.key = self.changes.at(note.start).key(0, lowest) + figure[(4 * bar + beat) % figure.len()];
        }
        notes
    }

    fn add_rhythm_section(&mut self, random: &mut Random) {
        let bars = &self.bars;
        let time: &[&str] = if self.style.is_twelve_eight {
            &["xxxxxxxxxxxx"]
        } else {
            &["x.xx.xx.xx.x", "x..x.xx..x.x", "g.Xg.Xg.Xg.X"]
        };
        let cymbal = random.pick(&[drum::RIDE, drum::CLOSED_HAT, drum::CLOSED_HAT, drum::OPEN_HAT]);
        let mut notes = on_drum(repeat(bars, time, random), cymbal, random.uniform(0.6..1.0));
        notes.extend(on_drum(
            repeat(bars, &["...X.....X..", "g.gX.gg.gX.g", "..gX..r.gX.r"], random),
            drum::SNARE,
            1.0,
        ));
        notes.extend(on_drum(repeat(bars, &["x....ox....o", "x..g..x..g..", "x.r..ro.r..o"], random), drum::KICK, 0.9));
        for bar in bars.iter().skip(3).step_by(4) {
            if random.chance(0.4) {
                drums::fill(&mut notes, bar.end(), random.pick(&[1, 2]), 3, random);
            }
        }
        if random.chance(0.9) {
            let manner = Manner::steady(Timbre::Program, -19.0..-2.0, random);
            self.score.add_played(Role::Drums, random.pick(&[kit::STANDARD, kit::ROOM, kit::JAZZ]), manner, notes);
        }

        let rhythm = repeat(bars, &["x--x--x--x--", "x-xx-xx-xx-x", "x----ox--o-o"], random);
        let notes = self.on_figure(rhythm, random.pick(&BASS_FIGURES), LOW_E - OCTAVE);
        let manner = Manner::steady(Timbre::Program, -10.0..1.0, random);
        self.score.add_played(Role::Bass, random.pick(&[program::UPRIGHT_BASS, program::FINGERED_BASS]), manner, notes);

        if random.chance(0.6) {
            let rhythms = ["..x..x..x..x", "x-----------", "x-...x......", "...x.....x..", "oooooooooooo"];
            let notes = self.chords(repeat(bars, &rhythms, random), 57, 0.003, random);
            let manner = Manner::steady(Timbre::Program, -11.0..-1.0, random);
            let keyboards = [program::PIANO, program::PIANO, program::PERCUSSIVE_ORGAN, program::HARMONICA];
            self.score.add_played(Role::Chords, random.pick(&keyboards), manner, notes);
        }
    }

    /// A hand strums down on the beat and up off it.
    fn chords(&self, rhythm: Vec<Note>, lowest: i32, spread: f64, random: &mut Random) -> Vec<Note> {
        let mut notes = Vec::new();
        for hit in rhythm {
            let chord = self.changes.at(hit.start + 0.4);
            let mut keys = chord.voicing(&chord.tones(), lowest);
            if hit.start.fract() != 0.0 {
                keys.reverse();
            }
            keys.truncate(2 + random.below(3));
            strum(&mut notes, Note { velocity: hit.velocity * random.uniform(0.7..1.2), ..hit }, &keys, spread);
        }
        notes
    }

    /// A thumb or a left hand keeps a bass going, and the fingers play around it, often louder and off the beat.
    fn add_accompanist(&mut self, random: &mut Random) {
        let bars = &self.bars;
        let thumb = ["x--x--x--x--", "x-xx-xx-xx-x", "x-ox-ox-ox-o", "x-----x--o--", "x-Xx-Xx-Xx-X"];
        let mut notes = match random.below(3) {
            // A drone on the root.
            0 => self.on_figure(repeat(bars, &thumb, random), [0; 8], LOW_E),
            // A boogie: the fifth and the sixth in turn, over the root.
            1 => {
                let rhythm = repeat(bars, &thumb, random);
                let mut notes = self.on_figure(rhythm.clone(), [0; 8], LOW_E);
                notes.extend(self.on_figure(rhythm, [FIFTH, 9, FIFTH, 9, FIFTH, 9, 10, 9], LOW_E));
                notes
            }
            _ => self.on_figure(repeat(bars, &thumb, random), random.pick(&BASS_FIGURES), LOW_E),
        };
        if random.chance(0.5) {
            notes.iter_mut().for_each(|note| note.velocity = MUTED);
        }
        let dropped = random.uniform(0.0..0.25);
        notes.retain(|_| !random.chance(dropped));

        let fingers: &[&str] = if self.style.is_twelve_eight {
            &["oooooooooooo", "r-oxxxo--roo", "x-----r--ooo"]
        } else {
            &["..X..X..X..X", "..o-.Xo-o..o", "r-oX-or-oX-o", "o-r--x--r--o"]
        };
        let habit = [random.pick(fingers), random.pick(fingers)];
        let rhythm = if random.chance(0.5) { repeat(bars, &habit, random) } else { improvise(bars, &habit, random) };
        let spread = f64::from(random.uniform(0.004..0.025));
        notes.extend(self.chords(rhythm, 52 + random.below(10) as i32, spread, random));

        // Under a voice the hand often relaxes, for a beat or two at a time.
        let lull_chance = if self.style.has_band { 0.0 } else { random.uniform(0.0..0.3) };
        let lulls: Vec<bool> = self.score.times.chunks(2).map(|_| random.chance(lull_chance)).collect();
        notes.retain(|note| !lulls[note.start as usize / 2] || random.chance(0.25));

        let (timbre, instrument) = match random.weighted(&[0.6, 0.25, 0.15]) {
            0 => (Timbre::Guitar, program::STEEL_GUITAR),
            1 => (Timbre::Guitar, program::CLEAN_GUITAR),
            _ => (Timbre::Program, program::PIANO),
        };
        let manner = Manner::steady(timbre, -7.0..0.0, random);
        let manner = Manner { looseness: random.uniform(0.008..0.022), ..manner };
        self.score.add_played(Role::Chords, instrument, manner, notes);

        if !self.style.has_band && random.chance(0.3) {
            let foot = on_drum(repeat(bars, &["x..x..x..x..", "x.....x....."], random), drum::KICK, 0.7);
            let manner = Manner::steady(Timbre::Program, -20.0..-7.0, random);
            self.score.add_played(Role::Drums, kit::JAZZ, manner, foot);
        }
    }

    /// The voice has the first half of every four bars, and a guitar or a harmonica answers it.
    fn add_call_and_response(&mut self, random: &mut Random) {
        let fits = |_, key| is_in_scale(key, self.changes.tonic, &BLUES_SCALE);
        let call = Line {
            subdivisions: &[2, 3, 3],
            density: random.uniform(0.35..0.75),
            phrase_beats: 3.0..9.0,
            rest_beats: 0.5..1.5,
            off_beat_accent: 0.04,
            centre: 60,
        };
        let response = Line {
            subdivisions: if self.score.bpm() < 85.0 { &[3, 3, 4, 6, 6] } else { &[3] },
            density: random.uniform(0.5..0.95),
            phrase_beats: 2.0..8.0,
            rest_beats: 0.4..2.0,
            off_beat_accent: 0.06,
            centre: 64 + random.below(10) as i32,
        };
        let is_instrumental = random.chance(0.25);
        let mut sung = Vec::new();
        let mut played = Vec::new();
        for line in self.bars.chunks(4) {
            let start = line[0].start() - 1.0;
            let end = line[line.len() - 1].end() - 1.0;
            let share_sung = if is_instrumental { 0.0 } else { f64::from(random.uniform(0.5..0.8)) };
            let handover = start + share_sung * (end - start);
            sung.extend(call.play(start..handover, fits, random));
            played.extend(response.play(handover..end, fits, random));
        }
        self.score.add_played(Role::Singer, 0, Manner::free(Timbre::Program, 0.0..10.0, random), sung);
        let (timbre, instrument) = match random.weighted(&[0.6, 0.2, if self.style.has_band { 0.4 } else { 0.0 }]) {
            0 => (Timbre::Guitar, program::STEEL_GUITAR),
            1 => (Timbre::Blown, program::HARMONICA),
            _ => (Timbre::HighGain, program::OVERDRIVEN_GUITAR),
        };
        self.score.add_played(Role::Melody, instrument, Manner::free(timbre, -4.0..5.0, random), played);
    }
}
