//! The forward algorithm over the meter and the place in the bar, given a running count of beats.

use super::beat_filter::likeliest;
use super::{Outputs, between_bins};
use ictus_model::live::{BAR_PHASE, PHASE_BINS};

/// The rate a second at which the count of the bar starts afresh.
const RECOUNTS: f32 = 0.003;
/// The power to which the probabilities of a whole second are raised, and what is first added to each.
const BAR_PHASE_WEIGHT: f32 = 3.0;
const BAR_PHASE_DOUBT: f32 = 0.01;
/// The same for the downbeat activation's share of the beat's, in frames near a beat.
const DOWNBEAT_WEIGHT: f32 = 5.0;
const DOWNBEAT_DOUBT: f32 = 0.05;
/// The share that speaks neither for a downbeat nor against one.
const EVEN_SHARE: f32 = 0.25;
/// A frame is near a beat within this share of one.
const DOWNBEAT_REACH: f32 = 0.12;
/// Most music is in four. This is the logarithm of the factor a second on any other meter.
const OTHER_METER_COST: f32 = 0.2;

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

    /// Moves on by one frame, at which `beats` have passed.
    pub fn step(&mut self, outputs: &Outputs, beats: f64) {
        let recounted = RECOUNTS * self.frame_seconds / self.counts.len() as f32;
        let [beat, downbeat, ..] = *outputs;
        let share = ((downbeat + EVEN_SHARE * DOWNBEAT_DOUBT) / (beat + DOWNBEAT_DOUBT)).clamp(0.01, 0.99);
        let nearness = (1.0 - (beats - beats.round()).abs() as f32 / DOWNBEAT_REACH).max(0.0);

        let mut total = 0.0;
        for count in &mut self.counts {
            let bar_phase = ((beats + f64::from(count.offset)) / f64::from(count.meter)).rem_euclid(1.0) as f32;
            let of_phase = between_bins(&outputs[BAR_PHASE], bar_phase * PHASE_BINS as f32) + BAR_PHASE_DOUBT;
            let of_share =
                if count.position(beats) == 1 { share / EVEN_SHARE } else { (1.0 - share) / (1.0 - EVEN_SHARE) };
            let cost = if count.meter == 4 { 0.0 } else { OTHER_METER_COST };
            let evidence = BAR_PHASE_WEIGHT * of_phase.ln() + DOWNBEAT_WEIGHT * nearness * of_share.ln() - cost;
            count.probability = (count.probability + recounted) * (evidence * self.frame_seconds).exp();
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
