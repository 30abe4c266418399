//! Harmonic change: how far the pitches after a frame are from those before it. Chords mostly
//! change on downbeats, and a small recurrent network does not learn this comparison by itself.

use super::FeatureSettings;
use crate::simd;

/// Keeps the cosine of two nearly empty chroma vectors near zero.
pub const COSINE_EPSILON: f32 = 0.01;
/// Brings the note changes to about unit range.
pub const NOTE_SCALE: f32 = 0.4;
/// Twelve pitch classes padded to a vector; the bass chroma, then the upper one.
type Chromas = [f32; 32];
/// The lower and the upper half of the semitone bands, each padded to four octaves.
type Notes = [f32; 96];

/// Running totals of a vector over frames, in double precision because their differences are small.
struct Totals<const N: usize>(Vec<[f64; N]>);

impl<const N: usize> Totals<N> {
    #[inline(always)]
    fn new(frames: usize) -> Self {
        let mut totals = Vec::with_capacity(frames + 1);
        totals.push([0.0; N]);
        Self(totals)
    }

    #[inline(always)]
    fn push(&mut self, values: [f32; N]) {
        let mut total = self.0[self.0.len() - 1];
        for lane in 0..N {
            total[lane] += f64::from(values[lane]);
        }
        self.0.push(total);
    }

    /// The means over `context` frames before `now`, and from it on.
    #[inline(always)]
    fn means(&self, now: usize, context: usize) -> ([f32; N], [f32; N]) {
        let (start, middle, end) = (&self.0[now - context], &self.0[now], &self.0[now + context]);
        let (mut before, mut after, scale) = ([0.0; N], [0.0; N], 1.0 / context as f32);
        for lane in 0..N {
            before[lane] = (middle[lane] - start[lane]) as f32 * scale;
            after[lane] = (end[lane] - middle[lane]) as f32 * scale;
        }
        (before, after)
    }
}

/// Writes the last columns of the rows from frame `first` on: four for each context of the chromas, then four for each
/// of the notes. Frames past either end repeat the end frame.
#[inline(always)]
pub(super) fn fill_changes(settings: &FeatureSettings, spectra: &[f32], gain: f32, first: usize, rows: &mut [f32]) {
    let Some(chroma) = &settings.chroma else { return };
    let (bands, mels, width) = (settings.bands(), settings.mel_bands(), settings.width());
    let reach = chroma.contexts.iter().chain(&chroma.note_contexts).copied().max().unwrap_or(0);
    let (last, frames) = (spectra.len() / bands - 1, rows.len() / width + 2 * reach);
    let (mut chromas, mut notes) = (Totals::new(frames), Totals::new(frames));
    let mut logs = vec![0.0; bands - mels];
    for shifted in first..first + frames {
        let frame = shifted.saturating_sub(reach).min(last);
        for (log, &band) in logs.iter_mut().zip(&spectra[frame * bands + mels..][..bands - mels]) {
            *log = simd::ln(1.0 + gain * band);
        }
        chromas.push(fold(&logs));
        notes.push(halve(&logs));
    }
    for (index, row) in rows.chunks_exact_mut(width).enumerate() {
        let (of_chromas, of_notes) = row[2 * mels..].as_chunks_mut().0.split_at_mut(chroma.contexts.len());
        for (&context, output) in chroma.contexts.iter().zip(of_chromas) {
            *output = chroma_change(&chromas.means(index + reach, context));
        }
        for (&context, output) in chroma.note_contexts.iter().zip(of_notes) {
            *output = note_change(&notes.means(index + reach, context));
        }
    }
}

/// For the bass, then the upper chroma: the cosine distance and the Euclidean distance.
#[inline(always)]
fn chroma_change((before, after): &(Chromas, Chromas)) -> [f32; 4] {
    let mut change = [0.0; 4];
    for part in 0..2 {
        let (a, b) = (&before[16 * part..][..16], &after[16 * part..][..16]);
        let mut step = [0.0; 16];
        for lane in 0..16 {
            step[lane] = a[lane] - b[lane];
        }
        change[2 * part] = 1.0 - simd::dot(a, b) / ((simd::dot(a, a) * simd::dot(b, b)).sqrt() + COSINE_EPSILON);
        change[2 * part + 1] = simd::dot(&step, &step).sqrt();
    }
    change
}

/// For the lower, then the upper notes: the Euclidean size of their rises, and of their falls.
#[inline(always)]
fn note_change((before, after): &(Notes, Notes)) -> [f32; 4] {
    let mut change = [0.0; 4];
    for part in 0..2 {
        let (mut rises, mut falls) = ([0.0f32; 48], [0.0f32; 48]);
        for lane in 0..48 {
            let step = after[48 * part + lane] - before[48 * part + lane];
            rises[lane] = if step > 0.0 { step } else { 0.0 };
            falls[lane] = rises[lane] - step;
        }
        change[2 * part] = NOTE_SCALE * simd::dot(&rises, &rises).sqrt();
        change[2 * part + 1] = NOTE_SCALE * simd::dot(&falls, &falls).sqrt();
    }
    change
}

#[inline(always)]
fn halve(logs: &[f32]) -> Notes {
    let (mut notes, half) = ([0.0; 96], logs.len() / 2);
    notes[..half].copy_from_slice(&logs[..half]);
    notes[48..][..half].copy_from_slice(&logs[half..]);
    notes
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
