//! Examples for the bar network, whose step is one beat.

use crate::example::Example;
use crate::excerpt::Excerpt;
use crate::phase;
use ictus_data::features::{self, FeatureSettings, beatwise};
use ictus_data::{Frames, Labels, Random};
use ictus_model::OUTPUT_UNITS;

/// The tracker's beats are what the network gets in use, so it learns from their faults too.
const DOUBLE_TEMPO_CHANCE: f32 = 0.08;
const HALF_TEMPO_CHANCE: f32 = 0.12;
const JITTER_SECONDS: std::ops::Range<f32> = 0.0..0.02;
/// A tracker doubles only beats that are longer than this, and halves only those that are shorter.
const MIDDLE_BEAT_SECONDS: f64 = 0.55;
/// Each group of inputs is left out at times, so that the network does not lean on the one that is easiest in
/// rendered music.
const GROUP_DROPOUT: f32 = 0.2;
/// For [`phase::targets`], whose limits are in seconds.
const USUAL_BEATS_A_SECOND: f64 = 2.0;

/// One step of the network.
#[derive(Clone, Copy)]
struct Step {
    /// In the excerpt's frames.
    frame: f64,
    is_beat: bool,
    is_downbeat: bool,
}

/// With `random`, the steps and the inputs are varied. `labels` have positions.
pub fn example(
    settings: &FeatureSettings,
    excerpt: &Excerpt,
    labels: &Labels,
    mut random: Option<&mut Random>,
) -> Example {
    let frame_rate = settings.frame_rate();
    let mut steps = Vec::new();
    for (&time, &position) in labels.times.iter().zip(labels.positions.iter().flatten()) {
        let frame = excerpt.frame_at(time, frame_rate);
        if (0.0..excerpt.spectra.len() as f64).contains(&frame) {
            steps.push(Step { frame, is_beat: true, is_downbeat: position == 1 });
        }
    }
    if let Some(random) = &mut random {
        steps = as_if_tracked(steps, frame_rate, random);
    }

    let spectra = excerpt.spectra.values();
    let gain = excerpt.gain * features::gain(settings, features::level(settings, spectra));
    let frames: Vec<f64> = steps.iter().map(|step| step.frame).collect();
    let inputs = beatwise::LogBands::new(settings, spectra, gain).map(|bands| bands.at_beats(&frames));
    let Some(mut inputs) = inputs.filter(|inputs| !inputs.is_empty()) else { return nothing_to_learn() };
    if let Some(random) = random {
        drop_groups(&mut inputs, random);
    }

    let targets = steps.iter().flat_map(|step| [f32::from(step.is_beat), f32::from(step.is_downbeat)]).collect();
    let downbeats: Vec<f64> =
        (0..steps.len()).filter(|&index| steps[index].is_downbeat).map(|index| index as f64).collect();
    Example {
        features: inputs,
        targets: Frames::new(targets, OUTPUT_UNITS),
        phases: phase::targets(steps.len(), USUAL_BEATS_A_SECOND, &[], &downbeats),
    }
}

/// A little off in time, and at times at half or double the tempo.
fn as_if_tracked(mut steps: Vec<Step>, frame_rate: f64, random: &mut Random) -> Vec<Step> {
    let [first, .., last] = steps[..] else { return steps };
    let is_slow = (last.frame - first.frame) / (steps.len() - 1) as f64 > MIDDLE_BEAT_SECONDS * frame_rate;
    if is_slow && random.chance(DOUBLE_TEMPO_CHANCE) {
        let mut doubled = Vec::new();
        for &[step, next] in steps.array_windows() {
            doubled.push(step);
            doubled.push(Step { frame: 0.5 * (step.frame + next.frame), is_beat: false, is_downbeat: false });
        }
        steps = doubled;
    } else if !is_slow && random.chance(HALF_TEMPO_CHANCE) {
        let first_downbeat = steps.iter().position(|step| step.is_downbeat).unwrap_or(0);
        steps = steps.into_iter().skip(first_downbeat % 2).step_by(2).collect();
    }
    let deviation = f64::from(random.uniform(JITTER_SECONDS)) * frame_rate;
    for step in &mut steps {
        step.frame += deviation * f64::from(random.normal());
    }
    steps.sort_by(|a, b| a.frame.total_cmp(&b.frame));
    steps
}

fn drop_groups(inputs: &mut Frames, random: &mut Random) {
    let mut start = 0;
    for width in beatwise::GROUP_WIDTHS {
        if random.chance(GROUP_DROPOUT) {
            for row in inputs.rows_mut() {
                row[start..start + width].fill(0.0);
            }
        }
        start += width;
    }
}

/// One step whose targets are unknown, for an excerpt with fewer than two beats.
fn nothing_to_learn() -> Example {
    Example {
        features: Frames::zeros(1, beatwise::WIDTH),
        targets: Frames::new(vec![f32::NAN; OUTPUT_UNITS], OUTPUT_UNITS),
        phases: Frames::new(vec![f32::NAN; phase::UNITS], phase::UNITS),
    }
}
