//! Harmonic change: how far the pitches after a frame are from those before it. Chords mostly
//! change on downbeats, and a small recurrent network does not learn this comparison by itself.

use super::{ChromaSettings, FeatureSettings, fill_logs};
use std::ops::Range;

/// Keeps the cosine of two nearly empty chroma vectors near zero.
pub const COSINE_EPSILON: f32 = 0.01;
/// Brings the note changes to about unit range.
pub const NOTE_SCALE: f32 = 0.4;

pub(super) const PITCH_CLASSES: usize = 12;
/// Both chromas and notes come in a lower and an upper register, and each register gives two measures.
const REGISTERS: usize = 2;
const MEASURES: usize = 2;
pub(super) const CHANGES_PER_CONTEXT: usize = REGISTERS * MEASURES;

const BASS_OCTAVES: usize = 2;
/// In causal features, a context is compared with the newest frames, which are so many times fewer.
const CONTEXT_OVER_NEWEST: usize = 4;

/// Frames that are worked out together, so that no sum runs across a vector.
const ABREAST: usize = 16;

/// A frame is described by the bass chroma, the upper chroma, and then the semitone bands.
const CHROMA_VALUES: usize = REGISTERS * PITCH_CLASSES;

/// One value's mean over the context before each of some frames, and over that from the frame on.
struct Means<const FRAMES: usize> {
    before: [f32; FRAMES],
    after: [f32; FRAMES],
}

/// The running totals of each value over frames, in double precision because their differences are small.
struct Totals {
    /// A row for each value. Its entry n is the sum over the frames before frame n.
    before_frame: Vec<f64>,
    stride: usize,
}

impl Totals {
    #[inline(always)]
    fn means(&self, value: usize, now: usize, context: usize) -> Means<ABREAST> {
        let first = value * self.stride + now;
        let start = &self.before_frame[first - context..][..ABREAST];
        let middle = &self.before_frame[first..][..ABREAST];
        let end = &self.before_frame[first + context..][..ABREAST];
        let mut means = Means { before: [0.0; ABREAST], after: [0.0; ABREAST] };
        for frame in 0..ABREAST {
            means.before[frame] = mean_between(start[frame], middle[frame], context);
            means.after[frame] = mean_between(middle[frame], end[frame], context);
        }
        means
    }
}

/// Writes these columns of the rows from frame `first` on: the changes for each context of the chromas, then for
/// each of the notes. Frames past either end repeat the end frame.
#[inline(always)]
pub(super) fn fill_changes(settings: &FeatureSettings, spectra: &[f32], gain: f32, first: usize, rows: &mut [f32]) {
    let Some(chroma) = &settings.chroma else { return };
    let bands = settings.bands();
    let mels = settings.mel_bands();
    let width = settings.width();
    let last_frame = spectra.len() / bands - 1;

    // Total up this task's frames, and as many on each side as the longest context reaches.
    let reach = longest_context(chroma);
    let frames = (rows.len() / width).next_multiple_of(ABREAST) + 2 * reach;
    let mut values = vec![0.0; CHROMA_VALUES + bands - mels];
    let mut totals = Totals { before_frame: vec![0.0; values.len() * (frames + 1)], stride: frames + 1 };
    let mut sums = vec![0.0; values.len()];
    for index in 0..frames {
        let frame = (first + index).saturating_sub(reach).min(last_frame);
        fill_logs(&spectra[frame * bands..][mels..bands], gain, &mut values[CHROMA_VALUES..]);
        fold_octaves(&mut values);
        add_to(&mut sums, &values);
        for (value, &sum) in sums.iter().enumerate() {
            totals.before_frame[value * totals.stride + index + 1] = sum;
        }
    }

    // Any mean is now one subtraction, however long its context.
    for (group, rows) in rows.chunks_mut(ABREAST * width).enumerate() {
        let now = group * ABREAST + reach;
        fill_columns(
            chroma,
            #[inline(always)]
            |value, context| totals.means(value, now, context),
            #[inline(always)]
            |column, changes| {
                for (row, change) in rows.chunks_exact_mut(width).zip(changes) {
                    row[2 * mels + column] = change;
                }
            },
        );
    }
}

/// Harmonic change without look-ahead: the newest frames against a context before them. Frames before the start count
/// as silence.
pub(super) struct RecentChanges {
    settings: ChromaSettings,
    values: Vec<f32>,
    /// The last running totals of the values.
    ring: Vec<Vec<f64>>,
    newest: usize,
}

impl RecentChanges {
    pub fn new(settings: &ChromaSettings) -> Self {
        let values = CHROMA_VALUES + PITCH_CLASSES * settings.octaves;
        let longest = longest_context(settings);
        let ring = vec![vec![0.0; values]; longest + longest.div_ceil(CONTEXT_OVER_NEWEST) + 1];
        Self { settings: settings.clone(), values: vec![0.0; values], ring, newest: 0 }
    }

    /// Takes a frame's log semitone bands, and writes its columns in the order of [`fill_changes`].
    #[inline(always)]
    pub fn push(&mut self, logs: &[f32], columns: &mut [f32]) {
        self.values[CHROMA_VALUES..].copy_from_slice(logs);
        fold_octaves(&mut self.values);
        let next = (self.newest + 1) % self.ring.len();
        let [last, totals] = self.ring.get_disjoint_mut([self.newest, next]).expect("the ring has several places");
        totals.copy_from_slice(last);
        add_to(totals, &self.values);
        self.newest = next;

        let means = |value: usize, context: usize| {
            let ago =
                |frames: usize| self.ring[next.checked_sub(frames).unwrap_or(next + self.ring.len() - frames)][value];
            let newest = context.div_ceil(CONTEXT_OVER_NEWEST);
            Means {
                before: [mean_between(ago(newest + context), ago(newest), context)],
                after: [mean_between(ago(newest), ago(0), newest)],
            }
        };
        fill_columns(&self.settings, means, |column, [change]| columns[column] = change);
    }
}

/// At least one.
fn longest_context(settings: &ChromaSettings) -> usize {
    settings.contexts.iter().chain(&settings.note_contexts).copied().fold(1, usize::max)
}

#[inline(always)]
fn add_to(totals: &mut [f64], values: &[f32]) {
    for (total, &value) in totals.iter_mut().zip(values) {
        *total += f64::from(value);
    }
}

/// The mean of the `frames` between two totals.
#[inline(always)]
fn mean_between(start: f64, end: f64, frames: usize) -> f32 {
    (end - start) as f32 * (1.0 / frames as f32)
}

/// Gives `write` the number and the values of each column. `means` takes the number of a value, and a context.
#[inline(always)]
fn fill_columns<const FRAMES: usize>(
    settings: &ChromaSettings,
    means: impl Fn(usize, usize) -> Means<FRAMES>,
    mut write: impl FnMut(usize, [f32; FRAMES]),
) {
    let register_notes = PITCH_CLASSES * settings.octaves / REGISTERS;
    for (index, &context) in settings.contexts.iter().chain(&settings.note_contexts).enumerate() {
        for register in 0..REGISTERS {
            let [first, second] = if index < settings.contexts.len() {
                let start = register * PITCH_CLASSES;
                chroma_change(start..start + PITCH_CLASSES, context, &means)
            } else {
                let start = CHROMA_VALUES + register * register_notes;
                note_change(start..start + register_notes, context, &means)
            };
            let column = index * CHANGES_PER_CONTEXT + register * MEASURES;
            write(column, first);
            write(column + 1, second);
        }
    }
}

/// The cosine distance and the Euclidean distance.
#[inline(always)]
fn chroma_change<const FRAMES: usize>(
    classes: Range<usize>,
    context: usize,
    means: &impl Fn(usize, usize) -> Means<FRAMES>,
) -> [[f32; FRAMES]; MEASURES] {
    let [mut squares_before, mut squares_after, mut products, mut squared_steps] = [[0.0f32; FRAMES]; 4];
    for class in classes {
        let Means { before, after } = means(class, context);
        for frame in 0..FRAMES {
            squares_before[frame] += before[frame] * before[frame];
            squares_after[frame] += after[frame] * after[frame];
            products[frame] += before[frame] * after[frame];
            squared_steps[frame] += (after[frame] - before[frame]).powi(2);
        }
    }
    let [mut cosine_distances, mut distances] = [[0.0; FRAMES]; MEASURES];
    for frame in 0..FRAMES {
        let norms = (squares_before[frame] * squares_after[frame]).sqrt();
        cosine_distances[frame] = 1.0 - products[frame] / (norms + COSINE_EPSILON);
        distances[frame] = squared_steps[frame].sqrt();
    }
    [cosine_distances, distances]
}

/// The Euclidean size of the notes' rises, and of their falls.
#[inline(always)]
fn note_change<const FRAMES: usize>(
    notes: Range<usize>,
    context: usize,
    means: &impl Fn(usize, usize) -> Means<FRAMES>,
) -> [[f32; FRAMES]; MEASURES] {
    let [mut rises, mut falls] = [[0.0f32; FRAMES]; MEASURES];
    for note in notes {
        let Means { before, after } = means(note, context);
        for frame in 0..FRAMES {
            let step = after[frame] - before[frame];
            let rise = if step > 0.0 { step } else { 0.0 };
            rises[frame] += rise * rise;
            falls[frame] += (rise - step).powi(2);
        }
    }
    for frame in 0..FRAMES {
        rises[frame] = NOTE_SCALE * rises[frame].sqrt();
        falls[frame] = NOTE_SCALE * falls[frame].sqrt();
    }
    [rises, falls]
}

/// Fills in the chromas from the semitone bands that follow them. They are the mean over the lowest two octaves and over
/// all but the lowest, each less its own mean.
#[inline(always)]
fn fold_octaves(values: &mut [f32]) {
    let (chromas, all_octaves) = values.as_chunks_mut::<PITCH_CLASSES>().0.split_at_mut(REGISTERS);
    for (chroma, octaves) in chromas.iter_mut().zip([&all_octaves[..BASS_OCTAVES], &all_octaves[1..]]) {
        let mut sum = [0.0; PITCH_CLASSES];
        for octave in octaves {
            for class in 0..PITCH_CLASSES {
                sum[class] += octave[class];
            }
        }
        let mean = sum.iter().sum::<f32>() / PITCH_CLASSES as f32;
        let scale = 1.0 / octaves.len() as f32;
        for class in 0..PITCH_CLASSES {
            chroma[class] = (sum[class] - mean) * scale;
        }
    }
}
