//! Live tracking with the causal network: the library's push call, and `ictus stream`.

use crate::support::{Folder, RATE, Song, f_measure, succeeded, times};
use ictus::{LiveBeat, LiveTracker, Options};
use std::net::UdpSocket;
use std::ops::Range;
use std::process::Output;
use std::time::Duration;

/// A beat, and the seconds of sound that had been pushed when it came.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Announced {
    beat: LiveBeat,
    heard: f64,
}

fn announce(samples: &[f32], rate: u32, block: usize, lead: f64, options: &Options) -> Vec<Announced> {
    let mut tracker = LiveTracker::new(options, rate, 1, lead).unwrap();
    let mut found = Vec::new();
    for (index, samples) in samples.chunks(block).enumerate() {
        let heard = (index * block + samples.len()) as f64 / f64::from(rate);
        tracker.push(samples, |beat| found.push(Announced { beat, heard }));
    }
    found
}

fn beats(samples: &[f32]) -> Vec<LiveBeat> {
    announce(samples, RATE, 256, 0.0, &Options::default()).iter().map(|found| found.beat).collect()
}

fn within(span: &Range<f64>, times: impl IntoIterator<Item = f64>) -> Vec<f64> {
    times.into_iter().filter(|time| span.contains(time)).collect()
}

/// Every beat of the song in `span` is found, and no other.
fn assert_follows(song: &Song, found: &[LiveBeat], span: Range<f64>) {
    let found = within(&span, found.iter().map(|beat| beat.time));
    assert_eq!(f_measure(&within(&span, song.times.clone()), &found), 1.0, "{span:?}: {found:?}");
}

fn hiss(seconds: usize, amplitude: f32) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(2);
    (0..seconds * RATE as usize).map(|_| amplitude * (random.f32() - 0.5)).collect()
}

/// Runs `ictus stream` on the song.
fn stream(folder: &Folder, song: &Song, flags: &str) -> Output {
    let pcm: Vec<u8> = song.samples(RATE).iter().flat_map(|sample| sample.to_le_bytes()).collect();
    folder.write("song.pcm", pcm);
    let mut command = folder.command(&format!("stream --rate {RATE} --encoding f32le {flags}"));
    command.stdin(std::fs::File::open(folder.path("song.pcm")).unwrap()).output().unwrap()
}

fn json_lines(text: &str) -> Vec<serde_json::Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn beats_and_bars_are_announced_on_time_at_any_rate() {
    let songs = [(22_050, 100.0, 4), (44_100, 126.0, 4), (48_000, 141.0, 4), (8_000, 113.0, 4), (22_050, 118.0, 3)];
    for (rate, bpm, meter) in songs {
        let song = Song::steady(bpm, 0.3, 20.0).in_bars(meter, 2);
        let found = announce(&song.samples(rate), rate, 256, 0.0, &Options::default());
        let found: Vec<LiveBeat> = found.iter().map(|found| found.beat).collect();
        assert_follows(&song, &found, 3.5..19.5);
        let mut errors = Vec::new();
        for (&time, &position) in song.times.iter().zip(&song.positions).filter(|(time, _)| **time > 10.0) {
            let beat = found.iter().find(|beat| (beat.time - time).abs() < 0.07).unwrap();
            assert!(beat.position == Some(position) && (beat.bpm / bpm - 1.0).abs() < 0.02, "{bpm} BPM: {beat:?}");
            assert!((0.7..=1.0).contains(&beat.confidence), "{beat:?}");
            errors.push((beat.time - time).abs());
        }
        assert!(errors.iter().sum::<f64>() / (errors.len() as f64) < 0.01, "{bpm} BPM: {errors:?}");
    }
}

#[test]
fn each_beat_comes_its_lead_ahead_whatever_the_blocks() {
    let song = Song::steady(120.0, 0.3, 10.0);
    let samples = song.samples(44_100);
    for lead in [-0.05, 0.0, 0.1, 0.8] {
        let run = |block: usize| announce(&samples, 44_100, block, lead, &Options::default());
        let exact = run(1);
        assert!(
            exact.iter().all(|found| (-1e-9..0.002).contains(&(found.beat.time - found.heard - lead))),
            "{exact:?}"
        );
        let expected: Vec<LiveBeat> = exact.iter().map(|found| found.beat).collect();
        assert_follows(&song, &expected, 4.0..9.5);
        for block in [333, 1_000_000] {
            assert!(run(block).iter().map(|found| &found.beat).eq(&expected));
        }
    }
}

#[test]
fn later_sound_changes_nothing_that_was_announced_before_it() {
    let music = Song::steady(120.0, 0.3, 12.0).samples(RATE);
    let other: Vec<f32> = Song::steady(97.0, 0.1, 12.0).samples(RATE).iter().map(|sample| 9.0 * sample).collect();
    let expected = beats(&music);
    // One block holds it all, so the tracker could look ahead if it would. Each cut is a sample after a beat is due.
    for kept in [3, 8] {
        let cut = (expected[kept - 1].time * f64::from(RATE)) as usize + 1;
        let changed = [&music[..cut], &other[cut..]].concat();
        let found = announce(&changed, RATE, changed.len(), 0.0, &Options::default());
        assert!(found[..kept].iter().map(|found| &found.beat).eq(&expected[..kept]));
        assert_ne!(found[kept].beat, expected[kept]);
    }
}

#[test]
fn a_step_in_tempo_is_followed_within_three_seconds() {
    for (first, second) in [(120.0, 140.0), (140.0, 120.0)] {
        let mut song = Song::steady(first, 0.0, 12.0);
        song.times.extend(Song::steady(second, 12.0, 22.0).times);
        let song = Song { seconds: 22.0, ..song }.in_bars(4, 1);
        let found = beats(&song.samples(RATE));
        assert_follows(&song, &found, 3.2..11.8);
        assert_follows(&song, &found, 14.9..21.3);
        assert!(found.iter().filter(|beat| beat.time > 15.0).all(|beat| (beat.bpm / second - 1.0).abs() < 0.04));
    }
}

#[test]
fn beats_stop_with_the_music_and_start_with_the_next_within_three_seconds() {
    let first = Song::steady(120.0, 0.0, 10.0);
    let second = Song::steady(104.0, 25.0, 35.0);
    for amplitude in [0.0, 0.003, 0.2] {
        let mut samples = second.samples(RATE);
        let start = [first.samples(RATE), hiss(15, amplitude)].concat();
        samples[..start.len()].copy_from_slice(&start);
        let found = beats(&samples);
        assert_follows(&first, &found, 2.9..9.7);
        assert_eq!(within(&(13.0..25.0), found.iter().map(|beat| beat.time)), [0.0; 0], "hiss of {amplitude}");
        assert_follows(&second, &found, 28.0..34.5);
        assert_eq!(beats(&hiss(20, amplitude)), []);
    }
}

#[test]
fn limits_on_the_tempo_and_the_bar_are_kept() {
    let mut options = Options::default();
    options.max_bpm = Some(80.0);
    options.beats_per_bar = vec![2];
    let found = announce(&Song::steady(120.0, 0.0, 15.0).samples(RATE), RATE, 256, 0.0, &options);
    assert!(
        found.len() > 10 && found.iter().all(|found| found.beat.bpm <= 80.001 && found.beat.position.unwrap() <= 2)
    );
    assert!(found.last().is_some_and(|found| (found.beat.bpm / 60.0 - 1.0).abs() < 0.02), "{found:?}");
}

#[test]
fn the_command_prints_the_librarys_beats_in_either_format() {
    let (folder, song) = (Folder::new(), Song::steady(120.0, 0.3, 8.0));
    let expected = beats(&song.samples(RATE));
    let plain: String = expected.iter().map(|beat| format!("{:.3}\n", beat.time)).collect();
    assert_eq!(succeeded(stream(&folder, &song, "")), plain);
    let objects = json_lines(&succeeded(stream(&folder, &song, "--format jsonl")));
    assert!(objects.len() == expected.len() && objects.len() > 8);
    for (object, beat) in objects.iter().zip(&expected) {
        assert_eq!(object["position"], beat.position.unwrap());
        for (name, value) in [("time", beat.time), ("bpm", beat.bpm), ("confidence", beat.confidence)] {
            assert!((object[name].as_f64().unwrap() - value).abs() < 0.006, "{object}");
        }
    }
}

#[test]
fn the_papers_method_stays_and_takes_a_lead() {
    let (folder, song) = (Folder::new(), Song::steady(120.0, 0.3, 8.0));
    let expected = ictus::Tracker::default().stream(RATE, 1).unwrap().push(&song.samples(RATE));
    let plain: String = expected.iter().map(|time| format!("{time:.3}\n")).collect();
    assert_eq!(succeeded(stream(&folder, &song, "--activation complex")), plain);
    let objects = json_lines(&succeeded(stream(&folder, &song, "--activation complex --lead 400 --format jsonl")));
    let last = objects.last().unwrap();
    assert!((last["time"].as_f64().unwrap() - 8.3).abs() < 0.05, "{last}");
    assert!(last["position"].is_null() && last["confidence"].is_null());
}

/// An OSC string, and what follows its padding.
fn osc_string(bytes: &[u8]) -> (&str, &[u8]) {
    let length = bytes.iter().position(|&byte| byte == 0).unwrap();
    (std::str::from_utf8(&bytes[..length]).unwrap(), &bytes[(length / 4 + 1) * 4..])
}

#[test]
fn open_sound_control_carries_what_is_printed() {
    let (folder, song) = (Folder::new(), Song::steady(120.0, 0.3, 8.0));
    let receiver = UdpSocket::bind("127.0.0.1:0").unwrap();
    receiver.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
    let flags = format!("--format jsonl --osc {}", receiver.local_addr().unwrap());
    let printed = json_lines(&succeeded(stream(&folder, &song, &flags)));
    assert!(printed.len() > 8);
    for object in printed {
        let mut packet = [0; 256];
        let length = receiver.recv(&mut packet).unwrap();
        let (address, rest) = osc_string(&packet[..length]);
        let (tags, arguments) = osc_string(rest);
        assert_eq!((address, tags, arguments.len()), ("/ictus/beat", ",fiff", 16));
        let names = ["time", "position", "bpm", "confidence"];
        for ((name, tag), &bytes) in names.into_iter().zip(tags.chars().skip(1)).zip(arguments.as_chunks().0) {
            let value: f64 =
                if tag == 'i' { i32::from_be_bytes(bytes).into() } else { f32::from_be_bytes(bytes).into() };
            assert!((object[name].as_f64().unwrap() - value).abs() < 0.006, "{name} is {value} for {object}");
        }
    }
}

#[test]
fn the_command_says_what_is_wrong() {
    let folder = Folder::new();
    folder.fails("stream --rate 44100", "standard input: is empty");
    folder.fails("stream --rate 44100 --activation complex", "standard input: is empty");
    folder.fails("stream --rate 44100 --lead -60", "a lead of -60 ms is outside -50 to 2000");
    folder.fails("stream --rate 44100 --lead nan --activation complex", "a lead of NaN ms");
    folder.fails("stream --rate 44100 --osc 9000", "give HOST:PORT");
    folder.fails("stream --rate 44100 --model builtin", "--preset live");
    folder.fails("export --model live --input audio -o m.onnx", "takes features");
}

#[test]
fn a_model_trained_on_the_users_songs_follows_another_live() {
    let folder = Folder::new();
    for index in 0..6 {
        let song = Song::steady(105.0 + 6.0 * f64::from(index), 0.1 * f64::from(index), 8.0);
        song.write(&folder.path(format!("songs/{index}.wav")));
        let lines = song.times.iter().zip(&song.positions).map(|(time, position)| format!("{time}\t{position}\n"));
        folder.write(&format!("songs/{index}.beats"), lines.collect::<String>());
    }
    folder.run("train songs -o m --preset live --hidden 16 --epochs 40 --batch-size 2 --learning-rate 0.02");
    assert!(folder.run("info m").contains("3 forward LSTM layers of 16 units"));
    let song = Song::steady(120.0, 0.3, 12.0);
    let found = times(&succeeded(stream(&folder, &song, "--model m")));
    assert!(f_measure(&within(&(4.0..12.0), song.times), &within(&(4.0..12.0), found.clone())) > 0.9, "{found:?}");
    folder.run("train songs -o tuned --init live --epochs 1");
    assert!(!succeeded(stream(&folder, &Song::steady(120.0, 0.3, 6.0), "--model tuned")).is_empty());
}
