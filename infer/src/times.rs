//! Questions about beat times in order, which every stage asks.

use crate::line::{self, Line};
use crate::signal;
use std::ops::Range;

/// Two times this near are one beat, as they are for the F-measure.
pub const SAME_BEAT_SECONDS: f64 = 0.07;
/// Gaps within this share of the median belong to the main tempo.
pub const SAME_TEMPO: f64 = 0.12;

/// The index of the time that is nearest to `time`. There must be one.
pub fn nearest(times: &[f64], time: f64) -> usize {
    let after = times.partition_point(|&other| other < time).min(times.len() - 1);
    let before = after.saturating_sub(1);
    if time - times[before] <= times[after] - time { before } else { after }
}

/// The indices of the times within a span of seconds.
pub fn within(times: &[f64], seconds: &Range<f64>) -> Range<usize> {
    let start = times.partition_point(|&time| time < seconds.start);
    start..times.partition_point(|&time| time < seconds.end).max(start)
}

/// By what share the longer of two periods exceeds the shorter.
pub fn tempo_difference(one: f64, other: f64) -> f64 {
    one.max(other) / one.min(other) - 1.0
}

/// The main beat period: one slope through every run of beats at about the median gap. A fit is
/// far finer than a frame, and than any single gap.
pub fn period(times: &[f64]) -> Option<f64> {
    let median = signal::quantile(times.array_windows().map(|[before, after]| after - before).collect(), 0.5)?;
    // The slope that runs with different starts share is the mean of their own, weighted by their spreads.
    let mut weighted_slopes = 0.0;
    let mut spread = 0.0;
    for run in times.chunk_by(|before, after| (after - before - median).abs() <= SAME_TEMPO * median) {
        let line = Line::robust(&line::counted(run));
        weighted_slopes += line.slope * line.spread;
        spread += line.spread;
    }
    Some(if spread > 0.0 { weighted_slopes / spread } else { median })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tempo_survives_jitter_and_a_missing_beat() {
        let mut random = ictus_data::Random::new(&[]);
        let time = |index: u32| 0.2 + f64::from(index) * 60.0 / 173.9 + 0.004 * f64::from(random.normal());
        let times: Vec<f64> = (0..80).filter(|&index| index != 30).map(time).collect();
        assert!((60.0 / period(&times).unwrap() - 173.9).abs() < 0.05);
        assert_eq!(period(&[1.0]), None);
    }
}
