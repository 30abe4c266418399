//! `ictus export`

use super::flags;
use ictus::{Error, Export, Result};
use ictus_data::files;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  ictus export --format onnx --input audio -o ictus.onnx --test-vector
  ictus export --format safetensors --model my.safetensors -o for-pytorch.safetensors")]
pub struct Args {
    /// `arpa` is the lattice's language model alone [default: by the extension of -o]
    #[arg(short, long, value_parser = flags::named::<Export>(&["onnx", "safetensors", "json", "arpa"]))]
    format: Option<Export>,
    /// What an ONNX graph takes
    #[arg(long, default_value = "features", value_parser = ["features", "audio"])]
    input: String,
    #[command(flatten)]
    model: flags::ModelFile,
    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Also write FILE.test.json: a second of audio, with its features and activations
    #[arg(long)]
    test_vector: bool,
    #[command(flatten)]
    overwrite: flags::Overwrite,
}

pub fn run(args: &Args) -> Result<()> {
    let mut exports = vec![(args.output.clone(), form(args)?)];
    if args.test_vector {
        exports.push((files::with_suffix(&args.output, ".test.json"), Export::TestVector));
    }
    let outputs = args.overwrite.outputs(&args.model.model);
    exports.iter().try_for_each(|(path, _)| outputs.check(path))?;
    let model = flags::model(args.model.model.as_deref())?;
    for (path, form) in exports {
        outputs.write(&path, &model.export(form)?)?;
    }
    Ok(())
}

/// What `--format`, or else the extension, asks for with `--input`.
fn form(args: &Args) -> Result<Export> {
    let by_extension = || args.output.extension()?.to_str()?.to_lowercase().parse().ok();
    match (args.format.or_else(by_extension), args.input.as_str()) {
        (None, _) => Err(Error::invalid("the extension names no format; give --format").in_file(&args.output)),
        (Some(Export::Onnx), "audio") => Ok(Export::OnnxAudio),
        (Some(_), "audio") => Err(Error::invalid("--input audio goes with --format onnx")),
        (Some(form), _) => Ok(form),
    }
}
