//! What the columns of a label table mean.

use super::table::{Row, Table, not_a_time, number};
use super::{Labels, Parsed};
use crate::{Error, Result};

/// A count that passes this without starting again numbers beats or bars, not places in a bar.
const MAX_POSITION: u32 = 64;

/// What a column after the time says about bars.
enum Meaning {
    Positions(Vec<u32>),
    Downbeats(Vec<bool>),
    /// Empty, constant, free text, an end time or a running count.
    Nothing,
}

pub(super) fn interpret(table: &Table) -> Result<Parsed> {
    let named = |words: &[&str]| table.header.iter().position(|name| words.iter().any(|word| name.starts_with(word)));
    let width = table.rows.iter().map(|row| row.fields.len()).max().unwrap_or(0);
    let is_header = table.header.len() <= width + 1 && table.header.len() >= width;
    let time_column =
        named(&["time", "sec", "start", "onset", "beat_time", "beat time"]).filter(|_| is_header).unwrap_or(0);
    let time = |row: &Row| {
        number(field(row, time_column)).ok_or_else(|| not_a_time(field(row, time_column)).at_line(row.line))
    };
    let times: Vec<f64> = table.rows.iter().map(time).collect::<Result<_>>()?;
    if let Some(row) =
        table.rows.iter().find(|row| row.fields.len() > 6 && row.fields.iter().all(|field| number(field).is_some()))
    {
        return Err(Error::malformed("many numbers on one line; write one beat a line").at_line(row.line));
    }

    let ignored = |column: usize| {
        let name = table.header.get(column).filter(|_| is_header);
        name.is_some_and(|name| {
            ["end", "dur", "conf", "bpm", "tempo", "index"].iter().any(|word| name.starts_with(word))
        })
    };
    let (mut positions, mut downbeats, mut unread) = (None::<Vec<u32>>, None, None);
    for column in (0..width).filter(|&column| column != time_column && !ignored(column)) {
        match meaning(&table.rows, column, &times) {
            Ok(Meaning::Positions(found)) => positions = positions.or(Some(found)),
            // Of POP909's two flag columns, the later one marks downbeats.
            Ok(Meaning::Downbeats(found)) => downbeats = Some(found),
            Ok(Meaning::Nothing) => {}
            Err(error) => unread = unread.or(Some(error)),
        }
    }
    let labels = match (positions, downbeats, unread) {
        (Some(positions), ..) => Labels { times, positions: Some(positions) },
        (None, Some(marks), _) => Labels::from_downbeats(times, &marks),
        (None, None, Some(error)) => return Err(error),
        (None, None, None) => Labels { times, positions: None },
    };
    Ok(Parsed { labels, lines: table.rows.iter().map(|row| row.line).collect() })
}

fn field(row: &Row, column: usize) -> &str {
    row.fields.get(column).map_or("", String::as_str)
}

fn meaning(rows: &[Row], column: usize, times: &[f64]) -> Result<Meaning> {
    let fields: Vec<&str> = rows.iter().map(|row| field(row, column)).collect();
    let is_down =
        |field: &&str| ["downbeat", "down", "db", "d", "true"].iter().any(|word| field.eq_ignore_ascii_case(word));
    if fields.iter().any(is_down) {
        return Ok(Meaning::Downbeats(fields.iter().map(is_down).collect()));
    }
    let values: Vec<Option<f64>> = fields.iter().map(|field| number(field)).collect();
    let numeric = values.iter().flatten().count();
    let constant = rows.len() > 1 && fields.iter().all(|field| *field == fields[0]);
    let ends_at = |index: usize| {
        values[index]
            .is_some_and(|end| end >= times[index] && times.get(index + 1).is_none_or(|next| end <= next + 1e-3))
    };
    let whole = values.iter().flatten().all(|value| value.fract() == 0.0);
    let is_end_time = (0..rows.len()).all(ends_at) && (!whole || fields.iter().all(|field| field.contains(['.', ','])));
    if numeric == 0 || constant || is_end_time {
        return Ok(Meaning::Nothing);
    }

    let unreadable = |index: usize| {
        Error::malformed(format!("`{}` is not a place in the bar", fields[index].escape_debug()))
            .at_line(rows[index].line)
    };
    let place = |index: usize| -> Result<u32> {
        let found = match values[index] {
            Some(value) if whole => (0.0..1e9).contains(&value).then_some(value as u32),
            // `bar.beat`, as Sonic Visualiser counts.
            _ => fields[index]
                .split_once(['.', ','])
                .and_then(|(bar, beat)| bar.parse::<i32>().ok().and(beat.parse().ok())),
        };
        found.ok_or_else(|| unreadable(index))
    };
    let places: Vec<u32> = (0..rows.len()).map(place).collect::<Result<_>>()?;
    let steps = |test: fn(u32, u32) -> bool| places.windows(2).filter(|pair| test(pair[0], pair[1])).count();
    let (rises, repeats, falls) = (steps(|a, b| b == a + 1), steps(|a, b| a == b), steps(|a, b| b < a));
    let largest = places.iter().copied().max().unwrap_or(0);
    if whole && largest == 1 && places.contains(&0) {
        return Ok(Meaning::Downbeats(places.iter().map(|&place| place == 1).collect()));
    }
    if whole && falls == 0 && (repeats > 0 || largest > 12) {
        return Ok(Meaning::Nothing);
    }
    if let Some(index) = places.iter().position(|&place| place > MAX_POSITION) {
        return Err(unreadable(index));
    }
    if rows.len() > 4 && rises * 3 < rows.len() {
        return Err(unreadable(places.windows(2).position(|pair| pair[1] != pair[0] + 1).map_or(0, |index| index + 1)));
    }
    let from_zero = falls > 0 && steps(|a, b| b < a && b == 0) == falls;
    match places.iter().position(|&place| place == 0) {
        Some(_) if from_zero => Ok(Meaning::Positions(places.iter().map(|place| place + 1).collect())),
        Some(index) => Err(unreadable(index)),
        None => Ok(Meaning::Positions(places)),
    }
}
