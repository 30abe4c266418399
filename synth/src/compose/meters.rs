//! Bands in odd and compound meters, and pieces with one bar that is shorter or longer than the rest.
//!
//! The styles' patterns are written for bars of four. A band in five or seven first plays in four, and each bar is
//! then spliced together from stretches of the written one, so that all the players group it alike.

use super::styles::{self, Style};
use super::{STRUM_LEAD, add_parts, band, drums, grid, melody, swing, swing_ratio};
use crate::general_midi::drum;
use crate::score::{Note, Role, Score};
use ictus_data::Random;
use std::ops::Range;

const STRAIGHT_STYLES: [&str; 20] = [
    "pop", "pop", "pop", "rock", "rock", "rock", "funk", "soul", "swing", "country", "metal", "ballad", "guitar",
    "piano", "strings", "drone", "latin", "breaks", "house", "hiphop",
];
const TRIPLET_STYLES: [&str; 7] = ["twelve-eight", "twelve-eight", "twelve-eight", "jig", "shuffle", "bell", "blues"];

/// The stretches of a written bar of four, in quarter notes, that make one odd bar.
type Splice = &'static [Range<f64>];

struct OddMeter {
    name: &'static str,
    beats: u32,
    /// 1 where the labelled beat is a quarter note, and 2 where it is an eighth.
    beats_per_quarter: f64,
    bpm: Range<f32>,
    splices: &'static [Splice],
}

const FIVE_FOUR: OddMeter = OddMeter {
    name: "five-four",
    beats: 5,
    beats_per_quarter: 1.0,
    bpm: 80.0..190.0,
    splices: &[
        &[0.0..4.0, 3.0..4.0],
        &[0.0..4.0, 2.0..3.0],
        &[0.0..2.0, 3.0..4.0, 2.0..4.0],
        &[0.0..2.0, 1.0..4.0],
        &[0.0..3.0, 2.0..4.0],
        &[0.0..1.5, 2.0..3.5, 1.0..2.0, 3.0..4.0],
    ],
};
const SEVEN_FOUR: OddMeter = OddMeter {
    name: "seven-four",
    beats: 7,
    beats_per_quarter: 1.0,
    bpm: 90.0..190.0,
    splices: &[
        &[0.0..4.0, 1.0..4.0],
        &[0.0..4.0, 0.0..3.0],
        &[0.0..4.0, 2.0..4.0, 3.0..4.0],
        &[0.0..4.0, 2.0..4.0, 2.0..3.0],
        &[0.0..3.0, 2.0..4.0, 2.0..4.0],
    ],
};
/// Quarter notes do not fill a bar of 7/8, so its beat is the eighth.
const SEVEN_EIGHT: OddMeter = OddMeter {
    name: "seven-eight",
    beats: 7,
    beats_per_quarter: 2.0,
    bpm: 150.0..200.0,
    splices: &[&[0.0..2.0, 2.0..3.5], &[0.0..1.5, 2.0..4.0], &[0.0..2.5, 3.0..4.0], &[0.0..3.0, 3.0..3.5]],
};

/// A song for a clip of `seconds`, and the name of its meter and style.
pub fn song(seconds: f64, random: &mut Random) -> (Score, String) {
    // Little longer than the clip, so that a bar near its middle is in nearly every excerpt.
    let seconds = 1.25 * seconds;
    match random.weighted(&[0.27, 0.14, 0.12, 0.08, 0.07, 0.32]) {
        0 => odd(&FIVE_FOUR, seconds, random),
        1 => odd(&SEVEN_FOUR, seconds, random),
        2 => odd(&SEVEN_EIGHT, seconds, random),
        3 => compound("six-eight", 2, seconds, random),
        4 => compound("twelve-eight", 4, seconds, random),
        _ => with_stray_bar(seconds, random),
    }
}

/// One of the named styles, with a chord to most bars and little rubato, so that its bars are clear.
fn clear_style(names: &[&str], random: &mut Random) -> Style {
    let style = styles::named(random.pick(names));
    let freedom = style.freedom.start.min(0.15) - 0.1..style.freedom.end.min(0.35);
    Style { chord_bars: &[1.0, 1.0, 1.0, 1.0, 2.0], freedom, ..style.clone() }
}

fn odd(meter: &OddMeter, seconds: f64, random: &mut Random) -> (Score, String) {
    let style = clear_style(&STRAIGHT_STYLES, random);
    let bpm = random.log_uniform(meter.bpm.clone());
    let mut score = grid(seconds, bpm, || meter.beats);
    score.freedom = random.uniform(style.freedom.clone()).max(0.0);

    // The rhythm section plays as many bars of four, which are spliced. The tune is written for the odd bars.
    let bars = score.bars().len();
    let mut written = Score { positions: (0..bars).flat_map(|_| 1..=4).collect(), ..Score::default() };
    drums::add(&mut written, &style, random);
    band::add(&mut written, &style, random);
    let stretches = random.pick(meter.splices);
    for part in &written.parts {
        let notes = part.notes.iter().flat_map(|note| splice(note, stretches, meter)).collect();
        score.add(part.role, part.program, notes);
    }
    melody::add(&mut score, &style, random);
    stress_downbeats(&mut score, random);
    if meter.beats_per_quarter == 1.0 && random.chance(style.swing.chance) {
        let ratio = swing_ratio(&style, 60.0 / f64::from(bpm), random);
        swing(&mut score.parts, style.swing.notes_per_beat, ratio);
    }
    (score, format!("{}-{}", meter.name, style.name))
}

/// A copy of a written note for each of the `stretches` that it starts in. It is held through those that follow,
/// for as long as it sounds in them.
fn splice(note: &Note, stretches: &[Range<f64>], meter: &OddMeter) -> Vec<Note> {
    let bar = ((note.start + STRUM_LEAD) / 4.0).floor();
    let (start, end) = (note.start - 4.0 * bar, note.end() - 4.0 * bar);
    let mut copies = Vec::new();
    let mut quarters_before = 0.0;
    for (index, stretch) in stretches.iter().enumerate() {
        if stretch.contains(&(start + STRUM_LEAD)) {
            let mut length = end.min(stretch.end) - start;
            let is_held_into = |next: &&Range<f64>| start + STRUM_LEAD < next.start && next.start < end;
            for next in stretches[index + 1..].iter().take_while(is_held_into) {
                length += end.min(next.end) - next.start;
            }
            let within_bar = (quarters_before + start - stretch.start) * meter.beats_per_quarter;
            let start = bar * f64::from(meter.beats) + within_bar;
            copies.push(Note { start, length: length * meter.beats_per_quarter, ..*note });
        }
        quarters_before += stretch.end - stretch.start;
    }
    copies
}

/// The beat is a dotted quarter note.
fn compound(name: &str, beats: u32, seconds: f64, random: &mut Random) -> (Score, String) {
    let style = Style { chord_bars: &[1.0], ..clear_style(&TRIPLET_STYLES, random) };
    let bpm = random.log_uniform(style.bpm.start.max(50.0)..style.bpm.end.min(140.0));
    let mut score = grid(seconds, bpm, || beats);
    score.freedom = random.uniform(style.freedom.clone()).max(0.0);
    add_parts(&mut score, &style, 60.0 / f64::from(bpm), random);
    stress_downbeats(&mut score, random);
    (score, format!("{name}-{}", style.name))
}

/// A piece in four or three, with one bar of another length near its middle.
fn with_stray_bar(seconds: f64, random: &mut Random) -> (Score, String) {
    let style = clear_style(&STRAIGHT_STYLES, random);
    let bpm = random.log_uniform(style.bpm.start.max(70.0)..style.bpm.end.min(180.0));
    let usual = random.pick(&[4, 4, 4, 4, 3]);
    let stray = if usual == 4 { random.pick(&[2, 2, 2, 2, 3, 3, 5, 6]) } else { random.pick(&[2, 2, 4, 4, 5]) };
    let bars = seconds as f32 * bpm / 60.0 / usual as f32;
    let stray_bar = ((bars * random.uniform(0.3..0.62)) as usize).max(1);
    let mut lengths = (0..).map(|bar| if bar == stray_bar { stray } else { usual });
    let mut score = grid(seconds, bpm, || lengths.next().unwrap_or(usual));
    score.freedom = random.uniform(style.freedom.clone()).max(0.0);
    add_parts(&mut score, &style, 60.0 / f64::from(bpm), random);
    stress_downbeats(&mut score, random);

    // A drummer often marks the bar line that comes unexpectedly.
    let start = score.bars()[stray_bar].end();
    if let Some(drums) = score.parts.iter_mut().find(|part| part.role == Role::Drums)
        && random.chance(0.35)
    {
        drums.notes.push(Note { start, length: 1.0, key: drum::CRASH, velocity: 0.75 });
    }
    (score, format!("{}-bar-{}", if stray < usual { "short" } else { "long" }, style.name))
}

/// Softens the notes that are not on a downbeat, by anything from nothing to a quarter.
fn stress_downbeats(score: &mut Score, random: &mut Random) {
    let softer = random.uniform(0.75..1.1).min(1.0);
    for note in score.parts.iter_mut().flat_map(|part| &mut part.notes) {
        let beat = note.start.round();
        if (note.start - beat).abs() > STRUM_LEAD || score.positions.get(beat as usize) != Some(&1) {
            note.velocity *= softer;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_splice_fills_its_bar_with_a_held_note_and_with_eighths() {
        for meter in [FIVE_FOUR, SEVEN_FOUR, SEVEN_EIGHT] {
            let beats = f64::from(meter.beats);
            for stretches in meter.splices {
                let held = splice(&Note { start: 4.0, length: 4.0, key: 60, velocity: 1.0 }, stretches, &meter);
                assert_eq!(held[0].start, beats);
                assert_eq!(held.iter().map(|note| note.length).sum::<f64>(), beats, "{stretches:?}");

                let eighth = |step: u32| Note { start: 0.5 * f64::from(step), length: 0.5, key: 60, velocity: 1.0 };
                let spliced = (0..8).flat_map(|step| splice(&eighth(step), stretches, &meter));
                let mut steps: Vec<f64> = spliced.map(|note| 2.0 * note.start / meter.beats_per_quarter).collect();
                steps.sort_by(f64::total_cmp);
                let expected: Vec<f64> = (0..(2.0 * beats / meter.beats_per_quarter) as u32).map(f64::from).collect();
                assert_eq!(steps, expected, "{stretches:?}");
            }
        }
    }
}
