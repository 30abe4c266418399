//! Examples in which the music changes part of the way through.
//!
//! Labelled recordings hold one piece from end to end. A live tracker also hears a piece stop, another begin, and the
//! tempo step, and must let go of what it has been following.

use crate::example::{Example, Targets};
use crate::excerpt::Excerpt;
use crate::recipe::Recipe;
use ictus_data::features::{self, FeatureSettings, Spectrogram};
use ictus_data::{Frames, Labels, Random, Result, simd};
use std::ops::Range;

/// What comes after the cut.
#[derive(Clone, Copy)]
enum Change {
    Nothing,
    Tempo,
    OtherMusic,
    /// These three come before the music as often as after it.
    SoundWithoutBeats,
    Hiss,
    Silence,
}

const CHANGES: [Change; 6] =
    [Change::Nothing, Change::Tempo, Change::OtherMusic, Change::SoundWithoutBeats, Change::Hiss, Change::Silence];
const CHANGE_CHANCES: [f32; 6] = [0.76, 0.06, 0.06, 0.08, 0.025, 0.015];
/// Where the cut lies, as a share of the first part.
const CUT_SHARES: Range<f32> = 0.25..0.75;
/// The logarithm of the step in tempo.
const LOG_TEMPO_STEP: Range<f32> = -0.25..0.25;
/// The other part's level, against the music's.
const OTHER_MUSIC_DB: Range<f32> = -12.0..12.0;
const WITHOUT_BEATS_DB: Range<f32> = -40.0..3.0;
/// The share of each new sample in the low-pass filter that colours hiss.
const HISS_BRIGHTNESS: Range<f32> = 0.01..1.0;

static NO_BEATS: Labels = Labels { times: Vec::new(), positions: None };

/// An excerpt with the labels of its track.
pub type Part<'a> = (Excerpt, &'a Labels);

/// An example of `music`, at times with a change. `other` draws another part: one with beats, or else one without,
/// if the data has any.
pub fn spliced_example<'a>(
    recipe: &Recipe,
    music: Part<'a>,
    other: impl Fn(bool, &mut Random) -> Result<Option<Part<'a>>>,
    random: &mut Random,
) -> Result<Example> {
    let (excerpt, labels) = &music;
    let frames = excerpt.spectra.len();
    let cut = (random.uniform(CUT_SHARES) * frames as f32) as usize;
    let level = |excerpt: &Excerpt| features::level(&recipe.features, excerpt.spectra.values());
    let at_level = |(mut part, labels): Part<'a>, decibels: Range<f32>, random: &mut Random| {
        let gain = random.gain_db(decibels) * level(excerpt) / level(&part).max(features::LEVEL_FLOOR);
        part.spectra.values_mut().iter_mut().for_each(|value| *value *= gain);
        (part, labels)
    };

    let change = CHANGES[random.weighted(&CHANGE_CHANCES)];
    let second = match change {
        Change::Nothing => None,
        Change::Tempo => Some((excerpt.rest_at_speed(cut, random.uniform(LOG_TEMPO_STEP).exp()), *labels)),
        Change::OtherMusic => other(true, random)?.map(|part| at_level(part, OTHER_MUSIC_DB, random)),
        Change::SoundWithoutBeats => other(false, random)?.map(|part| at_level(part, WITHOUT_BEATS_DB, random)),
        Change::Hiss => {
            let spectra = hiss(&recipe.features, frames, random);
            Some(at_level((Excerpt { spectra, ..*excerpt }, &NO_BEATS), WITHOUT_BEATS_DB, random))
        }
        Change::Silence => {
            let spectra = Frames::zeros(frames, excerpt.spectra.width());
            Some((Excerpt { spectra, ..*excerpt }, &NO_BEATS))
        }
    };
    let Some(second) = second else { return Ok(Example::new(recipe, excerpt, labels)) };
    let may_swap = matches!(change, Change::SoundWithoutBeats | Change::Hiss | Change::Silence);
    let parts = if may_swap && random.chance(0.5) { [&second, &music] } else { [&music, &second] };
    Ok(join(recipe, parts, [cut, frames - cut]))
}

/// The start of each part, of at most its `lengths`, one after the other.
fn join(recipe: &Recipe, parts: [&Part<'_>; 2], lengths: [usize; 2]) -> Example {
    let all_targets = parts.map(|(excerpt, labels)| Targets::new(recipe, excerpt, labels));
    let joined = |[first, second]: [&Frames; 2]| {
        let spans = [first.span(0..first.len().min(lengths[0])), second.span(0..second.len().min(lengths[1]))];
        Frames::new(spans.concat(), first.width())
    };
    let targets = Targets {
        events: joined(all_targets.each_ref().map(|targets| &targets.events)),
        phases: joined(all_targets.each_ref().map(|targets| &targets.phases)),
    };
    let spectra = joined(parts.map(|(excerpt, _)| &excerpt.spectra));
    Example::with_targets(recipe, &spectra, parts[0].0.gain, targets)
}

/// Band magnitudes of steady noise, which any data set may lack.
fn hiss(settings: &FeatureSettings, frames: usize, random: &mut Random) -> Frames {
    let brightness = random.log_uniform(HISS_BRIGHTNESS);
    let mut sample = 0.0;
    let next_sample = |_| {
        sample += brightness * (random.uniform(-1.0..1.0) - sample);
        sample
    };
    let samples: Vec<f32> = (0..frames * settings.hop).map(next_sample).collect();
    let mut spectra = Frames::zeros(0, settings.bands());
    let mut spectrogram = Spectrogram::new(settings, simd::best());
    spectrogram.push(&samples, &mut spectra);
    spectrogram.finish(&mut spectra);
    spectra
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Preset;

    /// Ten seconds with a click on every beat.
    fn clicks<'a>(recipe: &Recipe, labels: &'a Labels) -> Part<'a> {
        let mut spectra = Frames::zeros(500, recipe.features.bands());
        for time in &labels.times {
            spectra.row_mut((time * 50.0).round() as usize)[0] = 1.0;
        }
        (Excerpt { spectra, start: 0.0, speed: 1.0, gain: 1.0 }, labels)
    }

    #[test]
    fn the_targets_stay_on_the_clicks_through_every_change() {
        let recipe = Recipe::new(Preset::Live, None);
        let every =
            |seconds: f64| Labels { times: (1..15).map(|beat| f64::from(beat) * seconds).collect(), positions: None };
        let (music, other) = (every(0.6), every(0.44));
        let plain = Example::new(&recipe, &clicks(&recipe, &music).0, &music);
        let mut changed = 0;
        for seed in 0..100 {
            let draw =
                |has_beats: bool, _: &mut Random| Ok(Some(clicks(&recipe, if has_beats { &other } else { &NO_BEATS })));
            let example = spliced_example(&recipe, clicks(&recipe, &music), draw, &mut Random::new(&[seed])).unwrap();
            changed += usize::from(example.targets.column(0) != plain.targets.column(0));
            for (features, targets) in example.features.rows().zip(example.targets.rows()) {
                // A click is in the first band alone, where hiss is in all.
                let is_heard = |band: usize| features[band] > recipe.features.log_offset;
                let has_click = is_heard(0) && !is_heard(1);
                assert!(if has_click { targets[0] > 0.3 } else { targets[0] < 0.7 }, "seed {seed}");
            }
        }
        assert!((10..40).contains(&changed), "{changed}");
    }
}
