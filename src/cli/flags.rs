//! Flags that several commands share.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use ictus::{Activation, Device, Error, Model, Options, Result};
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
pub struct Evidence {
    /// How sound becomes evidence of beats
    #[arg(long, default_value = "network", value_parser = named::<Activation>(Activation::NAMES))]
    pub activation: Activation,
    /// Gammatone bands of `emphasis`: 10, 20 or 40
    #[arg(long, value_name = "N", default_value_t = Options::default().emphasis_bands)]
    bands: usize,
}

#[derive(clap::Args)]
pub struct ModelFile {
    /// A model file, or `live` for the built-in live model [default: the built-in model]
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct Range {
    /// The slowest tempo to consider, from 30
    #[arg(long, value_name = "N")]
    min_bpm: Option<f64>,
    /// The fastest tempo to consider, up to 300
    #[arg(long, value_name = "N")]
    max_bpm: Option<f64>,
    /// The tempo, if it is known to within 8%
    #[arg(long, value_name = "N")]
    bpm: Option<f64>,
}

impl ModelFile {
    /// The default options, with this model on `device`.
    pub fn options(&self, device: Device) -> Result<Options> {
        let mut options = Options::default();
        options.model = Some(model(self.model.as_deref())?);
        options.device = device;
        Ok(options)
    }
}

impl Evidence {
    pub fn apply(&self, options: &mut Options) {
        options.activation = self.activation;
        options.emphasis_bands = self.bands;
    }
}

impl Range {
    pub fn apply(&self, options: &mut Options) {
        options.min_bpm = self.min_bpm;
        options.max_bpm = self.max_bpm;
        options.bpm = self.bpm;
    }
}
