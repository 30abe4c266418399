//! Which column of a label table has the times, and which the bars.

use super::bars::{self, Bars};
use super::draft::Draft;
use super::header::{self, Role};
use super::table::{Table, is_digits, not_a_time, number, quoted, whole_number};
use crate::{Error, Result};

/// A line of more numbers than this is a list of beats, not one beat, unless a header names them.
const MAX_NUMBERS_A_BEAT: usize = 6;
/// A column of times rises, though one step in this many may be a fault that is reported later.
const STEPS_A_FAULT: usize = 10;
/// End times are rounded apart from the start of the next beat.
const END_ROUNDING_SECONDS: f64 = 1e-3;

/// One of the columns beside the times.
struct Column<'a> {
    name: &'a str,
    role: Role,
    cells: Vec<&'a str>,
    bars: Bars,
}

pub(super) fn read(table: &Table) -> Result<Draft> {
    // Words above columns of spaces may be a title, such as `Beat times`.
    let is_title =
        !table.names_are_sure && header::time_column(&table.names).is_some_and(|column| !rises(&table.column(column)));
    let names = if is_title { &[][..] } else { &table.names };
    let name_of = |column: usize| names.get(column).map_or("", String::as_str);

    let time_column = match header::time_column(names) {
        Some(column) => column,
        None => guess_time_column(table, Role::of(name_of(0)))?,
    };
    let mut draft = Draft::default();
    for (row, cell) in table.rows.iter().zip(table.column(time_column)) {
        draft.times.push(number(cell).ok_or_else(|| not_a_time(cell, row.line))?);
        draft.lines.push(row.line);
        if row.cells.len() > MAX_NUMBERS_A_BEAT.max(names.len()) && row.cells.iter().all(|cell| number(cell).is_some())
        {
            return Err(Error::malformed("many numbers on one line; write one beat a line").at_line(row.line));
        }
    }
    if Role::of(name_of(time_column)) == Role::OtherUnit && !draft.times.is_empty() {
        let cause = format!("the column {} is in frames, samples, ticks or milliseconds", quoted(name_of(time_column)));
        return Err(draft.about(0, format!("{cause}; times must be in seconds")));
    }

    let mut columns = Vec::new();
    for index in (0..table.width()).filter(|&index| index != time_column) {
        let name = name_of(index);
        let role = Role::of(name);
        let cells = table.column(index);
        let bars = bars::read(&cells, role);
        // Whatever a name such as `n` or `meter` suggests, 1 2 3 4 1 2 3 4 are places.
        let is_unrelated =
            matches!(role, Role::Time | Role::OtherUnit | Role::Index | Role::Unrelated) && !bars.count_bar_after_bar();
        if !is_unrelated && !holds_end_times(&cells, &draft.times) {
            columns.push(Column { name, role, cells, bars });
        }
    }
    take_bars(columns, &mut draft);
    Ok(draft)
}

/// The first column, unless it counts rows, bars or frames and a later one has the seconds.
fn guess_time_column(table: &Table, first_role: Role) -> Result<usize> {
    let first = table.column(0);
    if !first.iter().all(|cell| whole_number(cell).is_some()) {
        return Ok(0);
    }
    if first_role == Role::Index && table.width() > 1 {
        return Ok((1..table.width()).find(|&column| rises(&table.column(column))).unwrap_or(1));
    }
    let counts: Vec<f64> = first.iter().filter_map(|cell| number(cell)).collect();
    let counts_rows = counts.array_windows().all(|[above, below]| above + 1.0 == *below);
    for column in 1..table.width() {
        let cells = table.column(column);
        if cells.len() < 2 || !rises(&cells) || bars::is_bar_and_beat(&cells) {
            continue;
        }
        let values: Vec<f64> = cells.iter().filter_map(|cell| number(cell)).collect();
        if values.iter().all(|value| value.fract() == 0.0) {
            // Beside a row number, whole numbers that outrun it are times, if in the wrong unit.
            if counts_rows && values.array_windows().all(|[above, below]| below - above > 1.0) {
                return Ok(column);
            }
        } else if first_role == Role::Open && table.names.is_empty() && holds_end_times(&cells, &counts) {
            let cause = "cannot tell a row number and a time from a start and an end; add a header";
            return Err(Error::malformed(cause).at_line(table.rows[0].line));
        } else {
            return Ok(column);
        }
    }
    Ok(0)
}

/// Whether the cells are numbers that rise from row to row, but for a few faults.
fn rises(cells: &[&str]) -> bool {
    let values: Vec<f64> = cells.iter().filter_map(|cell| number(cell)).collect();
    let falls = values.array_windows().filter(|[above, below]| below <= above).count();
    let unreadable = cells.len() - values.len();
    falls * STEPS_A_FAULT < cells.len() && 2 * unreadable < cells.len()
}

/// Whether each cell lies between its own beat and the next, as in Audacity's labels.
fn holds_end_times(cells: &[&str], times: &[f64]) -> bool {
    let is_end = |(beat, cell): (usize, &&str)| {
        let latest = times.get(beat + 1).map_or(f64::INFINITY, |next| next + END_ROUNDING_SECONDS);
        number(cell).is_some_and(|end| times.get(beat).is_some_and(|&start| start <= end) && end <= latest)
    };
    // Places in the bar can fit by chance, but they have no decimal point.
    !cells.iter().all(|cell| is_digits(cell)) && cells.iter().enumerate().all(is_end)
}

/// How much a column has to say about bars, from the most to the least.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    NamedPlaces,
    /// Whatever it holds, the header says that the downbeats are here.
    NamedDownbeats,
    NamedFault,
    Places,
    Words,
    NamedBars,
    /// Of POP909's two columns of flags, for strong beats and for downbeats, the sparser is meant.
    Flags {
        marked: usize,
        column: std::cmp::Reverse<usize>,
    },
    Fault,
    Derived,
    Doubt,
    Nothing,
}

impl Column<'_> {
    fn rank(&self, index: usize) -> Rank {
        match (&self.bars, self.role) {
            (Bars::Places { .. }, Role::Place) => Rank::NamedPlaces,
            (Bars::Nothing | Bars::Doubt(_), Role::Downbeat) => Rank::Doubt,
            (Bars::Fault(_), Role::Place | Role::Downbeat) => Rank::NamedFault,
            (_, Role::Downbeat) => Rank::NamedDownbeats,
            (Bars::Places { .. }, _) => Rank::Places,
            (Bars::Words { .. }, _) => Rank::Words,
            (Bars::Flags(marks), _) => {
                Rank::Flags { marked: marks.iter().filter(|&&mark| mark).count(), column: std::cmp::Reverse(index) }
            }
            (Bars::Fault(_), _) => Rank::Fault,
            (Bars::Derived { .. }, Role::Bar) => Rank::NamedBars,
            (Bars::Derived { .. }, _) => Rank::Derived,
            (Bars::Doubt(_), _) => Rank::Doubt,
            (Bars::Nothing, _) => Rank::Nothing,
        }
    }
}

/// Gives `draft` the bars of the column that has the most to say.
fn take_bars(mut columns: Vec<Column<'_>>, draft: &mut Draft) {
    // Where the header names the downbeats, flags under any other name mean something else.
    if columns.iter().any(|column| column.role == Role::Downbeat) {
        columns.retain(|column| column.role == Role::Downbeat || !matches!(column.bars, Bars::Flags(_)));
    }
    let Some(best) = (0..columns.len()).min_by_key(|&index| columns[index].rank(index)) else { return };
    let Column { name, role, cells, bars } = columns.swap_remove(best);

    if let Bars::Flags(marks) = &bars {
        let contradicts = |other: &Column<'_>| match &other.bars {
            Bars::Flags(others) => marks.iter().zip(others).any(|(&mark, &other)| mark && !other),
            _ => false,
        };
        if role == Role::Unknown {
            draft.warn(0, format!("the column {} is taken to mark downbeats", quoted(name)));
        } else if columns.iter().any(contradicts) {
            draft.warn(0, "of several columns of flags, the sparsest is taken to mark downbeats; a header would tell");
        }
    }
    bars.apply(&cells, draft);
}
