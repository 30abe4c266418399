//! Tunes, sung lines and rap over whatever harmony a score has.

use super::score::{Note, Role, Score};
use super::styles::Style;
use crate::Random;

/// The keys of the pitched notes that sound at `beat` or start just after it.
pub fn sounding(score: &Score, beat: f64) -> impl Iterator<Item = i32> {
    let notes = score.parts.iter().filter(|part| part.role != Role::Drums).flat_map(|part| &part.notes);
    notes.filter(move |note| note.start < beat + 0.3 && note.start + note.length > beat + 0.05).map(|note| note.key)
}

/// Adds a voice, a lead instrument, both or neither, as is usual in `style`.
pub fn add(score: &mut Score, style: &Style, random: &mut Random) {
    let (singer, rapper) = style.voices;
    let voice = [Some(Role::Singer), Some(Role::Rapper), None]
        [random.weighted(&[singer, rapper, (1.0 - singer - rapper).max(0.0)])];
    let lead = random.chance(if voice.is_some() { 0.35 } else { 0.9 }).then_some(Role::Melody);
    for role in [voice, lead].into_iter().flatten() {
        let mut notes = rhythm(score, style, role, random);
        choose_keys(score, &mut notes, random);
        score.add(role, random.pick(style.leads), notes);
    }
}

/// Phrases of two or four bars that often repeat their rhythm, start before or after the bar
/// line, and end on a long note.
fn rhythm(score: &Score, style: &Style, role: Role, random: &mut Random) -> Vec<Note> {
    let fast_limit = if role == Role::Singer { 100.0 } else { 125.0 };
    let fine = score.bpm() < fast_limit && style.swing.0 < 1.0 && (role == Role::Rapper || random.chance(0.55));
    let steps = if style.steps == 3 {
        3
    } else if fine {
        4
    } else {
        2
    };
    let density = random.uniform(if role == Role::Rapper { 0.7..0.95 } else { 0.3..0.9 });
    let syncopation = if style.drums.is_empty() { random.uniform(0.0..0.3) } else { random.uniform(0.2..1.0) };
    let (mut notes, mut motif) = (Vec::new(), Vec::<i32>::new());
    for phrase in score.bars().chunks(random.pick(&[2, 2, 4])) {
        let length = (phrase.iter().map(|bar| bar.1).sum::<usize>() * steps) as i32;
        if motif.is_empty() || random.chance(0.55) {
            let first = random.pick(&[0, 0, 0, -2, -1, -3, 1, 2, 4]) * steps as i32 / 2;
            let last =
                (length as f32 * random.uniform(if role == Role::Rapper { 0.8..0.95 } else { 0.55..0.88 })) as i32;
            let chance = |step: i32| match step.rem_euclid(steps as i32) {
                0 => {
                    density
                        + (1.0 - density)
                            * (1.0 - syncopation)
                            * if step.rem_euclid((phrase[0].1 * steps) as i32) == 0 { 0.9 } else { 0.5 }
                }
                1 if steps == 3 => density * 0.4,
                1 | 3 if steps == 4 => density * density,
                _ => density * (0.6 + 0.5 * syncopation),
            };
            motif = (first..last).filter(|&step| random.chance(chance(step))).collect();
        }
        if random.chance(0.1) {
            continue;
        }
        for (index, &step) in motif.iter().enumerate() {
            let held = motif.get(index + 1).map_or((length - step - 2).clamp(1, 3 * steps as i32), |next| next - step);
            let (start, length) =
                (phrase[0].0 as f64 + f64::from(step) / steps as f64, 0.95 * f64::from(held) / steps as f64);
            let stress = if step % steps as i32 == 0 { 0.06 } else { 0.0 };
            notes.push(Note { start, length, key: 0, velocity: random.uniform(0.6..0.85) + stress });
        }
    }
    notes
}

/// A walk in small steps that favours the notes of the chord, and keeps to the key of the song.
fn choose_keys(score: &Score, notes: &mut [Note], random: &mut Random) {
    let mut in_key = [0.0f32; 12];
    for note in score.parts.iter().filter(|part| part.role != Role::Drums).flat_map(|part| &part.notes) {
        in_key[note.key.rem_euclid(12) as usize] += 1.0;
    }
    let most = in_key.iter().copied().fold(1.0, f32::max);
    let centre = 60 + random.below(16) as i32;
    let mut previous = centre;
    for note in notes {
        let mut fit = in_key.map(|count| (count / most).sqrt() + 0.01);
        let pull = if note.length > 0.7 || note.start.fract() == 0.0 { 4.0 } else { 1.0 };
        sounding(score, note.start).for_each(|key| fit[key.rem_euclid(12) as usize] = 1.0 + pull);
        let weight = |key: i32| {
            fit[key.rem_euclid(12) as usize]
                * (-((key - previous).abs() as f32) / 2.5).exp()
                * if key == previous { 0.4 } else { 1.0 }
        };
        previous = centre - 9 + random.weighted(&(centre - 9..=centre + 9).map(weight).collect::<Vec<_>>()) as i32;
        note.key = previous;
    }
}
