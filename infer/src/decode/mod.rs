//! Activations to beats.
//!
//! Every decoder sees one section of a [`Pulse`] at a time, at most a few minutes of it, and gives
//! rough beat times. What they share is here: cutting, joining, and placing beats on their peaks.

mod acf;
mod bar;
mod dp;
mod join;
pub mod lattice;
mod peaks;
mod phase_matrix;

use crate::beats::{self, Beats, Meter};
use crate::pulse::{FLOOR, Pulse};
use crate::{Activations, TempoBounds, signal};
use ictus_data::{Error, Labels, Result};
use ictus_model::lattice::Lattices;
use rayon::prelude::*;

/// A way to turn activations into beats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decoder {
    /// A bar-pointer HMM over position, tempo and meter (Krebs, Böck and Widmer 2015).
    #[default]
    Bar,
    /// Learned unit HMMs and an n-gram model (Khadkevich, Fillon, Richard and Omologo 2012).
    Lattice,
    /// Autocorrelation over the next six seconds: the BeatTracker of Böck and Schedl 2011.
    Acf,
    /// One tempo for the whole piece: their BeatDetector.
    AcfConstant,
    /// A threshold and peak picking.
    Peaks,
    /// The autocorrelation phase matrix (Eck 2007).
    PhaseMatrix,
    /// A comb-filter tempo path and dynamic programming (Davies, Plumbley and Eck 2009).
    Dp,
}

ictus_data::named!(
    Decoder,
    "decoder",
    [
        Bar = "bar",
        Lattice = "lattice",
        Acf = "acf",
        AcfConstant = "acf-constant",
        Peaks = "peaks",
        PhaseMatrix = "phase-matrix",
        Dp = "dp"
    ]
);

/// The bar lengths that are considered, unless the user names some.
const USUAL_BARS: [u32; 2] = [3, 4];
/// A peak this near a decoder's beat is that beat.
const SNAP_SECONDS: f64 = 0.02;
/// Evidence this near a beat supports it. The first and the last beat need at least this much.
const SUPPORT_SECONDS: f64 = 0.035;
const LEAST_END_HEIGHT: f32 = 0.08;
/// A section is music only if this many of its beats are clear.
const LEAST_CLEAR_BEATS: usize = 3;

/// A decoder with its settings.
#[derive(Clone, Debug)]
pub struct Decoding {
    pub decoder: Decoder,
    pub tempo: TempoBounds,
    /// Empty for the decoder's own choice.
    pub beats_per_bar: Vec<u32>,
    pub constant_tempo: bool,
    pub meter_maps: bool,
    /// How many of the reassigned features the lattice observes.
    pub dimensions: usize,
}

impl Default for Decoding {
    fn default() -> Self {
        Self {
            decoder: Decoder::default(),
            tempo: TempoBounds::default(),
            beats_per_bar: Vec::new(),
            constant_tempo: false,
            meter_maps: true,
            dimensions: 3,
        }
    }
}

impl Decoding {
    pub fn validate(&self) -> Result<()> {
        if let Some(beats) = self.beats_per_bar.iter().find(|beats| !(2..=7).contains(*beats)) {
            return Err(Error::invalid(format!("{beats} beats a bar is outside 2 to 7")));
        }
        if !(1..=3).contains(&self.dimensions) {
            return Err(Error::invalid(format!(
                "the reassigned features have 1, 2 or 3 dimensions, not {}",
                self.dimensions
            )));
        }
        Ok(())
    }

    pub fn decode(&self, activations: &Activations, lattices: &Lattices) -> Result<Beats> {
        let pulse = Pulse::new(activations);
        let lattice =
            (self.decoder == Decoder::Lattice).then(|| lattice::Search::choose(&pulse, lattices, self)).transpose()?;
        let has_bars = match self.decoder {
            Decoder::Bar => pulse.downbeat.is_some(),
            Decoder::Lattice => lattice::finds_downbeats(&pulse),
            _ => false,
        };
        let mut all = Labels { times: Vec::new(), positions: has_bars.then(Vec::new) };
        let mut meters = Vec::new();
        for section in pulse.sections() {
            let whole = matches!(self.decoder, Decoder::AcfConstant | Decoder::Peaks);
            let decode = |window: std::ops::Range<usize>| {
                let (mut labels, meter) = self.decode_window(&pulse.slice(window.clone()), lattice.as_ref());
                labels.times.iter_mut().for_each(|time| *time = snap(&pulse, *time + window.start as f64 / pulse.rate));
                (labels, meter)
            };
            let windows = if whole { vec![section] } else { join::windows(section, pulse.rate) };
            let (parts, found): (Vec<Labels>, Vec<Option<Meter>>) = windows.into_par_iter().map(decode).unzip();
            if let Some(labels) = supported(&pulse, parts.into_iter().reduce(join::join).unwrap_or_default()) {
                all.times.extend(labels.times);
                all.positions.iter_mut().for_each(|positions| positions.extend(labels.positions.iter().flatten()));
                meters.extend(found.into_iter().flatten());
            }
        }
        all = join::select(&all, |index| {
            all.times[index] <= activations.seconds && (index == 0 || all.times[index] > all.times[index - 1] + 0.002)
        });
        if self.constant_tempo {
            all = beats::constant_grid(&all);
        }
        let counted =
            all.positions.as_deref().and_then(beats::bar_length).map(|numerator| Meter { numerator, denominator: 4 });
        Ok(Beats {
            bpm: beats::period(&all.times).map(|period| 60.0 / period),
            meter: counted.or(beats::most_common(meters)),
            confidence: confidence(&pulse, &all.times),
            duration: activations.seconds,
            warnings: activations.warnings.clone(),
            times: all.times,
            positions: all.positions,
        })
    }

    fn decode_window(&self, pulse: &Pulse, lattice: Option<&lattice::Search<'_>>) -> (Labels, Option<Meter>) {
        let (times, meter) = match (self.decoder, lattice) {
            (_, Some(lattice)) => return (lattice.decode(pulse), None),
            (Decoder::Bar | Decoder::Lattice, _) => return (bar::decode(pulse, self.tempo, &self.beats_per_bar), None),
            (Decoder::Acf, _) => (acf::track(pulse, self.tempo), None),
            (Decoder::AcfConstant, _) => (acf::detect(pulse, self.tempo), None),
            (Decoder::Peaks, _) => (peaks::pick(pulse, self.tempo), None),
            (Decoder::Dp, _) => (dp::decode(pulse, self.tempo), None),
            (Decoder::PhaseMatrix, _) => phase_matrix::decode(pulse, self.tempo, self.meter_maps),
        };
        (Labels { times, positions: None }, meter)
    }
}

/// The time of the peak beside a beat, finer than a frame; or its own time where there is none.
fn snap(pulse: &Pulse, seconds: f64) -> f64 {
    let value = |frame: usize| pulse.beat.get(frame).copied().unwrap_or(0.0);
    let is_peak = |&place: &f64| {
        let top = place.round() as usize;
        value(top) >= FLOOR.max(value(top + 1)).max(value(top.saturating_sub(1)))
    };
    let place = signal::peak(value, signal::around(seconds * pulse.rate, SNAP_SECONDS * pulse.rate));
    place.filter(is_peak).map_or(seconds.max(0.0), |frame| frame / pulse.rate)
}

/// A section's beats without those at its ends that nothing supports; `None` if it is no music.
fn supported(pulse: &Pulse, labels: Labels) -> Option<Labels> {
    let heights: Vec<f32> = labels.times.iter().map(|&time| pulse.height(time, SUPPORT_SECONDS)).collect();
    let (first, last) = (
        heights.iter().position(|&height| height >= LEAST_END_HEIGHT)?,
        heights.iter().rposition(|&height| height >= LEAST_END_HEIGHT)?,
    );
    let is_music = heights.iter().filter(|&&height| height >= pulse.clear).count() >= LEAST_CLEAR_BEATS;
    is_music.then(|| join::select(&labels, |index| (first..=last).contains(&index)))
}

/// The geometric mean of the beats' mean height, and of their share of all the evidence.
fn confidence(pulse: &Pulse, times: &[f64]) -> f64 {
    let frames = times.iter().flat_map(|time| signal::around(time * pulse.rate, 0.05 * pulse.rate));
    let near: f64 = frames.filter_map(|frame| pulse.beat.get(frame)).map(|&value| f64::from(value)).sum();
    let total: f64 = pulse.beat.iter().map(|&value| f64::from(value)).sum();
    let heights: f64 = times.iter().map(|&time| f64::from(pulse.height(time, SUPPORT_SECONDS) / pulse.gain)).sum();
    if times.is_empty() { 0.0 } else { (heights / times.len() as f64 * near / total).sqrt().min(1.0) }
}
