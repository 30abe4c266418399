//! Labelled recordings, read and checked, and their splits.

use crate::cache::Entry;
use crate::progress::{Observer, Progress, report, report_work};
use ictus_data::dataset::{self, Pair};
use ictus_data::features::FeatureSettings;
use ictus_data::labels::Reading;
use ictus_data::{Error, ErrorKind, Labels, Random, Result, files};
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Recordings beyond this many make the validation loss no surer, so they are trained on.
const MAX_VALIDATION_RECORDINGS: usize = 500;
const SHORTEST_TRACK_SECONDS: f64 = 1.0;
/// One recording to train on, and one to validate with.
const LEAST_RECORDINGS: usize = 2;
/// With two folds, so many leave [`LEAST_RECORDINGS`] in each.
const LEAST_RECORDINGS_FOR_FOLDS: usize = 2 * LEAST_RECORDINGS;

#[derive(Clone, Debug)]
pub struct Track {
    pub audio: PathBuf,
    /// Tracks with one recording name never fall on both sides of a split.
    pub recording: String,
    pub labels: Labels,
    pub spectra: Entry,
    /// What was left out of the label file, or guessed.
    pub label_warnings: Vec<Error>,
}

/// Reads every track that was `found` below `folders` into the cache. Anything that cannot be paired or read is an
/// error that names all such files, or with `skip_bad`, a warning for each.
pub fn load(
    folders: &[PathBuf],
    found: dataset::Found,
    settings: &FeatureSettings,
    cache: &Path,
    skip_bad: bool,
    observer: Observer<'_>,
) -> Result<Vec<Track>> {
    let mut tracks = Vec::new();
    let mut problems = found.problems;
    for outcome in read_tracks(&found.pairs, settings, cache, observer)? {
        match outcome {
            Ok(track) => tracks.push(track),
            Err(problem) => problems.push(problem),
        }
    }
    if !problems.is_empty() && !skip_bad {
        let list: String = problems.iter().map(|problem| format!("\n  {problem}")).collect();
        let cause = format!("some files cannot be used; mend them, or leave them out with --skip-bad:{list}");
        return Err(Error::invalid(cause));
    }

    for problem in &problems {
        warn(observer, format_args!("{problem}; left out"))?;
    }
    for track in &tracks {
        for damage in &track.spectra.warnings {
            warn(observer, format_args!("{}: {damage}", track.audio.display()))?;
        }
    }
    for warning in found.warnings.iter().chain(tracks.iter().flat_map(|track| &track.label_warnings)) {
        warn(observer, warning)?;
    }

    if tracks.is_empty() {
        let names: Vec<String> = folders.iter().map(|folder| folder.display().to_string()).collect();
        return Err(Error::invalid(format!("no labelled audio in {}", names.join(", "))));
    }
    if are_copies_under_several_names(&tracks) {
        warn(observer, "every track has the same sound, so they are split by name, and held-out scores will flatter")?;
    } else {
        name_copies_alike(&mut tracks);
    }
    Ok(tracks)
}

/// The labels below `folder`, without their audio.
pub fn load_labels(folder: &Path, skip_bad: bool, observer: Observer<'_>) -> Result<Vec<Labels>> {
    let mut all = Vec::new();
    for path in dataset::label_files(folder)? {
        match Reading::of_file(&path, None) {
            Ok(Reading { mut labels, warnings }) => {
                for warning in warnings {
                    warn(observer, warning)?;
                }
                if !dataset::trust_downbeats(&path)? {
                    labels.positions = None;
                }
                all.push(labels);
            }
            Err(error) if skip_bad => warn(observer, format_args!("{error}; left out"))?,
            Err(error) => return Err(error),
        }
    }
    if all.is_empty() {
        return Err(Error::invalid("holds no labels").in_file(folder));
    }
    Ok(all)
}

fn warn(observer: Observer<'_>, text: impl std::fmt::Display) -> Result<()> {
    report(observer, Progress::Warning(text.to_string()))
}

/// Each pair's track, or what is wrong with it. The outer error is one that ends the job.
fn read_tracks(
    pairs: &[Pair],
    settings: &FeatureSettings,
    cache: &Path,
    observer: Observer<'_>,
) -> Result<Vec<Result<Track>>> {
    let done = AtomicUsize::new(0);
    let read = |pair: &Pair| {
        let track = read_track(pair, settings, cache);
        report_work(observer, "reading", done.fetch_add(1, Ordering::Relaxed) + 1, pairs.len(), String::new())?;
        match track {
            // A cache that cannot be written is no fault of the track's.
            Err(error) if error.kind() == ErrorKind::Io && error.path().is_some_and(|path| path.starts_with(cache)) => {
                Err(error)
            }
            track => Ok(track),
        }
    };
    pairs.par_iter().map(read).collect()
}

fn read_track(pair: &Pair, settings: &FeatureSettings, cache: &Path) -> Result<Track> {
    let spectra = Entry::of(&pair.audio, settings, cache)?;
    if spectra.seconds < SHORTEST_TRACK_SECONDS {
        return Err(Error::invalid("shorter than a second").in_file(&pair.audio));
    }
    let Reading { mut labels, warnings } = Reading::of_file(&pair.labels, Some(spectra.seconds))?;
    if !pair.trust_downbeats {
        labels.positions = None;
    }
    Ok(Track {
        audio: pair.audio.clone(),
        recording: pair.recording.clone(),
        labels,
        spectra,
        label_warnings: warnings,
    })
}

/// Whether counting copies as one recording would leave nothing to hold out.
fn are_copies_under_several_names(tracks: &[Track]) -> bool {
    let [first, others @ ..] = tracks else { return false };
    others.iter().all(|track| track.spectra.content_hash == first.spectra.content_hash)
        && others.iter().any(|track| track.recording != first.recording)
}

/// Gives tracks with identical sound the recording name of the first of them.
fn name_copies_alike(tracks: &mut [Track]) {
    let mut names_by_content = BTreeMap::new();
    for track in tracks {
        let name = names_by_content.entry(track.spectra.content_hash).or_insert_with(|| track.recording.clone());
        track.recording.clone_from(name);
    }
}

/// A hash of the tracks' lengths, labels and grouping, in order. The sound is left out, because its
/// last bits differ between CPUs and releases, and a checkpoint must resume on any.
pub fn fingerprint(tracks: &[&Track]) -> u64 {
    let describe = |track: &&Track| format!("{} {} {}", track.spectra.frames, track.recording, track.labels.to_text());
    files::stable_hash(tracks.iter().map(describe).collect::<String>().as_bytes())
}

pub fn shuffled<'a>(tracks: &[&'a Track], seed: u64) -> Vec<&'a Track> {
    let mut tracks = tracks.to_vec();
    Random::new(&[seed, tracks.len() as u64]).shuffle(&mut tracks);
    tracks
}

/// Tracks to learn from, and tracks held out.
pub struct Split<'a> {
    pub kept: Vec<&'a Track>,
    pub held_out: Vec<&'a Track>,
}

impl<'a> Split<'a> {
    /// The validation split of one member. Members take successive stretches of one shuffle.
    pub fn for_member(tracks: &[&'a Track], share: f64, seed: u64, member: usize) -> Result<Self> {
        let mut names = shuffled_recordings(tracks, seed, LEAST_RECORDINGS)?;
        let count = names.len();
        let size = ((count as f64 * share).round() as usize).clamp(1, (count - 1).min(MAX_VALIDATION_RECORDINGS));
        names.rotate_left(member * size % count);
        Ok(Self::holding_out(tracks, names.into_iter().take(size).collect()))
    }

    /// One of `folds` parts of a cross-validation.
    pub fn for_fold(tracks: &[&'a Track], folds: usize, seed: u64, fold: usize) -> Result<Self> {
        // The inverted seed gives another shuffle than the members'.
        let names = shuffled_recordings(tracks, !seed, folds.max(LEAST_RECORDINGS_FOR_FOLDS))?;
        Ok(Self::holding_out(tracks, names.into_iter().skip(fold).step_by(folds).collect()))
    }

    fn holding_out(tracks: &[&'a Track], recordings: BTreeSet<&str>) -> Self {
        let (held_out, kept) = tracks.iter().partition(|track| recordings.contains(track.recording.as_str()));
        Self { kept, held_out }
    }
}

/// Each recording's name once, in an order that depends on the seed and not on the tracks' order.
fn shuffled_recordings<'a>(tracks: &[&'a Track], seed: u64, least: usize) -> Result<Vec<&'a str>> {
    let distinct: BTreeSet<&str> = tracks.iter().map(|track| track.recording.as_str()).collect();
    let mut names = Vec::from_iter(distinct);
    if names.len() < least {
        let cause = format!(
            "splitting needs at least {least} different recordings, and the {} tracks hold {}",
            tracks.len(),
            names.len()
        );
        return Err(Error::invalid(cause));
    }
    Random::new(&[seed]).shuffle(&mut names);
    Ok(names)
}
