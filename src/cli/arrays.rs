//! `ictus activations` and `ictus features`

use super::batch::{self, Batch};
use super::tracking::{self, OfActivations};
use super::{flags, targets};
use ictus::{Device, Error, Result, Sound, Tracker};
use ictus_data::saved::Saved;
use ictus_data::{Frames, npy};
use std::path::Path;

/// A beat and a downbeat.
const ACTIVATION_COLUMNS: usize = 2;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ictus features song.mp3 -o features.npy\n  ictus features music/ -o features/")]
#[command(mut_arg("output", |output| output.required(true)), mut_arg("fps", |fps| fps.hide(true)))]
#[command(mut_arg("inputs", |inputs| inputs.help("Audio files, folders, M3U playlists, or `-` for standard input")))]
pub struct Args {
    #[command(flatten)]
    batch: batch::Flags,
    #[command(flatten)]
    model: flags::ModelFile,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  ictus activations song.mp3 -o song.npy && ictus track song.npy --decoder lattice
  ictus activations music/ -o activations/")]
pub struct ActivationArgs {
    #[command(flatten)]
    files: Args,
    #[command(flatten)]
    tracking: tracking::Flags<OfActivations>,
}

impl Args {
    /// Writes what `make` gives for each input: the file's bytes, and any warnings.
    fn write(&self, make: impl Fn(&Path) -> Result<(Vec<u8>, Vec<String>)> + Sync) -> Result<()> {
        let batch = Batch::new(&self.batch, self.model.model.as_deref())?;
        let output = batch.output.expect("-o is required");
        // One input's file may have any name.
        let is_folder = output.is_dir() || output.to_string_lossy().ends_with(std::path::is_separator);
        let paths = match batch.folder() {
            Some(folder) if batch.is_many || is_folder => targets::paths(&batch.inputs, Some(folder), ".npy"),
            None if batch.is_many => return Err(Error::invalid("with several inputs, -o takes a folder")),
            _ => vec![output.to_owned()],
        };
        batch.write_each(&paths, |index, path| {
            if !batch.outputs.is_wanted(path)? {
                return Ok(false);
            }
            let (bytes, warnings) = batch.inputs[index].read(&make)?;
            batch.warn(&batch.inputs[index], &warnings);
            batch.outputs.write(path, &bytes).map(|()| true)
        })?;
        batch.finish()
    }
}

pub fn activations(ActivationArgs { files, tracking }: &ActivationArgs, device: Device) -> Result<()> {
    let mut options = files.model.options(device)?;
    tracking.apply(&mut options)?;
    let tracker = Tracker::new(&options)?;
    files.write(|path| {
        let activations = tracker.activations(Sound::File(path))?;
        let frames = Frames::new(activations.to_rows(), ACTIVATION_COLUMNS);
        let bytes = Saved::bytes_of(&frames, activations.frame_rate(), &options.activation.to_string());
        Ok((bytes, activations.warnings().to_vec()))
    })
}

pub fn features(args: &Args, device: Device) -> Result<()> {
    let tracker = Tracker::new(&args.model.options(device)?)?;
    args.write(|path| {
        let features = tracker.features(Sound::File(path))?;
        Ok((npy::to_bytes(&Frames::new(features.values, features.width)), features.warnings))
    })
}
