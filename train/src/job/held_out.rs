//! The scores at the end of a job, on tracks that the scored members have not learned from.

use crate::corpus::Track;
use crate::metrics::{self, DEFAULT_SKIP, Scores};
use crate::progress::{Observer, report_work};
use ictus_data::audio::Audio;
use ictus_data::{Labels, Result};
use ictus_infer::Source;
use ictus_infer::tracking::Tracking;
use ictus_model::{Device, Model, Runner};
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::fmt;
use std::path::PathBuf;

/// A member is scored on at most this many of its validation tracks, which gives a mean to a point or two.
const SAMPLE_TRACKS: usize = 100;

/// Mean scores on tracks that a job held out, under the default decoder.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HeldOut {
    /// The Beat This! set that the tracks belong to; `None` for all tracks together.
    pub set: Option<String>,
    /// What the tracks are: `held-out`, `test`, or `composed` for clips that Ictus made to stand for other music.
    pub kind: &'static str,
    /// How many tracks were scored.
    pub tracks: usize,
    /// Those of the new model.
    pub scores: Scores,
    /// Those of the model that the job started from.
    pub initial_scores: Option<Scores>,
}

/// One line, with beat F and downbeat F in percent.
impl fmt::Display for HeldOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let in_words = |scores: &Scores| {
            let named = [("beat F", "f_measure"), ("downbeat F", "downbeat_f_measure")];
            let parts =
                named.map(|(title, name)| scores.get(name).map(|score| format!("{title} {:.1}", 100.0 * score)));
            parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
        };
        write!(f, "on {} {} {}", self.tracks, self.kind, if self.tracks == 1 { "track" } else { "tracks" })?;
        if let Some(set) = &self.set {
            write!(f, " of {set}")?;
        }
        write!(f, ": {}", in_words(&self.scores))?;
        match &self.initial_scores {
            Some(scores) => write!(f, " (the starting model: {})", in_words(scores)),
            None => Ok(()),
        }
    }
}

/// Some of a job's members, what they started from, and tracks that none of them has learned from.
pub(super) struct Trial<'a> {
    model: Model,
    initial: Option<Model>,
    tracks: Vec<&'a Track>,
}

impl<'a> Trial<'a> {
    pub fn whole(model: Model, initial: Option<Model>, tracks: Vec<&'a Track>) -> Self {
        Self { model, initial, tracks }
    }

    /// On an even sample of `tracks`, if they are many.
    pub fn sample(model: Model, initial: Option<Model>, tracks: &[&'a Track]) -> Self {
        let stride = tracks.len().div_ceil(SAMPLE_TRACKS).max(1);
        Self::whole(model, initial, tracks.iter().copied().step_by(stride).collect())
    }
}

/// The beats that were found in one held-out track.
pub(super) struct Outcome<'a> {
    track: &'a Track,
    found: Labels,
    found_at_first: Option<Labels>,
}

/// A track that is in several trials counts in the first.
pub(super) fn run<'a>(trials: &[Trial<'a>], device: Device, observer: Observer<'_>) -> Result<Vec<Outcome<'a>>> {
    let mut seen = BTreeSet::new();
    let mut outcomes = Vec::new();
    for (done, trial) in trials.iter().enumerate() {
        report_work(observer, "scoring", done, trials.len(), String::new())?;
        let tracks: Vec<&Track> =
            trial.tracks.iter().copied().filter(|track| seen.insert(track.audio.clone())).collect();
        let all_found = track_all(&trial.model, &tracks, device)?;
        let at_first = trial.initial.as_ref().map(|model| track_all(model, &tracks, device)).transpose()?;
        for (index, (track, found)) in tracks.into_iter().zip(all_found).enumerate() {
            outcomes.push(Outcome { track, found, found_at_first: at_first.as_ref().map(|all| all[index].clone()) });
        }
    }
    Ok(outcomes)
}

/// Each track's beats, as `ictus track` would give them.
fn track_all(model: &Model, tracks: &[&Track], device: Device) -> Result<Vec<Labels>> {
    let runner = Runner::new(model, device)?;
    let tracking = Tracking::default();
    let beats = |track: &&Track| {
        let activations = track.activations(Source::Network(&model.features, &runner), None)?;
        let found = tracking.track(&activations.expect("a network reads any of its tracks"), &model.lattices)?.labels();
        let Some(frames) = &track.labelled else { return Ok(found) };
        let [start, end] = [frames.start, frames.end].map(|frame| frame as f64 / model.features.frame_rate());
        let Labels { times, positions } = found.within(start..end);
        Ok(Labels { times: times.iter().map(|time| time + start).collect(), positions })
    };
    tracks.par_iter().map(beats).collect()
}

/// The scores that `ictus eval` gives.
pub(super) fn by_track(outcomes: &[Outcome<'_>]) -> Vec<(PathBuf, Scores)> {
    let score = |Outcome { track, found, .. }: &Outcome<'_>| {
        (track.audio.clone(), metrics::beat_scores(&track.labels, found, DEFAULT_SKIP))
    };
    outcomes.iter().map(score).collect()
}

/// The means of all tracks, and then perhaps of each set. A track without beats has no F-measure, and is left out.
pub(super) fn means(outcomes: &[Outcome<'_>], by_set: bool) -> Vec<HeldOut> {
    let sets: BTreeSet<&String> = outcomes.iter().filter_map(|outcome| outcome.track.set.as_ref()).collect();
    let sets = if by_set && sets.len() > 1 { sets } else { BTreeSet::new() };
    let mean = |set: Option<&String>| {
        let mut scores = Vec::new();
        let mut initial_scores = Vec::new();
        for Outcome { track, found, found_at_first } in outcomes {
            if !track.labels.times.is_empty() && (set.is_none() || set == track.set.as_ref()) {
                scores.push(metrics::held_out_scores(&track.labels, found));
                initial_scores
                    .extend(found_at_first.iter().map(|found| metrics::held_out_scores(&track.labels, found)));
            }
        }
        (!scores.is_empty()).then(|| HeldOut {
            set: set.cloned(),
            kind: "held-out",
            tracks: scores.len(),
            scores: Scores::mean(&scores),
            initial_scores: (!initial_scores.is_empty()).then(|| Scores::mean(&initial_scores)),
        })
    };
    std::iter::once(None).chain(sets.into_iter().map(Some)).filter_map(mean).collect()
}

/// The scores of `model`, and of the `initial` one, on music that Ictus composes.
pub(super) fn on_composed(model: &Model, initial: &Model, device: Device) -> Result<HeldOut> {
    let clips = crate::rehearsal::unheard_clips();
    let mean = |model: &Model| {
        let runner = Runner::new(model, device)?;
        let scores = |(samples, labels): &(Vec<f32>, Labels)| {
            let mut audio = Audio::from_samples(samples, ictus_synth::RATE, 1)?;
            let activations = Source::Network(&model.features, &runner).analyse(&mut audio)?;
            Ok(metrics::held_out_scores(labels, &Tracking::default().track(&activations, &model.lattices)?.labels()))
        };
        clips.par_iter().map(scores).collect::<Result<Vec<Scores>>>().map(|all| Scores::mean(&all))
    };
    Ok(HeldOut {
        set: None,
        kind: "composed",
        tracks: clips.len(),
        scores: mean(model)?,
        initial_scores: Some(mean(initial)?),
    })
}
