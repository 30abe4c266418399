//! Each beat's place in its bar, by the evidence.

use crate::decode::rhythm::{Grammar, NEVER};
use crate::signal;

/// Viterbi over the places, from each beat's log odds of being a downbeat. Positions count from each downbeat, so a
/// long bar's go past its meter.
pub fn best(grammar: &Grammar, log_odds: &[f32]) -> Vec<u32> {
    let Grammar { places, openings, steps, .. } = grammar;
    let sources_of = |to: usize| -> Vec<(usize, f64)> {
        let possible = (0..places.len()).filter(|&from| steps[from][to] > 0.5 * NEVER);
        possible.map(|from| (from, f64::from(steps[from][to]))).collect()
    };
    let sources: Vec<_> = (0..places.len()).map(sources_of).collect();

    let mut scores: Vec<f64> = openings.iter().map(|&score| score.into()).collect();
    let mut pointers: Vec<Vec<usize>> = Vec::new();
    for (index, &as_downbeat) in log_odds.iter().enumerate() {
        if index > 0 {
            let best = |sources: &Vec<(usize, f64)>| {
                let arrivals = sources.iter().map(|&(from, score)| (from, scores[from] + score));
                arrivals.max_by(|(_, one), (_, other)| one.total_cmp(other)).expect("every place follows some place")
            };
            let (from, next): (Vec<usize>, Vec<f64>) = sources.iter().map(best).unzip();
            pointers.push(from);
            scores = next;
        }
        for (score, place) in scores.iter_mut().zip(places) {
            if place.position == 1 {
                *score += f64::from(as_downbeat);
            }
        }
    }

    let highest = scores.iter().copied().fold(f64::MIN, f64::max);
    let mut path = vec![signal::argmax(0..places.len(), |place| (scores[place] - highest) as f32).unwrap_or(0)];
    for from in pointers.iter().rev() {
        path.push(from[path[path.len() - 1]]);
    }
    let mut positions: Vec<u32> = Vec::new();
    for place in path.iter().rev().take(log_odds.len()).map(|&place| places[place]) {
        let goes_on = positions.last().filter(|_| place.position > 1);
        positions.push(goes_on.map_or(place.position as u32, |last| last + 1));
    }
    positions
}
