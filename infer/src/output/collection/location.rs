//! Where a recording is, in the parts that collections write.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use std::path::{Component, Path, PathBuf};

const ENCODED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b':');

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub volume: Volume,
    /// The folders below the volume, then the file.
    pub names: Vec<Vec<u8>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Volume {
    /// The root of a Unix system.
    StartUp,
    /// A disk below macOS's `/Volumes`.
    Mounted(String),
    /// A drive on Windows, such as `C:`.
    Drive(String),
    /// A computer on a Windows network.
    Server(String),
}

impl Location {
    /// A path in the form of Windows is read as one on any system, since a web page may be given one.
    pub fn of(path: &Path) -> Self {
        let written = path.to_string_lossy();
        let path = if is_of_windows(&written) { path.to_owned() } else { resolved(path) };
        let text = path.to_string_lossy();
        match is_of_windows(&text) {
            true => {
                Self::parse(text.trim_start_matches(r"\\?\").replacen(r"UNC\", r"\\", 1).replace('\\', "/").as_bytes())
            }
            false => Self::parse(path.as_os_str().as_encoded_bytes()),
        }
    }

    /// From a path with slashes.
    pub fn parse(path: &[u8]) -> Self {
        let mut names: Vec<Vec<u8>> = Vec::new();
        for name in path.split(|&byte| byte == b'/') {
            match name {
                b"" | b"." => {}
                b".." => drop(names.pop()),
                _ => names.push(name.to_owned()),
            }
        }
        let text = |name: &[u8]| String::from_utf8_lossy(name).into_owned();
        let (volume, taken) = match &names[..] {
            [server, _, ..] if path.starts_with(b"//") => (Volume::Server(text(server)), 1),
            [drive, _, ..] if matches!(drive[..], [b'A'..=b'Z' | b'a'..=b'z', b':']) => {
                (Volume::Drive(text(drive).to_uppercase()), 1)
            }
            [mounts, disk, _, ..] if mounts == b"Volumes" => (Volume::Mounted(text(disk)), 2),
            _ => (Volume::StartUp, 0),
        };
        Self { volume, names: names.split_off(taken) }
    }

    /// As a `file:` URL on this `host`.
    pub fn url(&self, host: &str) -> String {
        format!("file://{host}{}", percent_encode(&self.path(), ENCODED))
    }

    /// The inverse of [`Self::parse`].
    pub fn path(&self) -> Vec<u8> {
        let start = match &self.volume {
            Volume::StartUp => "/".to_owned(),
            Volume::Mounted(disk) => format!("/Volumes/{disk}/"),
            Volume::Drive(drive) => format!("/{drive}/"),
            Volume::Server(server) => format!("//{server}/"),
        };
        [start.into_bytes(), self.names.join(&b'/')].concat()
    }

    /// The file's name without its extension.
    pub fn title(&self) -> String {
        let file = String::from_utf8_lossy(self.names.last().map_or(&[], Vec::as_slice));
        ictus_data::files::stem(Path::new(&*file))
    }

    /// What all locations of one file share. Windows and macOS ignore letter case.
    pub fn key(&self) -> Vec<u8> {
        let path = self.names.join(&b'/');
        let ignores_case = cfg!(any(windows, target_os = "macos"));
        if ignores_case { String::from_utf8_lossy(&path).to_lowercase().into_bytes() } else { path }
    }

    /// Whether a `listed` location with the same key is this one. Traktor knows the start-up disk by whatever name its
    /// owner gave it.
    pub fn may_be(&self, listed: &Self) -> bool {
        self.volume == listed.volume || matches!((&self.volume, &listed.volume), (Volume::StartUp, Volume::Mounted(_)))
    }
}

fn is_of_windows(path: &str) -> bool {
    matches!(path.as_bytes(), [b'A'..=b'Z' | b'a'..=b'z', b':', b'\\' | b'/', ..] | [b'\\', b'\\', ..])
}

/// An absolute path without `..`. Links keep their names, except where `..` leads out of one.
fn resolved(path: &Path) -> PathBuf {
    let mut reached = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
        if part != Component::ParentDir {
            reached.push(part);
            continue;
        }
        if reached.is_symlink() {
            reached = reached.canonicalize().unwrap_or(reached);
        }
        reached.pop();
    }
    reached
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_path_of_any_system_has_a_volume_and_no_dots() {
        for (path, expected) in [
            ("/Users/a/x/../R&B/./b.mp3", "/Users/a/R&B/b.mp3"),
            ("/Volumes/USB/b.mp3", "/Volumes/USB/b.mp3"),
            (r"c:\Music\x\..\b.mp3", "/C:/Music/b.mp3"),
            (r"\\?\D:\b.mp3", "/D:/b.mp3"),
            (r"\\nas\music\b.mp3", "//nas/music/b.mp3"),
        ] {
            let location = Location::of(Path::new(path));
            assert_eq!(String::from_utf8(location.path()).unwrap(), expected);
            assert_eq!((location.title(), Location::parse(expected.as_bytes())), ("b".to_owned(), location));
        }
    }
}
