//! Perceptual tempo (Davies and Brossier 2005, section 1).
//!
//! The onset function is thresholded by a moving mean, as in the authors' 2009 paper, in place of
//! a median. Time is triple when the autocorrelation is higher at three and six periods than at
//! two and four.

use crate::comb::{self, FRAME_RATE};
use crate::salience::Salience;
use crate::{Activations, TempoBounds, signal};

const MIN_BPM: f64 = 40.0;
const MAX_BPM: f64 = 240.0;
const PREFERRED_BPM: f64 = 120.0;
/// Triple time must win by this factor, since even beats are a tie.
const TRIPLE_MARGIN: f32 = 1.02;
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
    let evidence = Salience::new(activations);
    let passages = evidence.passages(bounds);
    let span = passages.first()?.start..passages.last()?.end;
    let offset = span.start as f64 / evidence.rate;
    let onsets = evidence.slice(span).beat_at(FRAME_RATE);

    // Section 1.3: the primary period is that of the strongest comb.
    let periods = bounds.or(MIN_BPM, MAX_BPM);
    let lags = periods.frames(FRAME_RATE);
    let autocorrelation = comb::autocorrelation(&onsets, *lags.end());
    let strengths = comb::filter(&autocorrelation, lags.clone());
    let whole_period = lags.start() + signal::argmax(0..strengths.len(), |index| strengths[index])?;
    let period = periods.clamp(comb::refine(&autocorrelation, whole_period), FRAME_RATE);
    let primary = 60.0 * FRAME_RATE / period;

    // Some comb is the strongest even where nothing repeats.
    let repetition = |periods: f64| {
        let lags = signal::around(periods * period, 1.0);
        lags.map(|lag| signal::unbiased_correlation(&onsets, lag)).fold(0.0, f32::max)
    };
    let is_too_short = onsets.len() < 2 * whole_period;
    let is_too_faint = onsets.iter().all(|&value| value < evidence.gain * evidence.clear);
    if is_too_short || is_too_faint || repetition(1.0).max(repetition(2.0)) < LEAST_REPETITION * repetition(0.0) {
        return None;
    }

    // Section 1.4: the time signature, and from it the secondary tempo.
    let triple = repetition(3.0) + repetition(6.0) > TRIPLE_MARGIN * (repetition(2.0) + repetition(4.0));
    let ratio = if triple {
        1.0 / 3.0
    } else if primary > PREFERRED_BPM {
        0.5
    } else {
        2.0
    };
    let secondary = primary * ratio;

    let pace = |bpm: f64| Pace {
        bpm,
        salience: salience(bpm) / (salience(primary) + salience(secondary)),
        phase: offset + phase(&onsets, 60.0 * FRAME_RATE / bpm),
    };
    Some(Tempo { primary: pace(primary), secondary: pace(secondary), triple })
}

/// Eq. 2, which would go negative above 240 BPM.
fn salience(bpm: f64) -> f64 {
    (1.0 - (bpm - PREFERRED_BPM).abs() / PREFERRED_BPM).max(0.0)
}

/// Section 1.6: the best offset in seconds for a train of impulses that fade linearly.
fn phase(onsets: &[f32], period: f64) -> f64 {
    let impulses = (PHASE_FRAMES as f64 / period).ceil() as usize;
    let correlation = |offset: usize| {
        let onset = |impulse: usize| signal::value_at(onsets, offset as f64 + impulse as f64 * period);
        (0..impulses).map(|impulse| (impulses - impulse) as f32 * onset(impulse)).sum()
    };
    signal::peak(correlation, 0..=period.ceil() as usize - 1).unwrap_or(0.0) / FRAME_RATE
}
