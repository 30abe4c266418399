//! The stretches that were made to a click.
//!
//! Tracked beats stray even where the music is exact: the network hears soft sounds late, and a decoder wanders in a
//! break. So a click is found as a sequence is found in a genome, by seed and extension. A few even beats give a grid.
//! It reaches out on both sides, gaining by the beats on it and losing by the clear beats off it, and ends where its
//! score was best. Fitted to all that, it reaches further.

use super::heard::Heard;
use crate::line::{self, Line, Point};
use crate::signal;
use crate::times::SAME_BEAT_SECONDS;
use std::ops::Range;

/// Beats in a seed, and from one seed to the next.
const SEED_BEATS: usize = 12;
const SEED_STEP: usize = 4;
/// Fewer beats have no grid to speak of.
const FEWEST_BEATS: usize = 4;
/// A grid is refitted at most this often. Its length about doubles each time.
const MOST_ROUNDS: usize = 16;
/// A grid stops reaching out once it has lost this much since its best, or gone so many beats.
const MOST_OBJECTION: f64 = 12.0;
const LONGEST_REACH_BEATS: usize = 200;
/// What any beat off the grid costs, so that a chance hit far out does not prolong it.
const MISS_COST: f64 = 0.02;

/// A click has this many beats, or this share of all that there are.
const SHORTEST_CLICK_BEATS: usize = 24;
const MOST_OF_A_PIECE: f64 = 0.75;
/// At least this share of a click's evidence is on its grid.
const LEAST_SHARE_ON_GRID: f64 = 0.7;
/// Players drift, and a click does not. The mean error of a block of beats is the drift there.
const BLOCK_BEATS: usize = 8;
/// The median drift of a click, as a share of the tolerance. It is less for fewer beats than these, since players
/// can be exact for a short time.
const MOST_DRIFT: f64 = 0.33;
const FULL_DRIFT_BEATS: f64 = 128.0;

/// A click takes over the beats up to its neighbour or to the end, if they object no more than this.
const MOST_OBJECTION_AT_ENDS: f64 = 4.0;
/// Two clicks meet within this many beats of where they were found to end.
const MEETING_BEATS: usize = 8;
/// Edits and songs start on bar lines. Meeting on one is worth this much error of a clear beat, in seconds.
const BAR_LINE_GAIN: f64 = 0.02;

/// The round tempi that are tried, in BPM, roundest first.
const ROUND_STEPS: [f64; 3] = [1.0, 0.5, 0.01];
/// A round tempo fits as well if it moves the ends by less than this many median errors. That adds a tenth to the
/// root mean square error.
const ROUNDING_ERRORS: f64 = 1.2;
/// It also fits if it moves them by less than this. A network's peaks wander so far, however even the music is.
const WANDER_SECONDS: f64 = 0.002;

/// Beats that lie on one exact grid, but for strays.
#[derive(Clone, Debug)]
pub struct Click {
    pub beats: Range<usize>,
    pub line: Line,
}

/// The clicks of a piece, in order and apart. A beat is on a grid if it is within `tolerance` seconds of it.
pub fn find(heard: &Heard<'_>, tolerance: f64) -> Vec<Click> {
    let search = Search { heard, tolerance };
    let mut candidates = search.candidates();

    // The longest has first choice, and the others keep what is left of them.
    candidates.sort_by_key(|click| std::cmp::Reverse(click.beats.len()));
    let mut is_taken = vec![false; heard.times.len()];
    let mut clicks = Vec::new();
    for Click { beats, line } in candidates {
        let Some(start) = beats.clone().find(|&beat| !is_taken[beat]) else { continue };
        let end = (start..beats.end).find(|&beat| is_taken[beat]).unwrap_or(beats.end);
        let click = Click { beats: start..end, line };
        if search.is_exact(&click) {
            is_taken[start..end].fill(true);
            clicks.push(click);
        }
    }
    clicks.sort_by_key(|click| click.beats.start);

    search.close_gaps(&mut clicks);
    for click in &mut clicks {
        let points = search.points_on_grid(click);
        if points.len() >= FEWEST_BEATS {
            click.line = rounded(Line::robust(&points), &points);
        }
    }
    clicks
}

/// The line with the roundest tempo that fits `points` as well as `line` does.
pub fn rounded(line: Line, points: &[Point]) -> Line {
    let [first, .., last] = points else { return line };
    let middle = 0.5 * (first.number + last.number);
    let most_shift = (ROUNDING_ERRORS * line.median_error(points)).max(WANDER_SECONDS);
    let fits = |slope: &f64| (slope - line.slope).abs() * (last.number - middle) <= most_shift;
    let round_slope = |step: f64| 60.0 / ((60.0 / line.slope / step).round() * step);
    let slope = ROUND_STEPS.map(round_slope).into_iter().find(fits).unwrap_or(line.slope);
    Line { start: line.start + (line.slope - slope) * middle, slope, ..line }
}

struct Search<'a> {
    heard: &'a Heard<'a>,
    tolerance: f64,
}

impl Search<'_> {
    fn is_on(&self, beat: usize, line: &Line) -> bool {
        line.offset(self.heard.times[beat]).abs() <= self.tolerance
    }

    fn points_on_grid(&self, Click { beats, line }: &Click) -> Vec<Point> {
        beats.clone().filter(|&beat| self.is_on(beat, line)).map(|beat| line.point(self.heard.times[beat])).collect()
    }

    /// What grows from each seed that no earlier candidate explains. They may overlap.
    fn candidates(&self) -> Vec<Click> {
        let times = self.heard.times;
        let seed_beats = SEED_BEATS.min(times.len());
        if seed_beats < FEWEST_BEATS {
            return Vec::new();
        }
        let mut is_explained = vec![false; times.len()];
        let mut candidates = Vec::new();
        for start in (0..=times.len() - seed_beats).step_by(SEED_STEP) {
            let seed = start..start + seed_beats;
            let points = line::counted(&times[seed.clone()]);
            let line = Line::through(&points);
            let is_even = points.iter().all(|&point| line.error(point).abs() <= self.tolerance);
            if is_even && is_explained[seed.clone()].contains(&false) {
                let click = self.grow(Click { beats: seed, line });
                for beat in click.beats.clone() {
                    is_explained[beat] |= self.is_on(beat, &click.line);
                }
                candidates.push(click);
            }
        }
        candidates
    }

    fn grow(&self, mut click: Click) -> Click {
        let middle = click.beats.start.midpoint(click.beats.end);
        for _ in 0..MOST_ROUNDS {
            let before = self.reach(&click.line, (0..middle).rev());
            let after = self.reach(&click.line, middle..self.heard.times.len());
            let grown = Click { beats: middle - before..middle + after, line: click.line };
            let points = self.points_on_grid(&grown);
            if grown.beats == click.beats || points.len() < FEWEST_BEATS {
                break;
            }
            // Beats that crowd onto one line of the grid have no slope.
            let line = Line::robust(&points);
            if line.slope <= 0.0 {
                break;
            }
            click = Click { beats: grown.beats, line };
        }
        click
    }

    /// How many of `beats` the grid takes, in their order.
    fn reach(&self, line: &Line, beats: impl Iterator<Item = usize>) -> usize {
        let mut score = 0.0;
        let mut best_score = 0.0;
        let mut best_count = 0;
        for (count, beat) in (1..).zip(beats) {
            if self.is_on(beat, line) {
                score += self.heard.clarity[beat];
            } else {
                score -= self.heard.objection(beat, line) + MISS_COST;
            }
            if score > best_score {
                best_score = score;
                best_count = count;
            } else if score < best_score - MOST_OBJECTION || count > best_count + LONGEST_REACH_BEATS {
                break;
            }
        }
        best_count
    }

    /// Whether a candidate is long enough, and too exact to have been played freely.
    fn is_exact(&self, Click { beats, line }: &Click) -> bool {
        let Heard { times, clarity, .. } = self.heard;
        let is_long = beats.len() >= SHORTEST_CLICK_BEATS || beats.len() as f64 >= MOST_OF_A_PIECE * times.len() as f64;

        let evidence: f64 = clarity[beats.clone()].iter().sum();
        let on_grid: f64 = beats.clone().filter(|&beat| self.is_on(beat, line)).map(|beat| clarity[beat]).sum();

        let offsets = times[beats.clone()].iter().map(|&time| line.offset(time));
        let offsets: Vec<f64> =
            offsets.filter(|offset| offset.abs() <= SAME_BEAT_SECONDS.max(self.tolerance)).collect();
        let drifts = offsets.chunks(BLOCK_BEATS).map(|block| (block.iter().sum::<f64>() / block.len() as f64).abs());
        let most_drift = MOST_DRIFT * self.tolerance * (beats.len() as f64 / FULL_DRIFT_BEATS).min(1.0).sqrt();

        is_long
            && on_grid >= LEAST_SHARE_ON_GRID * evidence
            && signal::quantile(drifts.collect(), 0.5).is_some_and(|drift| drift <= most_drift)
    }

    /// The sum of what the beats that are off a grid say against it.
    fn objection(&self, beats: Range<usize>, line: &Line) -> f64 {
        beats.filter(|&beat| !self.is_on(beat, line)).map(|beat| self.heard.objection(beat, line)).sum()
    }

    /// Gives the clicks the unclear beats beside them: an intro, a fade, or a decoder's way from one grid to another.
    fn close_gaps(&self, clicks: &mut [Click]) {
        let count = self.heard.times.len();
        if let Some(first) = clicks.first_mut()
            && self.objection(0..first.beats.start, &first.line) <= MOST_OBJECTION_AT_ENDS
        {
            first.beats.start = 0;
        }
        if let Some(last) = clicks.last_mut()
            && self.objection(last.beats.end..count, &last.line) <= MOST_OBJECTION_AT_ENDS
        {
            last.beats.end = count;
        }
        for index in 1..clicks.len() {
            let [early, late] = clicks.get_disjoint_mut([index - 1, index]).expect("the indices differ");
            let meeting = self.meeting(early, late);
            let objection = self.objection(early.beats.end..meeting, &early.line)
                + self.objection(meeting..late.beats.start, &late.line);
            if objection <= MOST_OBJECTION_AT_ENDS {
                early.beats.end = meeting;
                late.beats.start = meeting;
            }
        }
    }

    /// The beat from which the later click suits the beats better than the earlier.
    fn meeting(&self, early: &Click, late: &Click) -> usize {
        let cost = |beat: usize, line: &Line| {
            // A beat off the grid costs by how much clearer it is than the grid's own line.
            let time = self.heard.times[beat];
            let offset = line.offset(time);
            let on_grid = if offset.abs() > SAME_BEAT_SECONDS { self.heard.clarity_at(time - offset) } else { 0.0 };
            (self.heard.clarity[beat] - on_grid) * offset.abs().min(SAME_BEAT_SECONDS)
        };
        let first = early.beats.end - MEETING_BEATS.min(early.beats.len() / 2);
        let last = late.beats.start + MEETING_BEATS.min(late.beats.len() / 2);
        let mut best = first;
        let mut gain = 0.0;
        let mut best_gain = 0.0;
        for beat in first..last {
            gain += cost(beat, &late.line) - cost(beat, &early.line);
            let downbeat = self.heard.times.get(beat + 1).and_then(|&next| self.heard.salience.downbeat_share(next));
            let total = gain + BAR_LINE_GAIN * downbeat.unwrap_or(0.0).round();
            if total > best_gain {
                best_gain = total;
                best = beat + 1;
            }
        }
        best
    }
}
