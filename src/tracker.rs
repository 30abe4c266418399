//! The pipeline from sound to beats.

use crate::{Activation, Activations, Beats, Model, Options, Result, Sound, StreamTracker, Tempo};
use ictus_data::features::{self, Spectrogram};
use ictus_infer::Source;
use ictus_infer::tracking::{Shape, Tracking};
use ictus_model::Runner;
use std::path::Path;

/// Finds beats. Make one and share it: its methods take `&self`, from any number of threads. Work
/// is spread over the current rayon thread pool.
///
/// ```
/// use ictus::{Decoder, Options, Tracker};
///
/// let mut options = Options::default();
/// options.decoder = Decoder::Lattice;
/// let tracker = Tracker::new(&options)?;
///
/// // Ten seconds of clicks, twice a second.
/// let click = |index: usize| (index as f32).sin() * (-((index % 11_025) as f32) / 200.0).exp();
/// let samples: Vec<f32> = (0..220_500).map(click).collect();
/// let beats = tracker.track_samples(&samples, 22_050, 1)?;
/// assert_eq!(beats.bpm.map(f64::round), Some(120.0));
/// # Ok::<(), ictus::Error>(())
/// ```
#[derive(Debug)]
pub struct Tracker {
    model: Model,
    runner: Runner,
    activation: Activation,
    emphasis_bands: usize,
    use_tags: bool,
    tracking: Tracking,
}

/// The network's inputs for a recording.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Features {
    /// Row-major, one row a frame.
    pub values: Vec<f32>,
    /// Values in a row.
    pub width: usize,
    /// Frames a second.
    pub frame_rate: f64,
    /// What was wrong with the input, though not wrong enough to fail.
    pub warnings: Vec<String>,
}

impl Default for Tracker {
    /// The built-in model and the default decoder, on the CPU.
    fn default() -> Self {
        Self::new(&Options::default()).expect("the default options are valid")
    }
}

impl Tracker {
    /// Fails on a setting that is out of range, or a device that is not there.
    pub fn new(options: &Options) -> Result<Self> {
        let tracking = options.tracking()?;
        let model = options.model.clone().unwrap_or_else(Model::built_in);
        let runner = Runner::new(&model.0, options.device)?;
        let Options { activation, emphasis_bands, use_tags, .. } = *options;
        Ok(Self { model, runner, activation, emphasis_bands, use_tags, tracking })
    }

    /// The beats of an audio file of any length, in bounded memory.
    pub fn track_file(&self, path: impl AsRef<Path>) -> Result<Beats> {
        let path = path.as_ref();
        let beats = self.activations(Sound::File(path)).and_then(|activations| self.decode(&activations));
        beats.map_err(|error| error.in_file(path))
    }

    /// The beats of interleaved samples.
    pub fn track_samples(&self, samples: &[f32], sample_rate: u32, channels: usize) -> Result<Beats> {
        self.decode(&self.activations(Sound::Samples { samples, sample_rate, channels })?)
    }

    /// The first half of tracking.
    pub fn activations(&self, sound: Sound<'_>) -> Result<Activations> {
        let mut audio = sound.open()?;
        if let Some(part) = &self.tracking.part {
            // The frames stay where they lie in the whole recording.
            audio = audio.within((part.start * self.frame_rate()).floor() / self.frame_rate()..part.end);
        }
        let activations = match self.tracking.shape {
            Shape::Loop => self.source().analyse_loop(&mut audio)?,
            _ => self.source().analyse(&mut audio)?,
        };
        Ok(activations.with_tagged_bpm(self.use_tags.then(|| sound.tags().bpm).flatten()))
    }

    /// The second half of tracking, on activations from here or from [`Activations::new`].
    pub fn decode(&self, activations: &Activations) -> Result<Beats> {
        self.tracking.track(activations, &self.model.0.lattices)
    }

    /// [`Self::decode`] under other `options`, such as one song's corrections. Those that say how activations are made
    /// play no part.
    pub fn decode_with(&self, activations: &Activations, options: &Options) -> Result<Beats> {
        options.tracking()?.track(activations, &self.model.0.lattices)
    }

    /// The two likeliest tapping rates (Davies and Brossier 2005); `None` where nothing repeats.
    pub fn tempo(&self, activations: &Activations) -> Option<Tempo> {
        ictus_infer::tempo::estimate(activations, self.tracking.decoding.tempo)
    }

    /// A causal tracker within this one's tempo limits. It has its own onset function and decoder.
    pub fn stream(&self, sample_rate: u32, channels: usize) -> Result<StreamTracker> {
        StreamTracker::with_bounds(sample_rate, channels, self.tracking.decoding.tempo)
    }

    /// The inputs of the model's network, for the whole recording at once.
    pub fn features(&self, sound: Sound<'_>) -> Result<Features> {
        let settings = &self.model.0.features;
        let mut audio = sound.open()?;
        let spectra = Spectrogram::of(settings, &mut audio)?;
        let values = features::features(settings, spectra.values()).into_values();
        Ok(Features { values, width: settings.width(), frame_rate: settings.frame_rate(), warnings: audio.warnings() })
    }

    /// Frames a second of this tracker's activations.
    pub fn frame_rate(&self) -> f64 {
        self.source().frame_rate()
    }

    #[doc(hidden)]
    pub fn source(&self) -> Source<'_> {
        match self.activation {
            Activation::Complex => Source::Complex,
            Activation::Emphasis => Source::Emphasis { bands: self.emphasis_bands },
            Activation::Flux => Source::Flux,
            Activation::Reassigned => Source::Reassigned,
            _ => Source::Network(&self.model.0.features, &self.runner),
        }
    }
}
