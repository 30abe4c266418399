//! Fitting the confidence, and the chances of half and of double the tempo.
//!
//! A model gets most of its own kind of music right, which says little about how it fails. So each track is heard as it
//! is, and in a harder copy.

use crate::augment::Augmenter;
use crate::corpus::Track;
use crate::excerpt::{self, Excerpt};
use crate::metrics::f_measure;
use crate::recipe::Recipe;
use ictus_data::{Frames, Random, Result};
use ictus_infer::describe::{confidence, levels};
use ictus_infer::salience::Salience;
use ictus_infer::source::analyse_spectra;
use ictus_infer::times::{SAME_BEAT_SECONDS, period, tempo_difference, within};
use ictus_infer::tracking::Tracking;
use ictus_model::lattice::confidence::{BEAT_CUES, Confidence, LEVEL_CUES, log_odds};
use ictus_model::{Device, Model, Runner};
use rayon::prelude::*;

const MAX_TRACKS: usize = 1000;
const SECONDS: f64 = 30.0;
/// A harder copy gets so many rounds of heavy augmentation.
const ROUNDS: usize = 2;
/// The largest logarithm of its speed.
const STRETCH: f32 = 0.3;
/// That logarithm also sways as rubato does, by one of these deviations, with a new value every so often.
const SWAYS: [f32; 3] = [0.02, 0.06, 0.12];
const SWAY_SECONDS: f64 = 2.0;
/// A tempo that is this near to half or double another is that level.
const LEVEL_TOLERANCE: f64 = 0.06;
/// The weights that fitting starts from count as this many tracks.
const PRIOR_TRACKS: usize = 50;

/// The pull of each weight towards where it started, against the mean loss.
const DECAY: f64 = 1e-4;
const STEPS: usize = 2000;
const MOMENTUM: f64 = 0.98;

/// Some outcomes that exclude one another. What is left of the probability belongs to one more, whose log odds are zero.
struct Example<const OUTCOMES: usize, const CUES: usize> {
    cues: [[f64; CUES]; OUTCOMES],
    /// How far each came about.
    shares: [f64; OUTCOMES],
    weight: f64,
}

/// What one hearing of a track teaches.
struct Hearing {
    sections: Vec<Example<1, BEAT_CUES>>,
    level: Option<Example<2, LEVEL_CUES>>,
}

/// The model's weights, moved in proportion to the evidence. It should not have learned from the `tracks`.
pub fn fit(model: &Model, recipe: &Recipe, tracks: &[&Track]) -> Result<Confidence> {
    let tracks: Vec<&Track> =
        tracks.iter().copied().filter(|track| !track.labels.times.is_empty()).take(MAX_TRACKS).collect();
    let runner = Runner::new(model, Device::Cpu)?;
    let augmenter = Augmenter::new(&Recipe { rerecord: 1.0, ..recipe.clone() });
    let rate = model.features.frame_rate();
    let frames = (SECONDS * rate) as usize;
    let hear_twice = |(index, track): (usize, &&Track)| -> Result<[Hearing; 2]> {
        let random = &mut Random::new(&[recipe.seed, index as u64]);
        let plain = Excerpt::cut(track, frames, 1.0, random)?;
        let beats: Vec<f64> = track.labels.times.iter().map(|&time| plain.frame_at(time, rate)).collect();
        let places = swaying_places(plain.spectra.len(), rate, random);
        let mut harder = Excerpt { spectra: excerpt::at_places(&plain.spectra, places.iter().copied()), ..plain };
        for _ in 0..ROUNDS {
            harder = augmenter.vary(harder, random.pick(&tracks), frames, random)?;
        }
        let moved: Vec<f64> = beats.iter().filter_map(|&beat| frame_among(&places, beat)).collect();
        Ok([hear(model, &runner, &plain.spectra, &beats)?, hear(model, &runner, &harder.spectra, &moved)?])
    };
    let hearings: Vec<[Hearing; 2]> = tracks.par_iter().enumerate().map(hear_twice).collect::<Result<_>>()?;
    let hearings = hearings.as_flattened();

    let prior = model.lattices.confidence();
    let share = tracks.len() as f64 / (tracks.len() + PRIOR_TRACKS) as f64;
    let [beats] = adapt([prior.beats], &Vec::from_iter(hearings.iter().flat_map(|hearing| &hearing.sections)), share);
    let [half, double] =
        adapt([prior.half, prior.double], &Vec::from_iter(hearings.iter().flat_map(|hearing| &hearing.level)), share);
    let fitted = Confidence { beats, half, double };
    fitted.validate().map(|()| fitted)
}

/// For each frame of a copy, where it lies among so many `frames` of the original.
fn swaying_places(frames: usize, rate: f64, random: &mut Random) -> Vec<f32> {
    let (stretch, sway) = (random.uniform(-STRETCH..STRETCH), random.pick(&SWAYS));
    let span = (SWAY_SECONDS * rate) as usize;
    let mut places = Vec::new();
    let (mut place, mut from, mut to) = (0.0, 0.0, 0.0);
    while place <= (frames - 1) as f32 {
        let step = places.len() % span;
        if step == 0 {
            (from, to) = (to, sway * random.normal());
        }
        places.push(place);
        place += (stretch + from + (to - from) * step as f32 / span as f32).exp();
    }
    places
}

/// Where a moment of the original lies in a copy whose frames are at `places`; `None` outside it.
fn frame_among(places: &[f32], original: f64) -> Option<f64> {
    let before = places.partition_point(|&place| f64::from(place) <= original).checked_sub(1)?;
    let [start, end] = [places[before], *places.get(before + 1)?].map(f64::from);
    Some(before as f64 + (original - start) / (end - start))
}

/// The true beats are given in frames.
fn hear(model: &Model, runner: &Runner, spectra: &Frames, truth: &[f64]) -> Result<Hearing> {
    let truth: Vec<f64> = truth.iter().map(|frame| frame / model.features.frame_rate()).collect();
    let activations = analyse_spectra(&model.features, runner, spectra);
    let beats = Tracking::default().track(&activations, &model.lattices)?;
    let salience = Salience::new(&activations);

    let mut sections = Vec::new();
    for section in &beats.sections {
        let seconds = section.start - SAME_BEAT_SECONDS..section.end - SAME_BEAT_SECONDS;
        let found = &beats.times[within(&beats.times, &seconds)];
        sections.push(Example {
            cues: [confidence::cues(&salience, found)],
            shares: [f_measure(&truth[within(&truth, &seconds)], found)],
            weight: found.len() as f64 / beats.times.len() as f64,
        });
    }
    let ratio = period(&beats.times).zip(period(&truth)).map(|(found, truth)| found / truth);
    let level = levels::cues(&salience, &beats).zip(ratio).map(|(cues, ratio)| Example {
        cues,
        shares: [0.5, 2.0].map(|level| f64::from(tempo_difference(ratio, level) < LEVEL_TOLERANCE)),
        weight: 1.0,
    });
    Ok(Hearing { sections, level })
}

/// The `prior`, moved by this `share` of the way to a logistic regression on the `examples`. That is found by gradient
/// descent with momentum.
fn adapt<const OUTCOMES: usize, const CUES: usize>(
    prior: [[f64; CUES]; OUTCOMES],
    examples: &[&Example<OUTCOMES, CUES>],
    share: f64,
) -> [[f64; CUES]; OUTCOMES] {
    if examples.is_empty() {
        return prior;
    }
    let total: f64 = examples.iter().map(|example| example.weight).sum();
    // The loss curves by less than the cues' mean square, so a step of its inverse never overshoots.
    let square = |example: &&Example<OUTCOMES, CUES>| {
        example.weight * log_odds(example.cues.as_flattened(), example.cues.as_flattened())
    };
    let step = total / examples.iter().map(square).sum::<f64>();

    let mut moves = [[0.0; CUES]; OUTCOMES];
    let mut velocities = [[0.0; CUES]; OUTCOMES];
    let moved = |moves: &[[f64; CUES]; OUTCOMES], share: f64| -> [[f64; CUES]; OUTCOMES] {
        std::array::from_fn(|outcome| std::array::from_fn(|cue| prior[outcome][cue] + share * moves[outcome][cue]))
    };
    for _ in 0..STEPS {
        let weights = moved(&moves, 1.0);
        let mut slopes = moves.map(|moves| moves.map(|distance| DECAY * distance));
        for Example { cues, shares, weight } in examples {
            let odds: [f64; OUTCOMES] =
                std::array::from_fn(|outcome| log_odds(&weights[outcome], &cues[outcome]).exp());
            for outcome in 0..OUTCOMES {
                let error = odds[outcome] / (1.0 + odds.iter().sum::<f64>()) - shares[outcome];
                for (slope, cue) in slopes[outcome].iter_mut().zip(cues[outcome]) {
                    *slope += weight / total * error * cue;
                }
            }
        }
        let all = moves.as_flattened_mut().iter_mut().zip(velocities.as_flattened_mut());
        for ((distance, velocity), slope) in all.zip(slopes.as_flattened()) {
            *velocity = MOMENTUM * *velocity - step * slope;
            *distance += *velocity;
        }
    }
    moved(&moves, share)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_moves_with_its_sound_to_between_two_frames() {
        let found = [-0.1, 0.0, 2.5, 3.0].map(|original| frame_among(&[0.0, 1.0, 3.0], original));
        assert_eq!(found, [None, Some(0.0), Some(1.75), None]);
    }

    #[test]
    fn the_regression_finds_the_weights_that_made_its_examples() {
        let truth = [[-1.0, 2.0, 0.5], [0.3, -1.5, 1.0]];
        let random = &mut Random::new(&[]);
        let example = |_| {
            let cues = [0, 1].map(|_| [1.0, f64::from(random.normal()), f64::from(random.normal())]);
            let odds = [0, 1].map(|outcome| log_odds(&truth[outcome], &cues[outcome]).exp());
            Example { cues, shares: odds.map(|own| own / (1.0 + odds[0] + odds[1])), weight: 0.5 }
        };
        let examples: Vec<_> = (0..100).map(example).collect();
        for share in [0.25, 1.0] {
            let found = adapt([[0.0; 3]; 2], &Vec::from_iter(&examples), share);
            let errors =
                found.as_flattened().iter().zip(truth.as_flattened()).map(|(found, truth)| found - share * truth);
            assert!(errors.map(f64::abs).fold(0.0, f64::max) < 0.02, "{found:?}");
        }
    }
}
