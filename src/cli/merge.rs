//! `ictus merge`

use ictus::{Model, Result};
use ictus_data::overwrite::Protected;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ictus merge part-*.safetensors -o my.safetensors")]
pub struct Args {
    /// Models from `ictus train --member` or `--fold`
    #[arg(required = true, value_name = "MODEL")]
    parts: Vec<PathBuf>,
    /// The model file to write
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,
}

pub fn run(args: &Args) -> Result<()> {
    Protected::new(&args.parts).check(&args.output)?;
    let parts: Vec<Model> = args.parts.iter().map(Model::read).collect::<Result<_>>()?;
    Model::merge(&parts)?.write(&args.output)
}
