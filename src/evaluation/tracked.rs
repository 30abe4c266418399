//! Estimates that are made as they are scored: by a model on the references' audio, or from a bundle of spectrograms.

use super::EvalOptions;
use super::files::Side;
use crate::{Error, Model, Options, Result, Tracker};
use ictus_data::dataset::Collection;
use ictus_data::{Labels, bundle, files};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub struct Tracked {
    tracker: Tracker,
    /// The folder or bundle that holds the recordings.
    root: PathBuf,
    /// By their names. An audio file has no spectrogram.
    recordings: BTreeMap<PathBuf, Option<bundle::Array>>,
}

impl Tracked {
    /// `None` if `system` holds finished estimates.
    pub fn find(reference: &Path, system: &Path, options: &EvalOptions) -> Result<Option<Self>> {
        let is_built_in = !system.exists() && Model::named(system).is_ok();
        let (model, root) = if is_built_in || (system.is_file() && is_model(system)) {
            let beside = if reference.is_dir() { reference } else { reference.parent().unwrap_or(reference) };
            let root =
                options.audio.as_deref().unwrap_or(if beside.as_os_str().is_empty() { Path::new(".") } else { beside });
            (Some(Model::named(system)?), root)
        } else {
            (options.model.clone(), system)
        };
        let paths = files::list(root).files;
        let listing = bundle::Listing::of(&paths);
        // A folder that holds other files beside bundles counts only with a model.
        if model.is_none() && (listing.recordings.is_empty() || listing.files.len() < paths.len()) {
            return Ok(None);
        }
        if let Some(problem) = listing.problems.into_iter().next() {
            return Err(problem);
        }
        if options.tempo {
            return Err(
                Error::invalid("a model is scored on beats; for tempi, run `ictus tempo` first").in_file(system)
            );
        }

        // A tempo tag would give a part of the answer away.
        let tracker = Tracker::new(&Options {
            model,
            decoder: options.decoder,
            device: options.device,
            use_tags: false,
            ..Options::default()
        })?;
        let audio = if root.is_dir() {
            Collection::of(root).audio
        } else {
            paths.into_iter().filter(|path| ictus_data::audio::is_music(path)).collect()
        };
        let mut recordings: BTreeMap<_, _> = audio.into_iter().map(|path| (path, None)).collect();
        if recordings.is_empty() {
            recordings
                .extend(listing.recordings.into_iter().map(|recording| (recording.name(), Some(recording.original))));
        }
        match recordings.values().next() {
            None => {
                let cause =
                    "holds no audio and no bundle of spectrograms for the model; name the recordings with --audio";
                return Err(Error::invalid(cause).in_file(root));
            }
            Some(Some(array)) => tracker.source().check_takes_bundles().map_err(|error| error.in_file(array.file()))?,
            Some(None) => {}
        }
        Ok(Some(Self { tracker, root: root.to_owned(), recordings }))
    }

    pub fn side(&self) -> Side<'_> {
        Side::of_recordings(&self.root, self.recordings.keys().cloned().collect())
    }

    /// The beats of a recording of [`Self::side`].
    pub fn beats(&self, name: &Path) -> Result<Labels> {
        let beats = match &self.recordings[name] {
            Some(array) => {
                let activations = self.tracker.source().analyse_bundled(&array.read()?);
                self.tracker.decode(&activations.map_err(|error| error.in_file(array.file()))?)?
            }
            None => self.tracker.track_file(name)?,
        };
        Ok(beats.labels())
    }
}

/// A model file may have any name.
fn is_model(path: &Path) -> bool {
    files::has_extension(path, &["safetensors"]) || (path.extension().is_none() && Model::read(path).is_ok())
}
