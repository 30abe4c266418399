//! The network's activations. A song goes through whole. Anything longer goes in overlapping
//! chunks, each with its own level, so that memory does not grow with the length.

use super::{Analyser, Analysis};
use crate::activations::ONSET_COLUMN;
use crate::bar_network::BarNetwork;
use ictus_data::features::beatwise::PackedBands;
use ictus_data::features::{self, FeatureSettings, Spectrogram};
use ictus_data::{Frames, simd};
use ictus_model::{MAX_SEQUENCE, Runner};

/// Frames in a chunk.
const CHUNK: usize = 6_500;
/// Frames that two chunks share. Each discards the third at its own edge, and they fade into one
/// another over the middle third.
const OVERLAP: usize = 1_200;
/// Frames that can come in at once, before the sound proves too long to go through whole.
const SPARE_FRAMES: usize = 512;

pub(super) struct Network<'a> {
    settings: &'a FeatureSettings,
    runner: &'a Runner,
    spectrogram: Spectrogram,
    /// The frames that no chunk has finished with.
    spectra: Frames,
    /// The features of chunks that wait to go in together.
    chunks: Vec<Frames>,
    /// The spectral flux of each of those chunks.
    fluxes: Vec<Vec<f32>>,
    /// Whether the sound has proved too long to go through whole.
    is_long: bool,
    output: Frames,
    bar_network: Option<BarNetwork>,
}

impl<'a> Network<'a> {
    pub fn new(settings: &'a FeatureSettings, runner: &'a Runner) -> Self {
        // Room that is never written takes no memory, but a vector that grows leaves its old places behind.
        let room = Vec::with_capacity((MAX_SEQUENCE + SPARE_FRAMES) * settings.bands());
        Self {
            settings,
            runner,
            spectrogram: Spectrogram::new(settings, simd::best()),
            spectra: Frames::new(room, settings.bands()),
            chunks: Vec::new(),
            fluxes: Vec::new(),
            is_long: false,
            output: Frames::zeros(0, ONSET_COLUMN + 1),
            bar_network: runner.bars().map(|bars| BarNetwork {
                runner: bars,
                is_refined: runner.has_refiner(),
                bands: PackedBands::default(),
                first_frame: 0,
            }),
        }
    }

    /// Takes band magnitudes in place of sound.
    pub fn push_spectra(&mut self, spectra: &Frames) {
        for rows in spectra.values().chunks(CHUNK * spectra.width()) {
            self.spectra.extend(rows);
            self.cut_chunks();
        }
    }

    fn cut_chunks(&mut self) {
        self.is_long |= self.spectra.len() > MAX_SEQUENCE;
        while self.is_long && self.spectra.len() > CHUNK {
            self.queue_chunk(CHUNK, false);
            self.spectra.drop_first(CHUNK - OVERLAP);
            // The network has the use of the room until it is needed again.
            self.spectra.set_room(0);
            if self.chunks.len() >= self.runner.parallel_chunks() {
                self.run();
            }
            self.spectra.set_room(CHUNK + SPARE_FRAMES);
        }
    }

    /// Makes a chunk of the first `frames` of the spectra.
    fn queue_chunk(&mut self, frames: usize, is_last: bool) {
        let spectra = self.spectra.span(0..frames);
        let gain = features::gain(self.settings, features::level(self.settings, spectra));
        let mut chunk = features::unstandardized(self.settings, spectra, gain, simd::best());
        let flux = flux(&chunk, self.settings.mel_bands());
        features::standardize(self.settings, &mut chunk, simd::best());
        self.chunks.push(chunk);
        self.fluxes.push(flux);
        if let Some(bar_network) = &mut self.bar_network {
            // Two chunks part in the middle of what they share.
            let is_first = self.output.is_empty() && self.chunks.len() == 1;
            let start = if is_first { 0 } else { OVERLAP / 2 };
            let end = if is_last { frames } else { frames - OVERLAP / 2 };
            bar_network.bands.push(self.settings, self.spectra.span(start..end), gain);
        }
    }

    /// Puts the waiting chunks through the network, and fades each into the output.
    fn run(&mut self) {
        let outputs = self.runner.activations(std::mem::take(&mut self.chunks));
        for (output, flux) in outputs.into_iter().zip(self.fluxes.drain(..)) {
            let chunk = Frames::from_columns(&[&output.column(0), &output.column(1), &flux]);
            let shared = if self.output.is_empty() { 0 } else { OVERLAP };
            let start = self.output.len() - shared;
            for frame in 0..shared {
                let thirds = 3.0 * frame as f32 / OVERLAP as f32;
                let new_share = (thirds - 1.0).clamp(0.0, 1.0);
                for (old, new) in self.output.row_mut(start + frame).iter_mut().zip(chunk.row(frame)) {
                    *old += new_share * (new - *old);
                }
            }
            self.output.extend(chunk.span(shared..chunk.len()));
        }
    }
}

/// For each frame of features, how far its first `bands`, the log spectrograms, rise from the frame before.
fn flux(features: &Frames, bands: usize) -> Vec<f32> {
    let ones = vec![1.0; bands];
    let mut rises = vec![0.0; bands];
    let mut flux = vec![0.0; features.len()];
    simd::vectorized(
        simd::best(),
        #[inline(always)]
        || {
            for (frame, flux) in flux.iter_mut().enumerate().skip(1) {
                for (rise, (now, before)) in
                    rises.iter_mut().zip(features.row(frame).iter().zip(features.row(frame - 1)))
                {
                    *rise = (now - before).max(0.0);
                }
                *flux = simd::dot(&rises, &ones);
            }
        },
    );
    flux
}

impl Analyser for Network<'_> {
    fn push(&mut self, samples: &[f32]) {
        self.spectrogram.push(samples, &mut self.spectra);
        self.cut_chunks();
    }

    fn finish(mut self: Box<Self>) -> Analysis {
        self.spectrogram.finish(&mut self.spectra);
        self.cut_chunks();
        self.spectra.set_room(0);
        self.queue_chunk(self.spectra.len(), true);
        // The spectra are freed before the network runs, to lower the peak of memory.
        self.spectra = Frames::zeros(0, 1);
        self.run();
        Analysis { frames: self.output, bar_network: self.bar_network }
    }
}
