//! Beats only where there is music.
//!
//! The network is taught to give no beat in talk, applause and other sound that is not music, but a decoder carries its
//! pulse on through anything. Here the beats are sorted by Viterbi into those that the network supports and the lulls
//! that it does not. A lull at either end has no beats. One in the middle keeps them if the music goes on after it.

use super::heard::{SAME_BEAT_SECONDS, SUPPORT_SECONDS, tempo_difference};
use crate::line::{self, Line};
use crate::pulse::Pulse;
use crate::{Activation, Activations, signal};
use ictus_data::Labels;
use std::ops::Range;

/// The network's probability at which a beat speaks neither for music nor against it.
const EVEN_HEIGHT: f64 = 0.06;
/// The limits of a beat's log odds. One clear beat makes up for three without evidence, as in sparse music.
const LEAST_LOG_ODDS: f64 = -0.7;
const MOST_LOG_ODDS: f64 = 2.2;
/// A beat's own evidence lies within this share of the way to its neighbour.
const OWN_SHARE: f64 = 0.5;
/// What it costs to pass from music to a lull, or back.
const CHANGE_COST: f64 = 2.5;

/// The beats on each side of a lull that show how the music was going.
const SIDE_BEATS: usize = 24;
/// A side keeps time if its median error is less than this share of a beat.
const KEPT_TIME_ERROR: f64 = 0.03;
/// Two sides have one tempo if they differ by less than this share, and one grid if by less than the second.
const SAME_TEMPO: f64 = 0.04;
const SAME_CLICK: f64 = 0.005;
/// The longest lull that keeps its beats: from one tempo to another, in rubato, between sides of one tempo, and between
/// sides on one grid.
const LONGEST_TRANSITION_SECONDS: f64 = 5.0;
const LONGEST_REST_SECONDS: f64 = 12.0;
const LONGEST_BREAK_SECONDS: f64 = 20.0;
const LONGEST_EXACT_BREAK_SECONDS: f64 = 70.0;
/// Sound this far below the loudest (60 dB) is silence. A lull is silent if half of its beats are.
const SILENCE: f32 = 0.001;

/// The beats that lie in music. Only the network knows what music is, and another network's activations, which come
/// without sound, may be on any scale. So all other evidence keeps its beats.
pub fn select(labels: Labels, pulse: &Pulse, activations: &Activations) -> Labels {
    if activations.kind != Activation::Network || activations.envelope.is_empty() {
        return labels;
    }
    let times = &labels.times;
    let mut keep = supported(&(0..times.len()).map(|beat| log_odds(pulse, times, beat)).collect::<Vec<f64>>());

    // The network, too, carries its pulse a little way into silence.
    let silence = SILENCE * signal::highest(&activations.envelope);
    let is_silent: Vec<bool> = times.iter().map(|&time| level_near(activations, time) < silence).collect();
    for (keep, is_silent) in keep.iter_mut().zip(&is_silent) {
        *keep &= !is_silent;
    }

    // Music and lulls take turns, so a lull in the middle has music on both sides.
    let mut stretches = Vec::new();
    for run in keep.chunk_by(|one, next| one == next) {
        let start = stretches.last().map_or(0, |last: &Range<usize>| last.end);
        stretches.push(start..start + run.len());
    }
    for [before, lull, after] in stretches.array_windows() {
        if !keep[lull.start] {
            let is_silent = 2 * lull.clone().filter(|&beat| is_silent[beat]).count() >= lull.len();
            keep[lull.clone()].fill(goes_on(&times[before.clone()], &times[after.clone()], is_silent));
        }
    }

    let kept = || (0..times.len()).filter(|&beat| keep[beat]);
    let positions = labels.positions.as_ref().map(|positions| kept().map(|beat| positions[beat]).collect());
    Labels { times: kept().map(|beat| times[beat]).collect(), positions }
}

/// The log odds that there is music at a beat. Evidence counts wherever it lies within the beat, since a decoder that
/// has the wrong phase, or was given the wrong tempo, is still in music.
fn log_odds(pulse: &Pulse, times: &[f64], beat: usize) -> f64 {
    let neighbours = &times[beat.saturating_sub(1)..times.len().min(beat + 2)];
    let shortest_gap = neighbours.array_windows().map(|[before, after]| after - before).reduce(f64::min);
    let reach = shortest_gap.map_or(SUPPORT_SECONDS, |gap| OWN_SHARE * gap);
    let height = f64::from(pulse.height(times[beat], reach) / pulse.gain);
    (height / EVEN_HEIGHT).ln().clamp(LEAST_LOG_ODDS, MOST_LOG_ODDS)
}

/// Whether each beat lies in a stretch that the network supports, from each one's log odds of music.
fn supported(log_odds: &[f64]) -> Vec<bool> {
    // With two states, Viterbi needs only the lead of music over a lull, which a change keeps within its cost.
    let mut lead: f64 = 0.0;
    let mut leads = Vec::with_capacity(log_odds.len());
    for beat in log_odds {
        lead = lead.clamp(-CHANGE_COST, CHANGE_COST) + beat;
        leads.push(lead);
    }
    let mut is_music = lead > 0.0;
    let mut supported = vec![false; log_odds.len()];
    for (beat, lead) in leads.iter().enumerate().rev() {
        if lead.abs() > CHANGE_COST {
            is_music = *lead > 0.0;
        }
        supported[beat] = is_music;
    }
    supported
}

/// The highest of the sound's envelope around a beat.
fn level_near(activations: &Activations, beat: f64) -> f32 {
    let envelope = &activations.envelope;
    let block = |time: f64| ((time / activations.seconds * envelope.len() as f64) as usize).min(envelope.len() - 1);
    signal::highest(&envelope[block(beat - SAME_BEAT_SECONDS)..=block(beat + SAME_BEAT_SECONDS)])
}

/// Whether the beats `after` a lull carry on the music of those `before` it.
fn goes_on(before: &[f64], after: &[f64], is_silent: bool) -> bool {
    let last = before[before.len() - 1];
    let seconds = after[0] - last;
    let early = kept_time(&before[before.len().saturating_sub(SIDE_BEATS)..]);
    let late = kept_time(&after[..after.len().min(SIDE_BEATS)]);
    let Some((early, late)) = early.zip(late) else { return seconds <= LONGEST_REST_SECONDS };

    let difference = tempo_difference(early.slope, late.slope);
    let line_in_middle = late.time(late.number(last + 0.5 * seconds));
    let is_in_phase = early.offset(line_in_middle).abs() <= SAME_BEAT_SECONDS;
    let longest = if difference <= SAME_CLICK && is_in_phase {
        LONGEST_EXACT_BREAK_SECONDS
    } else if difference <= SAME_TEMPO && (is_in_phase || !is_silent) {
        LONGEST_BREAK_SECONDS
    } else if is_silent {
        0.0
    } else {
        LONGEST_TRANSITION_SECONDS
    };
    seconds <= longest
}

/// The grid of beats that keep time.
fn kept_time(times: &[f64]) -> Option<Line> {
    let points = line::counted(times);
    let line = Line::robust(&points);
    (times.len() >= SIDE_BEATS / 3 && line.median_error(&points) < KEPT_TIME_ERROR * line.slope).then_some(line)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The score of one way to sort the beats, by the plain formula.
    fn score(log_odds: &[f64], is_music: &[bool]) -> f64 {
        let changes = is_music.array_windows().filter(|[one, next]| one != next).count();
        let in_music = log_odds.iter().zip(is_music).filter(|(_, is_music)| **is_music);
        in_music.map(|(log_odds, _)| log_odds).sum::<f64>() - CHANGE_COST * changes as f64
    }

    #[test]
    fn the_sorting_is_the_best_of_all() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50 {
            let log_odds: Vec<f64> = (0..12).map(|_| 8.0 * random.f64() - 4.0).collect();
            let sortings = (0..1 << 12).map(|bits| (0..12).map(|beat| bits >> beat & 1 == 1).collect::<Vec<bool>>());
            let best = sortings.map(|sorting| score(&log_odds, &sorting)).fold(f64::MIN, f64::max);
            assert!((score(&log_odds, &supported(&log_odds)) - best).abs() < 1e-9, "{log_odds:?}");
        }
    }

    #[test]
    fn a_break_keeps_its_beats_and_the_time_between_songs_does_not() {
        let song = |start: f64, period: f64| (0..30).map(|beat| start + period * f64::from(beat)).collect::<Vec<f64>>();
        let before = song(0.0, 0.5);
        assert!(goes_on(&before, &song(55.0, 0.5), false), "one grid, after a long break");
        assert!(goes_on(&before, &song(20.0, 0.5), true), "one grid, after silence");
        assert!(goes_on(&before, &song(25.2, 0.51), false), "a band, after a short break");
        assert!(!goes_on(&before, &song(55.2, 0.5), false), "another phase, after talk");
        assert!(!goes_on(&before, &song(18.2, 0.5), true), "another phase, after silence");
        assert!(!goes_on(&before, &song(25.0, 0.43), false), "another tempo, after talk");
        assert!(goes_on(&before, &song(18.0, 0.43), false), "another tempo, in a mix");
    }
}
