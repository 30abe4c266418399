//! What a job starts from. A stopped job ends as it began, even if a later release resumes it.

use crate::checkpoint::Checkpoint;
use crate::recipe::Recipe;
use crate::run_files::RunFiles;
use ictus_data::Result;
use ictus_model::Model;
use std::borrow::Cow;

/// The weights that a job starts from.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    Afresh,
    /// A model that the user keeps, and gives again to resume.
    Given(&'a Model),
    /// The built-in model. Another release has another, so the job keeps a copy until it ends.
    BuiltIn {
        model: &'a Model,
        /// The model file of the releases that kept no copy, and did not standardise their features.
        unstandardized: &'a [u8],
    },
}

impl<'a> Start<'a> {
    /// The initial model of a new job, or of the `stopped` one.
    pub(super) fn model(self, files: RunFiles<'_>, stopped: Option<&Recipe>) -> Result<Option<Cow<'a, Model>>> {
        let copy = files.built_in_copy();
        Ok(match (self, stopped) {
            (Self::Afresh, _) => None,
            (Self::BuiltIn { .. }, Some(_)) if copy.exists() => Some(Cow::Owned(Model::read(&copy)?)),
            (Self::BuiltIn { unstandardized, .. }, Some(recipe)) if recipe.features.standardize.is_none() => {
                Some(Cow::Owned(Model::from_bytes(unstandardized)?))
            }
            (Self::BuiltIn { model, .. } | Self::Given(model), _) => Some(Cow::Borrowed(model)),
        })
    }

    /// Keeps what a new job will need in order to resume.
    pub(super) fn keep(self, files: RunFiles<'_>) -> Result<()> {
        match self {
            Self::BuiltIn { model, .. } => model.write(&files.built_in_copy()),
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

/// Gives `recipe` the inputs that the `stopped` job began with. The default preset of earlier releases did not
/// standardise its features, and their bar networks had fewer inputs.
pub(super) fn keep_inputs(recipe: &mut Recipe, stopped: &Recipe, is_afresh: bool) {
    if is_afresh && stopped.features.standardize.is_none() {
        recipe.features.standardize = None;
    }
    if stopped.is_bar_network && recipe.is_bar_network {
        recipe.network.inputs = stopped.network.inputs;
    }
}
