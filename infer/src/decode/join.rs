//! Long passages as overlapping windows, so that a decoder's memory does not grow with the length.

use ictus_data::Labels;
use rayon::prelude::*;
use std::ops::Range;

const WINDOW_SECONDS: f64 = 300.0;
const OVERLAP_SECONDS: f64 = 40.0;
const SAME_BEAT_SECONDS: f64 = 0.03;

/// Windows of about equal length that cover `passage`.
pub fn windows(passage: Range<usize>, rate: f64) -> Vec<Range<usize>> {
    let longest = (WINDOW_SECONDS * rate) as usize;
    let overlap = (OVERLAP_SECONDS * rate) as usize;
    let span = passage.len().saturating_sub(overlap);
    let count = span.div_ceil(longest - overlap).max(1);
    let start = |index: usize| passage.start + span * index / count;
    (0..count).map(|index| start(index)..passage.end.min(start(index + 1) + overlap)).collect()
}

/// What `judge` says of each of `times`. It is given `size` of them at once, with `context` more on each side.
pub fn in_windows<T: Send>(
    times: &[f64],
    size: usize,
    context: usize,
    judge: impl Fn(&[f64]) -> Vec<T> + Sync,
) -> Vec<T> {
    let window = |first: usize| {
        let start = first.saturating_sub(context);
        judge(&times[start..times.len().min(first + size + context)]).into_iter().skip(first - start).take(size)
    };
    (0..times.len()).into_par_iter().step_by(size).flat_map_iter(window).collect()
}

/// The beats that pass a test of their index.
pub fn select(labels: &Labels, keep: impl Fn(usize) -> bool) -> Labels {
    let kept: Vec<usize> = (0..labels.times.len()).filter(|&index| keep(index)).collect();
    let positions = labels.positions.as_ref().map(|positions| kept.iter().map(|&index| positions[index]).collect());
    Labels { times: kept.iter().map(|&index| labels.times[index]).collect(), positions }
}

/// How well two windows agree on a beat, best first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Agreement {
    TimeAndPosition,
    Time,
    None,
}

/// A place to pass from one window's beats to the next's. The least is the best.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Crossing {
    agreement: Agreement,
    milliseconds_from_middle: u64,
    /// The early window's beats end before this index, and the late one's start at the other.
    early_end: usize,
    late_start: usize,
}

impl Crossing {
    fn at(late_start: usize, early: &Labels, late: &Labels, middle: f64) -> Self {
        let time = late.times[late_start];
        let early_beats_before = |limit: f64| early.times.partition_point(|&other| other < limit);
        let position = |labels: &Labels, index: usize| labels.positions.as_ref().map(|positions| positions[index]);

        let mut early_end = early_beats_before(time - SAME_BEAT_SECONDS);
        let agreement = if early.times.get(early_end).is_none_or(|&other| other >= time + SAME_BEAT_SECONDS) {
            // No early beat may crowd the first late one.
            let room = late.times.get(late_start + 1).map_or(0.0, |after| 0.5 * (after - time));
            early_end = early_beats_before(time - room);
            Agreement::None
        } else if position(early, early_end) == position(late, late_start) {
            Agreement::TimeAndPosition
        } else {
            Agreement::Time
        };
        Self { agreement, milliseconds_from_middle: ((time - middle).abs() * 1e3) as u64, early_end, late_start }
    }
}

/// Crosses from `early` to `late` near the middle of their overlap: at a beat on which they agree
/// in time and position, or else in time, or else anywhere.
pub fn join(mut early: Labels, late: Labels) -> Labels {
    let Some(&overlap_start) = late.times.first() else { return early };
    let Some(&overlap_end) = early.times.last() else { return late };
    let middle = 0.5 * (overlap_start + overlap_end);
    let shared = late.times.partition_point(|&time| time <= overlap_end).max(1);
    let crossings = (0..shared).map(|index| Crossing::at(index, &early, &late, middle));
    let Crossing { early_end, late_start, .. } = crossings.min().expect("there is at least one beat to cross at");

    early.times.splice(early_end.., late.times[late_start..].iter().copied());
    if let (Some(positions), Some(more)) = (&mut early.positions, &late.positions) {
        positions.splice(early_end.., more[late_start..].iter().copied());
    }
    early
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_cover_the_passage_with_the_full_overlap() {
        assert_eq!(windows(5..100, 50.0), std::slice::from_ref(&(5..100)));
        let found = windows(7..100_000, 50.0);
        assert_eq!((found[0].start, found[found.len() - 1].end), (7, 100_000));
        assert!(found.windows(2).all(|pair| pair[0].end - pair[1].start == 2000 && pair[0].len() <= 15_000));
    }

    #[test]
    fn each_beat_is_judged_once_and_with_its_context() {
        for count in 0..30 {
            let times: Vec<f64> = (0..count).map(f64::from).collect();
            let near = |all: &[f64]| -> Vec<Vec<f64>> {
                (0..all.len()).map(|beat| all[beat.saturating_sub(2)..all.len().min(beat + 3)].to_vec()).collect()
            };
            assert_eq!(in_windows(&times, 7, 2, near), near(&times));
        }
    }

    #[test]
    fn a_join_drops_the_wrong_edges_of_both_parts() {
        let grid = |beats: Range<u32>| Labels {
            times: beats.clone().map(f64::from).collect(),
            positions: Some(beats.map(|beat| beat % 4 + 1).collect()),
        };
        let mut early = grid(0..30);
        let mut late = grid(20..50);
        early.times[29] = 28.6;
        late.times[0] = 20.4;
        assert_eq!(join(early, late), grid(0..50));
    }
}
