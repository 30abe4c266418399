//! `ictus convert`

use super::batch::{Batch, Destination};
use super::console;
use super::inputs::Input;
use super::writer::{self, Results, Writer};
use ictus::{Beats, Error, Format, Result};
use ictus_data::audio;
use ictus_infer::output::stored::{self, Stored};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  ictus convert song.json -o song.mid
  ictus convert library.jsonl -o rekordbox.xml
  ictus convert song.beats -o song.edl --markers 4 --video-rate 29.97")]
pub struct Args {
    /// Results of `ictus track` as JSON, or label files
    #[arg(required = true, value_name = "RESULT")]
    results: Vec<PathBuf>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    writer: writer::Flags,
    /// The recording that the one result is of [default: the one that it names, or else the one beside it]
    #[arg(long, value_name = "FILE")]
    audio: Option<PathBuf>,
}

impl Results for Vec<Beats> {
    fn beats(&self, index: usize) -> Result<Beats> {
        Ok(self[index].clone())
    }
}

pub fn run(args: &Args) -> Result<()> {
    let mut inputs = Vec::new();
    let mut all = Vec::new();
    let mut without_audio = None;
    for path in &args.results {
        let (results, warnings) = Input::new(path)?.read(stored::read)?;
        warnings.iter().for_each(console::warn);
        for Stored { audio, beats } in results {
            let audio = args.audio.clone().or(audio).or_else(|| audio_beside(path));
            without_audio = without_audio.or(audio.is_none().then_some(path));
            inputs.push(Input::named(audio.as_ref().unwrap_or(path)));
            all.push(beats);
        }
    }
    if args.audio.is_some() && all.len() > 1 {
        return Err(Error::invalid(format!("--audio applies only to one result, and there are {}", all.len())));
    }
    let mut batch = Batch::of(inputs, &args.destination);
    batch.outputs.protect(&args.results);
    let writer = Writer::new(&args.writer, &batch)?;
    let format = writer.format;
    if let Some(path) = without_audio.filter(|_| format.is_collection() || format == Format::Clicks) {
        return Err(
            Error::invalid(format!("the {format} format needs the recording; name it with --audio")).in_file(path)
        );
    }
    // DJ programs count time from before a compressed file's first sample, and only the file tells how far.
    for input in batch.inputs.iter().filter(|input| format.is_collection() && !input.name.is_file()) {
        batch.warn(
            input,
            &["is not here, so it has no tags, and if it is MP3 or AAC its grid can be 50 ms early".to_owned()],
        );
    }
    writer.write(&all)?;
    batch.finish()
}

fn audio_beside(labels: &Path) -> Option<PathBuf> {
    audio::EXTENSIONS.iter().map(|extension| labels.with_extension(extension)).find(|path| path.is_file())
}
