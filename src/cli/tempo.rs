//! `ictus tempo`

use super::batch::{self, Batch};
use super::{console, flags, targets};
use ictus::{Device, Result, Tempo, Tracker};
use ictus_data::files;
use ictus_infer::output::rounded;
use serde_json::json;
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
    evidence: flags::Evidence,
    #[command(flatten)]
    range: flags::Range,
}

pub fn run(args: &Args, device: Device) -> Result<()> {
    let tracker = Tracker::new(&args.range.apply(args.evidence.apply(args.model.options(device)?)))?;
    let batch = Batch::new(&args.batch, args.model.model.as_deref());
    let asks_json = batch.file().is_some_and(|file| files::has_extension(file, &["json", "jsonl"]));
    let format = args.format.unwrap_or(if asks_json { Format::Json } else { Format::Text });
    let estimate = |index: usize, with_name: bool| -> Result<String> {
        let input = &batch.inputs[index];
        let activations = input.activations(&tracker, args.evidence.activation, args.batch.fps)?;
        batch.warn(input, activations.warnings());
        Ok(line(format, &input.name, with_name, tracker.tempo(&activations)))
    };
    if let Some(folder) = batch.folder() {
        let paths = targets::paths(&batch.inputs, Some(folder), if format == Format::Json { ".json" } else { ".bpm" });
        let work = |index: usize| match batch.should_write(&paths[index], false)? {
            true => files::write_atomic(&paths[index], estimate(index, false)?.as_bytes()).map(Some),
            false => Ok(None),
        };
        batch.run(work, Ok)?;
    } else if let Some(file) = batch.file() {
        if batch.should_write(file, true)? {
            let mut lines = Vec::new();
            batch.run(
                |index| estimate(index, batch.is_many).map(Some),
                |line| {
                    lines.push(line);
                    Ok(())
                },
            )?;
            if !lines.is_empty() {
                files::write_atomic(file, lines.concat().as_bytes())?;
            }
        }
    } else {
        batch.run(|index| estimate(index, batch.is_many).map(Some), console::print)?;
    }
    batch.finish()
}

fn line(format: Format, file: &Path, with_name: bool, tempo: Option<Tempo>) -> String {
    let name = if with_name { format!("{}\t", file.display()) } else { String::new() };
    let time = |tempo: Tempo| if tempo.triple { "triple" } else { "duple" };
    match (format, tempo) {
        (Format::Json, _) => {
            let paces = tempo.iter().flat_map(|tempo| [tempo.primary, tempo.secondary]);
            let paces: Vec<_> = paces.map(|pace| json!({"bpm": rounded(pace.bpm), "salience": rounded(pace.salience), "phase": rounded(pace.phase)})).collect();
            format!(
                "{}\n",
                json!({"file": file.to_string_lossy(), "bpm": tempo.map(|tempo| rounded(tempo.primary.bpm)), "tempi": paces, "time": tempo.map(time)})
            )
        }
        (_, None) => String::new(),
        (Format::Text, Some(tempo @ Tempo { primary: first, secondary: second, .. })) => {
            format!(
                "{name}{:.2}\t{:.2}\t{:.2}\t{:.3}\t{:.3}\t{}\n",
                first.bpm,
                second.bpm,
                first.salience,
                first.phase,
                second.phase,
                time(tempo)
            )
        }
        (Format::Mirex, Some(Tempo { primary, secondary, .. })) => {
            let (slow, fast) = if primary.bpm < secondary.bpm { (primary, secondary) } else { (secondary, primary) };
            format!("{name}{:.2}\t{:.2}\t{:.2}\n", slow.bpm, fast.bpm, slow.salience)
        }
    }
}
