//! The network's activations for a spectrogram of Beat This!, which comes without its sound.

use super::network::Network;
use super::{Analyser, Source};
use crate::Activations;
use ictus_data::features::FeatureSettings;
use ictus_data::{Error, Frames, Result, simd};
use ictus_model::Runner;

/// The swing of a sine wave over the length of its vector of bands, roughly. Only silence is told by it.
const SWING_PER_MAGNITUDE: f32 = 0.2;

impl<'a> Source<'a> {
    /// Fails unless this is a network that was made for such spectrograms.
    pub fn check_takes_bundles(self) -> Result<()> {
        self.network_for_bundles().map(drop)
    }

    /// [`Self::analyse`] for band magnitudes from a bundle, which are taken for music and not for noise.
    pub fn analyse_bundled(self, spectra: &Frames) -> Result<Activations> {
        let (settings, runner) = self.network_for_bundles()?;
        let mut network = Box::new(Network::new(settings, runner));
        network.push_spectra(spectra);
        let mut activations = Activations::from_frames(self.kind(), &network.finish().frames, self.frame_rate());
        activations.envelope = spectra.rows().map(|row| SWING_PER_MAGNITUDE * simd::dot(row, row).sqrt()).collect();
        Ok(activations)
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
