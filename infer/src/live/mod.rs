//! Live tracking with a causal network. docs/methods.md describes the method.
//!
//! Sound is taken in ticks of a fixed length, so that the caller's blocks change nothing. Each frame that a tick
//! completes goes through the causal features and the network to the `announcer`. That follows the tempo and the phase
//! with the `beat_filter`, and the place in the bar with the `bar_filter`.

mod announcer;
mod bar_filter;
mod beat_filter;

use crate::TempoBounds;
use announcer::Announcer;
use ictus_data::audio::{self, Downmix, Resampler};
use ictus_data::features::causal::{CausalFeatures, CausalSpectrogram};
use ictus_data::{Error, Result, simd};
use ictus_model::{Model, Stepper};
use std::ops::RangeInclusive;

const MIN_BPM: f64 = 50.0;
const MAX_BPM: f64 = 215.0;
const USUAL_METERS: [u32; 2] = [3, 4];
const TICKS_A_SECOND: u32 = 500;
/// A lead below zero is look-ahead.
const LEAD_SECONDS: RangeInclusive<f64> = -0.05..=2.0;

/// One frame of the network's probabilities, in the columns of [`ictus_model::live`].
type Outputs = [f32; ictus_model::live::UNITS];

/// A beat that is about to sound.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LiveBeat {
    /// When it will sound, in seconds from the first sample.
    pub time: f64,
    /// Its place in the bar, with 1 for a downbeat; `None` from a model that has learned no downbeats.
    pub position: Option<u32>,
    /// The tempo, in beats a minute.
    pub bpm: f64,
    /// From 0 for a guess to 1: how sure the tracker is that there is music, with a beat within 70 ms of `time`.
    pub confidence: f64,
}

/// From interleaved samples to announced beats. Only [`Self::new`] allocates.
pub struct Live {
    sample_rate: f64,
    lead_seconds: f64,
    /// Samples of each channel in a tick, and the ticks that have been taken in.
    tick_samples: usize,
    ticks: u64,
    /// The interleaved samples of the next tick, of which `filled` have come.
    tick: Vec<f32>,
    filled: usize,
    downmix: Downmix,
    resampler: Resampler,
    spectrogram: CausalSpectrogram,
    features: CausalFeatures,
    row: Vec<f32>,
    network: Stepper,
    announcer: Announcer,
}

/// What the user can say of live sound and its beats.
pub struct LiveSettings<'a> {
    pub sample_rate: u32,
    pub channels: usize,
    pub lead_seconds: f64,
    pub tempo: TempoBounds,
    /// Empty for the usual meters.
    pub beats_per_bar: &'a [u32],
}

impl Live {
    pub fn new(model: &Model, settings: &LiveSettings<'_>) -> Result<Self> {
        let LiveSettings { sample_rate, channels, lead_seconds, tempo, beats_per_bar } = *settings;
        audio::check_format(sample_rate, channels)?;
        check_lead(lead_seconds)?;
        check_model(model)?;
        let Model { features, network, members, .. } = model;

        let arch = simd::best();
        let tick_samples = (sample_rate / TICKS_A_SECOND) as usize;
        let tick = vec![0.0; tick_samples * channels];
        // A tick of silence sizes its buffer, and leaves its state as it was.
        let mut downmix = Downmix::new(channels, sample_rate);
        downmix.mono(&tick);
        let meters = match beats_per_bar {
            _ if model.about.beats_only => &[],
            [] => &USUAL_METERS[..],
            given => given,
        };
        Ok(Self {
            sample_rate: sample_rate.into(),
            lead_seconds,
            tick_samples,
            ticks: 0,
            tick,
            filled: 0,
            downmix,
            resampler: Resampler::live(sample_rate, features.sample_rate, tick_samples)?,
            spectrogram: CausalSpectrogram::new(features),
            features: CausalFeatures::new(features, features.gain, arch),
            row: vec![0.0; features.width()],
            network: Stepper::new(network, members, arch),
            announcer: Announcer::new(tempo.or(MIN_BPM, MAX_BPM), meters, features, arch),
        })
    }

    pub fn push(&mut self, mut samples: &[f32], on_beat: &mut dyn FnMut(LiveBeat)) {
        while !samples.is_empty() {
            let (taken, rest) = samples.split_at(samples.len().min(self.tick.len() - self.filled));
            self.tick[self.filled..][..taken.len()].copy_from_slice(taken);
            self.filled += taken.len();
            samples = rest;
            if self.filled == self.tick.len() {
                self.filled = 0;
                if let Some(beat) = self.take_tick() {
                    on_beat(beat);
                }
            }
        }
    }

    pub fn bpm(&self) -> Option<f64> {
        self.announcer.bpm()
    }

    /// Gives a beat now if the next tick would be too late for it.
    fn take_tick(&mut self) -> Option<LiveBeat> {
        audio::repair(&mut self.tick);
        let samples = self.resampler.push(self.downmix.mono(&self.tick));
        self.spectrogram.push(samples, |bands| {
            self.features.push(bands, &mut self.row);
            self.announcer.hear(self.network.step(&self.row), self.features.semitones());
        });
        self.ticks += 1;
        let due = |ticks: u64| ticks as f64 * self.tick_samples as f64 / self.sample_rate + self.lead_seconds;
        let span = due(self.ticks)..due(self.ticks + 1);
        self.announcer.announce(span)
    }
}

/// Refuses a model that cannot follow live sound.
pub fn check_model(model: &Model) -> Result<()> {
    if model.network.is_live() && model.features.causal.is_some() {
        return Ok(());
    }
    Err(Error::invalid("the model needs the whole recording; live sound takes one trained with --preset live"))
}

pub(crate) fn check_lead(seconds: f64) -> Result<()> {
    if LEAD_SECONDS.contains(&seconds) {
        return Ok(());
    }
    let [lead, least, most] = [seconds, *LEAD_SECONDS.start(), *LEAD_SECONDS.end()].map(|seconds| 1e3 * seconds);
    Err(Error::invalid(format!("a lead of {lead} ms is outside {least} to {most}")))
}

/// The value at a `place` among `bins`, on the line between the two nearest. The last bin lies next to the first.
#[inline(always)]
fn between_bins(bins: &[f32], place: f32) -> f32 {
    let lower = bins[place as usize % bins.len()];
    let upper = bins[(place as usize + 1) % bins.len()];
    lower + place.fract() * (upper - lower)
}
