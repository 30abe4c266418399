//! `ictus track`

use super::batch::{self, Batch};
use super::corrections::{self, Correction};
use super::review::Review;
use super::tracking::{self, OfTrack};
use super::writer::{self, Results, Writer};
use super::{console, flags, plot, targets};
use ictus::{Beats, Device, Error, Format, Options, Result, Tracker};
use ictus_data::dataset::{self, names::loose_name};
use ictus_data::{Labels, tags};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(after_help = "One input is printed unless -o is given. Several are written beside themselves, or printed
together as json, jsonl, rekordbox or traktor. A Rekordbox or Traktor collection that exists is updated.

Examples:
  ictus track song.mp3
  ictus track song.mp3 --format json --plot song.png
  ictus track song.mp3 -o clicks.wav                hear the result
  ictus track music/ -o beats/ --skip-existing
  ictus track crate/ --grid -o rekordbox.xml --review review.csv
  ictus track crate/ --grid -o rekordbox.xml --corrections review.csv --force
  ictus track song.mp3 -o song.fcpxml --markers 4 --video-rate 29.97
  ictus track song.mp3 --grid --downbeat-at 12.3 -o song.mid
  ictus track drums.wav --loop --format json
  ictus track activations.npy --fps 100 --decoder bar")]
pub struct Args {
    #[command(flatten)]
    batch: batch::Flags,
    #[command(flatten)]
    writer: writer::Flags,
    /// Draw waveform, activations, beats, sections and tempo: a .png or .svg file, or a folder
    #[arg(long, value_name = "FILE|DIR")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    model: flags::ModelFile,
    #[command(flatten)]
    tracking: tracking::Flags<OfTrack>,
    /// Draw these labels in the plot, and click them in the left channel of a .wav: a file, or a folder of them
    #[arg(long, value_name = "LABELS")]
    reference: Option<PathBuf>,
    /// Write a CSV row for each song, with the reasons to listen to it
    #[arg(long, value_name = "FILE", help_heading = "Libraries")]
    review: Option<PathBuf>,
    /// Honour a table of songs with their `bpm`, `downbeats` or `meter`, such as an edited review list
    #[arg(long, value_name = "FILE", help_heading = "Libraries")]
    corrections: Option<PathBuf>,
    /// Write the tempo into each file's BPM tag
    #[arg(long, help_heading = "Libraries")]
    write_tags: bool,
}

struct Job<'a> {
    args: &'a Args,
    options: Options,
    tracker: Tracker,
    batch: &'a Batch<'a>,
    /// One path for each input, where plots are asked for.
    plots: Option<Vec<PathBuf>>,
    /// The label files of `--reference`, by the names that pair them with inputs.
    references: HashMap<String, PathBuf>,
    corrections: HashMap<usize, Correction>,
    review: Option<Review>,
}

pub fn run(args: &Args, device: Device) -> Result<()> {
    let mut options = args.model.options(device)?;
    args.tracking.apply(&mut options)?;
    let tracker = Tracker::new(&options)?;
    let mut batch = Batch::new(&args.batch, args.model.model.as_deref())?;
    super::inputs::check_bundles(&batch.inputs, &tracker)?;
    let references = args.reference.as_deref().map(|path| references(path, &batch)).transpose()?.unwrap_or_default();
    batch.outputs.protect(args.corrections.iter().chain(references.values()));
    let writer = Writer::new(&args.writer, &batch)?;
    if args.reference.is_some() && args.plot.is_none() && writer.format != Format::Clicks {
        return Err(Error::invalid("--reference applies only with --plot, or to the wav format"));
    }
    let corrections = args.corrections.as_deref().map(|path| corrections::read(path, &batch.inputs));
    let (corrections, unmatched) = corrections.transpose()?.unwrap_or_default();
    unmatched.iter().for_each(console::warn);
    // A review list that exists may hold the user's corrections, so it is refused before the work.
    let wants_review = args.review.as_deref().map(|path| batch.outputs.reserve(path)).transpose()? == Some(true);
    let plots = args.plot.as_deref().map(|path| plot_paths(path, &batch)).transpose()?;

    let review = wants_review.then(Review::default);
    let job = Job { args, options, tracker, batch: &batch, plots, references, corrections, review };
    writer.write(&job)?;
    let mut summary = None;
    if let Some((path, review)) = args.review.as_ref().zip(job.review)
        && let Some((table, line)) = review.finish()?
    {
        batch.outputs.write(path, &table)?;
        summary = Some(format!("{line}; see {}", path.display()));
    }
    let outcome = batch.finish();
    summary.iter().for_each(console::note);
    outcome
}

impl Results for Job<'_> {
    /// On the way, its warnings are shown, its plot is drawn, and it is reviewed and tagged.
    fn beats(&self, index: usize) -> Result<Beats> {
        let input = &self.batch.inputs[index];
        let outputs = &self.batch.outputs;
        let mut plot = self.plots.as_ref().map(|plots| &plots[index]);
        if plot.map(|path| outputs.is_wanted(path)).transpose()? == Some(false) {
            plot = None;
        }
        let activations = input.activations(&self.tracker, self.options.activation, self.args.batch.fps)?;
        let beats = match self.corrections.get(&index) {
            Some(correction) => correction.decode(&self.tracker, &activations, &self.options),
            None => self.tracker.decode(&activations),
        };
        let beats = beats.map_err(|error| error.in_file(&input.name))?;
        self.batch.warn(input, &beats.warnings);
        if let Some(path) = plot {
            let name = input.relative.to_string_lossy();
            let start = self.options.start.unwrap_or(0.0);
            plot::track(&name, &activations, &beats, self.reference(index)?.as_ref(), start).write(path, outputs)?;
        }
        if let Some(review) = &self.review {
            review.add(index, &input.name, &beats);
        }
        if let Some(bpm) = beats.bpm.filter(|_| self.args.write_tags) {
            if input.is_stream() {
                return Err(Error::invalid("a pipe has no tags to write").in_file(&input.name));
            }
            input.read(|path| tags::write_bpm(path, bpm))?;
        }
        Ok(beats)
    }

    fn pass_over(&self, index: usize) -> Result<()> {
        let has_plot_to_draw = self.plots.as_ref().is_some_and(|plots| !plots[index].exists());
        if has_plot_to_draw || self.review.is_some() || self.args.write_tags {
            self.beats(index)?;
        }
        Ok(())
    }

    fn reference(&self, index: usize) -> Result<Option<Labels>> {
        let name = &self.batch.inputs[index].name;
        match self.references.get(&loose_name(name)) {
            Some(path) => Labels::read(path, None).map(Some),
            None if self.args.reference.is_none() => Ok(None),
            None => Err(Error::invalid("--reference has no labels of its name").in_file(name)),
        }
    }
}

/// One label file goes with one input, whatever their names.
fn references(path: &Path, batch: &Batch<'_>) -> Result<HashMap<String, PathBuf>> {
    match &batch.inputs[..] {
        [input] if !path.is_dir() => Ok([(loose_name(&input.name), path.to_owned())].into()),
        _ => Ok(dataset::label_files(path)?.into_iter().map(|labels| (loose_name(&labels), labels)).collect()),
    }
}

fn plot_paths(path: &Path, batch: &Batch<'_>) -> Result<Vec<PathBuf>> {
    match targets::is_folder(path) {
        true => Ok(targets::paths(&batch.inputs, Some(path), ".png")),
        false if batch.is_many => Err(Error::invalid("with several inputs, --plot takes a folder")),
        false => plot::check_name(path).map(|()| vec![path.to_owned()]),
    }
}
