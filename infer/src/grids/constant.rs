//! The one even grid of `--constant-tempo` and `--exact-bpm`.

use crate::beats::{DEFAULT_BAR, bar_length, most_common};
use crate::line::{self, Line, Point};
use crate::salience::Salience;
use crate::sections::Heard;
use crate::times::{SAME_TEMPO, period};
use ictus_data::Labels;
use std::f64::consts::TAU;

/// The grid does not fit if this share of the evidence is so far from it.
const MISFIT_SHARE: f64 = 0.05;
const MISFIT_SECONDS: f64 = 0.05;
/// Rounds of numbering the beats by the grid.
const RENUMBERINGS: usize = 2;
/// A beat up to this long before zero is the beat at zero.
const EARLY_SECONDS: f64 = 0.02;

/// One evenly spaced grid from the first beat to the last, with bars of one length. No line lies outside a recording of
/// so many `seconds`. One grid has one count, so only one given `downbeat` can hold. Its tempo is `bpm`, or else the
/// one that fits best.
pub fn fit(labels: &Labels, bpm: Option<f64>, downbeat: Option<f64>, seconds: f64) -> Labels {
    let period = bpm.map(|bpm| 60.0 / bpm).or_else(|| period(&labels.times));
    let (Some(period), &[first, .., last]) = (period, &labels.times[..]) else {
        return labels.clone();
    };

    // The first guess of the phase is the circular mean of the beats'.
    let sine: f64 = labels.times.iter().map(|time| (TAU * time / period).sin()).sum();
    let cosine: f64 = labels.times.iter().map(|time| (TAU * time / period).cos()).sum();
    let mut grid = Line { start: sine.atan2(cosine) / TAU * period, slope: period, spread: 0.0 };

    if bpm.is_some() {
        // A given tempo may drift from the music, and is then right where the user has put a bar.
        grid.start = downbeat.unwrap_or(grid.start);
    } else {
        // Numbered by the grid, the beats give a better one.
        for _ in 0..RENUMBERINGS {
            let points: Vec<Point> = labels.times.iter().map(|&time| grid.point(time)).collect();
            let line = Line::robust(&points);
            if (line.slope / grid.slope - 1.0).abs() < SAME_TEMPO {
                grid = line;
            }
        }
    }
    let is_inside = |&number: &i64| (-EARLY_SECONDS..=seconds).contains(&grid.time(number));
    let numbers: Vec<i64> = (grid.number(first)..=grid.number(last)).filter(is_inside).collect();

    // Each beat votes for the numbers that are downbeats.
    let positions = labels.positions.as_ref().map(|positions| {
        let bar = i64::from(bar_length(positions).unwrap_or(DEFAULT_BAR));
        let vote = |(&time, &position): (&f64, &u32)| (grid.number(time) + 1 - i64::from(position)).rem_euclid(bar);
        let voted = most_common(labels.times.iter().zip(positions).map(vote)).unwrap_or(0);
        let downbeat = downbeat.map_or(voted, |time| grid.number(time));
        numbers.iter().map(|number| (number - downbeat).rem_euclid(bar) as u32 + 1).collect()
    });
    Labels { times: numbers.iter().map(|&number| grid.time(number).max(0.0)).collect(), positions }
}

/// A warning if the beats at `times` do not keep to the grid with these `lines`.
pub fn misfit(salience: &Salience, times: &[f64], lines: &[f64]) -> Option<String> {
    let line = (lines.len() >= 2).then(|| Line::robust(&line::counted(lines)))?;
    let heard = Heard::new(salience, times);
    let misses = (0..times.len()).filter(|&beat| line.offset(times[beat]).abs() > MISFIT_SECONDS);
    let objections: Vec<f64> = misses.map(|beat| heard.objection(beat, &line)).collect();
    let evidence: f64 = heard.clarity.iter().map(|clarity| clarity * clarity).sum();
    (objections.iter().sum::<f64>() > MISFIT_SHARE * evidence).then(|| {
        let (missed, all, milliseconds) = (objections.len(), times.len(), 1e3 * MISFIT_SECONDS);
        format!("one grid does not fit: {missed} of {all} beats are more than {milliseconds:.0} ms from it; --grid follows them")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn jittered() -> Labels {
        let mut random = ictus_data::Random::new(&[]);
        let beats = (0..80).filter(|index| *index != 30);
        let times = beats
            .clone()
            .map(|index| 0.2 + f64::from(index) * 60.0 / 173.9 + 0.004 * f64::from(random.normal()))
            .collect();
        Labels { times, positions: Some(beats.map(|index| (index + 2) % 4 + 1).collect()) }
    }

    #[test]
    fn a_constant_grid_fills_gaps_and_keeps_the_bars() {
        let grid = fit(&jittered(), None, None, 30.0);
        assert_eq!(grid.positions, Some((0..80).map(|index| (index + 2) % 4 + 1).collect()));
        assert!(
            (0..).zip(&grid.times).all(|(index, time)| (time - 0.2 - f64::from(index) * 60.0 / 173.9).abs() < 0.002)
        );
    }

    #[test]
    fn a_given_tempo_is_kept_exactly_through_the_given_downbeat() {
        let grid = fit(&jittered(), Some(175.0), Some(10.0), 30.0);
        assert!(grid.times.array_windows().all(|[before, after]| (after - before - 60.0 / 175.0).abs() < 1e-9));
        assert!(grid.downbeats().unwrap().iter().any(|time| (time - 10.0).abs() < 1e-9));
    }

    #[test]
    fn a_constant_grid_ends_with_the_recording() {
        let mut times: Vec<f64> = (1..=20).map(|beat| 0.5 * f64::from(beat)).collect();
        times[19] = 9.9;
        let labels = Labels { times, positions: None };
        assert_eq!(fit(&labels, None, None, 10.1).times.len(), 20);
        assert_eq!(fit(&labels, None, None, 9.95).times.len(), 19);
    }
}
