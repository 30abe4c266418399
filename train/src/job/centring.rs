//! Beat This!'s spectrogram runs from 0 to about 8, and a network learns better from inputs around zero.
//!
//! So a member of the `mel128` preset trains on a shifted and scaled spectrogram. Its first layer is linear, and takes
//! the shift and the scale into its weights afterwards. The model's features are then the published ones to the letter.

use ictus_data::features::FeatureSettings;
use ictus_model::NetworkSettings;
use ictus_model::topology::Layer;

/// These bring the spectrogram of music to about zero mean and unit deviation.
const LOG_SCALE: f32 = 0.5;
const LOG_OFFSET: f32 = -1.9;

/// The features that a member hears while it trains.
pub(super) fn for_training(features: &FeatureSettings) -> FeatureSettings {
    if features.fits_bundles() {
        FeatureSettings { log_scale: LOG_SCALE, log_offset: LOG_OFFSET, ..features.clone() }
    } else {
        features.clone()
    }
}

/// Weights that give on the features `to` what `weights` give on the features `from`.
pub(super) fn convert(
    network: &NetworkSettings,
    weights: &[f32],
    from: &FeatureSettings,
    to: &FeatureSettings,
) -> Vec<f32> {
    let mut weights = weights.to_vec();
    let topology = network.topology();
    let Some(Layer::Rectified(layer)) = topology.first().filter(|_| from != to) else { return weights };

    // An input of `from` is `factor` times that of `to`, plus `shift`.
    let factor = from.log_scale / to.log_scale;
    let shift = from.log_offset - factor * to.log_offset;
    for unit in 0..layer.outputs {
        let row_start = layer.weight.range.start + unit * layer.inputs;
        let on_spectrogram = &mut weights[row_start..][..from.mel_bands()];
        let sum: f32 = on_spectrogram.iter().sum();
        on_spectrogram.iter_mut().for_each(|weight| *weight *= factor);
        weights[layer.bias.range.start + unit] += shift * sum;
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;
    use ictus_data::{Random, features, simd};
    use ictus_model::Ensemble;

    #[test]
    fn converted_weights_give_the_same_activations() {
        let published = FeatureSettings::mel128();
        let centred = for_training(&published);
        assert_ne!(published, centred);
        let random = &mut Random::new(&[]);
        let network = NetworkSettings::standard(published.width());
        let weights = network.scaled_weights(random);
        let spectra: Vec<f32> = (0..40 * published.bands()).map(|_| random.log_uniform(1e-4..1.0)).collect();
        let activations = |settings: &FeatureSettings, weights: Vec<f32>| {
            Ensemble::new(&network, &[weights], simd::best()).activations(features::features(settings, &spectra))
        };
        let found = activations(&published, convert(&network, &weights, &centred, &published));
        let expected = activations(&centred, weights);
        assert!(found.values().iter().zip(expected.values()).all(|(a, b)| (a - b).abs() < 1e-5));
    }
}
