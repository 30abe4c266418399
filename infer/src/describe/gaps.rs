//! Warnings for sound that is left without beats: from when to when, and why.

use crate::activations::Steadiness;
use crate::salience::{ABSOLUTE_SILENCE, SUPPORT_SECONDS};
use crate::{Activation, Activations, signal};
use std::ops::Range;

/// How each of these warnings starts.
pub(super) const NO_BEATS: &str = "no beats from";
/// Sound is audible down to this far below the loudest (40 dB).
const AUDIBLE: f32 = 0.01;
/// Less audible sound than this is a last chord that rings, or a rest. A recording without any beat is warned of all
/// the same.
const LEAST_AUDIBLE_SECONDS: f64 = 5.0;
/// A network that stays below this throughout has no opinion of any frame.
const WEAK: f32 = 0.3;

/// `doubted` are the beats that a bar network takes for no music, and `kept` those of the result.
pub fn warnings(activations: &Activations, doubted: &[f64], kept: &[f64]) -> Vec<String> {
    let envelope = &activations.envelope;
    let loudest = signal::highest(envelope);
    if envelope.is_empty() && kept.is_empty() && activations.seconds > 0.0 {
        return vec![warning(activations, 0.0..activations.seconds, doubted)];
    }
    let block_seconds = activations.seconds / envelope.len() as f64;
    let is_audible = |&block: &usize| envelope[block] > AUDIBLE * loudest;
    let edges: Vec<f64> = [0.0].into_iter().chain(kept.iter().copied()).chain([activations.seconds]).collect();
    let mut warnings = Vec::new();
    for &[start, end] in edges.array_windows() {
        let blocks = (start / block_seconds) as usize..envelope.len().min((end / block_seconds).ceil() as usize);
        let audible: Vec<usize> = blocks.filter(is_audible).collect();
        if let [first, .., last] = audible[..]
            && (kept.is_empty() || audible.len() as f64 * block_seconds >= LEAST_AUDIBLE_SECONDS)
        {
            warnings.push(warning(
                activations,
                first as f64 * block_seconds..(last + 1) as f64 * block_seconds,
                doubted,
            ));
        }
    }
    warnings
}

fn warning(activations: &Activations, seconds: Range<f64>, doubted: &[f64]) -> String {
    let inner = seconds.start + SUPPORT_SECONDS..seconds.end - SUPPORT_SECONDS;
    let highest = signal::highest(&activations.beat);
    let is_network = activations.kind == Activation::Network;
    let cause = if !activations.envelope.is_empty() && signal::highest(&activations.envelope) <= ABSOLUTE_SILENCE {
        "the sound is too quiet to be heard; full scale is 1".to_owned()
    } else if activations.steadiness == Steadiness::Steady {
        "it is a steady noise or hum".to_owned()
    } else if !crate::times::within(doubted, &inner).is_empty() {
        "it sounds like talk, applause or noise; if it is music, decode its saved activations, which skips that test"
            .to_owned()
    } else if is_network && highest < WEAK {
        format!(
            "the model's evidence never passes {highest:.2}, as in talk or applause; if this is music, the model is too weak for it"
        )
    } else {
        "no beat is heard there".to_owned()
    };
    format!("{NO_BEATS} {:.1} to {:.1} s: {cause}", seconds.start, seconds.end)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_audible_sound_is_warned_of_with_its_times_and_cause() {
        let mut activations = Activations::new(Activation::Network, &[0.9; 3000], 1, 50.0).unwrap();
        activations.envelope = (0..3000).map(|block| if (100..2500).contains(&block) { 1.0 } else { 1e-3 }).collect();
        let beats = |seconds: Range<u32>| seconds.map(f64::from).collect::<Vec<f64>>();
        assert_eq!(warnings(&activations, &beats(4..47), &beats(4..47)), [""; 0]);
        let found = warnings(&activations, &beats(2..31), &beats(10..31));
        assert!(found[0].starts_with("no beats from 2.0 to 10.0 s: it sounds like talk"), "{found:?}");
        assert_eq!(found[1], "no beats from 30.0 to 50.0 s: no beat is heard there");
        activations.beat.fill(0.04);
        assert!(warnings(&activations, &[], &[])[0].ends_with("the model is too weak for it"));
    }
}
