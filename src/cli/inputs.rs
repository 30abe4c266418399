//! The files that a command line names.

use super::playlist;
use ictus::{Activation, Activations, Error, Result, Sound, Tracker};
use ictus_data::dataset::Collection;
use ictus_data::files::Temporary;
use ictus_data::{bundle, files, saved::Saved};
use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

pub struct Input {
    /// As the user named it, or as it was found.
    pub name: PathBuf,
    /// Its place below the folder that it was found in, or else its file name.
    pub relative: PathBuf,
    /// What came through a pipe, kept so that it can be read more than once.
    copy: Option<Temporary>,
    /// For a recording of a bundle, whose name is no file's.
    pub spectrogram: Option<bundle::Array>,
}

impl Input {
    /// A file, or standard input for `-`.
    pub fn new(name: &Path) -> Result<Self> {
        let copy = if name == Path::new("-") {
            copy_to_disk(std::io::stdin().lock())
        } else if name.metadata().is_ok_and(|kind| is_pipe(&kind)) {
            std::fs::File::open(name).and_then(copy_to_disk)
        } else {
            return Ok(Self::named(name));
        };
        let copy = copy.map_err(|source| Error::io(name, source))?;
        Ok(Self { name: name.to_owned(), relative: "stdin".into(), copy: Some(copy), spectrogram: None })
    }

    /// A file that need not exist.
    pub fn named(name: &Path) -> Self {
        Self {
            name: name.to_owned(),
            relative: name.file_name().unwrap_or_default().into(),
            copy: None,
            spectrogram: None,
        }
    }

    /// A recording that was found at or below `root`. Its archive counts as a folder with the name of the set.
    pub fn in_bundle(recording: bundle::Recording, root: &Path) -> Self {
        let name = recording.name();
        let mut folder = recording.bundle.strip_prefix(root).unwrap_or(Path::new("")).to_owned();
        if recording.bundle.is_file() {
            folder.set_extension("");
        }
        let relative = folder.join(name.file_name().unwrap_or_default());
        Self { name, relative, copy: None, spectrogram: Some(recording.original) }
    }

    /// The file on disk that it is read from.
    pub fn file(&self) -> &Path {
        self.spectrogram.as_ref().map_or(source(&self.name), bundle::Array::file)
    }

    pub fn is_stream(&self) -> bool {
        self.copy.is_some()
    }

    pub fn is_saved_activations(&self) -> bool {
        self.spectrogram.is_none() && Saved::is_at(self.content())
    }

    fn content(&self) -> &Path {
        self.copy.as_ref().map_or(&self.name, |copy| &copy.path)
    }

    /// Runs `read` on the path of the content, with errors under the user's name for it.
    pub fn read<T>(&self, read: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
        if self.spectrogram.is_some() {
            return Err(Error::invalid("is a spectrogram, and has no sound").in_file(&self.name));
        }
        let path = self.content();
        read(path).map_err(|error| {
            if error.path().is_none_or(|named| named == path) { error.renamed(&self.name) } else { error }
        })
    }

    /// From audio, from a bundle's spectrogram, or from an `.npy` file of activations of `kind` at `fps`.
    pub fn activations(&self, tracker: &Tracker, kind: Activation, fps: Option<f64>) -> Result<Activations> {
        if let Some(array) = &self.spectrogram {
            return tracker.source().analyse_bundled(&array.read()?).map_err(|error| error.in_file(array.file()));
        }
        self.read(|path| match Saved::is_at(path) {
            true => Activations::read(path, kind, fps, Some(tracker.frame_rate())),
            false => tracker.activations(Sound::File(path)),
        })
    }
}

/// Refuses a bundle that `tracker` cannot read, once and not for each of its recordings.
pub fn check_bundles(inputs: &[Input], tracker: &Tracker) -> Result<()> {
    match inputs.iter().find(|input| input.spectrogram.is_some()) {
        Some(input) => tracker.source().check_takes_bundles().map_err(|error| error.in_file(input.file())),
        None => Ok(()),
    }
}

fn copy_to_disk(mut stream: impl std::io::Read) -> std::io::Result<Temporary> {
    let mut copy = Temporary::new(&tempfile::Builder::new(), &std::env::temp_dir())?;
    std::io::copy(&mut stream, &mut copy.file)?;
    Ok(copy)
}

#[cfg(unix)]
fn is_pipe(kind: &std::fs::Metadata) -> bool {
    std::os::unix::fs::FileTypeExt::is_fifo(&kind.file_type())
}

#[cfg(not(unix))]
fn is_pipe(_: &std::fs::Metadata) -> bool {
    false
}

/// The file on disk that `name` stands for. A shell can connect one to standard input.
pub fn source(name: &Path) -> &Path {
    if name == Path::new("-") { Path::new("/dev/stdin") } else { name }
}

/// What the names on a command line came to.
#[derive(Default)]
pub struct Gathered {
    pub inputs: Vec<Input>,
    /// How many entries of the folders are no inputs.
    pub skipped: usize,
    /// Those of them that the user may have meant as inputs, each with the reason.
    pub passed_over: Vec<Error>,
    /// What could not be listed or opened.
    pub errors: Vec<Error>,
}

impl Gathered {
    /// Each named file once, the songs of each playlist, and the audio below each folder, or its bundles and `.npy` files if it has no audio.
    pub fn new(names: &[PathBuf]) -> Self {
        let mut gathered = Self::default();
        for name in names {
            if name.is_dir() {
                gathered.add_folder(name);
                continue;
            }
            if playlist::is_one(name) {
                for entry in playlist::entries(name) {
                    match entry {
                        Ok(path) => gathered.inputs.push(Input::named(&path)),
                        Err(error) => gathered.errors.push(error),
                    }
                }
                continue;
            }
            if !gathered.add_bundles(std::slice::from_ref(name), name).is_empty() {
                continue;
            }
            match Input::new(name) {
                Ok(input) => gathered.inputs.push(input),
                Err(error) => gathered.errors.push(error),
            }
        }
        let mut seen = HashSet::new();
        gathered
            .inputs
            .retain(|input| seen.insert(std::path::absolute(&input.name).unwrap_or_else(|_| input.name.clone())));
        gathered
    }

    /// Adds the recordings of the bundles among `paths`, and gives the files that those are in.
    fn add_bundles(&mut self, paths: &[PathBuf], root: &Path) -> BTreeSet<PathBuf> {
        let bundle::Listing { recordings, problems, files } = bundle::Listing::of(paths);
        self.inputs.extend(recordings.into_iter().map(|recording| Input::in_bundle(recording, root)));
        self.errors.extend(problems);
        files
    }

    fn add_folder(&mut self, folder: &Path) {
        let Collection { audio: mut found, mut others, passed_over, unreadable } = Collection::of(folder);
        let mut in_bundles = BTreeSet::new();
        if found.is_empty() {
            in_bundles = self.add_bundles(&others, folder);
            others.retain(|path| !in_bundles.contains(path));
            let is_array =
                |path: &mut PathBuf| files::has_extension(path, &["npy", "npz"]) && !files::stem(path).starts_with('.');
            found = others.extract_if(.., is_array).collect();
        }
        self.skipped += others.len() + passed_over.len();
        self.passed_over.extend(passed_over);
        self.errors.extend(unreadable);
        if found.is_empty() && in_bundles.is_empty() {
            self.errors.push(Error::invalid("holds no audio or .npy files").in_file(folder));
        }
        for name in found {
            let relative = name.strip_prefix(folder).unwrap_or(&name).to_owned();
            self.inputs.push(Input { name, relative, copy: None, spectrogram: None });
        }
    }
}
