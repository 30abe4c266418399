//! Finding bad labels before they cost a run.
//!
//! Some slips show in the labels alone. The others show against a model's hearing of the sound, by `timing` and here,
//! and `copies` finds a recording that is there twice. A model is often wrong about hard music, so labels are named only
//! where some simple change of them fits the model far better than they do themselves.

mod copies;
mod timing;

use crate::metrics::{self, Mistake, f_measure};
use crate::progress::{Observer, report_work};
use ictus_data::audio::Audio;
use ictus_data::dataset::Pair;
use ictus_data::labels::Reading;
use ictus_data::{Error, Labels, Result};
use ictus_infer::times::{period, tempo_difference, within};
use ictus_infer::tracking::Tracking;
use ictus_infer::{Activations, Beats, Source, signal};
use ictus_model::{Device, Model, Runner};
use rayon::prelude::*;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

/// So many seconds of beats with this mean height, beyond an end of the labels, are music that they leave out.
const UNLABELLED_SECONDS: f64 = 6.0;
const UNLABELLED_HEIGHT: f32 = 0.3;
/// The model is sure of beats with this confidence, and of bars with this margin.
const SURE_BEATS: f64 = 0.9;
const SURE_BARS: f64 = 0.75;
/// The tempi of two readings of one piece are in one of these ratios, to within the second figure.
const LEVEL_RATIOS: [f64; 6] = [1.0, 4.0 / 3.0, 1.5, 2.0, 3.0, 4.0];
const SAME_TEMPO: f64 = 0.015;
/// Labels belong to the recording whose beats they have with this F-measure.
const BELONGING_F: f64 = 0.9;
/// Labels that fit none are held against at most so many other recordings that theirs do not fit.
const MOST_OWNERS: usize = 2000;

/// What is wrong with labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// They or their recording cannot be read, or one has no partner.
    Unusable,
    /// A beat is missing or doubled, or a bar is malformed.
    Slip,
    /// They are all early or late by one amount.
    Offset,
    /// They run fast or slow, as from another sample rate.
    TimeScale,
    /// They are of other music.
    OtherMusic,
    /// The music goes on before or after them.
    Incomplete,
    /// Their bars start on another beat than is plainly heard.
    RotatedBars,
    /// Their recording is there under another name too.
    Duplicate,
}

ictus_data::named!(
    Fault,
    "fault",
    [
        Unusable = "unusable",
        Slip = "slip",
        Offset = "offset",
        TimeScale = "time-scale",
        OtherMusic = "other-music",
        Incomplete = "incomplete",
        RotatedBars = "rotated-bars",
        Duplicate = "duplicate"
    ]
);

/// One suspicion about one file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// The label file, or the recording where that is at fault.
    pub file: PathBuf,
    /// Its kind.
    pub fault: Fault,
    /// A sentence with the file, the place and the cause.
    pub message: String,
}

impl Finding {
    pub(crate) fn new(fault: Fault, error: &Error) -> Self {
        Self { file: error.path().map(PathBuf::from).unwrap_or_default(), fault, message: error.to_string() }
    }
}

/// What was found in one pair.
#[derive(Default)]
pub struct Verdict {
    pub findings: Vec<Finding>,
    /// The seconds that the labels cover, if music lies outside them.
    pub labelled: Option<Range<f64>>,
    /// The index of an earlier pair with the same sound.
    pub copy_of: Option<usize>,
    /// The labels' and the model's beats, if they have little in common.
    misfit: Option<[Vec<f64>; 2]>,
    fingerprint: Option<copies::Fingerprint>,
}

/// The findings in every label file below `folders`, in the order of the files. With the count of the pairs.
pub fn folders(
    folders: &[PathBuf],
    model: &Model,
    device: Device,
    observer: Observer<'_>,
) -> Result<(Vec<Finding>, usize)> {
    let found =
        ictus_data::dataset::find_wanted(folders, ictus_data::dataset::Wanted { takes_bundles: true, split: None })?;
    let mut findings: Vec<Finding> =
        found.problems.iter().map(|problem| Finding::new(Fault::Unusable, problem)).collect();
    findings.extend(pairs(&found.pairs, model, device, observer)?.into_iter().flat_map(|verdict| verdict.findings));
    if found.pairs.is_empty() && findings.is_empty() {
        return Err(nothing_in(folders));
    }
    Ok((findings, found.pairs.len()))
}

/// A verdict for each. A bundle has no sound for `model`, so only its labels are checked.
pub fn pairs(pairs: &[Pair], model: &Model, device: Device, observer: Observer<'_>) -> Result<Vec<Verdict>> {
    let runner = Runner::new(model, device)?;
    let done = AtomicUsize::new(0);
    let judge = |pair: &Pair| {
        report_work(observer, "checking", done.fetch_add(1, Ordering::Relaxed), pairs.len(), String::new())?;
        let unusable = |error| Verdict { findings: vec![Finding::new(Fault::Unusable, &error)], ..Verdict::default() };
        Ok(Verdict::of(pair, model, &runner).unwrap_or_else(unusable))
    };
    let mut verdicts: Vec<Verdict> = pairs.par_iter().map(judge).collect::<Result<_>>()?;
    name_owners(pairs, &mut verdicts);

    let fingerprints: Vec<_> = verdicts.iter_mut().map(|verdict| verdict.fingerprint.take()).collect();
    for (copy, original) in copies::find(&fingerprints) {
        // Takes of one recording name never fall on both sides of a split.
        if pairs[copy].recording != pairs[original].recording {
            let cause = format!("is the same recording as {}", pairs[original].audio.display());
            verdicts[copy]
                .findings
                .push(Finding::new(Fault::Duplicate, &Error::invalid(cause).in_file(&pairs[copy].audio)));
            verdicts[copy].copy_of = Some(original);
        }
    }
    Ok(verdicts)
}

impl Verdict {
    fn of(pair: &Pair, model: &Model, runner: &Runner) -> Result<Self> {
        let hear = || Source::Network(&model.features, runner).analyse(&mut Audio::open(&pair.audio)?);
        let activations = pair.bundled.is_none().then(hear).transpose()?;
        let Reading { mut labels, slips, .. } = Reading::of_file(&pair.labels, None)?;
        labels.positions.take_if(|_| !pair.trust_downbeats);
        let mut verdict =
            Self { findings: slips.iter().map(|slip| Finding::new(Fault::Slip, slip)).collect(), ..Self::default() };
        let Some(activations) = activations else { return Ok(verdict) };

        let beats = Tracking::default().track(&activations, &model.lattices)?;
        let mut name = |fault, cause: String| {
            verdict.findings.push(Finding::new(fault, &Error::invalid(cause).in_file(&pair.labels)))
        };
        let span = labelled_span(&labels.times);
        let heard = Labels { times: beats.times.clone(), positions: beats.positions.clone() }.within(span.clone());
        let own = labels.within(span.clone());
        if let Some((fault, cause)) = timing::fault(&labels, &activations) {
            name(fault, cause);
        } else if metrics::mistake(&own, &heard, 0.0) == Some(Mistake::RotatedBars) {
            let rotation = rotation(&own, &heard).filter(|_| beats.downbeat_margin >= Some(SURE_BARS));
            rotation.into_iter().for_each(|cause| name(Fault::RotatedBars, cause));
        } else if f_measure(&own.times, &heard.times) < BELONGING_F {
            if let Some(cause) = other_tempo(&own, &heard, &beats) {
                name(Fault::OtherMusic, cause);
            }
            verdict.misfit = Some([labels.times.clone(), beats.times.clone()]);
        }

        let outside = [0.0..span.start, span.end..beats.duration].into_iter();
        let unlabelled: Vec<Range<f64>> =
            outside.filter_map(|seconds| music_within(&seconds, &beats, &activations)).collect();
        for Range { start, end } in &unlabelled {
            name(Fault::Incomplete, format!("the music from {start:.1} to {end:.1} s has no labels"));
        }
        if let Some(last) = labels.times.last().filter(|&&last| last > beats.duration + 1.0) {
            name(
                Fault::OtherMusic,
                format!("the labels go on to {last:.1} s, but the recording ends at {:.1} s", beats.duration),
            );
        }
        verdict.labelled = Some(span).filter(|_| !unlabelled.is_empty() && labels.times.len() > 1);
        verdict.fingerprint = copies::Fingerprint::of(&activations);
        Ok(verdict)
    }
}

/// From half a beat before the first to half a beat after the last.
fn labelled_span(times: &[f64]) -> Range<f64> {
    let half_beat = 0.5 * period(times).unwrap_or(0.0);
    times.first().zip(times.last()).map_or(0.0..0.0, |(first, last)| (first - half_beat).max(0.0)..last + half_beat)
}

/// The span of the beats within `seconds`, if they are many and clear.
fn music_within(seconds: &Range<f64>, beats: &Beats, activations: &Activations) -> Option<Range<f64>> {
    let times = &beats.times[within(&beats.times, seconds)];
    let &[first, .., last] = times else { return None };
    let heights: Vec<f32> =
        times.iter().map(|time| signal::value_at(activations.beat(), time * activations.frame_rate())).collect();
    (last - first >= UNLABELLED_SECONDS && signal::mean(&heights) >= UNLABELLED_HEIGHT).then_some(first..last)
}

/// The one place in the labels' bars at which all the downbeats are heard, in words.
fn rotation(labels: &Labels, heard: &Labels) -> Option<String> {
    let downbeats = heard.downbeats()?;
    let positions = labels.positions.as_ref()?;
    let at = |place: u32| {
        labels.times.iter().zip(positions).filter(|(_, at)| **at == place).map(|(time, _)| *time).collect::<Vec<f64>>()
    };
    let place = (2..=*positions.iter().max()?).find(|&place| f_measure(&at(place), &downbeats) >= BELONGING_F)?;
    Some(format!("the bars may be rotated: they are heard to start on beat {place}, throughout"))
}

/// Labels whose tempo is no metrical level of one that the model is sure of, in words.
fn other_tempo(labels: &Labels, heard: &Labels, beats: &Beats) -> Option<String> {
    let [labelled, found] = [period(&labels.times)?, period(&heard.times)?];
    let ratio = 1.0 + tempo_difference(labelled, found);
    let is_level = LEVEL_RATIOS.iter().any(|&level| tempo_difference(level, ratio) <= SAME_TEMPO);
    (beats.confidence >= SURE_BEATS && !is_level).then(|| {
        format!(
            "the labels may be of another recording: they have {:.1} BPM, and the music {:.1}",
            60.0 / labelled,
            60.0 / found
        )
    })
}

/// Names the labels that fit another recording, whose own do not fit it either.
fn name_owners(pairs: &[Pair], verdicts: &mut [Verdict]) {
    let misfits: Vec<(usize, [Vec<f64>; 2])> =
        verdicts.iter_mut().enumerate().filter_map(|(index, verdict)| Some((index, verdict.misfit.take()?))).collect();
    for (index, [labels, _]) in &misfits {
        let mut others = misfits.iter().take(MOST_OWNERS).filter(|(other, _)| other != index);
        if let Some((owner, _)) = others.find(|(_, [_, heard])| f_measure(labels, heard) >= BELONGING_F) {
            let cause = format!("the labels belong to another recording: they fit {}", pairs[*owner].audio.display());
            let findings = &mut verdicts[*index].findings;
            findings.retain(|finding| finding.fault == Fault::Slip);
            findings.push(Finding::new(Fault::OtherMusic, &Error::invalid(cause).in_file(&pairs[*index].labels)));
        }
    }
}

pub(crate) fn nothing_in(folders: &[PathBuf]) -> Error {
    let names: Vec<String> = folders.iter().map(|folder| folder.display().to_string()).collect();
    Error::invalid(format!("no labelled audio in {}", names.join(", ")))
}
