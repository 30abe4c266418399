//! Results go to standard output, and everything else to standard error.

use ictus::{Error, Result};
use indicatif::{ProgressBar, ProgressStyle};
use std::fmt::Display;
use std::io::Write;
use std::path::Path;

/// Writes and flushes, and returns a closed pipe as an error where `print!` would panic.
pub fn print(bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut out = std::io::stdout().lock();
    out.write_all(bytes.as_ref())
        .and_then(|()| out.flush())
        .map_err(|source| Error::io(Path::new("standard output"), source))
}

/// There is nowhere to report a failure to write a message.
pub fn note(message: impl Display) {
    std::io::stderr().write_all(format!("{message}\n").as_bytes()).ok();
}

pub fn error(error: &Error) {
    note(format_args!("error: {error}"));
}

pub fn warn(message: impl Display) {
    note(format_args!("warning: {message}"));
}

pub fn warn_about(file: &Path, warnings: &[String]) {
    warnings.iter().for_each(|warning| warn(format_args!("{}: {warning}", file.display())));
}

/// A file's name as one cell of a row: on one line, and not a formula to a spreadsheet.
pub fn cell(name: &str) -> String {
    let escaped = |letter: char| if letter.is_control() { letter.escape_default().to_string() } else { letter.into() };
    let folder = if name.len() > 1 && name.starts_with(['=', '+', '-', '@']) { "./" } else { "" };
    folder.to_owned() + &name.chars().map(escaped).collect::<String>()
}

/// A bar with the time left. It draws only on a terminal, and not for a single piece of work.
pub fn progress(total: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{prefix} {bar:24} {pos}/{len}, {eta} left  {wide_msg}")
        .expect("the template is valid");
    if total == 1 {
        ProgressBar::hidden()
    } else {
        ProgressBar::new(total as u64).with_style(style).with_finish(indicatif::ProgressFinish::AndClear)
    }
}
