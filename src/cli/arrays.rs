//! `ictus activations` and `ictus features`

use super::inputs::{self, Input};
use super::{console, flags};
use ictus::{Device, Result, Sound, Tracker};
use ictus_data::overwrite::Protected;
use ictus_data::{Frames, npy};
use std::path::PathBuf;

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
    fn input(&self) -> Result<Input> {
        Protected::new([inputs::source(&self.audio)].into_iter().chain(self.model.model.as_deref()))
            .check(&self.output)?;
        Input::new(&self.audio)
    }
}

pub fn activations(ActivationArgs { files, evidence }: &ActivationArgs, device: Device) -> Result<()> {
    let mut options = files.model.options(device)?;
    evidence.apply(&mut options);
    let tracker = Tracker::new(&options)?;
    let activations = files.input()?.read(|path| tracker.activations(Sound::File(path)))?;
    console::warn_about(&files.audio, activations.warnings());
    npy::write(&files.output, &Frames::new(activations.to_rows(), ACTIVATION_COLUMNS))
}

pub fn features(args: &Args, device: Device) -> Result<()> {
    let tracker = Tracker::new(&args.model.options(device)?)?;
    let features = args.input()?.read(|path| tracker.features(Sound::File(path)))?;
    console::warn_about(&args.audio, &features.warnings);
    npy::write(&args.output, &Frames::new(features.values, features.width))
}
