//! `ictus eval`

mod bundles;
mod files;
mod report;

pub use report::{json, table};

use super::{console, flags, inputs};
use bundles::Bundled;
use files::{Kind, Pair, Pairing, Side};
use ictus::{Activation, Decoder, Device, Error, Result};
use ictus_data::labels::Reading;
use ictus_data::{Labels, dataset};
use ictus_train::metrics::{self, Scores, TempoLabel};
use rayon::prelude::*;
use std::path::{Path, PathBuf};

const MAX_SKIP_SECONDS: f64 = 1e6;

#[derive(clap::Args)]
#[command(
    after_help = "Estimates in .bpm files are scored as tempi, and .npy files of activations by their beat contrast.
A reference without an estimate is named, and left out of the mean.

Examples:
  ictus eval labels/ beats/
  ictus eval song.beats mine.beats --json
  ictus eval labels/ tempi/ --tempo
  ictus eval labels/ activations/ --fps 100
  ictus eval annotations/gtzan gtzan.npz --model mel128.safetensors"
)]
pub struct Args {
    /// A label file, or a folder of them
    reference: PathBuf,
    /// A file, a folder whose files are paired with the references by stem, or a Beat This! bundle to track
    estimate: PathBuf,
    /// Print `files` and `mean`, with scores from 0 to 1
    #[arg(long)]
    json: bool,
    /// Seconds at the start that are left out
    #[arg(long, value_name = "N", default_value_t = metrics::DEFAULT_SKIP)]
    skip: f64,
    /// Score tempi: Accuracy 1 and 2, and the P-score where the reference has two
    #[arg(long)]
    tempo: bool,
    /// Frames a second of `.npy` estimates
    #[arg(long, value_name = "N")]
    fps: Option<f64>,
    #[command(flatten)]
    model: flags::ModelFile,
    /// The decoder with which --model tracks a bundle [default: that of `ictus track`]
    #[arg(long, requires = "model", value_parser = flags::named::<Decoder>(Decoder::NAMES))]
    decoder: Option<Decoder>,
}

pub fn run(args: &Args, device: Device) -> Result<()> {
    if !(0.0..MAX_SKIP_SECONDS).contains(&args.skip) {
        return Err(Error::invalid(format!("cannot skip {} seconds", args.skip)));
    }
    // The estimates decide what is scored, and a flag which of them are looked for first.
    let kinds: &[Kind] = match (args.tempo, args.fps) {
        (true, _) => &[Kind::Tempo, Kind::Beats],
        (false, Some(_)) => &[Kind::Activations, Kind::Beats],
        (false, None) => &[Kind::Beats, Kind::Tempo, Kind::Activations],
    };
    let bundled = Bundled::find(args, device)?;
    let estimates = match &bundled {
        Some(bundled) => Side::of_bundles(&args.estimate, bundled.names()),
        None => Side::find(&args.estimate, kinds)?,
    };
    let as_tempo = args.tempo || estimates.files.iter().all(|path| Kind::of(path) == Kind::Tempo);
    let references = Side::find(&args.reference, if as_tempo { &[Kind::Tempo, Kind::Beats] } else { &[Kind::Beats] })?;
    let Pairing { pairs, unpaired } = Pairing::new(&references, &estimates);
    for path in &unpaired {
        console::warn(format_args!("{}: nothing pairs with it; left out", path.display()));
    }
    if pairs.is_empty() {
        let cause =
            format!("no file in {} has the stem of one in {}", args.estimate.display(), args.reference.display());
        return Err(Error::invalid(cause));
    }

    let outcomes: Vec<Result<Scored>> =
        pairs.par_iter().map(|(_, pair)| score(args, pair, as_tempo, bundled.as_ref())).collect();
    let mut scores = Vec::new();
    for (name, outcome) in pairs.keys().zip(outcomes) {
        match outcome {
            Ok(scored) => {
                scored.warnings.iter().for_each(console::warn);
                scores.push((name.clone(), scored.scores));
            }
            Err(error) => console::error(&error),
        }
    }

    if args.json && !scores.is_empty() {
        let mut document = json(&scores);
        document["unpaired"] = unpaired.iter().map(|path| path.to_string_lossy()).collect();
        console::print(format!("{document:#}\n"))?;
    } else if !scores.is_empty() {
        console::print(table(&scores))?;
    }
    match pairs.len() - scores.len() {
        0 => Ok(()),
        failed => Err(Error::invalid(format!("{failed} of {} pairs could not be scored", pairs.len()))),
    }
}

struct Scored {
    scores: Scores,
    warnings: Vec<Error>,
}

fn score(args: &Args, pair: &Pair<'_>, as_tempo: bool, bundled: Option<&Bundled>) -> Result<Scored> {
    let reference = dataset::agreed(&pair.references)?;
    let estimate = dataset::agreed(&pair.estimates)?;
    let mut warnings = Vec::new();
    let scores = if as_tempo {
        metrics::tempo_scores(&TempoLabel::read(reference, &mut warnings)?, &TempoLabel::read(estimate, &mut warnings)?)
    } else if bundled.is_none() && Kind::of(estimate) == Kind::Activations {
        let own_fps = ictus_data::saved::Saved::read(estimate)?.frame_rate;
        let fps =
            own_fps.or(args.fps).ok_or_else(|| Error::invalid("give its frame rate with --fps").in_file(estimate))?;
        let truth = read_beats(reference, &mut warnings)?;
        metrics::contrast(&truth, &inputs::read_activations(estimate, Activation::Complex, fps)?)
    } else {
        let mut truth = read_beats(reference, &mut warnings)?;
        if !dataset::trust_downbeats(reference)? {
            truth.positions = None;
        }
        let found = match bundled {
            Some(bundled) => bundled.beats(estimate)?,
            None => read_beats(estimate, &mut warnings)?,
        };
        metrics::beat_scores(&truth, &found, args.skip)
    };
    // A file that is scored against itself was read twice.
    if reference == estimate {
        warnings.truncate(warnings.len() / 2);
    }
    Ok(Scored { scores, warnings })
}

fn read_beats(path: &Path, warnings: &mut Vec<Error>) -> Result<Labels> {
    let reading = Reading::of_file(path, None)?;
    warnings.extend(reading.warnings);
    Ok(reading.labels)
}
