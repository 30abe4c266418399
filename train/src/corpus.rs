//! Labelled recordings, read and checked, and their splits.

use crate::cache::{Entry, Framing};
use crate::check;
use crate::progress::{Observer, Progress, report, report_work};
use ictus_data::audio::Audio;
use ictus_data::dataset::splits::Part;
use ictus_data::dataset::{self, Pair};
use ictus_data::features::FeatureSettings;
use ictus_data::labels::Reading;
use ictus_data::{Error, ErrorKind, Labels, Random, Result, bundle, files};
use ictus_infer::{Activations, Source};
use ictus_model::{Device, Model};
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Recordings beyond this many make the validation loss no surer, so they are trained on.
const MAX_VALIDATION_RECORDINGS: usize = 500;
const SHORTEST_TRACK_SECONDS: f64 = 1.0;
/// One recording to train on, and one to validate with.
const LEAST_RECORDINGS: usize = 2;
/// With two folds, so many leave [`LEAST_RECORDINGS`] in each.
const LEAST_RECORDINGS_FOR_FOLDS: usize = 2 * LEAST_RECORDINGS;
/// A copy's length may be off that of its original, at its speed, by this share and a second.
const VARIANT_LENGTH_TOLERANCE: f64 = 0.05;

#[derive(Clone, Debug)]
pub struct Track {
    /// The audio file. For a bundle's track, this is only a name.
    pub audio: PathBuf,
    /// Tracks with one recording name never fall on both sides of a split.
    pub recording: String,
    pub labels: Labels,
    pub spectra: Entry,
    /// The frames halfway between those, for a run that staggers its twins.
    pub late_spectra: Option<Entry>,
    /// A bundle's pitch-shifted and stretched copies, which only augmentation reads.
    pub variants: Vec<Variant>,
    /// Its Beat This! set.
    pub set: Option<String>,
    /// Where the split file that was asked for holds it out.
    pub part: Part,
    /// What was left out of the label file, or guessed.
    pub label_warnings: Vec<Error>,
    /// Whether it is part of a [`crate::rehearsal`], which has no labels.
    pub is_rehearsed: bool,
    /// How many times an epoch hears it.
    pub weight: f64,
    /// The frames that the labels cover, if music lies outside them. That is neither learned from nor scored.
    pub labelled: Option<Range<usize>>,
}

#[derive(Clone, Debug)]
pub struct Variant {
    pub spectra: Entry,
    /// The track's frames to one of the copy's.
    pub speed: f64,
}

impl Track {
    /// A recording of its own, with no beats so far.
    pub fn unlabelled(audio: PathBuf, spectra: Entry) -> Self {
        Self {
            recording: dataset::recording_name(&audio),
            audio,
            labels: Labels::default(),
            spectra,
            late_spectra: None,
            variants: Vec::new(),
            set: None,
            part: None,
            label_warnings: Vec::new(),
            is_rehearsed: false,
            weight: 1.0,
            labelled: None,
        }
    }

    /// The frames of an entry of its own that may be learned from.
    pub fn frames_of(&self, entry: &Entry) -> Range<usize> {
        let last = entry.frames.saturating_sub(1);
        self.labelled
            .as_ref()
            .map_or(0..entry.frames, |frames| frames.start.min(last)..frames.end.clamp(1, entry.frames))
    }

    /// The activations of its first `seconds`, or of all of it. `None` where `source` needs sound that a bundle lacks.
    pub fn activations(&self, source: Source<'_>, seconds: Option<usize>) -> Result<Option<Activations>> {
        if self.spectra.is_in_bundle() {
            let Source::Network(..) = source else { return Ok(None) };
            let wanted = seconds.map_or(usize::MAX, |seconds| seconds * bundle::FRAME_RATE as usize);
            return source.analyse_bundled(&self.spectra.read(0..wanted.min(self.spectra.frames))?).map(Some);
        }
        let mut audio = Audio::open(&self.audio)?;
        let Some(seconds) = seconds else { return source.analyse(&mut audio).map(Some) };
        let (rate, channels) = (audio.rate(), audio.channels());
        let mut samples = Vec::new();
        while samples.len() < seconds * rate as usize * channels
            && let Some(block) = audio.next_block()?
        {
            samples.extend_from_slice(block);
        }
        source.analyse(&mut Audio::from_samples(&samples, rate, channels)?).map(Some)
    }
}

/// How tracks are read.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub settings: &'a FeatureSettings,
    pub cache: &'a Path,
    pub skip_bad: bool,
    /// Whether the bundles' copies will be used.
    pub wants_variants: bool,
    /// Whether [`Track::late_spectra`] will be used.
    pub wants_late_spectra: bool,
    /// The model that the labels are checked against, and where it runs.
    pub checker: Option<(&'a Model, Device)>,
}

/// Refuses the file at `path` if its `spectra` are too short to learn from.
pub fn check_length(spectra: &Entry, path: &Path) -> Result<()> {
    if spectra.seconds < SHORTEST_TRACK_SECONDS {
        return Err(Error::invalid("shorter than a second").in_file(path));
    }
    Ok(())
}

/// What was read from the file at `path`. A fault of that file is only a warning if bad files are to be skipped.
pub fn unless_bad<T>(read: Result<T>, path: &Path, reader: &Reader<'_>, observer: Observer<'_>) -> Result<Option<T>> {
    match read {
        Err(error) if reader.skip_bad && error.path() == Some(path) => {
            warn(observer, format_args!("{error}; left out")).map(|()| None)
        }
        read => read.map(Some),
    }
}

/// Reads every track that was `found` below `folders` into the cache. Anything that cannot be paired or read is an
/// error that names all such files, or with `skip_bad`, a warning for each.
pub fn load(
    folders: &[PathBuf],
    found: dataset::Found,
    reader: &Reader<'_>,
    observer: Observer<'_>,
) -> Result<Vec<Track>> {
    let mut tracks = Vec::new();
    let mut usable = Vec::new();
    let mut problems = found.problems;
    for (pair, outcome) in found.pairs.iter().zip(read_tracks(&found.pairs, reader, observer)?) {
        match outcome {
            Ok(track) => {
                tracks.push(Track { part: found.parts.get(&pair.labels).copied().flatten(), ..track });
                usable.push(pair.clone());
            }
            Err(problem) => problems.push(problem),
        }
    }
    if !problems.is_empty() && !reader.skip_bad {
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
        return Err(check::nothing_in(folders));
    }
    if let Some((model, device)) = reader.checker {
        apply_check(&usable, &mut tracks, (model, device), reader.settings.frame_rate(), observer)?;
    }
    if are_copies_under_several_names(&tracks) {
        warn(observer, "every track has the same sound, so they are split by name, and held-out scores will flatter")?;
    } else {
        name_copies_alike(&mut tracks);
    }
    Ok(tracks)
}

/// Warns of what `ictus check` would, keeps each track to its labels, and keeps copies on one side of every split.
fn apply_check(
    pairs: &[Pair],
    tracks: &mut [Track],
    (model, device): (&Model, Device),
    frame_rate: f64,
    observer: Observer<'_>,
) -> Result<()> {
    for (index, verdict) in check::pairs(pairs, model, device, observer)?.into_iter().enumerate() {
        verdict.findings.iter().try_for_each(|finding| warn(observer, &finding.message))?;
        let frame = |seconds: f64| (seconds * frame_rate) as usize;
        tracks[index].labelled = verdict.labelled.map(|seconds| frame(seconds.start)..frame(seconds.end) + 1);
        // Exact copies are named alike later, if that leaves something to hold out.
        let is_inexact =
            |&original: &usize| tracks[original].spectra.content_hash != tracks[index].spectra.content_hash;
        if let Some(original) = verdict.copy_of.filter(is_inexact) {
            tracks[index].recording = tracks[original].recording.clone();
        }
    }
    Ok(())
}

/// The labels below `folder`, without their audio.
pub fn load_labels(folder: &Path, skip_bad: bool, observer: Observer<'_>) -> Result<Vec<Labels>> {
    let mut all = Vec::new();
    for path in dataset::label_files(folder)? {
        match Reading::of_file(&path, None) {
            Ok(Reading { mut labels, warnings, .. }) => {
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

pub fn warn(observer: Observer<'_>, text: impl std::fmt::Display) -> Result<()> {
    report(observer, Progress::Warning(text.to_string()))
}

/// Each pair's track, or what is wrong with it. The outer error is one that ends the job.
fn read_tracks(pairs: &[Pair], reader: &Reader<'_>, observer: Observer<'_>) -> Result<Vec<Result<Track>>> {
    let cache = reader.cache;
    let done = AtomicUsize::new(0);
    let read = |pair: &Pair| {
        let track = read_track(pair, reader);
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

fn read_track(pair: &Pair, reader: &Reader<'_>) -> Result<Track> {
    let spectra = match &pair.bundled {
        Some(recording) => Entry::in_bundle(&recording.original, true)?,
        None => Entry::of(&pair.audio, reader.settings, Framing::Usual, reader.cache)?,
    };
    check_length(&spectra, &pair.audio)?;
    let Reading { mut labels, warnings, .. } = Reading::of_file(&pair.labels, Some(spectra.seconds))?;
    if !pair.trust_downbeats {
        labels.positions = None;
    }
    let variants = pair.bundled.iter().filter(|_| reader.wants_variants).flat_map(|recording| &recording.variants);
    let late_spectra =
        reader.wants_late_spectra.then(|| Entry::of(&pair.audio, reader.settings, Framing::Late, reader.cache));
    Ok(Track {
        late_spectra: late_spectra.transpose()?,
        variants: variants.map(|variant| read_variant(variant, spectra.seconds)).collect::<Result<_>>()?,
        set: pair.set(),
        recording: pair.recording.clone(),
        labels,
        label_warnings: warnings,
        ..Track::unlabelled(pair.audio.clone(), spectra)
    })
}

/// A copy of another length than its name promises would have its beats elsewhere than the labels say.
fn read_variant(variant: &bundle::Variant, original_seconds: f64) -> Result<Variant> {
    let spectra = Entry::in_bundle(&variant.array, false)?;
    let expected = original_seconds / variant.speed;
    if (spectra.seconds - expected).abs() > 1.0 + VARIANT_LENGTH_TOLERANCE * expected {
        let cause =
            format!("the copy lasts {:.1} s, where its name and its original give {expected:.1}", spectra.seconds);
        return Err(variant.array.error(cause));
    }
    Ok(Variant { spectra, speed: variant.speed })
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

    /// Holds out just the tracks that the split files put in `part`. Where those files have the same recording on
    /// the other side too, that track is not used at all.
    pub fn for_part(tracks: &[&'a Track], part: usize) -> Result<Self> {
        let listed: Vec<&Track> = tracks.iter().copied().filter(|track| track.part == Some(part)).collect();
        let Self { kept, .. } =
            Self::holding_out(tracks, listed.iter().map(|track| track.recording.as_str()).collect());
        if listed.is_empty() || kept.is_empty() {
            let side = if kept.is_empty() { "leave no recording to train on" } else { "hold out no recording" };
            return Err(Error::invalid(format!("the split files {side}")));
        }
        Ok(Self { kept, held_out: listed })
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
