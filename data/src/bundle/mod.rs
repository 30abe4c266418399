//! The spectrograms that Beat This! publishes in place of audio (Foscarin, Schlüter and Widmer 2024).
//!
//! A bundle is an archive `<set>.npz` with the arrays `<stem>/track`, or a folder with the files
//! `<set>/<stem>/track.npy`. Beside `track` lie its copies: `track_ps<semitones>` and `track_ts<percent>`.
//! This file finds the recordings, and `array` reads their frames.

mod array;

pub use array::{Array, Spectra};

use crate::{Error, Result, files, npy, npz};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub const BANDS: usize = 128;
pub const FRAME_RATE: f64 = 50.0;
/// A stored value is ln(1 + `GAIN` × magnitude).
pub const GAIN: f32 = 1000.0;

const ORIGINAL: &str = "track";
/// Enough of a file to hold any header that NumPy writes.
const HEAD_BYTES: u64 = 4096;
/// Saved activations have a beat's column, and perhaps a downbeat's.
const MAX_ACTIVATION_COLUMNS: u64 = 2;

/// One recording of a bundle.
#[derive(Clone, Debug, PartialEq)]
pub struct Recording {
    /// The archive, or the set's folder.
    pub bundle: PathBuf,
    /// That of its label file.
    pub stem: String,
    pub original: Array,
    pub variants: Vec<Variant>,
}

/// A pitch-shifted or stretched copy of a recording.
#[derive(Clone, Debug, PartialEq)]
pub struct Variant {
    pub array: Array,
    /// Seconds of the original to one of the copy.
    pub speed: f64,
}

impl Recording {
    /// `<bundle>/<stem>.npy`. No such file exists, but the name pairs with labels and names outputs as a file's would.
    pub fn name(&self) -> PathBuf {
        self.bundle.join(format!("{}.npy", self.stem))
    }

    /// The name of its set, in lower case.
    pub fn set(&self) -> String {
        files::stem(&self.bundle).to_lowercase()
    }
}

/// The bundles among some files.
#[derive(Debug, Default)]
pub struct Listing {
    /// Each once, also where a set is there both as an archive and unpacked.
    pub recordings: Vec<Recording>,
    /// Archives that do not open, and copies without their original.
    pub problems: Vec<Error>,
    /// The files that those two lists account for.
    pub files: BTreeSet<PathBuf>,
}

/// The arrays of one bundle, by stem and then by their own name, such as `track_ps3`.
type Arrays = BTreeMap<String, BTreeMap<String, Array>>;

impl Listing {
    /// Reads only the archives' directories and the arrays' headers. Files of other kinds are passed over.
    pub fn of(paths: &[PathBuf]) -> Self {
        let mut listing = Self::default();
        for path in paths.iter().filter(|path| is_archive(path)) {
            match arrays_in_archive(path) {
                Ok(arrays) if arrays.is_empty() => continue,
                Ok(arrays) => listing.add(path, arrays),
                Err(error) => listing.problems.push(error.in_file(path)),
            }
            listing.files.insert(path.clone());
        }

        let mut folders: BTreeMap<PathBuf, Arrays> = BTreeMap::new();
        for path in paths.iter().filter(|path| is_loose_array(path)) {
            let Some((set, stem)) = set_and_stem(path) else { continue };
            folders.entry(set).or_default().entry(stem).or_default().insert(files::stem(path), Array::in_file(path));
            listing.files.insert(path.clone());
        }
        for (set, arrays) in folders {
            listing.add(&set, arrays);
        }

        let mut seen = BTreeSet::new();
        listing.recordings.retain(|recording| seen.insert((recording.set(), recording.stem.clone())));
        listing
    }

    fn add(&mut self, bundle: &Path, arrays: Arrays) {
        for (stem, mut arrays) in arrays {
            let Some(original) = arrays.remove(ORIGINAL) else {
                let cause = format!("has copies of {stem}, but not its `{ORIGINAL}` itself");
                self.problems.push(Error::malformed(cause).in_file(bundle));
                continue;
            };
            let variant = |(name, array): (String, Array)| Some(Variant { array, speed: speed(&name)? });
            let variants = arrays.into_iter().filter_map(variant).collect();
            self.recordings.push(Recording { bundle: bundle.to_owned(), stem, original, variants });
        }
    }
}

/// How fast the array of this name plays its recording; `None` for a name that no bundle has.
fn speed(name: &str) -> Option<f64> {
    let suffix = name.strip_prefix(ORIGINAL)?;
    if let Some(percent) = suffix.strip_prefix("_ts") {
        return Some(1.0 + f64::from(percent.parse::<i8>().ok()?) / 100.0).filter(|&speed| speed > 0.0);
    }
    let is_transposed = suffix.strip_prefix("_ps").is_some_and(|semitones| semitones.parse::<i8>().is_ok());
    (suffix.is_empty() || is_transposed).then_some(1.0)
}

/// Empty for an archive of something else, such as activations.
fn arrays_in_archive(path: &Path) -> Result<Arrays> {
    let file: Arc<Path> = path.into();
    let mut arrays = Arrays::new();
    let archive = npz::Archive::new(std::io::BufReader::new(File::open(path)?))?;
    let keys: Vec<String> = archive.names().map(str::to_owned).collect();
    let archive = Arc::new(std::sync::Mutex::new(archive));
    for key in &keys {
        let Some((stem, name)) = key.rsplit_once('/').filter(|(_, name)| speed(name).is_some()) else { continue };
        // A stem becomes the name of an output, which must not lead out of its folder.
        let stem = stem.replace(['/', '\\', ':'], "_");
        arrays
            .entry(stem)
            .or_default()
            .insert(name.to_owned(), Array::in_archive(file.clone(), archive.clone(), key.clone()));
    }
    Ok(arrays)
}

fn is_archive(path: &Path) -> bool {
    files::has_extension(path, &["npz"]) && path.is_file() && !npy::starts(&head(path))
}

/// Whether this is a `track.npy` or a copy of one, and not a file of activations that happens to have the name.
fn is_loose_array(path: &Path) -> bool {
    let are_activations =
        |shape: Vec<u64>| shape.len() < 2 || shape.iter().rev().take(2).any(|&size| size <= MAX_ACTIVATION_COLUMNS);
    files::has_extension(path, &["npy"])
        && speed(&files::stem(path)).is_some()
        && path.is_file()
        && !npy::shape(&head(path)).is_some_and(are_activations)
}

/// The two folders above a loose array, even where its path does not spell them out.
fn set_and_stem(path: &Path) -> Option<(PathBuf, String)> {
    let folder = path.parent()?;
    let is_spelled_out = folder.file_name().is_some() && folder.parent().is_some_and(|set| set.file_name().is_some());
    let folder = if is_spelled_out { folder.to_owned() } else { path.canonicalize().ok()?.parent()?.to_owned() };
    Some((folder.parent()?.to_owned(), folder.file_name()?.to_string_lossy().into_owned()))
}

/// The first bytes of a file, or none if it cannot be read.
fn head(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut bytes)).ok();
    bytes
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_gives_the_speed_of_its_copy() {
        for (name, expected) in [("track", 1.0), ("track_ps-5", 1.0), ("track_ts20", 1.2), ("track_ts-4", 0.96)] {
            assert_eq!(super::speed(name), Some(expected), "{name}");
        }
        for name in ["tracks", "track_ps", "track_ts-100", "track_ts4b", "activations"] {
            assert_eq!(super::speed(name), None, "{name}");
        }
    }
}
