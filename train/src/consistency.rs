//! Asking two altered copies of an excerpt, its twins, to agree (after R-Drop, Liang and others 2021).
//!
//! Each twin's target moves some way from its label to what the network says of the other twin. The gradient is then
//! that of the labels plus that of the twins' disagreement, so the network learns not to lean on what augmentation
//! changes, even where it cannot find the label.
//!
//! The frames of staggered twins lie half a hop apart, so the network also learns not to lean on where they fall.

use ictus_data::Frames;

/// Twins stand side by side in a batch.
pub const TWINS: usize = 2;
/// Cubic interpolation halfway between the middle two of four frames. A mean of two would blur every peak.
const HALFWAY: [f32; 4] = [-0.0625, 0.5625, 0.5625, -0.0625];

/// The frames of a twin that give its answer at the time of one of the other's.
struct Taps {
    weights: &'static [f32],
    /// How many of them come before the frame of the same number.
    before: usize,
}

impl Taps {
    /// For the example at `place`, as it reads its twin.
    fn new(place: usize, is_staggered: bool) -> Self {
        match (is_staggered, is_late(place)) {
            (false, _) => Self { weights: &[1.0], before: 0 },
            (true, false) => Self { weights: &HALFWAY, before: 2 },
            (true, true) => Self { weights: &HALFWAY, before: 1 },
        }
    }

    /// The probability at `frame`, from the logits of a sequence of this `length`. Its end frames repeat.
    fn answer(&self, frame: usize, length: usize, logit: impl Fn(usize) -> f32) -> f32 {
        let mut answer = 0.0;
        for (tap, weight) in self.weights.iter().enumerate() {
            let source = (frame + tap).saturating_sub(self.before).min(length - 1);
            answer += weight / (1.0 + (-logit(source)).exp());
        }
        answer.clamp(0.0, 1.0)
    }
}

/// Whether the example at a place in an epoch, or in a batch, is the later of two staggered twins.
pub fn is_late(place: usize) -> bool {
    place % TWINS == 1
}

/// Moves each known target by `share` of the way. `targets` and `logits` are time-major, for sequences of these `lengths`.
pub fn pull_together(targets: &mut Frames, logits: &Frames, lengths: &[usize], share: f32, is_staggered: bool) {
    let batch = lengths.len();
    for first in (0..batch).step_by(TWINS) {
        let length = lengths[first];
        // The bar network's twins can differ in their steps, and then they have nothing to compare.
        if lengths.get(first + 1) != Some(&length) {
            continue;
        }
        for (own, twin) in [(first, first + 1), (first + 1, first)] {
            let taps = Taps::new(own, is_staggered);
            for frame in 0..length {
                for (unit, target) in targets.row_mut(frame * batch + own).iter_mut().enumerate() {
                    let answer = taps.answer(frame, length, |source| logits.row(source * batch + twin)[unit]);
                    *target += share * (answer - *target);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_known_target_moves_towards_the_answer_of_a_twin_of_the_same_length() {
        let mut targets = Frames::new(vec![1.0, 0.0, 1.0, 0.0, f32::NAN, 1.0, 1.0, f32::NAN], 1);
        let logits = Frames::new(vec![100.0, 0.0, 0.0, 0.0, -100.0, 0.0, 0.0, 0.0], 1);
        pull_together(&mut targets, &logits, &[2, 2, 2, 1], 0.25, false);
        assert_eq!(targets.values()[..4], [0.875, 0.25, 1.0, 0.0]);
        assert!(targets.values()[4].is_nan());
        assert_eq!(targets.values()[5..7], [0.75, 1.0]);
    }

    #[test]
    fn staggered_twins_that_sample_one_curve_already_agree() {
        const FRAMES: usize = 40;
        // The rows alternate between the twins, so each is half a frame after the last.
        let curve: Vec<f32> = (0..TWINS * FRAMES).map(|row| 0.5 + 0.4 * (0.25 * row as f32).sin()).collect();
        let logits = Frames::new(curve.iter().map(|chance| (chance / (1.0 - chance)).ln()).collect(), 1);
        let largest_move = |is_staggered| {
            let mut targets = Frames::new(curve.clone(), 1);
            pull_together(&mut targets, &logits, &[FRAMES; TWINS], 0.8, is_staggered);
            (4..curve.len() - 4).map(|row| (targets.values()[row] - curve[row]).abs()).fold(0.0, f32::max)
        };
        assert!(largest_move(true) < 0.001 && largest_move(false) > 0.05);
    }
}
