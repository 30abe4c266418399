//! Tempo by autocorrelation, then phase, then peak picking (Böck and Schedl 2011, section 4.3).
//!
//! The period stays fractional, and is sharpened on the autocorrelation's later peaks, since a
//! whole number of frames drifts off the beat within seconds. Near the end of a piece the six
//! seconds of look-ahead are the last six.

use crate::pulse::{FLOOR, Pulse};
use crate::{TempoBounds, range::Periods, signal};

const RATE: f64 = 100.0;
const LOOK_AHEAD: usize = 600;
/// Half of the paper's 150 ms Hamming window.
const SMOOTHING: usize = 7;
/// A beat may lie this share of the period from its place on the grid.
const DEVIATION: f64 = 0.1;

/// The paper's BeatDetector: one grid for the whole piece.
pub fn detect(pulse: &Pulse, tempo: TempoBounds) -> Vec<f64> {
    let values = pulse.beat_at(RATE);
    let Some(period) = dominant_period(&values, tempo) else { return Vec::new() };
    let start = phase(&values, period);
    let places = (-1..).map(|index| start + f64::from(index) * period).skip_while(|place| *place < -DEVIATION * period);
    places.take_while(|place| *place < values.len() as f64).map(|place| pick(&values, place, period) / RATE).collect()
}

/// The paper's BeatTracker: a new grid for each beat, from the window that starts at the last.
pub fn track(pulse: &Pulse, tempo: TempoBounds) -> Vec<f64> {
    let values = pulse.beat_at(RATE);
    let (mut beats, mut period): (Vec<f64>, _) = (Vec::new(), periods(tempo).longest * RATE);
    loop {
        let last = beats.last().copied();
        let start =
            (last.unwrap_or(0.0) as usize).saturating_sub(SMOOTHING).min(values.len().saturating_sub(LOOK_AHEAD));
        let window = &values[start..values.len().min(start + LOOK_AHEAD)];
        // Through a break, the grid runs on as it was.
        let found = dominant_period(window, tempo);
        period = found.unwrap_or(period);
        let origin = found.map_or(last.unwrap_or(0.0), |period| start as f64 + phase(window, period));
        let earliest = last.map_or(-DEVIATION * period, |last| last + 0.6 * period);
        let place = origin + ((earliest - origin) / period).ceil() * period;
        if place >= values.len() as f64 {
            return beats.into_iter().map(|frame| frame / RATE).collect();
        }
        beats.push(pick(&values, place, period));
    }
}

fn periods(tempo: TempoBounds) -> Periods {
    tempo.or(40.0, 220.0)
}

/// Beat period in frames: the highest peak of the smoothed autocorrelation within `tempo` (eq. 6
/// and 7). `None` when nothing repeats, as in silence.
fn dominant_period(values: &[f32], tempo: TempoBounds) -> Option<f64> {
    let lags = periods(tempo).frames(RATE);
    let correlations: Vec<f32> =
        (0..2 * lags.end() + SMOOTHING + 3).map(|lag| signal::correlation(values, lag)).collect();
    let smoothed = signal::smooth(&correlations, SMOOTHING);
    // A given minimum may ask for twice the tempo of the activation, which has no peak of its own.
    let strength = |lag: usize| smoothed[lag] + if tempo.has_minimum() { 0.25 * smoothed[2 * lag] } else { 0.0 };
    let mut period = signal::peak(strength, lags).filter(|&lag| strength(lag as usize) > FLOOR * FLOOR)?;
    let mut multiple = 2.0;
    while multiple * period < 0.6 * values.len() as f64 {
        let (place, value) = (multiple * period, |lag: usize| signal::correlation(values, lag));
        let lag = signal::peak(value, signal::around(place, DEVIATION * period))?;
        // A whole number is the edge of the search, or a flat stretch, and no peak.
        if lag.fract() != 0.0 || (lag - place).abs() < 1.0 {
            period = lag / multiple;
        }
        multiple *= 2.0;
    }
    Some(periods(tempo).clamp(period, RATE))
}

/// Eq. 8: the offset of the grid that collects the most activation.
fn phase(values: &[f32], period: f64) -> f64 {
    let sum = |offset: usize| {
        (0..=(values.len() as f64 / period) as usize)
            .map(|index| signal::at(values, offset as f64 + index as f64 * period))
            .sum()
    };
    signal::best(0..period.ceil() as usize, sum).unwrap_or(0) as f64
}

/// Eq. 9: the largest activation near a place on the grid, or the place itself in a break.
fn pick(values: &[f32], place: f64, period: f64) -> f64 {
    let value = |frame: usize| values.get(frame).copied().unwrap_or(0.0);
    signal::peak(value, signal::around(place, DEVIATION * period))
        .filter(|&frame| signal::at(values, frame) >= FLOOR)
        .unwrap_or(place.max(0.0))
}
