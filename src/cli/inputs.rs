//! The files that a command line names.

use ictus::{Activation, Activations, Error, Result, Sound, Tracker};
use ictus_data::{Frames, audio, files, npy};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

pub struct Input {
    /// As the user named it, or as it was found.
    pub name: PathBuf,
    /// Its place below the folder that it was found in, or else its file name.
    pub relative: PathBuf,
    /// What came through a pipe, kept so that it can be read more than once.
    copy: Option<tempfile::TempPath>,
}

impl Input {
    /// A file, or standard input for `-`.
    pub fn new(name: &Path) -> Result<Self> {
        let copy = |source: &mut dyn std::io::Read| -> std::io::Result<tempfile::TempPath> {
            let mut file = tempfile::NamedTempFile::new()?;
            std::io::copy(source, &mut file).map(|_| file.into_temp_path())
        };
        let (relative, copy) = match name.metadata() {
            _ if name == Path::new("-") => (Path::new("stdin"), Some(copy(&mut std::io::stdin().lock()))),
            Ok(kind) if is_pipe(&kind) => {
                (Path::new("stdin"), Some(std::fs::File::open(name).and_then(|mut pipe| copy(&mut pipe))))
            }
            _ => (Path::new(name.file_name().unwrap_or_default()), None),
        };
        Ok(Self {
            name: name.to_owned(),
            relative: relative.to_owned(),
            copy: copy.transpose().map_err(|source| Error::io(name, source))?,
        })
    }

    pub fn is_stream(&self) -> bool {
        self.copy.is_some()
    }

    /// Runs `read` on the path of the content, with errors under the user's name for it.
    pub fn read<T>(&self, read: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
        let path = self.copy.as_deref().unwrap_or(&self.name);
        read(path).map_err(|error| {
            if error.path().is_none_or(|named| named == path) { error.renamed(&self.name) } else { error }
        })
    }

    /// From audio, or from an `.npy` file of activations of `kind` at `fps`.
    pub fn activations(&self, tracker: &Tracker, kind: Activation, fps: Option<f64>) -> Result<Activations> {
        self.read(|path| match files::has_extension(path, &["npy"]) {
            true => read_activations(path, kind, fps.unwrap_or(tracker.frame_rate())),
            false => tracker.activations(Sound::File(path)),
        })
    }
}

#[cfg(unix)]
fn is_pipe(kind: &std::fs::Metadata) -> bool {
    std::os::unix::fs::FileTypeExt::is_fifo(&kind.file_type())
}

#[cfg(not(unix))]
fn is_pipe(_: &std::fs::Metadata) -> bool {
    false
}

/// Takes (frames, 1 or 2), and Beat This!'s (2, frames).
pub fn read_activations(path: &Path, kind: Activation, fps: f64) -> Result<Activations> {
    let mut frames = npy::read(path)?;
    if matches!(frames.len(), 1 | 2) && frames.width() > 2 {
        frames = Frames::from_columns(&frames.rows().collect::<Vec<_>>());
    }
    Activations::new(kind, frames.values(), frames.width(), fps).map_err(|error| error.in_file(path))
}

/// Each named file once, and the audio below each folder, or its `.npy` files if it has no audio.
/// What cannot be listed is returned beside them.
pub fn gather(names: &[PathBuf]) -> (Vec<Input>, Vec<Error>) {
    let (mut inputs, mut errors) = (Vec::new(), Vec::new());
    for name in names {
        if !name.is_dir() {
            Input::new(name).map_or_else(|error| errors.push(error), |input| inputs.push(input));
            continue;
        }
        let (mut found, unreadable) = files::walk_tolerant(name);
        let has_audio = found.iter().any(|path| audio::is_music(path));
        found.retain(|path| if has_audio { audio::is_music(path) } else { files::has_extension(path, &["npy"]) });
        errors.extend(
            unreadable
                .into_iter()
                .chain(found.is_empty().then(|| Error::invalid("holds no audio or .npy files").in_file(name))),
        );
        inputs.extend(found.into_iter().map(|path| Input {
            relative: path.strip_prefix(name).unwrap_or(&path).to_owned(),
            name: path,
            copy: None,
        }));
    }
    let mut seen = HashSet::new();
    inputs.retain(|input| seen.insert(std::path::absolute(&input.name).unwrap_or_else(|_| input.name.clone())));
    (inputs, errors)
}
