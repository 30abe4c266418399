//! What the name of a column says that it holds.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// The time of the beat.
    Time,
    /// A time in frames, samples, ticks or milliseconds.
    OtherUnit,
    /// The beat's place in its bar. `beat` also heads times and running counts, so the content has a say.
    Place,
    /// Whether the beat starts a bar.
    Downbeat,
    /// The number of the bar.
    Bar,
    /// The number of the row.
    Index,
    /// Something that has nothing to do with bars, such as a confidence.
    Unrelated,
    /// No name, or one such as `label` that fits any content.
    Open,
    /// A name that is not known here.
    Unknown,
}

const TIME_WORDS: &[&str] =
    &["t", "s", "sec", "secs", "second", "seconds", "zeit", "sekunden", "temps", "tiempo", "tijd"];
const TIME_PREFIXES: &[&str] = &["time", "start", "onset", "beattime"];
const OTHER_UNITS: &[&str] =
    &["ms", "msec", "millis", "milliseconds", "frame", "frames", "sample", "samples", "tick", "ticks"];
const DOWNBEAT_PARTS: &[&str] = &["downbeat", "barstart", "barline", "newbar", "measurestart"];
const PLACE_PREFIXES: &[&str] = &["beat", "pos", "place", "count", "metric"];
const BAR_WORDS: &[&str] = &["bar", "bars", "measure", "measures", "takt"];
const INDEX_WORDS: &[&str] = &["index", "idx", "id", "row", "n", "no", "nr", "unnamed"];
const UNRELATED_PREFIXES: &[&str] = &[
    "end",
    "stop",
    "offset",
    "dur",
    "interval",
    "conf",
    "prob",
    "strength",
    "salience",
    "bpm",
    "tempo",
    "sig",
    "timesig",
    "meter",
    "metre",
    "chord",
    "key",
    "section",
    "file",
    "track",
    "annotator",
    "check",
];
const OPEN_WORDS: &[&str] = &["label", "labels", "value", "type", "kind", "text", "name", "flag", "annotation"];

impl Role {
    pub fn of(name: &str) -> Self {
        let name = name.to_lowercase();
        let words: Vec<&str> = name.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
        let has_word = |list: &[&str]| words.iter().any(|word| list.contains(word));
        let has_prefix = |list: &[&str]| words.iter().any(|word| list.iter().any(|prefix| word.starts_with(prefix)));
        let joined = words.concat();

        // The narrower meaning goes first: `end time` is no time, and `beat in bar` no bar.
        if has_prefix(UNRELATED_PREFIXES) {
            Self::Unrelated
        } else if has_word(OTHER_UNITS) {
            Self::OtherUnit
        } else if DOWNBEAT_PARTS.iter().any(|part| joined.contains(part)) {
            Self::Downbeat
        } else if has_word(TIME_WORDS) || has_prefix(TIME_PREFIXES) {
            Self::Time
        } else if has_prefix(PLACE_PREFIXES) {
            Self::Place
        } else if has_word(BAR_WORDS) {
            Self::Bar
        } else if has_word(INDEX_WORDS) {
            Self::Index
        } else if words.is_empty() || has_word(OPEN_WORDS) {
            Self::Open
        } else {
            Self::Unknown
        }
    }
}

/// The first of `names` that says it is the time.
pub(super) fn time_column(names: &[String]) -> Option<usize> {
    names.iter().position(|name| Role::of(name) == Role::Time)
}
