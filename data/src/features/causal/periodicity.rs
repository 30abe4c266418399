//! What repeats in the onsets: their running autocorrelation, and the onsets that it leads one to expect.
//!
//! A network that cannot see ahead must find the period and predict by it. An LSTM learns that slowly, and only for
//! the sounds that it has heard. These inputs do it in the same way for any sound.

use crate::simd;

/// The onsets are pooled into so many groups of neighbouring bands.
const REGISTERS: usize = 8;
/// Lags from zero, in frames: a slow bar at 50 frames a second, in whole vectors.
const LAGS: usize = 208;
const SHORTEST_LAG: usize = 8;
/// The autocorrelation is pooled into bins that are equally wide in the logarithm of the lag.
const LAG_BINS: usize = 64;
/// The onsets are predicted for the present frame, and for this many ahead. None is above [`SHORTEST_LAG`].
const ECHO_LEADS: [usize; 2] = [0, 3];
pub const COLUMNS: usize = LAG_BINS + ECHO_LEADS.len() * REGISTERS;

/// The share of a new frame in each register's running mean, and in the autocorrelation.
const MEAN_SHARE: f32 = 1.0 / 50.0;
const CORRELATION_SHARE: f32 = 1.0 / 200.0;
/// Added to the divisors, so that silence gives zeros.
const LEAST_ENERGY: f32 = 0.01;
const LEAST_ECHO_WEIGHT: f32 = 0.1;
/// These bring both kinds of column to about unit range.
const CORRELATION_SCALE: f32 = 3.0;
const ECHO_SCALE: f32 = 3.0;
/// A value that fades below this becomes zero, before it is a slow, denormal number.
const NEGLIGIBLE: f32 = 1e-12;

pub struct Periodicity {
    means: [f32; REGISTERS],
    /// Each register's onsets less their mean, newest first.
    history: Box<[[f32; LAGS]; REGISTERS]>,
    /// By lag, summed over the registers.
    correlation: [f32; LAGS],
    /// The first lag of each bin, and the end of the last.
    edges: [usize; LAG_BINS + 1],
}

impl Periodicity {
    pub fn new() -> Self {
        let ratio = LAGS as f64 / SHORTEST_LAG as f64;
        let edge = |bin: usize| (SHORTEST_LAG as f64 * ratio.powf(bin as f64 / LAG_BINS as f64)).round() as usize;
        Self {
            means: [0.0; REGISTERS],
            history: Box::new([[0.0; LAGS]; REGISTERS]),
            correlation: [0.0; LAGS],
            edges: std::array::from_fn(edge),
        }
    }

    /// Takes one frame's `onsets`, a value a band, and fills its [`COLUMNS`].
    #[inline(always)]
    pub fn push(&mut self, onsets: &[f32], columns: &mut [f32]) {
        self.hear(onsets);
        let (bins, echoes) = columns.split_at_mut(LAG_BINS);

        // A bin is the highest correlation coefficient among its lags, of which it has at least one.
        let scale = 1.0 / (self.correlation[0] + LEAST_ENERGY);
        for (bin, &[first, end]) in bins.iter_mut().zip(self.edges.array_windows()) {
            let lags = &self.correlation[first..end.max(first + 1)];
            *bin = CORRELATION_SCALE * scale * lags.iter().copied().fold(f32::MIN, f32::max);
        }

        // An echo is the mean of the onsets one lag earlier, each lag weighted by the square of its coefficient.
        let mut weights = [0.0; LAGS - SHORTEST_LAG];
        for (weight, correlation) in weights.iter_mut().zip(&self.correlation[SHORTEST_LAG..]) {
            let coefficient = (correlation * scale).max(0.0);
            *weight = coefficient * coefficient;
        }
        let total = simd::dot(&weights, &[1.0; LAGS]) + LEAST_ECHO_WEIGHT;
        for (echoes, lead) in echoes.chunks_exact_mut(REGISTERS).zip(ECHO_LEADS) {
            for (echo, history) in echoes.iter_mut().zip(self.history.iter()) {
                *echo = ECHO_SCALE * simd::dot(&weights, &history[SHORTEST_LAG - lead..]) / total;
            }
        }
    }

    /// Takes a frame into the history and the autocorrelation.
    #[inline(always)]
    fn hear(&mut self, onsets: &[f32]) {
        let mut products = [0.0; LAGS];
        for (register, (mean, history)) in self.means.iter_mut().zip(self.history.iter_mut()).enumerate() {
            let bands = &onsets[register * onsets.len() / REGISTERS..(register + 1) * onsets.len() / REGISTERS];
            let onset = bands.iter().sum::<f32>() / bands.len().max(1) as f32;
            *mean = flushed(*mean + MEAN_SHARE * (onset - *mean));
            let newest = onset - *mean;
            history.copy_within(..LAGS - 1, 1);
            history[0] = newest;
            for (product, earlier) in products.iter_mut().zip(history.iter()) {
                *product += newest * earlier;
            }
        }
        for (correlation, product) in self.correlation.iter_mut().zip(products) {
            *correlation = flushed(*correlation + CORRELATION_SHARE * (product - *correlation));
        }
    }
}

#[inline(always)]
fn flushed(value: f32) -> f32 {
    if value.abs() < NEGLIGIBLE { 0.0 } else { value }
}
