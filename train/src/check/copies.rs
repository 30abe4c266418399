//! Recordings that are there twice, perhaps in another format or at another level.

use ictus_data::simd;
use ictus_infer::{Activations, signal};
use rayon::prelude::*;

/// The start of a recording is compared, by its loudness in so many parts of so many blocks of the envelope (0.1 s).
const PARTS: usize = 256;
const BLOCKS_A_PART: usize = 5;
const LEAST_PARTS: usize = 30;
/// Copies differ in length by no more than an encoder's padding, and their loudness has this correlation.
const SAME_SECONDS: f64 = 0.25;
const SAME_CORRELATION: f32 = 0.995;

pub(super) struct Fingerprint {
    seconds: f64,
    /// With a mean of zero and a norm of one.
    loudness: Vec<f32>,
}

impl Fingerprint {
    /// `None` for sound that is too short or too even to tell.
    pub fn of(activations: &Activations) -> Option<Self> {
        let levels: Vec<f32> =
            activations.envelope().chunks_exact(BLOCKS_A_PART).take(PARTS).map(signal::mean).collect();
        let mean = signal::mean(&levels);
        let norm = signal::deviation(&levels) * (levels.len() as f32).sqrt();
        let mut loudness: Vec<f32> = levels.iter().map(|level| (level - mean) / norm).collect();
        loudness.resize(PARTS, 0.0);
        let seconds = activations.beat().len() as f64 / activations.frame_rate();
        (levels.len() >= LEAST_PARTS && norm.is_normal()).then_some(Self { seconds, loudness })
    }
}

/// The index of each copy, with that of the first recording that has its sound.
pub(super) fn find(fingerprints: &[Option<Fingerprint>]) -> Vec<(usize, usize)> {
    let original = |copy: usize| {
        let own = fingerprints[copy].as_ref()?;
        let is_same = |other: &Fingerprint| {
            (other.seconds - own.seconds).abs() <= SAME_SECONDS
                && simd::dot(&other.loudness, &own.loudness) >= SAME_CORRELATION
        };
        Some((copy, fingerprints[..copy].iter().position(|other| other.as_ref().is_some_and(is_same))?))
    };
    (0..fingerprints.len()).into_par_iter().filter_map(original).collect()
}
