//! `ictus tempo` and the causal tracker.

use crate::support::*;
use ictus::{Activation, Tracker};
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

#[test]
fn both_tempi_follow_the_papers_rules() {
    for (bpm, secondary) in [(100.0, 200.0), (132.0, 66.0)] {
        let tempo = Tracker::default().tempo(&Song::steady(bpm, 0.3, 30.0).activations()).unwrap();
        assert!(
            (tempo.primary.bpm - bpm).abs() < 0.1 && (tempo.secondary.bpm - secondary).abs() < 0.2 && !tempo.triple,
            "{tempo:?}"
        );
        let [first, second] = [bpm, secondary].map(|bpm: f64| 1.0 - (bpm - 120.0).abs() / 120.0);
        assert!(
            (tempo.primary.salience - first / (first + second)).abs() < 0.01
                && (tempo.primary.phase - 0.3).abs() < 0.01,
            "{tempo:?}"
        );
    }
    let waltz: Vec<f32> = (0..3000)
        .map(|frame| {
            if frame % 150 < 2 {
                0.9
            } else if frame % 50 < 2 {
                0.5
            } else {
                0.0
            }
        })
        .collect();
    let tempo =
        Tracker::default().tempo(&ictus::Activations::new(Activation::Network, &waltz, 1, 100.0).unwrap()).unwrap();
    assert!(tempo.triple && (tempo.secondary.bpm - 40.0).abs() < 0.2, "{tempo:?}");
}

#[test]
fn the_mirex_format_puts_the_slower_tempo_first_and_eval_reads_it() {
    let folder = Folder::new();
    Song::steady(132.0, 0.1, 15.0).write(&folder.path("a.wav"));
    for name in Activation::NAMES {
        folder.run(&format!("tempo a.wav --format mirex -o found --force --activation {name}"));
        let found: Vec<f64> =
            folder.text("found/a.bpm").split_whitespace().map(|field| field.parse().unwrap()).collect();
        assert!(
            (found[0] - 66.0).abs() < 0.3 && (found[1] - 132.0).abs() < 0.5 && (found[2] - 0.38).abs() < 0.011,
            "{name}: {found:?}"
        );
    }
    folder.write("truth/a.bpm", "66 132 0.38\n");
    assert!(folder.json("eval truth found --json")["mean"]["tempo_p_score"].as_f64() > Some(0.99));
}

fn step() -> Song {
    let mut song = Song::steady(120.0, 0.0, 15.0);
    song.times.extend(Song::steady(140.0, 15.0, 30.0).times);
    Song { seconds: 30.0, ..song }.in_bars(4, 1)
}

#[test]
fn a_step_in_tempo_is_followed_within_five_seconds_whatever_the_blocks() {
    let song = step();
    let samples = song.samples(44_100);
    let run = |size: usize| {
        let mut stream = Tracker::default().stream(44_100, 1).unwrap();
        let mut beats = Vec::new();
        for (index, block) in samples.chunks(size).enumerate() {
            let found = stream.push(block);
            let heard = (index * size + block.len()) as f64 / 44_100.0;
            assert!(found.iter().all(|time| (heard - 0.012 - size as f64 / 44_100.0..=heard).contains(time)));
            beats.extend(found);
        }
        beats
    };
    let beats = run(1);
    assert!([333, 4096, 2_000_000].iter().all(|&size| run(size) == beats));
    for span in [4.25..14.75, 20.0..29.8] {
        let within = |times: &[f64]| times.iter().copied().filter(|time| span.contains(time)).collect::<Vec<_>>();
        assert_eq!(f_measure(&within(&song.times), &within(&beats)), 1.0, "{beats:?}");
    }
}

#[test]
fn the_stream_is_quiet_in_silence_and_honours_limits() {
    assert_eq!(Tracker::default().stream(48_000, 2).unwrap().push(&vec![0.0; 960_000]), [0.0; 0]);
    let mut stream = tracker(|options| options.max_bpm = Some(80.0)).stream(RATE, 1).unwrap();
    stream.push(&Song::steady(120.0, 0.0, 12.0).samples(RATE));
    assert_eq!(stream.bpm().map(f64::round), Some(60.0));
    assert!(stream.push(&vec![0.0; 10 * RATE as usize]).iter().all(|&time| time < 14.1));
}

#[test]
fn the_command_prints_a_beat_while_its_input_is_still_open() {
    let mut child = Folder::new()
        .command("stream --rate 22050")
        .current_dir(".")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let pcm: Vec<u8> = Song::steady(120.0, 0.0, 6.0)
        .samples(RATE)
        .iter()
        .flat_map(|sample| ((sample * 30_000.0) as i16).to_le_bytes())
        .collect();
    child.stdin.as_mut().unwrap().write_all(&pcm).unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let time: f64 = lines.nth(3).unwrap().unwrap().parse().unwrap();
    assert!((2.0 * time - (2.0 * time).round()).abs() < 0.07, "{time}");
    assert!(child.wait().unwrap().success());
}
