use ictus_data::{Labels, text};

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
fn any_encoding_and_line_end_is_read() {
    for end in ["\n", "\r\n", "\r"] {
        for mark in ["", "\u{feff}"] {
            let form = format!("{mark}{}", expected().to_text().replace('\n', end));
            let wide = |bytes: fn(u16) -> [u8; 2]| form.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
            for bytes in [form.clone().into_bytes(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
                assert_eq!(Labels::parse(&text::decode(&bytes).unwrap(), None).unwrap(), expected());
            }
        }
    }
}

#[test]
fn faults_are_named_with_their_line() {
    let cases = [
        ("1.0\n# gap\n7.9\n3.2\n", "line 4: time 3.2 comes before the previous beat at 7.9"),
        ("1.0\n1.0\n", "line 2: time 1 is there twice"),
        ("-0.1\n1.0\n", "line 1: time -0.1 is negative"),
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
