//! Activations of any kind on one scale, cut to where there is something to track.

mod onsets;
mod silence;

pub(crate) use silence::ABSOLUTE_SILENCE;

use crate::activations::Steadiness;
use crate::bar_network::{self, Opinion};
use crate::{Activation, Activations, TempoBounds, signal};
use std::ops::Range;

/// Evidence below this does not start or prolong a passage.
pub const FLOOR: f32 = 0.05;
/// Evidence this near a beat supports it.
pub(crate) const SUPPORT_SECONDS: f64 = 0.035;
/// Hesitant activations are raised, at most this much, until their highest fiftieth is this high.
const MAX_GAIN: f32 = 8.0;
const TOP_QUANTILE: f64 = 0.98;
const USUAL_TOP: f32 = 0.4;
/// A peak is surely more than noise from this height, before any gain.
const CLEAR: f32 = 0.15;
/// The same for the paper's network, which shares out a beat's probability among the two or three frames where it may lie.
const CLEAR_FRAME_EXACT: f32 = 0.04;
/// The same for activations that come without sound. Other networks can be far less confident than one trained here,
/// and are given music.
const CLEAR_WITHOUT_SOUND: f32 = 0.03;
/// A longer stretch without evidence ends a passage. The beats run on through a shorter one.
const MAX_GAP_SECONDS: f64 = 20.0;
/// So does silence that lasts longer than a beat at this tempo, or at the slowest that the user allows.
const SLOWEST_BPM: f64 = 35.0;
/// A peak this near a decoder's beat is that beat.
const SNAP_SECONDS: f64 = 0.02;
/// Room around a passage, so that its first and last peaks are whole.
const MARGIN_SECONDS: f64 = 0.06;

/// What decoders read: values from 0 to 1 that are high on beats and near zero elsewhere.
#[derive(Clone, Debug)]
pub struct Salience {
    /// Frames a second.
    pub rate: f64,
    pub beat: Vec<f32>,
    pub downbeat: Option<Vec<f32>>,
    /// `beat` before the gain, which cuts off the highest peaks.
    pub unraised: Vec<f32>,
    /// The chroma variation functions, where the method has them.
    pub harmony: Vec<Vec<f32>>,
    /// The sound's spectral flux, on any scale; empty where it is not known.
    pub onsets: Vec<f32>,
    pub kind: Activation,
    /// The height from which a peak is surely more than noise, before the gain.
    pub clear: f32,
    /// The factor by which the values were raised.
    pub gain: f32,
}

impl Salience {
    pub fn new(activations: &Activations) -> Self {
        let Activations { kind, rate, .. } = *activations;
        let has_sound = !activations.envelope.is_empty();

        // A network gives probabilities already. An onset function has no scale of its own.
        let mut beat = match kind {
            Activation::Network => activations.beat.clone(),
            _ => onsets::standardise(&activations.beat, rate),
        };

        // What is found in silence or in noise is no evidence.
        if has_sound {
            silence::mute(&mut beat, &activations.envelope, rate);
        }
        let top = signal::level(&beat, TOP_QUANTILE).unwrap_or(0.0);
        let is_hesitant = kind == Activation::Network && top < USUAL_TOP;
        let is_noise = match activations.steadiness {
            Steadiness::Steady => true,
            Steadiness::Aimless => is_hesitant,
            Steadiness::Moving => false,
        };
        if is_noise {
            beat.fill(0.0);
        }

        let gain = (USUAL_TOP / top).clamp(1.0, MAX_GAIN);
        let raise = |values: &Vec<f32>| values.iter().map(|value| (value * gain).min(1.0)).collect();
        let clear_with_sound = if activations.is_frame_exact { CLEAR_FRAME_EXACT } else { CLEAR };
        let clear = if has_sound { clear_with_sound } else { CLEAR_WITHOUT_SOUND };
        Self {
            rate,
            beat: raise(&beat),
            downbeat: activations.downbeat.as_ref().map(raise),
            unraised: beat,
            harmony: activations.harmony.clone(),
            onsets: activations.onsets.clone(),
            kind,
            clear,
            gain,
        }
    }

    /// With a bar network's `opinions` in the downbeat evidence; `None` if there are none.
    pub(crate) fn reviewed(&self, activations: &Activations, opinions: &[Opinion]) -> Option<Self> {
        let downbeat = activations.downbeat().filter(|_| !opinions.is_empty())?;
        let reviewed = bar_network::reviewed(&activations.beat, downbeat, self.rate, opinions);
        Some(Self {
            downbeat: Some(reviewed.iter().map(|value| (value * self.gain).min(1.0)).collect()),
            ..self.clone()
        })
    }

    pub fn slice(&self, frames: Range<usize>) -> Self {
        let cut = |values: &Vec<f32>| values[frames.clone()].to_vec();
        Self {
            beat: cut(&self.beat),
            downbeat: self.downbeat.as_ref().map(cut),
            unraised: cut(&self.unraised),
            harmony: self.harmony.iter().map(cut).collect(),
            onsets: self.onsets.get(frames.clone()).unwrap_or_default().to_vec(),
            ..*self
        }
    }

    /// The stretches of frames that hold evidence.
    pub fn passages(&self, tempo: TempoBounds) -> Vec<Range<usize>> {
        let longest_gap = (MAX_GAP_SECONDS * self.rate) as usize;
        let longest_silence = (tempo.or(SLOWEST_BPM, f64::MAX).longest.max(60.0 / SLOWEST_BPM) * self.rate) as usize;
        let margin = (MARGIN_SECONDS * self.rate).ceil() as usize;
        let has_silence = |gap: &[f32]| gap.split(|&value| value > 0.0).any(|zeros| zeros.len() > longest_silence);
        let mut passages: Vec<Range<usize>> = Vec::new();
        for frame in (0..self.beat.len()).filter(|&frame| self.beat[frame] >= FLOOR) {
            let end = self.beat.len().min(frame + margin + 1);
            let gap = passages.last().map_or(&[][..], |last| &self.beat[last.end.min(frame)..frame]);
            match passages.last_mut() {
                Some(passage) if gap.len() < longest_gap && !has_silence(gap) => passage.end = end,
                _ => passages.push(frame.saturating_sub(margin)..end),
            }
        }
        passages
    }

    /// The time of the peak beside a beat, finer than a frame; or its own time where there is none.
    pub fn nearest_peak(&self, seconds: f64) -> f64 {
        let value = |frame: usize| self.beat.get(frame).copied().unwrap_or(0.0);
        let is_peak = |top: usize| value(top) >= FLOOR.max(value(top + 1)).max(value(top.saturating_sub(1)));
        match signal::peak(value, signal::around(seconds * self.rate, SNAP_SECONDS * self.rate)) {
            Some(frame) if is_peak(frame.round() as usize) => frame / self.rate,
            _ => seconds.max(0.0),
        }
    }

    /// The beat evidence at another frame rate.
    pub fn beat_at(&self, rate: f64) -> Vec<f32> {
        signal::resample(&self.beat, self.rate, rate)
    }

    /// The share of the evidence near a time that is for a downbeat; `None` where the method has no downbeats.
    pub fn downbeat_share(&self, seconds: f64) -> Option<f64> {
        let height = signal::highest_around(self.downbeat.as_ref()?, seconds * self.rate, SUPPORT_SECONDS * self.rate);
        Some(f64::from(height / self.height(seconds, SUPPORT_SECONDS).max(f32::MIN_POSITIVE)).min(1.0))
    }

    /// The mean of the beat evidence that supports each of `times`.
    pub(crate) fn mean_height(&self, times: &[f64]) -> f32 {
        signal::mean(&times.iter().map(|&time| self.height(time, SUPPORT_SECONDS)).collect::<Vec<f32>>())
    }

    /// The highest beat evidence within `reach` seconds of a time.
    pub fn height(&self, seconds: f64, reach: f64) -> f32 {
        signal::highest_around(&self.beat, seconds * self.rate, reach * self.rate)
    }
}
