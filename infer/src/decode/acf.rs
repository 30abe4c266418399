//! Tempo by autocorrelation, then phase, then peak picking (Böck and Schedl 2011, section 4.3).
//!
//! The period stays fractional, and is sharpened on the autocorrelation's later peaks, since a
//! whole number of frames drifts off the beat within seconds. Near the end of a piece the six
//! seconds of look-ahead are the last six.

use crate::salience::{FLOOR, Salience};
use crate::{TempoBounds, range::Periods, signal};

const RATE: f64 = 100.0;
const MIN_BPM: f64 = 40.0;
const MAX_BPM: f64 = 220.0;
/// The BeatTracker's six seconds, in frames.
const LOOK_AHEAD: usize = 600;
/// Half of the paper's 150 ms Hamming window.
const SMOOTHING: usize = 7;
/// The paper's d: a beat may lie this share of the period from its place on the grid.
const DEVIATION: f64 = 0.1;
/// A new grid's first beat comes at least this share of a period after the last beat.
const LEAST_GAP: f64 = 0.6;
/// A given minimum may ask for twice the tempo of the activation, which has no peak of its own. A lag then also gets
/// this share of the strength at its double.
const DOUBLE_LAG_WEIGHT: f32 = 0.25;
/// Lags beyond this share of the frames have too few products to sharpen a period on.
const LONGEST_LAG_SHARE: f64 = 0.6;

/// The paper's BeatDetector: one grid for the whole piece.
pub fn detect(salience: &Salience, tempo: TempoBounds) -> Vec<f64> {
    let activation = salience.beat_at(RATE);
    let Some(period) = dominant_period(&activation, tempo) else { return Vec::new() };
    let origin = phase(&activation, period);

    // The place before the origin may be just outside the piece, with its beat inside.
    let places = (-1..).map(|index| origin + f64::from(index) * period);
    let places = places.skip_while(|&place| place < -DEVIATION * period);
    let places = places.take_while(|&place| place < activation.len() as f64);
    places.map(|place| pick(&activation, place, period) / RATE).collect()
}

/// The paper's BeatTracker: a new grid for each beat, from the window that starts at the last.
pub fn track(salience: &Salience, tempo: TempoBounds) -> Vec<f64> {
    let activation = salience.beat_at(RATE);
    let frames = activation.len();
    let mut beats: Vec<f64> = Vec::new();
    let mut period = periods(tempo).longest * RATE;
    loop {
        // The window starts a little early, so that the last beat's peak is whole.
        let last = beats.last().copied();
        let mut origin = last.unwrap_or(0.0);
        let start = (origin as usize).saturating_sub(SMOOTHING).min(frames.saturating_sub(LOOK_AHEAD));
        let window = &activation[start..frames.min(start + LOOK_AHEAD)];

        // Through a break, the grid runs on as it was.
        if let Some(found) = dominant_period(window, tempo) {
            period = found;
            origin = start as f64 + phase(window, period);
        }

        // The next beat is at the grid's first place that is clear of the last.
        let earliest = last.map_or(-DEVIATION * period, |last| last + LEAST_GAP * period);
        let place = origin + ((earliest - origin) / period).ceil() * period;
        if place >= frames as f64 {
            return beats.into_iter().map(|frame| frame / RATE).collect();
        }
        beats.push(pick(&activation, place, period));
    }
}

fn periods(tempo: TempoBounds) -> Periods {
    tempo.or(MIN_BPM, MAX_BPM)
}

/// Beat period in frames: the highest peak of the smoothed autocorrelation within `tempo` (eq. 6
/// and 7). `None` when nothing repeats, as in silence.
fn dominant_period(activation: &[f32], tempo: TempoBounds) -> Option<f64> {
    let lags = periods(tempo).frames(RATE);
    // As far as the smoothing reaches from the double of the longest lag's neighbour.
    let last_lag = 2 * (lags.end() + 1) + SMOOTHING;
    let autocorrelation: Vec<f32> = (0..=last_lag).map(|lag| signal::correlation(activation, lag)).collect();
    let smoothed = signal::smooth(&autocorrelation, SMOOTHING);

    let double_weight = if tempo.has_minimum() { DOUBLE_LAG_WEIGHT } else { 0.0 };
    let strength = |lag: usize| smoothed[lag] + double_weight * smoothed[2 * lag];
    let period = signal::peak(strength, lags).filter(|&lag| strength(lag as usize) > FLOOR * FLOOR)?;
    Some(periods(tempo).clamp(sharpen(activation, period)?, RATE))
}

/// The period again from the peaks at 2, 4, 8 and more times its length, each of which halves the error.
fn sharpen(activation: &[f32], mut period: f64) -> Option<f64> {
    let mut multiple = 2.0;
    while multiple * period < LONGEST_LAG_SHARE * activation.len() as f64 {
        let expected = multiple * period;
        let nearby = signal::around(expected, DEVIATION * period);
        let lag = signal::peak(|lag| signal::correlation(activation, lag), nearby)?;
        // A whole number is the edge of the search, or a flat stretch, and no peak.
        if lag.fract() != 0.0 || (lag - expected).abs() < 1.0 {
            period = lag / multiple;
        }
        multiple *= 2.0;
    }
    Some(period)
}

/// Eq. 8: the offset of the grid that collects the most activation.
fn phase(activation: &[f32], period: f64) -> f64 {
    let last_beat = (activation.len() as f64 / period) as usize;
    let sum = |offset: usize| {
        (0..=last_beat).map(|beat| signal::value_at(activation, offset as f64 + beat as f64 * period)).sum()
    };
    signal::argmax(0..period.ceil() as usize, sum).unwrap_or(0) as f64
}

/// Eq. 9: the largest activation near a place on the grid, or the place itself in a break.
fn pick(activation: &[f32], place: f64, period: f64) -> f64 {
    let value = |frame: usize| activation.get(frame).copied().unwrap_or(0.0);
    match signal::peak(value, signal::around(place, DEVIATION * period)) {
        Some(frame) if signal::value_at(activation, frame) >= FLOOR => frame,
        _ => place.max(0.0),
    }
}
