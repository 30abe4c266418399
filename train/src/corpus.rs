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

#[derive(Clone, Debug)]
pub struct Track {
    pub audio: PathBuf,
    /// Tracks with one recording name never fall on both sides of a split.
    pub recording: String,
    pub labels: Labels,
    pub spectra: Entry,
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
    let dataset::Found { pairs, mut problems, mut warnings, .. } = found;
    let done = AtomicUsize::new(0);
    let read = |pair: &Pair| -> Result<Result<(Track, Vec<Error>)>> {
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
    let mut tracks = Vec::new();
    for track in pairs.par_iter().map(read).collect::<Result<Vec<_>>>()? {
        match track {
            Ok((track, about_labels)) => {
                tracks.push(track);
                warnings.extend(about_labels);
            }
            Err(problem) => problems.push(problem),
        }
    }
    if !problems.is_empty() && !skip_bad {
        let list: String = problems.iter().map(|problem| format!("\n  {problem}")).collect();
        return Err(Error::invalid(format!(
            "some files cannot be used; mend them, or leave them out with --skip-bad:{list}"
        )));
    }
    let damage = tracks
        .iter()
        .flat_map(|track| track.spectra.warnings.iter().map(|warning| format!("{}: {warning}", track.audio.display())));
    for warning in problems
        .iter()
        .map(|problem| format!("{problem}; left out"))
        .chain(damage)
        .chain(warnings.iter().map(Error::to_string))
    {
        report(observer, Progress::Warning(warning))?;
    }
    if tracks.is_empty() {
        let names: Vec<String> = folders.iter().map(|folder| folder.display().to_string()).collect();
        return Err(Error::invalid(format!("no labelled audio in {}", names.join(", "))));
    }
    let mut first_names = BTreeMap::new();
    for track in &mut tracks {
        track.recording =
            first_names.entry(track.spectra.content_hash).or_insert_with(|| track.recording.clone()).clone();
    }
    Ok(tracks)
}

fn read_track(pair: &Pair, settings: &FeatureSettings, cache: &Path) -> Result<(Track, Vec<Error>)> {
    let spectra = Entry::of(&pair.audio, settings, cache)?;
    if spectra.seconds < 1.0 {
        return Err(Error::invalid("shorter than a second").in_file(&pair.audio));
    }
    let Reading { mut labels, warnings } = Reading::of_file(&pair.labels, Some(spectra.seconds))?;
    labels.positions = labels.positions.filter(|_| pair.trust_downbeats);
    Ok((Track { audio: pair.audio.clone(), recording: pair.recording.clone(), labels, spectra }, warnings))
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
        Self::by(tracks, seed, 2, |place, count| {
            let size = ((count as f64 * share).round() as usize).clamp(1, (count - 1).min(MAX_VALIDATION_RECORDINGS));
            (place + count - member * size % count) % count < size
        })
    }

    /// One of `folds` parts of a cross-validation.
    pub fn for_fold(tracks: &[&'a Track], folds: usize, seed: u64, fold: usize) -> Result<Self> {
        Self::by(tracks, !seed, folds.max(4), |place, _| place % folds == fold)
    }

    fn by(tracks: &[&'a Track], seed: u64, least: usize, is_held_out: impl Fn(usize, usize) -> bool) -> Result<Self> {
        let mut names: Vec<&String> =
            tracks.iter().map(|track| &track.recording).collect::<BTreeSet<_>>().into_iter().collect();
        if names.len() < least {
            return Err(Error::invalid(format!(
                "splitting needs at least {least} different recordings, and the {} tracks hold {}",
                tracks.len(),
                names.len()
            )));
        }
        Random::new(&[seed]).shuffle(&mut names);
        let held: BTreeSet<&String> =
            (0..names.len()).filter(|&place| is_held_out(place, names.len())).map(|place| names[place]).collect();
        let (held_out, kept) = tracks.iter().partition(|track| held.contains(&track.recording));
        Ok(Self { kept, held_out })
    }
}
