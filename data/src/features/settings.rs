//! The description of the features that travels in a model file.

use super::causal::PERIODICITY_COLUMNS;
use super::chroma::{CHANGES_PER_CONTEXT, PITCH_CLASSES};
use super::new_notes;
use super::{FilterBank, WindowShape};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::ops::{Range, RangeInclusive};

/// What the settings in a model file may ask for.
const SAMPLE_RATES: RangeInclusive<u32> = 4_000..=96_000;
const FRAME_RATES: RangeInclusive<f64> = 10.0..=400.0;
const WINDOW_SAMPLES: RangeInclusive<usize> = 64..=16_384;
const RESOLUTIONS: RangeInclusive<usize> = 1..=8;
const MEL_BANDS: RangeInclusive<usize> = 1..=256;
const MAX_MEDIAN_FRAMES: usize = 127;
const MAX_MIDI_NOTE: usize = 127;
const OCTAVES: RangeInclusive<usize> = 2..=8;
const MAX_CONTEXTS: usize = 16;
const CONTEXT_FRAMES: RangeInclusive<usize> = 1..=1000;
const SPAN_STEPS: RangeInclusive<usize> = 1..=8;
const LOOK_AHEAD_SAMPLES: RangeInclusive<usize> = 1..=8192;
const MAX_SCALE: f32 = 1e6;
const REACH_FRAMES: RangeInclusive<usize> = 1..=2000;
const DEVIATION_FLOORS: RangeInclusive<f32> = 1e-3..=1e3;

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

/// The inputs that measure which notes are new. Each span is measured with each step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NewNotesSettings {
    /// Lengths in frames, each of which stands for a beat.
    pub steps: Vec<usize>,
    pub spans: Vec<NoteSpan>,
}

/// A note is new if it is absent for so many steps, and is then held for so many.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NoteSpan {
    pub absent: usize,
    pub held: usize,
}

/// What makes the features those of [`super::causal`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CausalSettings {
    /// Samples past a frame's own time that it may hear.
    pub look_ahead: usize,
}

/// The last step of the features, which takes out each column's local mean and deviation.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StandardizeSettings {
    /// Frames on either side of the current one that the mean and the deviation are taken over.
    pub reach: usize,
    /// Its square is added to the variance, so that a nearly constant column is not scaled up to noise.
    pub floor: f32,
}

/// A filter bank's place in causal features.
pub struct DelayedBank {
    pub window: usize,
    pub columns: Range<usize>,
    /// The fewest that keep its window within the look-ahead.
    pub delay_frames: usize,
}

/// How sound becomes network inputs. docs/model-file.md gives the formulas.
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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub new_notes: Option<NewNotesSettings>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub causal: Option<CausalSettings>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub standardize: Option<StandardizeSettings>,
    /// Follow torchaudio, as Beat This! does: mirrored ends, Slaney's mel scale, and triangles of height one over a
    /// transform that is divided by the square root of its length.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub torchaudio: bool,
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
            resolutions: vec![
                Resolution { window: 512, bands: 20, median_frames: 3 },
                Resolution { window: 1024, bands: 40, median_frames: 5 },
                Resolution { window: 2048, bands: 80, median_frames: 7 },
            ],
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
            new_notes: Some(NewNotesSettings {
                steps: vec![20],
                spans: [(2, 1), (2, 2), (3, 3)].map(|(absent, held)| NoteSpan { absent, held }).into(),
            }),
            causal: None,
            standardize: Some(StandardizeSettings { reach: 200, floor: 0.1 }),
            torchaudio: false,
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
            resolutions: vec![
                Resolution { window: 1024, bands: 20, median_frames: 11 },
                Resolution { window: 2048, bands: 20, median_frames: 21 },
                Resolution { window: 4096, bands: 20, median_frames: 41 },
            ],
            normalize_level: false,
            gain: 1.0,
            log_scale: 1.0,
            log_offset: 0.0,
            difference_scale: 1.0,
            chroma: None,
            new_notes: None,
            causal: None,
            standardize: None,
            torchaudio: false,
        }
    }

    /// The default spectrograms, with 26 ms of look-ahead: the least that delays the longest mel window by only a frame.
    pub fn live() -> Self {
        Self { causal: Some(CausalSettings { look_ahead: 583 }), ..Self::default().first_stage() }
    }

    /// These settings without the parts that do not change the band magnitudes.
    pub fn first_stage(&self) -> Self {
        Self { new_notes: None, causal: None, standardize: None, ..self.clone() }
    }

    /// Samples past its own time that a causal frame hears; zero for other features.
    pub fn look_ahead(&self) -> usize {
        self.causal.as_ref().map_or(0, |causal| causal.look_ahead)
    }

    /// In the order of [`Self::filter_banks`].
    pub fn delayed_banks(&self) -> Vec<DelayedBank> {
        let mels = self.resolutions.iter().map(|resolution| (resolution.window, resolution.bands));
        let semitones = self.chroma.iter().map(|chroma| (chroma.window, PITCH_CLASSES * chroma.octaves));
        let mut banks = Vec::new();
        let mut start = 0;
        for (window, bands) in mels.chain(semitones) {
            let delay_frames = (window / 2).saturating_sub(self.look_ahead()).div_ceil(self.hop);
            banks.push(DelayedBank { window, columns: start..start + bands, delay_frames });
            start += bands;
        }
        banks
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
        self.mel_bands() + self.chroma.as_ref().map_or(0, |chroma| PITCH_CLASSES * chroma.octaves)
    }

    /// Values in a frame of features.
    pub fn width(&self) -> usize {
        let contexts = self.chroma.as_ref().map_or(0, |chroma| chroma.contexts.len() + chroma.note_contexts.len());
        let periodicity = if self.causal.is_some() { PERIODICITY_COLUMNS } else { 0 };
        // Each mel band gives its logarithm and its difference from the median.
        2 * self.mel_bands() + CHANGES_PER_CONTEXT * contexts + periodicity + self.new_notes_width()
    }

    /// The last columns of a frame of features.
    pub fn new_notes_width(&self) -> usize {
        self.new_notes.as_ref().map_or(0, |notes| notes.steps.len() * notes.spans.len())
    }

    /// One filter bank a resolution, then the semitone bank.
    pub fn filter_banks(&self) -> Vec<FilterBank> {
        let mel = self.resolutions.iter().map(|resolution| FilterBank::mel(self, resolution));
        mel.chain(self.chroma.iter().map(|chroma| FilterBank::semitones(self, chroma))).collect()
    }

    /// Refuses settings from a file that would divide by zero or exhaust memory.
    pub fn validate(&self) -> Result<()> {
        let require = |name: &str, is_in_range: bool| match is_in_range {
            true => Ok(()),
            false => Err(Error::limit(format!("the feature setting for {name} is out of range"))),
        };
        require("sample_rate", SAMPLE_RATES.contains(&self.sample_rate))?;
        require("hop", FRAME_RATES.contains(&self.frame_rate()))?;

        let nyquist_hz = self.sample_rate as f32 / 2.0;
        require("frequency range", self.min_hz >= 0.0 && self.min_hz < self.max_hz && self.max_hz <= nyquist_hz)?;

        require("resolutions", RESOLUTIONS.contains(&self.resolutions.len()))?;
        for resolution in &self.resolutions {
            require("resolutions", self.allows_window(resolution.window) && resolution.is_in_range())?;
        }

        let can_mirror = self.causal.is_none() && self.resolutions.iter().any(|mel| mel.window > 2 * self.hop);
        require("torchaudio", !self.torchaudio || can_mirror)?;

        let scales = [self.gain, self.log_scale, self.log_offset, self.difference_scale];
        require("scales", self.gain > 0.0 && scales.iter().all(|scale| scale.abs() < MAX_SCALE))?;

        if let Some(chroma) = &self.chroma {
            require("chroma", self.allows_window(chroma.window) && chroma.is_in_range())?;
        }
        if let Some(notes) = &self.new_notes {
            let has_bands = self.chroma.as_ref().is_some_and(|chroma| chroma.octaves <= new_notes::MAX_OCTAVES);
            require("new_notes", has_bands && notes.is_in_range() && self.causal.is_none())?;
        }
        if let Some(causal) = &self.causal {
            require("look_ahead", LOOK_AHEAD_SAMPLES.contains(&causal.look_ahead))?;
        }
        if let Some(StandardizeSettings { reach, floor }) = &self.standardize {
            let is_in_range = REACH_FRAMES.contains(reach) && DEVIATION_FLOORS.contains(floor);
            require("standardize", is_in_range && self.causal.is_none())?;
        }
        Ok(())
    }

    fn allows_window(&self, samples: usize) -> bool {
        WINDOW_SAMPLES.contains(&samples) && samples.is_power_of_two() && samples >= self.hop
    }
}

impl Resolution {
    fn is_in_range(&self) -> bool {
        MEL_BANDS.contains(&self.bands) && self.median_frames % 2 == 1 && self.median_frames <= MAX_MEDIAN_FRAMES
    }
}

impl ChromaSettings {
    fn is_in_range(&self) -> bool {
        self.lowest_note <= MAX_MIDI_NOTE
            && OCTAVES.contains(&self.octaves)
            && are_in_range(&self.contexts)
            && are_in_range(&self.note_contexts)
    }
}

impl NewNotesSettings {
    fn is_in_range(&self) -> bool {
        let is_in_range = |span: &NoteSpan| SPAN_STEPS.contains(&span.absent) && SPAN_STEPS.contains(&span.held);
        are_in_range(&self.steps) && self.spans.len() <= MAX_CONTEXTS && self.spans.iter().all(is_in_range)
    }
}

fn are_in_range(contexts: &[usize]) -> bool {
    contexts.len() <= MAX_CONTEXTS && contexts.iter().all(|frames| CONTEXT_FRAMES.contains(frames))
}
