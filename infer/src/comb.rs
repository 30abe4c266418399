//! The shift-invariant comb filter bank of Davies and others, on an onset function at
//! [`FRAME_RATE`].

use crate::signal;
pub use crate::source::complex::FRAME_RATE;
use std::ops::RangeInclusive;

/// Multiples of the period in a comb.
const TEETH: usize = 4;
/// The period in frames that the Rayleigh curve prefers, where the range allows: 120 BPM.
const PREFERRED: f32 = 43.0;

/// The unbiased autocorrelation, as far as combs up to the `longest` period reach. Lags with under
/// a tenth of the frames behind them are too noisy, and are zero.
pub fn autocorrelation(onsets: &[f32], longest: usize) -> Vec<f32> {
    let lags = TEETH * (longest + 1);
    let mut values = signal::unbiased_autocorrelation(onsets, lags.min(onsets.len() * 9 / 10));
    values.resize(lags, 0.0);
    values
}

/// The strength of each period (Davies, Plumbley and Eck 2009, eq. 7 and 8).
pub fn filter(autocorrelation: &[f32], periods: RangeInclusive<usize>) -> Vec<f32> {
    let preferred = PREFERRED.clamp(*periods.start() as f32, *periods.end() as f32);
    let strength = |period: usize| {
        let tooth = |index: usize| {
            autocorrelation[index * period + 1 - index..index * period + index].iter().sum::<f32>()
                / (2 * index - 1) as f32
        };
        let ratio = period as f32 / preferred;
        ratio / preferred * (-0.5 * ratio * ratio).exp() * (1..=TEETH).map(tooth).sum::<f32>()
    };
    periods.map(strength).collect()
}

/// A whole-frame period made exact, from the autocorrelation's peaks at its multiples (Davies and
/// Brossier 2005, section 1.3). Higher and later peaks count for more.
pub fn refine(autocorrelation: &[f32], period: usize) -> f64 {
    let value = |lag: usize| autocorrelation.get(lag).copied().unwrap_or(0.0);
    let (mut sum, mut total) = (period as f64 * 1e-20, 1e-20);
    for index in 1..=TEETH {
        if let Some(lag) = signal::peak(value, index * period - index..=index * period + index) {
            let weight = f64::from(value(lag.round() as usize).max(0.0));
            (sum, total) = (sum + weight * lag, total + weight * index as f64);
        }
    }
    sum / total
}
