//! The description of the features that travels in a model file.

use super::{FilterBank, WindowShape};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

/// One mel spectrogram.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Resolution {
    /// Samples in a window.
    pub window: usize,
    pub bands: usize,
    /// Frames in the median, the current one included. Odd.
    pub median_frames: usize,
}

/// The inputs that measure harmonic change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ChromaSettings {
    /// Samples in a window.
    pub window: usize,
    /// MIDI note of the first semitone band.
    pub lowest_note: usize,
    pub octaves: usize,
    /// Frames on either side of the current one that are compared.
    pub contexts: Vec<usize>,
    /// The same for the notes that start and stop, which are not folded into one octave.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub note_contexts: Vec<usize>,
}

/// How sound becomes network inputs. docs/features.md gives the formulas.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FeatureSettings {
    pub sample_rate: u32,
    /// Samples between frames.
    pub hop: usize,
    pub window_shape: WindowShape,
    /// Sum the power spectrum with triangles of height one, as the paper does. Otherwise a band
    /// is a weighted mean of magnitudes, divided by the window length.
    pub power: bool,
    pub min_hz: f32,
    pub max_hz: f32,
    pub resolutions: Vec<Resolution>,
    pub normalize_level: bool,
    pub gain: f32,
    pub log_scale: f32,
    pub log_offset: f32,
    pub difference_scale: f32,
    pub chroma: Option<ChromaSettings>,
}

fn resolutions(rows: [(usize, usize, usize); 3]) -> Vec<Resolution> {
    rows.map(|(window, bands, median_frames)| Resolution { window, bands, median_frames }).to_vec()
}

impl Default for FeatureSettings {
    fn default() -> Self {
        Self {
            sample_rate: 22_050,
            hop: 441,
            window_shape: WindowShape::Hann,
            power: false,
            min_hz: 30.0,
            max_hz: 10_000.0,
            resolutions: resolutions([(512, 20, 3), (1024, 40, 5), (2048, 80, 7)]),
            normalize_level: true,
            // These four bring both kinds of input to about zero mean and unit range.
            gain: 12.0,
            log_scale: 0.5,
            log_offset: -0.9,
            difference_scale: 2.0,
            chroma: Some(ChromaSettings {
                window: 4096,
                lowest_note: 33,
                octaves: 5,
                contexts: vec![3, 6, 12, 25, 49, 99],
                note_contexts: vec![6, 18, 49],
            }),
        }
    }
}

impl FeatureSettings {
    /// Böck and Schedl 2011, section 4.1. The paper gives no frequency range; this one spans
    /// what is audible and survives lossy coding.
    pub fn paper() -> Self {
        Self {
            sample_rate: 44_100,
            hop: 441,
            window_shape: WindowShape::Hamming,
            power: true,
            min_hz: 20.0,
            max_hz: 16_000.0,
            resolutions: resolutions([(1024, 20, 11), (2048, 20, 21), (4096, 20, 41)]),
            normalize_level: false,
            gain: 1.0,
            log_scale: 1.0,
            log_offset: 0.0,
            difference_scale: 1.0,
            chroma: None,
        }
    }

    pub fn frame_rate(&self) -> f64 {
        f64::from(self.sample_rate) / self.hop as f64
    }

    /// Mel bands of all resolutions together.
    pub fn mel_bands(&self) -> usize {
        self.resolutions.iter().map(|resolution| resolution.bands).sum()
    }

    /// Values in a frame of the first stage: the mel bands, then the semitone bands.
    pub fn bands(&self) -> usize {
        self.mel_bands() + self.chroma.as_ref().map_or(0, |chroma| 12 * chroma.octaves)
    }

    /// Values in a frame of features.
    pub fn width(&self) -> usize {
        2 * self.mel_bands()
            + self.chroma.as_ref().map_or(0, |chroma| 4 * (chroma.contexts.len() + chroma.note_contexts.len()))
    }

    /// One filter bank a resolution, then the semitone bank.
    pub fn filter_banks(&self) -> Vec<FilterBank> {
        let mel = self.resolutions.iter().map(|resolution| FilterBank::mel(self, resolution));
        mel.chain(self.chroma.iter().map(|chroma| FilterBank::semitones(self, chroma))).collect()
    }

    /// Refuses settings from a file that would divide by zero or exhaust memory.
    pub fn validate(&self) -> Result<()> {
        let window = |size: usize| (64..=16_384).contains(&size) && size.is_multiple_of(2) && size >= self.hop;
        let resolution = |r: &Resolution| {
            window(r.window) && (1..=256).contains(&r.bands) && r.median_frames % 2 == 1 && r.median_frames < 128
        };
        let chroma = |c: &ChromaSettings| {
            window(c.window)
                && c.lowest_note < 128
                && (2..=8).contains(&c.octaves)
                && [&c.contexts, &c.note_contexts]
                    .iter()
                    .all(|contexts| contexts.len() <= 16 && contexts.iter().all(|context| (1..=1000).contains(context)))
        };
        let checks = [
            ("sample_rate", (4_000..=96_000).contains(&self.sample_rate)),
            ("hop", (10.0..=400.0).contains(&self.frame_rate())),
            (
                "frequency range",
                self.min_hz >= 0.0 && self.min_hz < self.max_hz && self.max_hz <= self.sample_rate as f32 / 2.0,
            ),
            ("resolutions", (1..=8).contains(&self.resolutions.len()) && self.resolutions.iter().all(resolution)),
            (
                "scales",
                self.gain > 0.0
                    && [self.gain, self.log_scale, self.log_offset, self.difference_scale]
                        .iter()
                        .all(|x| x.abs() < 1e6),
            ),
            ("chroma", self.chroma.as_ref().is_none_or(chroma)),
        ];
        match checks.iter().find(|(_, fine)| !fine) {
            Some((name, _)) => Err(Error::limit(format!("the feature setting for {name} is out of range"))),
            None => Ok(()),
        }
    }
}
