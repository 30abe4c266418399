//! Where do tempo or phase change?
//!
//! `heard` cuts the beats at their pauses into pieces, and `exact` finds the stretches that were made to a click track.
//! The cores of sections are the clicks, and between them the stretches in which players keep time. Neighbouring cores
//! of one tempo join up. What is left over is rubato if it is long, and otherwise goes to the section before it.

pub mod exact;
mod heard;

pub use exact::Click;
pub use heard::Heard;

use crate::line::{self, Line};
use crate::salience::Salience;
use crate::signal;
use crate::times::{SAME_BEAT_SECONDS, period, tempo_difference};
use std::ops::Range;

/// Players keep time if, in each window of so many beats, no more than one is further than this share of a beat from
/// an even grid.
const WINDOW_BEATS: usize = 16;
const KEPT_TIME_ERROR: f64 = 0.08;
/// Cores join across no more beats than these, and if their tempi differ by no more than this share.
const LONGEST_LAPSE_BEATS: usize = 32;
const SAME_TEMPO: f64 = 0.05;
/// Two clicks have different tempi if the shorter would drift this many beats from the other's grid.
const OTHER_CLICK_DRIFT: f64 = 0.7;
/// Cores with fewer beats are no section, unless they are a click or this share of the piece.
const SHORTEST_STEADY_BEATS: usize = 32;
const MOST_OF_A_PIECE: f64 = 0.6;
/// Less than this, in beats or in seconds, is no section of rubato.
const SHORTEST_RUBATO_BEATS: usize = 16;
const SHORTEST_RUBATO_SECONDS: f64 = 10.0;
/// In a steady section, the tempo over so many beats stays within this range, but for this share at each extreme.
const LOCAL_TEMPO_BEATS: usize = 8;
const STEADY_RANGE: f64 = 0.08;
const EXTREME_SHARE: f64 = 0.1;
/// A beat at another metrical level is this much longer or shorter than its section's, and a steady section has less
/// than this share of its time in such beats.
const OTHER_LEVEL: f64 = 0.4;
const MOST_AT_OTHER_LEVELS: f64 = 0.1;

/// Beats without a pause, and what was found in them.
pub struct Piece<'a> {
    pub heard: Heard<'a>,
    pub clicks: Vec<Click>,
    /// Its sections, which together cover all of it.
    pub spans: Vec<Span>,
}

/// Where a section lies, before it is described.
#[derive(Clone, Debug)]
pub struct Span {
    /// From half a beat before its first beat. The spans of a piece leave no time between them.
    pub seconds: Range<f64>,
    pub steady: bool,
}

/// Beats that keep time.
struct Core {
    beats: Range<usize>,
    /// The latest click among them.
    click: Option<Click>,
    /// The beat period at each end.
    first_period: f64,
    last_period: f64,
}

/// Beats of one section.
struct Part {
    beats: Range<usize>,
    steady: bool,
}

/// A beat is on a click's grid if it is within `tolerance` seconds of it.
pub fn split<'a>(salience: &'a Salience, times: &'a [f64], tolerance: f64) -> Vec<Piece<'a>> {
    let piece = |heard: Heard<'a>| {
        let clicks = exact::find(&heard, tolerance);
        Piece { spans: spans(heard.times, &clicks), heard, clicks }
    };
    Heard::pieces(salience, times).into_iter().map(piece).collect()
}

fn spans(times: &[f64], clicks: &[Click]) -> Vec<Span> {
    let mut joined: Vec<Core> = Vec::new();
    for core in cores(times, clicks) {
        match joined.last_mut() {
            Some(last) if last.goes_on_in(&core, times) => last.join(core),
            _ => joined.push(core),
        }
    }
    let shortest = SHORTEST_STEADY_BEATS.min((MOST_OF_A_PIECE * times.len() as f64) as usize);
    joined.retain(|core| core.click.is_some() || core.beats.len() >= shortest);

    // Half a beat before each beat, and after the last.
    let boundary = |beat: usize| match (beat, times) {
        (_, [only]) => only + (beat as f64 - 0.5) * SAME_BEAT_SECONDS,
        (0, [first, second, ..]) => first - 0.5 * (second - first),
        (_, [.., before, last]) if beat == times.len() => last + 0.5 * (last - before),
        _ => times[beat - 1].midpoint(times[beat]),
    };
    let span = |Part { beats, steady }: Part| Span {
        seconds: boundary(beats.start)..boundary(beats.end),
        steady: steady && keeps_its_level(&times[beats]),
    };
    parts(times, &joined).into_iter().map(span).collect()
}

fn keeps_its_level(times: &[f64]) -> bool {
    let (Some(usual), [first, .., last]) = (period(times), times) else { return true };
    let gaps = times.array_windows().map(|[before, after]| after - before);
    gaps.filter(|&gap| tempo_difference(gap, usual) > OTHER_LEVEL).sum::<f64>() < MOST_AT_OTHER_LEVELS * (last - first)
}

/// The clicks, and the stretches between them that keep time, in order.
fn cores(times: &[f64], clicks: &[Click]) -> Vec<Core> {
    let mut cores = Vec::new();
    let mut free_from = 0;
    for click in clicks {
        cores.extend(played_cores(times, free_from..click.beats.start));
        let period = click.line.slope;
        cores.push(Core {
            beats: click.beats.clone(),
            click: Some(click.clone()),
            first_period: period,
            last_period: period,
        });
        free_from = click.beats.end;
    }
    cores.extend(played_cores(times, free_from..times.len()));
    cores
}

/// Each run of windows that keep time.
fn played_cores(times: &[f64], free: Range<usize>) -> Vec<Core> {
    let window = WINDOW_BEATS.min(times.len()).max(WINDOW_BEATS / 4);
    let mut cores: Vec<Core> = Vec::new();
    for (start, beats) in (free.start..).zip(times[free].windows(window)) {
        let points = line::counted(beats);
        let line = Line::through(&points);
        if points.iter().filter(|&&point| line.error(point).abs() > KEPT_TIME_ERROR * line.slope).count() > 1 {
            continue;
        }
        let core =
            Core { beats: start..start + window, click: None, first_period: line.slope, last_period: line.slope };
        match cores.last_mut() {
            Some(last) if last.beats.end + 1 == core.beats.end => last.join(core),
            Some(last) => {
                last.beats.end = last.beats.end.min(start);
                cores.push(core);
            }
            None => cores.push(core),
        }
    }
    cores
}

impl Core {
    fn goes_on_in(&self, next: &Self, times: &[f64]) -> bool {
        let is_other_click =
            self.click.as_ref().zip(next.click.as_ref()).is_some_and(|(one, other)| differ(one, other, times));
        next.beats.start <= self.beats.end + LONGEST_LAPSE_BEATS
            && tempo_difference(self.last_period, next.first_period) <= SAME_TEMPO
            && !is_other_click
    }

    fn join(&mut self, next: Self) {
        self.beats.end = next.beats.end;
        self.last_period = next.last_period;
        self.click = next.click.or(self.click.take());
    }
}

/// Whether two clicks have different tempi, or meet with a jump of phase. A tight band can pass for several clicks,
/// but those do neither.
fn differ(early: &Click, late: &Click, times: &[f64]) -> bool {
    let drift = tempo_difference(early.line.slope, late.line.slope) * early.beats.len().min(late.beats.len()) as f64;
    let meeting = times[early.beats.end.midpoint(late.beats.start)];
    let jump = early.line.offset(late.line.time(late.line.number(meeting)));
    let is_near = late.beats.start <= early.beats.end + WINDOW_BEATS;
    drift > OTHER_CLICK_DRIFT || (is_near && jump.abs() > SAME_BEAT_SECONDS)
}

/// Shares out all the beats among the cores and the rubato between them.
fn parts(times: &[f64], cores: &[Core]) -> Vec<Part> {
    let is_long = |beats: &Range<usize>| {
        beats.len() >= SHORTEST_RUBATO_BEATS && times[beats.end - 1] - times[beats.start] >= SHORTEST_RUBATO_SECONDS
    };
    let mut parts: Vec<Part> = Vec::new();
    let mut add = |beats: Range<usize>, steady: bool| match parts.last_mut() {
        Some(last) if !last.steady && !steady => last.beats.end = beats.end,
        Some(last) => {
            last.beats.end = beats.start;
            parts.push(Part { beats, steady });
        }
        None => parts.push(Part { beats: 0..beats.end, steady }),
    };
    let mut left_from = 0;
    for core in cores {
        if is_long(&(left_from..core.beats.start)) {
            add(left_from..core.beats.start, false);
        }
        let is_one_click = core.click.as_ref().is_some_and(|click| 2 * click.beats.len() >= core.beats.len());
        add(core.beats.clone(), is_one_click || holds_tempo(&times[core.beats.clone()]));
        left_from = core.beats.end;
    }
    if cores.is_empty() || is_long(&(left_from..times.len())) {
        add(left_from..times.len(), false);
    }
    if let Some(last) = parts.last_mut() {
        last.beats.end = times.len();
    }
    parts
}

/// A long accelerando keeps time in every window, and yet has no one tempo.
fn holds_tempo(times: &[f64]) -> bool {
    let periods: Vec<f64> = times.chunks(LOCAL_TEMPO_BEATS).filter_map(period).collect();
    let [shortest, longest] =
        [EXTREME_SHARE, 1.0 - EXTREME_SHARE].map(|share| signal::quantile(periods.clone(), share));
    shortest.zip(longest).is_some_and(|(shortest, longest)| tempo_difference(shortest, longest) <= STEADY_RANGE)
}
