//! The onset function and chroma variation of Khadkevich, Fillon, Richard and Omologo 2012, section 2.
//!
//! The impulsive part of the reassigned `spectrum` gives the onset function, and its harmonic part gives the chroma
//! whose `variation` marks chord changes. The paper does not say how magnitudes enter. Here they are square roots, so
//! that the bass does not drown everything else.

mod spectrum;
mod variation;

use super::{Analyser, Analysis};
use ictus_data::features::Framer;
use ictus_data::{Frames, simd};
use spectrum::Reassigner;
use variation::variation;

pub(super) const RATE: u32 = 11_025;
/// The paper's windows of 92 and 184 ms, and its hop of a tenth of the first.
const IMPULSIVE_WINDOW: usize = 1024;
const HARMONIC_WINDOW: usize = 2048;
pub(super) const HOP: usize = 102;
/// Five octaves from an A.
const CHROMA_HZ: std::ops::Range<f32> = 55.0..1760.0;
/// Keeps the chroma of silence at zero.
const LEAST_CHROMA_LENGTH: f32 = 1e-9;
/// The contexts of table 3.
const FAST_CONTEXT_SECONDS: f32 = 0.4;
const SLOW_CONTEXT_SECONDS: f32 = 2.0;

const PITCH_CLASSES: usize = 12;
type Chroma = [f32; PITCH_CLASSES];

pub(super) struct Reassigned {
    framer: Framer,
    impulsive: Reassigner,
    harmonic: Reassigner,
    /// This runs a few frames ahead of `chroma`, since energy is also moved forwards.
    onsets: Vec<f32>,
    chroma: Vec<Chroma>,
}

impl Reassigned {
    pub fn new() -> Self {
        Self {
            framer: Framer::new(HARMONIC_WINDOW, HOP),
            impulsive: Reassigner::new(IMPULSIVE_WINDOW),
            harmonic: Reassigner::new(HARMONIC_WINDOW),
            onsets: Vec::new(),
            chroma: Vec::new(),
        }
    }
}

impl Analyser for Reassigned {
    fn push(&mut self, samples: &[f32]) {
        self.framer.push(samples);
        self.framer.drain(|frame| {
            // Eq. 1: each impulsive point adds to the frame that it is reassigned to.
            let now = self.chroma.len();
            self.onsets.resize(now + IMPULSIVE_WINDOW / HOP, 0.0);
            for point in self.impulsive.points(frame) {
                if point.is_impulsive() && point.samples.abs() < (IMPULSIVE_WINDOW / 2) as f32 {
                    let shift = (point.samples / HOP as f32).round() as isize;
                    self.onsets[now.saturating_add_signed(shift)] += point.magnitude.sqrt();
                }
            }
            self.chroma.push(chroma(&mut self.harmonic, frame));
        });
    }

    fn finish(mut self: Box<Self>) -> Analysis {
        self.framer.finish();
        self.push(&[]);
        self.onsets.truncate(self.chroma.len());
        let frames = |seconds: f32| (seconds * RATE as f32 / HOP as f32) as usize;
        let fast = variation(&self.chroma, frames(FAST_CONTEXT_SECONDS));
        let slow = variation(&self.chroma, frames(SLOW_CONTEXT_SECONDS));
        Frames::from_columns(&[&self.onsets, &fast, &slow]).into()
    }
}

/// A frame's harmonic points by pitch class, at unit length.
fn chroma(reassigner: &mut Reassigner, frame: &[f32]) -> Chroma {
    let mut chroma = [0.0; PITCH_CLASSES];
    let low_bins = (CHROMA_HZ.end / RATE as f32 * HARMONIC_WINDOW as f32) as usize;
    for point in reassigner.points(frame).take(low_bins) {
        if point.is_harmonic() && CHROMA_HZ.contains(&point.hz) {
            let semitones = (PITCH_CLASSES as f32 * (point.hz / CHROMA_HZ.start).log2()).round() as usize;
            chroma[semitones % PITCH_CLASSES] += point.magnitude.sqrt();
        }
    }
    let length = simd::dot(&chroma, &chroma).sqrt().max(LEAST_CHROMA_LENGTH);
    chroma.map(|value| value / length)
}
