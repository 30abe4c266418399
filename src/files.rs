//! Finding music and writing results as the command line does.

use crate::{Beats, Existing, Format, Result, Tracker};
use ictus_data::dataset;
use ictus_data::overwrite::Outputs;
use ictus_infer::output::{Collection, Song};
use std::path::{Path, PathBuf};

/// The music below a folder.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Music {
    /// In order.
    pub audio: Vec<PathBuf>,
    /// Why each thing that might be music was passed over.
    pub passed_over: Vec<String>,
}

/// Walks a folder. It fails if any part cannot be read.
pub fn music_in(folder: &Path) -> Result<Music> {
    let dataset::Collection { audio, passed_over, unreadable, .. } = dataset::Collection::of(folder);
    match unreadable.into_iter().next() {
        Some(error) => Err(error),
        None => Ok(Music { audio, passed_over: passed_over.iter().map(ToString::to_string).collect() }),
    }
}

/// Writes a file whole or not at all, and never over one of `inputs`.
pub fn write(path: &Path, content: &[u8], inputs: &[PathBuf], existing: Existing) -> Result<()> {
    let outputs = Outputs::new(existing, inputs);
    outputs.check(path)?;
    outputs.write(path, content)
}

/// Tracks a file, and writes the result as [`write`] does. A collection that exists is updated.
pub fn track_to(tracker: &Tracker, audio: &Path, output: &Path, format: Format, existing: Existing) -> Result<Beats> {
    let outputs = Outputs::new(existing, [audio]);
    outputs.check(output)?;
    let beats = tracker.track_file(audio)?;
    match format.is_collection() {
        true => Collection::update(format, output, &[Song::of_file(audio, beats.clone())], &outputs)?,
        false => outputs.write(output, &format.encode(audio, &beats)?)?,
    }
    Ok(beats)
}
