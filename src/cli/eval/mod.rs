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
use ictus_train::metrics::{self, Scores};
use rayon::prelude::*;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

const MAX_SKIP_SECONDS: f64 = 1e6;

#[derive(clap::Args)]
#[command(
    after_help = "Estimates in .bpm files are scored as tempi, and .npy files of activations by their beat contrast.
A reference without an estimate is named, and counts as zero. One without beats is named, and left out of the mean.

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
    #[arg(long, value_name = "N", default_value_t = metrics::DEFAULT_SKIP, conflicts_with = "tempo")]
    skip: f64,
    /// Score tempi: Accuracy 1 and 2, and the P-score where the reference has two
    #[arg(long)]
    tempo: bool,
    /// Frames a second of `.npy` estimates from other programs
    #[arg(long, value_name = "N", conflicts_with = "tempo")]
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
    let are_all = |kind: Kind| bundled.is_none() && estimates.files.iter().all(|path| Kind::of(path) == kind);
    let other_kind = if are_all(Kind::Activations) { Kind::Activations } else { Kind::Beats };
    let kind = if args.tempo || are_all(Kind::Tempo) { Kind::Tempo } else { other_kind };
    if args.fps.is_some() && kind != Kind::Activations {
        return Err(Error::invalid("--fps applies only to saved activations, and no estimate holds any"));
    }
    let reference_kinds: &[Kind] = if kind == Kind::Tempo { &[Kind::Tempo, Kind::Beats] } else { &[Kind::Beats] };
    let references = Side::find(&args.reference, reference_kinds)?;
    let Pairing { mut pairs, unpaired } = Pairing::new(&references, &estimates);
    if pairs.values().all(|pair| pair.estimates.is_empty()) {
        let cause =
            format!("no file in {} has the stem of one in {}", args.estimate.display(), args.reference.display());
        return Err(Error::invalid(cause));
    }
    // What a bundle lacks is no failure of the tracker's.
    pairs.retain(|_, pair| bundled.is_none() || !pair.estimates.is_empty());
    let counted: HashSet<&Path> = pairs.values().flat_map(|pair| pair.references.iter().copied()).collect();
    for path in &unpaired {
        let fate = if counted.contains(path) { "has no estimate, and counts as zero" } else { "nothing pairs with it; left out" };
        console::warn(format_args!("{}: {fate}", path.display()));
    }

    let scorer = Scorer { args, kind, bundled: bundled.as_ref() };
    let outcomes: Vec<Result<Scored>> = pairs.par_iter().map(|(_, pair)| scorer.score(pair)).collect();
    let mut scores = Vec::new();
    let mut failed = 0;
    for (name, outcome) in pairs.keys().zip(outcomes) {
        match outcome {
            Ok(scored) => {
                scored.warnings.iter().for_each(console::warn);
                if let Some(fault) = scored.fault {
                    console::note(format_args!("error: {fault}; it counts as zero"));
                    failed += 1;
                }
                scores.push((name.clone(), scored.scores));
            }
            Err(error) => {
                console::error(&error);
                failed += 1;
            }
        }
    }

    if args.json && !scores.is_empty() {
        let mut document = json(&scores);
        document["unpaired"] = unpaired.iter().map(|path| path.to_string_lossy()).collect();
        console::print(format!("{document:#}\n"))?;
    } else if !scores.is_empty() {
        console::print(table(&scores))?;
    }
    match failed {
        0 => Ok(()),
        failed => Err(Error::invalid(format!("{failed} of {} pairs could not be scored", pairs.len()))),
    }
}

struct Scorer<'a> {
    args: &'a Args,
    /// What the estimates are scored as.
    kind: Kind,
    bundled: Option<&'a Bundled>,
}

#[derive(Default)]
struct Scored {
    /// None at all if the reference has nothing to score.
    scores: Scores,
    warnings: Vec<Error>,
    /// Why the estimate could not be read.
    fault: Option<Error>,
}

impl Scorer<'_> {
    /// Fails only for the reference. An estimate that is missing or cannot be read has found nothing.
    fn score(&self, pair: &Pair<'_>) -> Result<Scored> {
        let mut scored = Scored::default();
        let reference = dataset::agreed(&pair.references)?;
        let has_truth = match self.kind {
            Kind::Tempo => self.score_tempo(reference, pair, &mut scored)?,
            Kind::Beats | Kind::Activations => self.score_beats(reference, pair, &mut scored)?,
        };
        if !has_truth {
            let lack = if self.kind == Kind::Tempo { "no tempo".to_owned() } else { format!("no beat from {} s on", self.args.skip) };
            scored.warnings.push(Error::invalid(format!("has {lack}; left out of the mean")).in_file(reference));
        }
        // A file that is scored against itself was read twice.
        scored.warnings.dedup_by_key(|warning| warning.to_string());
        Ok(scored)
    }

    fn score_tempo(&self, reference: &Path, pair: &Pair<'_>, scored: &mut Scored) -> Result<bool> {
        let Some(truth) = metrics::read_tempi(reference, &mut scored.warnings)? else { return Ok(false) };
        let found = scored.read_estimate(pair, metrics::read_tempi);
        scored.scores = metrics::tempo_scores(truth, found.flatten());
        Ok(true)
    }

    fn score_beats(&self, reference: &Path, pair: &Pair<'_>, scored: &mut Scored) -> Result<bool> {
        let mut truth = with_warnings(Reading::of_file(reference, None)?, &mut scored.warnings);
        if !dataset::trust_downbeats(reference)? {
            truth.positions = None;
        }
        if self.kind == Kind::Activations {
            let read = |path: &Path, _: &mut _| inputs::read_activations(path, Activation::Complex, self.args.fps, None);
            let found = scored.read_estimate(pair, read);
            scored.scores = found.map_or_else(Scores::no_contrast, |found| metrics::contrast(&truth, &found));
            return Ok(true);
        }
        if truth.times.last().is_none_or(|&last| last < self.args.skip) {
            return Ok(false);
        }
        let found = scored.read_estimate(pair, |path, warnings| match self.bundled {
            Some(bundled) => bundled.beats(path),
            None => Ok(with_warnings(Reading::of_estimate(path)?, warnings)),
        });
        scored.scores = metrics::beat_scores(&truth, &found.unwrap_or_default(), self.args.skip);
        Ok(true)
    }
}

impl Scored {
    fn read_estimate<T>(&mut self, pair: &Pair<'_>, read: impl FnOnce(&Path, &mut Vec<Error>) -> Result<T>) -> Option<T> {
        if pair.estimates.is_empty() {
            return None;
        }
        let found = dataset::agreed(&pair.estimates).and_then(|path| read(path, &mut self.warnings));
        found.map_err(|fault| self.fault = Some(fault)).ok()
    }
}

fn with_warnings(reading: Reading, warnings: &mut Vec<Error>) -> Labels {
    warnings.extend(reading.warnings);
    reading.labels
}
