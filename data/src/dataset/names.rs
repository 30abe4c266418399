//! Which recording a file's name refers to.

use crate::{audio, files};
use std::path::Path;

/// GuitarSet has each take in four recordings, and one label file for them all.
const GUITARSET_PICKUPS: [&str; 4] = ["_mic", "_mix", "_hex_cln", "_hex"];
const ASAP_SUFFIX: &str = "_annotations";
const GTZAN_PREFIX: &str = "gtzan_";

/// The recording that a file is cut or rendered from: its stem up to the first `@`.
pub fn recording_name(path: &Path) -> String {
    files::stem(path).split('@').next().unwrap_or_default().to_lowercase()
}

/// A label file's stem, less the inner suffix of names such as `song.beats.txt`.
pub fn label_stem(path: &Path) -> String {
    without_extension(files::stem(path), &["beats", "beat", "beat_midi"])
}

/// [`label_stem`], less also the inner suffix of `song.bpm.txt` or of `song.wav.jams`.
pub fn bare_stem(path: &Path) -> String {
    without_extension(without_extension(label_stem(path), &["bpm", "tempo"]), audio::EXTENSIONS)
}

fn without_extension(name: String, extensions: &[&str]) -> String {
    if files::has_extension(Path::new(&name), extensions) { files::stem(Path::new(&name)) } else { name }
}

/// Whether the name says that the file holds beats, as a plain `.txt` or `.json` does not.
pub fn says_beats(path: &Path) -> bool {
    files::has_extension(path, &["beats"]) || label_stem(path) != files::stem(path)
}

/// Whether the name is like ASAP's `Shi05M_annotations.txt`.
pub fn is_asap(path: &Path) -> bool {
    files::has_extension(path, &["txt"]) && files::stem(path).ends_with(ASAP_SUFFIX)
}

/// What a recording and its labels share in the published sets whose stems differ. Letter case
/// and punctuation are left out of it.
///
/// | Set | Audio | Labels |
/// | --- | --- | --- |
/// | SMC | `SMC_001.wav` | `SMC_001_2_1_1_a.txt` |
/// | GuitarSet | `00_BN1-129-Eb_comp_mic.wav` | `00_BN1-129-Eb_comp.jams` |
/// | ASAP | `Shi05M.wav` | `Shi05M_annotations.txt` |
/// | GTZAN | `blues.00000.au` | `gtzan_blues_00000.beats`, `blues.00000.wav.jams` |
pub fn loose_name(path: &Path) -> String {
    let stem = bare_stem(path).to_lowercase();
    if let ["smc", number, ..] = stem.split('_').collect::<Vec<_>>()[..]
        && number.parse::<u32>().is_ok()
    {
        return format!("smc_{number}");
    }
    let name = without_set_prefix(path, &stem).unwrap_or(&stem);
    let name = name.strip_prefix(GTZAN_PREFIX).unwrap_or(name);
    let name = name.strip_suffix(ASAP_SUFFIX).unwrap_or(name);
    let name = GUITARSET_PICKUPS.iter().find_map(|pickup| name.strip_suffix(pickup)).unwrap_or(name);
    name.replace(['.', ' '], "_")
}

/// `<set>` for labels in `<set>/annotations/beats`, the layout of Beat This!.
pub(super) fn set_folder(labels: &Path) -> Option<&Path> {
    labels.parent().filter(|folder| folder.ends_with("annotations/beats"))?.parent()?.parent()
}

/// The lower-case `stem` of a label file in that layout, less the `<set>_` that starts it.
pub(super) fn without_set_prefix<'a>(labels: &Path, stem: &'a str) -> Option<&'a str> {
    let set = set_folder(labels)?.file_name()?.to_string_lossy().to_lowercase();
    stem.strip_prefix(&set)?.strip_prefix('_')
}
