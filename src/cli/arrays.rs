//! `ictus activations` and `ictus features`

use super::inputs::{self, Input};
use super::{console, flags};
use ictus::{Device, Result, Sound, Tracker};
use ictus_data::saved::Saved;
use ictus_data::{Frames, npy};
use std::path::{Path, PathBuf};

/// A beat and a downbeat.
const ACTIVATION_COLUMNS: usize = 2;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ictus features song.mp3 -o features.npy")]
pub struct Args {
    /// An audio file, or `-` for standard input
    audio: PathBuf,
    /// The NumPy file to write
    #[arg(short, long, value_name = "X.npy")]
    output: PathBuf,
    #[command(flatten)]
    model: flags::ModelFile,
    #[command(flatten)]
    overwrite: flags::Overwrite,
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ictus activations song.mp3 -o song.npy && ictus track song.npy --decoder lattice")]
pub struct ActivationArgs {
    #[command(flatten)]
    files: Args,
    #[command(flatten)]
    evidence: flags::Evidence,
}

impl Args {
    /// Writes what `make` gives for the input: the file's bytes, and any warnings.
    fn write(&self, make: impl FnOnce(&Path) -> Result<(Vec<u8>, Vec<String>)>) -> Result<()> {
        let inputs = [inputs::source(&self.audio)].into_iter().chain(self.model.model.as_deref());
        let outputs = self.overwrite.outputs(inputs);
        if !outputs.is_wanted(&self.output)? {
            return Ok(());
        }
        let (bytes, warnings) = Input::new(&self.audio)?.read(make)?;
        console::warn_about(&self.audio, &warnings);
        outputs.write(&self.output, &bytes)
    }
}

pub fn activations(ActivationArgs { files, evidence }: &ActivationArgs, device: Device) -> Result<()> {
    let mut options = files.model.options(device)?;
    evidence.apply(&mut options, None)?;
    let tracker = Tracker::new(&options)?;
    files.write(|path| {
        let activations = tracker.activations(Sound::File(path))?;
        let frames = Frames::new(activations.to_rows(), ACTIVATION_COLUMNS);
        let bytes = Saved::bytes_of(&frames, activations.frame_rate(), &evidence.activation.to_string());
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
