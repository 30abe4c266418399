//! The forward algorithm over the meter and the place in the bar, given a running count of beats.
//!
//! It weighs the network's phase of the bar, and the notes that are new on each beat. The network learned mostly from
//! rendered music, whose rhythms give the bar away, so on recordings it leans on harmony less than it should.

use super::beat_filter::likeliest;
use super::{Outputs, between_bins};
use ictus_data::features::beatwise::Novelty;
use ictus_model::live::{BAR_PHASE, PHASE_BINS};

/// The rate a second at which the count of the bar starts afresh.
const RECOUNTS: f32 = 0.01;
/// The power to which the probabilities of a whole second are raised, and what is first added to each.
const BAR_PHASE_WEIGHT: f32 = 0.8;
const BAR_PHASE_DOUBT: f32 = 0.01;
/// The log odds of a downbeat, for each deviation of a beat's novelty.
const NOVELTY_WEIGHT: f32 = 2.4;

/// One way to count: beat n has the place `(n + offset) mod meter` in its bar, from zero.
struct Count {
    meter: u32,
    offset: u32,
    probability: f32,
}

pub struct BarFilter {
    frame_seconds: f32,
    counts: Vec<Count>,
}

impl BarFilter {
    /// Without `meters`, it gives no positions.
    pub fn new(meters: &[u32], frame_rate: f64) -> Self {
        let probability = 1.0 / meters.iter().sum::<u32>() as f32;
        let counts =
            meters.iter().flat_map(|&meter| (0..meter).map(move |offset| Count { meter, offset, probability }));
        Self { frame_seconds: frame_rate.recip() as f32, counts: counts.collect() }
    }

    /// Takes in what is known late of an earlier beat. The next [`Self::step`] makes the probabilities sum to one again.
    pub fn weigh(&mut self, novelty: Novelty) {
        for count in self.counts.iter_mut().filter(|count| count.position(novelty.beat as f64) == 1) {
            count.probability *= (NOVELTY_WEIGHT * novelty.share).exp();
        }
    }

    /// Moves on by one frame, at which `beats` have passed.
    pub fn step(&mut self, outputs: &Outputs, beats: f64) {
        let recounted = RECOUNTS * self.frame_seconds / self.counts.len() as f32;
        let mut total = 0.0;
        for count in &mut self.counts {
            let bar_phase = ((beats + f64::from(count.offset)) / f64::from(count.meter)).rem_euclid(1.0) as f32;
            let of_phase = between_bins(&outputs[BAR_PHASE], bar_phase * PHASE_BINS as f32) + BAR_PHASE_DOUBT;
            count.probability = (count.probability + recounted) * of_phase.powf(BAR_PHASE_WEIGHT * self.frame_seconds);
            total += count.probability;
        }
        self.counts.iter_mut().for_each(|count| count.probability /= total);
    }

    /// The likeliest place in the bar, from 1, of the beat that is nearest to the count of `beats`.
    pub fn position(&self, beats: f64) -> Option<u32> {
        let count = self.counts.get(likeliest(self.counts.len(), |index| self.counts[index].probability))?;
        Some(count.position(beats))
    }
}

impl Count {
    fn position(&self, beats: f64) -> u32 {
        (beats.round() as i64 + i64::from(self.offset)).rem_euclid(self.meter.into()) as u32 + 1
    }
}
