//! `ictus eval`

use super::{console, inputs};
use ictus::{Activation, Error, Result};
use ictus_data::labels::recording_stem;
use ictus_data::{Labels, audio, dataset, files};
use ictus_train::metrics::{self, Scores, TempoLabel};
use rayon::prelude::*;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const TEMPO_EXTENSIONS: &[&str] = &["bpm", "tempo"];

#[derive(clap::Args)]
#[command(
    after_help = "Estimates in .bpm files are scored as tempi, and .npy files of activations by their beat contrast.
A reference without an estimate is named, and left out of the mean.

Examples:
  ictus eval labels/ beats/
  ictus eval song.beats mine.beats --json
  ictus eval labels/ tempi/ --tempo
  ictus eval labels/ activations/ --fps 100"
)]
pub struct Args {
    /// A label file, or a folder of them
    reference: PathBuf,
    /// A file, or a folder whose files are paired with the references by stem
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
}

pub fn run(args: &Args) -> Result<()> {
    if !(0.0..1e6).contains(&args.skip) {
        return Err(Error::invalid(format!("cannot skip {} seconds", args.skip)));
    }
    let kinds: &[&[&str]] = if args.tempo {
        &[TEMPO_EXTENSIONS, &[]]
    } else if args.fps.is_some() {
        &[&["npy"], &[]]
    } else {
        &[&[], TEMPO_EXTENSIONS, &["npy"]]
    };
    let estimates = find(&args.estimate, kinds)?;
    let tempo = args.tempo || estimates.iter().all(|path| has_kind(path, TEMPO_EXTENSIONS));
    let references = find(&args.reference, if tempo { &[TEMPO_EXTENSIONS, &[]] } else { &[&[]] })?;
    let (pairs, unpaired) = pair(args, &references, &estimates);
    unpaired.iter().for_each(|path| console::warn(format_args!("{}: nothing pairs with it; left out", path.display())));
    let score = |(name, (reference, estimate)): (&String, &(&Path, &Path))| -> Result<(String, Scores)> {
        let scores = if tempo {
            metrics::tempo_scores(&TempoLabel::read(reference)?, &TempoLabel::read(estimate)?)
        } else if files::has_extension(estimate, &["npy"]) {
            let fps = args.fps.ok_or_else(|| Error::invalid("give its frame rate with --fps").in_file(estimate))?;
            metrics::contrast(
                &Labels::read(reference, None)?,
                &inputs::read_activations(estimate, Activation::Complex, fps)?,
            )
        } else {
            let mut labels = Labels::read(reference, None)?;
            labels.positions = if dataset::trust_downbeats(reference)? { labels.positions } else { None };
            metrics::beat_scores(&labels, &Labels::read(estimate, None)?, args.skip)
        };
        Ok((name.clone(), scores))
    };
    let (scores, errors): (Vec<_>, Vec<_>) = pairs
        .par_iter()
        .map(score)
        .partition_map(|result| result.map_or_else(rayon::iter::Either::Right, rayon::iter::Either::Left));
    errors.iter().for_each(console::error);
    if args.json && !scores.is_empty() {
        let mut document = json(&scores);
        document["unpaired"] = unpaired.iter().map(|path| path.to_string_lossy()).collect();
        console::print(format!("{document:#}\n"))?;
    } else if !scores.is_empty() {
        console::print(table(&scores))?;
    }
    match (errors.len(), pairs.len()) {
        (_, 0) => Err(Error::invalid(format!(
            "no file in {} has the stem of one in {}",
            args.estimate.display(),
            args.reference.display()
        ))),
        (0, _) => Ok(()),
        (failed, all) => Err(Error::invalid(format!("{failed} of {all} pairs could not be scored"))),
    }
}

/// Also true of names like madmom's `song.bpm.txt`.
fn has_kind(path: &Path, extensions: &[&str]) -> bool {
    files::has_extension(path, extensions) || files::has_extension(&path.with_extension(""), extensions)
}

/// `path` if it is a file, or the files below it of the first kind that it has. No extensions
/// stands for beat labels.
fn find(path: &Path, kinds: &[&[&str]]) -> Result<Vec<PathBuf>> {
    let all = if path.is_dir() {
        files::walk(path)?
    } else {
        return path.metadata().map(|_| vec![path.to_owned()]).map_err(|source| Error::io(path, source));
    };
    for &kind in kinds {
        let mut found = if kind.is_empty() { dataset::label_files(path)? } else { all.clone() };
        found.retain(|path| if kind.is_empty() { !has_kind(path, TEMPO_EXTENSIONS) } else { has_kind(path, kind) });
        if !found.is_empty() {
            return Ok(found);
        }
    }
    Err(Error::invalid("holds no label files").in_file(path))
}

/// The stem, less an inner `.beats`, `.bpm` or audio extension.
fn stem(path: &Path) -> String {
    let stem = PathBuf::from(recording_stem(path));
    if has_kind(&stem, TEMPO_EXTENSIONS) || files::has_extension(&stem, audio::EXTENSIONS) {
        files::stem(&stem)
    } else {
        stem.display().to_string()
    }
}

/// Pairs by name, and the files left over. A stem that occurs twice on a side is told apart by its
/// subfolder.
fn pair<'a>(
    args: &Args,
    references: &'a [PathBuf],
    estimates: &'a [PathBuf],
) -> (BTreeMap<String, (&'a Path, &'a Path)>, Vec<&'a Path>) {
    if !args.reference.is_dir() && !args.estimate.is_dir() {
        return ([(stem(&references[0]), (references[0].as_path(), estimates[0].as_path()))].into(), Vec::new());
    }
    let mut groups: BTreeMap<String, [Vec<&Path>; 2]> = BTreeMap::new();
    for (side, paths) in [references, estimates].into_iter().enumerate() {
        paths.iter().for_each(|path| groups.entry(stem(path).to_lowercase()).or_default()[side].push(path));
    }
    let below = |path: &Path, root: &Path| {
        path.strip_prefix(root).unwrap_or(path).with_file_name(stem(path)).display().to_string()
    };
    let (mut pairs, mut unpaired) = (BTreeMap::new(), Vec::new());
    for [references, mut estimates] in groups.into_values() {
        let is_unique = references.len() == 1 && estimates.len() == 1;
        for reference in references {
            let name = if is_unique { stem(reference) } else { below(reference, &args.reference) };
            match estimates
                .iter()
                .position(|estimate| is_unique || below(estimate, &args.estimate) == name)
                .filter(|_| !pairs.contains_key(&name))
            {
                Some(index) => drop(pairs.insert(name, (reference, estimates.remove(index)))),
                None => unpaired.extend(args.estimate.is_dir().then_some(reference)),
            }
        }
        unpaired.extend(estimates.into_iter().filter(|_| args.reference.is_dir()));
    }
    (pairs, unpaired)
}

pub fn json(files: &[(String, Scores)]) -> Value {
    let object = |scores: &Scores| Value::from_iter(scores.iter());
    let mean = Scores::mean(files.iter().map(|(_, scores)| scores));
    json!({"files": Value::from_iter(files.iter().map(|(name, scores)| (name.clone(), object(scores)))), "mean": object(&mean)})
}

/// One row a file, then the mean.
pub fn table(files: &[(String, Scores)]) -> String {
    let mean = Scores::mean(files.iter().map(|(_, scores)| scores));
    let width = files.iter().map(|(name, _)| name.chars().count()).fold(4, usize::max);
    let row = |name: &str, cell: &dyn Fn(&str) -> String| {
        let cells: String =
            mean.iter().map(|(measure, _)| format!("  {:>1$}", cell(measure), measure.len().max(5))).collect();
        format!("{name:width$}{cells}\n")
    };
    let scored = |name: &str, scores: &Scores| {
        row(name, &|measure| scores.get(measure).map_or("-".to_owned(), |score| format!("{score:.3}")))
    };
    row("file", &str::to_owned)
        + &files.iter().map(|(name, scores)| scored(name, scores)).collect::<String>()
        + &scored("mean", &mean)
}
