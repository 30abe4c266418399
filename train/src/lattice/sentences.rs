//! The language model's training text (Khadkevich and others 2012, section 3.2 and table 2): each piece's labels as
//! words, at many tempi.

use ictus_data::Labels;
use ictus_model::lattice::{FRAME_RATE, Word};

/// The paper's range of factors on durations.
const SMALLEST_SCALE: f64 = 0.2;
const LARGEST_SCALE: f64 = 2.0;
/// The factors taken from that range, evenly spaced on a log scale.
const SCALES: usize = 64;
/// Beats taken from the middle of one piece, so that a sonata does not outweigh fifty songs.
const MAX_BEATS: usize = 200;

/// The sentences of one piece, without their marks. None is empty.
pub fn sentences(labels: &Labels) -> Vec<Vec<Word>> {
    // A word lasts until the next beat, so the last beat starts none.
    let first = labels.times.len().saturating_sub(MAX_BEATS) / 2;
    let end = labels.times.len().saturating_sub(1).min(first + MAX_BEATS);

    let mut sentences = Vec::new();
    for step in 0..SCALES {
        let progress = step as f64 / (SCALES - 1) as f64;
        let frames_per_second = FRAME_RATE * SMALLEST_SCALE * (LARGEST_SCALE / SMALLEST_SCALE).powf(progress);
        // Times are rounded, not durations, so a tempo between two words alternates them as it does in decoding.
        let frame = |beat: usize| (labels.times[beat] * frames_per_second).round();

        let mut sentence = Vec::new();
        for beat in first..end {
            let duration = (frame(beat + 1) - frame(beat)) as usize;
            let downbeat = labels.positions.as_ref().is_some_and(|positions| positions[beat] == 1);
            match Word::new(duration, downbeat) {
                Some(word) => sentence.push(word),
                // A duration outside the dictionary breaks the sentence.
                None => sentences.push(std::mem::take(&mut sentence)),
            }
        }
        sentences.push(sentence);
    }
    sentences.retain(|sentence| !sentence.is_empty());
    sentences
}
