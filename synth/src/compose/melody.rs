//! Tunes, sung lines and rap over whatever harmony a score has.

use super::styles::{Style, Voices};
use crate::score::{Note, Role, Score, pitch_class};
use ictus_data::Random;

const MIDDLE_C: i32 = 60;
/// How far a tune goes from its centre, in semitones.
const REACH: i32 = 9;

/// The keys of the pitched notes that sound at `beat` or start just after it.
pub fn sounding(score: &Score, beat: f64) -> impl Iterator<Item = i32> {
    score.pitched_notes().filter(move |note| note.start < beat + 0.3 && note.end() > beat + 0.05).map(|note| note.key)
}

/// Adds a voice, a lead instrument, both or neither, as is usual in `style`.
pub fn add(score: &mut Score, style: &Style, random: &mut Random) {
    let Voices { singer, rapper } = style.voices;
    let nobody = (1.0 - singer - rapper).max(0.0);
    let voice = [Some(Role::Singer), Some(Role::Rapper), None][random.weighted(&[singer, rapper, nobody])];
    let lead = random.chance(if voice.is_some() { 0.35 } else { 0.9 }).then_some(Role::Melody);
    for role in [voice, lead].into_iter().flatten() {
        let mut notes = Phrasing::draw(score, style, role, random).rhythm(score, random);
        choose_keys(score, &mut notes, random);
        score.add(role, random.pick(style.leads), notes);
    }
}

/// The rhythmic habits of one singer or soloist.
struct Phrasing {
    steps_per_beat: i32,
    /// The chance of a note on a step, roughly.
    density: f32,
    /// From 0, which favours the beats, to 1, which does not.
    syncopation: f32,
    /// Whether phrases leave hardly a breath between them, as in rap.
    is_breathless: bool,
}

impl Phrasing {
    fn draw(score: &Score, style: &Style, role: Role, random: &mut Random) -> Self {
        let raps = role == Role::Rapper;
        let fastest_bpm_for_sixteenths = if role == Role::Singer { 100.0 } else { 125.0 };
        let has_sixteenths =
            score.bpm() < fastest_bpm_for_sixteenths && !style.always_swings() && (raps || random.chance(0.55));
        let straight_steps = if has_sixteenths { 4 } else { 2 };
        Self {
            steps_per_beat: if style.has_triplets() { 3 } else { straight_steps },
            density: random.uniform(if raps { 0.7..0.95 } else { 0.3..0.9 }),
            syncopation: random.uniform(if style.has_drums() { 0.2..1.0 } else { 0.0..0.3 }),
            is_breathless: raps,
        }
    }

    /// Phrases of two or four bars that often repeat their rhythm, start before or after the bar
    /// line, and end on a long note. The notes have no keys yet.
    fn rhythm(&self, score: &Score, random: &mut Random) -> Vec<Note> {
        let steps = self.steps_per_beat;
        let mut notes = Vec::new();
        let mut motif = Vec::new();
        for phrase in score.bars().chunks(random.pick(&[2, 2, 4])) {
            let phrase_steps = phrase.iter().map(|bar| bar.beats as i32).sum::<i32>() * steps;
            if motif.is_empty() || random.chance(0.55) {
                motif = self.motif(phrase_steps, phrase[0].beats as i32 * steps, random);
            }
            let is_rest = random.chance(0.1);
            if is_rest {
                continue;
            }
            for (index, &step) in motif.iter().enumerate() {
                let held_steps = match motif.get(index + 1) {
                    Some(next) => next - step,
                    None => (phrase_steps - step - 2).clamp(1, 3 * steps),
                };
                let stress = if step % steps == 0 { 0.06 } else { 0.0 };
                notes.push(Note {
                    start: phrase[0].start() + f64::from(step) / f64::from(steps),
                    length: 0.95 * f64::from(held_steps) / f64::from(steps),
                    key: 0,
                    velocity: random.uniform(0.6..0.85) + stress,
                });
            }
        }
        notes
    }

    /// The steps on which a phrase has notes. Those of a pickup are negative.
    fn motif(&self, phrase_steps: i32, bar_steps: i32, random: &mut Random) -> Vec<i32> {
        let first_eighth = random.pick(&[0, 0, 0, -2, -1, -3, 1, 2, 4]);
        let first = first_eighth * self.steps_per_beat / 2;
        let share_filled = random.uniform(if self.is_breathless { 0.8..0.95 } else { 0.55..0.88 });
        let last = (phrase_steps as f32 * share_filled) as i32;
        (first..last).filter(|&step| random.chance(self.chance_of_note(step, bar_steps))).collect()
    }

    fn chance_of_note(&self, step: i32, bar_steps: i32) -> f32 {
        let Self { steps_per_beat, density, syncopation, .. } = *self;
        match step.rem_euclid(steps_per_beat) {
            0 => {
                let pull = if step.rem_euclid(bar_steps) == 0 { 0.9 } else { 0.5 };
                density + (1.0 - density) * (1.0 - syncopation) * pull
            }
            1 if steps_per_beat == 3 => density * 0.4,
            1 | 3 if steps_per_beat == 4 => density * density,
            _ => density * (0.6 + 0.5 * syncopation),
        }
    }
}

/// A walk in small steps that favours the notes of the chord, and keeps to the key of the song.
fn choose_keys(score: &Score, notes: &mut [Note], random: &mut Random) {
    let mut counts = [0.0f32; 12];
    for note in score.pitched_notes() {
        counts[pitch_class(note.key)] += 1.0;
    }
    let most = counts.iter().copied().fold(1.0, f32::max);
    let fit_to_key = counts.map(|count| (count / most).sqrt() + 0.01);

    let centre = MIDDLE_C + random.below(16) as i32;
    let mut previous = centre;
    for note in notes {
        // Long notes and those on the beat keep closer to the chord.
        let pull = if note.length > 0.7 || note.start.fract() == 0.0 { 4.0 } else { 1.0 };
        let mut fit = fit_to_key;
        for key in sounding(score, note.start) {
            fit[pitch_class(key)] = 1.0 + pull;
        }
        let weight = |key: i32| {
            let nearness = (-((key - previous).abs() as f32) / 2.5).exp();
            let novelty = if key == previous { 0.4 } else { 1.0 };
            fit[pitch_class(key)] * nearness * novelty
        };
        let weights: Vec<f32> = (centre - REACH..=centre + REACH).map(weight).collect();
        note.key = centre - REACH + random.weighted(&weights) as i32;
        previous = note.key;
    }
}
