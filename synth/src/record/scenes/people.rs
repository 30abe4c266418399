//! Talk, applause and crowds.

use super::recordings::shuffled;
use super::{Drift, burst, gusting_noise, scatter};
use crate::RATE;
use crate::record::signal::{mix_into, samples, set_level};
use crate::record::voice;
use crate::score::{Note, Part, Role};
use ictus_data::Random;

/// More speakers than this are copies of them at other pitches and times, which are far cheaper.
const DISTINCT_SPEAKERS: usize = 3;

/// One speaker.
pub fn talk(length: usize, random: &mut Random) -> Vec<f32> {
    let part = Part::new(Role::Rapper, 0, syllables(length as f64 / f64::from(RATE), random));
    let mut sound = voice::render(&part, random.uniform(-4.0..3.0), length, random);
    set_level(&mut sound, 1.0);
    sound
}

/// Phrases between breaths. A stressed syllable is longer and louder, a phrase sinks towards its end, and its last
/// syllable is drawn out. The voice takes its pitch from the velocity.
fn syllables(seconds: f64, random: &mut Random) -> Vec<Note> {
    let usual_seconds = random.uniform(0.13..0.26);
    let irregularity = random.uniform(0.18..0.45);
    let longest_breath = random.uniform(0.4..1.6);
    let mut notes = Vec::new();
    let mut start = f64::from(random.uniform(0.0..0.3));
    while start < seconds {
        let count = 2 + random.below(20);
        let pace = usual_seconds * random.log_uniform(0.8..1.25);
        for index in 0..count {
            let is_stressed = random.chance(0.35);
            let stretch = if index + 1 == count || is_stressed { 1.45 } else { 0.85 };
            let gap = f64::from(pace * stretch * (irregularity * random.normal()).exp());
            let stress = if is_stressed { 0.25 } else { 0.0 };
            let velocity = random.uniform(0.55..0.75) + stress - 0.25 * index as f32 / count as f32;
            notes.push(Note { start, length: gap * f64::from(random.uniform(0.6..1.0)), key: 0, velocity });
            start += gap + if random.chance(0.06) { f64::from(random.uniform(0.05..0.25)) } else { 0.0 };
        }
        start += f64::from(random.log_uniform(0.12..longest_breath));
    }
    notes
}

/// Two to sixteen speakers at once.
pub fn babble(length: usize, random: &mut Random) -> Vec<f32> {
    let speakers = random.log_uniform(2.0..17.0) as usize;
    // Far-off talk is only bands of noise that come and go at the pace of syllables.
    let is_murmur = random.chance(0.25);
    let speak = |_| {
        if is_murmur {
            let (hz, q) = (random.log_uniform(300.0..2500.0), random.log_uniform(0.7..6.0));
            gusting_noise(length, hz, q, random.uniform(0.7..1.5), random.uniform(0.08..0.22), random)
        } else {
            talk(length, random)
        }
    };
    let distinct: Vec<Vec<f32>> = (0..speakers.min(DISTINCT_SPEAKERS)).map(speak).collect();
    let mut sound = vec![0.0; length];
    for speaker in 0..speakers {
        let gain = random.gain_db(-10.0..0.0);
        match distinct.get(speaker) {
            Some(voice) => mix_into(&mut sound, voice, gain),
            None => mix_into(&mut sound, &shuffled(&distinct[speaker % distinct.len()], length, random), gain),
        }
    }
    sound
}

/// Two to 200 people, each with their own hands and their own drifting rate.
pub fn applause(length: usize, random: &mut Random) -> Vec<f32> {
    let people = if random.chance(0.4) { 2 + random.below(9) } else { random.log_uniform(4.0..201.0) as usize };
    let usual_hz = random.uniform(2.2..4.6);
    let longest_ring_seconds = random.log_uniform(0.006..0.025);
    let dies_away = random.chance(0.35);
    let mut sound = vec![0.0; length];
    for _ in 0..people {
        let (hz, q) = (random.log_uniform(700.0..3500.0), random.log_uniform(0.5..3.5));
        let ring_seconds = longest_ring_seconds * random.uniform(0.5..1.0);
        let claps = [0.9, 1.0, 1.1].map(|pitch| burst(hz * pitch, q, ring_seconds, random));
        let loudness = random.gain_db(if people > 10 { -20.0..0.0 } else { -8.0..0.0 });
        let period_seconds = random.log_uniform(0.72..1.4) / usual_hz;
        let drift = Drift::new(length, random.uniform(1.5..5.0), random);
        let (waywardness, jitter) = (random.uniform(0.03..0.14), random.uniform(0.02..0.1));
        let end = if dies_away { (length as f32 * random.uniform(0.55..1.1)) as usize } else { length };
        let mut index = samples(random.uniform(0.0..0.7));
        while index < end.min(length) {
            let clap = &claps[random.below(claps.len())];
            mix_into(&mut sound[index..], clap, loudness * random.gain_db(-5.0..0.0));
            index += samples(period_seconds * (waywardness * drift.at(index) + jitter * random.normal()).exp());
        }
    }
    sound
}

/// Babble with a roar behind it, and with clapping or the clatter of a room.
pub fn crowd(length: usize, random: &mut Random) -> Vec<f32> {
    let mut sound = babble(length, random);
    set_level(&mut sound, 1.0);
    let roar = gusting_noise(length, random.uniform(500.0..1400.0), 1.0, 0.5, random.uniform(1.0..4.0), random);
    mix_into(&mut sound, &roar, random.gain_db(-15.0..6.0));
    let mut more = if random.chance(0.5) { applause(length, random) } else { clatter(length, random) };
    set_level(&mut more, random.gain_db(-14.0..2.0));
    mix_into(&mut sound, &more, 1.0);
    sound
}

/// Knocks and clinks at random times.
fn clatter(length: usize, random: &mut Random) -> Vec<f32> {
    let knock = |_| {
        let (hz, q) = (random.log_uniform(120.0..6000.0), random.log_uniform(1.0..60.0));
        burst(hz, q, random.log_uniform(0.004..0.06), random)
    };
    let knocks: Vec<Vec<f32>> = (0..12).map(knock).collect();
    let mut sound = vec![0.0; length];
    scatter(&mut sound, &knocks, random.log_uniform(0.5..5.0), 0.7, random);
    sound
}
