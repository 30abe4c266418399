//! Sound to activations.

pub mod complex;
mod emphasis;
mod flux;
mod network;
mod reassigned;

use crate::{Activation, Activations};
use ictus_data::audio::Audio;
use ictus_data::features::FeatureSettings;
use ictus_data::{Frames, Result};
use ictus_model::Runner;

pub use emphasis::BANDS as EMPHASIS_BANDS;

/// Blocks a second in the envelope.
const ENVELOPE_RATE: u32 = 50;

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
    /// The beat column, then any others.
    fn finish(self: Box<Self>) -> Frames;
}

impl Source<'_> {
    /// The sample rate that the method works at, and its samples between frames.
    fn grid(self) -> (u32, usize) {
        match self {
            Self::Network(settings, _) => (settings.sample_rate, settings.hop),
            Self::Complex | Self::Emphasis { .. } => (complex::RATE, complex::HOP),
            Self::Flux => (flux::RATE, flux::HOP),
            Self::Reassigned => (reassigned::RATE, reassigned::HOP),
        }
    }

    pub fn frame_rate(self) -> f64 {
        f64::from(self.grid().0) / self.grid().1 as f64
    }

    /// Reads all of `audio`.
    pub fn analyse(self, audio: &mut Audio<'_>) -> Result<Activations> {
        let (kind, mut analyser): (_, Box<dyn Analyser>) = match self {
            Self::Network(settings, runner) => (Activation::Network, Box::new(network::Network::new(settings, runner))),
            Self::Complex => (Activation::Complex, Box::new(complex::Complex::new())),
            Self::Emphasis { bands } => (Activation::Emphasis, Box::new(emphasis::Emphasis::new(bands))),
            Self::Flux => (Activation::Flux, Box::new(flux::Flux::new())),
            Self::Reassigned => (Activation::Reassigned, Box::new(reassigned::Reassigned::new())),
        };
        let rate = self.grid().0;
        let (mut envelope, mut rest, size) = (Vec::new(), Vec::new(), (rate / ENVELOPE_RATE) as usize);
        audio.for_each_mono(rate, |block| {
            // The serial part comes first, while another thread is busy reading.
            rest.extend_from_slice(block);
            envelope.extend(rest.chunks_exact(size).map(swing));
            rest.drain(..rest.len() / size * size);
            analyser.push(block);
        })?;
        envelope.push(swing(&rest));
        let frames = analyser.finish();
        let harmony = (1..frames.width())
            .filter(|_| kind == Activation::Reassigned)
            .map(|column| frames.column(column))
            .collect();
        let activations = Activations::from_frames(kind, &frames, self.frame_rate());
        Ok(Activations { harmony, envelope, seconds: audio.seconds(), warnings: audio.warnings(), ..activations })
    }
}

/// From the lowest sample to the highest, which a DC offset does not change.
fn swing(samples: &[f32]) -> f32 {
    let first = samples.first().copied().unwrap_or(0.0);
    let (mut low, mut high) = ([first; 8], [first; 8]);
    for group in samples.as_chunks::<8>().0 {
        for lane in 0..8 {
            low[lane] = if group[lane] < low[lane] { group[lane] } else { low[lane] };
            high[lane] = if group[lane] > high[lane] { group[lane] } else { high[lane] };
        }
    }
    high.into_iter().fold(first, f32::max) - low.into_iter().fold(first, f32::min)
}
