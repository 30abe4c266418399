//! The spectrogram of Beat This! (Foscarin, Schlüter and Widmer 2024), which follows torchaudio's conventions.

use super::filterbank::mel_corners;
use super::{FeatureSettings, FilterBank, Resolution, WindowShape};
use crate::bundle;

/// Slaney's mel scale is linear up to this frequency, and logarithmic above.
const BREAK_HZ: f64 = 1000.0;
const BREAK_MEL: f64 = 15.0;
/// Above the break, so many mels multiply the frequency by so much.
const LOG_MELS: f64 = 27.0;
const LOG_RATIO: f64 = 6.4;

impl FeatureSettings {
    /// Beat This!'s spectrogram as it is published, then its median differences.
    pub fn mel128() -> Self {
        Self {
            sample_rate: 22_050,
            hop: 441,
            window_shape: WindowShape::Hann,
            power: false,
            min_hz: 30.0,
            max_hz: 11_000.0,
            resolutions: vec![Resolution { window: 1024, bands: bundle::BANDS, median_frames: 5 }],
            normalize_level: false,
            gain: bundle::GAIN,
            log_scale: 1.0,
            log_offset: 0.0,
            difference_scale: 2.0,
            chroma: None,
            new_notes: None,
            causal: None,
            standardize: None,
            torchaudio: true,
        }
    }

    /// Whether a bundle's spectrograms can stand in for the sound.
    pub fn fits_bundles(&self) -> bool {
        *self == Self::mel128()
    }
}

/// Triangles of height one, equally spaced on Slaney's mel scale, over a transform that is divided by the square root
/// of its length.
pub(super) fn filter_bank(settings: &FeatureSettings, resolution: &Resolution) -> FilterBank {
    let corners = mel_corners(settings, resolution.bands, to_mel, to_hz);
    let exponent = if settings.power { -1.0 } else { -0.5 };
    FilterBank::triangles(settings.sample_rate, resolution.window, &corners, false)
        .scaled((resolution.window as f32).powf(exponent))
}

fn to_mel(hz: f64) -> f64 {
    if hz < BREAK_HZ { BREAK_MEL * hz / BREAK_HZ } else { BREAK_MEL + LOG_MELS * (hz / BREAK_HZ).log(LOG_RATIO) }
}

fn to_hz(mel: f64) -> f64 {
    if mel < BREAK_MEL { BREAK_HZ * mel / BREAK_MEL } else { BREAK_HZ * LOG_RATIO.powf((mel - BREAK_MEL) / LOG_MELS) }
}
