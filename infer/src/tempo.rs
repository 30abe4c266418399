//! Perceptual tempo (Davies and Brossier 2005, section 1).
//!
//! The onset function is thresholded by a moving mean, as in the authors' 2009 paper, in place of
//! a median. Time is triple when the autocorrelation is higher at three and six periods than at
//! two and four.

use crate::comb::{self, FRAME_RATE};
use crate::pulse::Pulse;
use crate::{Activations, TempoBounds, signal};

const PREFERRED_BPM: f64 = 120.0;
/// Frames that decide a phase.
const PHASE_FRAMES: usize = 512;
/// A tempo needs evidence that repeats this strongly.
const LEAST_REPETITION: f32 = 0.02;

/// One rate at which a listener might tap.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pace {
    /// Beats a minute.
    pub bpm: f64,
    /// Its share of the two tempi's salience, which grows with nearness to 120 BPM.
    pub salience: f64,
    /// The time of its first beat, in seconds.
    pub phase: f64,
}

/// The two most likely tapping rates of a piece.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tempo {
    /// The rate that the comb filters find.
    pub primary: Pace,
    /// A third of it in triple time; otherwise half of it above 120 BPM, and double below.
    pub secondary: Pace,
    /// Whether beats group in threes.
    pub triple: bool,
}

/// `None` where nothing repeats.
pub fn estimate(activations: &Activations, bounds: TempoBounds) -> Option<Tempo> {
    let pulse = Pulse::new(activations);
    let sections = pulse.sections();
    let span = sections.first()?.start..sections.last()?.end;
    let (offset, values) = (span.start as f64 / pulse.rate, pulse.slice(span).beat_at(FRAME_RATE));
    let periods = bounds.or(40.0, 240.0);
    let lags = periods.frames(FRAME_RATE);
    let autocorrelation = comb::autocorrelation(&values, *lags.end());
    let strengths = comb::filter(&autocorrelation, lags.clone());
    let whole = lags.start() + signal::best(0..strengths.len(), |index| strengths[index])?;
    let period = periods.clamp(comb::refine(&autocorrelation, whole), FRAME_RATE);
    let at = |multiple: f64| {
        signal::around(multiple * period, 1.0)
            .map(|lag| signal::correlation(&values, lag) / values.len().saturating_sub(lag).max(1) as f32)
            .fold(0.0, f32::max)
    };
    if values.len() < 2 * whole
        || values.iter().all(|&value| value < pulse.clear)
        || at(1.0).max(at(2.0)) < LEAST_REPETITION * at(0.0)
    {
        return None;
    }
    let (triple, bpm) = (at(3.0) + at(6.0) > 1.02 * (at(2.0) + at(4.0)), 60.0 * FRAME_RATE / period);
    let other = bpm
        * if triple {
            1.0 / 3.0
        } else if bpm > PREFERRED_BPM {
            0.5
        } else {
            2.0
        };
    // Eq. 2, which would go negative above 240 BPM.
    let salience = |bpm: f64| (1.0 - (bpm - PREFERRED_BPM).abs() / PREFERRED_BPM).max(0.0);
    let pace = |own: f64| Pace {
        bpm: own,
        salience: salience(own) / (salience(bpm) + salience(other)),
        phase: offset + phase(&values, 60.0 * FRAME_RATE / own),
    };
    Some(Tempo { primary: pace(bpm), secondary: pace(other), triple })
}

/// Section 1.6: the best offset in seconds for a train of impulses that fade linearly.
fn phase(values: &[f32], period: f64) -> f64 {
    let count = (PHASE_FRAMES as f64 / period).ceil() as usize;
    let sum = |offset: usize| {
        (0..count).map(|index| (count - index) as f32 * signal::at(values, offset as f64 + index as f64 * period)).sum()
    };
    signal::peak(sum, 0..=period.ceil() as usize - 1).unwrap_or(0.0) / FRAME_RATE
}
