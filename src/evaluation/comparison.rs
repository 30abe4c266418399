//! Means with their intervals, and paired tests between systems.

use super::{Evaluation, FileScores};
use ictus_train::metrics::{Mean, Scores};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The name of the group of all files.
pub const ALL: &str = "all";

/// One system's mean of one measure on one group of files.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// A data set or subfolder, or [`ALL`].
    pub group: String,
    /// As it was named.
    pub system: String,
    /// Such as `f_measure`.
    pub measure: &'static str,
    /// How many files have the measure.
    pub count: usize,
    /// Their mean.
    pub mean: f64,
    /// Half the width of its 95% interval, by Student's t; `None` for one file.
    pub margin: Option<f64>,
    /// The mean gain over the first system, on the files that both have; `None` for that system itself.
    pub difference: Option<f64>,
    /// The p-value of that gain in a two-sided paired t-test.
    pub p_value: Option<f64>,
}

/// By group, then system, then measure. The last group is [`ALL`].
pub fn compare(evaluations: &[Evaluation]) -> Vec<Comparison> {
    let files = || evaluations.iter().flat_map(|evaluation| &evaluation.files);
    let groups: BTreeSet<&str> = files().map(|file| file.group.as_str()).collect();
    let measures = Scores::mean(files().map(|file| &file.scores));
    let mut first: BTreeMap<&Path, Vec<&Scores>> = BTreeMap::new();
    for file in evaluations.iter().take(1).flat_map(|evaluation| &evaluation.files) {
        first.entry(&file.reference).or_default().push(&file.scores);
    }
    // Several recordings may share one reference.
    let first: BTreeMap<&Path, Scores> = first.into_iter().map(|(path, scores)| (path, Scores::mean(scores))).collect();

    let mut rows = Vec::new();
    for group in groups.iter().filter(|_| groups.len() > 1).map(Some).chain([None]) {
        for (index, Evaluation { system, files, .. }) in evaluations.iter().enumerate() {
            let files: Vec<&FileScores> =
                files.iter().filter(|file| group.is_none_or(|group| file.group == *group)).collect();
            for (measure, _) in measures.iter() {
                let values: Vec<f64> = files.iter().filter_map(|file| file.scores.get(measure)).collect();
                let Some(mean) = Mean::of(&values) else { continue };
                let gain = |file: &&FileScores| {
                    Some(file.scores.get(measure)? - first.get(file.reference.as_path())?.get(measure)?)
                };
                let gain = Mean::of(&files.iter().filter_map(gain).collect::<Vec<f64>>()).filter(|_| index > 0);
                rows.push(Comparison {
                    group: group.map_or(ALL, |&group| if group.is_empty() { "." } else { group }).to_owned(),
                    system: system.clone(),
                    measure,
                    count: values.len(),
                    mean: mean.value,
                    margin: mean.margin,
                    difference: gain.as_ref().map(|gain| gain.value),
                    p_value: gain.and_then(|gain| gain.p_value),
                });
            }
        }
    }
    rows
}
