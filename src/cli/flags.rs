//! Flags that several commands share.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use ictus::{Device, Error, Existing, Model, Options, Result};
use ictus_data::overwrite::Outputs;
use std::path::{Path, PathBuf};
use std::str::FromStr;

/// A parser that lists the choices in help and completions.
pub fn named<T: FromStr<Err = Error> + Clone + Send + Sync + 'static>(
    names: &'static [&'static str],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

/// The built-in model for no name.
pub fn model(name: Option<&Path>) -> Result<Model> {
    name.map_or_else(|| Ok(Model::built_in()), Model::named)
}

#[derive(clap::Args)]
pub struct Overwrite {
    /// Replace outputs that exist; in a collection, replace the grids of the named tracks
    #[arg(long, help_heading = "Existing files")]
    force: bool,
    /// Leave outputs that exist, and the work for them
    #[arg(long, conflicts_with = "force", help_heading = "Existing files")]
    skip_existing: bool,
}

impl Overwrite {
    pub fn existing(&self) -> Existing {
        Existing::from_flags(self.force, self.skip_existing).expect("the flags conflict")
    }

    pub fn outputs(&self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Outputs {
        Outputs::new(self.existing(), inputs)
    }
}

#[derive(clap::Args)]
pub struct ModelFile {
    /// A model file, or `live` for the built-in live model [default: the built-in model]
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
}

impl ModelFile {
    /// The default options, with this model on `device`.
    pub fn options(&self, device: Device) -> Result<Options> {
        let mut options = Options::default();
        options.model = self.model.as_ref().map(Model::named).transpose()?;
        options.device = device;
        Ok(options)
    }
}
