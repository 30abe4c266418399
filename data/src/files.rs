//! Bounded reads, atomic writes and folder walks.

use crate::{Error, Result};
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Reads a whole file, refusing one of more than `limit_mb` megabytes.
pub fn read_limited(path: &Path, limit_mb: u64) -> Result<Vec<u8>> {
    let io = |source| Error::io(path, source);
    let limit = limit_mb << 20;
    let too_large = || Error::limit(format!("larger than the limit of {limit_mb} MB")).in_file(path);
    let file = File::open(path).map_err(io)?;
    let size = file.metadata().map_err(io)?.len();
    if size > limit {
        return Err(too_large());
    }
    // A pipe, or a file that grows, has more than its size says.
    let mut bytes = Vec::with_capacity(size as usize);
    file.take(limit + 1).read_to_end(&mut bytes).map_err(io)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// The temporary files that are being written.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// For a process that is told to stop: removes its temporary files, and lets it start no more before `end` ends it.
pub fn abandon_writes(end: impl FnOnce()) {
    let unfinished = unfinished();
    for path in unfinished.iter() {
        std::fs::remove_file(path).ok();
    }
    end();
}

/// A new file, which [`abandon_writes`] knows of. It is removed when this is dropped, unless it was moved.
pub struct Temporary {
    pub file: File,
    pub path: PathBuf,
}

impl Temporary {
    pub fn new(builder: &tempfile::Builder<'_, '_>, folder: &Path) -> std::io::Result<Self> {
        let mut unfinished = unfinished();
        let (file, path) = builder.tempfile_in(folder)?.keep()?;
        unfinished.push(path.clone());
        Ok(Self { file, path })
    }

    /// One that is hidden, and has the permissions of the file that it will replace, or else the usual ones.
    fn for_target(target: &Path, folder: &Path) -> std::io::Result<Self> {
        let mut builder = tempfile::Builder::new();
        builder.prefix(".ictus-");
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let temporary = Self::new(&builder, folder)?;
        if let Ok(old) = target.metadata() {
            // Some file systems have no permissions to set.
            temporary.file.set_permissions(old.permissions()).ok();
        }
        Ok(temporary)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        std::fs::remove_file(&self.path).ok();
        unfinished().retain(|path| *path != self.path);
    }
}

/// Writes through a temporary file beside `path`, so that a reader sees the old content or the
/// new, never a part. Creates the parent folder. A symbolic link is written through.
pub fn write_with(path: &Path, write: impl FnOnce(&mut BufWriter<&File>) -> Result<()>) -> Result<()> {
    write_if(path, write, |_| Ok(true))
}

/// [`write_with`], where `may_replace` sees the finished temporary file, and says whether it takes the place of `path`.
pub(crate) fn write_if(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&File>) -> Result<()>,
    may_replace: impl FnOnce(&Path) -> Result<bool>,
) -> Result<()> {
    let fill = |file: &File| -> Result<()> {
        let mut writer = BufWriter::new(file);
        write(&mut writer)?;
        Ok(writer.flush()?)
    };
    let replace = || -> Result<()> {
        // Renaming over a device or a pipe would destroy it.
        if path.metadata().is_ok_and(|meta| !meta.is_file()) {
            return fill(&File::options().write(true).open(path)?);
        }
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        std::fs::create_dir_all(folder_of(&target))?;
        let temporary = Temporary::for_target(&target, folder_of(&target))?;
        fill(&temporary.file)?;
        if may_replace(&temporary.path)? {
            std::fs::rename(&temporary.path, &target)?;
        }
        Ok(())
    };
    replace().map_err(|error| error.in_file(path))
}

/// Fails as [`write_with`] would for want of a place to write, and leaves nothing behind.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    match path.metadata() {
        Ok(meta) if meta.is_dir() => Err(Error::invalid("is a folder; name a file to write")),
        Ok(meta) if !meta.is_file() => Ok(()),
        _ => {
            let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
            let nearest = target.ancestors().map(folder_of).find(|folder| folder.exists()).unwrap_or(Path::new("."));
            let cannot = |cause: std::io::Error| {
                std::io::Error::new(cause.kind(), format!("cannot be written: {}", cause.kind()))
            };
            Ok(Temporary::for_target(&target, nearest).map(drop).map_err(cannot)?)
        }
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub(crate) fn have_same_content(one: &Path, other: &Path) -> Result<bool> {
    let mut one = BufReader::new(File::open(one)?);
    let mut other = BufReader::new(File::open(other)?);
    loop {
        let (first, second) = (one.fill_buf()?, other.fill_buf()?);
        let count = first.len().min(second.len());
        if count == 0 || first[..count] != second[..count] {
            return Ok(first == second);
        }
        one.consume(count);
        other.consume(count);
    }
}

/// [`write_with`] for content that is already in memory.
pub fn write_atomic(path: &Path, bytes: &[u8]) -> Result<()> {
    write_with(path, |writer| Ok(writer.write_all(bytes)?))
}

/// Whether the extension of `path` is one of `extensions`, in any letter case.
pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|found| extensions.iter().any(|wanted| found.eq_ignore_ascii_case(wanted)))
}

/// What is below a folder, in name order.
#[derive(Debug, Default)]
pub struct Listing {
    pub files: Vec<PathBuf>,
    /// Files and folders that were not looked into: resource forks, caches and version control.
    pub hidden: Vec<PathBuf>,
    pub unreadable: Vec<Error>,
}

/// Walks `folder`, through links, and goes on after an entry that cannot be read.
pub fn list(folder: &Path) -> Listing {
    let mut listing = Listing::default();
    let entries = walkdir::WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter();
    let visible = entries.filter_entry(|entry| {
        let is_hidden =
            entry.depth() > 0 && is_hidden(&entry.file_name().to_string_lossy(), entry.file_type().is_dir());
        if is_hidden {
            listing.hidden.push(entry.path().to_owned());
        }
        !is_hidden
    });
    for entry in visible {
        match entry {
            Ok(entry) if entry.file_type().is_file() => listing.files.push(entry.into_path()),
            Ok(_) => {}
            Err(error) => {
                let path = error.path().unwrap_or(folder).to_owned();
                // A link back to an ancestor has no I/O error, and holds nothing new.
                listing.unreadable.extend(error.into_io_error().map(|source| Error::io(&path, source)));
            }
        }
    }
    listing
}

/// Programs hide names such as `.git` and `._song.mp3`. Music has `...And Justice for All`,
/// `.38 Special` and folders such as `.hack Original Soundtrack`.
fn is_hidden(name: &str, is_folder: bool) -> bool {
    let Some(rest) = name.strip_prefix('.') else { return false };
    let is_title =
        rest.starts_with(|c: char| c == '.' || c == ' ' || c.is_ascii_digit()) || (is_folder && rest.contains(' '));
    !is_title
}

/// The files of [`list`], failing on the first entry that cannot be read.
pub fn walk(folder: &Path) -> Result<Vec<PathBuf>> {
    let listing = list(folder);
    listing.unreadable.into_iter().next().map_or(Ok(listing.files), Err)
}

/// The file name without its extension.
pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// `path` with `suffix` appended to its last component.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// FNV-1a. Unlike the standard library's hashers it is the same in every release, so its values
/// can be stored.
pub fn stable_hash(bytes: &[u8]) -> u64 {
    const OFFSET_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
    const PRIME: u64 = 0x100_0000_01b3;
    bytes.iter().fold(OFFSET_BASIS, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(PRIME))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_keeps_the_old_content_and_leaves_nothing_behind() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.beats");
        write_atomic(&path, b"old").unwrap();
        let failed = write_with(&path, |writer| {
            writer.write_all(b"new")?;
            Err(Error::invalid("stop"))
        });
        assert!(failed.unwrap_err().to_string().ends_with("a.beats: stop"));
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn the_hash_is_fnv_1a() {
        assert_eq!(stable_hash(b"foobar"), 0x8594_4171_f739_67e8);
    }
}
