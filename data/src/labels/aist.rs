//! The AIST annotations of the RWC music database: a beat's start, its end, and its place in ticks.

use super::count_from_downbeats;
use super::draft::Draft;
use super::table::{Table, number};

const UNITS_A_SECOND: f64 = 100.0;
/// The place of a downbeat. Other beats have their ticks since the bar line, 48 to a quarter note.
const DOWNBEAT: i32 = 384;
/// The place of a mark that is outside the metre.
const NO_BEAT: i32 = -1;

struct Mark {
    line: usize,
    start: i32,
    place: i32,
}

/// `None` for any other table.
pub(super) fn read(table: &Table) -> Option<Draft> {
    let mut marks = Vec::new();
    for row in &table.rows {
        let [start, end, place] = &row.cells[..] else { return None };
        integer(end)?;
        marks.push(Mark { line: row.line, start: integer(start)?, place: integer(place)? });
    }
    // A count of beats or bars passes 384 too, but by way of the number before it.
    let has_place = |place: i32| marks.iter().any(|mark| mark.place == place);
    if !has_place(DOWNBEAT) || has_place(DOWNBEAT - 1) {
        return None;
    }

    let (beats, others): (Vec<Mark>, Vec<Mark>) = marks.into_iter().partition(|mark| mark.place != NO_BEAT);
    let is_downbeat: Vec<bool> = beats.iter().map(|beat| beat.place == DOWNBEAT).collect();
    let left_out = others.first().map(|first| {
        let cause = format!("marks with the place {NO_BEAT} are left out, {} in all", others.len());
        crate::Error::malformed(cause).at_line(first.line)
    });
    Some(Draft {
        odd_bars: None,
        times: beats.iter().map(|beat| f64::from(beat.start) / UNITS_A_SECOND).collect(),
        positions: count_from_downbeats(&is_downbeat),
        lines: beats.iter().map(|beat| beat.line).collect(),
        warnings: left_out.into_iter().collect(),
    })
}

fn integer(cell: &str) -> Option<i32> {
    number(cell).filter(|value| value.fract() == 0.0).map(|value| value as i32)
}
