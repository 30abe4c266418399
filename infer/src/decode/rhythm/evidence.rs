//! Activations as the lattice reads them: against their own level nearby, so that one scorer suits any network.

use crate::salience::Salience;
use crate::signal::{self, moving_max};
use ictus_data::simd;

/// Frames a second of every curve here.
const RATE: f64 = 100.0;
/// Curves are smoothed this many frames either way, so that a height stands for the mass of a peak.
const SMOOTHING: usize = 3;
/// The level is the mean, within the second reach, of the highest value within the first. Both are in frames.
const TOP_REACH: usize = 75;
const LEVEL_REACH: usize = 800;
const LEAST_LEVEL: f32 = 0.05;
/// A lower peak than this share of the level is no candidate for a beat.
const LEAST_PEAK: f32 = 0.02;
/// A peak is the highest value within so many frames.
const PEAK_REACH: usize = 4;
/// A value is looked up as the highest within so many frames.
const LOOKUP_REACH: usize = 2;

/// Shares of the level that are added to a frame's evidence, so that in a weak one the downbeat's share is a quarter.
const BEAT_DOUBT: f32 = 0.1;
const DOWNBEAT_DOUBT: f32 = 0.025;
/// The downbeat's share of a frame's evidence is kept between these.
const LEAST_SHARE: f32 = 0.01;
const MOST_SHARE: f32 = 0.97;

/// Autocorrelations are taken at a lower rate, in blocks, each summed with those within a reach.
const RECURRENCE_RATE: f64 = 50.0;
const BLOCK_FRAMES: usize = 100;
const BLOCK_REACH: usize = 4;
/// Keeps the autocorrelation of a flat curve at zero.
const LEAST_ENERGY: f32 = 1e-2;

pub struct Evidence {
    pub seconds: f64,
    /// The usual height of the peaks around each frame, which says how sure the network is.
    pub level: Vec<f32>,
    pub beat: Curve,
    pub downbeat: Option<Downbeats>,
    /// In order of time.
    pub peaks: Vec<f64>,
}

pub struct Downbeats {
    pub curve: Curve,
    /// The logit of the downbeat's share of the beat evidence, and its mean on the beats nearby.
    pub logits: Vec<f32>,
    pub usual_logits: Vec<f32>,
}

/// One activation over the level, as a square root, which spreads out the weak peaks.
pub struct Curve {
    heights: Vec<f32>,
    /// For each block, the autocorrelation around it by lag.
    recurrences: Vec<Vec<f32>>,
}

impl Evidence {
    /// Of a `salience` with at least one frame. Autocorrelations reach to four of the `longest` beats.
    pub fn new(salience: &Salience, longest: f64) -> Self {
        let smoothed = |values: &[f32]| signal::smooth(&signal::resample(values, salience.rate, RATE), SMOOTHING);
        let beat = smoothed(&salience.beat);
        let mut level = signal::moving_mean(&moving_max(&beat, TOP_REACH), LEVEL_REACH);
        level.iter_mut().for_each(|level| *level = level.max(LEAST_LEVEL));
        let relative =
            |values: Vec<f32>| -> Vec<f32> { values.iter().zip(&level).map(|(value, level)| value / level).collect() };
        let beat = relative(beat);

        let downbeat =
            salience.downbeat.as_ref().map(|values| Downbeats::new(&relative(smoothed(values)), &beat, longest));
        Self {
            seconds: salience.beat.len() as f64 / salience.rate,
            peaks: peaks(&beat),
            beat: Curve::new(&beat, 2.0 * longest),
            downbeat,
            level,
        }
    }
}

impl Downbeats {
    fn new(downbeat: &[f32], beat: &[f32], longest: f64) -> Self {
        let logit = |(downbeat, beat): (&f32, &f32)| {
            let share = ((downbeat + DOWNBEAT_DOUBT) / (beat + BEAT_DOUBT)).clamp(LEAST_SHARE, MOST_SHARE);
            simd::ln(share / (1.0 - share))
        };
        let logits: Vec<f32> = downbeat.iter().zip(beat).map(logit).collect();

        // In the mean, each frame counts by its beat evidence.
        let weights: Vec<f32> = beat.iter().map(|beat| beat * beat + LEAST_PEAK * LEAST_PEAK).collect();
        let weighted: Vec<f32> = logits.iter().zip(&weights).map(|(logit, weight)| logit * weight).collect();
        let totals = signal::moving_mean(&weights, LEVEL_REACH);
        let sums = signal::moving_mean(&weighted, LEVEL_REACH);
        let usual_logits = sums.iter().zip(totals).map(|(sum, total)| sum / total).collect();
        Self { curve: Curve::new(downbeat, 4.0 * longest), logits, usual_logits }
    }
}

impl Curve {
    fn new(relative: &[f32], longest_lag: f64) -> Self {
        let roots: Vec<f32> = relative.iter().map(|value| value.max(0.0).sqrt()).collect();
        Self { heights: moving_max(&roots, LOOKUP_REACH), recurrences: recurrences(&roots, longest_lag) }
    }

    /// `None` outside the piece.
    #[inline]
    pub fn height(&self, seconds: f64) -> Option<f32> {
        if seconds < 0.0 { None } else { self.heights.get(frame(seconds)).copied() }
    }

    /// The mean height at those of two moments that are within the piece.
    #[inline]
    pub fn mean_height(&self, early: f64, late: f64) -> f32 {
        match (self.height(early), self.height(late)) {
            (Some(early), Some(late)) => 0.5 * (early + late),
            (early, late) => early.or(late).unwrap_or(0.0),
        }
    }

    /// How well the curve around a moment repeats after `lag` seconds, from -1 to 1.
    #[inline]
    pub fn recurrence(&self, seconds: f64, lag: f64) -> f32 {
        let block = (seconds * RECURRENCE_RATE) as usize / BLOCK_FRAMES;
        let by_lag = &self.recurrences[block.min(self.recurrences.len() - 1)];
        let place = (lag * RECURRENCE_RATE) as f32;
        let whole = place as usize;
        match by_lag.get(whole..whole + 2) {
            Some(&[before, after]) => before + (place - whole as f32) * (after - before),
            _ => 0.0,
        }
    }
}

#[inline]
fn frame(seconds: f64) -> usize {
    (seconds * RATE + 0.5) as usize
}

/// The value of one of the evidence's arrays at a moment, or at its nearer end.
#[inline]
pub fn value_at(values: &[f32], seconds: f64) -> f32 {
    values[frame(seconds).min(values.len() - 1)]
}

/// The times of the peaks, finer than a frame.
fn peaks(relative: &[f32]) -> Vec<f64> {
    let highest = moving_max(relative, PEAK_REACH);
    let value = |frame: usize| relative.get(frame).copied().unwrap_or(0.0);
    let mut peaks = Vec::new();
    // Equal values within reach of each other are one peak.
    let mut earliest = 0;
    for frame in 0..relative.len() {
        let rises = frame == 0 || relative[frame] > relative[frame - 1];
        if frame >= earliest && rises && relative[frame] >= highest[frame].max(LEAST_PEAK) {
            peaks.extend(signal::peak(value, frame..=frame).map(|frame| frame / RATE));
            earliest = frame + PEAK_REACH + 1;
        }
    }
    peaks
}

/// For each block, the normalised autocorrelation of the blocks around it.
fn recurrences(curve: &[f32], longest_lag: f64) -> Vec<Vec<f32>> {
    let step = (RATE / RECURRENCE_RATE) as usize;
    let coarse: Vec<f32> = curve.iter().step_by(step).copied().collect();
    let means = signal::moving_mean(&coarse, BLOCK_FRAMES);
    let centred: Vec<f32> = coarse.iter().zip(means).map(|(value, mean)| value - mean).collect();
    let lags = (longest_lag * RECURRENCE_RATE) as usize + 2;

    let mut products = vec![vec![0.0f32; lags]; centred.len().div_ceil(BLOCK_FRAMES)];
    simd::vectorized(
        simd::best(),
        #[inline(always)]
        || {
            for (frame, &value) in centred.iter().enumerate() {
                for (sum, later) in products[frame / BLOCK_FRAMES].iter_mut().zip(&centred[frame..]) {
                    *sum += value * later;
                }
            }
        },
    );

    let around = |block: usize| {
        let mut sums = vec![0.0f32; lags];
        for near in &products[block.saturating_sub(BLOCK_REACH)..products.len().min(block + BLOCK_REACH + 1)] {
            sums.iter_mut().zip(near).for_each(|(sum, product)| *sum += product);
        }
        let energy = sums[0] + LEAST_ENERGY;
        sums.iter().map(|sum| (sum / energy).clamp(-1.0, 1.0)).collect()
    };
    (0..products.len()).map(around).collect()
}
