//! What a job starts from. A stopped job ends as it began, even if a later release resumes it.

use crate::checkpoint::Checkpoint;
use crate::recipe::Recipe;
use crate::run_files::RunFiles;
use ictus_data::features::FeatureSettings;
use ictus_data::{Error, Result};
use ictus_model::Model;
use std::borrow::Cow;

/// The weights that a job starts from.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    Afresh,
    /// A model that the user keeps, and gives again to resume.
    Given(&'a Model),
    /// The built-in model. Another release has another, so the job keeps a copy until it ends.
    BuiltIn(&'a Model),
}

impl<'a> Start<'a> {
    /// The initial model of a new job, or of the `stopped` one.
    pub(super) fn model(self, files: RunFiles<'_>, stopped: Option<&Recipe>) -> Result<Option<Cow<'a, Model>>> {
        let copy = files.built_in_copy();
        Ok(match (self, stopped) {
            (Self::Afresh, _) => None,
            (Self::BuiltIn(_), Some(_)) if copy.exists() => Some(Cow::Owned(Model::read(&copy)?)),
            (Self::BuiltIn(_), Some(recipe)) if recipe.features.standardize.is_none() => {
                let cause = "holds a run that began from an earlier built-in model; to resume it, pass that file with \
                             --init: it is checkpoints/unstandardized.safetensors in the source of release 66b87bb";
                return Err(Error::invalid(cause).in_file(&files.work()));
            }
            // Release 66b87bb kept no copy. It had today's members, before their rounding, new notes and refiner.
            (Self::BuiltIn(model), Some(recipe)) if recipe.features.new_notes.is_none() => {
                Some(Cow::Owned(model.unrefined(&FeatureSettings { new_notes: None, ..model.features.clone() })))
            }
            (Self::BuiltIn(model) | Self::Given(model), _) => Some(Cow::Borrowed(model)),
        })
    }

    /// Keeps what a new job will need in order to resume.
    pub(super) fn keep(self, files: RunFiles<'_>) -> Result<()> {
        match self {
            Self::BuiltIn(model) => model.write(&files.built_in_copy()),
            Self::Afresh | Self::Given(_) => Ok(()),
        }
    }
}

/// The recipe of the job that was stopped, if there is one. A checkpoint that cannot be read is reported when its
/// member resumes.
pub(super) fn stopped_recipe(files: RunFiles<'_>) -> Option<Recipe> {
    let checkpoint = files.checkpoints().iter().find_map(|path| Checkpoint::read(path).ok());
    checkpoint.map(|checkpoint| checkpoint.position.recipe)
}
