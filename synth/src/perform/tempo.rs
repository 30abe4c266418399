//! A living tempo. Its changes are natural logarithms of the factor by which a beat is lengthened.

use crate::score::Score;
use ictus_data::{Labels, Random};

const PHRASE_BARS: usize = 4;
const SHORTEST_BEAT_SECONDS: f64 = 0.05;

/// How much longer or shorter than its neighbours each beat of a human performance was. Tapping
/// errors are smoothed away first: they belong to the annotator, not the players.
pub fn timing_curve(labels: &Labels) -> Option<Vec<f32>> {
    const NEIGHBOURS: usize = 8;
    const MIN_BEATS: usize = 16;
    let gaps: Vec<f64> = labels.times.windows(4).map(|beats| (beats[3] - beats[0]) / 3.0).collect();
    let mut curve = Vec::new();
    for around in gaps.windows(2 * NEIGHBOURS + 1) {
        let ratio_to_mean = around[NEIGHBOURS] * around.len() as f64 / around.iter().sum::<f64>();
        curve.push(ratio_to_mean.ln().clamp(-0.3, 0.3) as f32);
    }
    (curve.len() >= MIN_BEATS).then_some(curve)
}

/// The played time of each beat: the written tempo, scaled, with drift, rubato that lingers at
/// the ends of phrases, borrowed human timing, and now and then a jump at a bar line.
pub fn beat_times(score: &Score, timing_curves: &[Vec<f32>], random: &mut Random) -> Vec<f64> {
    let freedom = score.freedom;
    let beats = score.times.len();
    let mut base = random.uniform(-0.07..0.07);
    let ramp_per_beat = if random.chance(0.1 + 0.3 * freedom) { random.uniform(-0.002..0.002) } else { 0.0 };
    let mut jump_after = random.chance(0.1).then(|| random.below(beats));
    let borrows = freedom > 0.0 && !timing_curves.is_empty();
    let curve = borrows.then(|| &timing_curves[random.below(timing_curves.len())]);

    let mut drift = 0.0;
    let mut bar = 0;
    let mut times = vec![0.0];
    for beat in 1..beats {
        let is_downbeat = score.positions[beat] == 1;
        bar += usize::from(is_downbeat);
        if jump_after.is_some_and(|after| beat > after) && score.positions[beat - 1] == 1 {
            base += random.uniform(0.08..0.3) * random.pick(&[-1.0, 1.0]);
            jump_after = None;
        }
        drift = 0.9 * drift + (0.012 * freedom + 0.03 * freedom * freedom) * random.normal();
        let ends_phrase = is_downbeat && bar % PHRASE_BARS == 0;
        let linger = if ends_phrase { 0.25 * freedom * freedom * random.uniform(0.0..1.0) } else { 0.0 };
        let borrowed = curve.map_or(0.0, |curve| curve[beat % curve.len()] * (2.0 * freedom).min(1.0));
        let ramp = (ramp_per_beat * beat as f32).clamp(-0.25, 0.25);
        let stretch = (base + ramp + drift + linger + borrowed).exp();
        let written = (score.times[beat] - score.times[beat - 1]).max(SHORTEST_BEAT_SECONDS);
        times.push(times[beat - 1] + written * f64::from(stretch));
    }
    times
}
