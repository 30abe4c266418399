//! Outputs that only training has: where each frame lies within its beat and its bar.
//!
//! Beats are rare, so their targets say little about most frames. These say something about every one, which makes
//! the network keep time sooner. They also teach it where there is no music: a beat's target there is hardly lower than
//! a guess, so from that alone it would go on guessing.

use ictus_data::Frames;

/// The cosine and the sine of the beat's phase, then of the bar's, each moved into 0 to 1.
pub const UNITS: usize = 4;
const BEAT_COLUMN: usize = 0;
const BAR_COLUMN: usize = 2;
/// A longer wait for the next beat, or for the next downbeat, is a pause, which has no phase.
pub(crate) const LONGEST_BEAT_SECONDS: f64 = 2.0;
pub(crate) const LONGEST_BAR_SECONDS: f64 = 8.0;
/// The target in a pause. It lies outside the circle of phases, and so far from its centre, which stands for any phase.
const NO_PHASE: [f32; UNITS] = [0.0; UNITS];

/// Shape (`frames`, [`UNITS`]), with NaN where a phase is unknown. Beats and downbeats are given in frames.
pub fn targets(frames: usize, frame_rate: f64, beats: &[f64], downbeats: &[f64]) -> Frames {
    let mut targets = Frames::new(vec![f32::NAN; frames * UNITS], UNITS);
    fill(&mut targets, BEAT_COLUMN, beats, LONGEST_BEAT_SECONDS * frame_rate);
    fill(&mut targets, BAR_COLUMN, downbeats, LONGEST_BAR_SECONDS * frame_rate);
    targets
}

/// [`targets`], with a value of their own in the frames that are too far from every beat to be music.
pub fn targets_with_pauses(frames: usize, frame_rate: f64, beats: &[f64], downbeats: &[f64]) -> Frames {
    let mut targets = targets(frames, frame_rate, beats, downbeats);
    let reach = 0.5 * LONGEST_BEAT_SECONDS * frame_rate;
    for (frame, row) in targets.rows_mut().enumerate() {
        let next = beats.partition_point(|&beat| beat < frame as f64 - reach);
        if beats.get(next).is_none_or(|&beat| beat > frame as f64 + reach) {
            row.copy_from_slice(&NO_PHASE);
        }
    }
    targets
}

/// Writes the cosine and the sine from `column` on, for a phase that turns once from each event to the next.
fn fill(targets: &mut Frames, column: usize, events: &[f64], longest_frames: f64) {
    for &[start, end] in events.array_windows() {
        if end - start > longest_frames {
            continue;
        }
        for frame in start.ceil() as usize..targets.len().min(end.ceil() as usize) {
            let turns = ((frame as f64 - start) / (end - start)) as f32;
            let (sine, cosine) = (turns * std::f32::consts::TAU).sin_cos();
            let row = targets.row_mut(frame);
            row[column] = 0.5 + 0.5 * cosine;
            row[column + 1] = 0.5 + 0.5 * sine;
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn phase_turns_once_a_beat_and_is_unknown_in_pauses_and_without_bars() {
        let found = super::targets(200, 50.0, &[-10.0, 10.0, 30.0, 180.0], &[]);
        for (frame, expected) in [(0, [0.0, 0.5]), (10, [1.0, 0.5]), (15, [0.5, 1.0])] {
            assert!(found.row(frame).iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6), "frame {frame}");
        }
        assert!(found.row(15)[2].is_nan() && found.span(30..200).iter().all(|value| value.is_nan()));
    }

    #[test]
    fn a_pause_starts_a_second_after_the_last_beat() {
        let found = super::targets_with_pauses(200, 50.0, &[10.0, 30.0, 180.0], &[]);
        assert!(found.row(80)[0].is_nan() && found.row(130)[0].is_nan());
        assert!(found.span(81..130).iter().all(|&value| value == 0.0));
    }
}
