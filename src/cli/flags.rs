//! Flags that several commands share.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use ictus::{Activation, Decoder, Device, Error, Existing, Model, Options, Result};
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
pub struct Evidence {
    /// How sound becomes evidence of beats
    #[arg(long, default_value = "network", value_parser = named::<Activation>(Activation::NAMES))]
    pub activation: Activation,
    /// Gammatone bands of `emphasis`: 10, 20 or 40 [default: 20]
    #[arg(long, value_name = "N")]
    bands: Option<usize>,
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
        options.model = self.model.as_ref().map(Model::named).transpose()?;
        options.device = device;
        Ok(options)
    }
}

impl Evidence {
    /// `decoder` is `None` for a command that decodes nothing.
    pub fn apply(&self, options: &mut Options, decoder: Option<Decoder>) -> Result<()> {
        options.activation = self.activation;
        if let Some(bands) = self.bands {
            options.emphasis_bands = bands;
            options.check_use("bands")?;
        }
        let reads_lattices = matches!(decoder, Some(Decoder::Lattice | Decoder::LatticeNgram));
        if options.model.is_some() && self.activation != Activation::Network && !reads_lattices {
            return Err(Error::invalid("--model applies only to --activation network, and to the lattice decoders"));
        }
        Ok(())
    }
}

impl Range {
    pub fn apply(&self, options: &mut Options) {
        options.min_bpm = self.min_bpm;
        options.max_bpm = self.max_bpm;
        options.bpm = self.bpm;
    }
}
