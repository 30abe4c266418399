//! Classical music: a passage of a written score, at a tempo and a metrical level that a listener would tap, arranged
//! for one of several ensembles.

use super::merge_beats;
use crate::compose::{MIN_BEATS, song_in, styles};
use crate::general_midi::program;
use crate::manner::{Manner, Timbre};
use crate::score::{Bar, Note, OCTAVE, Part, Role, Score, time_at};
use ictus_data::Random;
use std::ops::Range;

/// A listener takes a slower or a faster level outside these tempi.
const SLOWEST_BPM: f32 = 50.0;
const FASTEST_BPM: f32 = 190.0;
/// A passage that is too fast is slowed to a tempo above this. Labelling it at a slower level would teach a network to
/// halve every allegro.
const BRISK_BPM: f32 = 140.0;
/// Above this, a bar of four is tapped in two.
const MERGED_BPM: f32 = 225.0;
/// No passage is played with more onsets a second.
const FASTEST_NOTES: f32 = 10.0;
/// Nor with fewer, if a faster tempo can help it.
const SLOWEST_NOTES: f32 = 1.1;
const WINDS: [u8; 4] = [program::FLUTE, program::OBOE, program::CLARINET, program::FRENCH_HORN];

/// A piece of at least `seconds` from the composer's concert styles, for want of a written one.
pub fn composed(seconds: f64, random: &mut Random) -> Score {
    let mut styles = styles::all();
    styles.retain(|style| ["piano", "strings", "baroque", "choir"].contains(&style.name));
    song_in(random.pick(&styles), seconds, random)
}

/// Arranges about `seconds` of a written piece, and gives the ensemble's name.
pub fn arrange(written: &Score, seconds: f64, random: &mut Random) -> (Score, &'static str) {
    let mut score = passage(written, seconds, random);
    choose_tempo(&mut score, random);

    // The highest part has the tune, unless a singer's is written.
    let mut parts = std::mem::take(&mut score.parts);
    parts.sort_by(|a, b| mean_key(b).total_cmp(&mean_key(a)));
    parts.sort_by_key(|part| !(program::CHOIR..=program::SYNTH_VOICE).contains(&part.program));
    let name = match random.weighted(&[2.5, 1.5, 2.0, 3.5, 0.8, 0.5]) {
        0 => for_piano(&mut score, parts, random),
        1 => for_soloist(&mut score, parts, random),
        2 => for_chamber_group(&mut score, parts, random),
        3 => for_orchestra(&mut score, parts, random),
        4 => for_baroque_band(&mut score, parts, random),
        _ => for_harpsichord(&mut score, parts, random),
    };
    (score, name)
}

fn mean_key(part: &Part) -> f32 {
    part.notes.iter().map(|note| note.key as f32).sum::<f32>() / part.notes.len() as f32
}

/// The beats of whole bars from a random place: the longest of a few tries that keep to one meter and about one tempo.
fn choose_bars(written: &Score, seconds: f64, random: &mut Random) -> Range<usize> {
    const TRIES: usize = 12;
    /// As a natural logarithm. A greater change starts a new section.
    const MOST_TEMPO_CHANGE: f64 = 0.45;
    let times = &written.times;
    let bars = written.bars();
    let period_at = |bar: &Bar| time_at(times, bar.start() + 1.0) - times[bar.first];
    let mut best = 0..0;
    for _ in 0..TRIES {
        let rest = &bars[random.below(bars.len())..];
        let Some(opening) = rest.first() else { break };
        // The passage may be played much faster than it is written.
        let wanted_beats = (seconds / period_at(opening).min(0.5)) as usize;
        let mut beats = opening.first..opening.first;
        for bar in rest {
            if bar.beats != opening.beats || (period_at(bar) / period_at(opening)).ln().abs() > MOST_TEMPO_CHANGE {
                break;
            }
            beats.end = bar.first + bar.beats;
            if beats.len() >= wanted_beats.max(MIN_BEATS as usize) {
                return beats;
            }
        }
        if beats.len() > best.len() {
            best = beats;
        }
    }
    // A piece with no such passage is taken whole.
    if best.len() < MIN_BEATS as usize { 0..times.len() } else { best }
}

/// The pitched parts of about `seconds` of a piece.
fn passage(written: &Score, seconds: f64, random: &mut Random) -> Score {
    let beats = choose_bars(written, seconds, random);
    let mut score = Score {
        times: written.times[beats.clone()].to_vec(),
        positions: written.positions[beats.clone()].to_vec(),
        bars_in_doubt: written.bars_in_doubt,
        ..Score::default()
    };
    let span = beats.start as f64 - 0.01..beats.end as f64 - 0.01;
    for part in written.parts.iter().filter(|part| part.role != Role::Drums) {
        let within = part.notes.iter().filter(|note| span.contains(&note.start));
        let notes: Vec<Note> = within.map(|note| Note { start: note.start - beats.start as f64, ..*note }).collect();
        if !notes.is_empty() {
            score.add(part.role, part.program, notes);
        }
    }
    score
}

/// Scales the tempo, and moves the grid to the level that a listener taps.
fn choose_tempo(score: &mut Score, random: &mut Random) {
    // Many scores state no tempo, or one for the first movement alone, so the notes have their say.
    let mut onsets: Vec<i64> = score.notes().map(|note| (note.start * 24.0).round() as i64).collect();
    onsets.sort_unstable();
    onsets.dedup();
    let onsets_per_beat = onsets.len().max(1) as f32 / score.times.len() as f32;
    let mut bpm = score.bpm() * random.log_uniform(0.72..1.25);
    bpm = bpm.clamp(60.0 * SLOWEST_NOTES / onsets_per_beat, 60.0 * FASTEST_NOTES / onsets_per_beat);

    let bars = score.bars();
    let meter = bars.first().map_or(0, |bar| bar.beats);
    let is_regular = score.positions[0] == 1 && bars.iter().all(|bar| bar.beats == meter);
    if is_regular && bpm > MERGED_BPM && meter == 4 {
        merge_beats(score, 2);
        bpm /= 2.0;
    } else if bpm > FASTEST_BPM {
        bpm = random.log_uniform(BRISK_BPM..FASTEST_BPM);
    } else if is_regular && bpm < SLOWEST_BPM && meter == 2 {
        let notes_at = |place: f64| score.notes().filter(|note| (note.start.fract() - place).abs() < 0.03).count();
        let parts = if notes_at(2.0 / 3.0) > notes_at(0.5) { 3 } else { 2 };
        split_beats(score, parts);
        bpm *= parts as f32;
    }
    let stretch = f64::from(score.bpm() / bpm.clamp(SLOWEST_BPM, FASTEST_BPM));
    score.times.iter_mut().for_each(|time| *time *= stretch);
}

/// Makes so many `parts` of each beat.
fn split_beats(score: &mut Score, parts: u32) {
    let beats = 0..score.times.len() as u32 * parts;
    score.times = beats.clone().map(|beat| time_at(&score.times, f64::from(beat) / f64::from(parts))).collect();
    score.positions =
        beats.map(|beat| (score.positions[(beat / parts) as usize] - 1) * parts + beat % parts + 1).collect();
    for note in score.parts.iter_mut().flat_map(|part| &mut part.notes) {
        note.start *= f64::from(parts);
        note.length *= f64::from(parts);
    }
}

/// The notes of `parts` as one player has them.
fn together(parts: impl IntoIterator<Item = Part>) -> Vec<Note> {
    parts.into_iter().flat_map(|part| part.notes).collect()
}

/// Players without a drummer are less together. Those with slow attacks start early, so as to be heard on time.
fn musician(timbre: Timbre, decibels: Range<f32>, random: &mut Random) -> Manner {
    let early = match timbre {
        Timbre::Bowed => 0.045,
        Timbre::Blown => 0.028,
        _ => 0.0,
    };
    Manner {
        timbre,
        decibels: random.uniform(decibels),
        lag: 0.006 * random.normal() - early,
        looseness: random.uniform(0.008..0.028),
        wander: random.uniform(0.004..0.022),
    }
}

/// Each bar is played joined, or with its short notes detached.
fn articulate(mut notes: Vec<Note>, score: &Score, random: &mut Random) -> Vec<Note> {
    let detached_chance = random.uniform(-0.2..0.6);
    let mut share_held = Vec::new();
    for bar in score.bars() {
        let share = if random.chance(detached_chance) { random.uniform(0.45..0.8) } else { random.uniform(1.0..1.12) };
        share_held.resize(bar.first + bar.beats, f64::from(share));
    }
    for note in &mut notes {
        let share = share_held.get(note.start as usize).copied().unwrap_or(1.0);
        note.length += (share - 1.0) * note.length.min(1.0);
    }
    notes
}

/// Adds a piano, whose pedal holds each note until the foot is next lifted. Some chords are rolled.
fn add_piano(score: &mut Score, notes: Vec<Note>, random: &mut Random) {
    let mut notes = articulate(notes, score, random);
    let meter = score.bars().first().map_or(4, |bar| bar.beats) as f64;
    let pedal_beats = random.pick(&[1.0, meter, if meter == 4.0 { 2.0 } else { meter }]);
    let has_pedal = random.chance(0.7);
    let beats_per_semitone = f64::from(random.uniform(-0.001..0.002)).max(0.0);
    for note in &mut notes {
        if has_pedal {
            let lifted = ((note.end() - 0.15) / pedal_beats).ceil() * pedal_beats + 0.08;
            note.length = note.length.max(lifted - note.start);
        }
        // The upper notes are brought out.
        note.velocity *= 0.8 + 0.005 * (note.key - 60) as f32;
        note.start += beats_per_semitone * f64::from(note.key - 60);
    }
    let manner = musician(Timbre::Program, -2.0..0.0, random);
    score.add_played(Role::Chords, program::PIANO, manner, notes);
}

/// Ties a note to the next on the same key, as an orchestrator does with a piano's repeated and broken chords.
/// A key that returns within `reach` beats is held until then, but a bow lasts no more than a few beats.
fn tie(mut notes: Vec<Note>, reach: f64) -> Vec<Note> {
    const LONGEST_BOW_BEATS: f64 = 6.0;
    notes.sort_by(|a, b| a.key.cmp(&b.key).then(a.start.total_cmp(&b.start)));
    let mut tied: Vec<Note> = Vec::new();
    for note in notes {
        match tied.last_mut() {
            Some(held)
                if held.key == note.key && note.start < held.end() + reach && held.length < LONGEST_BOW_BEATS =>
            {
                held.length = held.length.max(note.end() - held.start);
            }
            _ => tied.push(note),
        }
    }
    tied
}

fn add_line(score: &mut Score, program: u8, manner: Manner, notes: Vec<Note>, random: &mut Random) {
    let notes = articulate(notes, score, random);
    score.add_played(Role::Melody, program, manner, notes);
}

fn for_piano(score: &mut Score, parts: Vec<Part>, random: &mut Random) -> &'static str {
    score.freedom = random.uniform(0.3..1.0);
    add_piano(score, together(parts), random);
    "piano"
}

/// A singer, a violin or a wind instrument, with a piano.
fn for_soloist(score: &mut Score, parts: Vec<Part>, random: &mut Random) -> &'static str {
    score.freedom = random.uniform(0.3..0.9);
    let mut parts = parts.into_iter();
    let tune = together(parts.next());
    add_piano(score, together(parts), random);
    match random.below(3) {
        0 => score.add_played(Role::Singer, 0, Manner::free(Timbre::Program, 0.0..8.0, random), tune),
        1 => add_line(score, program::VIOLIN, musician(Timbre::Bowed, -2.0..6.0, random), tune, random),
        _ => add_line(score, random.pick(&WINDS), musician(Timbre::Blown, -2.0..6.0, random), tune, random),
    }
    "recital"
}

/// A player to each part: strings, or now and then winds.
fn for_chamber_group(score: &mut Score, parts: Vec<Part>, random: &mut Random) -> &'static str {
    score.freedom = random.uniform(0.2..0.9);
    let is_winds = random.chance(0.2);
    let holds_harmony = random.chance(0.25);
    for (index, part) in parts.into_iter().take(5).enumerate() {
        let instrument = match mean_key(&part) {
            ..55.0 if is_winds => program::BASSOON,
            _ if is_winds => random.pick(&WINDS),
            ..55.0 => program::CELLO,
            ..64.0 => program::VIOLA,
            _ => program::VIOLIN,
        };
        let decibels = if index == 0 { -1.0..4.0 } else { -7.0..0.0 };
        let manner = musician(if is_winds { Timbre::Blown } else { Timbre::Bowed }, decibels, random);
        let notes = if holds_harmony && index > 0 { tie(part.notes, 0.3) } else { part.notes };
        add_line(score, instrument, manner, notes, random);
    }
    "chamber"
}

/// Sections of strings by register, with the basses an octave down, and winds that double the tune or replace it.
fn for_orchestra(score: &mut Score, parts: Vec<Part>, random: &mut Random) -> &'static str {
    const LOWEST_VIOLIN_KEY: i32 = 55;
    score.freedom = random.uniform(0.15..0.85);
    let mut parts = parts.into_iter();
    let tune = together(parts.next());
    let (mut low, mut middle): (Vec<Note>, _) =
        together(parts).into_iter().partition(|note| note.key < LOWEST_VIOLIN_KEY);
    // The harmony is held in place of being struck, or is held by winds behind the strings.
    if random.chance(0.45) {
        middle = tie(middle, 0.8);
        low = tie(low, 0.8);
    } else if random.chance(0.5) {
        let manner = musician(Timbre::Blown, -8.0..0.0, random);
        score.add_played(Role::Chords, random.pick(&WINDS), manner, tie(middle.clone(), 1.1));
    }
    if random.chance(0.6) {
        let basses = low.iter().filter(|note| (40..50).contains(&note.key));
        low.extend(basses.map(|note| Note { key: note.key - OCTAVE, ..*note }).collect::<Vec<_>>());
    }
    if random.chance(0.12) {
        score.add_played(Role::Bass, program::PIZZICATO, musician(Timbre::Program, -9.0..-2.0, random), low);
    } else {
        add_line(score, program::STRINGS, musician(Timbre::Bowed, -9.0..0.0, random), low, random);
    }
    let (timbre, inner) =
        if random.chance(0.8) { (Timbre::Bowed, program::STRINGS) } else { (Timbre::Blown, random.pick(&WINDS)) };
    add_line(score, inner, musician(timbre, -7.0..0.0, random), middle, random);

    let has_winds = random.chance(0.6);
    if has_winds {
        add_line(score, random.pick(&WINDS), musician(Timbre::Blown, -6.0..2.0, random), tune.clone(), random);
    }
    if !has_winds || random.chance(0.7) {
        add_line(score, program::STRINGS, musician(Timbre::Bowed, -2.0..3.0, random), tune, random);
    }
    "orchestra"
}

/// Strings over a harpsichord, in steady time.
fn for_baroque_band(score: &mut Score, parts: Vec<Part>, random: &mut Random) -> &'static str {
    let continuo = together(parts.iter().skip(1).cloned());
    for_chamber_group(score, parts, random);
    score.add_played(Role::Chords, program::HARPSICHORD, musician(Timbre::Program, -12.0..-2.0, random), continuo);
    score.freedom = random.uniform(0.1..0.35);
    "baroque"
}

fn for_harpsichord(score: &mut Score, parts: Vec<Part>, random: &mut Random) -> &'static str {
    score.freedom = random.uniform(0.15..0.6);
    let notes = articulate(together(parts), score, random);
    score.add_played(Role::Chords, program::HARPSICHORD, musician(Timbre::Program, 0.0..1.0, random), notes);
    "harpsichord"
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compose::genres::grid;

    /// Forty bars with so many even notes to the beat, after the tempo is chosen.
    fn tapped(bpm: f32, meter: u32, notes_per_beat: usize, seed: u64) -> Score {
        let mut score = grid(f64::from(40 * meter) * 60.0 / f64::from(bpm), bpm, || meter);
        let note = |step| Note { start: step as f64 / notes_per_beat as f64, length: 0.2, key: 60, velocity: 0.7 };
        score.add(Role::Melody, 0, (0..score.times.len() * notes_per_beat).map(note).collect());
        choose_tempo(&mut score, &mut Random::new(&[seed]));
        score
    }

    #[test]
    fn a_broken_chord_is_tied_into_a_held_one() {
        let note = |start, length, key| Note { start, length, key, velocity: 0.7 };
        let broken = (0..4).map(|step| note(0.5 * f64::from(step), 0.5, 60 + step % 2 * 4));
        let notes = broken.chain([note(4.0, 1.0, 60)]).collect();
        assert_eq!(tie(notes, 0.8), [note(0.0, 1.5, 60), note(4.0, 1.0, 60), note(0.5, 1.5, 64)]);
    }

    #[test]
    fn the_beat_moves_to_a_level_that_can_be_tapped() {
        for seed in 0..20 {
            let presto = tapped(320.0, 4, 2, seed);
            assert_eq!(presto.positions[..4], [1, 2, 1, 2]);
            assert_eq!(presto.parts[0].notes[8].start, 2.0);

            let scherzo = tapped(270.0, 3, 1, seed);
            assert_eq!(scherzo.positions[..4], [1, 2, 3, 1]);
            assert!((139.0..191.0).contains(&scherzo.bpm()));

            let slow_six_eight = tapped(34.0, 2, 3, seed);
            assert_eq!(slow_six_eight.positions[..7], [1, 2, 3, 4, 5, 6, 1]);

            assert_eq!(tapped(100.0, 3, 2, seed).positions[..4], [1, 2, 3, 1]);
        }
    }
}
