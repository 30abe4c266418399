//! `ictus check`, and what training makes of its findings.

use crate::support::*;

fn add(folder: &Folder, name: &str, bpm: f64, change: impl FnOnce(&mut Song)) {
    let mut song = Song::steady(bpm, 0.4, 20.0);
    song.write(&folder.path(format!("set/{name}.wav")));
    change(&mut song);
    song.positions.truncate(song.times.len());
    folder.write(&format!("set/{name}.beats"), song.labels());
}

#[test]
fn each_fault_is_named_and_right_labels_are_not() {
    let folder = Folder::new();
    add(&folder, "right", 120.0, |_| {});
    assert_eq!(folder.run("check set"), "");
    add(&folder, "late", 104.0, |song| song.times.iter_mut().for_each(|time| *time += 0.12));
    add(&folder, "fast", 110.0, |song| song.times.iter_mut().for_each(|time| *time *= 44.1 / 48.0));
    add(&folder, "short", 115.0, |song| song.times.truncate(16));
    add(&folder, "slip", 126.0, |song| song.positions[9] = 1);
    add(&folder, "one", 97.0, |song| *song = Song::steady(133.0, 0.4, 20.0));
    add(&folder, "two", 133.0, |song| *song = Song::steady(97.0, 0.4, 20.0));
    let softer: Vec<f32> = Song::steady(120.0, 0.4, 20.0).samples(RATE).iter().map(|sample| 0.3 * sample).collect();
    write_wav(&folder.path("set/same.wav"), &softer, RATE, 1);
    folder.write("set/same.beats", folder.read("set/right.beats"));

    let output = folder.command("check set").output().unwrap();
    let said = String::from_utf8(output.stdout).unwrap();
    for expected in [
        "late.beats: the labels are 0.1",
        "fast.beats: the labels' times are 0.919 times",
        "short.beats: the music from 8.",
        "slip.beats:10: a malformed bar",
        "one.beats: the labels belong to another recording: they fit set/two.wav",
        "same.wav: is the same recording as set/right.wav",
    ] {
        assert!(said.contains(expected), "{expected}: {said}");
    }
    assert!(output.status.code() == Some(1) && !said.contains("right.beats"), "{said}");
}

#[test]
fn music_beyond_the_labels_is_not_scored() {
    let folder = Folder::new();
    for (index, bpm) in [100.0, 110.0, 120.0].into_iter().enumerate() {
        add(&folder, &index.to_string(), bpm, |song| song.times.truncate(18));
    }
    let said = folder.messages("train set -o m --init builtin --no-rehearse --members 1 --epochs 1");
    assert!(said.contains("0.beats: the music from ") && said.contains("held-out track: beat F 100.0"), "{said}");
}
