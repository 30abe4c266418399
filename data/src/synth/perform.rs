//! A score as people would play it: an excerpt, in seconds, with a living tempo.

use super::score::{Note, Part, Role, Score, time_at};
use crate::{Labels, Random};

/// Notes and labels in seconds from the start of the clip. Notes can start before it.
#[derive(Default)]
pub struct Performance {
    pub parts: Vec<Part>,
    pub labels: Labels,
    /// Seconds a beat, roughly, for effects that follow the tempo.
    pub period: f32,
    /// Whether a machine keeps the time.
    pub is_sequenced: bool,
}

/// How much longer or shorter than its neighbours each beat of a human performance was. Tapping
/// errors are smoothed away first: they belong to the annotator, not the players.
pub fn timing_curve(labels: &Labels) -> Option<Vec<f32>> {
    let gaps: Vec<f64> = labels.times.windows(4).map(|beats| (beats[3] - beats[0]) / 3.0).collect();
    let deviation =
        |gaps: &[f64]| (gaps[8] * gaps.len() as f64 / gaps.iter().sum::<f64>()).ln().clamp(-0.3, 0.3) as f32;
    Some(gaps.windows(17).map(deviation).collect::<Vec<_>>()).filter(|curve| curve.len() >= 16)
}

pub fn perform(score: &Score, seconds: f64, curves: &[Vec<f32>], random: &mut Random) -> Performance {
    let mut times = tempo(score, curves, random);
    let onsets = || score.parts.iter().flat_map(|part| &part.notes).map(|note| note.start);
    let first = onsets().fold(f64::MAX, f64::min).max(0.0);
    let mut last = onsets().fold(first, f64::max).min(times.len() as f64 - 1.0);
    let (begin, end) = (time_at(&times, first), time_at(&times, last));
    // Most clips are cut from the middle. Some start with the music, after silence or at once.
    let offset = match random.weighted(&[0.8, 0.14, 0.06]) {
        0 => begin + f64::from(random.uniform(0.0..1.0)) * (end - begin - seconds).max(0.0),
        1 => begin - f64::from(random.uniform(0.0..0.2)) * seconds,
        _ => begin,
    };
    times.iter_mut().for_each(|time| *time -= offset);
    let bars = score.bars();
    if random.chance(0.12) {
        let stop = seconds * f64::from(random.uniform(0.7..0.98));
        last = bars
            .iter()
            .map(|bar| bar.0)
            .take_while(|&beat| times[beat] < stop)
            .last()
            .map_or(last, |beat| last.min(beat as f64));
    }

    let transpose = random.below(9) as i32 - 4;
    let mut parts = Vec::new();
    for part in &score.parts {
        let loose = match part.role {
            Role::Singer | Role::Rapper => 0.008 + 0.02 * random.uniform(0.0..1.0),
            Role::Melody => 0.003 + 0.025 * score.freedom.sqrt() * random.uniform(0.0..1.0),
            _ => 0.018 * score.freedom.sqrt() * random.uniform(0.2..1.0),
        };
        let lag = loose * random.normal() * 0.5;
        // A break: the part rests for a few bars, and the beat goes on.
        let rest = match bars.len() {
            count if score.parts.len() > 2 && count > 8 && random.chance(0.45) => {
                let from = random.below(count / 2) * 2;
                bars[from].0 as f64..bars[(from + random.pick(&[1, 2, 4, 4, 8])).min(count - 1)].0 as f64
            }
            _ => 0.0..0.0,
        };
        let unevenness = random.uniform(0.02..0.14);
        let is_lead = matches!(part.role, Role::Melody | Role::Singer | Role::Rapper);
        // A soloist over a band phrases freely, well ahead of the beat or behind it.
        let phrasing =
            if is_lead && score.parts.len() > 2 && random.chance(0.4) { random.uniform(0.01..0.07) } else { 0.0 };
        let swell = random.uniform(0.0..0.3) * score.freedom;
        let [timing, dynamics] = [2.0, 8.0].map(|beats| Wander { beats, seed: random.below(1 << 30) as u64 });
        let mut notes = Vec::new();
        for note in part.notes.iter().filter(|note| note.start < last + 0.1 && !rest.contains(&(note.start + 0.1))) {
            let (start, stop) = (time_at(&times, note.start), time_at(&times, note.start + note.length));
            if stop > -0.5 && start < seconds && start > -3.0 {
                // The notes of a chord are late or early together.
                let shared =
                    Random::new(&[parts.len() as u64, (note.start * 8.0).round() as u64, offset.to_bits()]).normal();
                notes.push(Note {
                    start: start
                        + f64::from(
                            lag + loose * (0.9 * shared + 0.4 * random.normal())
                                + phrasing * (0.3 + timing.at(note.start)),
                        ),
                    length: (stop - start).max(0.03),
                    key: note.key + if part.role == Role::Drums { 0 } else { transpose },
                    velocity: (note.velocity * (1.0 + unevenness * random.normal() + swell * dynamics.at(note.start)))
                        .clamp(0.1, 1.0),
                });
            }
        }
        if part.role == Role::Drums && score.parts.len() > 1 {
            balance_kit(&mut notes, &bars.iter().map(|bar| times[bar.0]).collect::<Vec<_>>(), random);
        }
        notes.sort_by(|a, b| a.start.total_cmp(&b.start));
        parts.extend((!notes.is_empty()).then_some(Part { notes, ..*part }));
    }

    // A beat needs music on both sides of it: none in silence, nor in a long general pause.
    let starts: Vec<f64> = parts.iter().flat_map(|part| &part.notes).map(|note| note.start).collect();
    let is_heard = |beat: usize| {
        let within =
            |from: f64, to: f64| starts.iter().any(|start| (times[beat] + from..times[beat] + to).contains(start));
        (first - 0.1..last + 0.1).contains(&(beat as f64))
            && within(-4.0, 0.1)
            && (times[beat] > seconds - 4.0 || within(-0.1, 4.0))
    };
    let kept: Vec<usize> =
        (0..times.len()).filter(|&beat| (-1e-9..seconds).contains(&times[beat]) && is_heard(beat)).collect();
    let labels = Labels {
        times: kept.iter().map(|&beat| times[beat].max(0.0)).collect(),
        positions: (!score.bars_in_doubt).then(|| kept.iter().map(|&beat| score.positions[beat]).collect()),
    };
    Performance { parts, labels, period: 60.0 / score.bpm(), is_sequenced: score.freedom == 0.0 }
}

/// A smooth random curve of about unit size, which turns every so many `beats`.
struct Wander {
    beats: f64,
    seed: u64,
}

impl Wander {
    fn at(&self, beat: f64) -> f32 {
        let place = beat.max(0.0) / self.beats;
        let [from, to] = [0, 1].map(|step| Random::new(&[self.seed, place as u64 + step]).normal());
        from + place.fract() as f32 * (to - from)
    }
}

/// Gives each drum its own level and feel, and rests some between two of the `bar_lines`.
fn balance_kit(notes: &mut Vec<Note>, bar_lines: &[f64], random: &mut Random) {
    let (spread, seed) = (random.uniform(0.0..0.25), random.below(1 << 30) as u64);
    notes.retain_mut(|note| {
        let drum = &mut Random::new(&[seed, note.key as u64]);
        note.velocity = (note.velocity * (spread * drum.normal()).exp()).clamp(0.1, 1.0);
        note.start += f64::from(0.02 * spread * drum.normal());
        let from = drum.below(bar_lines.len() / 4) * 4;
        let line = |bar: usize| bar_lines.get(bar).map_or(f64::MAX, |time| time - 0.05);
        !(drum.chance(0.25) && (line(from)..line(from + drum.pick(&[2, 4, 8]))).contains(&note.start))
    });
}

/// The played time of each beat: the written tempo, scaled, with drift, rubato that lingers at
/// the ends of phrases, borrowed human timing, and now and then a jump at a bar line.
fn tempo(score: &Score, curves: &[Vec<f32>], random: &mut Random) -> Vec<f64> {
    let (freedom, beats) = (score.freedom, score.times.len());
    let mut base = random.uniform(-0.07..0.07);
    let ramp = if random.chance(0.1 + 0.3 * freedom) { random.uniform(-0.002..0.002) } else { 0.0 };
    let jump_at = if random.chance(0.1) { random.below(beats) } else { beats };
    let human = (freedom > 0.0 && !curves.is_empty()).then(|| &curves[random.below(curves.len())]);
    let (mut drift, mut bar, mut jumped) = (0.0, 0, false);
    let mut times = vec![0.0];
    for beat in 1..beats {
        let bar_line = score.positions[beat] == 1;
        bar += usize::from(bar_line);
        if beat > jump_at && score.positions[beat - 1] == 1 && !std::mem::replace(&mut jumped, true) {
            base += random.uniform(0.08..0.3) * random.pick(&[-1.0, 1.0]);
        }
        drift = 0.9 * drift + (0.012 * freedom + 0.03 * freedom * freedom) * random.normal();
        let linger = if bar_line && bar % 4 == 0 { 0.25 * freedom * freedom * random.uniform(0.0..1.0) } else { 0.0 };
        let borrowed = human.map_or(0.0, |curve| curve[beat % curve.len()] * (2.0 * freedom).min(1.0));
        let stretch = (base + (ramp * beat as f32).clamp(-0.25, 0.25) + drift + linger + borrowed).exp();
        times.push(times[beat - 1] + (score.times[beat] - score.times[beat - 1]).max(0.05) * f64::from(stretch));
    }
    times
}

/// Notes in free time from `from` to `to` seconds: an intro or a soundscape without a beat.
pub fn free_time(from: f64, to: f64, random: &mut Random) -> Part {
    let (role, program) = random.pick(&[
        (Role::Chords, 89),
        (Role::Chords, 49),
        (Role::Chords, 95),
        (Role::Melody, 73),
        (Role::Rapper, 0),
    ]);
    let (mut start, mut notes) = (from, Vec::new());
    while start < to - 0.3 {
        let gap = f64::from(random.log_uniform(if role == Role::Rapper { 0.09..0.5 } else { 0.8..5.0 }));
        let length = (gap * if role == Role::Chords { 2.5 } else { 0.9 }).min(to - start);
        notes.push(Note {
            start,
            length,
            key: 55 + random.pick(&[0, 2, 4, 7, 9, 12]),
            velocity: random.uniform(0.4..0.8),
        });
        start += gap;
    }
    Part { role, program, notes }
}
