//! Harmonic change: how far the pitches after a frame are from those before it. Chords mostly
//! change on downbeats, and a small recurrent network does not learn this comparison by itself.

use super::{ChromaSettings, FeatureSettings, fill_logs};
use crate::simd;

/// Keeps the cosine of two nearly empty chroma vectors near zero.
pub const COSINE_EPSILON: f32 = 0.01;
/// Brings the note changes to about unit range.
pub const NOTE_SCALE: f32 = 0.4;

pub(super) const PITCH_CLASSES: usize = 12;
/// Both chromas and notes come in a lower and an upper register, and each register gives two measures.
const REGISTERS: usize = 2;
const MEASURES: usize = 2;
pub(super) const CHANGES_PER_CONTEXT: usize = REGISTERS * MEASURES;

/// One register's chroma, padded to a whole vector.
const CHROMA_LANES: usize = 16;
/// One register's semitone bands, padded to four octaves.
const NOTE_LANES: usize = 4 * PITCH_CLASSES;
const BASS_OCTAVES: usize = 2;
/// In causal features, a context is compared with the newest frames, which are so many times fewer.
const CONTEXT_OVER_NEWEST: usize = 4;

/// The bass chroma, then the upper one.
type Chromas = [f32; REGISTERS * CHROMA_LANES];
/// The lower half of the semitone bands, then the upper half.
type Notes = [f32; REGISTERS * NOTE_LANES];

/// Running totals of a vector over frames, in double precision because their differences are small.
struct Totals<const N: usize> {
    /// Entry n is the sum over the frames before frame n.
    before_frame: Vec<[f64; N]>,
}

/// A vector's mean over the context before a frame, and over that from the frame on.
struct Means<Vector> {
    before: Vector,
    after: Vector,
}

impl<const N: usize> Totals<N> {
    #[inline(always)]
    fn new(frames: usize) -> Self {
        let mut before_frame = Vec::with_capacity(frames + 1);
        before_frame.push([0.0; N]);
        Self { before_frame }
    }

    #[inline(always)]
    fn push(&mut self, values: [f32; N]) {
        let total = total_with(self.before_frame[self.before_frame.len() - 1], values);
        self.before_frame.push(total);
    }

    #[inline(always)]
    fn means(&self, now: usize, context: usize) -> Means<[f32; N]> {
        let start = &self.before_frame[now - context];
        let middle = &self.before_frame[now];
        let end = &self.before_frame[now + context];
        Means { before: mean_between(start, middle, context), after: mean_between(middle, end, context) }
    }
}

/// Writes these columns of the rows from frame `first` on: the changes for each context of the chromas, then for
/// each of the notes. Frames past either end repeat the end frame.
#[inline(always)]
pub(super) fn fill_changes(settings: &FeatureSettings, spectra: &[f32], gain: f32, first: usize, rows: &mut [f32]) {
    let Some(chroma) = &settings.chroma else { return };
    let bands = settings.bands();
    let mels = settings.mel_bands();
    let semitones = bands - mels;
    let width = settings.width();
    let last_frame = spectra.len() / bands - 1;

    // Total up this task's frames, and as many on each side as the longest context reaches.
    let reach = chroma.contexts.iter().chain(&chroma.note_contexts).copied().max().unwrap_or(0);
    let frames = rows.len() / width + 2 * reach;
    let mut chromas = Totals::new(frames);
    let mut notes = Totals::new(frames);
    let mut logs = vec![0.0; semitones];
    for shifted in first..first + frames {
        let frame = shifted.saturating_sub(reach).min(last_frame);
        fill_logs(&spectra[frame * bands + mels..][..semitones], gain, &mut logs);
        chromas.push(fold_octaves(&logs));
        notes.push(split_registers(&logs));
    }

    // Any mean is now one subtraction, however long its context.
    for (index, row) in rows.chunks_exact_mut(width).enumerate() {
        let now = index + reach;
        let (changes, _) = row[2 * mels..].as_chunks_mut::<CHANGES_PER_CONTEXT>();
        let (of_chromas, of_notes) = changes.split_at_mut(chroma.contexts.len());
        for (&context, output) in chroma.contexts.iter().zip(of_chromas) {
            *output = chroma_change(&chromas.means(now, context));
        }
        for (&context, output) in chroma.note_contexts.iter().zip(of_notes) {
            *output = note_change(&notes.means(now, context));
        }
    }
}

/// Harmonic change without look-ahead: the newest frames against a context before them. Frames before the start count
/// as silence.
pub(super) struct RecentChanges {
    settings: ChromaSettings,
    chromas: RecentTotals<{ REGISTERS * CHROMA_LANES }>,
    notes: RecentTotals<{ REGISTERS * NOTE_LANES }>,
}

/// The last of a vector's [`Totals`], in a ring.
struct RecentTotals<const N: usize> {
    ring: Vec<[f64; N]>,
    newest: usize,
}

impl<const N: usize> RecentTotals<N> {
    fn new(contexts: &[usize]) -> Self {
        let longest = contexts.iter().copied().max().unwrap_or(0);
        Self { ring: vec![[0.0; N]; longest + longest.div_ceil(CONTEXT_OVER_NEWEST) + 1], newest: 0 }
    }

    #[inline(always)]
    fn push(&mut self, values: [f32; N]) {
        let total = total_with(self.ring[self.newest], values);
        self.newest = (self.newest + 1) % self.ring.len();
        self.ring[self.newest] = total;
    }

    #[inline(always)]
    fn means(&self, context: usize) -> Means<[f32; N]> {
        let ago = |frames: usize| &self.ring[(self.newest + self.ring.len() - frames) % self.ring.len()];
        let newest = context.div_ceil(CONTEXT_OVER_NEWEST);
        Means {
            before: mean_between(ago(newest + context), ago(newest), context),
            after: mean_between(ago(newest), ago(0), newest),
        }
    }
}

impl RecentChanges {
    pub fn new(settings: &ChromaSettings) -> Self {
        Self {
            settings: settings.clone(),
            chromas: RecentTotals::new(&settings.contexts),
            notes: RecentTotals::new(&settings.note_contexts),
        }
    }

    /// Takes a frame's log semitone bands, and writes its columns in the order of [`fill_changes`].
    #[inline(always)]
    pub fn push(&mut self, logs: &[f32], columns: &mut [f32]) {
        self.chromas.push(fold_octaves(logs));
        self.notes.push(split_registers(logs));
        let (changes, _) = columns.as_chunks_mut::<CHANGES_PER_CONTEXT>();
        let (of_chromas, of_notes) = changes.split_at_mut(self.settings.contexts.len());
        for (&context, output) in self.settings.contexts.iter().zip(of_chromas) {
            *output = chroma_change(&self.chromas.means(context));
        }
        for (&context, output) in self.settings.note_contexts.iter().zip(of_notes) {
            *output = note_change(&self.notes.means(context));
        }
    }
}

#[inline(always)]
fn total_with<const N: usize>(mut total: [f64; N], values: [f32; N]) -> [f64; N] {
    for lane in 0..N {
        total[lane] += f64::from(values[lane]);
    }
    total
}

/// The mean of the `frames` between two totals.
#[inline(always)]
fn mean_between<const N: usize>(start: &[f64; N], end: &[f64; N], frames: usize) -> [f32; N] {
    let scale = 1.0 / frames as f32;
    let mut mean = [0.0; N];
    for lane in 0..N {
        mean[lane] = (end[lane] - start[lane]) as f32 * scale;
    }
    mean
}

/// For each register, the cosine distance and the Euclidean distance.
#[inline(always)]
fn chroma_change(means: &Means<Chromas>) -> [f32; CHANGES_PER_CONTEXT] {
    let mut change = [0.0; CHANGES_PER_CONTEXT];
    for register in 0..REGISTERS {
        let before = &means.before[CHROMA_LANES * register..][..CHROMA_LANES];
        let after = &means.after[CHROMA_LANES * register..][..CHROMA_LANES];
        let mut step = [0.0; CHROMA_LANES];
        for lane in 0..CHROMA_LANES {
            step[lane] = before[lane] - after[lane];
        }
        let norms = (simd::dot(before, before) * simd::dot(after, after)).sqrt();
        let cosine_distance = 1.0 - simd::dot(before, after) / (norms + COSINE_EPSILON);
        change[MEASURES * register..][..MEASURES].copy_from_slice(&[cosine_distance, norm(&step)]);
    }
    change
}

/// For each register, the Euclidean size of the notes' rises, and of their falls.
#[inline(always)]
fn note_change(means: &Means<Notes>) -> [f32; CHANGES_PER_CONTEXT] {
    let mut change = [0.0; CHANGES_PER_CONTEXT];
    for register in 0..REGISTERS {
        let mut rises = [0.0f32; NOTE_LANES];
        let mut falls = [0.0f32; NOTE_LANES];
        for lane in 0..NOTE_LANES {
            let note = NOTE_LANES * register + lane;
            let step = means.after[note] - means.before[note];
            rises[lane] = if step > 0.0 { step } else { 0.0 };
            falls[lane] = rises[lane] - step;
        }
        let sizes = [NOTE_SCALE * norm(&rises), NOTE_SCALE * norm(&falls)];
        change[MEASURES * register..][..MEASURES].copy_from_slice(&sizes);
    }
    change
}

#[inline(always)]
fn norm(vector: &[f32]) -> f32 {
    simd::dot(vector, vector).sqrt()
}

#[inline(always)]
fn split_registers(logs: &[f32]) -> Notes {
    let half = logs.len() / 2;
    let mut notes = [0.0; REGISTERS * NOTE_LANES];
    notes[..half].copy_from_slice(&logs[..half]);
    notes[NOTE_LANES..][..half].copy_from_slice(&logs[half..]);
    notes
}

/// The mean over the lowest two octaves and over all but the lowest, each less its own mean.
#[inline(always)]
fn fold_octaves(logs: &[f32]) -> Chromas {
    let (all_octaves, _) = logs.as_chunks::<PITCH_CLASSES>();
    let bass = &all_octaves[..BASS_OCTAVES];
    let upper = &all_octaves[1..];
    let mut chromas = [0.0; REGISTERS * CHROMA_LANES];
    for (register, octaves) in [bass, upper].into_iter().enumerate() {
        let mut sum = [0.0; PITCH_CLASSES];
        for octave in octaves {
            for class in 0..PITCH_CLASSES {
                sum[class] += octave[class];
            }
        }
        let mean = sum.iter().sum::<f32>() / PITCH_CLASSES as f32;
        let scale = 1.0 / octaves.len() as f32;
        for class in 0..PITCH_CLASSES {
            chromas[CHROMA_LANES * register + class] = (sum[class] - mean) * scale;
        }
    }
    chromas
}
