//! Activations of any kind on one scale, cut to where there is something to track.

use crate::{Activation, Activations, signal};
use std::ops::Range;

/// Evidence below this does not start or prolong a section.
pub const FLOOR: f32 = 0.05;
/// Hesitant activations are raised, at most this much, until their highest fiftieth is this high.
const MAX_GAIN: f32 = 8.0;
const USUAL_TOP: f32 = 0.4;
/// A longer stretch without evidence ends a section. The grid runs on through a shorter one.
const MAX_GAP_SECONDS: f64 = 20.0;
/// Sound this far below the loudest (60 dB), or below the absolute floor, is silence.
const SILENCE: f32 = 1e-3;
const ABSOLUTE_SILENCE: f32 = 2e-6;
/// Room around a section, so that its first and last peaks are whole.
const MARGIN_SECONDS: f64 = 0.06;

/// What decoders read: values from 0 to 1 that are high on beats and near zero elsewhere.
#[derive(Clone, Debug)]
pub struct Pulse {
    pub rate: f64,
    pub beat: Vec<f32>,
    pub downbeat: Option<Vec<f32>>,
    pub harmony: Vec<Vec<f32>>,
    pub kind: Activation,
    /// The height from which a peak is surely more than noise.
    pub clear: f32,
    /// The factor by which the values were raised.
    pub gain: f32,
}

impl Pulse {
    pub fn new(activations: &Activations) -> Self {
        let Activations { kind, rate, .. } = *activations;
        let mut beat =
            if kind == Activation::Network { activations.beat.clone() } else { standardise(&activations.beat, rate) };
        if !activations.envelope.is_empty() {
            mute_silence(&mut beat, &activations.envelope, rate);
        }
        let top = signal::level(&beat, 0.98).unwrap_or(0.0);
        if kind == Activation::Network && top < USUAL_TOP && is_steady_noise(&activations.envelope) {
            beat.fill(0.0);
        }
        let gain = (USUAL_TOP / top).clamp(1.0, MAX_GAIN);
        let raise = |values: &Vec<f32>| values.iter().map(|value| (value * gain).min(1.0)).collect();
        // Other networks can be far less confident than one trained here, and are given music.
        let clear = gain * if activations.envelope.is_empty() { 0.03 } else { 0.15 };
        Self {
            rate,
            beat: raise(&beat),
            downbeat: activations.downbeat.as_ref().map(raise),
            harmony: activations.harmony.clone(),
            kind,
            clear,
            gain,
        }
    }

    pub fn slice(&self, frames: Range<usize>) -> Self {
        let cut = |values: &Vec<f32>| values[frames.clone()].to_vec();
        Self {
            beat: cut(&self.beat),
            downbeat: self.downbeat.as_ref().map(cut),
            harmony: self.harmony.iter().map(cut).collect(),
            ..*self
        }
    }

    /// The stretches of frames that hold evidence.
    pub fn sections(&self) -> Vec<Range<usize>> {
        let (gap, margin) = ((MAX_GAP_SECONDS * self.rate) as usize, (MARGIN_SECONDS * self.rate).ceil() as usize);
        let mut sections: Vec<Range<usize>> = Vec::new();
        for frame in (0..self.beat.len()).filter(|&frame| self.beat[frame] >= FLOOR) {
            let end = self.beat.len().min(frame + margin + 1);
            match sections.last_mut() {
                Some(section) if frame < section.end + gap => section.end = end,
                _ => sections.push(frame.saturating_sub(margin)..end),
            }
        }
        sections
    }

    /// The beat evidence at another frame rate.
    pub fn beat_at(&self, rate: f64) -> Vec<f32> {
        signal::resample(&self.beat, self.rate, rate)
    }

    /// The highest beat evidence within `reach` seconds of a time.
    pub fn height(&self, seconds: f64, reach: f64) -> f32 {
        signal::around(seconds * self.rate, reach * self.rate)
            .filter_map(|frame| self.beat.get(frame).copied())
            .fold(0.0, f32::max)
    }
}

/// An onset function, smoothed, less its moving mean, and scaled by its size over the
/// surrounding ten seconds so that quiet passages count like loud ones.
fn standardise(onsets: &[f32], rate: f64) -> Vec<f32> {
    let peaks =
        signal::above_mean(&signal::smooth(onsets, (0.025 * rate).round() as usize), (0.1 * rate).round() as usize);
    let top = peaks.iter().copied().fold(1e-30, f32::max);
    let squares: Vec<f32> = peaks.iter().map(|value| (value / top).powi(2)).collect();
    let floor = 0.02 * signal::moments(&squares).0 + 1e-20;
    let local = signal::moving_mean(&squares, (5.0 * rate) as usize);
    peaks.iter().zip(local).map(|(value, power)| (value / top / (5.0 * power.max(floor).sqrt())).tanh()).collect()
}

/// A recurrent network carries a pulse on into silence. Silence at either end, and any that is
/// long enough to end a section, holds no evidence.
fn mute_silence(beat: &mut [f32], envelope: &[f32], rate: f64) {
    let threshold = envelope.iter().fold(ABSOLUTE_SILENCE, |threshold, swing| threshold.max(SILENCE * swing));
    let (scale, margin) = (beat.len() as f64 / envelope.len() as f64, (MARGIN_SECONDS * rate) as usize);
    let mut quiet_from = 0;
    for block in (0..envelope.len()).filter(|&block| envelope[block] > threshold) {
        let frame = (block as f64 * scale) as usize;
        if quiet_from == 0 || frame > quiet_from + (MAX_GAP_SECONDS * rate) as usize {
            beat[quiet_from..frame.saturating_sub(margin).max(quiet_from)].fill(0.0);
        }
        quiet_from = beat.len().min(frame + margin + 1);
    }
    beat[quiet_from..].fill(0.0);
}

/// Whether the sound's level has no memory: from 0.1 s to 3 s, no lag correlates with the level by
/// more than chance. A network finds a hesitant pulse in such noise, as people do.
fn is_steady_noise(envelope: &[f32]) -> bool {
    const LAGS: Range<usize> = 5..150;
    let loudest = envelope.iter().copied().fold(0.0, f32::max);
    let is_heard = |swing: &f32| *swing > SILENCE * loudest;
    let (first, last) = (envelope.iter().position(is_heard), envelope.iter().rposition(is_heard));
    // The blocks at the two ends may be partly silent.
    let Some(heard) = first.zip(last).and_then(|(first, last)| envelope.get(first + 1..last)) else { return false };
    let mean = signal::moments(heard).0;
    let levels: Vec<f32> = heard.iter().map(|swing| swing / mean - 1.0).collect();
    let variance = signal::correlation(&levels, 0);
    let correlation = |lag: usize| signal::correlation(&levels, lag) / variance;
    // Bartlett's standard error, for a level that changes slowly from block to block.
    let error =
        ((1.0 + 2.0 * (1..LAGS.start).map(|lag| correlation(lag).powi(2)).sum::<f32>()) / levels.len() as f32).sqrt();
    levels.len() > 2 * LAGS.start && LAGS.map(correlation).all(|value| value.abs() < (4.5 * error).clamp(0.05, 0.3))
}
