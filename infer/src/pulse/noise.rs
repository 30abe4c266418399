//! Telling steady noise from music.

use super::silence::SILENCE;
use crate::signal;
use std::ops::Range;

/// Whether the sound's level has no memory: from 0.1 s to 3 s, no lag correlates with the level by
/// more than chance. A network finds a hesitant pulse in such noise, as people do.
pub fn is_steady_noise(envelope: &[f32]) -> bool {
    const LAGS: Range<usize> = 5..150;
    let loudest = envelope.iter().copied().fold(0.0, f32::max);
    let is_heard = |swing: &f32| *swing > SILENCE * loudest;
    let (first, last) = (envelope.iter().position(is_heard), envelope.iter().rposition(is_heard));
    // The blocks at the two ends may be partly silent.
    let Some(heard) = first.zip(last).and_then(|(first, last)| envelope.get(first + 1..last)) else { return false };
    let mean = signal::mean(heard);
    let levels: Vec<f32> = heard.iter().map(|swing| swing / mean - 1.0).collect();
    let variance = signal::correlation(&levels, 0);
    let correlation = |lag: usize| signal::correlation(&levels, lag) / variance;
    // Bartlett's standard error, for a level that changes slowly from block to block.
    let error =
        ((1.0 + 2.0 * (1..LAGS.start).map(|lag| correlation(lag).powi(2)).sum::<f32>()) / levels.len() as f32).sqrt();
    levels.len() > 2 * LAGS.start && LAGS.map(correlation).all(|value| value.abs() < (4.5 * error).clamp(0.05, 0.3))
}
