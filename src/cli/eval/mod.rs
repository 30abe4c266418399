//! `ictus eval`

mod mistakes;
mod report;
mod summary;

pub use report::{json, table};

use super::{console, flags};
use ictus::evaluation::{self, EvalOptions, Evaluation};
use ictus::train::Scores;
use ictus::{Decoder, Device, Error, Model, Result};
use serde_json::Value;
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Csv,
    #[value(alias = "md")]
    Markdown,
    #[value(alias = "tex")]
    Latex,
    Json,
}

#[derive(clap::Args)]
#[command(
    after_help = "One system gets a row for each file. Several, or a --format, get a table by data set or subfolder,
with 95% intervals and a paired t-test against the first system.

Estimates in .bpm files are scored as tempi, and .npy files of activations by their beat contrast.
A reference without an estimate is named, and counts as zero. One without beats is named, and left out of the mean.

Examples:
  ictus eval labels/ beats/
  ictus eval labelled/ builtin tuned.safetensors madmom/ --format latex
  ictus eval song.beats mine.beats --json
  ictus eval labels/ tempi/ --tempo
  ictus eval labels/ activations/ --fps 100
  ictus eval annotations/gtzan gtzan.npz --model mel128.safetensors"
)]
pub struct Args {
    /// A label file, or a folder of them
    reference: PathBuf,
    /// A file of estimates, a folder whose files are paired with the references by stem, a Beat This! bundle to track,
    /// or a model (its file, or `builtin`) to run on the audio
    #[arg(required = true, value_name = "SYSTEM")]
    systems: Vec<PathBuf>,
    /// Print the table by group, in this form
    #[arg(short, long)]
    format: Option<Format>,
    /// The same as --format json: `files`, `mean`, `errors` and `table`, with scores from 0 to 1
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Seconds at the start that are left out
    #[arg(long, value_name = "N", default_value_t = EvalOptions::default().skip, conflicts_with = "tempo")]
    skip: f64,
    /// Score tempi: Accuracy 1 and 2, and the P-score where the reference has two
    #[arg(long)]
    tempo: bool,
    /// Frames a second of `.npy` estimates from other programs
    #[arg(long, value_name = "N", conflicts_with = "tempo")]
    fps: Option<f64>,
    /// The recordings that a model tracks [default: those beside the references]
    #[arg(long, value_name = "DIR")]
    audio: Option<PathBuf>,
    /// The model that tracks a bundle
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// The decoder with which a model tracks [default: that of `ictus track`]
    #[arg(long, value_parser = flags::named::<Decoder>(Decoder::NAMES))]
    decoder: Option<Decoder>,
}

pub fn run(args: &Args, device: Device) -> Result<()> {
    let mut options = EvalOptions::default();
    options.skip = args.skip;
    options.tempo = args.tempo;
    options.fps = args.fps;
    options.model = args.model.as_ref().map(Model::named).transpose()?;
    options.audio.clone_from(&args.audio);
    options.decoder = args.decoder.unwrap_or_default();
    options.device = device;
    let evaluate = |system: &PathBuf| evaluation::evaluate(&args.reference, system, &options);
    let evaluations: Vec<Evaluation> = args.systems.iter().map(evaluate).collect::<Result<_>>()?;
    if (args.decoder.is_some() || args.audio.is_some()) && !evaluations.iter().any(|evaluation| evaluation.is_tracked) {
        return Err(Error::invalid("--decoder and --audio apply only where a model tracks"));
    }
    for evaluation in &evaluations {
        evaluation.warnings.iter().for_each(console::warn);
        evaluation.errors.iter().for_each(console::error);
    }

    if evaluations.iter().any(|evaluation| !evaluation.files.is_empty()) {
        let format =
            args.format.or(args.json.then_some(Format::Json)).or((evaluations.len() > 1).then_some(Format::Text));
        console::print(match format {
            None => table(&named_scores(&evaluations[0]), &mistakes::column(&evaluations[0])),
            Some(Format::Json) => format!("{:#}\n", document(&evaluations)),
            Some(format) => summary::table(&evaluation::compare(&evaluations), format)?,
        })?;
        if format != Some(Format::Json) {
            evaluations.iter().filter_map(mistakes::in_words).for_each(console::note);
        }
    }
    let total = |count: fn(&Evaluation) -> usize| evaluations.iter().map(count).sum::<usize>();
    match total(|evaluation| evaluation.errors.len()) {
        0 => Ok(()),
        failed => Err(Error::invalid(format!(
            "{failed} of {} pairs could not be scored",
            total(|evaluation| evaluation.pairs)
        ))),
    }
}

fn named_scores(evaluation: &Evaluation) -> Vec<(String, Scores)> {
    evaluation.files.iter().map(|file| (file.name.clone(), file.scores.clone())).collect()
}

/// The first system's results, then the table, and with several systems each one's results.
fn document(evaluations: &[Evaluation]) -> Value {
    let results = |evaluation: &Evaluation| {
        let mut results = json(&named_scores(evaluation));
        results["unpaired"] = evaluation.unpaired.iter().map(|path| path.to_string_lossy()).collect();
        results["system"] = evaluation.system.clone().into();
        results["errors"] = mistakes::json(evaluation);
        results
    };
    let mut document = results(&evaluations[0]);
    document["table"] = summary::json(&evaluation::compare(evaluations));
    if evaluations.len() > 1 {
        document["systems"] = evaluations.iter().map(results).collect();
    }
    document
}
