//! Finding labelled recordings in folders.

use crate::labels::{self, recording_stem};
use crate::{Error, Result, audio, files, text};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// An audio file and its labels.
#[derive(Clone, Debug, PartialEq)]
pub struct Pair {
    pub audio: PathBuf,
    pub labels: PathBuf,
    /// False where a Beat This! `info.json` says that the set's bar positions mean nothing.
    pub trust_downbeats: bool,
}

/// What a search found.
#[derive(Debug, Default)]
pub struct Found {
    pub pairs: Vec<Pair>,
    /// Audio without labels, `.beats` files without audio, and ambiguous matches.
    pub problems: Vec<Error>,
}

/// The recording that a file is cut or rendered from: its stem up to the first `@`.
pub fn recording_name(path: &Path) -> String {
    files::stem(path).split('@').next().unwrap_or_default().to_lowercase()
}

/// Pairs the audio below `folders` with the label files of the same stem anywhere below them.
/// That covers labels beside the audio, in a parallel folder, and the Beat This! layout, whose
/// `audio_paths.tsv` adds folders and whose label names start with the set's name.
pub fn find(folders: &[PathBuf]) -> Result<Found> {
    let mut all = Vec::new();
    for folder in folders {
        all.extend(files::walk(folder)?);
    }
    for list in all.clone().iter().filter(|path| path.ends_with("audio_paths.tsv")) {
        for folder in text::read(list, 1)?.lines().filter_map(|line| listed_folder(list, line)) {
            all.extend(files::walk(&folder)?);
        }
    }
    let mut seen = BTreeSet::new();
    all.retain(|path| seen.insert(std::path::absolute(path).unwrap_or_else(|_| path.clone())));

    let mut by_stem: BTreeMap<String, Vec<&PathBuf>> = BTreeMap::new();
    for path in all.iter().filter(|path| files::has_extension(path, labels::EXTENSIONS)) {
        let stem = recording_stem(path).to_lowercase();
        let short = set_folder(path)
            .and_then(|set| stem.strip_prefix(&format!("{}_", set.file_name()?.to_string_lossy().to_lowercase())));
        for name in [short, Some(&stem)].into_iter().flatten() {
            by_stem.entry(name.to_owned()).or_default().push(path);
        }
    }
    let mut found = Found::default();
    for audio in all.iter().filter(|path| files::has_extension(path, audio::EXTENSIONS)) {
        let names = [files::stem(audio), audio.file_name().unwrap_or_default().to_string_lossy().into_owned()];
        let candidates: Vec<&PathBuf> =
            names.iter().filter_map(|name| by_stem.get(&name.to_lowercase())).flatten().copied().collect();
        match nearest(audio, candidates) {
            Ok(labels) => found.pairs.push(Pair {
                audio: audio.clone(),
                trust_downbeats: trust_downbeats(labels)?,
                labels: labels.clone(),
            }),
            Err(problem) => found.problems.push(problem.in_file(audio)),
        }
    }
    let used: BTreeSet<&PathBuf> = found.pairs.iter().map(|pair| &pair.labels).collect();
    let orphans = all.iter().filter(|path| files::has_extension(path, &["beats"]) && !used.contains(path));
    found.problems.extend(orphans.map(|path| Error::invalid("no audio file has this stem").in_file(path)));
    Ok(found)
}

/// The folder that a line of `audio_paths.tsv` gives after the set's name, if it is on this machine.
fn listed_folder(list: &Path, line: &str) -> Option<PathBuf> {
    const SEPARATORS: [char; 3] = ['\t', ',', ';'];
    let (_, rest) = line.split_once(SEPARATORS).filter(|_| !line.starts_with('#'))?;
    let fields = [rest].into_iter().chain(rest.split(SEPARATORS)).map(|field| field.trim().trim_matches('"'));
    fields.filter(|field| !field.is_empty()).map(|field| list.with_file_name(field)).find(|folder| folder.is_dir())
}

/// The candidate whose path shares the most folders with the audio's, then the most specific type.
fn nearest<'a>(audio: &Path, mut candidates: Vec<&'a PathBuf>) -> Result<&'a PathBuf> {
    let rank = |labels: &Path| {
        let (a, b) = (audio.with_file_name(""), labels.with_file_name(""));
        let same = |(a, b): &(_, _)| a == b;
        let shared =
            a.iter().zip(&b).take_while(same).count() + a.iter().rev().zip(b.iter().rev()).take_while(same).count();
        let plain_name = recording_stem(labels) == files::stem(labels);
        let kind = labels::EXTENSIONS.iter().position(|kind| files::has_extension(labels, &[kind]));
        (!files::has_extension(labels, &["beats"]) && plain_name, std::cmp::Reverse(shared), kind)
    };
    candidates.sort_by_key(|labels| rank(labels));
    match candidates[..] {
        [] => Err(Error::invalid("no label file has this stem")),
        [first, second, ..] if rank(first) == rank(second) => {
            Err(Error::invalid(format!("both {} and {} could be its labels", first.display(), second.display())))
        }
        [first, ..] => Ok(first),
    }
}

/// `<set>` for labels in `<set>/annotations/beats`.
fn set_folder(labels: &Path) -> Option<&Path> {
    labels.parent().filter(|folder| folder.ends_with("annotations/beats"))?.parent()?.parent()
}

/// False when the labels are in a Beat This! set whose `info.json` denies downbeats.
pub fn trust_downbeats(labels: &Path) -> Result<bool> {
    let Some(info) = set_folder(labels).map(|set| set.join("info.json")).filter(|info| info.exists()) else {
        return Ok(true);
    };
    let value: serde_json::Value =
        serde_json::from_str(&text::read(&info, 1)?).map_err(|cause| Error::malformed(cause).in_file(&info))?;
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
    let is_beats = |path: &PathBuf| files::has_extension(path, &["beats"]) || recording_stem(path) != files::stem(path);
    if all.iter().any(is_beats) {
        all.retain(is_beats);
    }
    Ok(all)
}
