//! Counting bars from the downbeats that the user gives.
//!
//! A network that is wrong about a downbeat is wrong about all those that follow from it, so one given downbeat counts
//! afresh as far as the first count was unbroken. Of two in one such run, the later rules from its own bar on.

use std::ops::Range;

/// Two given downbeats no further apart than this, and than two bars, are the ends of one bar.
const LONGEST_BAR: usize = 7;

/// `positions` with a bar starting at each of the beats `pins`, which are in order. `bar_lengths` has the meter at each.
pub fn recount(positions: &[u32], bar_lengths: &[u32], pins: &[usize]) -> Vec<u32> {
    if pins.is_empty() {
        return positions.to_vec();
    }
    let runs = runs(positions, bar_lengths);
    let mut is_downbeat: Vec<bool> = positions.iter().map(|&position| position == 1).collect();
    let mut recounted_until = 0;
    for (index, &pin) in pins.iter().enumerate() {
        let run = &runs[runs.partition_point(|run| run.end <= pin)];
        let meter = bar_lengths[pin] as usize;
        let (end, bar) = match pins.get(index + 1) {
            Some(&next) if next > pin && next - pin <= LONGEST_BAR.min(2 * meter - 1) => {
                (next, (next - pin).max(meter))
            }
            Some(&next) => (next.min(run.end), meter),
            None => (run.end, meter),
        };
        let start = run.start.max(recounted_until).min(end);
        for (beat, is_downbeat) in (start..).zip(&mut is_downbeat[start..end]) {
            *is_downbeat = beat.abs_diff(pin).is_multiple_of(if beat < pin { meter } else { bar });
        }
        recounted_until = end;
    }

    // The beats before the first downbeat are the end of a bar.
    let first = is_downbeat.iter().position(|&is_downbeat| is_downbeat).unwrap_or(0);
    let mut position = bar_lengths[first].saturating_sub(first as u32).max(1);
    let count = |is_downbeat: bool| {
        position = if is_downbeat { 1 } else { position + 1 };
        position
    };
    is_downbeat.into_iter().map(count).collect()
}

/// The runs of beats in which the count goes round in one meter.
pub fn runs(positions: &[u32], bar_lengths: &[u32]) -> Vec<Range<usize>> {
    let breaks_at = |&beat: &usize| {
        bar_lengths[beat] != bar_lengths[beat - 1] || positions[beat] != positions[beat - 1] % bar_lengths[beat] + 1
    };
    let cuts: Vec<usize> =
        [0].into_iter().chain((1..positions.len()).filter(breaks_at)).chain([positions.len()]).collect();
    cuts.array_windows().map(|&[start, end]| start..end).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::beats::bar_lengths;

    fn recounted(positions: &str, pins: &[usize]) -> String {
        let positions: Vec<u32> = positions.bytes().map(|digit| u32::from(digit - b'0')).collect();
        recount(&positions, &bar_lengths(&positions), pins).iter().map(u32::to_string).collect()
    }

    #[test]
    fn a_downbeat_rules_as_far_as_the_count_was_unbroken() {
        assert_eq!(recounted("1234123412341234", &[6]), "3412341234123412");
        assert_eq!(recounted("123412341212341234", &[2]), "341234123412341234");
        assert_eq!(recounted("123123123123123", &[0, 4, 8, 12]), "123412341234123");
    }

    #[test]
    fn every_given_downbeat_holds() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let bars: Vec<u32> = (0..8).flat_map(|_| 1..=[1, 2, 3, 4, 4, 4, 4, 9][random.usize(..8)]).collect();
            let mut pins: Vec<usize> = (0..random.usize(1..9)).map(|_| random.usize(..bars.len())).collect();
            pins.sort();
            let positions = recount(&bars, &bar_lengths(&bars), &pins);
            assert!(pins.iter().all(|&pin| positions[pin] == 1), "{bars:?} {pins:?}");
        }
    }
}
