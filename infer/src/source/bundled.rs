//! The network's activations for band magnitudes that come without their sound, as in a bundle of Beat This!.

use super::network::Network;
use super::{Analyser, Analysis, Source};
use crate::{Activation, Activations};
use ictus_data::features::FeatureSettings;
use ictus_data::{Error, Frames, Result, simd};
use ictus_model::{Output, Runner};

/// The swing of a sine wave over the length of its vector of bands, roughly. Only silence is told by it.
const SWING_PER_MAGNITUDE: f32 = 0.2;

impl<'a> Source<'a> {
    /// Fails unless this is a network that was made for such spectrograms.
    pub fn check_takes_bundles(self) -> Result<()> {
        self.network_for_bundles().map(drop)
    }

    /// [`Self::analyse`] for band magnitudes from a bundle.
    pub fn analyse_bundled(self, spectra: &Frames) -> Result<Activations> {
        let (settings, runner) = self.network_for_bundles()?;
        Ok(analyse_spectra(settings, runner, spectra))
    }

    fn network_for_bundles(self) -> Result<(&'a FeatureSettings, &'a Runner)> {
        match self {
            Self::Network(settings, runner) if settings.fits_bundles() => Ok((settings, runner)),
            _ => Err(Error::invalid(
                "holds Beat This!'s spectrograms and no sound, and only the network of a model from `ictus train \
                 --preset mel128` can read those; name one with --model",
            )),
        }
    }
}

/// `spectra` are those of the `settings`, and are taken for music and not for noise.
pub fn analyse_spectra(settings: &FeatureSettings, runner: &Runner, spectra: &Frames) -> Activations {
    let mut network = Box::new(Network::new(settings, runner));
    network.push_spectra(spectra);
    let Analysis { frames, bar_network } = network.finish();
    let mut activations = Activations::from_frames(Activation::Network, &frames, settings.frame_rate());
    activations.bar_network = bar_network;
    activations.is_frame_exact = runner.output() == Output::Softmax;
    activations.envelope = spectra.rows().map(|row| SWING_PER_MAGNITUDE * simd::dot(row, row).sqrt()).collect();
    activations
}
