//! Lines of text to rows of fields.

use crate::{Error, Result};

pub(super) struct Row {
    pub line: usize,
    pub fields: Vec<String>,
}

pub(super) struct Table {
    /// Column names in lower case; empty without a header.
    pub header: Vec<String>,
    pub rows: Vec<Row>,
}

/// A title and a header can precede the data. More text than that is some other kind of file.
const MAX_HEADER_LINES: usize = 3;
/// Cells that start like a comment, but stand where a number failed.
const SPREADSHEET_ERRORS: [&str; 6] = ["#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!"];

/// A finite number, with a decimal point or comma.
pub(super) fn number(field: &str) -> Option<f64> {
    field.replace(',', ".").replace('\u{2212}', "-").parse().ok().filter(|value: &f64| value.is_finite())
}

pub(super) fn split(text: &str) -> Result<Table> {
    // A backslash starts the frequency line of an Audacity label; `sep=` is a hint for Excel.
    let is_remark = |line: &str| ["%", "//", "\\", "sep="].iter().any(|start| line.starts_with(start));
    let lines: Vec<(usize, &str)> = (1..)
        .zip(text.lines())
        .map(|(index, line)| (index, content(line)))
        .filter(|(_, line)| !is_remark(line) && line.chars().any(|c| !",;|\"".contains(c) && !c.is_whitespace()))
        .collect();
    let starts_with_number = |line: &str| {
        line.trim_start_matches(['"', '\'', ' ', ',', ';', '-', '+', '.', '\u{2212}'])
            .starts_with(|c: char| c.is_ascii_digit())
    };
    let titles = lines.iter().take_while(|(_, line)| !starts_with_number(line)).count();
    let (titles, data) = lines.split_at(titles);
    let names_time = |line: &str| {
        !line.contains(char::is_numeric)
            && ["time", "sec", "beat", "start"].iter().any(|word| line.to_lowercase().contains(word))
    };
    let is_prose =
        titles.len() > MAX_HEADER_LINES || (data.is_empty() && !(titles.len() == 1 && names_time(titles[0].1)));
    if let (true, Some((line, text))) = (is_prose, titles.first()) {
        return Err(not_a_time(text).at_line(*line));
    }
    let header = titles.last().map_or("", |(_, line)| line);
    let separator = separator(header, data)?;
    if let Some((line, text)) = titles.last().filter(|(_, text)| is_damaged_row(&fields(text, separator))) {
        return Err(not_a_time(text).at_line(*line));
    }
    let rows = data.iter().map(|&(line, text)| Row { line, fields: fields(text, separator) }).collect();
    Ok(Table { header: fields(&header.to_lowercase(), separator), rows })
}

/// A line without its comment, and without the separators of empty columns at its end.
fn content(line: &str) -> &str {
    let is_error_cell = SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error));
    let line = if is_error_cell { line } else { line.split('#').next().unwrap_or_default() };
    line.trim().trim_end_matches([',', ';'])
}

/// Whether what would pass for a header is the first beat, with a time that cannot be read.
fn is_damaged_row(fields: &[String]) -> bool {
    let Some(first) = fields.first() else { return false };
    let is_missing = ["nan", "inf", "infinity", "n/a", "na", "null"].contains(&first.to_lowercase().as_str());
    let starts_badly = first.starts_with(|c: char| c == '#' || c.is_numeric());
    is_missing || starts_badly || fields.iter().any(|field| number(field).is_some())
}

pub(super) fn not_a_time(field: &str) -> Error {
    Error::malformed(format!(
        "`{}` is not a time in seconds",
        field.chars().take(40).collect::<String>().escape_debug()
    ))
}

/// The column separator; a space stands for any run of white space.
fn separator(header: &str, data: &[(usize, &str)]) -> Result<char> {
    let any = |separator: char| data.iter().any(|(_, line)| fields(line, separator).len() > 1);
    if let Some(separator) = [';', '|'].into_iter().find(|&separator| any(separator)) {
        return Ok(separator);
    }
    // Decimal commas: every line starts with a word such as 12 or 12,5.
    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let first_words = || data.iter().filter_map(|(_, line)| line.trim_start_matches('-').split_whitespace().next());
    let fractions: Vec<&str> = first_words().filter_map(|word| Some(word.split_once(',')?.1)).collect();
    let decimal_commas = first_words().all(|word| word.splitn(2, ',').all(digits)) && !header.contains(',');
    if any(',') && !decimal_commas {
        return Ok(',');
    }
    // 1,1 then 2,2 then 3,3 could as well be whole seconds with their places in the bar.
    let counts =
        |pair: &[&str]| pair[1] == "1" || pair[0].parse::<u8>().is_ok_and(|n| pair[1].parse() == Ok(u16::from(n) + 1));
    if decimal_commas
        && fractions.len() == data.len()
        && fractions.len() > 3
        && fractions.windows(2).all(counts)
        && !any(' ')
    {
        let cause = "cannot tell a decimal comma from a column separator; add a header or use decimal points, with times in seconds";
        return Err(Error::malformed(cause).at_line(data[0].0));
    }
    let inner_tabs =
        data.iter().all(|(_, line)| line.split('\t').next().is_some_and(|first| !first.trim().contains(' ')));
    Ok(if any('\t') && inner_tabs { '\t' } else { ' ' })
}

/// Splits outside double quotes, and drops empty fields at the end.
fn fields(line: &str, separator: char) -> Vec<String> {
    let mut quoted = false;
    let splits = |c: char| {
        quoted ^= c == '"';
        !quoted && (c == separator || (separator == ' ' && c.is_whitespace()))
    };
    let bare = |field: &str| field.trim().trim_matches(['"', '\'']).trim().to_owned();
    let mut fields: Vec<String> =
        line.split(splits).map(bare).filter(|field| !field.is_empty() || !separator.is_whitespace()).collect();
    while fields.last().is_some_and(String::is_empty) {
        fields.pop();
    }
    fields
}
