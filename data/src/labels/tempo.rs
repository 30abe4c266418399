//! Tempo files: one row of numbers, or the tempo in a JSON or JAMS file.

use super::table::{self, Row};
use super::{jams, json};
use crate::{Error, Result};
use serde_json::Value;

/// The salience of two tempi that are given without one.
const EVEN_SALIENCE: f64 = 0.5;
const MAX_VALUE: f64 = 1e5;
/// A line of `ictus tempo` has five numbers and a word.
const OWN_COLUMNS: usize = 6;
/// What people write beside a tempo.
const UNITS: [&str; 6] = ["bpm:", "bpm=", "tempo:", "tempo=", "bpm", "tempo"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pace {
    pub bpm: f64,
    /// The time of a beat, in seconds.
    pub phase: Option<f64>,
}

/// One tempo or two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tempi {
    pub main: Pace,
    pub other: Option<Pace>,
    /// Of the main tempo.
    pub salience: f64,
}

impl Tempi {
    pub fn single(bpm: f64) -> Self {
        Self { main: Pace { bpm, phase: None }, other: None, salience: 1.0 }
    }

    /// The tempi that a file states, which are `None` for music without any. The outer `None` is for a file of another
    /// form, such as a list of beats.
    pub fn parse(text: &str) -> Option<Result<Option<Self>>> {
        if text.trim_start().starts_with('{') {
            return json::parse(text).map(|root| Self::from_json(&root)).unwrap_or_else(|cause| Some(Err(cause)));
        }
        // madmom writes `nan` for what it did not find.
        let bare = UNITS.iter().fold(text.to_lowercase(), |text, unit| text.replace(unit, ""));
        let lines = bare.lines().map(|line| match line.trim_start().strip_prefix("nan") {
            Some(rest) if !rest.starts_with(char::is_alphabetic) => format!("0{rest}\n"),
            _ => format!("{line}\n"),
        });
        match &table::split(&lines.collect::<String>()).ok()?.rows[..] {
            [] => Some(Ok(None)),
            [Row { line, cells }] => Some(Self::from_row(cells).map_err(|error| error.at_line(*line))),
            _ => None,
        }
    }

    /// `T`, `T1 T2`, `T1 T2 S1` or `T1 T2 S1 P1 P2`, where the more salient is the main tempo; or
    /// the six columns of `ictus tempo`, where the first is.
    fn from_row(cells: &[String]) -> Result<Option<Self>> {
        if let [cell] = cells
            && cell.split_once(',').is_some_and(|(_, rest)| rest.len() == 3 && ("100".."400").contains(&rest))
        {
            return Err(Error::malformed(format!(
                "cannot tell if `{cell}` is one tempo or two; use a point or a space"
            )));
        }
        let number = |cell: &String| match table::number(cell) {
            Some(value) if (0.0..MAX_VALUE).contains(&value) => Ok(Some(value)),
            None if table::is_missing(cell) => Ok(None),
            _ => Err(Error::malformed(format!("{} is not a tempo, a salience or a phase", table::quoted(cell)))),
        };
        let numbers: Vec<Option<f64>> = cells.iter().take(OWN_COLUMNS - 1).map(number).collect::<Result<_>>()?;
        if !matches!(cells.len(), 1 | 2 | 3 | 5 | OWN_COLUMNS) {
            let cause = "expected 1, 2, 3, 5 or 6 columns: tempo, tempo, salience, phase, phase, time";
            return Err(Error::malformed(cause));
        }
        let column = |index: usize| numbers.get(index).copied().flatten();
        let pace =
            |index: usize| column(index).filter(|&bpm| bpm > 0.0).map(|bpm| Pace { bpm, phase: column(index + 3) });
        let salience = column(2).unwrap_or(EVEN_SALIENCE);
        match (pace(0), pace(1)) {
            _ if salience > 1.0 => Err(Error::malformed(format!("a salience of {salience} is above 1"))),
            (None, None) => Ok(None),
            (None, Some(other)) if salience == 0.0 => Ok(Some(Self::single(other.bpm))),
            (None, Some(_)) => Err(Error::malformed("the first tempo is missing, though there is a second")),
            (Some(main), None) => Ok(Some(Self::single(main.bpm))),
            (Some(first), Some(second)) if cells.len() < OWN_COLUMNS && salience < EVEN_SALIENCE => {
                Ok(Some(Self { main: second, other: Some(first), salience: 1.0 - salience }))
            }
            (Some(main), other) => Ok(Some(Self { main, other, salience })),
        }
    }

    /// JAMS's `tempo` namespace, the `tempi` of `ictus tempo`, or the `bpm` of `ictus track`.
    fn from_json(root: &Value) -> Option<Result<Option<Self>>> {
        let mut annotations = root["annotations"].as_array().into_iter().flatten();
        let row: Vec<&Value> = if let Some(annotation) = annotations.find(|one| one["namespace"] == "tempo") {
            let values = jams::column(annotation, "value").ok()?;
            let salience = jams::column(annotation, "confidence").ok()?.into_iter().take(usize::from(values.len() > 1));
            values.into_iter().take(2).chain(salience).collect()
        } else if let Some([main, other]) = root["tempi"].as_array().map(Vec::as_slice) {
            vec![&main["bpm"], &other["bpm"], &main["salience"], &main["phase"], &other["phase"], &root["time"]]
        } else {
            vec![root.get("bpm")?]
        };
        let cells: Vec<String> = row.iter().map(ToString::to_string).collect();
        Some(if cells.is_empty() { Ok(None) } else { Self::from_row(&cells) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tempo_is_read_as_people_and_programs_write_it() {
        let main = |text: &str| Tempi::parse(text).unwrap().map(|tempi| tempi.map(|tempi| tempi.main.bpm));
        for text in [
            "121.4",
            "121,4\n",
            "121.4 BPM",
            "Tempo: 121,4",
            "My report\n\t\n121.4\t242.8\t0.8",
            "slow,fast,weight\n60.7,121.4,0.2",
            "121,4;242,8;0,8",
            "121.4 nan nan",
            r#"{"bpm": 121.4, "beats": []}"#,
            r#"{"annotations":[{"namespace":"tempo","data":[{"value":60,"confidence":0.3},{"value":121.4}]}]}"#,
        ] {
            assert_eq!(main(text).unwrap(), Some(121.4), "{text}");
        }
        assert_eq!(main("nan nan nan").unwrap(), None);
        for (text, cause) in [("NaN 231 0.8", "first tempo is missing"), ("60,120", "one tempo or two"), ("1 x", "`x`")]
        {
            assert!(main(text).unwrap_err().to_string().contains(cause), "{text}");
        }
        assert!(Tempi::parse("0.5\n1.0\n").is_none());
    }
}
