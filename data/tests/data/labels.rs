use crate::parsers::{damaged, seeded};
use ictus_data::labels::Reading;
use ictus_data::{Labels, text};
use proptest::prelude::*;

const TIMES: [f64; 5] = [0.5, 1.25, 2.0, 2.75, 3.5];

fn table(header: &str, row: impl Fn(f64, usize, usize) -> String) -> String {
    header.to_owned()
        + &TIMES
            .iter()
            .enumerate()
            .map(|(index, &time)| row(time, index.div_ceil(3), (index + 2) % 3 + 1) + "\n")
            .collect::<String>()
}

fn expected() -> Labels {
    Labels { times: TIMES.to_vec(), positions: Some(vec![3, 1, 2, 3, 1]) }
}

#[test]
fn every_form_with_bars_gives_the_same_labels() {
    let comma = |time: f64| format!("{time:.2}").replace('.', ",");
    let observations = table("", |time, _, beat| {
        format!(r#"{{"time": {time}, "duration": 0, "value": {beat}, "confidence": null}},"#)
    });
    let forms = [
        table("", |time, _, beat| format!("{time}\t{beat}")),
        table("# comment\n\n", |time, _, beat| format!("  {time:e}   {beat}.0 # note\n")),
        table("", |time, bar, beat| format!("{time} {beat} {bar}")),
        table("", |time, bar, beat| format!("{time}\t{bar}\t{beat}")),
        table("", |time, bar, beat| format!("{time},\"{bar}.{beat}\"")),
        table("TIME,LABEL\n", |time, _, beat| format!("{time},{beat}")),
        table("Zeit;Schlag\n", |time, _, beat| format!("{};{beat}", comma(time))),
        table("", |time, _, beat| format!("{}\t{beat}", comma(time))),
        table("index,time,beat\n", |time, bar, beat| format!("{},{time},{beat}", 3 * bar + beat)),
        table("", |time, _, beat| format!("{time:.6}\t{time:.6}\t{beat}\n\\\t0.0\t100.0")),
        table("", |time, _, beat| format!("{time}\t{}", u8::from(beat == 1))),
        table("", |time, _, beat| format!("{time}\t{}", if beat == 1 { "Downbeat" } else { "beat" })),
        format!(
            r#"{{"annotations": [{{"namespace": "beat", "data": [{}]}}]}}"#,
            observations.trim_end().trim_end_matches(',')
        ),
    ];
    for form in forms {
        assert_eq!(
            Labels::parse(&form, None).unwrap_or_else(|error| panic!("{error} in\n{form}")),
            expected(),
            "{form}"
        );
    }
}

#[test]
fn forms_without_bars_give_times_alone() {
    for form in [
        table("", |time, _, _| time.to_string()),
        table("", |time, _, _| format!("{time},New Point")),
        table("time,beat\n", |time, _, _| format!("{time},")),
        table("", |time, _, _| format!("{time:.6}\t{time:.6}\t")),
    ] {
        assert_eq!(Labels::parse(&form, None).unwrap(), Labels { positions: None, ..expected() }, "{form}");
    }
}

#[test]
fn any_line_end_is_read_in_utf_8_and_in_utf_16_with_a_mark() {
    for end in ["\n", "\r\n", "\r"] {
        for mark in ["", "\u{feff}"] {
            let form = format!("{mark}{}", expected().to_text().replace('\n', end));
            let wide = |bytes: fn(u16) -> [u8; 2]| form.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
            for bytes in [form.clone().into_bytes(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
                match text::decode(&bytes) {
                    Ok(text) => assert_eq!(Labels::parse(&text, None).unwrap(), expected()),
                    Err(error) => assert!(mark.is_empty() && bytes.contains(&0) && error.to_string().contains("UTF-8")),
                }
            }
        }
    }
}

#[test]
fn faults_are_named_with_their_line() {
    let cases = [
        ("1.0\n# gap\n7.9\n3.2\n", "line 4: time 3.2 comes before the previous beat at 7.9"),
        ("1.0\n1.0\n", "line 2: time 1 is there twice"),
        ("-1.1\n-0.1\n", "line 1: time -1.1 is negative"),
        ("about 0.5,1:1\n1.0,1:2\n", "line 1: `about 0.5,1:1` is not a time"),
        ("20\n39\n58\n77\n", "looks like frames"),
        ("1 500\n2 1000\n3 1500\n", "looks like milliseconds"),
        ("frame,beat\n2,1\n4,2\n", "line 2: the column `frame` is in frames"),
        ("time\tkind\n\tdownbeat\n0.98\tbeat\n", "line 2: the time is missing"),
        ("time,kind\n,downbeat\n0.98,beat\n", "line 2: the time is missing"),
        ("time\tbeat\n0.5\t1\n\t2\n1.5\t3\n", "line 3: the time is missing"),
        ("0 0.5\n1 1.5\n2 2.5\n", "line 1: cannot tell a row number"),
        ("0.5,1.1.00\n1.0,1.1.48\n1.5,1.2.00\n", "line 2: `1.1.48` is not a place"),
        ("time,downbeat\n0.5,1\n1.0,\n1.5,0\n", "line 3: `` is not a place"),
        ("1.0\n12.0\n", "line 2: time 12 is past the end"),
        ("500\n1000\n1500\n", "milliseconds"),
        ("22050\n44100\n66150\n", "samples"),
        ("1.0\nnan\n", "line 2: `nan` is not a time"),
        ("NaN\n1.0\n", "line 1: `NaN` is not a time"),
        ("time,beat\nabout 0.5,4\n1.0,1\n", "line 2: `about 0.5,4` is not a time"),
        ("０.５\n1.0\n", "line 1: `０.５` is not a time"),
        ("1.0,1\n#DIV/0!,2\n", "line 2: `#DIV/0!` is not a time"),
        ("// exported\n{\"beats\": [1.0]}\n", "line 2: "),
        ("1.0 1\n2.0 2\n3.0 x\n", "line 3: `x` is not a place in the bar"),
    ];
    for (form, message) in cases {
        let error = Labels::parse(form, Some(10.0)).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

/// One beat of a test file.
#[derive(Clone, Copy)]
struct Beat {
    index: usize,
    time: f64,
    bar: usize,
    place: usize,
}

impl Beat {
    fn pick(self, downbeat: &'static str, other: &'static str) -> &'static str {
        if self.place == 1 { downbeat } else { other }
    }
}

/// Four bars of four.
fn beats() -> impl Iterator<Item = Beat> {
    (0..16).map(|index| Beat {
        index,
        time: (50 + 48 * index) as f64 / 100.0,
        bar: index / 4 + 1,
        place: index % 4 + 1,
    })
}

fn four_bars() -> Labels {
    Labels {
        times: beats().map(|beat| beat.time).collect(),
        positions: Some(beats().map(|beat| beat.place as u32).collect()),
    }
}

fn lines(header: &str, row: impl Fn(Beat) -> String) -> String {
    beats().fold(header.to_owned(), |text, beat| text + &row(beat) + "\n")
}

fn list(beats: impl Iterator<Item = Beat>, item: impl Fn(Beat) -> String) -> String {
    format!("[{}]", beats.map(item).collect::<Vec<_>>().join(", "))
}

fn jams_annotation(kind: &str, beats: impl Iterator<Item = Beat>, value: impl Fn(Beat) -> String) -> String {
    let data = list(beats, |beat| format!(r#"{{"time": {}, "value": {}, "confidence": NaN}}"#, beat.time, value(beat)));
    format!(r#"{{"namespace": "beat", "sandbox": {{"annotation_type": "{kind}"}}, "data": {data}}}"#)
}

fn jams(value: impl Fn(Beat) -> String) -> String {
    format!(r#"{{"annotations": [{}]}}"#, jams_annotation("beat", beats(), value))
}

fn jaah(first_part: usize) -> String {
    let intro = list(beats().take(first_part), |beat| beat.time.to_string());
    let head = list(beats().skip(first_part), |beat| beat.time.to_string());
    format!(r#"{{"metre": "4/4", "parts": [{{"beats": {intro}}}, {{"parts": [{{"beats": {head}}}]}}]}}"#)
}

/// Files that hold [`four_bars`] beyond doubt.
fn clear_forms() -> Vec<String> {
    let gtzan_rhythm = [
        jams_annotation("8th-note", beats().take(3), |_| "1".into()),
        jams_annotation("downbeat", beats().step_by(4), |_| "1".into()),
        jams_annotation("beat", beats(), |_| "1".into()),
    ];
    vec![
        // A row number, from pandas, from R and by hand.
        lines(",beats,position\n", |b| format!("{},{},{}", b.index, b.time, b.place)),
        lines("\tbeats\tposition\n", |b| format!("{}\t{}\t{}", b.index, b.time, b.place)),
        lines(",0,1\n", |b| format!("{},{},{}.0", b.index, b.time, b.place)),
        lines("\"time\" \"beat\"\n", |b| format!("\"{}\" {} {}", b.index + 1, b.time, b.place)),
        lines("", |b| format!("{}\t{}\t{}", b.index + 1, b.time, b.place)),
        lines("", |b| format!("{} {} {}", b.bar, b.place, b.time)),
        lines("", |b| format!("{:e} {:e} {}.0", b.index as f64, b.time, b.place)),
        // The header decides.
        lines("time,downbeat,checked\n", |b| format!("{},{},{}", b.time, b.pick("1", "0"), u8::from(b.index == 5))),
        lines("time,beat,downbeat\n", |b| format!("{},{},{}", b.time, b.pick("0", "1"), b.pick("1", "0"))),
        lines("section,beat,time\n", |b| format!("{},{},{}", b.bar, b.place, b.time)),
        lines("kind,onset\n", |b| format!("{},{}", b.pick("downbeat", "beat"), b.time)),
        lines("time,bar\n", |b| format!("{},{}", b.time, b.bar)),
        lines("time;is downbeat\n", |b| format!("{};{}", b.time, b.pick("x", ""))),
        lines("time,chord,beat\n", |b| format!("{},{},{}", b.time, b.pick("C#", "Db"), b.place)),
        lines("time,n\n", |b| format!("{},{}", b.time, b.place)),
        lines("Beat times\n", |b| format!("{} {}", b.time, b.place)),
        lines("Time (s)  Beat\n", |b| format!("{}  {}", b.time, b.place)),
        // Ways to write a place.
        lines("", |b| format!("{0}\t{0}\t{1}", b.time, b.pick("bar", "beat"))),
        lines("", |b| format!("{},{}.{}.00", b.time, b.bar, b.place)),
        lines("", |b| format!("{},{}:{}", b.time, b.bar, b.place)),
        lines("", |b| format!("{}\t{}|{}", b.time, b.bar, b.place)),
        lines("", |b| format!("{}\t{}/4", b.time, b.place)),
        lines("", |b| format!("{},bar {} beat {}", b.time, b.bar, b.place)),
        lines("", |b| format!("\t{}{}{}", b.time, b.pick("\t\t", "\t"), b.place)),
        // RWC's ticks as places, POP909, ASAP, AIST, GTZAN-Rhythm and JAAH.
        lines("", |b| format!("{}\t{}", b.time, 3 * b.place - 2)),
        lines("", |b| format!("{} {}.0 {}", b.time, b.place % 2, b.pick("1.0", "0.0"))),
        lines("", |b| format!("{0}\t{0}\t{1}", b.time, if b.index == 0 { "db,4/4,-2" } else { b.pick("db", "b") })),
        lines("", |b| {
            let ticks = if b.place == 1 { 384 } else { 48 * (b.place - 1) };
            format!("{}\t{}\t{ticks}", 50 + 48 * b.index, 98 + 48 * b.index)
        }),
        format!(r#"{{"note": "a \"NaN\"", "annotations": [{}]}}"#, gtzan_rhythm.join(", ")),
        jaah(8),
    ]
}

fn read(form: &str) -> Reading {
    Reading::of_text(form, None).unwrap_or_else(|error| panic!("{error} in\n{form}"))
}

#[test]
fn published_sets_and_exported_tables_are_read_without_a_warning() {
    for form in clear_forms() {
        let reading = read(&form);
        assert_eq!(reading.labels, four_bars(), "{form}");
        assert!(reading.warnings.is_empty(), "{:?} in\n{form}", reading.warnings);
    }
}

#[test]
fn what_is_guessed_or_left_out_is_warned_of() {
    let without_bars = || Labels { positions: None, ..four_bars() };
    let place_unless =
        |b: Beat, missing: usize, word: &str| if b.index == missing { word.into() } else { b.place.to_string() };
    let cases = [
        (lines("-0.015 4\n", |b| format!("{} {}", b.time, b.place)), four_bars(), "line 1: time -0.015 is negative"),
        (jams(|b| place_unless(b, 4, "null")), four_bars(), "beat 5: the place in the bar is missing for 1 of 16"),
        (lines("", |b| format!("{},{}", b.time, place_unless(b, 3, ""))), four_bars(), "line 4: the place"),
        (lines("", |b| format!("{},{}", b.time, 1.0 + b.index as f64 / 4.0)), four_bars(), "fractions of a bar"),
        (lines("", |b| format!("{} {}", b.time, b.bar)), four_bars(), "taken for those of bars"),
        (lines("time,eins\n", |b| format!("{},{}", b.time, b.pick("1", "0"))), four_bars(), "`eins` is taken"),
        (lines("", |b| format!("{},{}", b.time, b.pick("loud", "soft"))), without_bars(), "without downbeats"),
        (lines("", |b| format!("{},1", b.time)), without_bars(), "every beat is marked 1"),
        (jams(|b| b.pick("\"one\"", "\"other\"").into()), without_bars(), "without downbeats"),
        (
            lines("", |b| format!("{},{}", b.time, b.pick("db", if b.index == 6 { "*db*" } else { "b" }))),
            four_bars(),
            "line 7: `*db*`",
        ),
        (jaah(6), without_bars(), "not whole bars"),
    ];
    for (form, labels, warning) in cases {
        let reading = read(&form);
        assert_eq!(reading.labels, labels, "{form}");
        assert!(reading.warnings[0].to_string().contains(warning), "{:?} in\n{form}", reading.warnings);
    }
}

#[test]
fn pythons_nan_is_a_value_that_is_missing() {
    let reading = read(&jams(|_| "NaN".into()));
    assert_eq!(reading.labels, Labels { positions: None, ..four_bars() });
    assert!(reading.warnings.is_empty());
}

#[test]
fn whole_seconds_are_not_taken_for_row_numbers() {
    let whole_seconds = Labels { times: beats().map(|beat| beat.index as f64).collect(), ..four_bars() };
    for form in [
        lines("", |b| format!("{} {}", b.index, b.place)),
        lines("", |b| format!("{} {}.{}", b.index, b.bar, b.place)),
        lines("", |b| format!("{} {} {}", b.index, b.index + 1, b.place)),
    ] {
        assert_eq!(read(&form).labels.times, whole_seconds.times, "{form}");
        assert_eq!(read(&form).labels.downbeats(), whole_seconds.downbeats(), "{form}");
    }
}

fn is_valid(labels: &Labels) -> bool {
    labels.times.is_sorted_by(|a, b| a < b)
        && labels.times.iter().all(|time| (0.0..1e6).contains(time))
        && labels.positions.iter().all(|places| places.len() == labels.times.len() && !places.contains(&0))
}

fn damaged_form() -> impl Strategy<Value = Vec<u8>> {
    prop::sample::select(clear_forms()).prop_flat_map(|form| damaged(form.into_bytes(), usize::MAX))
}

/// Rising times beside cells of every kind that the parser knows, under any header.
fn odd_table() -> impl Strategy<Value = String> {
    let name = "|time|beat|bar|downbeat|index|label|frame|other";
    let cell = "|[0-4]|[0-9]{1,10}|-?[0-3][.:/][0-4](\\.0)?|384|-1|db|bar [12]|true|x|NaN|#N/A|é|\"";
    let rows = prop::collection::vec(prop::collection::vec(cell, 0..3), 0..9);
    (prop::collection::vec(name, 0..4), rows, "[\t ,;|]", 0..2usize).prop_map(
        |(names, rows, separator, time_column)| {
            let mut text = names.join(&separator);
            for (index, mut cells) in rows.into_iter().enumerate() {
                cells.insert(time_column.min(cells.len()), format!("{}", 0.45 * index as f64 - 0.1));
                text += &format!("\n{}", cells.join(&separator));
            }
            text
        },
    )
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn a_damaged_file_gives_valid_labels_or_an_error(bytes in damaged_form()) {
        let labels = text::decode(&bytes).and_then(|form| Labels::parse(&form, None));
        prop_assert!(labels.iter().all(is_valid));
    }

    #[test]
    fn an_odd_table_gives_valid_labels_or_names_a_line(form in odd_table()) {
        match Labels::parse(&form, None) {
            Ok(labels) => prop_assert!(is_valid(&labels)),
            Err(error) => prop_assert!(error.to_string().starts_with("line ")),
        }
    }

    #[test]
    fn a_header_finds_its_columns_in_any_order(
        order in Just(vec!["index", "time", "beat", "bar", "confidence", "checked"]).prop_shuffle(),
        separator in "[\t ,;|]",
    ) {
        let row = |beat: Beat| {
            let cell = |name: &&str| match *name {
                "index" => beat.index.to_string(),
                "time" => beat.time.to_string(),
                "beat" => beat.place.to_string(),
                "bar" => beat.bar.to_string(),
                "confidence" => format!("0.{}", beat.index % 7),
                _ => (beat.index % 2).to_string(),
            };
            order.iter().map(cell).collect::<Vec<_>>().join(&separator)
        };
        prop_assert_eq!(read(&lines(&(order.join(&separator) + "\n"), row)).labels, four_bars());
    }
}
