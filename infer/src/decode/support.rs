//! A decoder's beats held against the evidence: where exactly each lies, and which to keep.

use super::join;
use crate::pulse::{FLOOR, Pulse, SUPPORT_SECONDS};
use crate::signal;
use ictus_data::Labels;

/// A peak this near a decoder's beat is that beat.
const SNAP_SECONDS: f64 = 0.02;
/// The first and the last beat need this much support.
const LEAST_END_HEIGHT: f32 = 0.08;
/// A section is music only if this many of its beats are clear.
const LEAST_CLEAR_BEATS: usize = 3;

/// The time of the peak beside a beat, finer than a frame; or its own time where there is none.
pub fn snap(pulse: &Pulse, seconds: f64) -> f64 {
    let value = |frame: usize| pulse.beat.get(frame).copied().unwrap_or(0.0);
    let is_peak = |top: usize| value(top) >= FLOOR.max(value(top + 1)).max(value(top.saturating_sub(1)));
    match signal::peak(value, signal::around(seconds * pulse.rate, SNAP_SECONDS * pulse.rate)) {
        Some(frame) if is_peak(frame.round() as usize) => frame / pulse.rate,
        _ => seconds.max(0.0),
    }
}

/// A section's beats without those at its ends that nothing supports; `None` if it is no music.
pub fn trim(pulse: &Pulse, labels: &Labels) -> Option<Labels> {
    let heights: Vec<f32> = labels.times.iter().map(|&time| pulse.height(time, SUPPORT_SECONDS)).collect();
    let first = heights.iter().position(|&height| height >= LEAST_END_HEIGHT)?;
    let last = heights.iter().rposition(|&height| height >= LEAST_END_HEIGHT)?;
    let clear_beats = heights.iter().filter(|&&height| height >= pulse.clear).count();
    (clear_beats >= LEAST_CLEAR_BEATS).then(|| join::select(labels, |index| (first..=last).contains(&index)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Activation, Activations};

    #[test]
    fn a_peak_of_a_tenth_is_clear_only_from_the_papers_network() {
        let values: Vec<f32> = (0..500).map(|frame| if frame % 50 == 25 { 0.1 } else { 0.0 }).collect();
        let mut activations = Activations::new(Activation::Network, &values, 1, 100.0).unwrap();
        activations.envelope = vec![1.0; 500];
        let labels = Labels { times: (0..10).map(|beat| 0.25 + 0.5 * f64::from(beat)).collect(), positions: None };
        assert!(trim(&Pulse::new(&activations), &labels).is_none());
        activations.is_frame_exact = true;
        assert_eq!(trim(&Pulse::new(&activations), &labels).unwrap().times, labels.times);
    }
}
