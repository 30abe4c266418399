//! Sparse banks of filters over spectrum bins.

use super::chroma::PITCH_CLASSES;
use super::{ChromaSettings, FeatureSettings, Resolution};
use pulp::{Arch, Simd, WithSimd};

/// Filters are stored in whole groups of this many bins, so that applying one has no remainder.
const GROUP: usize = 16;
/// Bins 0 and 1 get no weight: they are all that a DC offset reaches through a periodic Hann or
/// Hamming window.
const LOWEST_BIN: usize = 2;
/// The mel scale is about linear below this frequency, and logarithmic above.
const MEL_BREAK_HZ: f64 = 700.0;
const A4_HZ: f64 = 440.0;
const A4_MIDI_NOTE: f64 = 69.0;

/// Filters over the bins of one window size.
#[derive(Clone, Debug)]
pub struct FilterBank {
    window: usize,
    filters: Vec<Filter>,
    centres_hz: Vec<f32>,
}

#[derive(Clone, Debug)]
struct Filter {
    first_bin: usize,
    /// They end with zeros, up to a whole [`GROUP`].
    weights: Vec<f32>,
    /// How many bins it has without those.
    bins: usize,
}

impl Filter {
    /// The corners are in bins. Each side is widened to one bin, so that no filter falls between two.
    fn triangle(low: f64, centre: f64, high: f64, window: usize, mean: bool) -> Self {
        let width_below = (centre - low).max(1.0);
        let width_above = (high - centre).max(1.0);
        let first_bin = ((centre - width_below).ceil() as usize).clamp(LOWEST_BIN, window / 2);
        let last_bin = ((centre + width_above) as usize).min(window / 2);
        let height =
            |bin: usize| 1.0 - f64::max((centre - bin as f64) / width_below, (bin as f64 - centre) / width_above);
        let heights: Vec<f64> = (first_bin..=last_bin).map(height).collect();

        let total: f64 = heights.iter().sum();
        let scale = if mean && total > 0.0 { 1.0 / (total * window as f64) } else { 1.0 };
        let mut weights: Vec<f32> = heights.iter().map(|height| (height * scale) as f32).collect();
        weights.resize(weights.len().next_multiple_of(GROUP), 0.0);
        Self { first_bin, weights, bins: heights.len() }
    }

    fn weight(&self, bin: usize) -> f32 {
        bin.checked_sub(self.first_bin).and_then(|index| self.weights.get(index)).copied().unwrap_or(0.0)
    }
}

/// The corners of so many triangles, in Hz, equally spaced on a mel scale over the settings' range.
pub(super) fn mel_corners(
    settings: &FeatureSettings,
    bands: usize,
    to_mel: fn(f64) -> f64,
    to_hz: fn(f64) -> f64,
) -> Vec<f64> {
    let lowest = to_mel(settings.min_hz.into());
    let step = (to_mel(settings.max_hz.into()) - lowest) / (bands + 1) as f64;
    (0..bands + 2).map(|index| to_hz(lowest + step * index as f64)).collect()
}

impl FilterBank {
    /// Triangles equally spaced on the mel scale 2595 log10(1 + f / 700), unless the settings ask for torchaudio's.
    pub fn mel(settings: &FeatureSettings, resolution: &Resolution) -> Self {
        if settings.torchaudio {
            return super::mel128::filter_bank(settings, resolution);
        }
        // The scale's factor and the logarithm's base do not change an equal spacing.
        let to_mel = |hz: f64| (1.0 + hz / MEL_BREAK_HZ).ln();
        let to_hz = |mel: f64| MEL_BREAK_HZ * mel.exp_m1();
        let corners = mel_corners(settings, resolution.bands, to_mel, to_hz);
        Self::triangles(settings.sample_rate, resolution.window, &corners, !settings.power)
    }

    /// Triangles from the semitone below to the one above.
    pub fn semitones(settings: &FeatureSettings, chroma: &ChromaSettings) -> Self {
        let to_hz = |note: f64| A4_HZ * ((note - A4_MIDI_NOTE) / PITCH_CLASSES as f64).exp2();
        let lowest_corner = chroma.lowest_note as f64 - 1.0;
        let bands = PITCH_CLASSES * chroma.octaves;
        let corners: Vec<f64> = (0..bands + 2).map(|index| to_hz(lowest_corner + index as f64)).collect();
        Self::triangles(settings.sample_rate, chroma.window, &corners, !settings.power)
    }

    /// One triangle for every three successive `corners_hz`. With `mean`, a filter's weights add up
    /// to one over the window length.
    pub fn triangles(rate: u32, window: usize, corners_hz: &[f64], mean: bool) -> Self {
        let bins_per_hz = window as f64 / f64::from(rate);
        let mut bank = Self { window, filters: Vec::new(), centres_hz: Vec::new() };
        for &corners in corners_hz.array_windows() {
            let [_, centre_hz, _] = corners;
            let [low, centre, high] = corners.map(|hz| hz * bins_per_hz);
            bank.filters.push(Filter::triangle(low, centre, high, window, mean));
            bank.centres_hz.push(centre_hz as f32);
        }
        bank
    }

    pub(super) fn scaled(mut self, factor: f32) -> Self {
        for weight in self.filters.iter_mut().flat_map(|filter| &mut filter.weights) {
            *weight *= factor;
        }
        self
    }

    /// Samples in the window that this bank belongs to.
    pub fn window(&self) -> usize {
        self.window
    }

    pub fn bands(&self) -> usize {
        self.filters.len()
    }

    pub fn centres_hz(&self) -> &[f32] {
        &self.centres_hz
    }

    /// Each filter's first bin, and its weights from there on.
    #[inline(always)]
    pub(super) fn filters(&self) -> impl Iterator<Item = (usize, &[f32])> {
        self.filters.iter().map(|filter| (filter.first_bin, &filter.weights[..filter.bins]))
    }

    /// How many bins [`Self::apply`] reads. This can pass the end of the spectrum; those bins
    /// have no weight.
    pub fn reach(&self) -> usize {
        self.filters.iter().map(|filter| filter.first_bin + filter.weights.len()).max().unwrap_or(0)
    }

    /// Fills `bands` from at least [`Self::reach`] bins. Most filters are one or two vectors long, so
    /// [`crate::simd::dot`] would spend most of its time summing its lanes.
    pub fn apply(&self, arch: Arch, bins: &[f32], bands: &mut [f32]) {
        arch.dispatch(Apply { filters: &self.filters, bins, bands });
    }

    /// The weights as a matrix of shape (bands, window / 2 + 1).
    pub fn dense(&self) -> Vec<f32> {
        let mut matrix = Vec::new();
        for filter in &self.filters {
            matrix.extend((0..=self.window / 2).map(|bin| filter.weight(bin)));
        }
        matrix
    }
}

/// The arguments of [`FilterBank::apply`], on their way to the code for one instruction set.
struct Apply<'a> {
    filters: &'a [Filter],
    bins: &'a [f32],
    bands: &'a mut [f32],
}

impl WithSimd for Apply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (band, filter) in self.bands.iter_mut().zip(self.filters) {
            let (bins, _) = S::as_simd_f32s(&self.bins[filter.first_bin..][..filter.weights.len()]);
            let (weights, _) = S::as_simd_f32s(&filter.weights);
            let mut sum = simd.splat_f32s(0.0);
            for (&bins, &weights) in bins.iter().zip(weights) {
                sum = simd.mul_add_e_f32s(bins, weights, sum);
            }
            *band = simd.reduce_sum_f32s(sum);
        }
    }
}
