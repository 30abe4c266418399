//! M3U playlists: a path or a URL on each line that does not start with `#`.

use ictus::{Error, Result};
use ictus_data::{files, text};
use percent_encoding::percent_decode_str;
use std::path::{Path, PathBuf};

const LIMIT_MB: u64 = 64;

pub fn is_one(path: &Path) -> bool {
    files::has_extension(path, &["m3u", "m3u8"])
}

/// Each song, or why it cannot be found.
pub fn entries(playlist: &Path) -> Vec<Result<PathBuf>> {
    let text = match text::read(playlist, LIMIT_MB) {
        Ok(text) => text,
        Err(error) => return vec![Err(error)],
    };
    let lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
    let folder = playlist.parent().unwrap_or(Path::new(""));
    let entry = |(number, line)| song(line, folder).map_err(|error| error.at_line(number).in_file(playlist));
    let entries: Vec<Result<PathBuf>> = lines.map(entry).collect();
    if entries.is_empty() { vec![Err(Error::invalid("lists no songs").in_file(playlist))] } else { entries }
}

fn song(line: &str, folder: &Path) -> Result<PathBuf> {
    let written = match line.strip_prefix("file://") {
        Some(url) => {
            let path = percent_decode_str(url.strip_prefix("localhost").unwrap_or(url)).decode_utf8_lossy();
            // A URL has a slash before a drive letter.
            if cfg!(windows) { path.trim_start_matches('/').to_owned() } else { path.into_owned() }
        }
        None if line.contains("://") => return Err(Error::invalid(format!("`{line}` is not a file on this computer"))),
        None => line.trim_matches('"').to_owned(),
    };
    // A playlist from Windows has backslashes.
    let spellings = [folder.join(&written), folder.join(written.replace('\\', "/"))];
    spellings
        .into_iter()
        .find(|path| path.is_file())
        .ok_or_else(|| Error::invalid(format!("there is no file `{written}`")))
}
