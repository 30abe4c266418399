//! The chroma variation function (Khadkevich and others 2012, section 2.3).
//!
//! Eq. 2 to 4 make the two full contexts exact opposites, whose cosine is always -1. So here a constant in the
//! cosine's denominator lets the size of the change count, and the shortened context keeps at least half its length.

use super::{Chroma, PITCH_CLASSES};
use ictus_data::simd;

const COSINE_CONSTANT: f32 = 0.1;
/// The shortened contexts that are tried differ by about one part in this many of the full length.
const LENGTH_RESOLUTION: usize = 16;

/// Eq. 2 to 7 for contexts of `length` frames, the paper's L, which are cut short at either end of the sound.
pub fn variation(chroma: &[Chroma], length: usize) -> Vec<f32> {
    // Running totals give any context's mean in one subtraction.
    let mut totals = vec![[0.0f64; PITCH_CLASSES]];
    for row in chroma {
        let last = totals[totals.len() - 1];
        totals.push(std::array::from_fn(|class| last[class] + f64::from(row[class])));
    }

    let at = |frame: usize| {
        let mean = |before: usize, after: usize| -> Chroma {
            let start = frame.saturating_sub(before);
            let end = chroma.len().min(frame + after + 1);
            std::array::from_fn(|class| (totals[end][class] - totals[start][class]) as f32 / (end - start) as f32)
        };

        // Eq. 2 and 3: each context, less the mean of both.
        let both = mean(length, length);
        let centred = |context: Chroma| -> Chroma { std::array::from_fn(|class| context[class] - both[class]) };
        let left = centred(mean(length, 0));
        let right = centred(mean(0, length));

        // Eq. 6 and 7: the least likeness of one full context to the other, shortened.
        let mut least = 1.0f32;
        for short in (length / 2..=length).rev().step_by(length / LENGTH_RESOLUTION + 1) {
            least = least.min(cosine(&centred(mean(short, 0)), &right));
            least = least.min(cosine(&left, &centred(mean(0, short))));
        }

        // Eq. 5.
        0.5 * (1.0 - least)
    };
    (0..chroma.len()).map(at).collect()
}

/// Eq. 4, with the constant.
#[inline]
fn cosine(left: &Chroma, right: &Chroma) -> f32 {
    simd::dot(left, right) / ((simd::dot(left, left) * simd::dot(right, right)).sqrt() + COSINE_CONSTANT)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::argmax;

    #[test]
    fn chroma_variation_peaks_at_a_chord_change() {
        let chord = |frame: usize| std::array::from_fn(|class| f32::from(class == if frame < 200 { 0 } else { 7 }));
        let values = variation(&(0..400).map(chord).collect::<Vec<_>>(), 43);
        assert!(argmax(0..400, |frame| values[frame]).unwrap().abs_diff(200) <= 1);
        assert!(values[200] > values[100] + 0.3);
    }
}
