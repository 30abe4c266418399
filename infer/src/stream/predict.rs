//! One round of the causal tracker: the period, the phase and the next beat, from the onsets heard so far.

use crate::range::Periods;
use crate::{comb, signal};

/// The low-pass filter of section 1.2 reaches this many frames either way.
const SMOOTHING: usize = 2;
/// Onsets are raised to this power, so that one loud hit does not decide.
const COMPRESSION: f32 = 0.7;
/// Onsets fade by a factor of e in so many frames.
const FADE_FRAMES: f32 = 400.0;
/// For the period that is being followed. The distance is the log of the ratio to it.
const PERIOD_LOYALTY: Loyalty = Loyalty { bonus: 0.25, width: 0.04 };
/// For the phase that is being followed. The distance is in periods.
const PHASE_LOYALTY: Loyalty = Loyalty { bonus: 0.5, width: 0.1 };
/// A beat that a new phase puts up to this many periods behind the present is given now, not skipped.
const LATENESS: f64 = 0.1;
/// Beats are at least this many periods apart.
const LEAST_GAP: f64 = 0.6;

/// A Gaussian bump on the scores of candidates that are near the last choice.
struct Loyalty {
    bonus: f32,
    width: f64,
}

impl Loyalty {
    fn factor(&self, distance: f64) -> f32 {
        let widths = distance / self.width;
        1.0 + self.bonus * (-0.5 * widths * widths).exp() as f32
    }
}

/// In frames.
#[derive(Clone, Copy)]
pub struct Prediction {
    pub period: f64,
    pub next_beat: f64,
}

pub struct Predictor {
    /// The peaks of the onset function, compressed and faded.
    evidence: Vec<f32>,
    /// The frame of the last of them.
    now: f64,
    previous: Option<Prediction>,
}

impl Predictor {
    pub fn new(onsets: &[f32], now: f64, previous: Option<Prediction>) -> Self {
        let mut evidence = signal::above_mean(&signal::smooth(onsets, SMOOTHING), comb::THRESHOLD_REACH);
        for (index, peak) in evidence.iter_mut().enumerate() {
            let age = (onsets.len() - index) as f32;
            *peak = peak.powf(COMPRESSION) * (-age / FADE_FRAMES).exp();
        }
        Self { evidence, now, previous }
    }

    /// `last_beat` is the frame of the last beat that was given, and `lead` the frames by which each is given early.
    pub fn predict(&self, periods: Periods, frame_rate: f64, last_beat: Option<f64>, lead: f64) -> Prediction {
        let period = self.period(periods, frame_rate);
        let on_grid = self.now - self.frames_since_beat(period);
        let due = self.now + lead;
        let earliest = match last_beat {
            Some(last) => (due - LATENESS * period).max(last + LEAST_GAP * period),
            None => due,
        };
        let next_beat = on_grid + ((earliest - on_grid) / period).ceil() * period;
        Prediction { period, next_beat: next_beat.max(due) }
    }

    /// Section 1.3: the period of the strongest comb.
    fn period(&self, periods: Periods, frame_rate: f64) -> f64 {
        let lags = periods.frames(frame_rate);
        let autocorrelation = comb::autocorrelation(&self.evidence, *lags.end());
        let strengths = comb::filter(&autocorrelation, lags.clone());
        let score = |lag: usize| {
            let loyalty =
                self.previous.map_or(1.0, |previous| PERIOD_LOYALTY.factor((lag as f64 / previous.period).ln()));
            strengths[lag - lags.start()] * loyalty
        };
        let whole_period = signal::argmax(lags.clone(), score).unwrap_or(*lags.start());
        periods.clamp(comb::refine(&autocorrelation, whole_period), frame_rate)
    }

    /// Section 1.6, backwards from the present: the offset of the impulse train that collects the most evidence.
    fn frames_since_beat(&self, period: f64) -> f64 {
        let newest = (self.evidence.len() - 1) as f64;
        let last_impulse = (self.evidence.len() as f64 / period) as usize;
        let score = |ago: usize| {
            let evidence =
                |impulse: usize| signal::value_at(&self.evidence, newest - ago as f64 - impulse as f64 * period);
            let loyalty = self.previous.map_or(1.0, |previous| {
                let cycles = (previous.next_beat - self.now + ago as f64) / period;
                PHASE_LOYALTY.factor(cycles - cycles.round())
            });
            (0..=last_impulse).map(evidence).sum::<f32>() * loyalty
        };
        signal::peak(score, 0..=period as usize).unwrap_or(0.0)
    }
}
