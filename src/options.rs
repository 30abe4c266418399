//! The settings of a tracker.

use crate::{Activation, Decoder, Device, Error, Model, Result};
use ictus_infer::source::EMPHASIS_BANDS;
use ictus_infer::{Decoding, TempoBounds};

/// How a [`Tracker`](crate::Tracker) works. Start from [`Options::default`], and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// `None` for the built-in model.
    pub model: Option<Model>,
    /// How sound becomes evidence of beats.
    pub activation: Activation,
    /// How evidence becomes beats.
    pub decoder: Decoder,
    /// The slowest tempo to consider, from 30 BPM; `None` for the decoder's own limit.
    pub min_bpm: Option<f64>,
    /// The fastest tempo to consider, up to 300 BPM; `None` for the decoder's own limit.
    pub max_bpm: Option<f64>,
    /// The tempo, if it is known to within 8%.
    pub bpm: Option<f64>,
    /// The bar lengths to consider, from 2 to 7. If empty, [`Decoder::Bar`] takes 3 and 4, and
    /// [`Decoder::Lattice`] follows its language model.
    pub beats_per_bar: Vec<u32>,
    /// Replace the beats by the one even grid that fits them best.
    pub constant_tempo: bool,
    /// Gammatone bands of [`Activation::Emphasis`]: 10, 20 or 40.
    pub emphasis_bands: usize,
    /// What the lattice observes of [`Activation::Reassigned`]: the onset function (1), with fast
    /// chroma variation (2), and with slow as well (3).
    pub reassigned_dimensions: usize,
    /// Whether [`Decoder::PhaseMatrix`] adds evidence from other metrical levels.
    pub meter_maps: bool,
    /// Where the network runs.
    pub device: Device,
}

impl Default for Options {
    fn default() -> Self {
        let Decoding { decoder, beats_per_bar, constant_tempo, meter_maps, dimensions, .. } = Decoding::default();
        Self {
            model: None,
            activation: Activation::default(),
            decoder,
            min_bpm: None,
            max_bpm: None,
            bpm: None,
            beats_per_bar,
            constant_tempo,
            emphasis_bands: 20,
            reassigned_dimensions: dimensions,
            meter_maps,
            device: Device::default(),
        }
    }
}

impl Options {
    /// Checks every setting.
    pub(crate) fn decoding(&self) -> Result<Decoding> {
        if !EMPHASIS_BANDS.contains(&self.emphasis_bands) {
            return Err(Error::invalid(format!(
                "the emphasis function has 10, 20 or 40 bands, not {}",
                self.emphasis_bands
            )));
        }
        let decoding = Decoding {
            decoder: self.decoder,
            tempo: TempoBounds::new(self.min_bpm, self.max_bpm, self.bpm)?,
            beats_per_bar: self.beats_per_bar.clone(),
            constant_tempo: self.constant_tempo,
            meter_maps: self.meter_maps,
            dimensions: self.reassigned_dimensions,
        };
        decoding.validate()?;
        Ok(decoding)
    }
}
