//! Which label files belong to which audio file.

use super::names::{self, label_stem, loose_name, says_beats};
use crate::{files, labels};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// Label files by the lower-case names that they answer to.
pub(super) struct Index<'a> {
    by_stem: BTreeMap<String, Vec<&'a Path>>,
    by_loose_name: BTreeMap<String, Vec<&'a Path>>,
}

impl<'a> Index<'a> {
    pub fn new(label_files: &[&'a Path]) -> Self {
        let mut index = Self { by_stem: BTreeMap::new(), by_loose_name: BTreeMap::new() };
        for &path in label_files {
            let stem = label_stem(path).to_lowercase();
            if let Some(short) = names::without_set_prefix(path, &stem) {
                index.by_stem.entry(short.to_owned()).or_default().push(path);
            }
            index.by_stem.entry(stem).or_default().push(path);
            index.by_loose_name.entry(loose_name(path)).or_default().push(path);
        }
        index
    }

    /// The label files that are named for the audio's stem, or for its whole name.
    pub fn named_for(&self, audio: &Path) -> Vec<&'a Path> {
        let whole_name = audio.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let names: BTreeSet<String> = [files::stem(audio), whole_name].map(|name| name.to_lowercase()).into();
        names.iter().filter_map(|name| self.by_stem.get(name)).flatten().copied().collect()
    }

    /// For each audio file, the label files that claim it, with the likeliest first.
    pub fn claimants(&self, audio_files: &[&Path]) -> Vec<Vec<&'a Path>> {
        let candidates = self.candidates(audio_files);

        // A label file whose name fits several recordings speaks of the nearest.
        let mut best_nearness: BTreeMap<&Path, usize> = BTreeMap::new();
        for (audio, candidates) in audio_files.iter().zip(&candidates) {
            for labels in candidates {
                let best = best_nearness.entry(labels).or_default();
                *best = nearness(audio, labels).max(*best);
            }
        }
        let mut all = Vec::new();
        for (audio, mut claimants) in audio_files.iter().zip(candidates.iter().cloned()) {
            let is_nearest = |labels: &Path| nearness(audio, labels) == best_nearness[labels];
            // Sharing another recording's labels is the last resort, as for copies in two formats.
            if claimants.iter().any(|labels| is_nearest(labels)) {
                claimants.retain(|labels| is_nearest(labels));
            }
            let rivals = claimants.clone();
            claimants.retain(|labels| !rivals.iter().any(|rival| is_for_absent_audio(labels, rival, audio)));
            claimants.sort_by_key(|labels| {
                let kind = labels::EXTENSIONS.iter().position(|kind| files::has_extension(labels, &[kind]));
                (!says_beats(labels), Reverse(nearness(audio, labels)), kind)
            });
            all.push(claimants);
        }
        all
    }

    /// The label files whose names fit each audio file. A loose fit counts only for a label file
    /// that is named for no recording: `song.beats` is not for `song_mix.wav` beside `song.wav`.
    fn candidates(&self, audio_files: &[&Path]) -> Vec<Vec<&'a Path>> {
        let mut candidates: Vec<Vec<&Path>> = audio_files.iter().map(|audio| self.named_for(audio)).collect();
        let taken: BTreeSet<&Path> = candidates.iter().flatten().copied().collect();
        for (audio, candidates) in audio_files.iter().zip(&mut candidates) {
            let loose = self.by_loose_name.get(&loose_name(audio)).into_iter().flatten();
            candidates.extend(loose.filter(|labels| !taken.contains(*labels)));
        }
        candidates
    }
}

/// How many folders two files' paths share from the start.
fn shared_start(first: &Path, second: &Path) -> usize {
    folders(first).zip(folders(second)).take_while(|(a, b)| a == b).count()
}

/// How many they share from the end, as `audio/x/song.wav` and `labels/x/song.txt` share one.
fn shared_end(first: &Path, second: &Path) -> usize {
    folders(first).rev().zip(folders(second).rev()).take_while(|(a, b)| a == b).count()
}

fn folders(file: &Path) -> std::path::Iter<'_> {
    file.parent().unwrap_or(file).iter()
}

fn nearness(audio: &Path, labels: &Path) -> usize {
    shared_start(audio, labels) + shared_end(audio, labels)
}

/// Whether `labels`, unlike `rival`, is for a recording of the same name whose audio is not here.
fn is_for_absent_audio(labels: &Path, rival: &Path, audio: &Path) -> bool {
    // Of `labels/x/song.txt` and `labels/y/song.txt`, only the first is for `audio/x/song.wav`.
    let in_one_tree = shared_start(labels, rival) > shared_start(rival, audio);
    let mirrors_less = shared_end(labels, audio) < shared_end(rival, audio);
    // ASAP keeps labels beside their performance, and names performances of different pieces alike.
    let is_beside = |labels: &Path| labels.parent() == audio.parent();
    (in_one_tree && mirrors_less)
        || (names::is_asap(rival) && is_beside(rival) && !is_beside(labels) && names::is_asap(labels))
}
