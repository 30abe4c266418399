//! Awkward music, through the default tracker.

use crate::support::*;
use ictus::{Beats, Sound, Tracker};

fn track(samples: &[f32]) -> Beats {
    Tracker::default().track_samples(samples, RATE, 1).unwrap()
}

#[test]
fn the_example_clip_is_tracked_by_the_readme_command() {
    let folder = Folder::new();
    folder.write(
        "found.beats",
        succeeded(folder.command("track").arg(repository("examples/clip.ogg")).output().unwrap()),
    );
    let scores: serde_json::Value = serde_json::from_str(&succeeded(
        folder.command("eval --json").arg(repository("examples/clip.beats")).arg("found.beats").output().unwrap(),
    ))
    .unwrap();
    assert!(
        scores["mean"]["f_measure"].as_f64() > Some(0.95) && scores["mean"]["downbeat_f_measure"].as_f64() > Some(0.9),
        "{scores}"
    );
}

#[test]
fn what_has_no_beat_gets_none() {
    let mut random = fastrand::Rng::with_seed(1);
    let length = 30 * RATE as usize;
    let white: Vec<f32> = (0..length).map(|_| random.f32() - 0.5).collect();
    let brown: Vec<f32> =
        white.iter().scan(0.0, |level, step| Some(std::mem::replace(level, 0.98 * *level + 0.1 * step))).collect();
    let mut click = vec![0.0; length];
    click[50_000..50_020].fill(0.9);
    let tone = (0..length).map(|index| (index as f64 * 0.1).sin() as f32).collect();
    let short = Song::steady(120.0, 0.0, 2.0).samples(RATE)[..1100].to_vec();
    let cases = [
        ("nothing", vec![]),
        ("silence", vec![0.0; length]),
        ("offset", vec![0.3; length]),
        ("white", white),
        ("brown", brown),
        ("click", click),
        ("tone", tone),
        ("50 ms", short),
    ];
    let tracker = Tracker::default();
    for (what, samples) in cases {
        let activations =
            tracker.activations(Sound::Samples { samples: &samples, sample_rate: RATE, channels: 1 }).unwrap();
        let beats = tracker.decode(&activations).unwrap();
        assert_eq!(
            (beats.times, beats.bpm, beats.confidence, tracker.tempo(&activations)),
            (vec![], None, 0.0, None),
            "{what}"
        );
    }
}

/// The level of a click at an age in seconds.
type Envelope = fn(f32) -> f32;
const TICK: Envelope = |age| if age < 0.068 { (-120.0 * age).exp() } else { 0.0 };
const BEEP: Envelope = |age| f32::from(age < 0.1);

/// The times of `count` clicks, and their sound. With a `bar`, its first click is louder and higher.
fn metronome(bpm: f64, count: usize, bar: Option<usize>, envelope: Envelope) -> (Vec<f64>, Vec<f32>) {
    let times: Vec<f64> = (0..count).map(|click| 0.5 + click as f64 * 60.0 / bpm).collect();
    let mut samples = vec![0.0; ((times[count - 1] + 0.6) * f64::from(RATE)) as usize];
    for (click, time) in times.iter().enumerate() {
        let (amplitude, hz) = if bar.is_some_and(|bar| click % bar == 0) { (0.8, 1500.0) } else { (0.5, 1000.0) };
        for (index, sample) in samples[(time * f64::from(RATE)) as usize..][..2500].iter_mut().enumerate() {
            let age = index as f32 / RATE as f32;
            *sample = amplitude * (std::f32::consts::TAU * hz * age).sin() * envelope(age);
        }
    }
    (times, samples)
}

#[test]
fn each_click_of_a_metronome_is_a_beat_and_its_accent_is_the_first() {
    for (bpm, count) in [(120.0, 6), (120.0, 7), (120.0, 9), (120.0, 11), (40.0, 19), (160.0, 77), (174.0, 84)] {
        let (times, samples) = metronome(bpm, count, None, TICK);
        assert_eq!(f_measure(&times, &track(&samples).times), 1.0, "{count} clicks at {bpm} BPM");
    }
    for bar in [3, 4, 5, 7] {
        let positions = (0..60).map(|click| (click % bar + 1) as u32).collect();
        assert_eq!(track(&metronome(126.0, 60, Some(bar), TICK).1).positions, Some(positions));
    }
    // A bar of six may be counted as two of three.
    for bpm in [90.0, 126.0, 185.0] {
        let positions = track(&metronome(bpm, 60, Some(6), TICK).1).positions.unwrap();
        assert!(positions.len() == 60 && positions.iter().step_by(6).all(|&place| place == 1), "{positions:?}");
    }
}

#[test]
fn a_beep_has_its_beat_where_it_starts() {
    for bpm in [72.0, 100.0, 115.0, 147.0] {
        let (times, samples) = metronome(bpm, 40, None, BEEP);
        assert_eq!(f_measure(&times, &track(&samples).times), 1.0, "{bpm} BPM");
    }
}

#[test]
fn the_first_and_last_beats_are_kept_and_silence_around_them_has_none() {
    let song = Song::steady(110.0, 0.0, 15.6);
    assert_eq!(song.score(&track(&song.samples(RATE)), "f_measure"), 1.0);
    let silence = vec![0.0; 7 * RATE as usize];
    let found: Vec<f64> = track(&[&silence[..], &song.samples(RATE), &silence].concat())
        .times
        .iter()
        .map(|time| (time - 7.0).max(0.0))
        .collect();
    assert_eq!(f_measure(&song.times, &found), 1.0, "{found:?}");
}

#[test]
fn the_grid_holds_through_a_break() {
    let song = Song { without_drums: 10.0..18.0, ..Song::steady(126.0, 0.2, 28.0) };
    let mut samples = song.samples(RATE);
    assert_eq!(song.score(&track(&samples), "f_measure"), 1.0);
    samples[12 * RATE as usize..16 * RATE as usize].fill(0.0);
    assert_eq!(song.score(&track(&samples), "f_measure"), 1.0);
}

#[test]
fn a_pickup_is_numbered_from_the_bar_that_follows() {
    for (bar, first) in [(4, 4), (4, 3), (3, 3)] {
        let song = Song::steady(112.0, 0.5, 20.0).in_bars(bar, first);
        let beats = track(&song.samples(RATE));
        assert_eq!((beats.positions, beats.meter.unwrap().numerator), (Some(song.positions), bar));
    }
}

#[test]
fn a_steady_tempo_is_exact() {
    for bpm in [124.0, 173.9, 87.3] {
        let found = track(&Song::steady(bpm, 0.1, 30.0).samples(RATE)).bpm.unwrap();
        assert!((found - bpm).abs() < 0.02, "{found} for {bpm}");
    }
}

#[test]
fn confidence_tells_a_steady_song_from_random_hits() {
    let mut random = fastrand::Rng::with_seed(2);
    let steady = Song::steady(120.0, 0.0, 20.0);
    let times = steady
        .times
        .iter()
        .scan(0.0, |time, _| Some(std::mem::replace(time, *time + 0.1 + 0.8 * random.f64())))
        .collect();
    let [sure, guess] = [steady.clone(), Song { times, ..steady }].map(|song| track(&song.samples(RATE)).confidence);
    assert!(sure > 0.8 && guess < sure - 0.15, "{sure} against {guess}");
}

#[test]
fn one_tracker_serves_many_threads() {
    let tracker = Tracker::default();
    let samples = Song::steady(120.0, 0.0, 8.0).samples(RATE);
    let track = || tracker.track_samples(&samples, RATE, 1).unwrap();
    std::thread::scope(|scope| {
        [0; 3].map(|_| scope.spawn(track)).into_iter().for_each(|thread| assert_eq!(thread.join().unwrap(), track()))
    });
}
