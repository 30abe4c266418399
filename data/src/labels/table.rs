//! Lines of text to rows of cells.

use super::header;
use crate::{Error, Result};

/// A title and a header can precede the data. More text than that is some other kind of file.
const MAX_HEADER_LINES: usize = 3;
/// Cells that start like a comment, but stand where a number failed.
const SPREADSHEET_ERRORS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
/// A backslash starts the frequency line of an Audacity label; `sep=` is a hint for Excel.
const REMARKS: [&str; 4] = ["%", "//", "\\", "sep="];
/// What programs and people write for a value that they do not have.
const MISSING: [&str; 10] = ["", "nan", "na", "n/a", "#n/a", "null", "none", "-", "?", "new point"];
/// As a separator, this stands for any run of white space.
const SPACES: char = ' ';
const MINUS_SIGN: char = '\u{2212}';
/// Letters of a cell that a message quotes.
const QUOTED_LETTERS: usize = 40;

pub(super) struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

pub(super) struct Table {
    /// Column names, perhaps fewer than there are columns; empty without a header.
    pub names: Vec<String>,
    /// False where only spaces part the names, so that they may be the words of a title.
    pub names_are_sure: bool,
    pub rows: Vec<Row>,
}

#[derive(Clone, Copy)]
struct Line<'a> {
    number: usize,
    text: &'a str,
}

impl Table {
    pub fn width(&self) -> usize {
        self.rows.iter().map(|row| row.cells.len()).max().unwrap_or(0)
    }

    /// One cell for each row, empty where the row is short.
    pub fn column(&self, index: usize) -> Vec<&str> {
        self.rows.iter().map(|row| row.cells.get(index).map_or("", String::as_str)).collect()
    }
}

/// A finite number, with a decimal point or comma.
pub(super) fn number(cell: &str) -> Option<f64> {
    cell.replace(',', ".").replace(MINUS_SIGN, "-").parse().ok().filter(|value: &f64| value.is_finite())
}

/// A count, which NumPy and spreadsheets may write as `3.0`.
pub(super) fn whole_number(cell: &str) -> Option<u32> {
    let value = number(cell)?;
    (value.fract() == 0.0 && (0.0..f64::from(u32::MAX)).contains(&value)).then_some(value as u32)
}

pub(super) fn is_digits(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// A cell as a message shows it.
pub(super) fn quoted(cell: &str) -> String {
    format!("`{}`", cell.chars().take(QUOTED_LETTERS).collect::<String>().escape_debug())
}

pub(super) fn not_a_time(cell: &str, line: usize) -> Error {
    let cause = match cell {
        "" => "the time is missing".to_owned(),
        _ => format!("{} is not a time in seconds", quoted(cell)),
    };
    Error::malformed(cause).at_line(line)
}

pub(super) fn split(text: &str) -> Result<Table> {
    let lines: Vec<Line<'_>> = (1..)
        .zip(text.lines())
        .map(|(number, line)| Line { number, text: without_comment(line) })
        .filter(|line| has_content(line.text))
        .collect();
    let (titles, data) = lines.split_at(count_titles(&lines)?);
    let header = titles.last().map_or("", |line| line.text);
    let separator = separator(header, data)?;
    let rows = data.iter().map(|line| Row { line: line.number, cells: cells(line.text, separator) }).collect();
    let mut table = Table { names: cells(header, separator), names_are_sure: separator != SPACES, rows };

    if is_pandas_numbering(&table.names) {
        table.names = vec!["index".to_owned()];
    } else if let Some((last, above)) = titles.split_last() {
        let has_header_above = above.iter().any(|line| is_header(&cells(line.text, separator)));
        if is_damaged_row(&table, has_header_above) {
            let shown = if table.names[0].is_empty() { "" } else { last.text.trim() };
            return Err(not_a_time(shown, last.number));
        }
    }
    if separator == '\t' {
        close_up_aligned_columns(&mut table);
    }
    line_up_names(&mut table);
    Ok(table)
}

/// A line without its comment, and without the separators of empty columns at its end. The sharp of
/// a note's name starts no comment, and nor does a spreadsheet's error.
fn without_comment(line: &str) -> &str {
    let starts_comment = |&at: &usize| {
        !line[..at].ends_with(|c: char| ('A'..='G').contains(&c))
            && !SPREADSHEET_ERRORS.iter().any(|error| line[at..].starts_with(error))
    };
    let end = line.match_indices('#').map(|(at, _)| at).find(starts_comment).unwrap_or(line.len());
    line[..end].trim_end().trim_end_matches([',', ';'])
}

fn has_content(line: &str) -> bool {
    let is_remark = REMARKS.iter().any(|start| line.trim_start().starts_with(start));
    !is_remark && line.chars().any(|c| !",;|\"".contains(c) && !c.is_whitespace())
}

/// How many lines come before the data: titles, and then perhaps a header.
fn count_titles(lines: &[Line<'_>]) -> Result<usize> {
    let starts_with_number = |line: &Line<'_>| {
        let bare =
            line.text.trim_start_matches(|c: char| c.is_whitespace() || "\"',;|-+.".contains(c) || c == MINUS_SIGN);
        let is_header = [',', '\t', ';'].iter().any(|&separator| is_pandas_numbering(&cells(line.text, separator)));
        bare.starts_with(|c: char| c.is_ascii_digit()) && !is_header
    };
    let count = lines.iter().take_while(|line| !starts_with_number(line)).count();
    if count == 0 || (count <= MAX_HEADER_LINES && count < lines.len()) {
        return Ok(count);
    }

    // Rows may start with text, if a header says where their time is.
    for (index, [header, first_row]) in lines.array_windows().take(MAX_HEADER_LINES).enumerate() {
        for separator in ['\t', ';', '|', ',', SPACES] {
            let names = cells(header.text, separator);
            let row = cells(first_row.text, separator);
            let time = header::time_column(&names).and_then(|column| row.get(column));
            if is_header(&names) && row.len() <= names.len() && time.is_some_and(|time| number(time).is_some()) {
                return Ok(index + 1);
            }
        }
    }

    // A header alone is a table without beats.
    let first = lines[0].text.trim();
    let names_time = ["time", "sec", "beat", "start"].iter().any(|word| first.to_lowercase().contains(word));
    if lines.len() == 1 && names_time && !first.contains(char::is_numeric) {
        return Ok(1);
    }
    Err(not_a_time(first, lines[0].number))
}

fn is_header(names: &[String]) -> bool {
    names.len() > 1 && header::time_column(names).is_some()
}

/// Whether this is the header that pandas gives to columns without names: `,0,1`.
fn is_pandas_numbering(names: &[String]) -> bool {
    let [index, columns @ ..] = names else { return false };
    index.is_empty() && !columns.is_empty() && columns.iter().enumerate().all(|(at, name)| name.parse() == Ok(at))
}

/// Whether what would pass for a header is the first beat, with a time that cannot be read.
fn is_damaged_row(table: &Table, has_header_above: bool) -> bool {
    let Some(first) = table.names.first() else { return false };
    let is_failed_number = (is_missing(first) && !first.is_empty())
        || ["inf", "infinity"].contains(&first.to_lowercase().as_str())
        || first.starts_with(|c: char| c == '#' || c.is_numeric());
    let is_number_with_words =
        table.names.len() > 1 && first.split_whitespace().any(|word| word.contains('.') && number(word).is_some());
    if is_failed_number || is_number_with_words || table.names.iter().any(|name| number(name).is_some()) {
        return true;
    }
    if header::time_column(&table.names).is_some() {
        return false;
    }
    // Any one of these signs can be innocent.
    let recurs_below = table
        .rows
        .iter()
        .any(|row| row.cells.iter().zip(&table.names).skip(1).any(|(cell, name)| !name.is_empty() && cell == name));
    [first.is_empty(), recurs_below, has_header_above].into_iter().filter(|&sign| sign).count() > 1
}

/// Tabs may indent and align as well as separate. They do where, without its empty cells, every
/// line is as long as the others.
fn close_up_aligned_columns(table: &mut Table) {
    let filled = |cells: &[String]| cells.iter().filter(|cell| !cell.is_empty()).count();
    let Some(width) = table.rows.first().map(|row| filled(&row.cells)) else { return };
    let is_even = table.rows.iter().all(|row| filled(&row.cells) == width);
    if is_even && (!is_header(&table.names) || filled(&table.names) == width) {
        table.names.retain(|name| !name.is_empty());
        for row in &mut table.rows {
            row.cells.retain(|cell| !cell.is_empty());
        }
    }
    // An indent that every line shares is no column either.
    let is_indented = |cells: &[String]| cells.first().is_none_or(String::is_empty);
    if table.rows.iter().all(|row| is_indented(&row.cells)) {
        let indent = |cells: &[String]| cells.iter().take_while(|cell| cell.is_empty()).count();
        let shared = table.rows.iter().map(|row| indent(&row.cells)).min().unwrap_or(0);
        table.names.drain(..shared.min(indent(&table.names)));
        for row in &mut table.rows {
            row.cells.drain(..shared);
        }
    }
}

/// Puts each name above its column, and drops the words of a title.
fn line_up_names(table: &mut Table) {
    if !table.names_are_sure {
        // The unit in `time (s)` is no column.
        table.names.retain(|name| !name.starts_with(['(', '[']));
    }
    let width = table.width();
    let first_column = table.column(0);
    let counts_rows = first_column.iter().all(|cell| is_digits(cell))
        && first_column.array_windows().all(|[above, below]| number(above).map(|row| row + 1.0) == number(below));
    if table.names.len() > 1 && table.names.len() + 1 == width && counts_rows {
        // R and pandas leave the column of row numbers without a name.
        table.names.insert(0, String::new());
    }
    let is_title = if table.names_are_sure { table.names.len() == 1 && width > 1 } else { table.names.len() != width };
    if is_title && table.names != ["index"] {
        table.names.clear();
    }
}

/// The column separator.
fn separator(header: &str, data: &[Line<'_>]) -> Result<char> {
    let splits = |separator: char| data.iter().any(|line| cells(line.text.trim(), separator).len() > 1);
    if let Some(separator) = [';', '|'].into_iter().find(|&separator| splits(separator)) {
        // After a tab, these are part of a label such as `1|2`.
        let follows_tab = |line: &Line<'_>| line.text.trim().split(separator).next().is_some_and(has_inner_tab);
        if !data.iter().all(follows_tab) {
            return Ok(separator);
        }
    }

    // Tabs separate unless spaces do so first, or the tab only pads a comma.
    let is_tabbed = |line: &Line<'_>| {
        let first = line.text.trim().split('\t').next().unwrap_or_default().trim();
        !first.ends_with(',') && (!first.contains(' ') || has_inner_tab(header))
    };
    if splits('\t') && data.iter().all(is_tabbed) {
        return Ok('\t');
    }
    if splits(',') && (header.contains(',') || !commas_are_decimal(data)?) {
        return Ok(',');
    }
    Ok(SPACES)
}

fn has_inner_tab(text: &str) -> bool {
    text.trim().contains('\t')
}

/// Whether the commas of a table are decimal ones, or at least do not follow its times.
fn commas_are_decimal(data: &[Line<'_>]) -> Result<bool> {
    let mut fractions = Vec::new();
    let mut has_spaces = false;
    for line in data {
        let mut words = line.text.split_whitespace();
        let first = words.next().unwrap_or_default().trim_start_matches(['-', MINUS_SIGN]);
        let next = words.next();
        has_spaces |= next.is_some();
        match first.split_once(',') {
            Some((whole, fraction)) if is_digits(whole) && is_digits(fraction) => fractions.push(fraction),
            None if next.is_none_or(|word| !word.starts_with(',')) && number(first).is_some() => {}
            _ => return Ok(false),
        }
    }

    // 1,1 then 2,2 then 3,3 could as well be whole seconds with their places in the bar.
    const LEAST_ROWS_TO_DOUBT: usize = 4;
    let counts_on = |[above, below]: &[&str; 2]| {
        *below == "1" || above.parse::<u8>().is_ok_and(|place| below.parse() == Ok(u16::from(place) + 1))
    };
    let is_on_every_line = fractions.len() == data.len() && data.len() >= LEAST_ROWS_TO_DOUBT;
    if is_on_every_line && !has_spaces && fractions.array_windows().all(counts_on) {
        let cause = "cannot tell a decimal comma from a column separator; add a header or use decimal points, \
                     with times in seconds";
        return Err(Error::malformed(cause).at_line(data[0].number));
    }
    Ok(true)
}

/// Splits outside double quotes, and drops empty cells at the end.
fn cells(line: &str, separator: char) -> Vec<String> {
    let mut in_quotes = false;
    let splits = |c: char| {
        in_quotes ^= c == '"';
        !in_quotes && (c == separator || (separator == SPACES && c.is_whitespace()))
    };
    let mut cells: Vec<String> = line
        .split(splits)
        .map(|cell| cell.trim().trim_matches(['"', '\'']).trim().to_owned())
        .filter(|cell| !cell.is_empty() || separator != SPACES)
        .collect();
    while cells.last().is_some_and(String::is_empty) {
        cells.pop();
    }
    cells
}
