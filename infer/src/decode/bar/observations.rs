//! The observation model: what the activations say for a beat at each frame.
//!
//! A beat's score is the sum of the log odds of the few frames around its start. Other frames are no beat in any
//! state, and so add nothing.

use super::score::{LANES, Lanes, fixed, lanes};
use ictus_data::simd;

/// Probabilities are kept this far from zero and below this, so that no one frame decides.
const LEAST_PROBABILITY: f32 = 0.002;
const MOST_PROBABILITY: f32 = 0.9;
/// Added to a frame's log odds, since few frames are beats: it puts even odds near 0.03.
const PRIOR_LOG_ODDS: f32 = 3.5;

/// The weight of the downbeat's evidence beside the beat's.
const DOWNBEAT_WEIGHT: f32 = 0.47;
/// The downbeat's share of a frame's evidence that favours neither kind of beat.
const EVEN_SHARE: f32 = 0.18;
/// That share is kept between these.
const LEAST_SHARE: f32 = 0.01;
const MOST_SHARE: f32 = 0.97;
/// Evidence that is added to every frame, a quarter of it for a downbeat, so that weak frames say nothing.
const BEAT_DOUBT: f32 = 0.02;
const DOWNBEAT_DOUBT: f32 = 0.25 * BEAT_DOUBT;

/// The share of a beat's length that counts as the beat itself.
const BEAT_SHARE: f32 = 0.07;
/// The furthest that a beat's own frames reach from its centre.
const MAX_REACH: usize = 10;

/// The log odds that each frame is part of a beat of any kind.
pub fn beat_log_odds(activation: &[f32]) -> Vec<f32> {
    let log_odds = |&value: &f32| {
        let probability = value.min(MOST_PROBABILITY) + LEAST_PROBABILITY;
        simd::ln(probability / (1.0 - probability)) + PRIOR_LOG_ODDS
    };
    activation.iter().map(log_odds).collect()
}

/// The log odds that each frame is part of an ordinary beat, and of a downbeat.
pub struct Observations {
    /// Both have [`MAX_REACH`] zeros before the first frame, and a block more after the last.
    beat: Vec<f32>,
    downbeat: Vec<f32>,
    pub frames: usize,
}

impl Observations {
    /// From the log odds of each kind.
    pub fn new(beat: &[f32], downbeat: &[f32]) -> Self {
        let padded = |log_odds: &[f32]| [&[0.0; MAX_REACH], log_odds, &[0.0; MAX_REACH + LANES]].concat();
        Self { beat: padded(beat), downbeat: padded(downbeat), frames: beat.len() }
    }

    /// The `log_odds` of any beat, moved by how well the downbeat activation's share of the beat's suits each kind.
    pub fn with_downbeats(log_odds: &[f32], beat_activation: &[f32], downbeat_activation: &[f32]) -> Self {
        let share = |(downbeat, beat): (&f32, &f32)| {
            ((downbeat + DOWNBEAT_DOUBT) / (beat + BEAT_DOUBT)).clamp(LEAST_SHARE, MOST_SHARE)
        };
        let shares: Vec<f32> = downbeat_activation.iter().zip(beat_activation).map(share).collect();
        let as_beat = |(log_odds, share): (&f32, &f32)| {
            log_odds + DOWNBEAT_WEIGHT * lopsided_log((1.0 - share) / (1.0 - EVEN_SHARE))
        };
        let as_downbeat =
            |(log_odds, share): (&f32, &f32)| log_odds + DOWNBEAT_WEIGHT * lopsided_log(share / EVEN_SHARE);
        let beat: Vec<f32> = log_odds.iter().zip(&shares).map(as_beat).collect();
        let downbeat: Vec<f32> = log_odds.iter().zip(&shares).map(as_downbeat).collect();
        Self::new(&beat, &downbeat)
    }

    /// The same, from the last frame to the first.
    pub fn mirrored(&self) -> Self {
        let reversed =
            |padded: &[f32]| -> Vec<f32> { padded[MAX_REACH..][..self.frames].iter().rev().copied().collect() };
        Self::new(&reversed(&self.beat), &reversed(&self.downbeat))
    }

    /// Writes the scores of beats of one kind that start in the block from `frame`: one row for each of the `reaches`.
    #[inline(always)]
    pub fn fill(&self, downbeat: bool, frame: usize, reaches: &[Reach], scores: &mut [Lanes]) {
        let padded = if downbeat { &self.downbeat } else { &self.beat };
        let log_odds = &padded[frame..][..2 * MAX_REACH + LANES];

        // For every whole reach: the sum of the frames within it, and of the two frames just beyond it.
        let mut within = [[0.0f32; LANES]; MAX_REACH];
        let mut beyond = [[0.0f32; LANES]; MAX_REACH];
        let mut sum = *lanes(log_odds, MAX_REACH);
        for reach in 0..MAX_REACH {
            within[reach] = sum;
            let before = lanes(log_odds, MAX_REACH - reach - 1);
            let after = lanes(log_odds, MAX_REACH + reach + 1);
            for lane in 0..LANES {
                beyond[reach][lane] = before[lane] + after[lane];
                sum[lane] += beyond[reach][lane];
            }
        }

        for (scores, &Reach { whole, fraction }) in scores.iter_mut().zip(reaches) {
            for lane in 0..LANES {
                scores[lane] = fixed(within[whole][lane] + fraction * beyond[whole][lane]);
            }
        }
    }
}

/// 4 (1 - odds^(-1/4)): like a logarithm near even odds, but a missing downbeat counts for more than a clear one.
fn lopsided_log(odds: f32) -> f32 {
    4.0 * (1.0 - odds.sqrt().sqrt().recip())
}

/// How far the frames that count as a beat reach from its centre, either way.
#[derive(Clone, Copy)]
pub struct Reach {
    /// Frames that count in full.
    pub whole: usize,
    /// The weight of the next frame.
    pub fraction: f32,
}

impl Reach {
    /// The frames are a fixed share of the beat's length, so that no tempo is favoured for having more of them.
    pub fn of(length: usize) -> Self {
        let just_under_max = MAX_REACH as f32 - 0.01;
        let reach = (0.5 * (length as f32 * BEAT_SHARE - 1.0)).clamp(0.0, just_under_max);
        Self { whole: reach as usize, fraction: reach.fract() }
    }
}
