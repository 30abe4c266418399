//! The state of no beat: which of a decoder's beats lie in music.
//!
//! A decoder carries its beats on through anything. So each beat speaks for music or against it, and Viterbi's search
//! keeps the runs that score best. A beat needs two things:
//!
//! - Some area under the activation around it. Where a network is only unsure, as in rubato, its peaks are low but wide.
//! - In a model with a bar network, that network's word that it is music, or else neighbours that keep time. Some music
//!   is strange to a bar network, but talk and applause do not keep time.
//!
//! A downbeat that the user gives is music whatever they say, and so is the bar that it starts.

use super::pins::REACH_SECONDS;
use crate::bar_network::Opinion;
use crate::beats::DEFAULT_BAR;
use crate::line::{self, Line};
use crate::salience::Salience;
use crate::signal;
use crate::times::{nearest, within};

/// Chosen on the validation sets and on rendered pauses. Odds and costs are natural logarithms.
struct Odds {
    /// A beat speaks for music from the area that the height [`Salience::clear`] has over so many seconds.
    even_seconds: f32,
    /// Added to a bar network's log odds, since much real music is stranger to it than what it learned from.
    music_bonus: f32,
    /// Sharp beats keep time if they stray from a line by this share of a beat, and blunter ones must stray less.
    even_error: f32,
    /// A sharp beat's area over its height, in seconds. Unlike the height, that does not fall where a refiner is in doubt.
    sharp_seconds: f32,
    /// Added to a beat's area, so that a trace of evidence is never sharp.
    least_area: f32,
    /// Added to that error, since a decoder's beats are exactly even where it has no evidence.
    least_error: f32,
    /// The limits of what one beat says. A clear beat makes up for several without evidence, as in sparse music.
    least_by_area: f32,
    least_by_opinion: f32,
    most: f32,
    /// What it costs that there is any music, so that a knock or two are none.
    music_cost: f32,
    /// What it costs to stop and start again, so that the beats go on through a soft passage.
    gap_cost: f32,
}

const ODDS: Odds = Odds {
    even_seconds: 0.05,
    music_bonus: 1.0,
    even_error: 0.06,
    sharp_seconds: 0.04,
    least_area: 0.002,
    least_error: 0.005,
    least_by_area: -0.4,
    least_by_opinion: -2.0,
    most: 2.2,
    music_cost: 4.0,
    gap_cost: 10.0,
};
/// So many beats show whether time is kept, and in a short passage, the fewest that do.
const NEAR_BEATS: usize = 12;
const FEWEST_BEATS: usize = 6;

/// For each of `times`, whether it lies in music. There is one of `opinions` for each, or none at all. The user's
/// `downbeats` are in order.
pub fn beats_in_music(salience: &Salience, times: &[f64], opinions: &[Opinion], downbeats: &[f64]) -> Vec<bool> {
    let log_odds = |beat: usize| {
        let by_area = (own_area(salience, times, beat) / (ODDS.even_seconds * salience.clear)).ln();
        let by_area = by_area.clamp(ODDS.least_by_area, ODDS.most);
        match opinions.get(beat).map(|opinion| opinion.music_log_odds + ODDS.music_bonus) {
            Some(by_opinion) if by_opinion < by_area => {
                by_area.min(by_opinion.max(evenness(salience, times, beat)).max(ODDS.least_by_opinion))
            }
            _ => by_area,
        }
    };
    let mut log_odds: Vec<f32> = (0..times.len()).map(log_odds).collect();
    if let [first, .., last] = *times {
        for &downbeat in &downbeats[within(downbeats, &(first - REACH_SECONDS..last + REACH_SECONDS))] {
            let start = nearest(times, downbeat);
            log_odds[start..times.len().min(start + DEFAULT_BAR as usize)].fill(ODDS.gap_cost + ODDS.most);
        }
    }
    best_runs(&log_odds)
}

/// The log odds that the beats around this one are more even than a decoder makes them from chance peaks.
fn evenness(salience: &Salience, times: &[f64], beat: usize) -> f32 {
    if times.len() < FEWEST_BEATS {
        return f32::MIN;
    }
    let count = times.len().min(NEAR_BEATS);
    let near = &times[beat.saturating_sub(count / 2).min(times.len() - count)..][..count];
    let points = line::counted(near);
    let line = Line::through(&points);
    let error = (line.median_error(&points) / line.slope) as f32;
    let height = salience.mean_height(near) / salience.gain;
    let area = (0..count).map(|beat| own_area(salience, near, beat)).sum::<f32>() / count as f32;
    let sharpness = ODDS.sharp_seconds * height / (area + ODDS.least_area);
    (ODDS.even_error * sharpness / (error + ODDS.least_error)).ln()
}

/// The area under the beat evidence from halfway to the beat before until halfway to the next, in seconds.
fn own_area(salience: &Salience, times: &[f64], beat: usize) -> f32 {
    let time = times[beat];
    let before = beat.checked_sub(1).map(|before| time - times[before]);
    let after = times.get(beat + 1).map(|after| after - time);
    let frame = |seconds: f64| ((seconds * salience.rate).ceil() as usize).min(salience.unraised.len());
    let start = frame(time - 0.5 * before.or(after).unwrap_or(0.0));
    let end = frame(time + 0.5 * after.or(before).unwrap_or(0.0));
    salience.unraised.iter().take(end).skip(start).sum::<f32>() / salience.rate as f32
}

fn best_runs(log_odds: &[f32]) -> Vec<bool> {
    // For each beat, the best score of the choices whose last beat it is, and the beat that they keep before it.
    let mut scores: Vec<f32> = Vec::with_capacity(log_odds.len());
    let mut previous: Vec<Option<usize>> = Vec::with_capacity(log_odds.len());
    let mut best: Option<usize> = None;
    for (beat, own) in log_odds.iter().enumerate() {
        let after = |earlier: Option<usize>, cost: f32| (earlier, earlier.map_or(f32::MIN, |beat| scores[beat] - cost));
        let ways = [(None, -ODDS.music_cost), after(best, ODDS.gap_cost), after(beat.checked_sub(1), 0.0)];
        let (earlier, score) = ways[signal::argmax(0..ways.len(), |way| ways[way].1).unwrap_or(0)];
        scores.push(score + own);
        previous.push(earlier);
        if best.is_none_or(|best| scores[beat] > scores[best]) {
            best = Some(beat);
        }
    }

    // No music at all scores zero.
    let mut is_music = vec![false; log_odds.len()];
    for beat in std::iter::successors(best.filter(|&beat| scores[beat] > 0.0), |&beat| previous[beat]) {
        is_music[beat] = true;
    }
    is_music
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Activation, Activations};

    /// The score of one choice of beats, by the plain formula.
    fn score(log_odds: &[f32], is_music: &[bool]) -> f32 {
        let runs = is_music.chunk_by(|one, next| one == next).filter(|run| run[0]).count();
        let kept: f32 = log_odds.iter().zip(is_music).filter(|(_, is_music)| **is_music).map(|(odds, _)| odds).sum();
        if runs == 0 { 0.0 } else { kept - ODDS.music_cost - ODDS.gap_cost * (runs - 1) as f32 }
    }

    #[test]
    fn the_runs_are_the_best_of_all() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50 {
            let log_odds: Vec<f32> = (0..12).map(|_| 40.0 * random.f32() - 22.0).collect();
            let choices = (0..1 << 12).map(|bits| (0..12).map(|beat| bits >> beat & 1 == 1).collect::<Vec<bool>>());
            let best = choices.map(|choice| score(&log_odds, &choice)).fold(f32::MIN, f32::max);
            assert!((score(&log_odds, &best_runs(&log_odds)) - best).abs() < 1e-3, "{log_odds:?}");
        }
    }

    /// How many beats each passage keeps. A passage is so many beats of one height.
    fn kept(passages: &[(usize, f32)], is_frame_exact: bool) -> Vec<usize> {
        let heights = passages.iter().flat_map(|&(beats, height)| std::iter::repeat_n(height, beats));
        let values: Vec<f32> = heights.flat_map(|height| [[height; 4].as_slice(), &[0.0; 46]].concat()).collect();
        let mut activations = Activations::new(Activation::Network, &values, 1, 100.0).unwrap();
        activations.envelope = vec![1.0; values.len() / 2];
        activations.is_frame_exact = is_frame_exact;
        let times: Vec<f64> = (0..values.len() / 50).map(|beat| 0.5 * beat as f64).collect();
        let mut is_music = beats_in_music(&Salience::new(&activations), &times, &[], &[]).into_iter();
        passages.iter().map(|&(beats, _)| is_music.by_ref().take(beats).filter(|&kept| kept).count()).collect()
    }

    #[test]
    fn talk_loses_its_beats_and_a_soft_passage_does_not() {
        let [song, soft, talk, rest] = [(30, 0.9), (30, 0.5), (60, 0.05), (12, 0.005)];
        assert_eq!(kept(&[talk], false), [0]);
        assert_eq!(kept(&[talk, song, talk, song, talk], false), [0, 30, 0, 30, 0]);
        assert_eq!(kept(&[soft, song, rest, song, rest], false), [30, 30, 12, 30, 0]);
        assert_eq!(kept(&[rest, (2, 0.9), rest], false), [0, 0, 0]);
    }

    #[test]
    fn what_a_bar_network_doubts_stays_only_if_it_keeps_time_or_the_user_marks_it() {
        let kept = |stray_seconds: f64, music_log_odds: f32, downbeats: &[f64]| {
            let mut random = fastrand::Rng::with_seed(2);
            let time = |beat: u32| 0.25 + 0.5 * f64::from(beat) + stray_seconds * (2.0 * random.f64() - 1.0);
            let times: Vec<f64> = (0..40).map(time).collect();
            let mut values = vec![0.0; 2100];
            times.iter().for_each(|time| values[(100.0 * time) as usize - 3..][..6].fill(0.5));
            let mut activations = Activations::new(Activation::Network, &values, 1, 100.0).unwrap();
            activations.envelope = vec![1.0; 1050];
            let mut opinions = [Opinion::default(); 40];
            opinions.iter_mut().for_each(|opinion| opinion.music_log_odds = music_log_odds);
            beats_in_music(&Salience::new(&activations), &times, &opinions, downbeats)
                .into_iter()
                .filter(|&kept| kept)
                .count()
        };
        assert_eq!(kept(0.08, -4.0, &[]), 0, "clapping");
        assert_eq!(kept(0.08, -4.0, &[4.2, 7.2]), 10, "from the first downbeat to the end of the last bar");
        assert_eq!(kept(0.08, 4.0, &[]), 40, "rubato");
        assert_eq!(kept(0.005, -4.0, &[]), 40, "strange music");
    }

    #[test]
    fn the_papers_network_needs_lower_peaks() {
        assert_eq!([false, true].map(|is_frame_exact| kept(&[(30, 0.12)], is_frame_exact)), [[0], [30]]);
    }
}
