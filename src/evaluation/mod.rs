//! Scoring whole sets, and comparing systems on them, as `ictus eval` does. Needs the Cargo feature `train`.

mod comparison;
mod files;
mod scorer;
mod tracked;

pub use comparison::{ALL, Comparison, compare};

use crate::{Decoder, Device, Error, Model, Result};
use files::{Kind, Pairing, Side};
use ictus_train::metrics::{self, Mistake, Scores};
use rayon::prelude::*;
use scorer::Scorer;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use tracked::Tracked;

const MAX_SKIP_SECONDS: f64 = 1e6;

/// How a set is scored. Start from [`EvalOptions::default`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EvalOptions {
    /// Seconds at the start that are left out.
    pub skip: f64,
    /// Score tempi, and not beats.
    pub tempo: bool,
    /// Frames a second of saved activations from other programs.
    pub fps: Option<f64>,
    /// The model that tracks a system which is a bundle of spectrograms, or a folder of audio.
    pub model: Option<Model>,
    /// Where the recordings are that a system which is a model tracks; `None` for beside the references.
    pub audio: Option<PathBuf>,
    /// The decoder with which any model tracks.
    pub decoder: Decoder,
    /// Where it runs.
    pub device: Device,
}

impl Default for EvalOptions {
    fn default() -> Self {
        let (decoder, device) = Default::default();
        Self { skip: metrics::DEFAULT_SKIP, tempo: false, fps: None, model: None, audio: None, decoder, device }
    }
}

/// One system's scores on a set.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Evaluation {
    /// As it was named.
    pub system: String,
    /// Whether a model made its estimates just now.
    pub is_tracked: bool,
    /// In the order of their names.
    pub files: Vec<FileScores>,
    /// Files on either side that nothing goes with. A reference among them counts as zero.
    pub unpaired: Vec<PathBuf>,
    /// What was left out or guessed.
    pub warnings: Vec<Error>,
    /// The files that cannot be read. A reference is then left out, and an estimate counts as zero.
    pub errors: Vec<Error>,
    /// How many pairs there were to score.
    pub pairs: usize,
}

/// The scores of one recording.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FileScores {
    /// The stem of its files, with their folders where that is needed to tell it from another.
    pub name: String,
    /// Its label file.
    pub reference: PathBuf,
    /// Its data set or subfolder; empty where the references are all in one.
    pub group: String,
    /// None at all if the reference has nothing to score.
    pub scores: Scores,
    /// `None` if the beats are right, or if something else is scored.
    pub mistake: Option<Mistake>,
}

/// Scores `system` against the label file or folder `reference`. A system is a file or folder of estimates, or a model,
/// by its file or as `builtin`, which then tracks the audio.
pub fn evaluate(reference: &Path, system: &Path, options: &EvalOptions) -> Result<Evaluation> {
    if !(0.0..MAX_SKIP_SECONDS).contains(&options.skip) {
        return Err(Error::invalid(format!("cannot skip {} seconds", options.skip)));
    }
    let tracked = Tracked::find(reference, system, options)?;
    let mut warnings = Vec::new();

    // The estimates decide what is scored, and an option which of them are looked for first.
    let kinds: &[Kind] = match (options.tempo, options.fps) {
        (true, _) => &[Kind::Tempo, Kind::Beats],
        (false, Some(_)) => &[Kind::Activations, Kind::Beats],
        (false, None) => &[Kind::Beats, Kind::Tempo, Kind::Activations],
    };
    let estimates =
        tracked.as_ref().map_or_else(|| Side::find(system, kinds, &mut warnings), |tracked| Ok(tracked.side()))?;
    let are_all = |kind: Kind| tracked.is_none() && estimates.files.iter().all(|path| Kind::of(path) == kind);
    let other_kind = if are_all(Kind::Activations) { Kind::Activations } else { Kind::Beats };
    let kind = if options.tempo || are_all(Kind::Tempo) { Kind::Tempo } else { other_kind };
    if options.fps.is_some() && kind != Kind::Activations {
        return Err(Error::invalid("--fps applies only to saved activations, and no estimate holds any"));
    }
    let reference_kinds: &[Kind] = if kind == Kind::Tempo { &[Kind::Tempo, Kind::Beats] } else { &[Kind::Beats] };
    let references = Side::find(reference, reference_kinds, &mut warnings)?;

    let Pairing { mut pairs, unpaired } = Pairing::new(&references, &estimates);
    if pairs.values().all(|pair| pair.estimates.is_empty()) {
        return Err(Error::invalid(format!(
            "no file in {} has the stem of one in {}",
            estimates.root.display(),
            reference.display()
        )));
    }
    // A recording that is not there is no failure of the model's.
    pairs.retain(|_, pair| tracked.is_none() || !pair.estimates.is_empty());
    let counted: HashSet<&Path> = pairs.values().flat_map(|pair| pair.references.iter().copied()).collect();
    for path in &unpaired {
        let fate = if counted.contains(path) {
            "has no estimate, and counts as zero"
        } else {
            "nothing pairs with it; left out"
        };
        warnings.push(Error::invalid(fate).in_file(path));
    }

    let scorer = Scorer { options, kind, tracked: tracked.as_ref() };
    let outcomes: Vec<_> = pairs.par_iter().map(|(_, pair)| scorer.score(pair)).collect();
    let groups = references.groups();
    let mut evaluation = Evaluation {
        system: system.display().to_string(),
        is_tracked: tracked.is_some(),
        unpaired: unpaired.into_iter().map(Path::to_owned).collect(),
        warnings,
        pairs: pairs.len(),
        ..Evaluation::default()
    };
    for ((name, pair), outcome) in pairs.into_iter().zip(outcomes) {
        match outcome {
            Ok(scorer::Scored { scores, mistake, warnings, fault }) => {
                evaluation.warnings.extend(warnings);
                evaluation
                    .errors
                    .extend(fault.map(|fault| Error::new(fault.kind(), format!("{fault}; it counts as zero"))));
                let reference = pair.references[0];
                evaluation.files.push(FileScores {
                    name,
                    reference: reference.to_owned(),
                    group: groups[reference].clone(),
                    scores,
                    mistake,
                });
            }
            Err(error) => evaluation.errors.push(error),
        }
    }
    Ok(evaluation)
}
