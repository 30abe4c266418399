//! Tempo and loudness shaped by phrases, as classical players shape them. Changes of either are natural logarithms.

use super::player::Wander;
use crate::score::Score;
use ictus_data::Random;

/// What is done to each beat of a score.
pub struct Expression {
    /// When it falls, in seconds.
    pub times: Vec<f64>,
    /// The factor on the velocity of its notes.
    pub dynamics: Vec<f32>,
}

/// A phrase gathers speed and strength towards its middle, and lets both go at its end.
struct Phrase {
    beats: usize,
    /// How much slower and softer its ends are than its middle.
    tempo_arch: f32,
    loudness_arch: f32,
    /// How much its last beat is lengthened besides, at a cadence.
    ritardando: f32,
    loudness: f32,
}

/// The phrases of the score, in order. Most have two, four or eight bars.
fn phrases(score: &Score, random: &mut Random) -> Vec<Phrase> {
    let freedom = score.freedom;
    let meter = score.bars().first().map_or(4, |bar| bar.beats);
    let usual_bars = random.pick(if meter <= 2 { &[4, 4, 8] } else { &[2, 4, 4] });
    let contrast = random.uniform(0.05..0.35);
    let mut phrases = Vec::new();
    let mut beats_left = score.times.len();
    let mut loudness = 0.0;
    while beats_left > 0 {
        let bars = if random.chance(0.75) { usual_bars } else { 1 + random.below(8) };
        let beats = (bars * meter).min(beats_left);
        beats_left -= beats;
        if random.chance(0.5) {
            loudness = contrast * random.uniform(-1.5..1.0);
        }
        phrases.push(Phrase {
            beats,
            tempo_arch: freedom * random.uniform(0.03..0.3),
            loudness_arch: random.uniform(0.0..0.35),
            ritardando: if random.chance(0.3) { freedom * random.uniform(0.1..0.5) } else { 0.0 },
            loudness,
        });
    }
    phrases
}

/// Phrases the score. One of the `timing_curves` may add a real player's unevenness.
pub fn shape(score: &Score, timing_curves: &[Vec<f32>], random: &mut Random) -> Expression {
    const RITARDANDO_BEATS: f32 = 4.0;
    let freedom = score.freedom;
    let drift = Wander::new(12.0, random);
    let borrows = !timing_curves.is_empty() && random.chance(0.5);
    let curve = borrows.then(|| &timing_curves[random.below(timing_curves.len())]);
    // A player leans on the same beats of every bar, as in a waltz or a mazurka.
    let lilt: [f32; 4] = std::array::from_fn(|_| 0.025 * freedom * random.normal());

    let mut stretches = Vec::new();
    let mut dynamics = Vec::new();
    for phrase in phrases(score, random) {
        for beat_in_phrase in 0..phrase.beats {
            let beat = stretches.len();
            let progress = (beat_in_phrase as f32 + 0.5) / phrase.beats as f32;
            // A parabola from 1 at the ends to 0 in the middle, less its mean.
            let arch = (2.0 * progress - 1.0).powi(2) - 1.0 / 3.0;
            let beats_after = (phrase.beats - 1 - beat_in_phrase) as f32;
            let ritardando = phrase.ritardando * (1.0 - beats_after / RITARDANDO_BEATS).max(0.0).powi(2);
            let borrowed = curve.map_or(0.0, |curve| freedom * curve[beat % curve.len()]);
            let unevenness = lilt[score.positions[beat] as usize % lilt.len()] + 0.035 * freedom * random.normal();
            let slow_change = 0.07 * freedom * drift.at(beat as f64);
            stretches.push((phrase.tempo_arch * arch + ritardando + borrowed + unevenness + slow_change).exp());
            dynamics.push((phrase.loudness - phrase.loudness_arch * arch).exp());
        }
    }

    let mut times = vec![0.0];
    for (written, stretch) in score.times.windows(2).zip(stretches) {
        times.push(times[times.len() - 1] + (written[1] - written[0]) * f64::from(stretch));
    }
    Expression { times, dynamics }
}

/// A band without a click: it holds its tempo from beat to beat, but drifts, and often speeds up.
pub fn groove(score: &Score, random: &mut Random) -> Expression {
    let freedom = score.freedom;
    let rush_per_second = freedom * random.uniform(-0.001..0.004);
    let drift = Wander::new(16.0, random);
    let sway = Wander::new(3.0, random);
    let mut times = vec![0.0];
    for (beat, written) in score.times.windows(2).enumerate() {
        let rush = (rush_per_second * written[0] as f32).clamp(-0.15, 0.15);
        let change = 0.04 * freedom * drift.at(beat as f64) + 0.1 * freedom * freedom * sway.at(beat as f64) - rush;
        times.push(times[beat] + (written[1] - written[0]) * f64::from(change.exp()));
    }
    Expression { dynamics: vec![1.0; times.len()], times }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn phrases_slow_down_and_soften_at_their_ends() {
        let score = Score {
            times: (0..64).map(f64::from).collect(),
            positions: (0..64).map(|beat| beat % 4 + 1).collect(),
            freedom: 0.8,
            ..Score::default()
        };
        let played: Vec<Expression> = (0..200).map(|seed| shape(&score, &[], &mut Random::new(&[seed]))).collect();
        let length = |beat: usize| played.iter().map(|take| take.times[beat + 1] - take.times[beat]).sum::<f64>();
        let loudness = |beat: usize| played.iter().map(|take| take.dynamics[beat]).sum::<f32>();
        // Most takes end a phrase with the fourth bar.
        assert!(length(15) > 1.05 * length(10));
        assert!(loudness(15) < loudness(10));
    }
}
