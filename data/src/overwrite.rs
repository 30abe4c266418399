//! The rule that no command writes over a file that it reads.

use crate::{Error, Result};
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

/// The files that a command reads, known by what they are and not by how their paths are spelled.
#[derive(Debug, Default)]
pub struct Protected(HashMap<Identity, PathBuf>);

impl Protected {
    pub fn new(inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let mut protected = Self::default();
        protected.add(inputs);
        protected
    }

    /// Paths that are not regular files are passed over: writing cannot destroy them.
    pub fn add(&mut self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) {
        for input in inputs {
            if let Some(identity) = identity(input.as_ref()) {
                self.0.entry(identity).or_insert_with(|| input.as_ref().to_owned());
            }
        }
    }

    /// Fails if writing or removing `output` would touch one of the inputs.
    pub fn check(&self, output: &Path) -> Result<()> {
        let Some(input) = identity(&destination(output)).and_then(|identity| self.0.get(&identity)) else {
            return Ok(());
        };
        let alias = if input == output { String::new() } else { format!(" (as {})", input.display()) };
        Err(Error::invalid(format!("is an input{alias}, and would be overwritten")).in_file(output))
    }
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
