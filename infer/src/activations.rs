//! Evidence of beats, frame by frame.

use crate::source::{ONSET_COLUMN, Steadiness};
use ictus_data::{Error, Frames, Result};

/// A way to find evidence of beats in sound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activation {
    /// The BLSTM ensemble (Böck and Schedl 2011).
    #[default]
    Network,
    /// Complex spectral difference (Davies and Brossier 2005).
    Complex,
    /// The beat emphasis function (Davies, Plumbley and Eck 2009).
    Emphasis,
    /// Constant-Q log-magnitude flux (Eck 2007).
    Flux,
    /// The impulsive part of the reassigned spectrogram, with chroma variation (Khadkevich,
    /// Fillon, Richard and Omologo 2012).
    Reassigned,
}

ictus_data::named!(
    Activation,
    "activation",
    [Network = "network", Complex = "complex", Emphasis = "emphasis", Flux = "flux", Reassigned = "reassigned"]
);

const FRAME_RATES: std::ops::RangeInclusive<f64> = 10.0..=1000.0;
const MAX_HOURS: f64 = 48.0;
/// Larger values would overflow the decoders' sums.
const SANE_VALUES: std::ops::Range<f32> = -1e12..1e12;
/// With room for rounding.
const PROBABILITIES: std::ops::RangeInclusive<f32> = -0.001..=1.001;

/// Evidence of a beat and of a downbeat in each frame. Frame n lies at n / frame rate seconds.
#[derive(Clone, Debug, PartialEq)]
pub struct Activations {
    pub(crate) kind: Activation,
    pub(crate) rate: f64,
    pub(crate) beat: Vec<f32>,
    pub(crate) downbeat: Option<Vec<f32>>,
    /// Whether `beat` is the probability of a beat in that very frame, as the paper's network gives it, and not near it.
    pub(crate) is_frame_exact: bool,
    /// `downbeat` with the bar network's opinion in it, which decoders take in its place.
    pub(crate) reviewed_downbeat: Option<Vec<f32>>,
    /// The bar network's probability that there is music.
    pub(crate) music: Option<Vec<f32>>,
    /// The chroma variation functions of [`Activation::Reassigned`].
    pub(crate) harmony: Vec<Vec<f32>>,
    /// The spectral flux of the network's input, which shows how beats divide. Empty for other methods.
    pub(crate) onsets: Vec<f32>,
    /// The sound's swing from lowest to highest sample, in blocks that fill `seconds`.
    pub(crate) envelope: Vec<f32>,
    /// Whether the sound is only noise or hum. Activations without sound are taken for music.
    pub(crate) steadiness: Steadiness,
    pub(crate) seconds: f64,
    pub(crate) warnings: Vec<String>,
}

impl Activations {
    /// Takes values from elsewhere: rows of `columns` values, a beat's and perhaps a downbeat's.
    /// For [`Activation::Network`] they are any network's probabilities, or logits if some lie
    /// outside 0 to 1. For the other kinds the first column is an onset function on any scale.
    pub fn new(kind: Activation, values: &[f32], columns: usize, frame_rate: f64) -> Result<Self> {
        check(values, columns, frame_rate)?;
        let are_logits = kind == Activation::Network && values.iter().any(|value| !PROBABILITIES.contains(value));
        let evidence = |&value: &f32| if are_logits { 1.0 / (1.0 + (-value).exp()) } else { value.max(0.0) };
        let frames = Frames::new(values.iter().map(evidence).collect(), columns);
        let mut activations = Self::from_frames(kind, &frames, frame_rate);
        if are_logits {
            activations.warnings.push("values lie outside 0 to 1, so they are read as logits".to_owned());
        }
        Ok(activations)
    }

    /// A downbeat column of zeros means that the method knows nothing of downbeats.
    pub(crate) fn from_frames(kind: Activation, frames: &Frames, rate: f64) -> Self {
        let downbeat = (kind == Activation::Network && frames.width() > 1).then(|| frames.column(1));
        let has_onsets = kind == Activation::Network && frames.width() > ONSET_COLUMN;
        Self {
            kind,
            rate,
            beat: frames.column(0),
            downbeat: downbeat.filter(|values| values.iter().any(|&value| value > 0.0)),
            is_frame_exact: false,
            reviewed_downbeat: None,
            music: None,
            harmony: Vec::new(),
            onsets: if has_onsets { frames.column(ONSET_COLUMN) } else { Vec::new() },
            envelope: Vec::new(),
            steadiness: Steadiness::Moving,
            seconds: frames.len() as f64 / rate,
            warnings: Vec::new(),
        }
    }

    /// Frames a second.
    pub fn frame_rate(&self) -> f64 {
        self.rate
    }

    /// The evidence of a beat, downbeats included, in each frame.
    pub fn beat(&self) -> &[f32] {
        &self.beat
    }

    /// The evidence of a downbeat in each frame, where the method has any.
    pub fn downbeat(&self) -> Option<&[f32]> {
        self.downbeat.as_deref()
    }

    /// Rows of two values, beat and downbeat. The second is zero where the method has no downbeats.
    pub fn to_rows(&self) -> Vec<f32> {
        let downbeat = |frame: usize| self.downbeat.as_ref().map_or(0.0, |values| values[frame]);
        self.beat.iter().enumerate().flat_map(|(frame, &beat)| [beat, downbeat(frame)]).collect()
    }

    /// What was wrong with the input, though not wrong enough to fail.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    #[doc(hidden)]
    pub fn envelope(&self) -> &[f32] {
        &self.envelope
    }
}

/// Refuses values from elsewhere that are beyond the documented limits.
fn check(values: &[f32], columns: usize, frame_rate: f64) -> Result<()> {
    if !FRAME_RATES.contains(&frame_rate) {
        return Err(Error::limit(format!(
            "{frame_rate} frames a second is outside {} to {}",
            FRAME_RATES.start(),
            FRAME_RATES.end()
        )));
    }
    if !(1..=2).contains(&columns) || !values.len().is_multiple_of(columns) {
        return Err(Error::invalid(format!(
            "activations have one or two columns (beat, downbeat), not {columns} of {} values",
            values.len()
        )));
    }
    if (values.len() / columns) as f64 > MAX_HOURS * 3600.0 * frame_rate {
        return Err(Error::limit(format!("longer than the limit of {MAX_HOURS} hours")));
    }
    if let Some(index) = values.iter().position(|value| !SANE_VALUES.contains(value)) {
        return Err(Error::malformed(format!("frame {} holds {}", index / columns, values[index])));
    }
    Ok(())
}
