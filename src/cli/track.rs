//! `ictus track`

use super::batch::{self, Batch};
use super::inputs::Input;
use super::{console, flags, plot, targets};
use ictus::{Beats, Decoder, Device, Error, Format, Options, Result, Tracker};
use ictus_data::files;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(after_help = "One input is printed unless -o is given. Several are written beside themselves, or printed
together as json, jsonl or rekordbox.

Examples:
  ictus track song.mp3
  ictus track song.mp3 --format json --plot song.png
  ictus track song.mp3 -o clicks.wav                hear the result
  ictus track music/ -o beats/ --skip-existing
  ictus track crate/ --constant-tempo -o rekordbox.xml
  ictus track activations.npy --fps 100 --decoder lattice")]
pub struct Args {
    #[command(flatten)]
    batch: batch::Flags,
    /// [default: by the extension of -o, or else beats]
    #[arg(short, long, value_parser = flags::named::<Format>(Format::NAMES))]
    format: Option<Format>,
    /// Draw waveform, activations, beats and tempo: a .png or .svg file, or a folder
    #[arg(long, value_name = "FILE|DIR")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    model: flags::ModelFile,
    #[command(flatten)]
    evidence: flags::Evidence,
    /// How evidence becomes beats
    #[arg(long, default_value_t = Decoder::default(), value_parser = flags::named::<Decoder>(Decoder::NAMES))]
    decoder: Decoder,
    #[command(flatten)]
    range: flags::Range,
    /// Bar lengths to consider, from 2 to 7 [default for `bar`: 3,4]
    #[arg(long, value_name = "N,N", value_delimiter = ',')]
    beats_per_bar: Vec<u32>,
    /// Fit one even grid, as DJ software does
    #[arg(long)]
    constant_tempo: bool,
    /// Features of `reassigned` that the lattice observes: 1, 2 or 3
    #[arg(long, value_name = "N", default_value_t = Options::default().reassigned_dimensions)]
    dimensions: usize,
    /// Run `phase-matrix` on one metrical level alone
    #[arg(long)]
    no_meter_maps: bool,
}

pub fn run(args: &Args, device: Device) -> Result<()> {
    let mut options = args.range.apply(args.evidence.apply(args.model.options(device)?));
    (options.decoder, options.constant_tempo, options.meter_maps) =
        (args.decoder, args.constant_tempo, !args.no_meter_maps);
    (options.beats_per_bar, options.reassigned_dimensions) = (args.beats_per_bar.clone(), args.dimensions);
    let tracker = Tracker::new(&options)?;
    let batch = Batch::new(&args.batch, args.model.model.as_deref());
    let format = format(args, &batch)?;
    let plots = args.plot.as_deref().map(|path| plot_paths(path, &batch)).transpose()?;
    let track = |index: usize| -> Result<Beats> {
        let input = &batch.inputs[index];
        let activations = input.activations(&tracker, args.evidence.activation, args.batch.fps)?;
        let beats = tracker.decode(&activations)?;
        batch.warn(input, &beats.warnings);
        if let Some(path) = plots.as_ref().map(|paths| &paths[index])
            && batch.should_write(path, Some(path) == args.plot.as_ref())?
        {
            plot::track(&input.relative.to_string_lossy(), &activations, &beats).write(path)?;
        }
        Ok(beats)
    };
    let write_each = |paths: Vec<PathBuf>, named: bool| {
        let work = |index: usize| match batch.should_write(&paths[index], named)? {
            true => write(&paths[index], format, &batch.inputs[index], &track(index)?).map(Some),
            false => Ok(None),
        };
        batch.run(work, Ok)
    };
    let with_input = |index: usize| track(index).map(|beats| Some((&batch.inputs[index], beats)));
    match (batch.folder(), batch.file()) {
        (None, Some(file)) if !batch.is_many => write_each(vec![file.to_owned()], true)?,
        (None, None) if !batch.is_many || format == Format::JsonLines => {
            batch.run(with_input, |(input, beats)| console::print(encode(format, input, &beats)?))?
        }
        (None, file) if format.holds_many() => {
            if file.map_or(Ok(true), |file| batch.should_write(file, true))? {
                let mut all = Vec::new();
                batch.run(with_input, |result| {
                    all.push(result);
                    Ok(())
                })?;
                let bytes = format
                    .encode_many(&all.iter().map(|(input, beats)| (input.name.as_path(), beats)).collect::<Vec<_>>())?;
                // When every input has failed, an earlier result is worth more than an empty one.
                file.filter(|_| !all.is_empty())
                    .map_or_else(|| console::print(&bytes), |file| files::write_atomic(file, &bytes))?;
            }
        }
        (None, _) if args.batch.output.is_some() => {
            return Err(Error::invalid(format!(
                "the {format} format holds one recording; give -o a folder, or use json, jsonl or rekordbox"
            )));
        }
        (folder, _) => write_each(targets::paths(&batch.inputs, folder, &format.suffix()), false)?,
    }
    batch.finish()
}

fn format(args: &Args, batch: &Batch<'_>) -> Result<Format> {
    let format = match (args.format, batch.file()) {
        (None, Some(file)) if file.extension().is_some() => Format::of_path(file).ok_or_else(|| {
            Error::invalid(format!("the extension names no format; give --format, one of {}", Format::NAMES.join(", ")))
                .in_file(file)
        })?,
        (format, _) => format.unwrap_or_default(),
    };
    if matches!(format, Format::Midi | Format::Clicks)
        && args.batch.output.is_none()
        && !batch.is_many
        && std::io::stdout().is_terminal()
    {
        return Err(Error::invalid(format!("the {format} format is not text; name a file with -o")));
    }
    Ok(format)
}

fn plot_paths(path: &Path, batch: &Batch<'_>) -> Result<Vec<PathBuf>> {
    match targets::is_folder(path) {
        true => Ok(targets::paths(&batch.inputs, Some(path), ".png")),
        false if batch.is_many => Err(Error::invalid("with several inputs, --plot takes a folder")),
        false => plot::check_name(path).map(|()| vec![path.to_owned()]),
    }
}

fn encode(format: Format, input: &Input, beats: &Beats) -> Result<Vec<u8>> {
    if format == Format::Clicks {
        input.read(|audio| format.encode(audio, beats))
    } else {
        format.encode(&input.name, beats)
    }
}

fn write(path: &Path, format: Format, input: &Input, beats: &Beats) -> Result<()> {
    match format {
        Format::Clicks => {
            input.read(|audio| files::write_with(path, |out| ictus_infer::output::write_clicks(audio, beats, out)))
        }
        _ => files::write_atomic(path, &encode(format, input, beats)?),
    }
}
