//! Finding recordings, and their labels, in folders.

mod bundled;
mod collection;
pub mod names;
mod pairing;
mod rivals;
pub mod splits;

pub use collection::Collection;
pub use names::recording_name;
pub use rivals::agreed;
pub use splits::SplitFile;

use crate::audio::{self, Audio};
use crate::{Error, Result, bundle, files, labels, text};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// The size of the largest `info.json` or `audio_paths.tsv`.
const SETTINGS_LIMIT_MB: u64 = 1;

/// A recording and its labels.
#[derive(Clone, Debug, PartialEq)]
pub struct Pair {
    /// The audio file, or the [name](bundle::Recording::name) of a bundle's recording.
    pub audio: PathBuf,
    /// The spectrograms that stand in for the audio.
    pub bundled: Option<bundle::Recording>,
    pub labels: PathBuf,
    /// The [`recording_name`] of the first audio file with these labels, so that the several
    /// microphones of one take are one recording.
    pub recording: String,
    /// False where a Beat This! `info.json` says that the set's bar positions mean nothing.
    pub trust_downbeats: bool,
}

impl Pair {
    /// The Beat This! set that it belongs to, in lower case.
    pub fn set(&self) -> Option<String> {
        let of_labels = names::set_folder(&self.labels).and_then(Path::file_name);
        let of_bundle = || self.bundled.as_ref().map(bundle::Recording::set);
        of_labels.map(|name| name.to_string_lossy().to_lowercase()).or_else(of_bundle)
    }
}

/// What a job can use, and must keep apart.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wanted {
    /// Whether a bundle's spectrograms will do in place of audio.
    pub takes_bundles: bool,
    pub split: Option<SplitFile>,
}

/// What a search found.
#[derive(Debug, Default)]
pub struct Found {
    pub pairs: Vec<Pair>,
    /// Audio without labels, `.beats` files without audio, and label files that contradict each other.
    pub problems: Vec<Error>,
    pub warnings: Vec<Error>,
    /// Every file of the data set, whether it could be used or not.
    pub files: Vec<PathBuf>,
    /// By label file, what the split files that were asked for say.
    pub parts: BTreeMap<PathBuf, splits::Part>,
}

/// Pairs the audio below `folders` with the label files of the same name anywhere below them.
/// That covers labels beside the audio, in a parallel folder, and the Beat This! layout, whose
/// `audio_paths.tsv` adds folders and whose label names start with the set's name.
pub fn find(folders: &[PathBuf]) -> Result<Found> {
    find_wanted(folders, Wanted::default())
}

/// [`find`], with the recordings of bundles and the parts of a split where those are `wanted`.
pub fn find_wanted(folders: &[PathBuf], wanted: Wanted) -> Result<Found> {
    let all = walk_with_listed_folders(folders)?;
    let label_files: Vec<&Path> =
        all.iter().map(PathBuf::as_path).filter(|path| files::has_extension(path, labels::EXTENSIONS)).collect();
    let index = pairing::Index::new(&label_files);
    let (converted, audio_files): (Vec<&Path>, Vec<&Path>) =
        audio_files(&all, &index).into_iter().partition(|path| bundled::is_converted(path));

    let mut found = Found::default();
    let mut claiming = BTreeSet::new();
    let mut recordings: BTreeMap<&Path, String> = BTreeMap::new();
    for (&audio, claimants) in audio_files.iter().zip(index.claimants(&audio_files)) {
        claiming.extend(claimants.iter().copied());
        match choose(&claimants, &mut found.warnings) {
            Ok(labels) => found.pairs.push(Pair {
                audio: audio.to_owned(),
                bundled: None,
                labels: labels.to_owned(),
                recording: recordings.entry(labels).or_insert_with(|| recording_name(audio)).clone(),
                trust_downbeats: trust_downbeats(labels)?,
            }),
            Err(problem) => found.problems.push(problem.in_file(audio)),
        }
    }

    let bundles = bundle::Listing::of(&all);
    let has_bundles = !bundles.recordings.is_empty() || (wanted.takes_bundles && !bundles.problems.is_empty());
    found.files.extend(bundles.files.iter().cloned());
    bundled::pair_converted(&converted, &index, &mut found, &mut claiming)?;
    if wanted.takes_bundles {
        bundled::pair(bundles, &index, &mut found, &mut claiming)?;
    } else {
        bundled::refuse(&bundles, &index, &mut found, &mut claiming);
    }
    if has_bundles || !converted.is_empty() {
        bundled::excuse_absent_sets(&label_files, &mut found, &mut claiming);
    }
    if (has_bundles && wanted.takes_bundles) || !converted.is_empty() || wanted.split.is_some() {
        bundled::spare_test_set(folders, &mut found);
    }
    if let Some(kind) = wanted.split {
        found.parts = splits::parts(kind, &found.pairs, &mut found.warnings)?;
        let split_files: BTreeSet<PathBuf> = found.parts.keys().filter_map(|labels| kind.path_for(labels)).collect();
        found.files.extend(split_files);
    }

    let absent = if has_bundles { "no spectrogram or audio file has this stem" } else { "no audio file has this stem" };
    for &path in &label_files {
        let is_beats = files::has_extension(path, &["beats"]);
        if is_beats && !claiming.contains(path) {
            found.problems.push(Error::invalid(absent).in_file(path));
        }
        if is_beats || claiming.contains(path) || path.ends_with("audio_paths.tsv") {
            found.files.push(path.to_owned());
            found.files.extend(info_file(path));
        }
    }
    found.files.extend(audio_files.into_iter().chain(converted).map(Path::to_owned));
    Ok(found)
}

/// Each file once, below `folders` and below those that an `audio_paths.tsv` in them lists.
fn walk_with_listed_folders(folders: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut all = Vec::new();
    for folder in folders {
        all.extend(files::walk(folder)?);
    }
    let lists: Vec<PathBuf> = all.iter().filter(|path| path.ends_with("audio_paths.tsv")).cloned().collect();
    for list in &lists {
        for folder in text::read(list, SETTINGS_LIMIT_MB)?.lines().filter_map(|line| listed_folder(list, line)) {
            all.extend(files::walk(&folder)?);
        }
    }
    let mut seen = BTreeSet::new();
    all.retain(|path| seen.insert(std::path::absolute(path).unwrap_or_else(|_| path.clone())));
    Ok(all)
}

/// The folder that a line of `audio_paths.tsv` gives after the set's name, if it is on this machine.
fn listed_folder(list: &Path, line: &str) -> Option<PathBuf> {
    const SEPARATORS: [char; 3] = ['\t', ',', ';'];
    let (_, rest) = line.split_once(SEPARATORS).filter(|_| !line.starts_with('#'))?;
    let fields = [rest].into_iter().chain(rest.split(SEPARATORS)).map(|field| field.trim().trim_matches('"'));
    fields.filter(|field| !field.is_empty()).map(|field| list.with_file_name(field)).find(|folder| folder.is_dir())
}

/// The files with an audio extension, and those with an unknown one that open as sound and have
/// labels that no other file has.
fn audio_files<'a>(all: &'a [PathBuf], index: &pairing::Index<'_>) -> Vec<&'a Path> {
    let is_known = |path: &Path| files::has_extension(path, audio::EXTENSIONS);
    let taken: BTreeSet<&Path> =
        all.iter().filter(|path| is_known(path)).flat_map(|path| index.named_for(path)).collect();
    let is_rare_audio = |path: &Path| {
        collection::is_unknown(path)
            && index.named_for(path).iter().any(|labels| !taken.contains(labels))
            && Audio::open(path).is_ok()
    };
    all.iter().map(PathBuf::as_path).filter(|path| is_known(path) || is_rare_audio(path)).collect()
}

/// The label file of one recording. Lyrics or notes beside a `.beats` file are no rival to it.
fn choose<'a>(claimants: &[&'a Path], warnings: &mut Vec<Error>) -> Result<&'a Path> {
    let Some((&first, others)) = claimants.split_first() else {
        return Err(Error::invalid("no label file has this stem"));
    };
    let mut rivals = vec![first];
    for &other in others {
        if other.parent() == first.parent() && !names::says_beats(other) && rivals::is_other_text(other) {
            warnings.push(Error::invalid(format!("holds no beats, so {} is read", first.display())).in_file(other));
        } else {
            rivals.push(other);
        }
    }
    agreed(&rivals)
}

/// The `info.json` of the Beat This! set that `labels` is in.
pub fn info_file(labels: &Path) -> Option<PathBuf> {
    names::set_folder(labels).map(|set| set.join("info.json")).filter(|info| info.exists())
}

/// False when the labels are in a Beat This! set whose `info.json` denies downbeats.
pub fn trust_downbeats(labels: &Path) -> Result<bool> {
    let Some(info) = info_file(labels) else { return Ok(true) };
    let value: serde_json::Value = serde_json::from_str(&text::read(&info, SETTINGS_LIMIT_MB)?)
        .map_err(|cause| Error::malformed(cause).in_file(&info))?;
    Ok(value["has_downbeats"] != false)
}

/// The label files below `path`, or `path` itself if it is a file. Plain `.txt`, `.json` and the
/// like count only in a folder without `.beats` files, where they are not notes and settings.
pub fn label_files(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut all = files::walk(path)?;
    all.retain(|path| files::has_extension(path, labels::EXTENSIONS));
    let is_certain = |path: &PathBuf| names::says_beats(path) || names::is_asap(path);
    if all.iter().any(is_certain) {
        all.retain(is_certain);
    }
    Ok(all)
}
