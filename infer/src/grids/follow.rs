//! The fewest even grids that follow free playing.
//!
//! Each anchor lies on the grid before it, so a tempo map needs one event for each. This is the shortest path through a
//! graph whose nodes are a few places around each beat, and whose edges are the grids that keep every beat between two
//! nodes within the tolerance.

use std::ops::RangeInclusive;

/// Where an anchor may lie from its beat, as shares of the tolerance.
const SHIFTS: [f64; 5] = [0.0, -0.45, 0.45, -0.9, 0.9];
/// No shift is more than this share of the gap to a neighbour, so that the lines stay in order.
const MOST_SHIFT_OF_GAP: f64 = 0.4;
/// Keeps the search linear in the length.
const LONGEST_GRID_BEATS: usize = 1024;

/// A beat at which one grid ends and the next starts.
#[derive(Clone, Copy, Debug)]
pub struct Knot {
    pub beat: usize,
    pub time: f64,
}

/// Whether the first and the last time are lines of other grids, which cannot move.
#[derive(Clone, Copy)]
pub struct Pins {
    pub first: bool,
    pub last: bool,
}

/// Fewer grids come first, and then the smaller sum of squared errors.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Cost {
    grids: usize,
    squares: f64,
}

/// A place for an anchor, with the best way to it.
#[derive(Clone, Copy)]
struct Node {
    time: f64,
    cost: Cost,
    /// The beat of the anchor before, and the index of its place.
    from: Option<(usize, usize)>,
}

/// Knots from the first of `times` to the last, within `limits`. There must be at least one time.
pub fn knots(times: &[f64], pins: Pins, tolerance: f64, limits: RangeInclusive<f64>) -> Vec<Knot> {
    let last = times.len() - 1;
    let places = |beat: usize| -> Vec<Node> {
        let is_pinned = (beat == 0 && pins.first) || (beat == last && pins.last);
        let neighbours = &times[beat.saturating_sub(1)..=last.min(beat + 1)];
        let room = neighbours.array_windows().map(|[before, after]| after - before).fold(f64::MAX, f64::min);
        let is_allowed = |&shift: &f64| {
            shift == 0.0
                || (!is_pinned && shift.abs() <= MOST_SHIFT_OF_GAP * room && limits.contains(&(times[beat] + shift)))
        };
        let grids = if beat == 0 { 0 } else { usize::MAX };
        let node =
            |shift: f64| Node { time: times[beat] + shift, cost: Cost { grids, squares: shift * shift }, from: None };
        SHIFTS.into_iter().map(|share| share * tolerance).filter(is_allowed).map(node).collect()
    };
    let mut nodes: Vec<Vec<Node>> = (0..times.len()).map(places).collect();
    for beat in 0..last {
        for place in 0..nodes[beat].len() {
            relax_from(&mut nodes, beat, place, times, tolerance);
        }
    }

    let cheaper =
        |best: usize, place: usize| if nodes[last][place].cost < nodes[last][best].cost { place } else { best };
    let mut step = Some((last, (0..nodes[last].len()).fold(0, cheaper)));
    let mut knots = Vec::new();
    while let Some((beat, place)) = step {
        knots.push(Knot { beat, time: nodes[beat][place].time });
        step = nodes[beat][place].from;
    }
    knots.reverse();
    knots
}

/// Tries every grid that starts at one node. Each beat that it passes narrows the range of its periods.
fn relax_from(nodes: &mut [Vec<Node>], start: usize, place: usize, times: &[f64], tolerance: f64) {
    let origin = nodes[start][place];
    let mut shortest = 0.0;
    let mut longest = f64::MAX;
    // Sums over the beats so far, from which the squared error of any period follows.
    let mut count_squares = 0.0;
    let mut products = 0.0;
    let mut time_squares = 0.0;
    for beat in start + 1..times.len().min(start + 1 + LONGEST_GRID_BEATS) {
        let count = (beat - start) as f64;
        let seconds = times[beat] - origin.time;
        shortest = f64::max(shortest, (seconds - tolerance) / count);
        longest = f64::min(longest, (seconds + tolerance) / count);
        if shortest > longest {
            return;
        }
        count_squares += count * count;
        products += count * seconds;
        time_squares += seconds * seconds;
        for node in &mut nodes[beat] {
            let period = (node.time - origin.time) / count;
            let squares = time_squares - 2.0 * period * products + period * period * count_squares;
            let cost = Cost { grids: origin.cost.grids.saturating_add(1), squares: origin.cost.squares + squares };
            if (shortest..=longest).contains(&period) && cost < node.cost {
                node.cost = cost;
                node.from = Some((start, place));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FREE: Pins = Pins { first: false, last: false };

    #[test]
    fn every_beat_is_within_the_tolerance_and_a_wider_one_needs_fewer_knots() {
        for seed in 0..20 {
            let mut random = ictus_data::Random::new(&[seed]);
            let mut period = 0.5;
            let mut times = vec![0.0];
            for beat in 0..150 {
                period *= 1.0 + 0.004 * f64::from(random.normal());
                times.push(times[beat] + period + 0.004 * f64::from(random.normal()));
            }
            let [narrow, wide] = [0.01, 0.05].map(|tolerance| {
                let knots = knots(&times, FREE, tolerance, 0.0..=1000.0);
                assert!(knots[0].beat == 0 && knots[0].time >= 0.0 && knots[knots.len() - 1].beat == 150);
                for [from, to] in knots.array_windows() {
                    let period = (to.time - from.time) / (to.beat - from.beat) as f64;
                    for (count, time) in times[from.beat..=to.beat].iter().enumerate() {
                        assert!((from.time + count as f64 * period - time).abs() <= tolerance + 1e-9);
                    }
                }
                knots.len()
            });
            assert!(wide < narrow, "{wide} against {narrow}");
        }
    }

    #[test]
    fn one_change_of_tempo_is_one_knot() {
        let times: Vec<f64> =
            (0..60).map(|beat| 1.0 + 0.5 * f64::from(beat) - 0.05 * f64::from(0.max(beat - 25))).collect();
        let beats: Vec<usize> = knots(&times, FREE, 0.02, 0.0..=100.0).iter().map(|knot| knot.beat).collect();
        assert_eq!(beats, [0, 25, 59]);
    }
}
