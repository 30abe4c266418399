//! Named scores and their mean, as JSON or as a table.

use crate::cli::console;
use ictus_train::metrics::Scores;
use serde_json::{Value, json};

/// The letters of a score such as `0.975`.
const SCORE_WIDTH: usize = 5;

fn mean(files: &[(String, Scores)]) -> Scores {
    Scores::mean(files.iter().map(|(_, scores)| scores))
}

pub fn json(files: &[(String, Scores)]) -> Value {
    let object = |scores: &Scores| Value::from_iter(scores.iter());
    let by_name = Value::from_iter(files.iter().map(|(name, scores)| (name.clone(), object(scores))));
    json!({"files": by_name, "mean": object(&mean(files))})
}

/// One row a file, then the mean. `errors` is empty, or has the kind of error of each file.
pub fn table(files: &[(String, Scores)], errors: &[String]) -> String {
    let mean = mean(files);
    let measures: Vec<&str> = mean.iter().map(|(measure, _)| measure).collect();
    let name_width = files.iter().map(|(name, _)| console::cell(name).chars().count()).fold("file".len(), usize::max);

    let mut text = String::new();
    let mut add_row = |name: &str, scores: Option<&Scores>, error: Option<&str>| {
        text += &format!("{name:name_width$}");
        for &measure in &measures {
            let cell = match scores.map(|scores| scores.get(measure)) {
                None => measure.to_owned(),
                Some(None) => "-".to_owned(),
                Some(Some(score)) => format!("{score:.3}"),
            };
            let width = measure.len().max(SCORE_WIDTH);
            text += &format!("  {cell:>width$}");
        }
        text.extend(error.map(|error| format!("  {error}")));
        text.push('\n');
    };
    add_row("file", None, errors.first().map(|_| "error"));
    for (index, (name, scores)) in files.iter().enumerate() {
        add_row(&console::cell(name), Some(scores), errors.get(index).map(String::as_str));
    }
    add_row("mean", Some(&mean), errors.first().map(|_| "-"));
    text
}
