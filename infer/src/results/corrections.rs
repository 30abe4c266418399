//! Downbeats that the user gives.
//!
//! The evidence of one frame cannot outweigh a song's, and a decoder would only put an odd bar on each side of it. So a
//! first decoding shows the section around each given downbeat, and the evidence of the whole section is rewritten to
//! count from it. A downbeat between two beats moves a steady section's beats as well.

use super::counts::Count;
use super::grids::Layout;
use super::heard::{self, Heard, tempo_difference};
use super::sections::Span;
use super::{DEFAULT_GRID_TOLERANCE, Piece};
use crate::pulse::SUPPORT_SECONDS;
use crate::{Activations, grid, signal};
use ictus_data::Labels;
use std::ops::Range;

/// A downbeat belongs to a section that lies no further away than this.
const REACH_SECONDS: f64 = 2.0;
/// A downbeat within this share of a beat from one is that beat.
const ON_BEAT: f64 = 0.2;
/// The beats that are moved look for evidence within this share of a beat from the given phase, in so many steps.
const PHASE_SLACK: f64 = 0.08;
const PHASE_STEPS: i32 = 8;
/// Where the length of two beats strays by this share, the decoder has slipped from one phase to another.
const SLIP: f64 = 0.12;

/// The share of their evidence that the beats of the wrong phase keep.
const WRONG_PHASE_SHARE: f32 = 0.05;
/// The peaks that are put in are as high as this quantile of the evidence, with this standard deviation.
const PEAK_QUANTILE: f64 = 0.99;
const PEAK_SECONDS: f64 = 0.018;
/// The downbeat's share of the evidence where a bar starts, and elsewhere.
const DOWNBEAT_SHARE: f32 = 0.97;
const OTHER_SHARE: f32 = 0.005;

/// What one given downbeat says about the music around it.
pub struct Correction {
    /// The beat that starts a bar.
    pub downbeat: f64,
    /// The time in which it rules.
    seconds: Range<f64>,
    /// The beats of that time as they should be, and their count.
    beats: Vec<f64>,
    count: Count,
    /// Whether the downbeat lay off the first decoding's beats, and whether all the others move with it.
    is_between_beats: bool,
    moves_beats: bool,
}

/// The first decoding of one piece, on its grids, which bridge the decoder's lapses.
struct Draft<'a> {
    heard: &'a Heard<'a>,
    lines: Vec<f64>,
    counts: Option<Vec<Count>>,
}

/// The corrections for `downbeats`, which are in order. A downbeat far from any music gives a warning instead.
/// Where the decoder finds no bars, they have `usual_bar` beats.
pub fn plan(
    pieces: &[Piece<'_>],
    downbeats: &[f64],
    usual_bar: u32,
    seconds: f64,
    warnings: &mut Vec<String>,
) -> Vec<Correction> {
    let mut corrections: Vec<Correction> = Vec::new();
    for &time in downbeats {
        let distance = |span: &Span| (span.seconds.start - time).max(time - span.seconds.end);
        let spans = pieces.iter().flat_map(|piece| piece.spans.iter().map(move |span| (piece, span)));
        let nearest = spans.min_by(|(_, one), (_, other)| distance(one).total_cmp(&distance(other)));
        let correction = nearest.filter(|(_, span)| distance(span) <= REACH_SECONDS).and_then(|(piece, span)| {
            let layout = Layout::new(&piece.heard, &piece.clicks, DEFAULT_GRID_TOLERANCE, seconds);
            let counts = layout.counts(&piece.heard, &[]);
            Draft { heard: &piece.heard, lines: layout.lines(), counts }.correction(span, time, usual_bar)
        });
        let Some(mut correction) = correction else {
            warnings.push(format!("there are no beats near the downbeat at {time} s, so it has no effect"));
            continue;
        };

        // Of two in one section, the later rules from its own bar on.
        if let Some(earlier) = corrections.last_mut()
            && (earlier.seconds.end > correction.downbeat || earlier.downbeat >= correction.seconds.start)
        {
            let margin = ON_BEAT * grid::period(&correction.beats).unwrap_or(0.0);
            correction.seconds.start = correction.downbeat - margin;
            earlier.seconds.end = earlier.seconds.end.min(correction.seconds.start);
        }
        corrections.push(correction);
    }
    corrections
}

impl Draft<'_> {
    /// `None` where the section has too few beats for a tempo.
    fn correction(&self, span: &Span, time: f64, usual_bar: u32) -> Option<Correction> {
        let section = heard::within(&self.lines, &span.seconds);
        let period = grid::period(&self.lines[section.clone()])?;
        let line = section.start + heard::nearest(&self.lines[section.clone()], time);

        // How many beats the time lies after that line: a whole number more only outside the section.
        let gap_towards = self.lines.get(if time < self.lines[line] { line.wrapping_sub(1) } else { line + 1 });
        let local_period = gap_towards.map_or(period, |other| (other - self.lines[line]).abs());
        let beats_after = (time - self.lines[line]) / local_period;
        let phase = beats_after - beats_after.round();
        let is_between_beats = phase.abs() > ON_BEAT;
        // In rubato, one beat's error says nothing about the next one's.
        let moves_beats = is_between_beats && span.steady;

        // It rules as far as the count holds, and if it moves the beats, no further than their phase does.
        let is_joined = |&later: &usize| {
            let same_count = self.counts.as_ref().is_none_or(|counts| counts[later] == counts[later - 1]);
            let two_beats = self.lines[later] - self.lines[later.saturating_sub(2)];
            let slips = later >= 2 && tempo_difference(two_beats, 2.0 * period) > SLIP;
            if moves_beats { !slips } else { same_count }
        };
        let start = line - (section.start + 1..=line).rev().take_while(is_joined).count();
        let end = line + 1 + (line + 1..section.end).take_while(is_joined).count();

        // The beats reach out to a downbeat that lies before the first or after the last.
        let mut beats = self.lines[start..end].to_vec();
        if moves_beats {
            beats = self.moved(&beats, phase, period);
        }
        while beats[0] - time > 0.5 * period {
            beats.insert(0, beats[0] - period);
        }
        while time - beats[beats.len() - 1] > 0.5 * period {
            beats.push(beats[beats.len() - 1] + period);
        }

        let downbeat = heard::nearest(&beats, time);
        if is_between_beats && !moves_beats {
            beats[downbeat] = time;
        }
        let beats_per_bar = self.counts.as_ref().map_or(usual_bar, |counts| counts[line].beats_per_bar);
        let margin = if moves_beats { 0.75 } else { 0.5 } * period;
        Some(Correction {
            downbeat: beats[downbeat].max(0.0),
            seconds: beats[0] - margin..beats[beats.len() - 1] + margin,
            count: Count::from_downbeat(downbeat, beats_per_bar),
            beats,
            is_between_beats,
            moves_beats,
        })
    }

    /// Beats at about `phase` between the given ones, where the evidence is best. A time given by hand is rough.
    fn moved(&self, beats: &[f64], phase: f64, period: f64) -> Vec<f64> {
        let pulse = self.heard.pulse;
        let padded = [&[beats[0] - period], beats, &[beats[beats.len() - 1] + period]].concat();
        let at_step = |step: i32| -> Vec<f64> {
            let share = phase.rem_euclid(1.0) + PHASE_SLACK * f64::from(step) / f64::from(PHASE_STEPS);
            padded.array_windows().map(|[before, after]| before + share * (after - before)).collect()
        };
        let evidence =
            |step: i32| at_step(step).iter().map(|time| signal::value_at(&pulse.beat, time * pulse.rate)).sum::<f32>();

        // Only a peak counts, and not the slope of a wrong beat.
        let best = signal::argmax(-PHASE_STEPS..=PHASE_STEPS, evidence).filter(|step| step.abs() < PHASE_STEPS);
        let mut moved = at_step(best.unwrap_or(0));

        // Of the two new ends, one lies outside the music.
        let end_evidence = |time: f64| pulse.height(time, SUPPORT_SECONDS);
        if end_evidence(moved[0]) > end_evidence(moved[moved.len() - 1]) {
            moved.pop();
        } else {
            moved.remove(0);
        }
        moved
    }
}

/// The activations with the corrections in them.
pub fn evidence(activations: &Activations, corrections: &[Correction]) -> Activations {
    let mut corrected = activations.clone();
    let rate = activations.rate;
    let peak = signal::level(&activations.beat, PEAK_QUANTILE).unwrap_or(0.0);
    for correction in corrections {
        let frame_at = |seconds: f64| ((seconds * rate).ceil() as usize).min(activations.beat.len());
        for frame in frame_at(correction.seconds.start)..frame_at(correction.seconds.end) {
            let time = frame as f64 / rate;
            let beat = heard::nearest(&correction.beats, time);
            let distance = (time - correction.beats[beat]) / PEAK_SECONDS.max(0.5 / rate);
            let new_peak = peak * (-0.5 * distance * distance).exp() as f32;

            let value = &mut corrected.beat[frame];
            if correction.moves_beats {
                *value = new_peak.max(WRONG_PHASE_SHARE * *value);
            } else if correction.beats[beat].max(0.0) == correction.downbeat {
                *value = new_peak.max(if correction.is_between_beats { WRONG_PHASE_SHARE * *value } else { *value });
            }
            let share = if correction.count.position(beat) == 1 { DOWNBEAT_SHARE } else { OTHER_SHARE };
            for downbeat in [&mut corrected.downbeat, &mut corrected.reviewed_downbeat].into_iter().flatten() {
                downbeat[frame] = share * *value;
            }
        }
    }
    corrected
}

/// Counts the bars from each correction that the decoder has not followed, as one without bars cannot.
pub fn enforce(labels: &mut Labels, corrections: &[Correction]) {
    let Labels { times, positions } = labels;
    let Some(first) = corrections.first().filter(|_| !times.is_empty()) else { return };
    let count_from = |correction: &Correction| {
        Count::from_downbeat(heard::nearest(times, correction.downbeat), correction.count.beats_per_bar)
    };
    let positions = positions.get_or_insert_with(|| {
        let count = count_from(first);
        (0..times.len()).map(|beat| count.position(beat)).collect()
    });
    for correction in corrections {
        if positions[heard::nearest(times, correction.downbeat)] != 1 {
            let count = count_from(correction);
            for beat in heard::within(times, &correction.seconds) {
                positions[beat] = count.position(beat);
            }
        }
    }
}
