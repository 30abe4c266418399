//! Steps like those of a tracker that has no beat to follow, or has lost it.

use ictus_data::{Frames, Random};
use std::ops::Range;

const PERIOD_SECONDS: Range<f32> = 0.3..0.9;
/// Each step moves to the strongest onset within this share of a period from where it was due.
const REACH: Range<f32> = 0.02..0.12;
/// The share of that move which the period takes on.
const PERIOD_PULL: f64 = 0.3;

/// Frames within `span`, at a random tempo that drifts from onset to onset of `spectra`.
pub fn steps(spectra: &Frames, span: Range<f64>, frame_rate: f64, random: &mut Random) -> Vec<f64> {
    let first_period = f64::from(random.log_uniform(PERIOD_SECONDS)) * frame_rate;
    let reach = f64::from(random.uniform(REACH)) * first_period;
    let mut period = first_period;
    let mut steps = Vec::new();
    let mut due = span.start + f64::from(random.uniform(0.0..1.0)) * period;
    while due + reach < span.end.min(spectra.len() as f64) {
        let near = ((due - reach).max(span.start).ceil() as usize).max(1)..=(due + reach) as usize;
        let strongest = near.max_by(|&one, &other| rise(spectra, one).total_cmp(&rise(spectra, other)));
        let step = strongest.map_or(due, |frame| frame as f64);
        steps.push(step);
        period = (period + PERIOD_PULL * (step - due)).clamp(0.5 * first_period, 2.0 * first_period);
        due = step + period;
    }
    steps
}

/// The spectral flux into a frame.
fn rise(spectra: &Frames, frame: usize) -> f32 {
    let bands = spectra.row(frame).iter().zip(spectra.row(frame - 1));
    bands.map(|(now, before)| (now.sqrt() - before.sqrt()).max(0.0)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_increase_within_their_span_and_favour_onsets() {
        let spectra = Frames::new((0..1000).map(|frame| f32::from(frame % 7 == 0)).collect(), 1);
        let mut all = Vec::new();
        for seed in 0..50 {
            let found = steps(&spectra, 200.5..2000.0, 50.0, &mut Random::new(&[seed]));
            assert!(found.is_sorted_by(|one, next| one < next) && found[0] >= 200.5 && found[found.len() - 1] < 1000.0);
            all.extend(found);
        }
        assert!(3 * all.iter().filter(|&&frame| frame % 7.0 == 0.0).count() > all.len());
    }
}
