//! A beat on each downbeat that the user gives.
//!
//! A downbeat between two beats says that the decoder has the wrong phase. Where the beats keep time, all those that
//! follow from the wrong one move with it. In rubato, one beat's error says nothing about the next one's.

use crate::line::{self, Line};
use crate::salience::{SUPPORT_SECONDS, Salience};
use crate::signal;
use crate::times::{nearest, period, tempo_difference};
use std::ops::Range;

/// A downbeat further than this from every beat has no effect.
pub(super) const REACH_SECONDS: f64 = 2.0;
/// A downbeat this near a beat is that beat. In music that keeps time, so is one within this share of a beat from a
/// beat that has at least this height, since a time given by hand is rough.
const SAME_SECONDS: f64 = 0.05;
const ROUGH_SHARE: f64 = 0.2;
const CLEAR_HEIGHT: f32 = 0.5;
/// The beats on each side that show the tempo, and whether it is kept: by a median error below this share of a beat.
const NEAR_BEATS: usize = 8;
const KEPT_TIME_ERROR: f64 = 0.04;
/// Where the length of two beats strays by this share, the decoder has slipped from one phase to another.
const SLIP: f64 = 0.12;
/// The beats that are moved look for evidence within this share of a beat from the given phase, in so many steps.
const PHASE_SLACK: f64 = 0.08;
const PHASE_STEPS: i32 = 8;
/// No beat stays within this share of a beat after another.
const LEAST_ROOM: f64 = 0.3;

#[derive(Default)]
pub struct Pinned {
    pub times: Vec<f64>,
    /// The beats that start a bar.
    pub downbeats: Vec<f64>,
    /// The given times that are near no beat.
    pub strays: Vec<f64>,
}

/// `given` are in order, within a recording of so many `seconds`.
pub fn apply(times: Vec<f64>, given: &[f64], salience: &Salience, seconds: f64) -> Pinned {
    let is_near = |&time: &f64| times.len() > 1 && (times[nearest(&times, time)] - time).abs() <= REACH_SECONDS;
    let (given, strays): (Vec<f64>, Vec<f64>) = given.iter().copied().partition(is_near);
    let mut pinned = Pinned { strays, ..Pinned::default() };
    // The decoder's beats before this one are dealt with.
    let mut done = 0;
    for (index, &time) in given.iter().enumerate() {
        let beat = nearest(&times, time);
        let next = given.get(index + 1).map_or(times.len(), |&next| nearest(&times, next));
        let (replaced, mut beats, period) = around(&times, beat, time, done.min(beat)..next.max(beat + 1), salience);
        // Beats that are moved leave room for the next downbeat, which may be given roughly.
        let half = (LEAST_ROOM + ROUGH_SHARE) * period;
        let room = given.get(index + 1).map_or(seconds, |next| (next - half).max(time + half));
        beats.retain(|time| (0.0..=room.min(seconds)).contains(time));
        pinned.times.extend(times.get(done..replaced.start).unwrap_or_default());
        done = done.max(replaced.end);
        let last = pinned.times.last().map_or(f64::MIN, |last| last + LEAST_ROOM * period);
        pinned.times.extend(beats.into_iter().filter(|&time| time > last));
        let last = pinned.times.last().map_or(f64::MIN, |last| last + LEAST_ROOM * period);
        done += times[done..].partition_point(|&time| time <= last);
        pinned.downbeats.extend((!pinned.times.is_empty()).then(|| pinned.times[nearest(&pinned.times, time)]));
    }
    pinned.times.extend(&times[done..]);
    pinned.downbeats.sort_by(f64::total_cmp);
    pinned
}

/// The beats that a downbeat at `time` replaces, those that take their place, and the period there. `beat` is the
/// nearest, and only the `free` ones may move.
fn around(
    times: &[f64],
    beat: usize,
    time: f64,
    free: Range<usize>,
    salience: &Salience,
) -> (Range<usize>, Vec<f64>, f64) {
    let near = &times[beat.saturating_sub(NEAR_BEATS)..times.len().min(beat + NEAR_BEATS + 1)];
    let period = period(near).expect("there are two beats");
    let points = line::counted(near);
    let keeps_time = Line::robust(&points).median_error(&points) < KEPT_TIME_ERROR * period;

    // Outside the music, the downbeat lies some whole beats further off.
    let beats_after = (time - times[beat]) / period;
    let phase = beats_after - beats_after.round();
    let is_rough =
        keeps_time && phase.abs() <= ROUGH_SHARE && salience.height(times[beat], SUPPORT_SECONDS) >= CLEAR_HEIGHT;
    let mut replaced = beat..beat + 1;
    let mut beats = vec![times[beat]];
    if keeps_time && phase.abs() > ROUGH_SHARE {
        let is_joined = |&later: &usize| {
            let earlier = later.saturating_sub(2);
            tempo_difference(times[later] - times[earlier], (later - earlier) as f64 * period) <= SLIP
        };
        replaced.start -= (free.start + 1..=beat).rev().take_while(is_joined).count();
        replaced.end += (beat + 1..free.end).take_while(is_joined).count();
        beats = moved(&times[replaced.clone()], phase, period, salience);
    } else if phase.abs() * period > SAME_SECONDS && !is_rough {
        beats[0] += phase * period;
    }

    // The beats reach out to a downbeat that lies before the first or after the last.
    while beats[0] - time > 0.5 * period {
        beats.insert(0, beats[0] - period);
    }
    while time - beats[beats.len() - 1] > 0.5 * period {
        beats.push(beats[beats.len() - 1] + period);
    }
    let downbeat = nearest(&beats, time);
    beats[downbeat] = beats[downbeat].max(0.0);
    (replaced, beats, period)
}

/// Beats at about `phase` between the given ones, where the evidence is best.
fn moved(beats: &[f64], phase: f64, period: f64, salience: &Salience) -> Vec<f64> {
    let padded = [&[beats[0] - period], beats, &[beats[beats.len() - 1] + period]].concat();
    let at_step = |step: i32| -> Vec<f64> {
        let share = phase.rem_euclid(1.0) + PHASE_SLACK * f64::from(step) / f64::from(PHASE_STEPS);
        padded.array_windows().map(|[before, after]| before + share * (after - before)).collect()
    };
    let evidence = |step: i32| {
        at_step(step).iter().map(|time| signal::value_at(&salience.beat, time * salience.rate)).sum::<f32>()
    };

    // Only a peak counts, and not the slope of a wrong beat.
    let best = signal::argmax(-PHASE_STEPS..=PHASE_STEPS, evidence).filter(|step| step.abs() < PHASE_STEPS);
    let mut moved = at_step(best.unwrap_or(0));

    // Of the two new ends, one lies outside the music.
    let end_evidence = |time: f64| salience.height(time, SUPPORT_SECONDS);
    if end_evidence(moved[0]) > end_evidence(moved[moved.len() - 1]) {
        moved.pop();
    } else {
        moved.remove(0);
    }
    moved
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Activation, Activations};

    #[test]
    fn each_downbeat_gets_a_beat_near_it_whatever_the_one_before_has_moved() {
        let mut random = fastrand::Rng::with_seed(1);
        let times: Vec<f64> = (1..60).map(|beat| 0.5 * f64::from(beat)).collect();
        for _ in 0..200 {
            let values: Vec<f32> = (0..1500).map(|_| random.f32().powi(8)).collect();
            let salience = Salience::new(&Activations::new(Activation::Network, &values, 1, 50.0).unwrap());
            let given: Vec<f64> = (1..14).map(|bar| 2.0 * f64::from(bar) + 0.5 * random.f64()).collect();
            let pinned = apply(times.clone(), &given, &salience, 30.0);
            assert_eq!(pinned.downbeats.len(), given.len());
            for (found, given) in pinned.downbeats.iter().zip(&given) {
                assert!((found - given).abs() <= 0.5 * ROUGH_SHARE + 1e-9, "{found} for {given}");
            }
        }
    }
}
