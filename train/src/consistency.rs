//! Asking two altered copies of an excerpt, its twins, to agree (after R-Drop, Liang and others 2021).
//!
//! Each twin's target moves some way from its label to what the network says of the other twin. The gradient is then
//! that of the labels plus that of the twins' disagreement, so the network learns not to lean on what augmentation
//! changes, even where it cannot find the label.

use ictus_data::Frames;

/// Twins stand side by side in a batch.
pub const TWINS: usize = 2;

/// Moves each known target by `share` of the way. `targets` and `logits` are time-major, for sequences of these `lengths`.
pub fn pull_together(targets: &mut Frames, logits: &Frames, lengths: &[usize], share: f32) {
    let batch = lengths.len();
    for first in (0..batch).step_by(TWINS) {
        // The bar network's twins can differ in their steps, and then they have nothing to compare.
        if lengths.get(first + 1) != Some(&lengths[first]) {
            continue;
        }
        for frame in 0..lengths[first] {
            let row = frame * batch + first;
            for (own, twin) in [(row, row + 1), (row + 1, row)] {
                for (target, logit) in targets.row_mut(own).iter_mut().zip(logits.row(twin)) {
                    let answer = 1.0 / (1.0 + (-logit).exp());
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
        pull_together(&mut targets, &logits, &[2, 2, 2, 1], 0.25);
        assert_eq!(targets.values()[..4], [0.875, 0.25, 1.0, 0.0]);
        assert!(targets.values()[4].is_nan());
        assert_eq!(targets.values()[5..7], [0.75, 1.0]);
    }
}
