//! What only a live network learns: the pulse, the phases and the tempo of [`ictus_model::live`].

use crate::phase::{LONGEST_BAR_SECONDS, LONGEST_BEAT_SECONDS};
use ictus_data::Frames;
use ictus_model::live::{self, BAR_PHASE, BEAT_PHASE, PHASE_BINS, PULSE, TEMPO};
use std::ops::Range;

/// The columns of [`targets`]. The last three are places among their bins, and need not be whole numbers.
const PULSE_TARGET: usize = 0;
const BEAT_TARGET: usize = 1;
const BAR_TARGET: usize = 2;
const TEMPO_TARGET: usize = 3;
const TARGETS: usize = 4;

/// Labels end with their clip, so music may go on for this long before the first beat and after the last.
const UNSURE_SECONDS: f64 = 1.0;
/// The weight of the pulse's loss, beside that of the beats and downbeats.
const PULSE_WEIGHT: f32 = 0.2;

/// Output units that share a softmax.
struct Distribution {
    units: Range<usize>,
    target: usize,
    /// Every frame has a target here, where few have a beat, so these losses are larger and are weighted down.
    weight: f32,
}

const DISTRIBUTIONS: [Distribution; 3] = [
    Distribution { units: BEAT_PHASE, target: BEAT_TARGET, weight: 0.2 },
    Distribution { units: BAR_PHASE, target: BAR_TARGET, weight: 0.12 },
    Distribution { units: TEMPO, target: TEMPO_TARGET, weight: 0.05 },
];

/// Shape (`frames`, 4), with NaN where a target is unknown. Beats and downbeats are given in frames.
pub fn targets(frames: usize, frame_rate: f64, beats: &[f64], downbeats: &[f64]) -> Frames {
    let mut targets = Frames::new([0.0, f32::NAN, f32::NAN, f32::NAN].repeat(frames), TARGETS);
    let between = |start: f64, end: f64| start.ceil() as usize..frames.min(end.ceil() as usize);
    let phase_bin =
        |frame: usize, start: f64, end: f64| ((frame as f64 - start) / (end - start)) as f32 * PHASE_BINS as f32;

    let unsure_frames = UNSURE_SECONDS * frame_rate;
    for frame in beats.iter().flat_map(|beat| between(beat - unsure_frames, beat + unsure_frames)) {
        targets.row_mut(frame)[PULSE_TARGET] = f32::NAN;
    }
    for &[start, end] in beats.array_windows().filter(|[start, end]| end - start <= LONGEST_BEAT_SECONDS * frame_rate) {
        let tempo_bin = live::tempo_bin(60.0 * frame_rate / (end - start));
        for frame in between(start, end) {
            let row = targets.row_mut(frame);
            row[PULSE_TARGET] = 1.0;
            row[BEAT_TARGET] = phase_bin(frame, start, end);
            row[TEMPO_TARGET] = tempo_bin;
        }
    }
    for &[start, end] in
        downbeats.array_windows().filter(|[start, end]| end - start <= LONGEST_BAR_SECONDS * frame_rate)
    {
        for frame in between(start, end) {
            targets.row_mut(frame)[BAR_TARGET] = phase_bin(frame, start, end);
        }
    }
    targets
}

/// The gradient of the weighted cross-entropy with [`targets`], for each of the `units`, which have shape
/// (frames, [`live::UNITS`]). It is zero for the beat and the downbeat, whose loss is that of every network.
///
/// For a sigmoid and a softmax alike, it is the probability less the target. Writing that down is many times faster
/// than differentiating eighty columns in tensor operations.
pub fn slopes(mut units: Vec<f32>, targets: &Frames) -> Vec<f32> {
    for (row, targets) in units.chunks_exact_mut(live::UNITS).zip(targets.rows()) {
        live::squash(row);
        row[..PULSE].fill(0.0);
        let pulse = targets[PULSE_TARGET];
        row[PULSE] = if pulse.is_nan() { 0.0 } else { PULSE_WEIGHT * (row[PULSE] - pulse) };
        for Distribution { units, target, weight } in DISTRIBUTIONS {
            let bins = &mut row[units];
            let place = targets[target];
            if place.is_nan() {
                bins.fill(0.0);
                continue;
            }
            // The two nearest bins share the target. A phase's last bin lies next to its first.
            let count = bins.len();
            bins[place as usize % count] -= 1.0 - place.fract();
            bins[(place as usize + 1) % count] -= place.fract();
            bins.iter_mut().for_each(|bin| *bin *= weight);
        }
    }
    units
}

#[cfg(test)]
mod tests {
    use super::*;
    use ictus_data::Random;

    #[test]
    fn phases_turn_with_the_beats_and_a_pause_has_no_pulse() {
        let found = targets(400, 50.0, &[-10.0, 15.0, 40.0, 300.0], &[-10.0, 40.0]);
        assert_eq!(found.row(15), [1.0, 0.0, 12.0, live::tempo_bin(120.0)]);
        assert!((found.row(20)[BEAT_TARGET] - 4.8).abs() < 1e-5);
        assert!(found.row(60).iter().all(|target| target.is_nan()));
        assert!(found.row(150)[PULSE_TARGET] == 0.0 && found.row(150)[BEAT_TARGET].is_nan());
    }

    #[test]
    fn the_slopes_are_those_of_the_cross_entropy() {
        let mut random = Random::new(&[]);
        let units: Vec<f32> = (0..live::UNITS).map(|_| random.normal()).collect();
        let loss = |unit: usize, step: f32| {
            let mut moved = units.clone();
            moved[unit] += step;
            live::squash(&mut moved);
            let log = |unit: usize| moved[unit].ln();
            let beat_phase = 0.75 * log(BEAT_PHASE.end - 1) + 0.25 * log(BEAT_PHASE.start);
            let [beat, _, tempo] = DISTRIBUTIONS;
            -PULSE_WEIGHT * log(PULSE) - beat.weight * beat_phase - tempo.weight * log(TEMPO.start + 7)
        };
        let found = slopes(units.clone(), &Frames::new(vec![1.0, 23.25, f32::NAN, 7.0], TARGETS));
        for (unit, slope) in found.into_iter().enumerate() {
            assert!((slope - (loss(unit, 0.01) - loss(unit, -0.01)) / 0.02).abs() < 1e-4, "unit {unit}");
        }
    }
}
