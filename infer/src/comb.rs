//! The shift-invariant comb filter bank of Davies and others, on an onset function at
//! [`FRAME_RATE`].

use crate::signal;
use std::ops::RangeInclusive;

/// The paper's frames, of 11.6 ms.
pub const RATE: u32 = 44_100;
pub const HOP: usize = 512;
pub const FRAME_RATE: f64 = RATE as f64 / HOP as f64;
/// Multiples of the period in a comb.
const TEETH: usize = 4;
/// The period in frames that the Rayleigh curve prefers, where the range allows: 120 BPM, the paper's β.
const PREFERRED: f32 = 43.0;
/// Half of the paper's Q, the 16 frames of the moving mean that an onset function must stand above (eq. 4).
pub const THRESHOLD_REACH: usize = 8;
/// The weight of the whole-frame period in its refinement: it decides only where there are no peaks.
const FALLBACK_WEIGHT: f64 = 1e-20;

/// The unbiased autocorrelation (eq. 6), as far as combs up to the `longest` period reach. Lags with under
/// a tenth of the frames behind them are too noisy, and are zero.
pub fn autocorrelation(onsets: &[f32], longest: usize) -> Vec<f32> {
    let reliable = onsets.len() * 9 / 10;
    let value = |lag| if lag < reliable { signal::unbiased_correlation(onsets, lag) } else { 0.0 };
    (0..TEETH * (longest + 1)).map(value).collect()
}

/// The strength of each period (Davies, Plumbley and Eck 2009, eq. 7 and 8).
pub fn filter(autocorrelation: &[f32], periods: RangeInclusive<usize>) -> Vec<f32> {
    let preferred = PREFERRED.clamp(*periods.start() as f32, *periods.end() as f32);
    let strength = |period: usize| {
        // Eq. 7: the tooth at p periods is the mean of 2p - 1 lags, since a period's error grows with p.
        let tooth = |multiple: usize| {
            let centre = multiple * period;
            let lags = &autocorrelation[centre + 1 - multiple..centre + multiple];
            lags.iter().sum::<f32>() / lags.len() as f32
        };
        let comb: f32 = (1..=TEETH).map(tooth).sum();

        // Eq. 8: the Rayleigh curve.
        let ratio = period as f32 / preferred;
        let preference = ratio / preferred * (-0.5 * ratio * ratio).exp();
        preference * comb
    };
    periods.map(strength).collect()
}

/// A whole-frame period made exact, from the autocorrelation's peaks at its multiples (Davies and
/// Brossier 2005, section 1.3). Higher and later peaks count for more.
pub fn refine(autocorrelation: &[f32], period: usize) -> f64 {
    let value = |lag: usize| autocorrelation.get(lag).copied().unwrap_or(0.0);
    let mut weighted_lags = period as f64 * FALLBACK_WEIGHT;
    let mut weighted_multiples = FALLBACK_WEIGHT;
    for multiple in 1..=TEETH {
        let centre = multiple * period;
        if let Some(lag) = signal::peak(value, centre - multiple..=centre + multiple) {
            let weight = f64::from(value(lag.round() as usize).max(0.0));
            weighted_lags += weight * lag;
            weighted_multiples += weight * multiple as f64;
        }
    }
    weighted_lags / weighted_multiples
}
