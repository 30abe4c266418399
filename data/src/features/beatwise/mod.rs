//! The inputs of the bar network, whose step is one beat.
//!
//! At this rate a whole phrase is a few dozen steps, so comparisons that a frame cannot afford are cheap: how each
//! beat's rhythm and notes recur, how its chord follows from the last, and which are its `new_notes`. No input
//! names a key.
//!
//! There is one row of 331 values for each beat, made from the logarithms L of the middle resolution's mel bands and of
//! the semitone bands. A beat lasts until the next, and the last as long as the one before. A local mean is taken over
//! 32 beats on either side. The likeness of two vectors is a·b / (|a| |b| + 0.05).
//!
//! - 96 columns: for each quarter of the beat, from 30 ms early: the mean of L, then the sum of its rises, each pooled
//!   into 12 bands. Each column loses its local mean, and is divided by its local deviation plus 0.05.
//! - 24 columns: the likeness of the beat's rises, less their local mean, to those 1 to 9, 12, 14 and 16 beats before
//!   and after.
//! - 24 columns: the same for its semitone bands.
//! - 72 columns: the likeness of two chromas at each of the twelve transpositions, for six pairs: the local mean chroma
//!   with the bass and with the upper chroma, the bass from half beat to half beat (twice), the upper chroma from beat
//!   to beat, and the bass with the upper chroma. None depends on the key.
//! - 15 columns: for the bass, the upper chroma and the semitone bands, the likeness of their means over 1, 2, 3, 4 and
//!   6 beats before the beat and from it on.
//! - 2 columns: the logarithm of the beat's length over 0.5 s, and five times that of its length over the last one's,
//!   held within ±1.
//! - 50 columns: the amounts of new notes: for the spans (a, h) = (1, 1), (2, 1), (4, 1), (1, 2), (2, 2) and (3, 3) in
//!   beats, and then at each half of the beat for (2, 1) and (3, 3) in half beats. A span gives the length of its
//!   vector of new notes, and then that of each quarter of the vector. These columns are standardised like the first
//!   96.
//! - 48 columns: the likeness at each transposition for four more pairs of chromas, with the new notes of the span (2,
//!   1): the local mean of the peaks with the new notes and with the new bass, the last beat's peaks with the new
//!   notes, and the new bass with this beat's peaks.
//!
//! A semitone band's **peak** is 3 max(0, L − m), where m is the mean of L over the bands within three semitones. That
//! takes out drums and changes of loudness, which raise all bands together. For a span (a, h), a band's **new note** is
//! its lowest peak in the h steps from this one on, less its highest in the a steps before, or zero if that is
//! negative. A beat's **novelty** is the mean of its six standardised amounts for the whole vector and whole beats.

mod new_notes;
mod packed;
mod recent;

pub use packed::PackedBands;
pub use recent::{Novelty, RecentNotes};

use super::FeatureSettings;
use crate::{Frames, simd};
use new_notes::NewNotes;
use std::ops::Range;

/// The parts of a beat whose sound is described one by one.
const SUBDIVISIONS: usize = 4;
/// Mel bands are pooled into this many, which are narrower at the bottom, where the kick and the bass are.
const POOLED_BANDS: usize = 12;
const POOLING_EXPONENT: f32 = 1.5;
/// A window starts this early, so that it holds the rise of a sound on its beat.
const LEAD_SECONDS: f64 = 0.03;
/// Means and deviations are taken over this many beats on either side.
const NEIGHBOURHOOD: usize = 32;
/// Each beat is compared with those this far before and after it.
const LAGS: [usize; 12] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 14, 16];
/// Harmonic change is measured between this many beats before and from each beat.
const CONTEXTS: [usize; 5] = [1, 2, 3, 4, 6];
const PITCH_CLASSES: usize = 12;
const BASS_OCTAVES: usize = 2;
/// Keeps a nearly empty vector, or a nearly constant column, from being scaled up to noise.
const EPSILON: f32 = 0.05;
const USUAL_BEAT_SECONDS: f64 = 0.5;
/// Brings the logarithm of a beat's length over the last one's to about unit range.
const RUBATO_SCALE: f64 = 5.0;

const SOUND_WIDTH: usize = 2 * SUBDIVISIONS * POOLED_BANDS;
const RECURRENCE_WIDTH: usize = 2 * LAGS.len();
const INTERVALS_WIDTH: usize = 6 * PITCH_CLASSES;
const CHANGE_WIDTH: usize = 3 * CONTEXTS.len();
const TEMPO_WIDTH: usize = 2;
/// The widths of the groups of columns: sound, recurrence of rhythm, recurrence of notes, intervals, change, tempo, the
/// amounts of new notes, and their intervals.
pub const GROUP_WIDTHS: [usize; 8] = [
    SOUND_WIDTH,
    RECURRENCE_WIDTH,
    RECURRENCE_WIDTH,
    INTERVALS_WIDTH,
    CHANGE_WIDTH,
    TEMPO_WIDTH,
    new_notes::AMOUNTS_WIDTH,
    new_notes::INTERVALS_WIDTH,
];
/// The bar networks of earlier releases hear only these first columns, which end before the new notes.
pub const NARROW_WIDTH: usize = SOUND_WIDTH + 2 * RECURRENCE_WIDTH + INTERVALS_WIDTH + CHANGE_WIDTH + TEMPO_WIDTH;
/// Values for each beat.
pub const WIDTH: usize = NARROW_WIDTH + new_notes::AMOUNTS_WIDTH + new_notes::INTERVALS_WIDTH;

/// The part of a recording's spectra that the inputs are made from.
pub struct LogBands {
    /// The middle resolution's mel bands.
    mel: Frames,
    semitones: Frames,
    frame_rate: f64,
}

/// What sounds within one beat.
struct BeatSound {
    /// For each subdivision, the pooled levels and the pooled rises.
    pooled: Vec<f32>,
    /// For each subdivision, the rise of every mel band.
    rises: Vec<f32>,
    /// The semitone bands of the whole beat.
    notes: Vec<f32>,
    /// The same for each of its halves.
    half_notes: [Vec<f32>; 2],
    upper: Chroma,
    bass: Chroma,
    early_bass: Chroma,
    late_bass: Chroma,
}

type Chroma = [f32; PITCH_CLASSES];

/// Where a row of the spectra has the mel bands and the semitone bands of [`LogBands`], if it has both.
fn columns(settings: &FeatureSettings) -> Option<[Range<usize>; 2]> {
    settings.chroma.as_ref()?;
    let middle = settings.resolutions.len() / 2;
    let first_mel: usize = settings.resolutions[..middle].iter().map(|resolution| resolution.bands).sum();
    Some([first_mel..first_mel + settings.resolutions[middle].bands, settings.mel_bands()..settings.bands()])
}

impl LogBands {
    /// `spectra` holds rows of [`FeatureSettings::bands`] values. `None` for settings without semitone bands.
    pub fn new(settings: &FeatureSettings, spectra: &[f32], gain: f32) -> Option<Self> {
        let [mel, semitones] = columns(settings)?;
        let logs = |columns: Range<usize>| {
            let mut logs = Frames::zeros(spectra.len() / settings.bands(), columns.len());
            simd::vectorized(
                simd::best(),
                #[inline(always)]
                || {
                    for (logs, row) in logs.rows_mut().zip(spectra.chunks_exact(settings.bands())) {
                        super::fill_logs(&row[columns.clone()], gain, logs);
                    }
                },
            );
            logs
        };
        Some(Self { mel: logs(mel), semitones: logs(semitones), frame_rate: settings.frame_rate() })
    }

    /// Shape (beats, [`WIDTH`]), for beats given in increasing frames. It has no rows for fewer than two.
    pub fn at_beats(&self, beats: &[f64]) -> Frames {
        let spans = if self.mel.is_empty() { Vec::new() } else { spans(beats) };
        let sounds: Vec<BeatSound> = spans.iter().map(|span| self.sound(span)).collect();
        inputs(&spans, &sounds, self.frame_rate)
    }

    fn sound(&self, span: &Range<f64>) -> BeatSound {
        let mut pooled = Vec::with_capacity(SOUND_WIDTH);
        let mut rises = Vec::with_capacity(SUBDIVISIONS * self.mel.width());
        for subdivision in 0..SUBDIVISIONS {
            let frames = self.frames_of(span, subdivision, SUBDIVISIONS, LEAD_SECONDS);
            let own_rises = total_rises(&self.mel, frames.clone());
            push_pooled(&mean(&self.mel, frames), &mut pooled);
            push_pooled(&own_rises, &mut pooled);
            rises.extend(own_rises);
        }
        // The semitone bands' window is long, so a note is clearest a little after its start.
        let early = mean(&self.semitones, self.frames_of(span, 0, 2, -LEAD_SECONDS));
        let late = mean(&self.semitones, self.frames_of(span, 1, 2, 0.0));
        let notes: Vec<f32> = early.iter().zip(&late).map(|(early, late)| 0.5 * (early + late)).collect();
        let bass_notes = ..BASS_OCTAVES * PITCH_CLASSES;
        BeatSound {
            pooled,
            rises,
            upper: fold(&notes[PITCH_CLASSES..]),
            bass: fold(&notes[bass_notes]),
            early_bass: fold(&early[bass_notes]),
            late_bass: fold(&late[bass_notes]),
            notes,
            half_notes: [early, late],
        }
    }

    /// The frames of one of a beat's equal parts, moved `lead_seconds` earlier. There is at least one.
    fn frames_of(&self, span: &Range<f64>, part: usize, parts: usize, lead_seconds: f64) -> Range<usize> {
        let edge = |part: usize| {
            let frame = span.start + (span.end - span.start) * part as f64 / parts as f64;
            (frame - lead_seconds * self.frame_rate).round() as usize
        };
        let start = edge(part).min(self.mel.len() - 1);
        start..edge(part + 1).clamp(start + 1, self.mel.len())
    }
}

/// The frames of each beat, or none for fewer than two. The last beat is as long as the one before it.
fn spans(beats: &[f64]) -> Vec<Range<f64>> {
    let [.., last_but_one, last] = *beats else { return Vec::new() };
    let mut spans: Vec<Range<f64>> = beats.array_windows().map(|&[start, end]| start..end).collect();
    spans.push(last..2.0 * last - last_but_one);
    spans
}

/// A row for each of the `spans`, which have these `sounds`.
fn inputs(spans: &[Range<f64>], sounds: &[BeatSound], frame_rate: f64) -> Frames {
    if sounds.is_empty() {
        return Frames::zeros(0, WIDTH);
    }
    // What is constant over a passage says nothing about its bars, so the neighbourhood's mean is taken out.
    let gather = |part: fn(&BeatSound) -> &[f32]| {
        Frames::new(sounds.iter().flat_map(part).copied().collect(), part(&sounds[0]).len())
    };
    let pooled = standardised(&gather(|sound| &sound.pooled));
    let rises = centred(&gather(|sound| &sound.rises));
    let notes = centred(&gather(|sound| &sound.notes));
    let bass = gather(|sound| &sound.bass);
    let upper = gather(|sound| &sound.upper);
    let key = neighbourhood_means(&upper);
    let new_notes = NewNotes::of(sounds);

    let mut values = Vec::with_capacity(sounds.len() * WIDTH);
    for (beat, sound) in sounds.iter().enumerate() {
        let beat_before = beat.saturating_sub(1);
        let before = &sounds[beat_before];
        values.extend(pooled.row(beat));
        push_recurrence(&rises, beat, &mut values);
        push_recurrence(&notes, beat, &mut values);

        // The bass and the chord within the key, how each moves, and the chord over its bass.
        push_intervals(key.row(beat), &sound.early_bass, &mut values);
        push_intervals(key.row(beat), &sound.upper, &mut values);
        push_intervals(&before.late_bass, &sound.early_bass, &mut values);
        push_intervals(&sound.early_bass, &sound.late_bass, &mut values);
        push_intervals(&before.upper, &sound.upper, &mut values);
        push_intervals(&sound.early_bass, &sound.upper, &mut values);

        for vectors in [&bass, &upper, &notes] {
            values.extend(CONTEXTS.map(|context| change(vectors, beat, context)));
        }

        let seconds = |beat: usize| (spans[beat].end - spans[beat].start).max(1.0) / frame_rate;
        values.push((seconds(beat) / USUAL_BEAT_SECONDS).ln() as f32);
        values.push((RUBATO_SCALE * (seconds(beat) / seconds(beat_before)).ln()).clamp(-1.0, 1.0) as f32);

        values.extend(new_notes.amounts.row(beat));
        values.extend(new_notes.intervals.row(beat));
    }
    Frames::new(values, WIDTH)
}

/// How much of a beat's harmony is new, in deviations from the beats around it. `inputs` is its row of [`WIDTH`] values.
pub fn novelty(inputs: &[f32]) -> f32 {
    new_notes::novelty(&inputs[NARROW_WIDTH..])
}

/// The mean of some rows, or zeros for none.
fn mean(rows: &Frames, range: Range<usize>) -> Vec<f32> {
    let mut means = vec![0.0; rows.width()];
    let share = 1.0 / range.len() as f32;
    for row in range {
        for (mean, value) in means.iter_mut().zip(rows.row(row)) {
            *mean += share * value;
        }
    }
    means
}

/// For each band, the sum of its rises into each of `frames`.
fn total_rises(logs: &Frames, frames: Range<usize>) -> Vec<f32> {
    let mut sums = vec![0.0; logs.width()];
    for frame in frames {
        for ((sum, now), before) in sums.iter_mut().zip(logs.row(frame)).zip(logs.row(frame.saturating_sub(1))) {
            *sum += (now - before).max(0.0);
        }
    }
    sums
}

fn push_pooled(bands: &[f32], output: &mut Vec<f32>) {
    let edge = |pool: usize| (bands.len() as f32 * (pool as f32 / POOLED_BANDS as f32).powf(POOLING_EXPONENT)).round();
    for pool in 0..POOLED_BANDS {
        let start = (edge(pool) as usize).min(bands.len() - 1);
        let members = &bands[start..(edge(pool + 1) as usize).max(start + 1)];
        output.push(members.iter().sum::<f32>() / members.len() as f32);
    }
}

/// The mean over the octaves, less its own mean.
fn fold(notes: &[f32]) -> Chroma {
    let octaves = notes.len() / PITCH_CLASSES;
    let mean = notes.iter().sum::<f32>() / notes.len() as f32;
    std::array::from_fn(|class| notes[class..].iter().step_by(PITCH_CLASSES).sum::<f32>() / octaves as f32 - mean)
}

/// For each row, the mean of the rows within [`NEIGHBOURHOOD`] of it.
fn neighbourhood_means(rows: &Frames) -> Frames {
    let mut means = Frames::zeros(rows.len(), rows.width());
    let mut sums = vec![0.0f64; rows.width()];
    let mut window = 0..0;
    for (index, means) in means.rows_mut().enumerate() {
        let next = index.saturating_sub(NEIGHBOURHOOD)..rows.len().min(index + NEIGHBOURHOOD + 1);
        let entering = (window.end..next.end).map(|row| (row, 1.0));
        let leaving = (window.start..next.start).map(|row| (row, -1.0));
        for (row, sign) in entering.chain(leaving) {
            for (sum, &value) in sums.iter_mut().zip(rows.row(row)) {
                *sum += sign * f64::from(value);
            }
        }
        window = next;
        for (mean, sum) in means.iter_mut().zip(&sums) {
            *mean = (sum / window.len() as f64) as f32;
        }
    }
    means
}

fn centred(rows: &Frames) -> Frames {
    let means = neighbourhood_means(rows);
    Frames::new(rows.values().iter().zip(means.values()).map(|(value, mean)| value - mean).collect(), rows.width())
}

fn standardised(rows: &Frames) -> Frames {
    let mut rows = centred(rows);
    let squares = Frames::new(rows.values().iter().map(|value| value * value).collect(), rows.width());
    for (value, variance) in rows.values_mut().iter_mut().zip(neighbourhood_means(&squares).values()) {
        *value /= variance.max(0.0).sqrt() + EPSILON;
    }
    rows
}

fn cosine(a: &[f32], b: &[f32]) -> f32 {
    simd::dot(a, b) / ((simd::dot(a, a) * simd::dot(b, b)).sqrt() + EPSILON)
}

/// A beat's likeness to those at each lag before and after it. Past either end, it is zero.
fn push_recurrence(vectors: &Frames, beat: usize, output: &mut Vec<f32>) {
    for lag in LAGS {
        for other in [beat.checked_sub(lag), Some(beat + lag).filter(|&other| other < vectors.len())] {
            output.push(other.map_or(0.0, |other| cosine(vectors.row(beat), vectors.row(other))));
        }
    }
}

/// For each of the twelve intervals, how much `to` is like `from` moved up by it.
fn push_intervals(from: &[f32], to: &Chroma, output: &mut Vec<f32>) {
    let scale = 1.0 / ((simd::dot(from, from) * simd::dot(to, to)).sqrt() + EPSILON);
    for interval in 0..PITCH_CLASSES {
        let products = from.iter().enumerate().map(|(class, value)| value * to[(class + interval) % PITCH_CLASSES]);
        output.push(scale * products.sum::<f32>());
    }
}

/// The likeness of the mean of `context` beats before `beat` to that of as many from it on.
fn change(vectors: &Frames, beat: usize, context: usize) -> f32 {
    let before = mean(vectors, beat.saturating_sub(context)..beat);
    let after = mean(vectors, beat..vectors.len().min(beat + context));
    cosine(&before, &after)
}
