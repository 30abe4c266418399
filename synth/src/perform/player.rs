//! One player's timing and dynamics.

use super::excerpt::{Excerpt, SLACK};
use crate::score::{Bar, Note, Part, Role, Score};
use ictus_data::Random;
use std::ops::Range;

const SEEDS: usize = 1 << 30;

/// The notes of `part` that fall in the excerpt, in seconds and in order. `seat` tells the band's players apart.
pub fn play(part: &Part, seat: usize, score: &Score, excerpt: &Excerpt, random: &mut Random) -> Vec<Note> {
    let bars = score.bars();
    let is_in_band = score.parts.len() > 2;

    // The player's habits. Those of timing are in seconds.
    let looseness = match part.role {
        Role::Singer | Role::Rapper => 0.008 + 0.02 * random.uniform(0.0..1.0),
        Role::Melody => 0.003 + 0.025 * score.freedom.sqrt() * random.uniform(0.0..1.0),
        _ => 0.018 * score.freedom.sqrt() * random.uniform(0.2..1.0),
    };
    let lag = looseness * random.normal() * 0.5;
    let takes_break = is_in_band && bars.len() > 8 && random.chance(0.45);
    let rest = if takes_break { draw_break(&bars, random) } else { 0.0..0.0 };
    let unevenness = random.uniform(0.02..0.14);
    // A soloist over a band phrases freely, well ahead of the beat or behind it.
    let phrases_freely = part.role.is_lead() && is_in_band && random.chance(0.4);
    let phrasing = if phrases_freely { random.uniform(0.01..0.07) } else { 0.0 };
    let swell = random.uniform(0.0..0.3) * score.freedom;
    let timing = Wander::new(2.0, random);
    let dynamics = Wander::new(8.0, random);

    let mut notes = Vec::new();
    for written in part.notes.iter().filter(|note| !rest.contains(&(note.start + SLACK))) {
        let Some(mut note) = excerpt.place(written) else { continue };
        // The notes of a chord are late or early together.
        let chord = (written.start * 8.0).round() as u64;
        let shared_error = Random::new(&[seat as u64, chord, excerpt.offset.to_bits()]).normal();
        let error = looseness * (0.9 * shared_error + 0.4 * random.normal());
        note.start += f64::from(lag + error + phrasing * (0.3 + timing.at(written.start)));
        let emphasis = 1.0 + unevenness * random.normal() + swell * dynamics.at(written.start);
        note.velocity = playable(note.velocity * emphasis);
        notes.push(note);
    }
    if part.role == Role::Drums && score.parts.len() > 1 {
        let bar_lines: Vec<f64> = bars.iter().map(|bar| excerpt.times[bar.first]).collect();
        balance_kit(&mut notes, &bar_lines, random);
    }
    notes.sort_by(|a, b| a.start.total_cmp(&b.start));
    notes
}

/// A velocity that still sounds.
pub fn playable(velocity: f32) -> f32 {
    velocity.clamp(0.1, 1.0)
}

/// The beats of a few bars in which a part rests, and the beat goes on.
pub fn draw_break(bars: &[Bar], random: &mut Random) -> Range<f64> {
    let from = random.below(bars.len() / 2) * 2;
    let to = (from + random.pick(&[1, 2, 4, 4, 8])).min(bars.len() - 1);
    bars[from].start()..bars[to].start()
}

/// A smooth random curve of about unit size, which turns every so many `beats`.
pub struct Wander {
    beats: f64,
    seed: u64,
}

impl Wander {
    pub fn new(beats: f64, random: &mut Random) -> Self {
        Self { beats, seed: random.below(SEEDS) as u64 }
    }

    pub fn at(&self, beat: f64) -> f32 {
        let place = beat.max(0.0) / self.beats;
        let from = Random::new(&[self.seed, place as u64]).normal();
        let to = Random::new(&[self.seed, place as u64 + 1]).normal();
        from + place.fract() as f32 * (to - from)
    }
}

/// Gives each drum its own level and feel, and rests some between two of the `bar_lines`.
pub fn balance_kit(notes: &mut Vec<Note>, bar_lines: &[f64], random: &mut Random) {
    let spread = random.uniform(0.0..0.25);
    let seed = random.below(SEEDS) as u64;
    let just_before = |bar: usize| bar_lines.get(bar).map_or(f64::MAX, |time| time - 0.05);
    notes.retain_mut(|note| {
        // Seeded by the key, so that every hit of one drum draws the same.
        let drum = &mut Random::new(&[seed, note.key as u64]);
        note.velocity = playable(note.velocity * (spread * drum.normal()).exp());
        note.start += f64::from(0.02 * spread * drum.normal());
        let from = drum.below(bar_lines.len() / 4) * 4;
        let rests = drum.chance(0.25);
        let to = from + drum.pick(&[2, 4, 8]);
        !(rests && (just_before(from)..just_before(to)).contains(&note.start))
    });
}
