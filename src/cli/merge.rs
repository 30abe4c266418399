//! `ictus merge`

use super::flags;
use ictus::{Model, Result};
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
    #[command(flatten)]
    overwrite: flags::Overwrite,
}

pub fn run(args: &Args) -> Result<()> {
    let outputs = args.overwrite.outputs(&args.parts);
    outputs.check(&args.output)?;
    let parts: Vec<Model> = args.parts.iter().map(Model::read).collect::<Result<_>>()?;
    outputs.write(&args.output, &Model::merge(&parts)?.to_bytes())
}
