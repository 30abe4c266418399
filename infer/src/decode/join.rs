//! Long sections as overlapping windows, so that a decoder's memory does not grow with the length.

use ictus_data::Labels;
use std::ops::Range;

const WINDOW_SECONDS: f64 = 300.0;
const OVERLAP_SECONDS: f64 = 40.0;
const SAME_BEAT_SECONDS: f64 = 0.03;

/// Windows of about equal length that cover `section`.
pub fn windows(section: Range<usize>, rate: f64) -> Vec<Range<usize>> {
    let (longest, overlap) = ((WINDOW_SECONDS * rate) as usize, (OVERLAP_SECONDS * rate) as usize);
    let span = section.len().saturating_sub(overlap);
    let count = span.div_ceil(longest - overlap).max(1);
    let start = |index: usize| section.start + span * index / count;
    (0..count).map(|index| start(index)..section.end.min(start(index + 1) + overlap)).collect()
}

/// The beats that pass a test of their index.
pub fn select(labels: &Labels, keep: impl Fn(usize) -> bool) -> Labels {
    let kept: Vec<usize> = (0..labels.times.len()).filter(|&index| keep(index)).collect();
    let positions = labels.positions.as_ref().map(|positions| kept.iter().map(|&index| positions[index]).collect());
    Labels { times: kept.iter().map(|&index| labels.times[index]).collect(), positions }
}

/// Crosses from `early` to `late` near the middle of their overlap: at a beat on which they agree
/// in time and position, or else in time, or else anywhere.
pub fn join(mut early: Labels, late: Labels) -> Labels {
    let (Some(&end), Some(&start)) = (early.times.last(), late.times.first()) else {
        return if late.times.is_empty() { early } else { late };
    };
    let position = |labels: &Labels, index: usize| labels.positions.as_ref().map(|positions| positions[index]);
    let crossing = |next: usize| {
        let time = late.times[next];
        let kept = early.times.partition_point(|&other| other < time - SAME_BEAT_SECONDS);
        let same_time = early.times.get(kept).is_some_and(|&other| other < time + SAME_BEAT_SECONDS);
        let rank = if same_time { u8::from(position(&early, kept) != position(&late, next)) } else { 2 };
        // Without agreement, no beat may crowd the first of `late`.
        let room = late.times.get(next + 1).map_or(0.0, |after| 0.5 * (after - time));
        let kept = if same_time { kept } else { early.times.partition_point(|&other| other < time - room) };
        (rank, ((time - 0.5 * (start + end)).abs() * 1e3) as u64, kept, next)
    };
    let shared = late.times.partition_point(|&time| time <= end).max(1);
    let (_, _, kept, next) = (0..shared).map(crossing).min().expect("there is at least one beat to cross at");
    early.times.splice(kept.., late.times[next..].iter().copied());
    if let (Some(positions), Some(more)) = (&mut early.positions, &late.positions) {
        positions.splice(kept.., more[next..].iter().copied());
    }
    early
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_cover_the_section_with_the_full_overlap() {
        assert_eq!(windows(5..100, 50.0), std::slice::from_ref(&(5..100)));
        let found = windows(7..100_000, 50.0);
        assert_eq!((found[0].start, found[found.len() - 1].end), (7, 100_000));
        assert!(found.windows(2).all(|pair| pair[0].end - pair[1].start == 2000 && pair[0].len() <= 15_000));
    }

    #[test]
    fn a_join_drops_the_wrong_edges_of_both_parts() {
        let grid = |beats: Range<u32>| Labels {
            times: beats.clone().map(f64::from).collect(),
            positions: Some(beats.map(|beat| beat % 4 + 1).collect()),
        };
        let (mut early, mut late) = (grid(0..30), grid(20..50));
        (early.times[29], late.times[0]) = (28.6, 20.4);
        assert_eq!(join(early, late), grid(0..50));
    }
}
