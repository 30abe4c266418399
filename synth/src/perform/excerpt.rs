//! The stretch of a performance that a clip holds, and its labels.

use crate::score::{Note, Part, Score, time_at};
use ictus_data::{Labels, Random};

/// A beat needs a note within so many seconds on each side of it.
const LONGEST_PAUSE_SECONDS: f64 = 4.0;
/// Allows for notes that are a little off their place, in beats or in seconds.
pub const SLACK: f64 = 0.1;

pub struct Excerpt {
    /// Of every beat of the score, in seconds from the start of the clip.
    pub times: Vec<f64>,
    pub seconds: f64,
    /// Where the clip starts in the whole performance, in seconds.
    pub offset: f64,
    /// Where the first note of the music starts and where the last does, in beats.
    first_beat: f64,
    last_beat: f64,
}

impl Excerpt {
    /// Cuts `seconds` from a performance whose beats fall at `times`.
    pub fn choose(score: &Score, mut times: Vec<f64>, seconds: f64, random: &mut Random) -> Self {
        let onsets = || score.notes().map(|note| note.start);
        let first_beat = onsets().fold(f64::MAX, f64::min).max(0.0);
        let mut last_beat = onsets().fold(first_beat, f64::max).min(times.len() as f64 - 1.0);
        let begin = time_at(&times, first_beat);
        let end = time_at(&times, last_beat);

        // Most clips are cut from the middle. Some start with the music, after silence or at once.
        let offset = match random.weighted(&[0.8, 0.14, 0.06]) {
            0 => begin + f64::from(random.uniform(0.0..1.0)) * (end - begin - seconds).max(0.0),
            1 => begin - f64::from(random.uniform(0.0..0.2)) * seconds,
            _ => begin,
        };
        times.iter_mut().for_each(|time| *time -= offset);

        // In some, the music ends on a downbeat before the clip does.
        if random.chance(0.12) {
            let stop = seconds * f64::from(random.uniform(0.7..0.98));
            if let Some(bar) = score.bars().iter().take_while(|bar| times[bar.first] < stop).last() {
                last_beat = last_beat.min(bar.start());
            }
        }
        Self { times, seconds, offset, first_beat, last_beat }
    }

    /// A written note in seconds, if it can be heard in the clip.
    pub fn place(&self, note: &Note) -> Option<Note> {
        const SHORTEST_SECONDS: f64 = 0.03;
        let start = time_at(&self.times, note.start);
        let end = time_at(&self.times, note.end());
        let is_heard = note.start < self.last_beat + SLACK && end > -0.5 && start < self.seconds && start > -3.0;
        is_heard.then_some(Note { start, length: (end - start).max(SHORTEST_SECONDS), ..*note })
    }

    /// The beats that have music on both sides of them: none in silence, nor in a long general pause.
    pub fn labels(&self, score: &Score, played: &[Part]) -> Labels {
        let onsets: Vec<f64> = played.iter().flat_map(|part| &part.notes).map(|note| note.start).collect();
        let has_onset = |from: f64, to: f64| onsets.iter().any(|onset| (from..to).contains(onset));
        let mut times = Vec::new();
        let mut positions = Vec::new();
        for (beat, &time) in self.times.iter().enumerate() {
            let is_in_clip = (-1e-9..self.seconds).contains(&time);
            let is_in_music = (self.first_beat - SLACK..self.last_beat + SLACK).contains(&(beat as f64));
            if !is_in_clip || !is_in_music {
                continue;
            }
            let follows_note = has_onset(time - LONGEST_PAUSE_SECONDS, time + SLACK);
            let is_near_end = time > self.seconds - LONGEST_PAUSE_SECONDS;
            if follows_note && (is_near_end || has_onset(time - SLACK, time + LONGEST_PAUSE_SECONDS)) {
                times.push(time.max(0.0));
                positions.push(score.positions[beat]);
            }
        }
        Labels { times, positions: (!score.bars_in_doubt).then_some(positions) }
    }
}
