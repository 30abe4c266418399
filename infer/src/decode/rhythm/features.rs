//! What the scorer is told of a word. Each value has about unit scale.

use super::evidence::{Evidence, value_at};
use crate::signal;
use ictus_data::simd;
use ictus_model::lattice::rhythm::{Between, FEATURES, Habits, TEMPO_KNOTS_BPM, USUAL_SECONDS};
use std::f32::consts::LN_2;

/// Heights below this are all alike on the logarithmic scale.
const LEAST_HEIGHT: f32 = 0.17;
/// The memory of the tempo is the median of the first pass's durations within so many beats.
const MEMORY_BEATS: usize = 24;
/// Beyond this many octaves from that memory, or from its half or double, a duration is simply another tempo.
const MOST_DEVIATION: f32 = 0.25;
/// A peak this near an end of a word is that end's own.
const OWN_PEAK_SECONDS: f64 = 0.03;
/// A beat of the first pass this near a moment agrees with it.
const PROPOSED_SECONDS: f64 = 0.04;
/// The index of the feature that says whether the first pass has the word's ends, from -1 for neither to 1 for both.
pub const AGREEMENT: usize = 19;
/// The index of the downbeat's share of the evidence at the word's start, as half of one more than its logit.
pub const DOWNBEAT_SHARE: usize = 22;

pub struct Describer<'a> {
    evidence: &'a Evidence,
    /// By [`TEMPO_KNOTS_BPM`], against the likeliest tempo.
    log_tempo_priors: Vec<f32>,
    /// The first pass's beats, and the log of the remembered duration at each.
    proposal: &'a [f64],
    memories: Vec<f32>,
    peak_heights: Vec<f32>,
}

/// What the words that start at one moment share.
#[derive(Clone, Copy)]
pub struct Start {
    seconds: f64,
    height: f32,
    sureness: f32,
    memory: f32,
    proposed: f32,
    /// The index of the first peak after it.
    next_peak: usize,
}

impl<'a> Describer<'a> {
    pub fn new(evidence: &'a Evidence, proposal: &'a [f64], habits: &Habits) -> Self {
        let durations: Vec<f64> = proposal.array_windows().map(|[before, after]| after - before).collect();
        let memory = |beat: usize| {
            let near = &durations[beat.saturating_sub(MEMORY_BEATS)..durations.len().min(beat + MEMORY_BEATS)];
            signal::quantile(near.to_vec(), 0.5).map_or(0.0, |seconds| (seconds as f32 / USUAL_SECONDS).ln())
        };
        let likeliest = signal::highest(&habits.tempi);
        Self {
            evidence,
            log_tempo_priors: habits.tempi.iter().map(|share| (share / likeliest).ln()).collect(),
            proposal,
            memories: (0..=proposal.len()).map(memory).collect(),
            peak_heights: evidence.peaks.iter().map(|&peak| evidence.beat.height(peak).unwrap_or(0.0)).collect(),
        }
    }

    pub fn start(&self, seconds: f64) -> Start {
        Start {
            seconds,
            height: self.evidence.beat.height(seconds).unwrap_or(0.0),
            sureness: value_at(&self.evidence.level, seconds).ln() + LN_2,
            memory: self.memories[self.proposal.partition_point(|&beat| beat < seconds)],
            proposed: self.proposed(seconds),
            next_peak: self.evidence.peaks.partition_point(|&peak| peak < seconds + OWN_PEAK_SECONDS),
        }
    }

    /// One if the first pass has a beat at this moment, and otherwise zero.
    fn proposed(&self, seconds: f64) -> f32 {
        let next = self.proposal.partition_point(|&beat| beat < seconds - PROPOSED_SECONDS);
        f32::from(self.proposal.get(next).is_some_and(|&beat| beat < seconds + PROPOSED_SECONDS))
    }

    /// The features of a beat at `start` whose next is at `end`.
    pub fn describe(&self, start: Start, end: f64) -> [f32; FEATURES] {
        let Evidence { beat, downbeat, peaks, .. } = self.evidence;
        let at = start.seconds;
        let duration = end - at;
        let length = duration as f32 / USUAL_SECONDS;
        let log_length = simd::ln(length);
        let tempo_prior = Between::find(&TEMPO_KNOTS_BPM, 60.0 / duration as f32).of(&self.log_tempo_priors);

        // The peaks at its ends, and those that it passes over.
        let end_height = beat.height(end).unwrap_or(start.height);
        let log_height = 0.5 * simd::ln((start.height + LEAST_HEIGHT) * (end_height + LEAST_HEIGHT));
        let mut highest_within = 0.0f32;
        let mut mass_within = 0.0;
        for peak in (start.next_peak..peaks.len()).take_while(|&peak| peaks[peak] < end - OWN_PEAK_SECONDS) {
            highest_within = highest_within.max(self.peak_heights[peak]);
            mass_within += self.peak_heights[peak].powi(2);
        }

        // Its duration against the long memory of the tempo, at whichever level.
        let octaves = (log_length - start.memory) / LN_2;
        let level = if octaves.abs() < 0.5 { 0.0 } else { octaves.signum() };
        let deviation = (octaves - level).abs().min(MOST_DEVIATION) / MOST_DEVIATION;

        let of_beats = [
            1.0,
            log_length,
            log_length * log_length,
            0.5 * tempo_prior,
            length - 1.0,
            log_height,
            log_height * length,
            start.height + end_height - 1.5,
            2.0 * (start.height - end_height).abs(),
            highest_within,
            mass_within.min(3.0),
            beat.mean_height(at + 0.5 * duration, at + 0.5 * duration),
            beat.mean_height(at + duration / 3.0, end - duration / 3.0),
            2.0 * beat.mean_height(at - duration, end + duration) - 1.5,
            2.0 * beat.recurrence(at, 0.5 * duration),
            2.0 * beat.recurrence(at, duration),
            2.0 * beat.recurrence(at, 2.0 * duration),
            start.sureness,
            deviation,
            start.proposed + self.proposed(end) - 1.0,
            octaves.abs().min(1.0),
        ];
        let mut features = [0.0; FEATURES];
        let (first, rest) = features.split_at_mut(of_beats.len());
        first.copy_from_slice(&of_beats);

        // Without evidence of downbeats, the rest are zero.
        if let Some(downbeat) = downbeat {
            let curve = &downbeat.curve;
            let logit = value_at(&downbeat.logits, at);
            let contrast = logit - value_at(&downbeat.usual_logits, at);
            rest.copy_from_slice(&[
                1.0,
                0.5 * (logit + 1.0),
                0.5 * contrast,
                0.5 * contrast * start.height,
                2.0 * curve.height(at).unwrap_or(0.0) - 0.7,
                2.0 * curve.mean_height(at - duration, end) - 0.7,
                2.0 * curve.mean_height(at - 2.0 * duration, end + duration) - 0.7,
                2.0 * curve.recurrence(at, duration),
                2.0 * curve.recurrence(at, 2.0 * duration),
                2.0 * curve.recurrence(at, 3.0 * duration),
                2.0 * curve.recurrence(at, 4.0 * duration),
            ]);
        }
        features
    }
}
