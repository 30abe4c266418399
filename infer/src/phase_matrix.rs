//! The autocorrelation phase matrix (Eck 2007).

use std::collections::VecDeque;
use std::ops::Range;

/// Autocorrelation that keeps phase: for each lag k, the products x(t) x(t + k) are summed apart
/// by t mod k (Eck 2007, eq. 1). A beat shows as one high cell, which gives both period and phase.
#[derive(Clone, Debug, PartialEq)]
pub struct PhaseMatrix {
    /// By lag, then by phase.
    sums: Vec<Vec<f32>>,
    /// As many values as the longest lag, the latest first.
    recent: VecDeque<f32>,
    frames: usize,
}

impl PhaseMatrix {
    /// An empty matrix for lags up to `max_lag` frames, to be filled with [`Self::push`].
    pub fn new(max_lag: usize) -> Self {
        Self { sums: (0..=max_lag).map(|lag| vec![0.0; lag]).collect(), recent: VecDeque::new(), frames: 0 }
    }

    /// The matrix of a whole signal.
    pub fn of(values: &[f32], max_lag: usize) -> Self {
        let sums = (0..=max_lag).map(|lag| row_sums(values, 0..values.len(), lag)).collect();
        Self { sums, recent: values.iter().rev().take(max_lag).copied().collect(), frames: values.len() }
    }

    /// Takes one more frame: the paper's causal Algorithm 1.
    pub fn push(&mut self, value: f32) {
        for (lag, earlier) in (1..).zip(&self.recent) {
            self.sums[lag][self.frames % lag] += earlier * value;
        }
        self.recent.push_front(value);
        self.recent.truncate(self.sums.len() - 1);
        self.frames += 1;
    }

    /// The mean product at each phase of a lag: a row of the unbiased matrix. It is empty for a
    /// lag that the matrix does not hold.
    pub fn row(&self, lag: usize) -> Vec<f32> {
        self.sums.get(lag).map_or_else(Vec::new, |sums| unbiased(sums.clone(), self.frames.saturating_sub(lag)))
    }
}

/// A row of the unbiased matrix for the products that start within `window`, with phase counted
/// from the window's start.
pub(crate) fn window_row(values: &[f32], window: Range<usize>, lag: usize) -> Vec<f32> {
    let products = window.end.min(values.len().saturating_sub(lag)).saturating_sub(window.start);
    unbiased(row_sums(values, window, lag), products)
}

/// Eq. 1 for one lag.
fn row_sums(values: &[f32], window: Range<usize>, lag: usize) -> Vec<f32> {
    let mut sums = vec![0.0; lag];
    let later = values.get(window.start + lag..).unwrap_or_default();
    for (earlier, later) in values[window].chunks(lag.max(1)).zip(later.chunks(lag.max(1))) {
        for ((sum, earlier), later) in sums.iter_mut().zip(earlier).zip(later) {
            *sum += earlier * later;
        }
    }
    sums
}

/// Divides by the paper's counter matrix.
fn unbiased(mut sums: Vec<f32>, products: usize) -> Vec<f32> {
    let lag = sums.len().max(1);
    // The products go round the phases, and the last round reaches only the first few.
    let rounds = products / lag;
    let in_last_round = products % lag;
    for (phase, sum) in sums.iter_mut().enumerate() {
        let count = rounds + usize::from(phase < in_last_round);
        *sum /= count.max(1) as f32;
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_causal_and_batch_forms_give_the_plain_formula() {
        let mut random = ictus_data::Random::new(&[]);
        let values: Vec<f32> = (0..203).map(|_| random.uniform(0.0..1.0)).collect();
        let batch = PhaseMatrix::of(&values, 40);
        let mut causal = PhaseMatrix::new(40);
        values.iter().for_each(|&value| causal.push(value));
        assert_eq!(causal, batch);
        for lag in 1..=40 {
            for phase in 0..lag {
                let products: Vec<f32> =
                    (phase..203 - lag).step_by(lag).map(|frame| values[frame] * values[frame + lag]).collect();
                assert!((batch.row(lag)[phase] - products.iter().sum::<f32>() / products.len() as f32).abs() < 1e-6);
            }
        }
    }
}
