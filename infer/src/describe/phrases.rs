//! The bars at which a phrase begins.
//!
//! Each bar is described by its loudness and its onsets on a grid of sixteenths. A bar's novelty is how far the bars from
//! it on differ from those before it (after Foote 2000). Phrases are then the cheapest way to cut a steady section: a cut
//! gains by its novelty, and a phrase pays unless it has 8, 16 or 32 bars.

use crate::times::within;
use crate::{Activations, Beats, signal};

const SLOTS: usize = 16;
/// The bars on each side that are compared.
const REACH_BARS: usize = 4;
/// Levels this far below the loudest (40 dB) are all alike.
const QUIETEST: f32 = 0.01;
/// A cut gains nothing at this novelty, which is counted in multiples of the section's median. Above the second it gains
/// no more, so that one loud bar cannot outweigh the count.
const USUAL_NOVELTY: f64 = 1.05;
const MOST_NOVELTY: f64 = 6.0;
/// Added to that median, so that bars that are all alike have no novelty.
const LEAST_NOVELTY: f64 = 0.02;
/// What a phrase pays if its bars are another multiple of eight, of four, or of neither.
const EIGHTS_COST: f64 = 0.3;
const FOURS_COST: f64 = 1.2;
const ODD_COST: f64 = 3.0;
const SHORTEST_BARS: usize = 4;
const LONGEST_BARS: usize = 64;

/// Their times. Activations that come without sound have none.
pub fn starts(activations: &Activations, beats: &Beats) -> Vec<f64> {
    if activations.envelope.is_empty() {
        return Vec::new();
    }
    let loudest = signal::highest(&activations.envelope).max(f32::MIN_POSITIVE);
    let levels: Vec<f32> = activations.envelope.iter().map(|swing| (swing / loudest + QUIETEST).ln()).collect();
    let usual_onset = signal::mean(&activations.onsets).max(f32::MIN_POSITIVE);
    let onsets: Vec<f32> = activations.onsets.iter().map(|onset| (onset / usual_onset).sqrt()).collect();
    let describe = |&[start, end]: &[f64; 2]| -> Vec<f32> {
        let slots = |curve: &[f32]| {
            let rate = curve.len() as f64 / activations.seconds;
            let slot_frames = (end - start) * rate / SLOTS as f64;
            let mean = |slot: usize| {
                let frames = signal::around(start * rate + slot as f64 * slot_frames, 0.5 * slot_frames);
                signal::mean(&frames.filter_map(|frame| curve.get(frame).copied()).collect::<Vec<f32>>())
            };
            (0..SLOTS).map(mean).map(|mean| if mean.is_finite() { mean } else { 0.0 }).collect::<Vec<f32>>()
        };
        [slots(&levels), slots(&onsets)].concat()
    };

    let downbeats = beats.downbeats();
    let mut starts = Vec::new();
    for section in beats.sections.iter().filter(|section| section.steady) {
        let lines = &downbeats[within(&downbeats, &(section.start..section.end))];
        let bars: Vec<Vec<f32>> = lines.array_windows().map(describe).collect();
        if bars.len() >= 2 * SHORTEST_BARS {
            starts.extend(cuts(&novelties(&bars)).into_iter().map(|bar| lines[bar]));
        }
    }
    starts
}

/// For each bar, in multiples of the median.
fn novelties(bars: &[Vec<f32>]) -> Vec<f64> {
    let mean = |bars: &[Vec<f32>], value: usize| bars.iter().map(|bar| bar[value]).sum::<f32>() / bars.len() as f32;
    let distance = |bar: usize, reach: usize| {
        let [before, after] = [&bars[bar.saturating_sub(reach)..bar], &bars[bar..bars.len().min(bar + reach)]];
        let squares: f32 = (0..2 * SLOTS).map(|value| (mean(before, value) - mean(after, value)).powi(2)).sum();
        f64::from(squares / (2 * SLOTS) as f32).sqrt()
    };
    // The wide comparison finds a change, and the narrow one its very bar.
    let novelty = |bar: usize| if bar == 0 { 0.0 } else { (distance(bar, REACH_BARS) * distance(bar, 1)).sqrt() };
    let novelties: Vec<f64> = (0..bars.len()).map(novelty).collect();
    let median = signal::quantile(novelties.clone(), 0.5).unwrap_or(0.0) + LEAST_NOVELTY;
    novelties.iter().map(|novelty| (novelty / median).min(MOST_NOVELTY)).collect()
}

/// The first bar of each phrase, by dynamic programming. The first phrase may be an upbeat, and the last is cut off.
fn cuts(novelties: &[f64]) -> Vec<usize> {
    let cost = |bars: usize| match bars {
        8 | 16 | 32 => 0.0,
        _ if bars.is_multiple_of(8) => EIGHTS_COST,
        _ if bars.is_multiple_of(4) => FOURS_COST,
        _ => ODD_COST,
    };
    // For each bar, the best score with a cut there, and the cut before.
    let mut best: Vec<(f64, Option<usize>)> = vec![(0.0, None)];
    for (bar, novelty) in novelties.iter().enumerate().skip(1) {
        let earlier = (bar.saturating_sub(LONGEST_BARS)..bar).filter(|&cut| cut + SHORTEST_BARS <= bar);
        let ways = earlier.map(|cut| (best[cut].0 - cost(bar - cut), Some(cut))).chain([(-FOURS_COST, Some(0))]);
        let (score, cut) = ways.max_by(|one, other| one.0.total_cmp(&other.0)).expect("a phrase can start at zero");
        best.push((score + novelty - USUAL_NOVELTY, cut));
    }
    let last = (0..=best.len() - SHORTEST_BARS).max_by(|&one, &other| best[one].0.total_cmp(&best[other].0));
    let mut cuts: Vec<usize> = std::iter::successors(last, |&cut| best[cut].1).collect();
    cuts.reverse();
    cuts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_on_the_count_is_a_phrase_and_a_fill_is_not() {
        let level = |bar: usize| match bar {
            ..8 => 0.0,
            19 => 1.3,
            8..24 | 40.. => 1.0,
            _ => 0.4,
        };
        let bars: Vec<Vec<f32>> = (0..56).map(|bar| vec![level(bar) + 0.08 * (bar % 2) as f32; 2 * SLOTS]).collect();
        assert_eq!(cuts(&novelties(&bars)), [0, 8, 24, 40]);
    }
}
