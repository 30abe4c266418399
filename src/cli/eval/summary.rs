//! The table by group and system, for people and for programs.

use super::Format;
use crate::cli::console;
use ictus::evaluation::Comparison;
use ictus::{Error, Result};
use serde_json::{Value, json};

/// The measures that papers give, with their titles. A table for people has these, or for tempi all that there are.
const USUAL: [(&str, &str); 6] = [
    ("f_measure", "Beat F"),
    ("cmlt", "CMLt"),
    ("amlt", "AMLt"),
    ("downbeat_f_measure", "Downbeat F"),
    ("downbeat_cmlt", "Downbeat CMLt"),
    ("downbeat_amlt", "Downbeat AMLt"),
];
const FIELDS: [&str; 9] = ["group", "system", "measure", "n", "mean", "low", "high", "difference", "p"];
/// The columns that hold names, and not numbers.
const NAMES: usize = 2;
const LEAST_P: f64 = 0.001;

fn fields(row: &Comparison) -> [Value; FIELDS.len()] {
    let Comparison { group, system, measure, count, mean, margin, difference, p_value, .. } = row;
    let [low, high] = [-1.0, 1.0].map(|side| margin.map(|margin| mean + side * margin));
    [
        json!(group),
        json!(system),
        json!(measure),
        json!(count),
        json!(mean),
        json!(low),
        json!(high),
        json!(difference),
        json!(p_value),
    ]
}

pub fn json(rows: &[Comparison]) -> Value {
    rows.iter().map(|row| Value::from_iter(FIELDS.into_iter().zip(fields(row)))).collect()
}

pub fn table(rows: &[Comparison], format: Format) -> Result<String> {
    let mut cells = cells(rows);
    Ok(match format {
        Format::Csv => return csv(rows),
        Format::Latex => {
            let columns = "l".repeat(NAMES) + &"r".repeat(cells[0].len() - NAMES);
            let line =
                |row: &Vec<String>| row.iter().map(|cell| latex(cell)).collect::<Vec<_>>().join(" & ") + " \\\\\n";
            let body: String = cells[1..].iter().map(line).collect();
            format!(
                "\\begin{{tabular}}{{{columns}}}\n\\hline\n{}\\hline\n{body}\\hline\n\\end{{tabular}}\n",
                line(&cells[0])
            )
        }
        Format::Markdown => {
            cells.iter_mut().flat_map(|row| &mut row[..NAMES]).for_each(|name| *name = markdown(name));
            let rule = (0..cells[0].len()).map(|column| if column < NAMES { "---" } else { "---:" }.to_owned());
            cells.insert(1, rule.collect());
            cells.iter().map(|row| format!("| {} |\n", row.join(" | "))).collect()
        }
        Format::Text | Format::Json => {
            let width = |column: usize| cells.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
            let padded = |(column, cell): (usize, &String)| format!("{cell:0$}", width(column));
            cells
                .iter()
                .map(|row| {
                    row.iter().enumerate().map(padded).collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
                })
                .collect()
        }
    })
}

fn csv(rows: &[Comparison]) -> Result<String> {
    let cell = |value: Value| match value {
        Value::Null => String::new(),
        Value::String(name) => console::cell(&name),
        number => number.to_string(),
    };
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(FIELDS).map_err(Error::invalid)?;
    rows.iter().try_for_each(|row| table.write_record(fields(row).map(cell))).map_err(Error::invalid)?;
    String::from_utf8(table.into_inner().map_err(Error::invalid)?).map_err(Error::invalid)
}

/// A header, and a line for each group and system, with scores in percent.
fn cells(rows: &[Comparison]) -> Vec<Vec<String>> {
    let mut measures: Vec<(&str, &str)> =
        USUAL.into_iter().filter(|(name, _)| rows.iter().any(|row| row.measure == *name)).collect();
    if measures.is_empty() {
        for row in rows {
            measures.extend(Some((row.measure, row.measure)).filter(|measure| !measures.contains(measure)));
        }
    }
    let header = ["Group", "System", "N"].into_iter().chain(measures.iter().map(|(_, title)| *title));
    let mut lines = vec![header.map(str::to_owned).collect()];
    for line in rows.chunk_by(|one, next| (&one.group, &one.system) == (&next.group, &next.system)) {
        let names = [console::cell(&line[0].group), console::cell(&line[0].system), line[0].count.to_string()];
        let cell =
            |(name, _): &(&str, &str)| line.iter().find(|row| row.measure == *name).map_or("-".to_owned(), in_words);
        lines.push(names.into_iter().chain(measures.iter().map(cell)).collect());
    }
    lines
}

fn in_words(row: &Comparison) -> String {
    // The contrast is a ratio, and no share.
    let scale = if row.measure == "beat_contrast" { 1.0 } else { 100.0 };
    let mut text = format!("{:.1}", scale * row.mean);
    text.extend(row.margin.map(|margin| format!(" ± {:.1}", scale * margin)));
    let p_value = |p: f64| if p < LEAST_P { format!(", p < {LEAST_P}") } else { format!(", p = {p:.3}") };
    text.extend(
        row.difference.map(|gain| format!(" ({:+.1}{})", scale * gain, row.p_value.map(p_value).unwrap_or_default())),
    );
    text
}

fn markdown(name: &str) -> String {
    name.chars()
        .map(|letter| if "\\`*_[]<>|&~".contains(letter) { format!("\\{letter}") } else { letter.into() })
        .collect()
}

fn latex(cell: &str) -> String {
    let escaped = |letter: char| match letter {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{letter}"),
        '<' | '>' | '|' | '[' | '*' => format!("${{{letter}}}$"),
        '±' => "$\\pm$".to_owned(),
        '\\' => "\\textbackslash{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        _ => letter.into(),
    };
    cell.chars().map(escaped).collect()
}
