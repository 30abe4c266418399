//! A bundle of spectrograms in place of the estimates: its recordings are tracked as they are scored.

use super::Args;
use crate::cli::inputs::{self, Input};
use ictus::{Device, Error, Result, Tracker};
use ictus_data::{Labels, bundle, files};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub struct Bundled {
    tracker: Tracker,
    by_name: BTreeMap<PathBuf, Input>,
}

impl Bundled {
    /// `None` if the estimates are no bundles. A folder that holds other files too counts only with `--model`.
    pub fn find(args: &Args, device: Device) -> Result<Option<Self>> {
        let paths = files::list(&args.estimate).files;
        let listing = bundle::Listing::of(&paths);
        let has_model = args.model.model.is_some();
        if !has_model && (listing.recordings.is_empty() || listing.files.len() < paths.len()) {
            return Ok(None);
        }
        if let Some(problem) = listing.problems.into_iter().next() {
            return Err(problem);
        }
        if listing.recordings.is_empty() || args.tempo {
            let cause = "--model scores the beats of a bundle of spectrograms; for anything else, run `ictus track` or \
                         `ictus tempo` first";
            return Err(Error::invalid(cause).in_file(&args.estimate));
        }

        let mut options = args.model.options(device)?;
        options.decoder = args.decoder.unwrap_or_default();
        let tracker = Tracker::new(&options)?;
        let inputs: Vec<Input> =
            listing.recordings.into_iter().map(|recording| Input::in_bundle(recording, &args.estimate)).collect();
        inputs::check_bundles(&inputs, &tracker)?;
        Ok(Some(Self { tracker, by_name: inputs.into_iter().map(|input| (input.name.clone(), input)).collect() }))
    }

    pub fn names(&self) -> Vec<PathBuf> {
        self.by_name.keys().cloned().collect()
    }

    /// The beats of the recording with one of [`Self::names`].
    pub fn beats(&self, name: &Path) -> Result<Labels> {
        let activations = self.by_name[name].activations(&self.tracker, ictus::Activation::Network, None)?;
        Ok(self.tracker.decode(&activations)?.labels())
    }
}
