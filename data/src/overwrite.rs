//! The one rule for every command that writes.
//!
//! A file that the command reads is never replaced. Any other file that exists stays, unless the new content is the same
//! or the user forces it.

use crate::{Error, Result, files};
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Component, Path, PathBuf};

/// What becomes of an output that exists.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// It stays, and other content for it is an error.
    #[default]
    Refuse,
    /// It stays, and the work for it is left out.
    Skip,
    /// It is replaced.
    Replace,
}

impl Existing {
    /// From the flags `--force` and `--skip-existing`.
    pub fn from_flags(force: bool, skip_existing: bool) -> Result<Self> {
        match (force, skip_existing) {
            (true, true) => Err(Error::invalid("an output cannot be both replaced and skipped")),
            (true, false) => Ok(Self::Replace),
            (false, true) => Ok(Self::Skip),
            (false, false) => Ok(Self::Refuse),
        }
    }
}

/// What a command may write.
#[derive(Debug, Default)]
pub struct Outputs {
    pub existing: Existing,
    /// The files that it reads, known by what they are and not by how their paths are spelled.
    inputs: HashMap<Identity, PathBuf>,
}

/// One output that is put together from the results of a batch.
pub struct Gathering<'a> {
    outputs: &'a Outputs,
    path: &'a Path,
    /// What the file holds, if that must stay.
    old: Option<Vec<u8>>,
    new: Vec<u8>,
}

impl Outputs {
    pub fn new(existing: Existing, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let mut outputs = Self { existing, inputs: HashMap::new() };
        outputs.protect(inputs);
        outputs
    }

    /// Paths that are not regular files are passed over: writing cannot destroy them.
    pub fn protect(&mut self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) {
        for input in inputs {
            if let Some(identity) = identity(input.as_ref()) {
                self.inputs.entry(identity).or_insert_with(|| input.as_ref().to_owned());
            }
        }
    }

    /// Fails if `path` is one of the inputs, or cannot be written.
    pub fn check(&self, path: &Path) -> Result<()> {
        let destination = destination(path);
        if let Some(input) = identity(&destination).and_then(|identity| self.inputs.get(&identity)) {
            let alias = if input == path { String::new() } else { format!(" (as {})", input.display()) };
            return Err(Error::invalid(format!("is an input{alias}, and would be overwritten")).in_file(path));
        }
        files::check_writable(&destination).map_err(|error| error.renamed(path))
    }

    /// Asked before the work for `path`: `false` if it is to be skipped.
    pub fn is_wanted(&self, path: &Path) -> Result<bool> {
        self.check(path)?;
        Ok(self.existing != Existing::Skip || !self.must_stay(path))
    }

    /// [`Self::is_wanted`] for work that is too long to do only to compare its result with the file that exists.
    pub fn reserve(&self, path: &Path) -> Result<bool> {
        let is_wanted = self.is_wanted(path)?;
        if is_wanted && self.must_stay(path) { Err(refusal(path)) } else { Ok(is_wanted) }
    }

    /// Writes `path` atomically, as the rule allows.
    pub fn write_with(&self, path: &Path, write: impl FnOnce(&mut BufWriter<&File>) -> Result<()>) -> Result<()> {
        files::write_if(path, write, |new| match self.must_stay(path) {
            false => Ok(true),
            true if self.existing == Existing::Skip || files::have_same_content(new, &destination(path))? => Ok(false),
            true => Err(refusal(path)),
        })
    }

    pub fn write(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        self.write_with(path, |writer| Ok(writer.write_all(bytes)?))
    }

    pub fn gather<'a>(&'a self, path: &'a Path) -> Result<Gathering<'a>> {
        let old = self.must_stay(path).then(|| std::fs::read(destination(path))).transpose();
        Ok(Gathering { outputs: self, path, old: old.map_err(|source| Error::io(path, source))?, new: Vec::new() })
    }

    fn must_stay(&self, path: &Path) -> bool {
        self.existing != Existing::Replace && destination(path).is_file()
    }
}

impl Gathering<'_> {
    /// Fails at the first piece that the existing file does not have, so that a refusal loses no new results.
    pub fn push(&mut self, piece: &[u8]) -> Result<()> {
        if self.old.as_ref().is_some_and(|old| !old[self.new.len()..].starts_with(piece)) {
            return Err(refusal(self.path));
        }
        self.new.extend_from_slice(piece);
        Ok(())
    }

    pub fn write(self) -> Result<()> {
        self.outputs.write(self.path, &self.new)
    }
}

/// The error for a file that must stay.
pub fn refusal(path: &Path) -> Error {
    let cause = "exists; use --force to replace it, or --skip-existing to leave it";
    Error::io(path, io::Error::new(io::ErrorKind::AlreadyExists, cause))
}

/// Where `path` will lead once its missing folders are made. Until then, the system finds nothing
/// at `new/../song.wav`.
pub fn destination(path: &Path) -> PathBuf {
    let mut reached = PathBuf::new();
    for part in path.components() {
        if part == Component::ParentDir && reached.file_name().is_some() && !reached.exists() {
            reached.pop();
        } else {
            reached.push(part);
        }
    }
    reached
}

/// What every name of one file shares, hard links included.
#[cfg(unix)]
#[derive(Debug, PartialEq, Eq, Hash)]
struct Identity {
    device: u64,
    inode: u64,
}

#[cfg(unix)]
fn identity(path: &Path) -> Option<Identity> {
    use std::os::unix::fs::MetadataExt;
    let file = path.metadata().ok().filter(|file| file.is_file())?;
    Some(Identity { device: file.dev(), inode: file.ino() })
}

/// Hard links are not told here. They are safe all the same, since an output replaces one name only.
#[cfg(not(unix))]
type Identity = PathBuf;

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<Identity> {
    path.canonicalize().ok().filter(|path| path.is_file())
}
