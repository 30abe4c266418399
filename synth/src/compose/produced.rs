//! Produced dance, pop and rock on an exact grid, and what a producer does to it: breaks, half-time passages, bare
//! loops and edits. The times of these scores count from the start of the clip.

use super::styles::{self, Bass, OFF_BEAT_BASS, OFF_BEAT_COMPING, Style};
use super::{STRUM_LEAD, band, drums, grid, melody, swing, swing_ratio};
use crate::general_midi::{drum, kit, program};
use crate::manner::{Manner, Timbre};
use crate::score::{Bar, Note, Role, Score, pitch_class, time_at};
use ictus_data::Random;
use std::ops::Range;

const BEATS_PER_BAR: u32 = 4;
/// The drums play for at least so long on each side of a break, where the clip has room.
const CONTEXT_SECONDS: f64 = 3.0;

/// A style, how often it is drawn, and the chance that its bass and chords are loud and off the beat.
struct Choice {
    style: &'static str,
    weight: f32,
    off_beat_chance: f32,
}

const CHOICES: [Choice; 15] = [
    Choice { style: "house", weight: 3.0, off_beat_chance: 0.55 },
    Choice { style: "techno", weight: 1.8, off_beat_chance: 0.55 },
    Choice { style: "trance", weight: 1.8, off_beat_chance: 0.7 },
    Choice { style: "jungle", weight: 2.8, off_beat_chance: 0.0 },
    Choice { style: "dubstep", weight: 2.0, off_beat_chance: 0.0 },
    Choice { style: "psytrance", weight: 1.2, off_beat_chance: 0.0 },
    Choice { style: "gabber", weight: 1.6, off_beat_chance: 0.3 },
    Choice { style: "garage", weight: 0.6, off_beat_chance: 0.3 },
    Choice { style: "hiphop", weight: 1.1, off_beat_chance: 0.1 },
    Choice { style: "breaks", weight: 1.1, off_beat_chance: 0.25 },
    Choice { style: "reggae", weight: 0.8, off_beat_chance: 0.0 },
    Choice { style: "dembow", weight: 0.4, off_beat_chance: 0.2 },
    Choice { style: "disco", weight: 0.9, off_beat_chance: 0.3 },
    Choice { style: "pop", weight: 1.2, off_beat_chance: 0.2 },
    Choice { style: "rock", weight: 0.9, off_beat_chance: 0.0 },
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// The drums drop out, and come back on the same grid.
    Break,
    /// For a passage, the drums play at half the speed.
    HalfTime,
    Straight,
    /// Drums alone.
    Loop,
    /// A straight song, whose recording gains or loses part of a beat.
    Edit,
}

impl Form {
    fn name(self) -> &'static str {
        match self {
            Self::Break => "break",
            Self::HalfTime => "half-time",
            Self::Straight => "straight",
            Self::Loop => "loop",
            Self::Edit => "edit",
        }
    }
}

pub struct Song {
    pub score: Score,
    pub form: Form,
    /// The seconds of the clip in which the drums are out.
    pub drop_out: Option<Range<f64>>,
}

/// A song for a clip of `seconds`, and the name of its form and style.
pub fn song(seconds: f64, random: &mut Random) -> (Song, String) {
    let forms = [Form::Break, Form::HalfTime, Form::Straight, Form::Loop, Form::Edit];
    let form = forms[random.weighted(&[0.36, 0.18, 0.32, 0.1, 0.04])];
    let choice = &CHOICES[random.weighted(&CHOICES.map(|choice| choice.weight))];
    let mut style = styles::named(choice.style).clone();
    let is_off_beat = random.chance(choice.off_beat_chance);
    if is_off_beat {
        style.bass = Bass { patterns: OFF_BEAT_BASS, ..style.bass };
        style.comping = OFF_BEAT_COMPING;
    }

    // The clip opens somewhere in the first bars, or on the first downbeat. Half of all tempi are round.
    let bpm = random.log_uniform(style.bpm.clone());
    let bpm = if random.chance(0.5) { bpm.round() } else { bpm };
    let period = 60.0 / f64::from(bpm);
    let opens_on_downbeat = random.chance(if form == Form::Loop { 0.5 } else { 0.12 });
    let offset = if opens_on_downbeat { 0.0 } else { period * f64::from(random.uniform(2.0..18.0)) };
    let mut score = grid(offset + seconds + 8.0 * period, bpm, || BEATS_PER_BAR);
    score.times.iter_mut().for_each(|time| *time -= offset);
    score.freedom = random.uniform(style.freedom.clone()).max(0.0);

    // The drums are the first part.
    while !score.has(Role::Drums) {
        drums::add(&mut score, &style, random);
    }
    if score.freedom == 0.0 && random.chance(0.7) {
        score.parts[0].program = random.pick(&[kit::ELECTRONIC, kit::ANALOGUE]);
    }
    if form == Form::Loop {
        score.bars_in_doubt = has_equal_halves(&score.parts[0].notes);
    } else {
        band::add(&mut score, &style, random);
        if random.chance(0.65) {
            melody::add(&mut score, &style, random);
        }
        balance(&mut score, &style, is_off_beat, random);
    }

    let mut drop_out = None;
    if form == Form::HalfTime {
        let passage = draw_passage(&score, seconds, random);
        play_half_time(&mut score.parts[0].notes, &passage);
    } else if form == Form::Break {
        let passage = draw_passage(&score, seconds, random);
        write_break(&mut score, &passage, random);
        drop_out = Some(time_at(&score.times, passage.start)..time_at(&score.times, passage.end));
    }
    if random.chance(style.swing.chance) {
        swing(&mut score.parts, style.swing.notes_per_beat, swing_ratio(&style, period, random));
    }
    (Song { score, form, drop_out }, format!("{}-{}", form.name(), style.name))
}

/// Whether the kick and the snare play the second half of the first bar like the first, so that one and three
/// sound alike.
fn has_equal_halves(drums: &[Note]) -> bool {
    let half = |from: f64| -> Vec<(f64, i32)> {
        let is_in_half = |note: &&Note| note.key <= drum::ELECTRIC_SNARE && (from..from + 2.0).contains(&note.start);
        drums.iter().filter(is_in_half).map(|note| (note.start - from, note.key)).collect()
    };
    half(0.0) == half(2.0)
}

/// Sets each part's level beside the kick.
fn balance(score: &mut Score, style: &Style, is_off_beat: bool, random: &mut Random) {
    let is_loud = is_off_beat || style.name == "reggae";
    for part in &mut score.parts {
        part.manner.decibels = random.uniform(match part.role {
            Role::Drums => 0.0..0.0,
            Role::Bass if is_loud => -2.0..7.0,
            Role::Chords if is_loud => -6.0..6.0,
            Role::Bass => -7.0..4.0,
            Role::Chords | Role::Melody => -12.0..2.0,
            Role::Singer | Role::Rapper => -6.0..4.0,
        });
        if part.role == Role::Bass && random.chance(if style.name == "dubstep" { 0.85 } else { 0.06 }) {
            part.manner.timbre = Timbre::Wobble;
        }
    }
}

/// The beats of 2 to 16 whole bars, with drums before them in the clip, and nearly always after them too.
fn draw_passage(score: &Score, seconds: f64, random: &mut Random) -> Range<f64> {
    let context = CONTEXT_SECONDS.min(0.2 * seconds);
    let last_line = if random.chance(0.1) { seconds + 0.5 * context } else { seconds - context };
    let mut lines = score.bars();
    lines.retain(|bar| score.times[bar.first] >= context);
    let room = lines.iter().take_while(|bar| score.times[bar.first] <= last_line).count().saturating_sub(1);
    let bars = random.pick(&[2, 2, 3, 4, 4, 4, 6, 8, 8, 8, 12, 16, 16]).min(room).max(2);
    let start = lines[random.below((room + 1).saturating_sub(bars))].start();
    start..start + (bars * BEATS_PER_BAR as usize) as f64
}

/// Stretches the first half of the passage's drums over all of it, which puts the snare on three.
fn play_half_time(drums: &mut Vec<Note>, passage: &Range<f64>) {
    let is_kick_or_snare = |note: &Note| note.key <= drum::ELECTRIC_SNARE;
    for note in drums.iter_mut().filter(|note| is_kick_or_snare(note) && passage.contains(&note.start)) {
        note.start = 2.0 * note.start - passage.start;
        if note.start >= passage.end {
            note.velocity = 0.0;
        }
    }
    drums.retain(|note| note.velocity > 0.0);
}

/// What goes on playing in a break.
#[derive(Clone, Copy, PartialEq)]
enum Remainder {
    Pad,
    Tremolo,
    /// The chords and the tune, and sometimes the bass.
    Band,
    /// The tune over a pad.
    Tune,
}

fn write_break(score: &mut Score, passage: &Range<f64>, random: &mut Random) {
    let remainders = [Remainder::Pad, Remainder::Tremolo, Remainder::Band, Remainder::Tune];
    let remainder = remainders[random.weighted(&[0.3, 0.3, 0.3, 0.1])];

    // The pad takes its chords from the band, before that falls silent. It may play all through the song.
    let mut bars = score.bars();
    if remainder == Remainder::Tremolo || random.chance(0.65) {
        bars.retain(|bar| passage.contains(&bar.start()));
    }
    let pad = pad_notes(score, &bars, random);

    let keeps_bass = random.chance(if remainder == Remainder::Band { 0.4 } else { 0.06 });
    for part in &mut score.parts {
        let goes_on = match part.role {
            Role::Drums => false,
            Role::Bass => keeps_bass,
            Role::Chords => remainder == Remainder::Band,
            _ => matches!(remainder, Remainder::Band | Remainder::Tune),
        };
        if !goes_on {
            part.notes.retain(|note| !passage.contains(&(note.start + STRUM_LEAD)));
        }
    }
    let is_silent = !score.pitched_notes().any(|note| passage.contains(&note.start));
    if remainder != Remainder::Band || is_silent || random.chance(0.5) {
        let timbre = if remainder == Remainder::Tremolo { Timbre::Tremolo } else { Timbre::Pad };
        let manner = Manner { timbre, decibels: random.uniform(-12.0..3.0), ..Manner::default() };
        let programs = [program::STRINGS, program::SLOW_STRINGS, program::CHOIR, program::WARM_PAD, program::SWEEP_PAD];
        score.add_played(Role::Chords, random.pick(&programs), manner, pad);
    }

    // A crash may mark each end, and a snare roll lead back in.
    let drums = &mut score.parts[0].notes;
    for start in [passage.start, passage.end] {
        if random.chance(0.4) {
            drums.push(Note { start, length: 1.0, key: drum::CRASH, velocity: 0.8 });
        }
    }
    if random.chance(0.2) {
        let beats = random.pick(&[2.0f64, 4.0, 8.0, 16.0]).min(0.5 * (passage.end - passage.start));
        drums.extend(snare_roll(passage.end, beats));
    }
}

/// Held chords over `bars`, each of the pitch classes that the band starts its bar with.
fn pad_notes(score: &Score, bars: &[Bar], random: &mut Random) -> Vec<Note> {
    const MOST_NOTES: usize = 4;
    let lowest = 48 + random.below(16) as i32;
    // A pad that starts before the clip is struck again in each bar, so that it is heard from the start.
    let bars_per_chord = if bars[0].first == 0 { 1 } else { random.pick(&[1, 1, 2, 2, 4, 16]) };
    let mut notes = Vec::new();
    for held in bars.chunks(bars_per_chord) {
        let start = held[0].start();
        let mut classes = Vec::new();
        for note in score.pitched_notes().filter(|note| note.start < start + 2.6 && note.end() > start + 0.1) {
            if classes.len() < MOST_NOTES && !classes.contains(&pitch_class(note.key)) {
                classes.push(pitch_class(note.key));
            }
        }
        if classes.len() < 2 {
            let root = classes.first().copied().unwrap_or(0);
            classes = vec![root, root + 7];
        }
        let length = held[held.len() - 1].end() - start;
        let key = |class: usize| lowest + pitch_class(class as i32 - lowest) as i32;
        notes.extend(classes.into_iter().map(|class| Note { start, length, key: key(class), velocity: 0.7 }));
    }
    notes
}

/// Eighth notes and then sixteenths, which swell through the `beats` before `end`.
fn snare_roll(end: f64, beats: f64) -> Vec<Note> {
    let steps = (4.0 * beats) as usize;
    let note = |step: usize| Note {
        start: end - beats + step as f64 / 4.0,
        length: 0.25,
        key: drum::SNARE,
        velocity: 0.35 + 0.5 * step as f32 / steps as f32,
    };
    (0..steps).filter(|&step| step.is_multiple_of(2) || 2 * step >= steps).map(note).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_break_is_whole_bars_that_start_in_the_clip_without_kick_or_hats() {
        let mut lengths = Vec::new();
        for seed in 0..200 {
            let (Song { score, drop_out, .. }, name) = song(40.0, &mut Random::new(&[seed]));
            assert_eq!(drop_out.is_some(), name.starts_with("break-"), "{name} {seed}");
            let Some(drop_out) = drop_out else { continue };
            assert!((CONTEXT_SECONDS..40.0).contains(&drop_out.start), "{name} {seed}");
            let is_inside = |note: &&Note| drop_out.contains(&(time_at(&score.times, note.start) + 0.001));
            let mut drums = score.parts[0].notes.iter().filter(is_inside);
            assert!(drums.all(|note| matches!(note.key, drum::CRASH | drum::SNARE)), "{name} {seed}");
            assert!(score.pitched_notes().any(|note| is_inside(&note)), "{name} {seed}");
            let bars = (drop_out.end - drop_out.start) * f64::from(score.bpm()) / 240.0;
            assert!((bars - bars.round()).abs() < 1e-4, "{name} {seed}");
            lengths.push(bars.round() as u32);
        }
        assert_eq!((lengths.iter().min(), lengths.iter().max()), (Some(&2), Some(&16)));
    }

    #[test]
    fn half_time_moves_the_snare_to_three_and_leaves_the_hats() {
        let on = |key: i32, beat: u32| Note { start: f64::from(beat), length: 0.25, key, velocity: 1.0 };
        let mut drums: Vec<Note> = (1..16).step_by(2).map(|beat| on(drum::SNARE, beat)).collect();
        drums.push(on(drum::CLOSED_HAT, 9));
        play_half_time(&mut drums, &(4.0..12.0));
        assert_eq!(drums.iter().map(|note| note.start).collect::<Vec<_>>(), [1.0, 3.0, 6.0, 10.0, 13.0, 15.0, 9.0]);
    }
}
