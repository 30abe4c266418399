//! Pairing the recordings of Beat This!'s bundles with their labels.

use super::pairing::Index;
use super::{Found, Pair, choose, names, trust_downbeats};
use crate::bundle::Listing;
use crate::{Error, Result, files};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// The set that the literature tests on, and never trains on.
const TEST_SET: &str = "gtzan";

/// Adds the bundles' recordings to `found`, which holds the audio's pairs, and their label files to `claimed`.
/// A recording that is there in both forms is taken from its bundle, which has the copies.
pub(super) fn pair<'a>(
    listing: Listing,
    index: &Index<'a>,
    found: &mut Found,
    claimed: &mut BTreeSet<&'a Path>,
) -> Result<()> {
    let claimants = claimants(&listing, index);
    claimed.extend(claimants.iter().flatten().copied());
    found.problems.extend(listing.problems);

    let mut pairs = Vec::new();
    let mut unlabelled: BTreeMap<PathBuf, Vec<String>> = BTreeMap::new();
    for (recording, claimants) in listing.recordings.into_iter().zip(claimants) {
        if claimants.is_empty() {
            // Beat This! itself has no labels for all of the test set.
            if recording.set() != TEST_SET {
                unlabelled.entry(recording.bundle).or_default().push(recording.stem);
            }
            continue;
        }
        let name = recording.name();
        match choose(&claimants, &mut found.warnings) {
            Ok(labels) => pairs.push(Pair {
                recording: names::recording_name(&name),
                audio: name,
                labels: labels.to_owned(),
                trust_downbeats: trust_downbeats(labels)?,
                bundled: Some(recording),
            }),
            Err(problem) => found.problems.push(problem.in_file(&name)),
        }
    }
    for (bundle, stems) in unlabelled {
        let others = if stems.len() > 1 { format!(", nor those of {} more", stems.len() - 1) } else { String::new() };
        found
            .problems
            .push(Error::invalid(format!("no label file has the stem {}{others}", stems[0])).in_file(&bundle));
    }

    let taken: BTreeSet<&Path> = pairs.iter().map(|pair| pair.labels.as_path()).collect();
    found.pairs.retain(|pair| !taken.contains(pair.labels.as_path()));
    found.pairs.extend(pairs);
    Ok(())
}

/// Whether `audio` is one of the files `mono_tracks/<set>/<stem>/track*.wav`, which Beat This! makes of each recording.
pub(super) fn is_converted(audio: &Path) -> bool {
    files::stem(audio).starts_with("track") && audio.ancestors().nth(3).is_some_and(|top| top.ends_with("mono_tracks"))
}

/// Adds those of the `converted` recordings whose labels no other audio has claimed. Their shifted and stretched
/// copies are passed over.
pub(super) fn pair_converted<'a>(
    converted: &[&Path],
    index: &Index<'a>,
    found: &mut Found,
    claimed: &mut BTreeSet<&'a Path>,
) -> Result<()> {
    let originals: Vec<&Path> = converted.iter().copied().filter(|path| files::stem(path) == "track").collect();
    let names: Vec<PathBuf> =
        originals.iter().filter_map(|path| path.parent()).map(|folder| files::with_suffix(folder, ".wav")).collect();
    let claimants = index.claimants(&names.iter().map(PathBuf::as_path).collect::<Vec<_>>());
    for ((audio, name), claimants) in originals.into_iter().zip(&names).zip(claimants) {
        if claimants.iter().any(|labels| claimed.contains(labels)) {
            continue;
        }
        claimed.extend(&claimants);
        match choose(&claimants, &mut found.warnings) {
            Ok(labels) => found.pairs.push(Pair {
                audio: audio.to_owned(),
                bundled: None,
                labels: labels.to_owned(),
                recording: names::recording_name(name),
                trust_downbeats: trust_downbeats(labels)?,
            }),
            Err(problem) => found.problems.push(problem.in_file(audio)),
        }
    }
    Ok(())
}

/// For a job that needs sound. Each bundle with recordings whose audio is not there is a problem.
pub(super) fn refuse<'a>(listing: &Listing, index: &Index<'a>, found: &mut Found, claimed: &mut BTreeSet<&'a Path>) {
    let mut needed = BTreeSet::new();
    for (recording, claimants) in listing.recordings.iter().zip(claimants(listing, index)) {
        let lacks_audio = !claimants.is_empty() && !claimants.iter().any(|labels| claimed.contains(labels));
        if lacks_audio || found.pairs.is_empty() {
            needed.insert(&recording.bundle);
        }
        claimed.extend(claimants);
    }
    let cause = "holds Beat This!'s spectrograms and no sound, and only a model of `--preset mel128` can learn from \
                 those: the other presets make other spectrograms, from audio";
    found.problems.extend(needed.into_iter().map(|bundle| Error::invalid(cause).in_file(bundle)));
}

fn claimants<'a>(listing: &Listing, index: &Index<'a>) -> Vec<Vec<&'a Path>> {
    let names: Vec<PathBuf> = listing.recordings.iter().map(|recording| recording.name()).collect();
    index.claimants(&names.iter().map(PathBuf::as_path).collect::<Vec<_>>())
}

/// The labels of all sets come in one download, and their spectrograms in one each. So a set without any recording
/// gets one warning, and its label files count as `claimed`.
pub(super) fn excuse_absent_sets<'a>(label_files: &[&'a Path], found: &mut Found, claimed: &mut BTreeSet<&'a Path>) {
    let present: BTreeSet<&Path> = claimed.iter().copied().filter_map(names::set_folder).collect();
    let mut absent = BTreeSet::new();
    for &labels in label_files {
        if let Some(set) = names::set_folder(labels).filter(|set| !present.contains(set)) {
            absent.insert(set);
            claimed.insert(labels);
        }
    }
    let cause = "none of this set's spectrograms or audio is here; left out";
    found.warnings.extend(absent.into_iter().map(|set| Error::invalid(cause).in_file(set)));
}

/// Leaves GTZAN out, unless it is all that there is, or one of `folders` names it.
pub(super) fn spare_test_set(folders: &[PathBuf], found: &mut Found) {
    let is_test = |pair: &Pair| pair.set().is_some_and(|set| set == TEST_SET);
    let is_named = folders.iter().any(|folder| files::stem(folder).eq_ignore_ascii_case(TEST_SET));
    if is_named || found.pairs.iter().all(is_test) || !found.pairs.iter().any(is_test) {
        return;
    }
    found.pairs.retain(|pair| !is_test(pair));
    found.warnings.push(Error::invalid("GTZAN is the test set, so it is left out; name its folder to train on it"));
}
