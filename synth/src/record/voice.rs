//! A formant synthesiser that sings or speaks nonsense syllables.
//!
//! Voices are the loudest part of most records and the least like MIDI: pitch slides and wavers,
//! vowels change within a note, and consonants come before the beat.

use super::signal::{Filter, hertz, samples, sawtooth, sine};
use crate::RATE;
use crate::score::{Part, Role};
use ictus_data::Random;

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
const FOURTH_FORMANT_HZ: f32 = 3500.0;
/// Samples between changes of the controls.
const BLOCK: usize = 32;

#[derive(Clone, Copy)]
struct Consonant {
    hiss: f32,
    hiss_hz: f32,
    voicing: f32,
}

/// A fricative, two stops and two nasals.
const CONSONANTS: [Consonant; 5] = [
    Consonant { hiss: 1.0, hiss_hz: 6500.0, voicing: 0.0 },
    Consonant { hiss: 0.6, hiss_hz: 3200.0, voicing: 0.0 },
    Consonant { hiss: 0.15, hiss_hz: 1200.0, voicing: 0.05 },
    Consonant { hiss: 0.0, hiss_hz: 1000.0, voicing: 0.4 },
    Consonant { hiss: 0.0, hiss_hz: 1000.0, voicing: 0.5 },
];

/// What the voice is aiming for during one block.
#[derive(Clone, Copy)]
struct Target {
    key: f32,
    level: f32,
    /// In semitones.
    vibrato: f32,
    formants: [f32; 3],
    hiss: f32,
    hiss_hz: f32,
}

/// The sound of one singer.
struct Throat {
    /// The factor on a man's formants.
    tract: f32,
    /// The level of noise beside that of the vocal folds.
    breath: f32,
    vibrato_hz: f32,
    brightness: f32,
    /// How long the pitch and the level take to follow their targets.
    glide_seconds: f32,
    swell_seconds: f32,
}

/// Renders a part whose notes start at or after zero seconds, in order.
pub fn render(part: &Part, detune: f32, length: usize, random: &mut Random) -> Vec<f32> {
    let is_woman = random.chance(0.45);
    let targets = plan(part, is_woman, length.div_ceil(BLOCK), random);
    let throat = Throat {
        tract: random.uniform(if is_woman { 1.1..1.25 } else { 0.92..1.06 }),
        breath: random.log_uniform(if part.role == Role::Rapper { 0.02..1.0 } else { 0.02..0.4 }),
        vibrato_hz: random.uniform(4.8..6.8),
        brightness: random.uniform(0.6..1.8),
        glide_seconds: random.uniform(0.015..0.06),
        swell_seconds: random.uniform(0.008..0.035),
    };
    let mut sound = throat.sing(&targets, detune, random);
    sound.truncate(length);
    sound
}

/// Like [`render`], for a voice that is more noise than pitch: a growl or a shriek.
pub fn scream(part: &Part, length: usize, random: &mut Random) -> Vec<f32> {
    let targets = plan(part, random.chance(0.5), length.div_ceil(BLOCK), random);
    let throat = Throat {
        tract: random.uniform(0.7..1.3),
        breath: random.log_uniform(0.8..6.0),
        // A flutter that is too fast to be heard as vibrato.
        vibrato_hz: random.uniform(25.0..70.0),
        brightness: random.uniform(1.0..2.5),
        glide_seconds: random.uniform(0.04..0.15),
        swell_seconds: random.uniform(0.015..0.05),
    };
    let mut sound = throat.sing(&targets, 0.0, random);
    sound.truncate(length);
    sound
}

impl Throat {
    /// A sawtooth and noise through four resonances, all of which follow the `targets` smoothly.
    fn sing(&self, targets: &[Target], detune: f32, random: &mut Random) -> Vec<f32> {
        let share_per_block = |seconds: f32| 1.0 - (-(BLOCK as f32) / (seconds * RATE as f32)).exp();
        let glide = share_per_block(self.glide_seconds);
        let swell = share_per_block(self.swell_seconds);
        let articulation = share_per_block(0.03);
        let gains = [1.0, 1.2 * self.brightness, self.brightness, self.brightness];

        let mut now = Target { level: 0.0, ..targets[0] };
        let mut formants = [Filter::new(FOURTH_FORMANT_HZ * self.tract, 6.0); 4];
        let mut hiss = Filter::default();
        let mut phase = 0.0;
        let mut wander = 0.0;
        let mut sound = Vec::with_capacity(targets.len() * BLOCK);
        for (block, target) in targets.iter().enumerate() {
            // The controls.
            let level_step = swell * (target.level + 1e-9 - now.level) / BLOCK as f32;
            now.key += glide * (target.key - now.key);
            wander = 0.98 * wander + 0.03 * random.normal();
            for (index, filter) in formants[..3].iter_mut().enumerate() {
                now.formants[index] += articulation * (target.formants[index] - now.formants[index]);
                filter.tune(now.formants[index] * self.tract, 5.0 + 3.0 * index as f32);
            }
            hiss.tune(target.hiss_hz, 1.5);
            let waver = target.vibrato * sine(self.vibrato_hz * (block * BLOCK) as f32 / RATE as f32);
            let step = hertz(now.key + detune + wander + waver).min(2000.0) / RATE as f32;

            // The sound.
            for _ in 0..BLOCK {
                let noise = random.uniform(-1.0..1.0);
                now.level += level_step;
                let source = (sawtooth(&mut phase, step) + self.breath * noise) * now.level;
                let voiced: f32 =
                    formants.iter_mut().zip(gains).map(|(filter, gain)| gain * filter.step(source).band).sum();
                sound.push(voiced + 0.08 * source + hiss.step(noise * target.hiss).band);
            }
        }
        sound
    }
}

/// A target for each block: a syllable for each note, or the last one's vowel carried on.
fn plan(part: &Part, is_woman: bool, blocks: usize, random: &mut Random) -> Vec<Target> {
    // The tune moves by octaves into the singer's range. Speech lies lower.
    let speaks = part.role == Role::Rapper;
    let centre = if is_woman { 66.0 } else { 56.0 } - if speaks { 8.0 } else { 0.0 };
    let mean_key = part.notes.iter().map(|note| note.key as f32).sum::<f32>() / part.notes.len().max(1) as f32;
    let transposition = ((centre - mean_key) / 12.0).round() * 12.0;
    let vibrato = random.uniform(0.05..0.7);
    let deepest_scoop = random.uniform(0.0..2.5);
    let sibilance = random.uniform(0.15..0.6);

    let silent = Target { key: centre, level: 0.0, vibrato: 0.0, formants: NASAL, hiss: 0.0, hiss_hz: 5000.0 };
    let mut targets = vec![silent; blocks];
    let block = |seconds: f32| (samples(seconds) / BLOCK).min(blocks);
    let mut vowel = VOWELS[0];
    for note in &part.notes {
        let start = note.start as f32;
        let length = (note.length as f32).min(if speaks { 0.3 } else { 4.0 });
        let key = if speaks {
            centre + 1.5 * random.normal() + 8.0 * (note.velocity - 0.7)
        } else {
            note.key as f32 + transposition
        };

        // The consonant comes before the note, so that the vowel is on time.
        let is_melisma = !speaks && random.chance(0.2);
        if !is_melisma {
            vowel = random.pick(&VOWELS);
            let Consonant { hiss, hiss_hz, voicing } = random.pick(&CONSONANTS);
            let lead = random.uniform(0.03..0.1);
            let consonant = Target { key, level: voicing * note.velocity, hiss: hiss * sibilance, hiss_hz, ..silent };
            targets[block(start - lead)..block(start)].fill(consonant);
        }

        // The vowel scoops up to its pitch, gains vibrato, fades, and may end as another.
        let last_vowel = if random.chance(0.35) { random.pick(&VOWELS) } else { vowel };
        let scoop = deepest_scoop * random.uniform(0.0..1.0);
        let fade = random.uniform(-0.2..0.6);
        let fall = if speaks { random.uniform(-1.0..4.0) } else { 0.0 };
        for (index, target) in targets[block(start)..block(start + length)].iter_mut().enumerate() {
            let time = (index * BLOCK) as f32 / RATE as f32;
            *target = Target {
                key: key - scoop * (1.0 - time / 0.08).max(0.0) - fall * time / length,
                level: note.velocity * (1.0 - fade * time / length),
                vibrato: vibrato * ((time - 0.15) / 0.3).clamp(0.0, 1.0),
                formants: if time > 0.6 * length { last_vowel } else { vowel },
                ..silent
            };
        }
    }
    targets
}
