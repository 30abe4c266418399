//! The table of `ictus track --corrections`: a song in each row, with any of its tempo, downbeats and meter.

use super::inputs::Input;
use ictus::{Activations, Beats, Error, Meter, Options, Result, Tracker};
use ictus_data::{clock, text};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

const LIMIT_MB: u64 = 64;
const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// The headings of each column, in small letters without spaces.
const SONG: &[&str] = &["path", "file", "song", "filename"];
const TEMPO: &[&str] = &["bpm", "tempo"];
const DOWNBEATS: &[&str] = &["downbeats", "downbeat", "firstdownbeat", "downbeatat"];
const METER: &[&str] = &["meter", "metre", "timesignature", "beatsperbar"];
const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
/// A tempo this near the one that was found is that one, as the review list rounds it.
const SAME_BPM: f64 = 0.01;

#[derive(Debug, Default, PartialEq)]
pub struct Correction {
    line: usize,
    song: String,
    bpm: Option<f64>,
    downbeats: Vec<f64>,
    beats_per_bar: Option<u32>,
}

/// The corrections by the index of their input, and a warning for each row that matches none.
pub fn read(path: &Path, inputs: &[Input]) -> Result<(HashMap<usize, Correction>, Vec<Error>)> {
    let rows = parse(&text::read(path, LIMIT_MB)?).map_err(|error| error.in_file(path))?;
    let mut by_path: HashMap<PathBuf, usize> = HashMap::new();
    let mut by_name: HashMap<String, Vec<usize>> = HashMap::new();
    for (index, input) in inputs.iter().enumerate() {
        by_path.extend(input.name.canonicalize().ok().map(|path| (path, index)));
        let names = [input.name.file_name(), input.name.file_stem(), Some(input.relative.as_os_str())];
        for name in names.into_iter().flatten() {
            let namesakes = by_name.entry(name.to_string_lossy().to_lowercase()).or_default();
            namesakes.extend(Some(index).filter(|index| namesakes.last() != Some(index)));
        }
    }

    let mut corrections: HashMap<usize, Correction> = HashMap::new();
    let mut warnings = Vec::new();
    for row in rows {
        let about = |cause: String| Error::invalid(cause).at_line(row.line).in_file(path);
        // A path starts from the table's folder or from the current one. Failing both, it is a name.
        let spellings = [path.with_file_name("").join(&row.song), PathBuf::from(&row.song)];
        let at_path = spellings.iter().find_map(|song| by_path.get(&song.canonicalize().ok()?));
        let named = by_name.get(&row.song.replace('\\', "/").to_lowercase()).map_or(&[][..], Vec::as_slice);
        match at_path.map_or(named, std::slice::from_ref) {
            [] => warnings.push(about(format!("`{}` matches no song", row.song))),
            &[index] => match corrections.get(&index) {
                Some(earlier) => return Err(about(format!("`{}` is also in line {}", row.song, earlier.line))),
                None => drop(corrections.insert(index, row)),
            },
            several => return Err(about(format!("`{}` matches {} songs; give its path", row.song, several.len()))),
        }
    }
    Ok((corrections, warnings))
}

impl Correction {
    /// A tempo or a meter narrows the search only where the song came out otherwise. So a row of the review list that
    /// nobody has changed leaves a song's changes of tempo and its odd bars as they are.
    pub fn decode(&self, tracker: &Tracker, activations: &Activations, options: &Options) -> Result<Beats> {
        let mut options = options.clone();
        options.downbeat_at.extend(&self.downbeats);
        let mut beats = tracker.decode_with(activations, &options)?;
        if let Some(bpm) = self.bpm.filter(|bpm| beats.bpm.is_none_or(|found| (found - bpm).abs() > SAME_BPM)) {
            options.min_bpm = None;
            options.max_bpm = None;
            match &mut options.exact_bpm {
                Some(exact) => *exact = bpm,
                None => options.bpm = Some(bpm),
            }
            beats = tracker.decode_with(activations, &options)?;
        }
        if let Some(bar) = self.beats_per_bar.filter(|&bar| beats.meter.map(Meter::beats_per_bar) != Some(bar)) {
            options.beats_per_bar = vec![bar];
            beats = tracker.decode_with(activations, &options)?;
        }
        Ok(beats)
    }
}

/// The separator is the one under which some row has the heading of the songs, and another. Rows above it are a title.
fn parse(text: &str) -> Result<Vec<Correction>> {
    for separator in SEPARATORS {
        let mut reader = csv::ReaderBuilder::new();
        reader.delimiter(separator).has_headers(false).flexible(true).trim(csv::Trim::All);
        let mut records = reader.from_reader(text.as_bytes()).into_records().flatten();
        if let Some(columns) = records.find_map(|record| Columns::of(&record)) {
            let is_row = |record: &csv::StringRecord| !record.as_slice().is_empty() && !record[0].starts_with("# ");
            return records.filter(is_row).map(|record| columns.correction(&record)).collect();
        }
    }
    Err(Error::malformed("it needs a header with the column `path`, and any of `bpm`, `downbeats` and `meter`"))
}

struct Columns {
    count: usize,
    song: usize,
    tempo: Option<usize>,
    downbeats: Option<usize>,
    meter: Option<usize>,
}

impl Columns {
    fn of(header: &csv::StringRecord) -> Option<Self> {
        // A unit may follow in brackets.
        let bare = |cell: &str| {
            cell.split(['(', '[']).next().unwrap_or_default().replace(|letter: char| !letter.is_alphabetic(), "")
        };
        let find = |names: &[&str]| header.iter().position(|cell| names.contains(&bare(cell).to_lowercase().as_str()));
        let columns = Self {
            count: header.len(),
            song: find(SONG)?,
            tempo: find(TEMPO),
            downbeats: find(DOWNBEATS),
            meter: find(METER),
        };
        columns.tempo.or(columns.downbeats).or(columns.meter).map(|_| columns)
    }

    fn correction(&self, record: &csv::StringRecord) -> Result<Correction> {
        let line = record.position().map_or(0, |position| position.line() as usize);
        let cell = |column: Option<usize>| record.get(column?).filter(|cell| !cell.is_empty());
        let read = || {
            if record.iter().skip(self.count).any(|cell| !cell.is_empty()) {
                return Err(Error::malformed(
                    "it has more cells than the header; put a cell that has a comma in quotes",
                ));
            }
            let times =
                cell(self.downbeats).unwrap_or_default().split([' ', ';']).map(|time| time.trim_end_matches(','));
            Ok(Correction {
                line,
                song: cell(Some(self.song)).ok_or_else(|| Error::malformed("it names no song"))?.to_owned(),
                bpm: cell(self.tempo).map(tempo).transpose()?,
                downbeats: times.filter(|time| !time.is_empty()).map(clock::seconds).collect::<Result<_>>()?,
                beats_per_bar: cell(self.meter).map(beats_per_bar).transpose()?,
            })
        };
        read().map_err(|error| error.at_line(line))
    }
}

fn tempo(cell: &str) -> Result<f64> {
    let number = cell.to_lowercase().trim_end_matches("bpm").trim().replace(',', ".").parse().ok();
    number.filter(|bpm: &f64| bpm.is_finite()).ok_or_else(|| Error::malformed(format!("`{cell}` is not a tempo")))
}

/// From `3`, `6/8`, or the date that a spreadsheet makes of a meter, such as `04-Mar`.
fn beats_per_bar(cell: &str) -> Result<u32> {
    let figure = |word: &str| {
        let month = MONTHS.iter().position(|month| word.to_lowercase().starts_with(month));
        word.parse().ok().or(month.map(|month| month as u32 + 1))
    };
    let figures: Option<Vec<u32>> = cell.split(['/', '-', ' ']).filter(|word| !word.is_empty()).map(figure).collect();
    let has_month = cell.contains(char::is_alphabetic);
    let meter = match figures.as_deref() {
        Some(&[beats]) if !has_month => return Ok(beats),
        // Either figure may have become the month, and the lower one is 4 or 8.
        Some(&[lower @ (4 | 8), upper]) if has_month && !matches!(upper, 4 | 8) => format!("{upper}/{lower}"),
        Some(&[upper, lower]) => format!("{upper}/{lower}"),
        _ => match cell.replace(',', ".").parse::<f64>() {
            Ok(beats) if beats.fract() == 0.0 => return Ok(beats as u32),
            _ => cell.to_owned(),
        },
    };
    meter.parse().map(Meter::beats_per_bar)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_reads_alike_as_people_type_it_and_as_spreadsheets_save_it() {
        for (text, line) in [
            ("path,bpm,downbeats,meter\na b.mp3,87.5,1.5 1:05,3/4\n", 2),
            ("My set;;;\n;;;\nSong;Tempo (BPM);First Downbeat;Meter\n\"a b.mp3\";87,5;1,5 1:05;04-Mar\n;;;\n", 4),
            ("METER\tFile\tnote\tdownbeat_at\tBPM\n3\ta b.mp3\tslow, sad\t1.5, 65\t87.5 BPM", 2),
        ] {
            let song = "a b.mp3".to_owned();
            assert_eq!(
                parse(text).unwrap(),
                [Correction { line, song, bpm: Some(87.5), downbeats: vec![1.5, 65.0], beats_per_bar: Some(3) }]
            );
        }
        assert_eq!(["6/8", "08-Jun", "4-Apr", "7/8"].map(|cell| beats_per_bar(cell).unwrap()), [2, 2, 4, 7]);
    }

    #[test]
    fn a_fault_is_named_with_its_line() {
        for (text, expected) in [
            ("a.mp3,120", "needs a header"),
            ("path,bpm\na.mp3,fast", "line 2: `fast` is not a tempo"),
            ("path,bpm\na.mp3,87,5", "line 2: it has more cells"),
            ("path,meter\na.mp3,45751/0", "not a meter"),
        ] {
            assert!(parse(text).unwrap_err().to_string().contains(expected), "{text}");
        }
    }
}
