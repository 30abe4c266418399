//! The music in a folder, and an account of everything else in it.

use crate::audio::{self, Audio};
use crate::{Error, files, labels};
use rayon::prelude::*;
use std::path::{Path, PathBuf};

/// What lies beside music and is never sound, so that no decoder need look at it.
const NEVER_SOUND: &[&str] = &[
    "jpg",
    "jpeg",
    "png",
    "gif",
    "bmp",
    "webp",
    "tif",
    "tiff",
    "svg",
    "pdf",
    "md",
    "html",
    "htm",
    "rtf",
    "doc",
    "docx",
    "nfo",
    "log",
    "cue",
    "lrc",
    "srt",
    "m3u",
    "m3u8",
    "pls",
    "xspf",
    "sfv",
    "md5",
    "accurip",
    "ini",
    "db",
    "url",
    "xml",
    "nml",
    "jsonl",
    "ndjson",
    "yaml",
    "yml",
    "toml",
    "bpm",
    "tempo",
    "split",
    "asd",
    "reapeaks",
    "mid",
    "midi",
    "musicxml",
    "sf2",
    "npy",
    "npz",
    "pkl",
    "pt",
    "safetensors",
    "checkpoint",
    "bands",
    "onnx",
    "arpa",
    "zip",
    "rar",
    "7z",
    "gz",
    "py",
];

/// Every entry below a folder is in one of these lists.
#[derive(Debug, Default)]
pub struct Collection {
    /// In name order.
    pub audio: Vec<PathBuf>,
    /// Pictures, text, earlier results, and what systems hide.
    pub others: Vec<PathBuf>,
    /// What the user may have meant as music, each with the reason for leaving it out.
    pub passed_over: Vec<Error>,
    pub unreadable: Vec<Error>,
}

impl Collection {
    /// A file with an unknown extension is music if it opens, through ffmpeg where need be.
    pub fn of(folder: &Path) -> Self {
        let files::Listing { files, hidden, unreadable } = files::list(folder);
        let mut collection = Self { unreadable, ..Self::default() };
        let opened: Vec<_> =
            files.par_iter().map(|path| is_unknown(path).then(|| Audio::open(path).map(drop))).collect();
        for (path, opened) in files.into_iter().zip(opened) {
            match opened {
                Some(Ok(())) => collection.audio.push(path),
                Some(Err(refusal)) => collection.passed_over.push(refusal.in_file(&path)),
                None if audio::is_music(&path) => collection.audio.push(path),
                None => collection.others.push(path),
            }
        }
        for path in hidden {
            let is_resource_fork = files::stem(&path).starts_with("._");
            if path.is_dir() || (audio::is_music(&path) && !is_resource_fork) {
                collection.passed_over.push(Error::invalid("hidden; name it to have it read").in_file(&path));
            } else {
                collection.others.push(path);
            }
        }
        collection
    }
}

/// Whether only its content can tell if a file is sound.
pub(super) fn is_unknown(path: &Path) -> bool {
    ![audio::EXTENSIONS, labels::EXTENSIONS, NEVER_SOUND].iter().any(|known| files::has_extension(path, known))
}
