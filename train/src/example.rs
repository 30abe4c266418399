//! Features with their targets.

use crate::excerpt::Excerpt;
use crate::recipe::{Preset, Recipe};
use crate::{live, phase};
use ictus_data::{Frames, Labels, features};
use ictus_model::Output;

/// The default target reaches zero this many frames from the exact time.
const TRIANGLE_FRAMES: f64 = 2.0;
/// Keeps the logarithms of the loss finite.
const LEAST_PROBABILITY: f64 = 1e-7;

/// One sequence to learn from.
#[derive(Clone)]
pub struct Example {
    pub features: Frames,
    /// Beat and downbeat probabilities, shape (frames, 2), with NaN where they are unknown.
    pub targets: Frames,
    /// From [`phase::targets`], or for a live network, from `live::targets`.
    pub phases: Frames,
    /// For a refiner, the log odds that its output units add to.
    pub offsets: Option<Frames>,
}

/// The two kinds of target in an [`Example`].
pub(crate) struct Targets {
    pub events: Frames,
    pub phases: Frames,
}

impl Targets {
    pub fn new(recipe: &Recipe, excerpt: &Excerpt, labels: &Labels) -> Self {
        let settings = &recipe.features;
        let frames = excerpt.spectra.len();

        // The labels, in the excerpt's frames.
        let beats: Vec<f64> = labels.times.iter().map(|&time| excerpt.frame_at(time, settings.frame_rate())).collect();
        let mut downbeats = Vec::new();
        for (&beat, &position) in beats.iter().zip(labels.positions.iter().flatten()) {
            if position == 1 {
                downbeats.push(beat);
            }
        }

        // Labels without positions say nothing of downbeats, unless there is no beat at all.
        let knows_downbeats = labels.positions.is_some() || beats.is_empty();
        let beat_targets = event_targets(recipe.preset, &beats, frames);
        let downbeat_targets = if knows_downbeats && recipe.network.output != Output::Softmax {
            event_targets(recipe.preset, &downbeats, frames)
        } else {
            vec![f32::NAN; frames]
        };
        let phase_targets =
            if recipe.network.output == Output::Phases { live::targets } else { phase::targets_with_pauses };
        Self {
            events: Frames::from_columns(&[&beat_targets, &downbeat_targets]),
            phases: phase_targets(frames, settings.frame_rate(), &beats, &downbeats),
        }
    }
}

impl Example {
    pub(crate) fn new(recipe: &Recipe, excerpt: &Excerpt, labels: &Labels) -> Self {
        Self::with_targets(recipe, &excerpt.spectra, excerpt.gain, Targets::new(recipe, excerpt, labels))
    }

    /// `gain` is a factor on the features' own.
    pub(crate) fn with_targets(recipe: &Recipe, spectra: &Frames, gain: f32, targets: Targets) -> Self {
        let settings = &recipe.features;
        let spectra = spectra.values();
        let gain = gain * features::gain(settings, features::level(settings, spectra));
        let features = features::features_with_gain(settings, spectra, gain, ictus_data::simd::best());
        Self { features, targets: targets.events, phases: targets.phases, offsets: None }
    }

    /// The cross-entropy of `activations`, summed over frames: the plain twin of the loss in `gradient`.
    pub fn loss(&self, activations: &Frames) -> f64 {
        let mut loss = 0.0;
        for (&target, &found) in self.targets.values().iter().zip(activations.values()) {
            if target.is_nan() {
                continue;
            }
            let target = f64::from(target);
            let found = f64::from(found).clamp(LEAST_PROBABILITY, 1.0 - LEAST_PROBABILITY);
            loss -= target * found.ln() + (1.0 - target) * (1.0 - found).ln();
        }
        loss
    }
}

/// The paper's target is 1 in the frame nearest an event. The default one is a triangle around the exact time, so a
/// peak's shape places the beat within a frame.
fn event_targets(preset: Preset, events: &[f64], frames: usize) -> Vec<f32> {
    let mut targets = vec![0.0f32; frames];
    for &exact in events {
        let first = (exact - TRIANGLE_FRAMES).ceil().max(0.0) as usize;
        let end = (exact + (TRIANGLE_FRAMES + 1.0)) as usize;
        for (frame, target) in targets.iter_mut().enumerate().take(end).skip(first) {
            let height = match preset {
                Preset::Paper => f32::from(frame as f64 == exact.round()),
                Preset::Default | Preset::Live | Preset::Mel128 => {
                    (1.0 - (frame as f64 - exact).abs() / TRIANGLE_FRAMES) as f32
                }
            };
            *target = target.max(height);
        }
    }
    targets
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_is_a_triangle_or_the_nearest_frame() {
        let events = [-1.0, 4.25, 9.0];
        assert_eq!(event_targets(Preset::Default, &events, 8), [0.5, 0.0, 0.0, 0.375, 0.875, 0.625, 0.125, 0.0]);
        assert_eq!(event_targets(Preset::Paper, &events, 8), [0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]);
    }
}
