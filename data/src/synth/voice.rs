//! A formant synthesiser that sings or speaks nonsense syllables.
//!
//! Voices are the loudest part of most records and the least like MIDI: pitch slides and wavers,
//! vowels change within a note, and consonants come before the beat.

use super::RATE;
use super::effects::{Filter, samples, sine};
use super::oscillators::{hertz, sawtooth};
use super::score::{Part, Role};
use crate::Random;

/// The first three formants of eight vowels of an adult man, in round figures, in hertz.
const VOWELS: [[f32; 3]; 8] = [
    [730.0, 1100.0, 2450.0],
    [530.0, 1850.0, 2500.0],
    [280.0, 2300.0, 3000.0],
    [570.0, 850.0, 2400.0],
    [310.0, 870.0, 2250.0],
    [660.0, 1700.0, 2400.0],
    [400.0, 2000.0, 2550.0],
    [500.0, 1400.0, 2400.0],
];
const NASAL: [f32; 3] = [250.0, 1200.0, 2300.0];
/// Samples between changes of the controls.
const BLOCK: usize = 32;

/// What the voice is aiming for during one block.
#[derive(Clone, Copy)]
struct Target {
    key: f32,
    level: f32,
    vibrato: f32,
    formants: [f32; 3],
    hiss: f32,
    hiss_hz: f32,
}

/// Renders a part whose notes start at or after zero seconds, in order.
pub fn render(part: &Part, detune: f32, length: usize, random: &mut Random) -> Vec<f32> {
    let woman = random.chance(0.45);
    let targets = plan(part, woman, length.div_ceil(BLOCK), random);
    let tract = random.uniform(if woman { 1.1..1.25 } else { 0.92..1.06 });
    let breath = random.log_uniform(0.02..if part.role == Role::Rapper { 1.0 } else { 0.4 });
    let (vibrato_hz, brightness) = (random.uniform(4.8..6.8), random.uniform(0.6..1.8));
    let rate = |seconds: f32| 1.0 - (-(BLOCK as f32) / (seconds * RATE as f32)).exp();
    let (glide, swell, shape) = (rate(random.uniform(0.015..0.06)), rate(random.uniform(0.008..0.035)), rate(0.03));
    let mut now = Target { level: 0.0, ..targets[0] };
    let (mut formants, mut hiss) = ([Filter::default(); 4], Filter::default());
    let (mut phase, mut wander, mut sound) = (0.0, 0.0, Vec::with_capacity(length + BLOCK));
    for (block, target) in targets.iter().enumerate() {
        let level_step = swell * (target.level + 1e-9 - now.level) / BLOCK as f32;
        now.key += glide * (target.key - now.key);
        wander = 0.98 * wander + 0.03 * random.normal();
        for (index, filter) in formants[..3].iter_mut().enumerate() {
            now.formants[index] += shape * (target.formants[index] - now.formants[index]);
            filter.tune(now.formants[index] * tract, 5.0 + 3.0 * index as f32);
        }
        formants[3].tune(3500.0 * tract, 6.0);
        hiss.tune(target.hiss_hz, 1.5);
        let waver = target.vibrato * sine(vibrato_hz * (block * BLOCK) as f32 / RATE as f32);
        let step = hertz(now.key + detune + wander + waver).min(2000.0) / RATE as f32;
        for _ in 0..BLOCK {
            let noise = random.uniform(-1.0..1.0);
            now.level += level_step;
            let source = (sawtooth(&mut phase, step) + breath * noise) * now.level;
            let gains = [1.0, 1.2 * brightness, brightness, brightness];
            let voiced: f32 =
                formants.iter_mut().zip(gains).map(|(filter, gain)| gain * filter.step(source).band).sum();
            sound.push(voiced + 0.08 * source + hiss.step(noise * target.hiss).band);
        }
    }
    sound.truncate(length);
    sound
}

fn plan(part: &Part, woman: bool, blocks: usize, random: &mut Random) -> Vec<Target> {
    let speaks = part.role == Role::Rapper;
    let centre = if woman { 66.0 } else { 56.0 } - if speaks { 8.0 } else { 0.0 };
    let mean = part.notes.iter().map(|note| note.key as f32).sum::<f32>() / part.notes.len().max(1) as f32;
    let octave = ((centre - mean) / 12.0).round() * 12.0;
    let (vibrato, scoop, sibilance) = (random.uniform(0.05..0.7), random.uniform(0.0..2.5), random.uniform(0.15..0.6));
    let silent = Target { key: centre, level: 0.0, vibrato: 0.0, formants: NASAL, hiss: 0.0, hiss_hz: 5000.0 };
    let mut targets = vec![silent; blocks];
    let block = |seconds: f32| (samples(seconds) / BLOCK).min(blocks);
    let mut vowel = VOWELS[0];
    for note in &part.notes {
        let (start, length) = (note.start as f32, (note.length as f32).min(if speaks { 0.3 } else { 4.0 }));
        let key = if speaks {
            centre + 1.5 * random.normal() + 8.0 * (note.velocity - 0.7)
        } else {
            note.key as f32 + octave
        };
        let melisma = !speaks && random.chance(0.2);
        if !melisma {
            vowel = random.pick(&VOWELS);
            // Hiss level and frequency, and voicing, of a fricative, two stops and a nasal.
            let (hiss, hiss_hz, level) = random.pick(&[
                (1.0, 6500.0, 0.0),
                (0.6, 3200.0, 0.0),
                (0.15, 1200.0, 0.05),
                (0.0, 1000.0, 0.4),
                (0.0, 1000.0, 0.5),
            ]);
            let lead = random.uniform(0.03..0.1);
            targets[block(start - lead)..block(start)].fill(Target {
                key,
                level: level * note.velocity,
                hiss: hiss * sibilance,
                hiss_hz,
                ..silent
            });
        }
        let glide_to = if random.chance(0.35) { random.pick(&VOWELS) } else { vowel };
        let (from_below, fade, fall) = (
            scoop * random.uniform(0.0..1.0),
            random.uniform(-0.2..0.6),
            if speaks { random.uniform(-1.0..4.0) } else { 0.0 },
        );
        for (index, target) in targets[block(start)..block(start + length)].iter_mut().enumerate() {
            let time = (index * BLOCK) as f32 / RATE as f32;
            *target = Target {
                key: key - from_below * (1.0 - time / 0.08).max(0.0) - fall * time / length,
                level: note.velocity * (1.0 - fade * time / length),
                vibrato: vibrato * ((time - 0.15) / 0.3).clamp(0.0, 1.0),
                formants: if time > 0.6 * length { glide_to } else { vowel },
                ..silent
            };
        }
    }
    targets
}
