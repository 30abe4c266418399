//! Evidence of beats, frame by frame.

use crate::bar_network::BarNetwork;
use ictus_data::saved::Saved;
use ictus_data::{Error, Frames, Result};
use std::ops::Range;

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

/// After the network's own outputs comes the spectral flux of its input.
pub(crate) const ONSET_COLUMN: usize = ictus_model::OUTPUT_UNITS;
const FRAME_RATES: std::ops::RangeInclusive<f64> = 10.0..=1000.0;
const MAX_HOURS: f64 = 48.0;
/// Larger values would overflow the decoders' sums.
const SANE_VALUES: Range<f32> = -1e12..1e12;
/// With room for rounding.
const PROBABILITIES: std::ops::RangeInclusive<f32> = -0.001..=1.001;

/// How a whole recording changes through time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Steadiness {
    /// No more than broad noise does: hiss, hum, a held tone.
    Steady,
    /// Somewhat more, but with no memory over a long time: a narrow rumble, or perhaps a very diffuse music.
    Aimless,
    /// Anything else.
    Moving,
}

/// Evidence of a beat and of a downbeat in each frame. Frame n lies at n / frame rate seconds.
#[derive(Clone, Debug, PartialEq)]
pub struct Activations {
    pub(crate) kind: Activation,
    pub(crate) rate: f64,
    pub(crate) beat: Vec<f32>,
    pub(crate) downbeat: Option<Vec<f32>>,
    /// Whether `beat` is the probability of a beat in that very frame, as the paper's network gives it, and not near it.
    pub(crate) is_frame_exact: bool,
    /// Only where the model has one.
    pub(crate) bar_network: Option<BarNetwork>,
    /// The chroma variation functions of [`Activation::Reassigned`].
    pub(crate) harmony: Vec<Vec<f32>>,
    /// The spectral flux of the network's input, which shows how beats divide. Empty for other methods.
    pub(crate) onsets: Vec<f32>,
    /// The sound's swing from lowest to highest sample, in blocks that fill `seconds`.
    pub(crate) envelope: Vec<f32>,
    /// Whether the sound is only noise or hum. Activations without sound are taken for music.
    pub(crate) steadiness: Steadiness,
    /// The tempo that the file's tag states.
    pub(crate) tagged_bpm: Option<f64>,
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

    /// Reads saved activations. A file's own method and frame rate hold. For one that has none they are `kind`, and the
    /// `given` rate or else the `usual` one.
    pub fn read(path: &std::path::Path, kind: Activation, given: Option<f64>, usual: Option<f64>) -> Result<Self> {
        let read = || {
            let Saved { frames, frame_rate, method } = Saved::read(path)?;
            let kind = method.map_or(Ok(kind), |name| name.parse())?;
            let rate =
                frame_rate.or(given).or(usual).ok_or_else(|| Error::invalid("give its frame rate with --fps"))?;
            let mut activations = Self::new(kind, frames.values(), frames.width(), rate)?;
            // A rate may be given to two decimals.
            if let Some(given) = given.filter(|given| (given - rate).abs() > 0.01) {
                activations.warnings.push(format!("it has {rate} frames a second, not the {given} of --fps"));
            }
            Ok(activations)
        };
        read().map_err(|error: Error| error.in_file(path))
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
            bar_network: None,
            harmony: Vec::new(),
            onsets: if has_onsets { frames.column(ONSET_COLUMN) } else { Vec::new() },
            envelope: Vec::new(),
            steadiness: Steadiness::Moving,
            tagged_bpm: None,
            seconds: frames.len() as f64 / rate,
            warnings: Vec::new(),
        }
    }

    /// With the tempo that the recording's tag states, which then settles whether it has half or double the tempo that is
    /// heard.
    pub fn with_tagged_bpm(self, tagged_bpm: Option<f64>) -> Self {
        Self { tagged_bpm, ..self }
    }

    /// Every curve, with how many values it has a second.
    fn curves(&mut self) -> Vec<(&mut Vec<f32>, f64)> {
        let envelope_rate = self.envelope.len() as f64 / self.seconds;
        let by_frame =
            [&mut self.beat, &mut self.onsets].into_iter().chain(&mut self.downbeat).chain(&mut self.harmony);
        let all = by_frame.map(|curve| (curve, self.rate)).chain([(&mut self.envelope, envelope_rate)]);
        all.filter(|(curve, _)| !curve.is_empty()).collect()
    }

    /// Puts so many seconds of silence first.
    pub(crate) fn delay(&mut self, seconds: f64) {
        for (curve, rate) in self.curves().into_iter().filter(|(_, rate)| rate.is_finite()) {
            curve.splice(..0, std::iter::repeat_n(0.0, (seconds * rate).round() as usize));
        }
        if let Some(bar_network) = &mut self.bar_network {
            bar_network.first_frame += (seconds * self.rate).round() as usize;
        }
        self.seconds += seconds;
    }

    /// With silence before `part`, and nothing after it.
    pub(crate) fn within(&self, part: &Range<f64>) -> Result<Self> {
        if part.start >= self.seconds {
            return Err(Error::invalid(format!(
                "the start at {} s is after the end, at {:.3} s",
                part.start, self.seconds
            )));
        }
        let mut within = self.clone();
        for (curve, rate) in within.curves() {
            curve.truncate((part.end * rate).ceil() as usize);
            let start = curve.len().min((part.start * rate) as usize);
            curve[..start].fill(0.0);
        }
        within.seconds = self.seconds.min(part.end);
        Ok(within)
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

    /// The sound's swing from its lowest to its highest sample, in equal blocks that fill its length. Empty for
    /// activations from elsewhere.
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
