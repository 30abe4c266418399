//! Sparse banks of filters over spectrum bins.

use super::{ChromaSettings, FeatureSettings, Resolution};
use pulp::{Arch, Simd, WithSimd};

/// Filters are stored in whole groups of this many bins, so that applying one has no remainder.
const GROUP: usize = 16;

/// Filters over the bins of one window size.
#[derive(Clone, Debug)]
pub struct FilterBank {
    window: usize,
    /// Each filter's first bin and weights.
    filters: Vec<(usize, Vec<f32>)>,
    centres_hz: Vec<f32>,
}

impl FilterBank {
    /// Triangles equally spaced on the mel scale 2595 log10(1 + f / 700).
    pub fn mel(settings: &FeatureSettings, resolution: &Resolution) -> Self {
        let mel = |hz: f32| (1.0 + f64::from(hz) / 700.0).ln();
        let step = (mel(settings.max_hz) - mel(settings.min_hz)) / (resolution.bands + 1) as f64;
        let corners =
            (0..resolution.bands + 2).map(|index| 700.0 * (mel(settings.min_hz) + step * index as f64).exp_m1());
        Self::triangles(settings.sample_rate, resolution.window, &corners.collect::<Vec<_>>(), !settings.power)
    }

    /// Triangles from the semitone below to the one above, with A4 at 440 Hz.
    pub fn semitones(settings: &FeatureSettings, chroma: &ChromaSettings) -> Self {
        let corners = (0..12 * chroma.octaves + 2)
            .map(|index| 440.0 * (((chroma.lowest_note + index) as f64 - 70.0) / 12.0).exp2());
        Self::triangles(settings.sample_rate, chroma.window, &corners.collect::<Vec<_>>(), !settings.power)
    }

    /// One triangle for every three successive `corners_hz`. Each side is at least one bin wide,
    /// so no filter falls between bins. Bins 0 and 1 get no weight: they are all that a DC offset
    /// reaches through a periodic Hann or Hamming window. With `mean`, a filter's weights add up to
    /// one over the window length.
    pub fn triangles(rate: u32, window: usize, corners_hz: &[f64], mean: bool) -> Self {
        let to_bin = window as f64 / f64::from(rate);
        let filter = |corners: &[f64]| {
            let centre = corners[1] * to_bin;
            let (below, above) = ((centre - corners[0] * to_bin).max(1.0), (corners[2] * to_bin - centre).max(1.0));
            let bins =
                ((centre - below).ceil() as usize).clamp(2, window / 2)..=((centre + above) as usize).min(window / 2);
            let height = |bin: usize| 1.0 - ((centre - bin as f64) / below).max((bin as f64 - centre) / above);
            let total: f64 = bins.clone().map(height).sum();
            let scale = if mean && total > 0.0 { 1.0 / (total * window as f64) } else { 1.0 };
            let mut weights: Vec<f32> = bins.clone().map(|bin| (height(bin) * scale) as f32).collect();
            weights.resize(weights.len().next_multiple_of(GROUP), 0.0);
            (*bins.start(), weights)
        };
        let centres_hz = corners_hz.windows(3).map(|corners| corners[1] as f32).collect();
        Self { window, filters: corners_hz.windows(3).map(filter).collect(), centres_hz }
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

    /// How many bins [`Self::apply`] reads. This can pass the end of the spectrum; those bins
    /// have no weight.
    pub fn reach(&self) -> usize {
        self.filters.iter().map(|(first, weights)| first + weights.len()).max().unwrap_or(0)
    }

    /// Fills `bands` from at least [`Self::reach`] bins. Most filters are one or two vectors long, so
    /// [`crate::simd::dot`] would spend most of its time summing its lanes.
    pub fn apply(&self, arch: Arch, bins: &[f32], bands: &mut [f32]) {
        struct Apply<'a>(&'a FilterBank, &'a [f32], &'a mut [f32]);
        impl WithSimd for Apply<'_> {
            type Output = ();
            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                let Self(bank, bins, bands) = self;
                for (band, (first, weights)) in bands.iter_mut().zip(&bank.filters) {
                    let mut sum = simd.splat_f32s(0.0);
                    let bins = S::as_simd_f32s(&bins[*first..][..weights.len()]).0;
                    for (&bins, &weights) in bins.iter().zip(S::as_simd_f32s(weights).0) {
                        sum = simd.mul_add_e_f32s(bins, weights, sum);
                    }
                    *band = simd.reduce_sum_f32s(sum);
                }
            }
        }
        arch.dispatch(Apply(self, bins, bands));
    }

    /// The weights as a matrix of shape (bands, window / 2 + 1).
    pub fn dense(&self) -> Vec<f32> {
        let weight = |(first, weights): &(usize, Vec<f32>), bin: usize| {
            bin.checked_sub(*first).and_then(|at| weights.get(at).copied())
        };
        self.filters
            .iter()
            .flat_map(|filter| (0..=self.window / 2).map(move |bin| weight(filter, bin).unwrap_or(0.0)))
            .collect()
    }
}
