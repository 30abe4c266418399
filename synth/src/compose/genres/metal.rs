//! Metal and punk: riffs on two distorted guitars and a bass, in sections that each have a groove of their own.

use super::lines::{Line, is_in_scale};
use super::{grid, on_drum, repeat};
use crate::compose::{drums, pattern};
use crate::general_midi::{drum, kit, program};
use crate::manner::{Manner, Timbre};
use crate::score::{Bar, Note, OCTAVE, Role, Score};
use ictus_data::Random;
use std::ops::Range;

type Patterns = &'static [&'static str];

/// What the drummer does for a section, and the rhythms of the riffs that go with it.
struct Groove {
    kick: Patterns,
    snare: Patterns,
    cymbal: Patterns,
    riffs: Patterns,
}

const CHUGS: Patterns = &[
    "X-x.x.o.X-x.o.o.",
    "x.xxx.xxx.xxx.xx",
    "X--X--X-o.x.X-o-",
    "xxx.xxo.x.xoX---",
    "x.x.X---x.x.X-o-",
    "X-ox.oxo.xo.X-oo",
    "x.X---x.X---x.X-",
    "--x.x.X---x.o.X-",
];
const TREMOLO: Patterns = &["xxxxxxxxxxxxxxxx", "XXXXXXXXXXXXXXXX", "XxxxxxXxxxxxXxxx", "X-xxxxxxX-xxxxX-"];
const RINGING: Patterns =
    &["X-----X-----o---", "X-------o-----r-", "X---o-X---o-X-o-", "X-X-X-X-X-X-X-X-", "--o-X-----o-o-X-"];
const BACKBEAT: Patterns = &["....X.......X...", "....X.......X.r."];
const TIME: Patterns = &["x.x.x.x.x.x.x.x.", "X...X...X...X...", "X.x.X.x.X.x.X.x."];
const DOUBLE_KICK: Patterns = &["xxxxxxxxxxxxxxxx", "xxxxxxxxxxxxxxxx", "x.xxx.xxx.xxx.xx", "x.x.x.x.x.x.x.x."];

const ROCK: Groove = Groove {
    kick: &["X.o...o.X.o...o.", "X.x...r.o.x..r..", "X..o..x.o.x...o.", "X.......X.o....."],
    snare: BACKBEAT,
    cymbal: TIME,
    riffs: CHUGS,
};
/// The kick is mostly off the beat, and the snare alone marks it.
const PUSHED: Groove = Groove {
    kick: &["X.x...x...x...x.", "o.x...x.o.x...o.", "X..x..x...x..x..", "X.....x..xx...xo"],
    riffs: &["X--X--X--X--X-o-", "x.X-x.X-x.X-x.X-", "X-xxX-xxx.X--X--", "xxX-xX-xxX-xX-xx", "--X---X-o-X---X-"],
    ..ROCK
};
const ANTHEM: Groove = Groove { riffs: RINGING, ..ROCK };
const DRIVE: Groove = Groove { kick: DOUBLE_KICK, riffs: TREMOLO, ..ROCK };
const GALLOP: Groove = Groove { kick: DOUBLE_KICK, ..ROCK };
const HALF_TIME: Groove = Groove { snare: &["........X......."], cymbal: &["X...x...X...x..."], ..ROCK };
/// The snare is between the beats, and is the loudest thing there is.
const SKANK: Groove = Groove {
    kick: &["x...x...x...x...", "x...xx..x...xx..", "x..x.x..x..x.x..", "xxxxxxxxxxxxxxxx"],
    snare: &["..X...X...X...X."],
    cymbal: TIME,
    riffs: TREMOLO,
};
const HARDCORE: Groove = Groove { riffs: RINGING, ..SKANK };
const BLAST: Groove = Groove {
    kick: &["x.x.x.x.x.x.x.x.", "xxxxxxxxxxxxxxxx"],
    snare: &[".x.x.x.x.x.x.x.x", "x.x.x.x.x.x.x.x.", "xgxgxgxgxgxgxgxg"],
    cymbal: TIME,
    riffs: TREMOLO,
};
const TRIPLETS: Groove = Groove {
    kick: &["xxxxxxxxxxxx", "X.o..xX.o..o", "x.xx.xx.xx.x"],
    snare: &["...X.....X.."],
    cymbal: &["X..X..X..X..", "X.xX.xX.xX.x"],
    riffs: &["xxxxxxxxxX--", "X-xx.xx.xX-o", "X--o-X--oxxx"],
};

struct Style {
    name: &'static str,
    weight: f32,
    bpm: Range<f32>,
    grooves: &'static [Groove],
    scream_chance: f32,
}

const STYLES: [Style; 7] = [
    Style {
        name: "heavy",
        weight: 3.0,
        bpm: 85.0..175.0,
        grooves: &[ROCK, PUSHED, ANTHEM, GALLOP],
        scream_chance: 0.3,
    },
    Style {
        name: "speed",
        weight: 2.0,
        bpm: 130.0..210.0,
        grooves: &[ROCK, PUSHED, DRIVE, GALLOP, ANTHEM, HALF_TIME],
        scream_chance: 0.4,
    },
    Style {
        name: "thrash",
        weight: 2.5,
        bpm: 95.0..200.0,
        grooves: &[SKANK, SKANK, ROCK, PUSHED, DRIVE, GALLOP],
        scream_chance: 0.8,
    },
    Style {
        name: "death",
        weight: 1.5,
        bpm: 100.0..205.0,
        grooves: &[BLAST, SKANK, DRIVE, GALLOP, ROCK],
        scream_chance: 1.0,
    },
    Style {
        name: "punk",
        weight: 1.5,
        bpm: 120.0..205.0,
        grooves: &[ANTHEM, ANTHEM, PUSHED, ROCK, HARDCORE],
        scream_chance: 0.5,
    },
    Style { name: "doom", weight: 1.0, bpm: 58.0..115.0, grooves: &[ROCK, PUSHED, ANTHEM, GALLOP], scream_chance: 0.5 },
    Style { name: "triplets", weight: 0.8, bpm: 85.0..170.0, grooves: &[TRIPLETS], scream_chance: 0.4 },
];
const SCALES: [[i32; 7]; 3] = [[0, 2, 3, 5, 7, 8, 10], [0, 1, 3, 5, 7, 8, 10], [0, 1, 3, 5, 6, 7, 10]];
const OPEN: f32 = 0.85;
const MUTED: f32 = 0.42;

/// A new song of at least `seconds`, and its style's name.
pub fn song(seconds: f64, random: &mut Random) -> (Score, &'static str) {
    let style = &STYLES[random.weighted(&STYLES.map(|style| style.weight))];
    let bpm = random.log_uniform(style.bpm.clone());
    let odd_bar_chance = random.pick(&[0.0, 0.0, 0.0, 0.0, 0.0, 0.08]);
    let mut score = grid(seconds, bpm, || if random.chance(odd_bar_chance) { random.pick(&[2, 3, 6]) } else { 4 });
    score.freedom = random.uniform(0.0..0.35);
    // The lowest string is tuned between A1 and F2.
    let tuning = Tuning { lowest: 33 + random.below(9) as i32, scale: random.pick(&SCALES) };

    let mut guitar = Vec::new();
    let mut bass = Vec::new();
    let mut kit_notes = Vec::new();
    for section in score.bars().chunks(random.pick(&[4, 8, 8])) {
        let groove = &style.grooves[random.below(style.grooves.len())];
        let riff = tuning.riff(section, groove, random);
        let has_drums = random.chance(0.94);
        if has_drums {
            kit_notes.extend(drum_section(section, groove, &riff, random));
        }
        let has_chords = random.chance(0.75);
        for note in riff {
            bass.push(Note { key: (note.key - OCTAVE).max(24), velocity: 0.8, ..note });
            guitar.push(note);
            if has_chords || note.length > 0.4 {
                guitar.push(Note { key: note.key + 7, ..note });
            }
        }
    }

    // The guitar is played twice, and each take has its own errors.
    for _ in 0..2 {
        let manner = Manner::steady(Timbre::HighGain, -3.0..0.0, random);
        score.add_played(Role::Chords, program::DISTORTED_GUITAR, manner, guitar.clone());
    }
    let manner = Manner::steady(Timbre::Program, -11.0..-1.0, random);
    score.add_played(Role::Bass, random.pick(&[program::FINGERED_BASS, program::PICKED_BASS]), manner, bass);
    let manner = Manner::steady(Timbre::Program, -13.0..0.0, random);
    score.add_played(Role::Drums, random.pick(&[kit::STANDARD, kit::ROOM, kit::POWER]), manner, kit_notes);
    add_leads(&mut score, style, &tuning, random);
    (score, style.name)
}

struct Tuning {
    lowest: i32,
    scale: [i32; 7],
}

impl Tuning {
    /// The roots of a riff of two bars. Its muted notes mostly stay on one string, and its accents move.
    fn riff(&self, bars: &[Bar], groove: &Groove, random: &mut Random) -> Vec<Note> {
        const MOST_STEPS: usize = 32;
        let steps_per_pitch = random.pick(&[1, 2, 2, 4, 4, 8]);
        let mut pitches = Vec::new();
        while pitches.len() < MOST_STEPS {
            let is_home = random.chance(if pitches.is_empty() { 0.8 } else { 0.25 });
            pitches.extend(vec![if is_home { 0 } else { random.pick(&self.scale) }; steps_per_pitch]);
        }
        let has_pedal_note = random.chance(0.55);
        let mutes = random.chance(0.7);
        // The whole riff may move with the harmony, from bar to bar.
        let moves = random.chance(0.45);
        let shifts = [0, 1, 2, 3].map(|bar| if moves && bar > 0 { random.pick(&self.scale) } else { 0 });

        let mut notes = repeat(bars, groove.riffs, random);
        for note in &mut notes {
            let is_accent = note.velocity > 0.8 || note.length > 0.4;
            let pitch = if has_pedal_note && !is_accent { 0 } else { pitches[pattern::step_of(note)] };
            let bar = bars.partition_point(|bar| bar.end() <= note.start);
            note.key = self.lowest + (pitch + shifts[bar % shifts.len()]) % OCTAVE;
            note.velocity = if mutes && !is_accent { MUTED } else { OPEN };
        }
        // A ringing string sounds until the next stroke, and so over the bar line too.
        for index in 1..notes.len() {
            if notes[index - 1].velocity == OPEN && random.chance(0.9) {
                notes[index - 1].length = notes[index].start - notes[index - 1].start;
            }
        }
        notes
    }
}

fn drum_section(bars: &[Bar], groove: &Groove, riff: &[Note], random: &mut Random) -> Vec<Note> {
    let kick_follows_riff = random.chance(0.2);
    let mut notes = if kick_follows_riff {
        riff.iter().map(|note| Note { key: drum::KICK, velocity: 0.8, ..*note }).collect()
    } else {
        on_drum(repeat(bars, groove.kick, random), drum::KICK, 1.1)
    };
    notes.extend(on_drum(repeat(bars, groove.snare, random), drum::SNARE, 1.1));
    let cymbal = random.pick(&[drum::OPEN_HAT, drum::OPEN_HAT, drum::CLOSED_HAT, drum::RIDE, drum::CRASH, drum::CHINA]);
    notes.extend(on_drum(repeat(bars, groove.cymbal, random), cymbal, random.uniform(0.6..1.05)));

    // Crashes open the section and catch the riff's long chords, on the beat or off it.
    let catch_chance = random.uniform(-0.2..0.5);
    for (index, note) in riff.iter().enumerate() {
        if random.chance(if index == 0 { 0.8 } else { catch_chance * note.length.min(1.0).powi(2) as f32 }) {
            notes.push(Note { key: random.pick(&[drum::CRASH, drum::SECOND_CRASH]), velocity: 0.8, ..*note });
        }
    }
    for bar in bars.iter().skip(3).step_by(4) {
        if random.chance(0.5) {
            let beats = random.pick(&[1, 2, 2, 4]).min(bar.beats);
            drums::fill(&mut notes, bar.end(), beats, groove.kick[0].len() / 4, random);
        }
    }
    notes
}

/// A voice, and a guitar solo that takes over from it.
fn add_leads(score: &mut Score, style: &Style, tuning: &Tuning, random: &mut Random) {
    let beats = score.times.len() as f64;
    let solo_starts = if random.chance(0.4) { beats * f64::from(random.uniform(0.0..0.7)) } else { beats };
    let fits = |_, key| is_in_scale(key, tuning.lowest, &tuning.scale);
    if random.chance(0.85) {
        let line = Line {
            subdivisions: if style.name == "triplets" { &[3] } else { &[2] },
            density: random.uniform(0.3..0.85),
            phrase_beats: 4.0..12.0,
            rest_beats: 1.0..6.0,
            off_beat_accent: 0.0,
            centre: 64,
        };
        let timbre = if random.chance(style.scream_chance) { Timbre::Scream } else { Timbre::Program };
        let manner = Manner::free(timbre, -5.0..5.0, random);
        score.add_played(Role::Singer, 0, manner, line.play(0.0..solo_starts, fits, random));
    }
    let line = Line {
        subdivisions: &[2, 3, 4, 4, 5, 6],
        density: random.uniform(0.4..1.0),
        phrase_beats: 3.0..12.0,
        rest_beats: 0.5..3.0,
        off_beat_accent: 0.0,
        centre: 74,
    };
    let manner = Manner::free(Timbre::HighGain, -4.0..3.0, random);
    score.add_played(Role::Melody, program::OVERDRIVEN_GUITAR, manner, line.play(solo_starts..beats, fits, random));
}
