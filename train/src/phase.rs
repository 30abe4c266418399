//! Outputs that only training has: where each frame lies within its beat and its bar.
//!
//! Beats are rare, so their targets say little about most frames. These say something about every one, which makes
//! the network keep time sooner.

use ictus_data::Frames;

/// The cosine and the sine of the beat's phase, then of the bar's, each moved into 0 to 1.
pub const UNITS: usize = 4;
/// A longer wait for the next beat, and for the next downbeat, is a pause, which has no phase.
const LONGEST_SECONDS: [f64; 2] = [2.0, 8.0];

/// Shape (`frames`, [`UNITS`]), with NaN where a phase is unknown. Beats and downbeats are given in frames.
pub fn targets(frames: usize, frame_rate: f64, events: [&[f64]; 2]) -> Frames {
    let mut targets = Frames::new(vec![f32::NAN; frames * UNITS], UNITS);
    for (kind, events) in events.into_iter().enumerate() {
        for pair in events.windows(2).filter(|pair| pair[1] - pair[0] <= LONGEST_SECONDS[kind] * frame_rate) {
            for frame in pair[0].ceil() as usize..frames.min(pair[1].ceil() as usize) {
                let turns = ((frame as f64 - pair[0]) / (pair[1] - pair[0])) as f32;
                let (sine, cosine) = (turns * std::f32::consts::TAU).sin_cos();
                targets.row_mut(frame)[2 * kind..][..2].copy_from_slice(&[0.5 + 0.5 * cosine, 0.5 + 0.5 * sine]);
            }
        }
    }
    targets
}

#[cfg(test)]
mod tests {
    #[test]
    fn phase_turns_once_a_beat_and_is_unknown_in_pauses_and_without_bars() {
        let found = super::targets(200, 50.0, [&[-10.0, 10.0, 30.0, 180.0], &[]]);
        for (frame, expected) in [(0, [0.0, 0.5]), (10, [1.0, 0.5]), (15, [0.5, 1.0])] {
            assert!(found.row(frame).iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6), "frame {frame}");
        }
        assert!(found.row(15)[2].is_nan() && found.span(30..200).iter().all(|value| value.is_nan()));
    }
}
