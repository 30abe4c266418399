//! Why a system failed: its kinds of error, counted, and its worst files.

use crate::cli::console;
use ictus::evaluation::{Evaluation, FileScores};
use ictus::train::Mistake;
use serde_json::{Value, json};
use std::collections::BTreeMap;

const WORST_FILES: usize = 5;

fn mistaken(evaluation: &Evaluation) -> impl Iterator<Item = (&FileScores, Mistake)> {
    evaluation.files.iter().filter_map(|file| Some((file, file.mistake?)))
}

fn counts(evaluation: &Evaluation) -> BTreeMap<Mistake, usize> {
    let mut counts = BTreeMap::new();
    mistaken(evaluation).for_each(|(_, mistake)| *counts.entry(mistake).or_default() += 1);
    counts
}

/// By their beat F, and then by their downbeat F.
fn worst(evaluation: &Evaluation) -> Vec<(&FileScores, Mistake)> {
    let key =
        |file: &FileScores| ["f_measure", "downbeat_f_measure"].map(|measure| file.scores.get(measure).unwrap_or(1.0));
    let mut worst = Vec::from_iter(mistaken(evaluation));
    worst.sort_by(|(one, _), (other, _)| key(one).partial_cmp(&key(other)).expect("scores are numbers"));
    worst.truncate(WORST_FILES);
    worst
}

/// Each file's kind of error; empty if no file has one.
pub fn column(evaluation: &Evaluation) -> Vec<String> {
    let cell = |file: &FileScores| file.mistake.map_or("-".to_owned(), |mistake| mistake.to_string());
    evaluation.files.iter().filter(|_| mistaken(evaluation).next().is_some()).map(cell).collect()
}

/// `None` if there is no error, or only one file.
pub fn in_words(evaluation: &Evaluation) -> Option<String> {
    let counts: Vec<String> = counts(evaluation).iter().map(|(mistake, count)| format!("{count} {mistake}")).collect();
    let worst: Vec<String> =
        worst(evaluation).iter().map(|(file, mistake)| format!("{} ({mistake})", console::cell(&file.name))).collect();
    let text = format!("errors of {}: {}\n  the worst: {}", evaluation.system, counts.join(", "), worst.join(", "));
    (!counts.is_empty() && evaluation.files.len() > 1).then_some(text)
}

pub fn json(evaluation: &Evaluation) -> Value {
    json!({
        "files": Value::from_iter(mistaken(evaluation).map(|(file, mistake)| (file.name.clone(), mistake.to_string()))),
        "counts": Value::from_iter(counts(evaluation).into_iter().map(|(mistake, count)| (mistake.to_string(), count))),
        "worst": Value::from_iter(worst(evaluation).into_iter().map(|(file, _)| file.name.clone())),
    })
}
