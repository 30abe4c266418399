//! `ictus export`

use super::flags;
use ictus::{Error, Export, Result};
use ictus_data::files;
use ictus_data::overwrite::Protected;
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
}

pub fn run(args: &Args) -> Result<()> {
    let form = form(args)?;
    let test_vector = args.test_vector.then(|| files::with_suffix(&args.output, ".test.json"));
    let protected = Protected::new(&args.model.model);
    for output in [&args.output].into_iter().chain(&test_vector) {
        protected.check(output)?;
    }
    let model = flags::model(args.model.model.as_deref())?;
    files::write_atomic(&args.output, &model.export(form)?)?;
    if let Some(path) = test_vector {
        files::write_atomic(&path, &model.export(Export::TestVector)?)?;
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
