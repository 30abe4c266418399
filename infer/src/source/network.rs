//! The network's activations. A song goes through whole. Anything longer goes in overlapping
//! chunks, each with its own level, so that memory does not grow with the length.

use super::Analyser;
use ictus_data::features::{self, FeatureSettings, Spectrogram};
use ictus_data::{Frames, simd};
use ictus_model::Runner;

/// The most frames that go through whole: 400 s for the built-in model.
const WHOLE: usize = 20_000;
const CHUNK: usize = 15_000;
/// Frames that two chunks share. Each discards the third at its own edge, and they fade into one
/// another over the middle third.
const OVERLAP: usize = 1_500;

pub(super) struct Network<'a> {
    settings: &'a FeatureSettings,
    runner: &'a Runner,
    spectrogram: Spectrogram,
    spectra: Frames,
    output: Frames,
}

impl<'a> Network<'a> {
    pub fn new(settings: &'a FeatureSettings, runner: &'a Runner) -> Self {
        let spectrogram = Spectrogram::new(settings, simd::best());
        Self { settings, runner, spectrogram, spectra: Frames::zeros(0, settings.bands()), output: Frames::zeros(0, 2) }
    }

    fn run(&mut self, frames: usize) {
        let chunk = self.runner.activations(&features::features(self.settings, self.spectra.span(0..frames)));
        let shared = if self.output.is_empty() { 0 } else { OVERLAP };
        let start = self.output.len() - shared;
        for frame in 0..shared {
            let share = (3.0 * frame as f32 / OVERLAP as f32 - 1.0).clamp(0.0, 1.0);
            self.output.row_mut(start + frame).iter_mut().zip(chunk.row(frame)).for_each(|(old, new)| *old += share * (new - *old));
        }
        self.output.extend(chunk.span(shared..frames));
    }

    fn run_chunks(&mut self) {
        while self.spectra.len() > WHOLE {
            self.run(CHUNK);
            self.spectra.drop_first(CHUNK - OVERLAP);
        }
    }
}

impl Analyser for Network<'_> {
    fn push(&mut self, samples: &[f32]) {
        self.spectrogram.push(samples, &mut self.spectra);
        self.run_chunks();
    }

    fn finish(mut self: Box<Self>) -> Frames {
        self.spectrogram.finish(&mut self.spectra);
        self.run_chunks();
        self.run(self.spectra.len());
        self.output
    }
}
