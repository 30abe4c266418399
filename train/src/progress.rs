//! What a training run tells its caller.

use ictus_data::{Error, ErrorKind, Result};

/// A report from a running job.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Progress {
    /// Something was left out or looks wrong, and the job goes on.
    Warning(String),
    /// A stage has done `done` of at most `total` pieces of work.
    #[non_exhaustive]
    Work {
        /// Such as `reading` or `member 2`.
        stage: String,
        /// Pieces done.
        done: usize,
        /// Pieces in all, unless training stops early.
        total: usize,
        /// The latest losses, in words.
        note: String,
    },
    /// The job is about to start; the text gives every setting, as JSON.
    Settings(String),
    /// An epoch has ended; the text gives its losses.
    Epoch(String),
}

/// Takes reports, and returns false to stop the job.
pub type Observer<'a> = &'a (dyn Fn(Progress) -> bool + Sync);

pub(crate) fn report(observer: Observer<'_>, progress: Progress) -> Result<()> {
    if observer(progress) { Ok(()) } else { Err(Error::new(ErrorKind::Interrupted, "stopped on request")) }
}

pub(crate) fn report_work(observer: Observer<'_>, stage: &str, done: usize, total: usize, note: String) -> Result<()> {
    report(observer, Progress::Work { stage: stage.to_owned(), done, total, note })
}
