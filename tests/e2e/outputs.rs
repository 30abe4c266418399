//! Each output format, read back.

use crate::support::*;
use ictus::train::Labels;
use midly::{MetaMessage, Smf, TrackEventKind};

#[test]
fn label_formats_hold_the_printed_beats() {
    let folder = Folder::with_song();
    folder.write("printed.beats", folder.run("track song.wav"));
    let printed = Labels::read(folder.path("printed.beats")).unwrap();
    for name in ["a.beats", "a.beats.txt", "a.csv", "a.txt", "a.jams", "a.json"] {
        folder.run(&format!("track song.wav -o {name}"));
        let scores = printed.score(&Labels::read(folder.path(name)).unwrap(), 0.0);
        assert!(scores.get("cemgil") > Some(0.999) && scores.get("downbeat_f_measure") == Some(1.0), "{name}");
    }
    assert!(
        folder.text("a.csv").starts_with("time,label\n")
            && folder.text("a.txt").lines().all(|line| line.split('\t').count() == 3)
    );
    assert!(!folder.run("track song.wav --decoder acf").contains('\t'));
    folder.fails("track song.wav -o a.unknown", "a.unknown: the extension names no format");
}

#[test]
fn midi_bars_land_on_the_downbeats_of_a_whole_song() {
    let mut song = Song::steady(97.0, 1.7, 300.0).in_bars(4, 3);
    song.times.iter_mut().for_each(|time| *time += (*time / 9.0).sin());
    song.positions.splice(202.., (0..song.times.len() as u32 - 202).map(|beat| beat % 3 + 1));
    let beats = ictus::Tracker::default().decode(&Song { seconds: 302.0, ..song }.activations()).unwrap();
    let bytes = ictus::Format::Midi.encode("a".as_ref(), &beats).unwrap();
    let (mut bars, mut seconds, mut tick, mut next_bar, mut tempo, mut numerator) = (Vec::new(), 0.0, 0, 0, 0.5, 4);
    for event in &Smf::parse(&bytes).unwrap().tracks[0] {
        if event.delta > 0 && tick == next_bar {
            bars.push(seconds);
            next_bar += 480 * numerator;
        }
        (tick, seconds) = (tick + event.delta.as_int(), seconds + tempo * f64::from(event.delta.as_int()) / 480.0);
        match event.kind {
            TrackEventKind::Meta(MetaMessage::Tempo(microseconds)) => tempo = f64::from(microseconds.as_int()) / 1e6,
            TrackEventKind::Meta(MetaMessage::TimeSignature(beats, ..)) => numerator = beats.into(),
            _ => {}
        }
    }
    // After the lead-in and the pickup.
    assert_eq!(bars.len() - 2, beats.downbeats().len());
    assert!(bars[2..].iter().zip(beats.downbeats()).all(|(bar, downbeat)| (bar - downbeat).abs() < 1e-5));
}

#[test]
fn clicks_are_added_on_the_beats_and_nowhere_else() {
    let folder = Folder::with_song();
    folder.run("track song.wav -o clicks.wav");
    let (beats, music) = (times(&folder.run("track song.wav")), Song::steady(120.0, 0.3, 12.0).samples(RATE));
    let mixed: Vec<i16> =
        hound::WavReader::open(folder.path("clicks.wav")).unwrap().samples().map(Result::unwrap).collect();
    assert_eq!(mixed.len(), music.len());
    let added: Vec<f64> = (0..music.len())
        .filter(|&index| (f32::from(mixed[index]) / 32767.0 - 0.6 * music[index]).abs() > 0.01)
        .map(|index| index as f64 / f64::from(RATE))
        .collect();
    let starts: Vec<f64> = added.chunk_by(|a, b| b - a < 0.02).map(|click| click[0]).collect();
    assert!(starts.len() == beats.len() && starts.iter().zip(&beats).all(|(start, beat)| (start - beat).abs() < 0.001));
}

#[test]
fn a_constant_tempo_is_one_even_grid_and_one_rekordbox_anchor() {
    let folder = Folder::with_song();
    let beats = times(&folder.run("track song.wav --constant-tempo"));
    assert!(beats.windows(3).all(|three| (three[2] - 2.0 * three[1] + three[0]).abs() < 0.0021));
    let xml = folder.run("track song.wav --constant-tempo --format rekordbox");
    assert!(xml.matches("<TEMPO ").count() == 1 && xml.contains("Metro=\"4/4\" Battito=\"1\""), "{xml}");
}

#[test]
fn a_rekordbox_grid_alone_counts_an_mp3_encoders_delay() {
    let folder = Folder::with_song();
    // Silent frames at 48 kHz without a tag, whose delay is taken to be 1105 samples.
    folder.write("song.mp3", [&[0xff, 0xfb, 0x94, 0][..], &[0; 380]].concat().repeat(20));
    let mut beats = ictus::Beats::default();
    beats.times = vec![1.0, 1.5, 2.0];
    let text = |format: ictus::Format, name: &str| {
        String::from_utf8(format.encode(&folder.path(name), &beats).unwrap()).unwrap()
    };
    assert!(text(ictus::Format::Rekordbox, "song.mp3").contains("Inizio=\"1.023\" Bpm=\"120.00\""));
    assert!(text(ictus::Format::Rekordbox, "song.wav").contains("Inizio=\"1.000\" Bpm=\"120.00\""));
    assert!(text(ictus::Format::Beats, "song.mp3").starts_with("1.000"));
}

#[test]
fn plots_are_png_or_svg_with_names_as_text() {
    let folder = Folder::with_song();
    folder.write("a&b.wav", folder.read("song.wav"));
    folder.run("track a&b.wav --plot a.svg");
    folder.run("track song.wav --plot a.png");
    assert!(folder.text("a.svg").contains(">a&amp;b.wav: 1") && folder.read("a.png").starts_with(b"\x89PNG"));
    folder.fails("track song.wav --plot a.gif", "a.gif: a plot is");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::with_song();
    for arguments in ["track song.wav", "info", "completions bash"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.command(arguments).stdout(writer).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{arguments}");
    }
}
