//! What the activations say for a beat at each frame.

use super::score::{LANES, Lanes, fixed, lanes};

/// The furthest that a beat's own frames reach from its centre.
const MAX_REACH: usize = 10;
/// The share of a beat's length that counts as the beat itself.
const BEAT_SHARE: f32 = 0.07;

/// The log odds that each frame is part of a beat, and of a downbeat, with zeros around them.
pub struct Observations {
    gains: [Vec<f32>; 2],
    pub frames: usize,
}

impl Observations {
    pub fn new(gains: [&[f32]; 2]) -> Self {
        Self {
            gains: gains.map(|gains| [&[0.0; MAX_REACH], gains, &[0.0; MAX_REACH + LANES]].concat()),
            frames: gains[0].len(),
        }
    }

    /// The same, from the last frame to the first.
    pub fn mirrored(&self) -> Self {
        let reversed = self
            .gains
            .each_ref()
            .map(|gains| gains[MAX_REACH..][..self.frames].iter().rev().copied().collect::<Vec<_>>());
        Self::new([&reversed[0], &reversed[1]])
    }

    /// The scores of beats of each length that start in the block from `frame`.
    #[inline(always)]
    pub fn fill(&self, downbeat: bool, frame: usize, reaches: &[(usize, f32)], scores: &mut [Lanes]) {
        let gains = &self.gains[usize::from(downbeat)][frame..][..2 * MAX_REACH + LANES];
        let (mut sums, mut edges) = ([[0.0f32; LANES]; MAX_REACH], [[0.0f32; LANES]; MAX_REACH]);
        let mut sum = *lanes(gains, MAX_REACH);
        for reach in 0..MAX_REACH {
            sums[reach] = sum;
            let (before, after) = (lanes(gains, MAX_REACH - reach - 1), lanes(gains, MAX_REACH + reach + 1));
            for lane in 0..LANES {
                edges[reach][lane] = before[lane] + after[lane];
                sum[lane] += edges[reach][lane];
            }
        }
        for (scores, &(whole, part)) in scores.iter_mut().zip(reaches) {
            for lane in 0..LANES {
                scores[lane] = fixed(sums[whole][lane] + part * edges[whole][lane]);
            }
        }
    }
}

/// How far the frames that count as the beat reach from its centre. They are a fixed share of
/// its length, so that no tempo is favoured for having more of them.
pub fn reach(length: usize) -> f32 {
    (0.5 * (length as f32 * BEAT_SHARE - 1.0)).clamp(0.0, MAX_REACH as f32 - 0.01)
}
