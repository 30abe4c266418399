//! What one value for each beat says about bars.

use super::count_from_downbeats;
use super::draft::{Draft, OddBars};
use super::header::Role;
use super::table::{is_missing, number, quoted, whole_number};
use std::collections::BTreeSet;

/// The most beats in a bar.
pub(super) const MAX_PLACE: u32 = 64;
/// A count that passes this without starting again numbers beats or bars, not places in a bar.
pub(super) const LONGEST_USUAL_BAR: u32 = 12;
/// So few beats show no pattern to check.
const TOO_FEW_TO_CHECK: usize = 4;
/// Missing places are filled in while at most one in this many is missing.
const BEATS_A_MISSING_PLACE: usize = 4;
/// Thirds of a bar may be written with two decimals.
const FRACTION_ROUNDING: f64 = 0.021;

const DOWNBEAT_WORDS: &[&str] = &["downbeat", "down", "bar", "measure"];
/// These also name chords, so they count only beside [`BEAT_WORDS`]. ASAP's `bR` is a beat in rubato.
const DOWNBEAT_LETTERS: &[&str] = &["db", "d"];
const BEAT_WORDS: &[&str] = &["", "b", "br", "beat", "u", "up", "upbeat", "o", "off", "offbeat", "x"];
const TRUE_WORDS: &[&str] = &["true", "yes", "wahr", "vrai", "verdadero"];
/// Marks that mean "yes" only under a header that asks for downbeats.
const TICKS: &[&str] = &["x", "*", "y", "t"];

/// Something to tell the user about one beat.
pub(super) struct Remark {
    beat: usize,
    text: String,
}

pub(super) enum Bars {
    /// Each beat's place in its bar.
    Places { places: Vec<u32>, warning: Option<Remark> },
    /// Downbeats that are called so.
    Words { marks: Vec<bool>, warning: Option<Remark> },
    /// Ones and zeros, or true and false, which may be about anything.
    Flags(Vec<bool>),
    /// Downbeats that follow from bar numbers.
    Derived { marks: Vec<bool>, warning: Option<Remark> },
    /// Places or flags with one that cannot be right.
    Fault(Remark),
    /// Values that may mark downbeats in a way that is not known here.
    Doubt(Remark),
    /// Empty, constant or a running count.
    Nothing,
}

impl Bars {
    /// `cells` are the values that these were read from.
    pub fn apply(self, cells: &[&str], draft: &mut Draft) {
        let odd = |cause, is_fatal| {
            let ones = cells.iter().map(|cell| whole_number(cell).map(|place| place == 1)).collect();
            Some(OddBars { cause, is_fatal, ones })
        };
        let (positions, warning) = match self {
            Self::Places { places, warning } => (Some(places), warning),
            Self::Flags(marks) => (count_from_downbeats(&marks), None),
            Self::Words { marks, warning } | Self::Derived { marks, warning } => {
                (count_from_downbeats(&marks), warning)
            }
            Self::Fault(Remark { beat, text }) => {
                draft.odd_bars = odd(draft.about(beat, text), true);
                (None, None)
            }
            Self::Doubt(Remark { beat, text }) => {
                draft.odd_bars = odd(draft.about(beat, format!("{text}; the beats are read without downbeats")), false);
                (None, None)
            }
            Self::Nothing => (None, None),
        };
        draft.positions = positions;
        if let Some(warning) = warning {
            draft.warn(warning.beat, warning.text);
        }
    }

    /// Whether these are places that start again, and never slip.
    pub fn count_bar_after_bar(&self) -> bool {
        let Self::Places { places, .. } = self else { return false };
        let follows = |&[above, below]: &[u32; 2]| below == above + 1 || (below == 1 && above > 2);
        !places.is_sorted() && places.array_windows().all(follows)
    }

    /// For values that need not be about bars at all.
    pub fn without_fault(self) -> Self {
        match self {
            Self::Fault(remark) => Self::Doubt(remark),
            other => other,
        }
    }
}

/// Reads one cell for each beat, from a column whose name has this `role`.
pub(super) fn read(cells: &[&str], role: Role) -> Bars {
    if cells.iter().all(|cell| is_missing(cell)) {
        return Bars::Nothing;
    }
    let known = || cells.iter().filter(|cell| !is_missing(cell));
    if let Some(bare) = without_shared_words(cells) {
        return read(&bare.iter().map(String::as_str).collect::<Vec<_>>(), role);
    }
    if let Some(bars) = from_words(cells, role) {
        return bars;
    }
    if cells.len() > 1 && cells.iter().all(|cell| *cell == cells[0]) {
        let could_be_downbeats = number(cells[0]) == Some(1.0);
        return if could_be_downbeats { Bars::Doubt(remark(0, "every beat is marked 1")) } else { Bars::Nothing };
    }

    let whole = known().filter(|cell| whole_number(cell).is_some()).count();
    let is_fractional = known().any(|cell| number(cell).is_some_and(|value| value.fract() != 0.0));
    if whole > 0 && !is_fractional {
        return from_whole_numbers(cells, role);
    }
    if let Some(marks) = from_fractions_of_bars(cells) {
        let warning = remark(0, "the values are taken for bar numbers with fractions of a bar");
        return Bars::Derived { marks, warning: (role != Role::Bar).then_some(warning) };
    }
    let bars = from_bar_and_beat(cells);
    // Text, and measurements under a name of their own, are no faulty places.
    let has_numbers = known().any(|cell| number(cell).is_some() || bar_and_beat(cell).is_some());
    if !has_numbers || (role == Role::Unknown && 2 * whole < cells.len()) { bars.without_fault() } else { bars }
}

fn remark(beat: usize, text: impl Into<String>) -> Remark {
    Remark { beat, text: text.into() }
}

fn not_a_place(cells: &[&str], beat: usize) -> Bars {
    Bars::Fault(remark(beat, format!("{} is not a place in the bar", quoted(cells[beat]))))
}

/// `2` for `beat 2` and `1:2` for `bar 1 beat 2`, where every cell has the same words.
fn without_shared_words(cells: &[&str]) -> Option<Vec<String>> {
    let letters = |cell: &str| cell.to_lowercase().replace(|c: char| !c.is_alphabetic(), "");
    let shared = letters(cells.first()?);
    if shared.is_empty() || shared.starts_with("down") {
        return None;
    }
    let mut bare = Vec::new();
    for cell in cells {
        let numbers: Vec<&str> = cell.split(|c: char| !c.is_ascii_digit()).filter(|part| !part.is_empty()).collect();
        if numbers.is_empty() || number(cell).is_some() || letters(cell) != shared {
            return None;
        }
        bare.push(numbers.join(":"));
    }
    Some(bare)
}

/// Labels that start with a word such as `downbeat`, or with ASAP's `db`, as in `db,4/4,0`.
fn from_words(cells: &[&str], role: Role) -> Option<Bars> {
    let first_word = |cell: &&str| cell.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default().to_lowercase();
    let words: Vec<String> = cells.iter().map(first_word).collect();
    let marks = |list: &[&str]| {
        let marks: Vec<bool> = words.iter().map(|word| list.contains(&word.as_str())).collect();
        marks.contains(&true).then_some(marks)
    };
    let is_about_beats =
        |word: &String| [DOWNBEAT_LETTERS, BEAT_WORDS].iter().any(|list| list.contains(&word.as_str()));
    let others: BTreeSet<&String> = words.iter().filter(|word| !is_about_beats(word)).collect();
    let mut downbeat_words = DOWNBEAT_WORDS.to_vec();
    if others.len() <= 1 {
        downbeat_words.extend(DOWNBEAT_LETTERS);
    }
    if let Some(marks) = marks(&downbeat_words) {
        // Any other label might be a downbeat's in another spelling.
        let is_plain_beat = |beat: usize| match words[beat].as_str() {
            "" => !cells[beat].contains(char::is_alphabetic),
            word => BEAT_WORDS.contains(&word),
        };
        let odd = (0..cells.len()).find(|&beat| !marks[beat] && !is_plain_beat(beat) && !is_missing(cells[beat]));
        let warning =
            odd.map(|beat| remark(beat, format!("{} is taken for a beat that is no downbeat", quoted(cells[beat]))));
        return Some(Bars::Words { marks, warning });
    }
    if let Some(marks) = marks(TRUE_WORDS) {
        return Some(Bars::Flags(marks));
    }
    let ticks: Vec<bool> = cells.iter().map(|cell| TICKS.contains(&cell.to_lowercase().as_str())).collect();
    (role == Role::Downbeat && ticks.contains(&true)).then_some(Bars::Words { marks: ticks, warning: None })
}

/// Flags, bar numbers, a running count, or places.
fn from_whole_numbers(cells: &[&str], role: Role) -> Bars {
    if let Some(beat) = cells.iter().position(|cell| whole_number(cell).is_none() && !is_missing(cell)) {
        return not_a_place(cells, beat);
    }
    let values: Vec<Option<u32>> = cells.iter().map(|cell| whole_number(cell)).collect();
    let known: Vec<u32> = values.iter().flatten().copied().collect();
    let largest = known.iter().copied().max().unwrap_or(0);
    let is_complete = known.len() == values.len();
    let never_falls = known.is_sorted();
    let repeats = known.array_windows().any(|[above, below]| above == below);

    let counts_bars = role == Role::Bar && never_falls && (repeats || !is_complete) && known.first() != known.last();
    if largest == 1 && !counts_bars && (known.contains(&0) || !is_complete) {
        // A flag that was lost may have been a downbeat's.
        if let Some(beat) = values.iter().position(Option::is_none).filter(|_| known.contains(&0)) {
            return not_a_place(cells, beat);
        }
        return Bars::Flags(values.iter().map(|value| *value == Some(1)).collect());
    }
    if never_falls && !repeats && 2 * known.len() <= values.len() {
        // The bar's number stands on its first beat alone.
        let warning = remark(0, "the numbered beats are taken for downbeats");
        let marks = values.iter().map(Option::is_some).collect();
        return Bars::Derived { marks, warning: (role != Role::Bar).then_some(warning) };
    }
    if never_falls && repeats {
        return if is_complete { from_bar_numbers(&known, role) } else { not_a_place(cells, 0).without_fault() };
    }
    if never_falls && (largest > LONGEST_USUAL_BAR || role == Role::Bar) {
        return Bars::Nothing;
    }
    from_places(cells, &values)
}

/// A downbeat wherever the number changes. Sections are numbered in the same way, but last longer.
fn from_bar_numbers(numbers: &[u32], role: Role) -> Bars {
    let lengths: Vec<usize> = numbers.chunk_by(|a, b| a == b).map(<[u32]>::len).collect();
    let longest = if role == Role::Bar { MAX_PLACE } else { LONGEST_USUAL_BAR };
    if lengths.iter().any(|&length| length > longest as usize) || 3 * lengths.len() > 2 * numbers.len() {
        return Bars::Doubt(remark(0, "the numbers count neither places nor bars"));
    }
    // A first bar that is shorter than the second is a pickup.
    let starts_on_downbeat = lengths.get(1).is_none_or(|second| lengths[0] >= *second);
    let changes = numbers.array_windows().map(|[above, below]| above != below);
    let warning = remark(0, "the numbers are taken for those of bars");
    Bars::Derived {
        marks: [starts_on_downbeat].into_iter().chain(changes).collect(),
        warning: (role != Role::Bar).then_some(warning),
    }
}

/// Places that count from 1 or from 0, perhaps with a few missing.
fn from_places(cells: &[&str], values: &[Option<u32>]) -> Bars {
    if let Some(beat) = values.iter().position(|value| value.is_some_and(|place| place > MAX_PLACE)) {
        return not_a_place(cells, beat);
    }
    let known: Vec<u32> = values.iter().flatten().copied().collect();
    let restarts: Vec<u32> =
        known.array_windows().filter(|[above, below]| below < above).map(|[_, below]| *below).collect();
    let counts_from_zero = !restarts.is_empty() && restarts.iter().all(|&place| place == 0);
    if let Some(beat) = values.iter().position(|value| *value == Some(0)).filter(|_| !counts_from_zero) {
        return not_a_place(cells, beat);
    }
    let values: Vec<Option<u32>> =
        values.iter().map(|value| value.map(|place| place + u32::from(counts_from_zero))).collect();

    let mut warning = None;
    if let Some(beat) = values.iter().position(Option::is_none) {
        let missing = values.len() - known.len();
        let text = format!("the place in the bar is missing for {missing} of {} beats", values.len());
        if missing * BEATS_A_MISSING_PLACE > values.len() {
            return Bars::Doubt(remark(beat, text));
        }
        warning = Some(remark(beat, format!("{text}, and is counted from their neighbours")));
    }
    let places = fill_gaps(&values);

    let counts_on = |[above, below]: &[u32; 2]| *below == above + 1;
    let steps_of_one = places.array_windows().filter(|pair| counts_on(pair)).count();
    if places.len() <= TOO_FEW_TO_CHECK || 3 * steps_of_one >= places.len() {
        return Bars::Places { places, warning };
    }
    // The places may count a shorter note than the beat, as RWC's 1 3 1 3 does for half notes.
    let marks: Vec<bool> = places.iter().map(|&place| place == 1).collect();
    let stays_in_order = places.array_windows().all(|[above, below]| below > above || *below == 1);
    match count_from_downbeats(&marks) {
        Some(places) if stays_in_order && !restarts.is_empty() => Bars::Places { places, warning },
        _ => {
            let beat = places.array_windows().position(|pair| !counts_on(pair)).map_or(1, |step| step + 1);
            let [before, place] = [cells[beat - 1], cells[beat]].map(quoted);
            Bars::Fault(remark(beat, format!("{place} follows {before}: the places in the bar do not count the beats")))
        }
    }
}

/// Counts back from the next known place as far as its downbeat, and then on from the last one.
fn fill_gaps(values: &[Option<u32>]) -> Vec<u32> {
    let mut values = values.to_vec();
    for beat in (1..values.len()).rev() {
        if values[beat - 1].is_none() {
            values[beat - 1] = values[beat].filter(|&next| next > 1).map(|next| next - 1);
        }
    }
    // Beats before the first known downbeat are a pickup.
    let marks: Vec<bool> = values.iter().map(|value| *value == Some(1)).collect();
    let mut previous = count_from_downbeats(&marks).map_or(1, |counted| counted[0] - 1);
    let mut places = Vec::with_capacity(values.len());
    for value in values {
        previous = value.unwrap_or(previous + 1);
        places.push(previous);
    }
    places
}

/// 1, 1.25, 1.5, 1.75, 2, as the Dagstuhl ChoirSet counts: each bar is crossed in equal steps.
fn from_fractions_of_bars(cells: &[&str]) -> Option<Vec<bool>> {
    let values: Vec<f64> = cells.iter().map(|cell| number(cell)).collect::<Option<_>>()?;
    let is_even = |&[before, value, after]: &[f64; 3]| {
        value.fract() == 0.0 || ((after - value) - (value - before)).abs() <= FRACTION_ROUNDING
    };
    let skips_no_bar_line = |&[above, below]: &[f64; 2]| above < below && below <= above.floor() + 1.0;
    let marks: Vec<bool> = values.iter().map(|value| value.fract() == 0.0).collect();
    let has_whole_bar = marks.iter().filter(|&&mark| mark).count() > 1;
    (has_whole_bar && values.array_windows().all(is_even) && values.array_windows().all(skips_no_bar_line))
        .then_some(marks)
}

/// A position as Sonic Visualiser and sequencers write it: `12.3`, `12:3` or `12.3.00`.
struct BarAndBeat<'a> {
    bar: i32,
    beat: u32,
    ticks: &'a str,
}

fn bar_and_beat(cell: &str) -> Option<BarAndBeat<'_>> {
    let mut parts = cell.splitn(3, ['.', ',', ':', '|', '/']).map(str::trim);
    let bar = parts.next()?.parse().ok()?;
    let beat = parts.next()?.parse().ok()?;
    Some(BarAndBeat { bar, beat, ticks: parts.next().unwrap_or_default() })
}

/// Whether the cells count bars and beats without a slip, which seconds do not do for long.
pub(super) fn is_bar_and_beat(cells: &[&str]) -> bool {
    let follows = |[above, below]: &[&str; 2]| {
        let (Some(above), Some(below)) = (bar_and_beat(above), bar_and_beat(below)) else { return false };
        let counts_on = below.bar == above.bar && below.beat.checked_sub(1) == Some(above.beat);
        let starts_bar = below.bar.checked_sub(1) == Some(above.bar) && below.beat == 1 && above.beat > 1;
        (counts_on || starts_bar) && above.beat <= LONGEST_USUAL_BAR
    };
    cells.array_windows().all(follows)
}

fn from_bar_and_beat(cells: &[&str]) -> Bars {
    let parsed: Vec<Option<BarAndBeat<'_>>> = cells.iter().map(|cell| bar_and_beat(cell)).collect();
    let known: Vec<&BarAndBeat<'_>> = parsed.iter().flatten().collect();
    // A row with other ticks than the first lies between two beats.
    let is_faulty = |beat: usize| match &parsed[beat] {
        Some(position) => position.ticks != known[0].ticks,
        None => !is_missing(cells[beat]),
    };
    if let Some(beat) = (0..cells.len()).find(|&beat| is_faulty(beat)) {
        return not_a_place(cells, beat);
    }
    // Decimals such as a confidence have the same form, but start again within one "bar".
    let same_bar = known.array_windows().filter(|[above, below]| below.bar == above.bar && below.beat <= above.beat);
    if same_bar.count() * BEATS_A_MISSING_PLACE >= known.len() {
        return not_a_place(cells, 0);
    }
    // In `2/4`, the second of four, the place comes first.
    let is_out_of = known.len() > 1
        && cells.iter().all(|cell| cell.contains('/'))
        && known.iter().all(|position| position.beat == known[0].beat);
    let place = |position: &BarAndBeat<'_>| if is_out_of { position.bar.unsigned_abs() } else { position.beat };
    from_places(cells, &parsed.iter().map(|position| position.as_ref().map(place)).collect::<Vec<_>>())
}
