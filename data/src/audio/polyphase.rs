//! Lowering the sample rate by a simple ratio, as from 48 kHz to 22.05, with the filter of [`super::halve`]. The
//! output's place between two inputs repeats with a short period, so all the weights are worked out once.

use super::halve;
use crate::simd;

/// Successive output samples that are computed together, and periods that share each load of their weights.
const GROUP: usize = 8;
const PERIODS: usize = 8;
/// A period's output samples. A shorter period is repeated, and a longer one has too many weights.
const PERIOD_SAMPLES: std::ops::RangeInclusive<usize> = 64..=512;
/// Beyond this ratio of rates, the filter is so long that Fourier transforms are faster.
const MAX_RATIO: usize = 5;

pub(super) struct Polyphase {
    /// The samples of one period.
    inputs: usize,
    outputs: usize,
    groups: Vec<Group>,
    /// How many input samples the filter reaches to each side.
    reach: usize,
    /// The input from `reach` samples before the next output.
    pending: Vec<f32>,
}

struct Group {
    /// In [`Polyphase::pending`], for its first period.
    first_input: usize,
    /// For each input from there on, its weight in each output.
    weights: Vec<[f32; GROUP]>,
}

impl Polyphase {
    /// `None` for rates that it does not suit.
    pub fn new(from: usize, to: usize) -> Option<Self> {
        let shortest = (1..=*PERIOD_SAMPLES.end()).find(|outputs| (outputs * from).is_multiple_of(to))?;
        // A whole ratio is left to the Fourier transforms. The reassigned features have one, and this filter moves
        // their scores by up to a point.
        if from.is_multiple_of(to) || !(to..=MAX_RATIO * to).contains(&from) {
            return None;
        }
        let outputs = PERIOD_SAMPLES.start().next_multiple_of(shortest);
        let ratio = from as f64 / to as f64;
        let reach = (halve::TAPS as f64 * ratio).ceil() as usize;
        let group = |first_output: usize| {
            let first_input = first_output * from / to;
            let inputs = first_input..=(first_output + GROUP - 1) * from / to + 2 * reach;
            let weight = |input: usize, lane: usize| {
                halve::windowed_sinc((input as f64 - reach as f64) / ratio - (first_output + lane) as f64)
            };
            let weights: Vec<[f64; GROUP]> =
                inputs.map(|input| std::array::from_fn(|lane| weight(input, lane))).collect();
            // Each output gets a gain of exactly one.
            let totals: [f64; GROUP] = std::array::from_fn(|lane| weights.iter().map(|weights| weights[lane]).sum());
            let scaled = |weights: &[f64; GROUP]| std::array::from_fn(|lane| (weights[lane] / totals[lane]) as f32);
            Group { first_input, weights: weights.iter().map(scaled).collect() }
        };
        let groups = (0..outputs).step_by(GROUP).map(group).collect();
        Some(Self { inputs: outputs * from / to, outputs, groups, reach, pending: Vec::new() })
    }

    /// `first` continues the signal before its start.
    pub fn lead_in_with(&mut self, first: f32) {
        self.pending.resize(self.reach, first);
    }

    /// The input that one step takes, which is also enough to push out everything before it.
    pub fn step_samples(&self) -> usize {
        let last = &self.groups[self.groups.len() - 1];
        (PERIODS - 1) * self.inputs + last.first_input + last.weights.len()
    }

    /// Appends to `output`.
    pub fn push(&mut self, block: &[f32], output: &mut Vec<f32>) {
        self.pending.extend_from_slice(block);
        let mut start = 0;
        while let Some(input) = self.pending.get(start..start + self.step_samples()) {
            let done = output.len();
            output.resize(done + PERIODS * self.outputs, 0.0);
            simd::vectorized(
                simd::best(),
                #[inline(always)]
                || self.step(input, &mut output[done..]),
            );
            start += PERIODS * self.inputs;
        }
        self.pending.drain(..start);
    }

    #[inline(always)]
    fn step(&self, input: &[f32], output: &mut [f32]) {
        for (group, Group { first_input, weights }) in self.groups.iter().enumerate() {
            let mut samples = [input; PERIODS];
            for (period, samples) in samples.iter_mut().enumerate() {
                *samples = &input[period * self.inputs + first_input..][..weights.len()];
            }
            let mut sums = [[0.0; GROUP]; PERIODS];
            for (tap, weights) in weights.iter().enumerate() {
                for period in 0..PERIODS {
                    simd::add_scaled(&mut sums[period], samples[period][tap], weights);
                }
            }
            // A period's last group may pass its end.
            let count = GROUP.min(self.outputs - group * GROUP);
            for (output, sums) in output.chunks_exact_mut(self.outputs).zip(&sums) {
                output[group * GROUP..][..count].copy_from_slice(&sums[..count]);
            }
        }
    }
}
