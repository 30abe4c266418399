//! Measures that ask for runs of correct beats.

use super::nearest;

/// The tolerance of phase and of period, as a share of the reference gap.
const TOLERANCE: f64 = 0.175;
/// Goto's limit on one error, as a share of half the gap.
const GOTO_ERROR: f64 = 0.35;
/// His limit on the mean and on the deviation of a run's errors.
const GOTO_SPREAD: f64 = 0.2;
/// The error of a beat that has no estimate, or several.
const GOTO_MISS: f64 = 1.0;

/// Correct estimates, as shares of the longer of the two lists of beats.
#[derive(Clone, Copy, Default)]
pub struct Continuity {
    /// Those of the longest unbroken run: the `c` of CMLc.
    pub continuous: f64,
    /// All of them: the `t` of CMLt.
    pub total: f64,
}

/// CMLc and CMLt.
pub fn at_correct_level(truth: &[f64], found: &[f64]) -> Continuity {
    if truth.len() < 2 || found.len() < 2 {
        return Continuity::default();
    }
    let mut claimed = None;
    let mut run = 0;
    let mut longest_run = 0;
    let mut correct = 0;
    for (index, &time) in found.iter().enumerate() {
        let target = nearest(truth, time);
        // Gaps are measured backward, but forward at the start of either list.
        let looks_forward = index == 0 || target == 0;
        let gap = |times: &[f64], at: usize| {
            let end = (at + usize::from(looks_forward)).min(times.len() - 1);
            times[end] - times[end - 1]
        };
        let true_gap = gap(truth, target);
        let phase_error = (time - truth[target]).abs() / true_gap;
        let period_error = (1.0 - gap(found, index) / true_gap).abs();
        if claimed != Some(target) && phase_error < TOLERANCE && period_error < TOLERANCE {
            claimed = Some(target);
            run += 1;
            correct += 1;
        } else {
            run = 0;
        }
        longest_run = longest_run.max(run);
    }
    let count = truth.len().max(found.len()) as f64;
    Continuity { continuous: f64::from(longest_run) / count, total: f64::from(correct) / count }
}

/// AMLc and AMLt: each is the best over the correct level, the off-beat, double tempo, and half
/// tempo in both phases.
pub fn at_allowed_levels(truth: &[f64], found: &[f64]) -> Continuity {
    let off_beat: Vec<f64> = truth.array_windows().map(|[beat, next]| beat + 0.5 * (next - beat)).collect();
    let mut double = Vec::new();
    for (index, &beat) in truth.iter().enumerate() {
        double.push(beat);
        double.extend(off_beat.get(index));
    }
    let half_from = |first: usize| truth.iter().skip(first).step_by(2).copied().collect();

    let mut best = at_correct_level(truth, found);
    for level in [off_beat, double, half_from(0), half_from(1)] {
        let other = at_correct_level(&level, found);
        best.continuous = best.continuous.max(other.continuous);
        best.total = best.total.max(other.total);
    }
    best
}

/// Goto and Muraoka's verdict, 0 or 1: is there a run of small errors over a quarter of the piece?
pub fn goto(truth: &[f64], found: &[f64]) -> f64 {
    if truth.len() < 3 {
        return 0.0;
    }
    // The first and last beats have no window, and count as missed.
    let mut errors = vec![GOTO_MISS];
    errors.extend(truth.array_windows().map(|beats| goto_error(beats, found)));
    errors.push(GOTO_MISS);

    // The longest run between two faults, the first of several. mir_eval leaves the last beat out of
    // a faultless run, and counts the two faults around any other.
    let faults: Vec<usize> = (0..errors.len()).filter(|&index| errors[index].abs() > GOTO_ERROR).collect();
    let inner_beats = truth.len() - 2;
    let run = match faults.array_windows().rev().max_by_key(|[start, end]| end - start) {
        _ if faults.len() == 2 => &errors[1..errors.len() - 2],
        Some(&[start, end]) if 4 * (end - start - 1) > inner_beats => &errors[start..=end],
        _ => return 0.0,
    };

    let count = run.len() as f64;
    let mean = run.iter().sum::<f64>() / count;
    let mean_size = run.iter().map(|error| error.abs()).sum::<f64>() / count;
    let deviation = (run.iter().map(|error| (error - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
    f64::from(mean_size < GOTO_SPREAD && deviation < GOTO_SPREAD)
}

/// The signed error of the one estimate in a beat's window, which reaches halfway to its neighbours.
fn goto_error(&[previous, beat, next]: &[f64; 3], found: &[f64]) -> f64 {
    let reach_back = 0.5 * (beat - previous);
    let reach_on = 0.5 * (next - beat);
    let start = found.partition_point(|&time| time < beat - reach_back);
    let end = found.partition_point(|&time| time < beat + reach_on);
    match found[start..end] {
        [time] if time < beat => (time - beat) / reach_back,
        [time] => (time - beat) / reach_on,
        _ => GOTO_MISS,
    }
}
