//! Beats only where there is music.
//!
//! The bar network says where there is music, but a decoder carries its pulse on through anything. Here the beats are
//! sorted by Viterbi into those that both networks support and the lulls that they do not. A lull keeps its beats if
//! they keep time, or if it lies in the middle of music that goes on. The constants were chosen on the validation sets
//! and on rendered pauses.

use crate::line::{self, Line};
use crate::pulse::SUPPORT_SECONDS;
use crate::times::{SAME_BEAT_SECONDS, tempo_difference};
use crate::{Activation, Activations, signal};
use std::ops::Range;

/// A beat speaks for music from this probability. A model may be very hesitant, as may any in quiet rubato.
const LEAST_HEIGHT: f64 = 0.03;
/// The limits of a beat's log odds. One clear beat makes up for three without evidence, as in sparse music.
const LEAST_LOG_ODDS: f64 = -0.7;
const MOST_LOG_ODDS: f64 = 2.2;
/// Added to the bar network's log odds of music, since much real music is stranger to it than what it learned from.
const MUSIC_BONUS: f64 = 1.0;
/// A beat's own evidence lies within this share of the way to its neighbour.
const OWN_SHARE: f64 = 0.5;
/// What it costs to pass from music to a lull, or back.
const CHANGE_COST: f64 = 3.0;

/// A lull is music after all if its median height is this much and its beats are even. They are if, in most windows of
/// so many beats, the median error is less than this share of a beat times that height: clearer beats may stray more.
/// The share lies between loosely played music, at up to 0.055, and rendered applause and talk, from 0.075.
const LEAST_EVEN_HEIGHT: f64 = 0.1;
const EVEN_WINDOW_BEATS: usize = 12;
const EVEN_ERROR: f64 = 0.065;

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
///
/// `music` is the bar network's probability of music at each beat, and is empty for a model without one.
pub fn select(times: &[f64], music: &[f32], activations: &Activations) -> Vec<f64> {
    if activations.kind != Activation::Network || activations.envelope.is_empty() {
        return times.to_vec();
    }
    let heights: Vec<f64> = (0..times.len()).map(|beat| height(activations, times, beat)).collect();
    let log_odds = |(beat, height): (usize, &f64)| {
        let of_music = music.get(beat).map_or(MOST_LOG_ODDS, |&music| music_log_odds(music));
        (height / LEAST_HEIGHT).ln().min(of_music).clamp(LEAST_LOG_ODDS, MOST_LOG_ODDS)
    };
    let mut keep = supported(&heights.iter().enumerate().map(log_odds).collect::<Vec<f64>>());

    // Some music is strange to the bar network, but talk and applause do not keep time.
    for beats in stretches(&keep) {
        if !keep[beats.start] {
            let height = signal::quantile(heights[beats.clone()].to_vec(), 0.5).unwrap_or(0.0);
            keep[beats.clone()].fill(is_even(&times[beats], height));
        }
    }

    // The network, too, carries its pulse a little way into silence.
    let silence = SILENCE * signal::highest(&activations.envelope);
    let is_silent: Vec<bool> = times.iter().map(|&time| level_near(activations, time) < silence).collect();
    for (keep, is_silent) in keep.iter_mut().zip(&is_silent) {
        *keep &= !is_silent;
    }

    // Music and lulls take turns, so a lull in the middle has music on both sides.
    for [before, lull, after] in stretches(&keep).array_windows() {
        if !keep[lull.start] {
            let is_silent = 2 * lull.clone().filter(|&beat| is_silent[beat]).count() >= lull.len();
            keep[lull.clone()].fill(goes_on(&times[before.clone()], &times[after.clone()], is_silent));
        }
    }

    times.iter().zip(keep).filter(|(_, keep)| *keep).map(|(time, _)| *time).collect()
}

fn music_log_odds(probability: f32) -> f64 {
    (f64::from(probability) / f64::from(1.0 - probability).max(0.0)).ln() + MUSIC_BONUS
}

/// The runs of beats that are all kept, or all dropped.
fn stretches(keep: &[bool]) -> Vec<Range<usize>> {
    let mut stretches: Vec<Range<usize>> = Vec::new();
    for run in keep.chunk_by(|one, next| one == next) {
        let start = stretches.last().map_or(0, |last| last.end);
        stretches.push(start..start + run.len());
    }
    stretches
}

/// Whether beats of this median height are more even than a decoder makes them from chance peaks.
fn is_even(times: &[f64], height: f64) -> bool {
    let error = |window: &[f64]| {
        let points = line::counted(window);
        let line = Line::through(&points);
        line.median_error(&points) / line.slope
    };
    let median_error = signal::quantile(times.windows(EVEN_WINDOW_BEATS).map(error).collect(), 0.5);
    height >= LEAST_EVEN_HEIGHT && median_error.is_some_and(|error| error < EVEN_ERROR * height)
}

/// The network's probability at a beat. It counts wherever it lies within the beat, since a decoder that has the wrong
/// phase, or was given the wrong tempo, is still in music.
fn height(activations: &Activations, times: &[f64], beat: usize) -> f64 {
    let neighbours = &times[beat.saturating_sub(1)..times.len().min(beat + 2)];
    let shortest_gap = neighbours.array_windows().map(|[before, after]| after - before).reduce(f64::min);
    let reach = shortest_gap.map_or(SUPPORT_SECONDS, |gap| OWN_SHARE * gap);
    f64::from(signal::highest_around(&activations.beat, times[beat] * activations.rate, reach * activations.rate))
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

    /// How many beats each stretch keeps. A stretch is 30 beats: their height, the most seconds by which they stray,
    /// and the probability of music.
    fn kept(stretches: &[(f32, f64, f32)]) -> Vec<usize> {
        let mut random = fastrand::Rng::with_seed(2);
        let mut values = vec![0.0; 1500 * stretches.len() + 100];
        let mut times = Vec::new();
        for beat in 0..30 * stretches.len() {
            let (height, stray, _) = stretches[beat / 30];
            times.push(0.25 + 0.5 * beat as f64 + stray * (2.0 * random.f64() - 1.0));
            values[(100.0 * times[beat]).round() as usize] = height;
        }
        let mut activations = Activations::new(Activation::Network, &values, 1, 100.0).unwrap();
        let music: Vec<f32> = stretches.iter().flat_map(|&(_, _, music)| [music; 30]).collect();
        activations.envelope = vec![1.0; values.len() / 2];
        let kept = select(&times, &music, &activations);
        let count = |stretch: usize| kept.iter().filter(|&&time| (time / 15.0) as usize == stretch).count();
        (0..stretches.len()).map(count).collect()
    }

    #[test]
    fn talk_loses_its_beats_and_soft_or_unclear_music_does_not() {
        let [song, soft_intro, pad] = [(0.9, 0.0, 0.99), (0.2, 0.004, 0.1), (0.005, 0.0, 0.99)];
        let [talk, clapping] = [(0.2, 0.05, 0.0), (0.55, 0.1, 0.2)];
        assert_eq!(kept(&[clapping]), [0]);
        assert_eq!(kept(&[talk, song, talk]), [0, 30, 0]);
        assert_eq!(kept(&[soft_intro, song, pad, song, pad]), [30, 30, 30, 30, 0]);
        assert_eq!(kept(&[(0.2, 0.1, 0.9)]), [30], "rubato");
        assert_eq!(kept(&[(0.06, 0.05, 0.9)]), [30], "a hesitant network");
    }

    #[test]
    fn loose_playing_is_even_and_clapping_is_not() {
        let straying = |seconds: f64| -> Vec<f64> {
            (0..30).map(|beat| 0.5 * f64::from(beat) + if beat % 2 == 0 { seconds } else { -seconds }).collect()
        };
        assert!(is_even(&straying(0.012), 0.4));
        assert!(!is_even(&straying(0.016), 0.4));
        assert!(!is_even(&straying(0.0), 0.05));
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
