//! Examples for the bar network, whose step is one beat.

mod stray;

use crate::example::Example;
use crate::excerpt::Excerpt;
use crate::phase;
use crate::recipe::Recipe;
use crate::variation::Variation;
use ictus_data::features::{self, beatwise};
use ictus_data::{Frames, Labels, Random};
use ictus_model::OUTPUT_UNITS;
use std::ops::Range;

/// The tracker's beats are what the network gets in use, so it learns from their faults too.
const DOUBLE_TEMPO_CHANCE: f32 = 0.08;
const HALF_TEMPO_CHANCE: f32 = 0.12;
const LOST_CHANCE: f32 = 0.12;
const JITTER_SECONDS: Range<f32> = 0.0..0.02;
/// A tracker doubles only beats that are longer than this, and halves only those that are shorter.
const MIDDLE_BEAT_SECONDS: f64 = 0.55;
/// Each group of inputs is left out at times, so that the network does not lean on the one that is easiest in
/// rendered music.
const GROUP_DROPOUT: f32 = 0.2;
/// A longer stretch without a label has no music, but for so much at each of its ends.
const LONGEST_REST_SECONDS: f64 = 3.0;
const RING_SECONDS: f64 = 0.4;
/// For [`phase::targets`], whose limits are in seconds.
const USUAL_BEATS_A_SECOND: f64 = 2.0;

/// One step of the network.
#[derive(Clone, Copy)]
struct Step {
    /// In the excerpt's frames.
    frame: f64,
    is_music: bool,
    /// `None` where the step is no beat at all.
    is_downbeat: Option<bool>,
}

/// With a `variation`, the steps and the inputs are varied. `labels` have positions, or no beats.
pub fn example(recipe: &Recipe, excerpt: &Excerpt, labels: &Labels, mut variation: Option<&mut Variation>) -> Example {
    let settings = &recipe.features;
    let frame_rate = settings.frame_rate();
    let mut steps = Vec::new();
    for (&time, &position) in labels.times.iter().zip(labels.positions.iter().flatten()) {
        let frame = excerpt.frame_at(time, frame_rate);
        if (0.0..excerpt.spectra.len() as f64).contains(&frame) {
            steps.push(Step { frame, is_music: true, is_downbeat: Some(position == 1) });
        }
    }
    if let Some(variation) = &mut variation {
        steps = as_if_tracked(steps, excerpt, frame_rate, variation);
    }

    // A decoder carries its pulse on where there is no music, and the network is to say so.
    let mut fixed = Random::new(&[]);
    for pause in pauses(excerpt, labels, frame_rate) {
        let random = variation.as_deref_mut().map_or(&mut fixed, Variation::shared);
        let frames = stray::steps(&excerpt.spectra, pause, frame_rate, random);
        steps.extend(frames.into_iter().map(|frame| Step { frame, is_music: false, is_downbeat: None }));
    }
    steps.sort_by(|a, b| a.frame.total_cmp(&b.frame));

    let spectra = excerpt.spectra.values();
    let gain = excerpt.gain * features::gain(settings, features::level(settings, spectra));
    let frames: Vec<f64> = steps.iter().map(|step| step.frame).collect();
    let inputs = beatwise::LogBands::new(settings, spectra, gain).map(|bands| bands.at_beats(&frames));
    let width = recipe.network.inputs;
    let Some(inputs) = inputs.filter(|inputs| !inputs.is_empty()) else { return nothing_to_learn(width) };
    let mut inputs = Frames::new(inputs.rows().flat_map(|row| &row[..width]).copied().collect(), width);
    if let Some(variation) = variation {
        drop_groups(&mut inputs, &mut variation.own);
    }

    let step_targets = |step: &Step| [f32::from(step.is_music), step.is_downbeat.map_or(f32::NAN, f32::from)];
    let targets = steps.iter().flat_map(step_targets).collect();
    let downbeats: Vec<f64> =
        (0..steps.len()).filter(|&index| steps[index].is_downbeat == Some(true)).map(|index| index as f64).collect();
    Example {
        features: inputs,
        targets: Frames::new(targets, OUTPUT_UNITS),
        phases: phase::targets(steps.len(), USUAL_BEATS_A_SECOND, &[], &downbeats),
        offsets: None,
    }
}

/// The frames of the excerpt in which there is no music.
fn pauses(excerpt: &Excerpt, labels: &Labels, frame_rate: f64) -> Vec<Range<f64>> {
    let mut edges = vec![f64::NEG_INFINITY];
    edges.extend(labels.times.iter().map(|&time| excerpt.frame_at(time, frame_rate)));
    edges.push(f64::INFINITY);
    let ring = RING_SECONDS * frame_rate;
    let mut pauses = Vec::new();
    for &[before, after] in edges.array_windows() {
        let pause = (before + ring).max(0.0)..(after - ring).min(excerpt.spectra.len() as f64);
        if pause.end - pause.start > LONGEST_REST_SECONDS * frame_rate {
            pauses.push(pause);
        }
    }
    pauses
}

/// A little off in time, and at times at half or double the tempo, or off the beat altogether.
fn as_if_tracked(mut steps: Vec<Step>, excerpt: &Excerpt, frame_rate: f64, variation: &mut Variation) -> Vec<Step> {
    let [first, .., last] = steps[..] else { return steps };
    let random = variation.shared();
    if random.chance(LOST_CHANCE) {
        let frames = stray::steps(&excerpt.spectra, first.frame..last.frame, frame_rate, random);
        return frames.into_iter().map(|frame| Step { frame, is_music: true, is_downbeat: None }).collect();
    }
    let is_slow = (last.frame - first.frame) / (steps.len() - 1) as f64 > MIDDLE_BEAT_SECONDS * frame_rate;
    if is_slow && random.chance(DOUBLE_TEMPO_CHANCE) {
        let mut doubled = Vec::new();
        for &[step, next] in steps.array_windows() {
            doubled.push(step);
            doubled.push(Step { frame: 0.5 * (step.frame + next.frame), is_music: true, is_downbeat: Some(false) });
        }
        steps = doubled;
    } else if !is_slow && random.chance(HALF_TEMPO_CHANCE) {
        let first_downbeat = steps.iter().position(|step| step.is_downbeat == Some(true)).unwrap_or(0);
        steps = steps.into_iter().skip(first_downbeat % 2).step_by(2).collect();
    }
    let random = &mut variation.own;
    let deviation = f64::from(random.uniform(JITTER_SECONDS)) * frame_rate;
    for step in &mut steps {
        step.frame += deviation * f64::from(random.normal());
    }
    steps
}

fn drop_groups(inputs: &mut Frames, random: &mut Random) {
    let mut start = 0;
    for width in beatwise::GROUP_WIDTHS {
        if start < inputs.width() && random.chance(GROUP_DROPOUT) {
            for row in inputs.rows_mut() {
                row[start..start + width].fill(0.0);
            }
        }
        start += width;
    }
}

/// One step whose targets are unknown, for an excerpt with fewer than two beats.
fn nothing_to_learn(width: usize) -> Example {
    Example {
        features: Frames::zeros(1, width),
        targets: Frames::new(vec![f32::NAN; OUTPUT_UNITS], OUTPUT_UNITS),
        phases: Frames::new(vec![f32::NAN; phase::UNITS], phase::UNITS),
        offsets: None,
    }
}
