//! Checking and scoring whole sets.

use crate::runtime::{named, pool, raise};
use crate::tracker::Model;
use crate::training::Named;
use ictus::evaluation::{self, EvalOptions, Evaluation};
use pyo3::prelude::*;
use std::path::PathBuf;

#[derive(IntoPyObject)]
pub struct Finding {
    file: String,
    fault: String,
    message: String,
}

#[derive(IntoPyObject)]
pub struct FileScores {
    system: String,
    group: String,
    file: String,
    error: Option<String>,
    scores: Named,
}

#[derive(IntoPyObject)]
pub struct Comparison {
    group: String,
    system: String,
    measure: &'static str,
    n: usize,
    mean: f64,
    low: Option<f64>,
    high: Option<f64>,
    difference: Option<f64>,
    p: Option<f64>,
}

#[pyfunction]
pub fn check(py: Python<'_>, folders: Vec<PathBuf>, model: &Model) -> PyResult<Vec<Finding>> {
    let pool = pool(0)?;
    let findings =
        py.detach(|| pool.install(|| ictus::train::check(&folders, &model.0, Default::default(), &|_| true)));
    let for_python = |finding: ictus::train::Finding| Finding {
        file: finding.file.display().to_string(),
        fault: finding.fault.to_string(),
        message: finding.message,
    };
    Ok(findings.map_err(raise)?.into_iter().map(for_python).collect())
}

/// Each file's scores, the table, and what was wrong with the files.
#[pyfunction]
pub fn compare(
    reference: PathBuf,
    systems: Vec<PathBuf>,
    skip: f64,
    audio: Option<PathBuf>,
    decoder: &Bound<'_, PyAny>,
) -> PyResult<(Vec<FileScores>, Vec<Comparison>, Vec<String>)> {
    let mut options = EvalOptions::default();
    options.skip = skip;
    options.audio = audio;
    options.decoder = named(decoder)?;
    let pool = pool(0)?;
    let evaluate = || systems.iter().map(|system| evaluation::evaluate(&reference, system, &options)).collect();
    let evaluations: ictus::Result<Vec<Evaluation>> = decoder.py().detach(|| pool.install(evaluate));
    let evaluations = evaluations.map_err(raise)?;

    let mut files = Vec::new();
    let mut notes = Vec::new();
    for evaluation in &evaluations {
        notes.extend(evaluation.warnings.iter().chain(&evaluation.errors).map(ToString::to_string));
        files.extend(evaluation.files.iter().map(|file| FileScores {
            system: evaluation.system.clone(),
            group: file.group.clone(),
            file: file.name.clone(),
            error: file.mistake.map(|mistake| mistake.to_string()),
            scores: file.scores.iter().collect(),
        }));
    }
    let row = |evaluation::Comparison { group, system, measure, count, mean, margin, difference, p_value, .. }| {
        let [low, high] = [-1.0, 1.0].map(|side| margin.map(|margin| mean + side * margin));
        Comparison { group, system, measure, n: count, mean, low, high, difference, p: p_value }
    };
    Ok((files, evaluation::compare(&evaluations).into_iter().map(row).collect(), notes))
}
