//! `ictus tempo`

use super::batch::{self, Batch};
use super::tracking::{self, OfTempo};
use super::{console, flags, targets};
use ictus::{Device, Result, Tempo, Tracker};
use ictus_data::files;
use ictus_infer::output::rounded;
use serde_json::{Value, json};
use std::path::Path;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// Primary and secondary BPM, the primary's salience, both phases, and `duple` or `triple`
    Text,
    /// Slower and faster BPM, and the slower's salience
    Mirex,
    /// One object a line
    #[value(alias = "jsonl")]
    Json,
}

#[derive(clap::Args)]
#[command(after_help = "Music without a tempo gives no line. With several inputs, a line starts with the file name.

Examples:
  ictus tempo song.mp3
  ictus tempo music/ --format mirex -o tempi/       writes tempi/<stem>.bpm")]
pub struct Args {
    #[command(flatten)]
    batch: batch::Flags,
    /// [default: json for -o *.json, or else text]
    #[arg(short, long)]
    format: Option<Format>,
    #[command(flatten)]
    model: flags::ModelFile,
    #[command(flatten)]
    tracking: tracking::Flags<OfTempo>,
}

pub fn run(args: &Args, device: Device) -> Result<()> {
    let mut options = args.model.options(device)?;
    args.tracking.apply(&mut options)?;
    let tracker = Tracker::new(&options)?;
    let batch = Batch::new(&args.batch, args.model.model.as_deref())?;
    super::inputs::check_bundles(&batch.inputs, &tracker)?;
    let asks_json = batch.file().is_some_and(|file| files::has_extension(file, &["json", "jsonl"]));
    let format = args.format.unwrap_or(if asks_json { Format::Json } else { Format::Text });
    // Lines that end up together say which file they are about.
    let with_name = batch.is_many && batch.folder().is_none();
    let estimate = |index: usize| -> Result<String> {
        let input = &batch.inputs[index];
        let activations = input.activations(&tracker, options.activation, args.batch.fps)?;
        batch.warn(input, activations.warnings());
        let tempo = tracker.tempo(&activations);
        if tempo.is_none() {
            batch.warn(input, &["no tempo, since nothing in it repeats".to_owned()]);
        }
        Ok(line(format, &input.name, with_name, tempo))
    };

    if let Some(folder) = batch.folder() {
        let paths = targets::paths(&batch.inputs, Some(folder), if format == Format::Json { ".json" } else { ".bpm" });
        batch.write_each(&paths, |index, path| match batch.outputs.is_wanted(path)? {
            true => batch.outputs.write(path, estimate(index)?.as_bytes()).map(|()| true),
            false => Ok(false),
        })?;
    } else {
        batch.write_together(batch.file(), [""; 3], estimate)?;
    }
    batch.finish()
}

fn line(format: Format, file: &Path, with_name: bool, tempo: Option<Tempo>) -> String {
    let columns = match (format, tempo) {
        (Format::Json, _) => return format!("{}\n", object(file, tempo)),
        (_, None) => return String::new(),
        (Format::Text, Some(tempo)) => text_columns(tempo),
        (Format::Mirex, Some(tempo)) => mirex_columns(tempo),
    };
    if with_name { format!("{}\t{columns}\n", console::cell(&file.to_string_lossy())) } else { format!("{columns}\n") }
}

fn text_columns(tempo: Tempo) -> String {
    let Tempo { primary, secondary, .. } = tempo;
    let tempi = format!("{:.2}\t{:.2}\t{:.2}", primary.bpm, secondary.bpm, primary.salience);
    format!("{tempi}\t{:.3}\t{:.3}\t{}", primary.phase, secondary.phase, time(tempo))
}

fn mirex_columns(Tempo { primary, secondary, .. }: Tempo) -> String {
    let (slower, faster) = if primary.bpm < secondary.bpm { (primary, secondary) } else { (secondary, primary) };
    format!("{:.2}\t{:.2}\t{:.2}", slower.bpm, faster.bpm, slower.salience)
}

fn object(file: &Path, tempo: Option<Tempo>) -> Value {
    let mut tempi = Vec::new();
    for pace in tempo.iter().flat_map(|tempo| [tempo.primary, tempo.secondary]) {
        tempi.push(json!({"bpm": rounded(pace.bpm), "salience": rounded(pace.salience), "phase": rounded(pace.phase)}));
    }
    json!({
        "file": file.to_string_lossy(),
        "bpm": tempo.map(|tempo| rounded(tempo.primary.bpm)),
        "tempi": tempi,
        "time": tempo.map(time),
    })
}

fn time(tempo: Tempo) -> &'static str {
    if tempo.triple { "triple" } else { "duple" }
}
