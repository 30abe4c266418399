//! Onset functions, which have no scale of their own, brought to that of a network's output.

use crate::signal;

/// How far the smoothing, the moving mean and the measure of size each reach from a frame.
const SMOOTHING_SECONDS: f64 = 0.025;
const MEAN_SECONDS: f64 = 0.1;
const SIZE_SECONDS: f64 = 5.0;
/// A passage is raised as if it had at least this share of the piece's mean power.
const LEAST_POWER_SHARE: f32 = 0.02;
/// Peaks level off from this many times the root mean square around them.
const FULL_SCALE: f32 = 5.0;
/// The sound's own start and stop reach this far into the onset function, and count for at most so many times the
/// highest peak between them.
const EDGE_SECONDS: f64 = 0.1;
const MAX_EDGE_RATIO: f32 = 3.0;
/// These keep silence at zero.
const LEAST_PEAK: f32 = 1e-30;
const LEAST_POWER: f32 = 1e-20;

/// Values from 0 to 1, in which quiet passages count like loud ones.
pub fn standardise(onsets: &[f32], rate: f64) -> Vec<f32> {
    // The peaks alone (Davies and Brossier 2005, section 1.2), with the highest at 1 so that no square overflows.
    let smoothed = signal::smooth(onsets, (SMOOTHING_SECONDS * rate).round() as usize);
    let mut peaks = signal::above_mean(&smoothed, (MEAN_SECONDS * rate).round() as usize);
    limit_edges(&mut peaks, (EDGE_SECONDS * rate).ceil() as usize);
    let highest = signal::highest(&peaks).max(LEAST_PEAK);
    let peaks: Vec<f32> = peaks.iter().map(|peak| peak / highest).collect();

    // Each against the size of those around it.
    let squares: Vec<f32> = peaks.iter().map(|peak| peak * peak).collect();
    let least_power = LEAST_POWER_SHARE * signal::mean(&squares) + LEAST_POWER;
    let powers = signal::moving_mean(&squares, (SIZE_SECONDS * rate) as usize);
    peaks.iter().zip(powers).map(|(peak, power)| (peak / (FULL_SCALE * power.max(least_power).sqrt())).tanh()).collect()
}

/// In dense music, the step up from silence is far larger than any onset, and would scale the others down to nothing.
fn limit_edges(peaks: &mut [f32], edge: usize) {
    let Some(inner) = peaks.get(edge..peaks.len().saturating_sub(edge)) else { return };
    let limit = MAX_EDGE_RATIO * signal::highest(inner);
    for peak in peaks {
        *peak = peak.min(limit);
    }
}
