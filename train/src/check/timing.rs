//! Labels that fit the activations far better once they are moved or stretched.

use super::Fault;
use ictus_data::Labels;
use ictus_infer::{Activations, signal};

/// Labels made for sound at one of the usual rates, and played at another.
const SCALES: [f64; 3] = [1.0, 44.1 / 48.0, 48.0 / 44.1];
/// Offsets are tried in steps of this length, so many each way.
const STEP_SECONDS: f64 = 0.005;
const STEPS: i32 = 200;
/// People's labels and a model's peaks differ by up to this anyway.
const USUAL_SECONDS: f64 = 0.045;
/// The change must bring the mean activation on the beats to this, and to so many times what it was.
const CLEAR: f32 = 0.45;
const GAIN: f32 = 2.5;
/// In even music, offsets that are whole beats apart fit alike. So each second of one costs this much of its fit.
const COST_A_SECOND: f32 = 0.08;
const LEAST_BEATS: usize = 8;

/// The fault in words, if there is one.
pub(super) fn fault(labels: &Labels, activations: &Activations) -> Option<(Fault, String)> {
    if labels.times.len() < LEAST_BEATS {
        return None;
    }
    let downbeats = labels.downbeats().unwrap_or_default();
    // Labels are true times, multiplied by the scale and then made late.
    let mean = |curve: &[f32], times: &[f64], (scale, late): (f64, f64)| {
        let sum: f32 =
            times.iter().map(|time| signal::value_at(curve, (time - late) / scale * activations.frame_rate())).sum();
        sum / times.len().max(1) as f32
    };
    let on_beats = |change| mean(activations.beat(), &labels.times, change);
    let fit = |change: (f64, f64)| {
        let on_downbeats = activations.downbeat().map_or(0.0, |curve| mean(curve, &downbeats, change));
        (on_beats(change) + 0.5 * on_downbeats) * (1.0 - COST_A_SECOND * change.1.abs() as f32)
    };
    let offsets = (-STEPS..=STEPS).map(|step| f64::from(step) * STEP_SECONDS);
    let is_usual = |&(_, late): &(f64, f64)| late.abs() <= USUAL_SECONDS;
    let changes = SCALES.into_iter().flat_map(|scale| offsets.clone().map(move |late| (scale, late)));
    let best = signal::argmax(changes.filter(|change| change.0 == 1.0 || is_usual(change)), fit)?;
    let small_changes = offsets.clone().map(|late| (1.0, late)).filter(|change| change.1.abs() <= 0.5 * USUAL_SECONDS);
    let as_they_are = small_changes.map(on_beats).fold(0.0, f32::max);
    if on_beats(best) < CLEAR.max(GAIN * as_they_are) {
        return None;
    }
    match best {
        (1.0, _) if is_usual(&best) => None,
        (1.0, late) => Some((
            Fault::Offset,
            format!("the labels are {:.2} s {} throughout", late.abs(), if late > 0.0 { "late" } else { "early" }),
        )),
        (scale, _) => {
            let cause =
                format!("the labels' times are {scale:.3} times the true ones, as when 44.1 and 48 kHz are confused");
            Some((Fault::TimeScale, cause))
        }
    }
}
