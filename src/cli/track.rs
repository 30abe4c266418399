//! `ictus track`

use super::batch::{self, Batch};
use super::inputs::Input;
use super::{console, flags, plot, targets};
use ictus::{Beats, Decoder, Device, Error, Existing, Format, Options, Result, Tracker};
use ictus_infer::output::{Collection, Song};
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

#[derive(clap::Args)]
#[command(after_help = "One input is printed unless -o is given. Several are written beside themselves, or printed
together as json, jsonl, rekordbox or traktor. A Rekordbox or Traktor collection that exists is updated.

Examples:
  ictus track song.mp3
  ictus track song.mp3 --format json --plot song.png
  ictus track song.mp3 -o clicks.wav                hear the result
  ictus track music/ -o beats/ --skip-existing
  ictus track crate/ --grid -o rekordbox.xml
  ictus track song.mp3 --grid --downbeat-at 12.3 -o song.mid
  ictus track drums.wav --loop --format json
  ictus track activations.npy --fps 100 --decoder bar")]
pub struct Args {
    #[command(flatten)]
    batch: batch::Flags,
    /// [default: by the extension of -o, or else beats]
    #[arg(short, long, value_parser = flags::named::<Format>(Format::NAMES))]
    format: Option<Format>,
    /// Draw waveform, activations, beats, sections and tempo: a .png or .svg file, or a folder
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
    /// Bar lengths to consider, from 2 to 7 [default: any, or 3,4 for `bar`]
    #[arg(long, value_name = "N,N", value_delimiter = ',')]
    beats_per_bar: Vec<u32>,
    /// Fit one even grid, and warn if the music does not keep to it
    #[arg(long)]
    constant_tempo: bool,
    /// Fit the fewest exact grids that stay on the music
    #[arg(long, conflicts_with = "constant_tempo")]
    grid: bool,
    /// How far a grid may be from a beat, from 0.002 to 0.1
    #[arg(long, value_name = "SECONDS", requires = "grid", default_value_t = Options::default().grid_tolerance)]
    grid_tolerance: f64,
    /// The input is 1 to 16 whole bars that repeat, so its length gives the tempo
    #[arg(long = "loop")]
    is_loop: bool,
    /// A bar starts at this time, which sets the count of its whole section; may be repeated
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    downbeat_at: Vec<f64>,
    /// Features of `reassigned` that the lattice observes: 1, 2 or 3 [default: 3]
    #[arg(long, value_name = "N")]
    dimensions: Option<usize>,
    /// Run `phase-matrix` on one metrical level alone
    #[arg(long)]
    no_meter_maps: bool,
}

impl Args {
    fn options(&self, device: Device) -> Result<Options> {
        let mut options = self.model.options(device)?;
        self.evidence.apply(&mut options, Some(self.decoder))?;
        self.range.apply(&mut options);
        options.decoder = self.decoder;
        options.beats_per_bar.clone_from(&self.beats_per_bar);
        options.constant_tempo = self.constant_tempo;
        options.grid = self.grid;
        options.grid_tolerance = self.grid_tolerance;
        options.is_loop = self.is_loop;
        options.downbeat_at.clone_from(&self.downbeat_at);
        if let Some(dimensions) = self.dimensions {
            options.reassigned_dimensions = dimensions;
            options.check_use("dimensions")?;
        }
        options.meter_maps = !self.no_meter_maps;
        Ok(options)
    }
}

struct Job<'a> {
    args: &'a Args,
    tracker: Tracker,
    batch: Batch<'a>,
    format: Format,
    /// One path for each input, where plots are asked for.
    plots: Option<Vec<PathBuf>>,
}

pub fn run(args: &Args, device: Device) -> Result<()> {
    let tracker = Tracker::new(&args.options(device)?)?;
    let batch = Batch::new(&args.batch, args.model.model.as_deref())?;
    super::inputs::check_bundles(&batch.inputs, &tracker)?;
    let format = format(args, &batch)?;
    let plots = args.plot.as_deref().map(|path| plot_paths(path, &batch)).transpose()?;
    let job = Job { args, tracker, batch, format, plots };

    let batch = &job.batch;
    match (batch.folder(), batch.file()) {
        (None, file) if format.is_collection() => job.update_together(file)?,
        (None, Some(file)) if !batch.is_many => job.write_each(&[file.to_owned()])?,
        (None, None) if !batch.is_many => job.print_each()?,
        (None, file) if format == Format::Json => job.write_together(file, ["[", ",", "]\n"])?,
        (None, file) if format == Format::JsonLines => job.write_together(file, [""; 3])?,
        (None, _) if args.batch.output.is_some() => {
            return Err(Error::invalid(format!(
                "the {format} format holds one recording; give -o a folder, or use json, jsonl, rekordbox or traktor"
            )));
        }
        (folder, _) => job.write_each(&targets::paths(&batch.inputs, folder, &format.suffix()))?,
    }
    job.batch.finish()
}

impl Job<'_> {
    /// The beats of one input. Its warnings are shown, and its plot is drawn.
    fn track(&self, index: usize) -> Result<Beats> {
        let input = &self.batch.inputs[index];
        let outputs = &self.batch.outputs;
        let mut plot = self.plots.as_ref().map(|plots| &plots[index]);
        if plot.map(|path| outputs.is_wanted(path)).transpose()? == Some(false) {
            plot = None;
        }
        let activations = input.activations(&self.tracker, self.args.evidence.activation, self.args.batch.fps)?;
        let beats = self.tracker.decode(&activations).map_err(|error| error.in_file(&input.name))?;
        self.batch.warn(input, &beats.warnings);
        if let Some(path) = plot {
            plot::track(&input.relative.to_string_lossy(), &activations, &beats).write(path, outputs)?;
        }
        Ok(beats)
    }

    fn write_each(&self, paths: &[PathBuf]) -> Result<()> {
        let outputs = &self.batch.outputs;
        self.batch.write_each(paths, |index, path| {
            if self.format.is_collection() {
                let song = self.song_for(&Collection::open(self.format, path, outputs)?, index)?;
                return Collection::update(self.format, path, song.as_slice(), outputs).map(|()| song.is_some());
            }
            if !outputs.is_wanted(path)? {
                return Ok(false);
            }
            let input = &self.batch.inputs[index];
            let beats = self.track(index)?;
            match self.format {
                Format::Clicks => input.read(|audio| {
                    outputs.write_with(path, |out| ictus_infer::output::write_clicks(audio, &beats, out))
                })?,
                format => outputs.write(path, &encode(format, input, &beats)?)?,
            }
            Ok(true)
        })
    }

    fn print_each(&self) -> Result<()> {
        self.batch.run(
            |index| Ok(Some((&self.batch.inputs[index], self.track(index)?))),
            |(input, beats)| console::print(encode(self.format, input, &beats)?),
        )
    }

    /// Every result in one JSON document, in `file` or else on standard output.
    fn write_together(&self, file: Option<&Path>, framing: [&str; 3]) -> Result<()> {
        self.batch.write_together(file, framing, |index| {
            let line = self.format.encode(&self.batch.inputs[index].name, &self.track(index)?)?;
            let line = String::from_utf8_lossy(&line);
            Ok(if self.format == Format::Json { line.trim_end() } else { &line }.to_owned())
        })
    }

    /// Every result in the collection in `file`, or else in a new one on standard output.
    fn update_together(&self, file: Option<&Path>) -> Result<()> {
        let collection = match file {
            Some(file) => Collection::open(self.format, file, &self.batch.outputs)?,
            None => Collection::new(self.format)?,
        };
        let mut songs = Vec::new();
        let keep = |song| {
            songs.push(song);
            Ok(())
        };
        self.batch.run(|index| self.song_for(&collection, index), keep)?;
        match file {
            Some(file) => Collection::update(self.format, file, &songs, &self.batch.outputs),
            None => console::print(collection.with(&songs, Existing::Refuse)),
        }
    }

    /// One input as a track for `collection`; `None` if it keeps the grid that it has there.
    fn song_for(&self, collection: &Collection, index: usize) -> Result<Option<Song>> {
        let input = &self.batch.inputs[index];
        if input.is_stream() {
            let cause = "a collection names each track by its path, and a pipe has none; give the file's name";
            return Err(Error::invalid(cause).in_file(&input.name));
        }
        if self.batch.outputs.existing == Existing::Replace || !collection.has_grid(&input.name) {
            return Ok(Some(Song::of_file(&input.name, self.track(index)?)));
        }
        self.batch.kept_grids.fetch_add(1, Ordering::Relaxed);
        if self.plots.is_some() {
            self.track(index)?;
        }
        Ok(None)
    }
}

/// What `--format`, or else the extension of `-o`, asks for.
fn format(args: &Args, batch: &Batch<'_>) -> Result<Format> {
    let format = match (args.format, batch.file()) {
        (None, Some(file)) if file.extension().is_some() => Format::of_path(file).ok_or_else(|| {
            Error::invalid(format!("the extension names no format; give --format, one of {}", Format::NAMES.join(", ")))
                .in_file(file)
        })?,
        (format, _) => format.unwrap_or_default(),
    };
    let is_printed = args.batch.output.is_none() && !batch.is_many;
    if matches!(format, Format::Midi | Format::Clicks) && is_printed && std::io::stdout().is_terminal() {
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
