//! Sound to activations: a module for each method, `repeats` for loops,
//! and `envelope` and `steadiness` to tell silence and noise.

mod bundled;
pub mod complex;
mod emphasis;
mod envelope;
mod flux;
mod network;
mod reassigned;
mod repeats;
mod steadiness;

use crate::bar_network::BarNetwork;
use crate::{Activation, Activations};
use envelope::EnvelopeMeter;
use ictus_data::audio::Audio;
use ictus_data::features::FeatureSettings;
use ictus_data::{Frames, Result};
use ictus_model::{Output, Runner};
use steadiness::SteadinessMeter;

pub use bundled::analyse_spectra;
pub use emphasis::BANDS as EMPHASIS_BANDS;

/// An activation with what it needs.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Network(&'a FeatureSettings, &'a Runner),
    Complex,
    Emphasis { bands: usize },
    Flux,
    Reassigned,
}

/// Takes mono sound in blocks, in memory that does not hold the sound.
trait Analyser: Send {
    fn push(&mut self, samples: &[f32]);
    fn finish(self: Box<Self>) -> Analysis;
}

struct Analysis {
    /// The beat column, then any others.
    frames: Frames,
    bar_network: Option<BarNetwork>,
}

impl From<Frames> for Analysis {
    fn from(frames: Frames) -> Self {
        Self { frames, bar_network: None }
    }
}

/// Where a method's frames lie.
struct Framing {
    sample_rate: u32,
    /// Samples from one frame to the next.
    hop: usize,
}

impl<'a> Source<'a> {
    pub fn frame_rate(self) -> f64 {
        let Framing { sample_rate, hop } = self.framing();
        f64::from(sample_rate) / hop as f64
    }

    /// Reads all of `audio`.
    pub fn analyse(self, audio: &mut Audio<'_>) -> Result<Activations> {
        let sample_rate = self.framing().sample_rate;
        let mut analyser = self.analyser();
        let mut envelope = EnvelopeMeter::new(sample_rate);
        let mut steadiness = SteadinessMeter::new(sample_rate);
        audio.for_each_mono(sample_rate, |block| {
            // The serial part comes first, while another thread is busy reading.
            envelope.push(block);
            steadiness.push(block);
            analyser.push(block);
        })?;
        // The meters free their buffers before the analyser needs the most memory.
        let envelope = envelope.finish();
        let steadiness = steadiness.finish();
        let Analysis { frames, bar_network } = analyser.finish();

        let mut activations = Activations::from_frames(self.kind(), &frames, self.frame_rate());
        if matches!(self, Self::Reassigned) {
            activations.harmony = (1..frames.width()).map(|column| frames.column(column)).collect();
        }
        activations.bar_network = bar_network;
        activations.is_frame_exact = matches!(self, Self::Network(_, runner) if runner.output() == Output::Softmax);
        activations.envelope = envelope;
        activations.steadiness = steadiness;
        activations.seconds = audio.seconds() - audio.start();
        activations.delay(audio.start());
        activations.warnings = audio.warnings();
        Ok(activations)
    }

    fn kind(self) -> Activation {
        match self {
            Self::Network(..) => Activation::Network,
            Self::Complex => Activation::Complex,
            Self::Emphasis { .. } => Activation::Emphasis,
            Self::Flux => Activation::Flux,
            Self::Reassigned => Activation::Reassigned,
        }
    }

    fn framing(self) -> Framing {
        match self {
            Self::Network(settings, _) => Framing { sample_rate: settings.sample_rate, hop: settings.hop },
            Self::Complex | Self::Emphasis { .. } => Framing { sample_rate: complex::RATE, hop: complex::HOP },
            Self::Flux => Framing { sample_rate: flux::RATE, hop: flux::HOP },
            Self::Reassigned => Framing { sample_rate: reassigned::RATE, hop: reassigned::HOP },
        }
    }

    fn analyser(self) -> Box<dyn Analyser + 'a> {
        match self {
            Self::Network(settings, runner) => Box::new(network::Network::new(settings, runner)),
            Self::Complex => Box::new(complex::Complex::new()),
            Self::Emphasis { bands } => Box::new(emphasis::Emphasis::new(bands)),
            Self::Flux => Box::new(flux::Flux::new()),
            Self::Reassigned => Box::new(reassigned::Reassigned::new()),
        }
    }
}
