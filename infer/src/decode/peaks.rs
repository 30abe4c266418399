//! The baseline of Böck and Schedl 2011: peaks above a threshold, with no model of tempo.
//!
//! The paper gives no threshold. Here it is 40% of the height of the highest peaks, so that it
//! suits networks of any confidence. Of two peaks closer than the fastest tempo the higher wins,
//! and a minimum tempo, if one is given, fills longer gaps evenly.

use crate::pulse::{FLOOR, Pulse};
use crate::{TempoBounds, signal};
use std::collections::BTreeSet;

const THRESHOLD: f32 = 0.4;

pub fn pick(pulse: &Pulse, tempo: TempoBounds) -> Vec<f64> {
    let (values, periods) = (&pulse.beat, tempo.or(30.0, 300.0));
    let top = signal::level(values, 0.99).unwrap_or(0.0);
    let is_peak = |&frame: &usize| {
        values[frame.saturating_sub(1)..values.len().min(frame + 2)].iter().all(|&other| other <= values[frame])
    };
    let mut peaks: Vec<usize> =
        (0..values.len()).filter(|&frame| values[frame] >= FLOOR.max(THRESHOLD * top)).filter(is_peak).collect();
    peaks.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    let (mut kept, distance) = (BTreeSet::new(), *periods.frames(pulse.rate).start());
    for frame in peaks {
        if kept.range((frame + 1).saturating_sub(distance)..frame + distance).next().is_none() {
            kept.insert(frame);
        }
    }
    let mut times: Vec<f64> = Vec::new();
    for time in kept.into_iter().map(|frame| frame as f64 / pulse.rate) {
        if let Some(&last) = times.last().filter(|_| tempo.has_minimum()) {
            let parts = ((time - last - 1.0 / pulse.rate) / periods.longest).ceil() as usize;
            times.extend((1..parts).map(|part| last + (time - last) * part as f64 / parts as f64));
        }
        times.push(time);
    }
    times
}
