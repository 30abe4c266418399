//! Chroma change: how far the harmony after a frame is from the harmony before it. Chords mostly
//! change on downbeats, and a small recurrent network does not learn this comparison by itself.

use super::FeatureSettings;
use crate::simd;

/// Keeps the cosine of two nearly empty chroma vectors near zero.
pub const COSINE_EPSILON: f32 = 0.01;
/// Twelve pitch classes padded to a vector; the bass chroma, then the upper one.
type Chromas = [f32; 32];

/// Writes the last columns of the rows from frame `first` on: for each context and for the bass,
/// then the upper chroma, the cosine distance and the Euclidean distance. Frames past either end
/// repeat the end frame.
#[inline(always)]
pub(super) fn fill_changes(settings: &FeatureSettings, spectra: &[f32], gain: f32, first: usize, rows: &mut [f32]) {
    let Some(chroma) = &settings.chroma else { return };
    let (bands, mels, width) = (settings.bands(), settings.mel_bands(), settings.width());
    let reach = chroma.contexts.iter().copied().max().unwrap_or(0);
    let last = spectra.len() / bands - 1;
    // Running totals, in double precision because their differences are small.
    let mut totals = Vec::with_capacity(rows.len() / width + 2 * reach + 1);
    let mut total = [0.0f64; 32];
    totals.push(total);
    let mut logs = vec![0.0; bands - mels];
    for shifted in first..first + rows.len() / width + 2 * reach {
        let frame = shifted.saturating_sub(reach).min(last);
        for (log, &band) in logs.iter_mut().zip(&spectra[frame * bands + mels..][..bands - mels]) {
            *log = simd::ln(1.0 + gain * band);
        }
        for (total, value) in total.iter_mut().zip(fold(&logs)) {
            *total += f64::from(value);
        }
        totals.push(total);
    }
    for (index, row) in rows.chunks_exact_mut(width).enumerate() {
        let now = index + reach;
        for (&context, output) in chroma.contexts.iter().zip(row[2 * mels..].chunks_exact_mut(4)) {
            let (mut before, mut after): (Chromas, Chromas) = ([0.0; 32], [0.0; 32]);
            let (start, middle, end, scale) =
                (&totals[now - context], &totals[now], &totals[now + context], 1.0 / context as f32);
            for lane in 0..32 {
                before[lane] = (middle[lane] - start[lane]) as f32 * scale;
                after[lane] = (end[lane] - middle[lane]) as f32 * scale;
            }
            for part in 0..2 {
                let (a, b) = (&before[16 * part..][..16], &after[16 * part..][..16]);
                let mut step = [0.0; 16];
                for lane in 0..16 {
                    step[lane] = a[lane] - b[lane];
                }
                output[2 * part] =
                    1.0 - simd::dot(a, b) / ((simd::dot(a, a) * simd::dot(b, b)).sqrt() + COSINE_EPSILON);
                output[2 * part + 1] = simd::dot(&step, &step).sqrt();
            }
        }
    }
}

/// The mean over the lowest two octaves and over all but the lowest, each less its own mean.
#[inline(always)]
fn fold(logs: &[f32]) -> Chromas {
    let octaves = logs.as_chunks::<12>().0;
    let mut chromas = [0.0; 32];
    for (part, octaves) in [&octaves[..2], &octaves[1..]].into_iter().enumerate() {
        let mut sum = [0.0; 12];
        for octave in octaves {
            for class in 0..12 {
                sum[class] += octave[class];
            }
        }
        let (mean, scale) = (sum.iter().sum::<f32>() / 12.0, 1.0 / octaves.len() as f32);
        for class in 0..12 {
            chromas[16 * part + class] = (sum[class] - mean) * scale;
        }
    }
    chromas
}
