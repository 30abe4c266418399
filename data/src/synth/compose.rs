//! Songs from styles, and the parts that an imported score lacks.

use super::harmony::Harmony;
use super::melody;
use super::pattern::Pattern;
use super::score::{Note, Role, Score};
use super::styles::{self, Comping, Style, Voicing};
use crate::Random;

const SECTION_BARS: usize = 8;
const CRASHES: &[i32] = &[49, 57];
const FILL_KEYS: &[i32] = &[38, 38, 50, 48, 47, 45, 43, 41];

/// A new song of at least `seconds`, and its style's name.
pub fn song(seconds: f64, random: &mut Random) -> (Score, &'static str) {
    let all = styles::all();
    let style = all[random.weighted(&all.iter().map(|style| style.weight).collect::<Vec<_>>())];
    let period = 60.0 / f64::from(random.log_uniform(style.bpm.clone()));
    let meter = random.pick(style.meters);
    let odd_bars = if random.chance(0.08) { 0.1 } else { 0.0 };
    let mut score = Score { freedom: random.uniform(style.freedom.clone()).max(0.0), ..Score::default() };
    while (score.positions.len() as f64) < (seconds / period).max(16.0) {
        score.positions.extend(1..=if random.chance(odd_bars) { random.pick(&[2, 2, 3]) } else { meter });
    }
    score.times = (0..score.positions.len()).map(|beat| beat as f64 * period).collect();
    if random.chance(0.92) {
        add_drums(&mut score, style, random);
    }
    add_band(&mut score, style, random);
    melody::add(&mut score, style, random);
    if random.chance(style.swing.0) {
        // Swing evens out as the tempo rises.
        let most = if period / style.swing.1 < 0.17 { 0.64 } else { 0.71 };
        swing(
            &mut score,
            style.swing.1,
            f64::from(random.uniform(if style.swing.1 > 2.0 { 0.54..0.66 } else { 0.59..most })),
        );
    }
    (score, style.name)
}

/// Makes a full band of an imported score: accompaniment for a drummer alone, drums for some
/// piano arrangements, and a tune or a voice on top.
pub fn complete(score: &mut Score, name: &str, random: &mut Random) {
    let bpm = score.bpm();
    let fitting: Vec<&Style> = styles::all()
        .into_iter()
        .filter(|style| {
            ["pop", "ballad", "rock", "hiphop", "country", "soul", "breaks", "dembow"].contains(&style.name)
                && style.bpm.contains(&bpm)
        })
        .collect();
    let style = styles::suggested_by(name)
        .unwrap_or_else(|| if fitting.is_empty() { styles::all()[0] } else { random.pick(&fitting) });
    let (thirds, quarters) = (share_at(score, 2.0 / 3.0), share_at(score, 0.5));
    let (had_drums, had_melody, mut added) = (score.has(Role::Drums), score.has(Role::Melody), score.parts.len());
    if score.parts.iter().all(|part| part.role == Role::Drums) {
        if random.chance(0.93) {
            add_band(score, style, random);
        }
    } else if !had_drums && !score.bars_in_doubt && random.chance(0.5) {
        add_drums(score, style, random);
        if !score.has(Role::Bass) {
            add_bass_under(score, style, random);
        }
    } else if had_drums && random.chance(0.15) {
        score.parts.retain(|part| part.role != Role::Drums);
        added = score.parts.len();
    }
    if had_melody && random.chance(0.55) {
        let tunes = score.parts.iter_mut().filter(|part| part.role == Role::Melody);
        tunes.min_by_key(|part| part.notes.len().abs_diff(300)).into_iter().for_each(|part| part.role = Role::Singer);
    } else if !had_melody || random.chance(0.3) {
        melody::add(score, style, random);
    }
    if thirds > quarters && style.steps == 4 {
        let mut new = Score { parts: score.parts.split_off(added), ..Score::default() };
        swing(&mut new, 2.0, 2.0 / 3.0);
        score.parts.append(&mut new.parts);
    }
    score.freedom = random.uniform(if score.has(Role::Drums) { -0.15..0.3 } else { 0.0..0.7 }).max(0.0);
}

/// How many notes start at this fraction of a beat.
fn share_at(score: &Score, fraction: f64) -> usize {
    score.parts.iter().flat_map(|part| &part.notes).filter(|note| (note.start.fract() - fraction).abs() < 0.07).count()
}

/// Delays every second of `divisions` notes a beat, so that the first takes `ratio` of the pair.
fn swing(score: &mut Score, divisions: f64, ratio: f64) {
    let warp = |beat: f64| {
        let pairs = beat * divisions / 2.0;
        let within = pairs - pairs.floor();
        let moved = if within < 0.5 { 2.0 * ratio * within } else { ratio + (2.0 * within - 1.0) * (1.0 - ratio) };
        (pairs.floor() + moved) * 2.0 / divisions
    };
    for note in score.parts.iter_mut().flat_map(|part| &mut part.notes) {
        (note.start, note.length) = (warp(note.start), warp(note.start + note.length) - warp(note.start));
    }
}

/// Plays `patterns` through the song, with a new one in some sections.
fn lay(bars: &[(usize, usize)], patterns: &[&str], steps: usize, random: &mut Random) -> Vec<Note> {
    let mut pattern = Pattern::draw(patterns, steps, random);
    let mut notes = Vec::new();
    for (index, &bar) in bars.iter().enumerate() {
        if index % SECTION_BARS == 0 && random.chance(0.35) {
            pattern = Pattern::draw(patterns, steps, random);
        }
        notes.extend(pattern.notes(index, bar));
    }
    notes
}

fn add_drums(score: &mut Score, style: &Style, random: &mut Random) {
    let bars = score.bars();
    let mut notes = Vec::new();
    for (keys, patterns) in style.drums {
        let (key, level) = (random.pick(keys), random.uniform(0.7..1.15));
        if random.chance(0.94) {
            notes.extend(lay(&bars, patterns, style.steps, random).into_iter().map(|note| Note {
                key,
                velocity: note.velocity * level,
                ..note
            }));
        }
    }
    if notes.is_empty() {
        return;
    }
    let busy = random.uniform(0.0..0.9);
    for &(first, beats) in bars.iter().skip(3).step_by(4) {
        let end = (first + beats) as f64;
        if random.chance(busy) {
            let length = random.pick(&[1, 1, 2, 2, 4]).min(beats);
            notes.retain(|note| note.start < end - length as f64 || note.start >= end || note.key <= 36);
            let (steps, density) = (length * style.steps, random.uniform(0.5..1.0));
            for step in 0..steps {
                let (start, key) = (
                    end - length as f64 + step as f64 / style.steps as f64,
                    FILL_KEYS[step * random.below(FILL_KEYS.len() + 1) / steps],
                );
                notes.extend(random.chance(density).then(|| Note {
                    start,
                    length: 0.25,
                    key,
                    velocity: random.uniform(0.55..0.9),
                }));
            }
        }
        notes.extend(random.chance(busy).then(|| Note {
            start: end,
            length: 1.0,
            key: random.pick(CRASHES),
            velocity: 0.75,
        }));
    }
    score.add(Role::Drums, random.pick(&[0, 0, 8, 16, 24, 25, 32, 40]), notes);
}

/// Bass and chords.
fn add_band(score: &mut Score, style: &Style, random: &mut Random) {
    let bars = score.bars();
    let harmony = Harmony::new(style, &bars, random);
    let is_riff = random.chance(style.riff);
    let riff = riff(style, random);
    let (walks, alternates) = (style.swing.0 >= 1.0, random.chance(0.5));
    let mut bass = lay(&bars, style.bass.1, style.steps, random);
    let lowest = 28 + random.below(8) as i32 + if style.drums.is_empty() { 7 } else { 0 };
    for note in &mut bass {
        let step = note.key as usize % (4 * style.steps);
        let steps = match () {
            () if is_riff => riff[note.key as usize],
            () if step == 0 => 0,
            () if walks || random.chance(0.12) => random.pick(&[1, 2, 2, 4, 4, 5, 7, -1]),
            () if alternates && step == 2 * style.steps => 4,
            () => 0,
        };
        note.key = harmony.key(note.start, steps, lowest);
        note.length = note.length.min(harmony.next_change(note.start) - note.start) * 0.92;
    }
    if random.chance(0.93) {
        score.add(Role::Bass, random.pick(style.bass.0), bass);
    }
    for (index, comping) in style.comping.iter().enumerate() {
        if index == 0 || random.chance(0.6) {
            let notes = accompany(&bars, style, comping, &harmony, is_riff.then_some(&riff), random);
            score.add(Role::Chords, random.pick(comping.0), notes);
        }
    }
}

/// Scale steps above the root for each step of two bars.
fn riff(style: &Style, random: &mut Random) -> Vec<i32> {
    const BOOGIES: [[i32; 8]; 3] = [[0, 2, 4, 5, 6, 5, 4, 2], [0, 2, 4, 5, 0, 2, 4, 5], [0, 7, 6, 4, 0, 7, 6, 4]];
    let bar = 4 * style.steps;
    if random.chance(if style.steps == 3 { 0.5 } else { 0.08 }) {
        return random.pick(&BOOGIES).iter().flat_map(|&note| vec![note; style.steps]).collect();
    }
    // Many riffs stay near the root, and move in the run-up to the bar line.
    let restless = random.uniform(0.2..1.0);
    let note = |step: usize| match step % bar {
        0 if random.chance(0.88) => 0,
        place if random.chance(restless + 0.5 * place as f32 / bar as f32) => {
            random.pick(&[0, 0, 1, 2, 3, 4, 6, 7, -1])
        }
        _ => 0,
    };
    (0..2 * bar).map(note).collect()
}

fn accompany(
    bars: &[(usize, usize)],
    style: &Style,
    comping: &Comping,
    harmony: &Harmony,
    riff: Option<&[i32]>,
    random: &mut Random,
) -> Vec<Note> {
    let lowest = 48 + random.below(12) as i32;
    let figure: Vec<i32> = (0..random.pick(&[4, 8, 8, 3, 6]))
        .map(|index| if index == 0 { 0 } else { random.pick(&[2, 4, 4, 7, 7, 9, 11]) })
        .collect();
    let (ring, spread) = (f64::from(random.uniform(1.0..3.0)), f64::from(random.uniform(0.004..0.022)));
    // Some players strike the next chord ahead of the bass.
    let ahead = if !style.drums.is_empty() && random.chance(0.3) { 0.5 } else { 0.0 };
    let (mut notes, mut count) = (Vec::new(), 0);
    let mut hits = lay(bars, comping.2, style.steps, random);
    hits.reverse();
    while let Some(mut hit) = hits.pop() {
        // A held chord is struck again when the harmony changes under it.
        let at = hit.start + if comping.1 == Voicing::Arpeggio { 0.0 } else { ahead };
        let room = harmony.next_change(at) - hit.start;
        if hit.length > room + 0.3 {
            hits.push(Note { start: hit.start + room, length: hit.length - room, ..hit });
        }
        hit.length = hit.length.min(room);
        let chord = |index: i32| lowest + (harmony.key(at, 2 * index, lowest) - lowest) % 12;
        let mut keys: Vec<i32> = match comping.1 {
            Voicing::Block => (0..harmony.chord_notes).map(chord).collect(),
            Voicing::Strum => (0..harmony.chord_notes).map(chord).chain([chord(0) - 12, chord(2) + 12]).collect(),
            Voicing::Power => [0, 7, 12]
                .map(|above| above + harmony.key(hit.start, riff.map_or(0, |riff| riff[hit.key as usize]), 38))
                .to_vec(),
            Voicing::Arpeggio => {
                count = if (hit.key as usize).is_multiple_of(4 * style.steps) { 0 } else { count + 1 };
                hit.length = (hit.length * ring).min(room);
                vec![harmony.key(hit.start, figure[count % figure.len()], lowest)]
            }
        };
        keys.sort_by_key(|key| if hit.start.fract() == 0.0 { *key } else { -key });
        for (string, &key) in keys.iter().enumerate() {
            let delay = if comping.1 == Voicing::Strum { spread * (string as f64 - 2.0) } else { 0.0 };
            notes.push(Note { start: hit.start + delay, length: hit.length * 0.95, key, ..hit });
        }
    }
    notes
}

/// A bass line on the lowest note that the other parts are sounding.
fn add_bass_under(score: &mut Score, style: &Style, random: &mut Random) {
    let mut notes = lay(&score.bars(), style.bass.1, style.steps, random);
    notes.retain_mut(|note| {
        let lowest = melody::sounding(score, note.start).min();
        note.key = 29 + (lowest.unwrap_or(0) - 29).rem_euclid(12);
        lowest.is_some()
    });
    score.add(Role::Bass, random.pick(style.bass.0), notes);
}
