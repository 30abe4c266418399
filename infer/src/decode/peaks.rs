//! The baseline of Böck and Schedl 2011: peaks above a threshold, with no model of tempo.
//!
//! The paper gives no threshold. Here it is 40% of the height of the highest peaks, so that it
//! suits networks of any confidence. Of two peaks closer than the fastest tempo the higher wins,
//! and a minimum tempo, if one is given, fills longer gaps evenly.

use crate::salience::{FLOOR, Salience};
use crate::{TempoBounds, signal};
use std::collections::BTreeSet;

const MIN_BPM: f64 = 30.0;
const MAX_BPM: f64 = 300.0;
/// The height of the highest peaks is this quantile of the activation.
const TOP_QUANTILE: f64 = 0.99;
const THRESHOLD: f32 = 0.4;

pub fn pick(salience: &Salience, tempo: TempoBounds) -> Vec<f64> {
    let activation = &salience.beat;
    let periods = tempo.or(MIN_BPM, MAX_BPM);

    // The local maxima above the threshold, highest first.
    let threshold = FLOOR.max(THRESHOLD * signal::level(activation, TOP_QUANTILE).unwrap_or(0.0));
    let is_peak = |&frame: &usize| {
        let neighbours = &activation[frame.saturating_sub(1)..activation.len().min(frame + 2)];
        activation[frame] >= threshold && neighbours.iter().all(|&other| other <= activation[frame])
    };
    let mut peaks: Vec<usize> = (0..activation.len()).filter(is_peak).collect();
    peaks.sort_by(|&one, &other| activation[other].total_cmp(&activation[one]));

    // Each is kept unless a higher one is too near.
    let shortest = *periods.frames(salience.rate).start();
    let mut kept = BTreeSet::new();
    for frame in peaks {
        let too_near = (frame + 1).saturating_sub(shortest)..frame + shortest;
        if kept.range(too_near).next().is_none() {
            kept.insert(frame);
        }
    }

    // A gap that is too long by more than a frame is cut into equal parts.
    let mut times: Vec<f64> = Vec::new();
    for frame in kept {
        let time = frame as f64 / salience.rate;
        if let Some(&last) = times.last()
            && tempo.has_minimum()
        {
            let gap = time - last;
            let parts = ((gap - 1.0 / salience.rate) / periods.longest).ceil() as usize;
            times.extend((1..parts).map(|part| last + gap * part as f64 / parts as f64));
        }
        times.push(time);
    }
    times
}
