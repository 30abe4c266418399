use ictus_data::{dataset, files};
use std::path::Path;

fn find(names: &[(&str, &str)]) -> (Vec<(String, bool)>, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    names
        .iter()
        .for_each(|(name, content)| files::write_atomic(&folder.path().join(name), content.as_bytes()).unwrap());
    let found = dataset::find(&[folder.path().to_owned()]).unwrap();
    let short = |path: &Path| path.strip_prefix(folder.path()).unwrap().to_string_lossy().replace('\\', "/");
    let pairs = found
        .pairs
        .iter()
        .map(|pair| (format!("{} {}", short(&pair.audio), short(&pair.labels)), pair.trust_downbeats));
    (pairs.collect(), found.problems.iter().map(|problem| short(problem.path().unwrap())).collect())
}

#[test]
fn labels_are_found_beside_and_in_parallel_folders() {
    let names = [
        "A.WAV",
        "a.Beats",
        "audio/x/b.mp3",
        "audio/y/b.mp3",
        "labels/x/b.txt",
        "labels/y/b.txt",
        "lonely.flac",
        "orphan.beats",
    ];
    let (pairs, problems) = find(&names.map(|name| (name, "")));
    let pairs: Vec<&str> = pairs.iter().map(|pair| pair.0.as_str()).collect();
    assert_eq!(pairs, ["A.WAV a.Beats", "audio/x/b.mp3 labels/x/b.txt", "audio/y/b.mp3 labels/y/b.txt"]);
    assert_eq!(problems, ["lonely.flac", "orphan.beats"]);
}

#[test]
fn the_beat_this_layout_is_read_with_its_prefixes_and_its_info() {
    let (pairs, problems) = find(&[
        ("audio/song.wav", ""),
        ("smc/annotations/beats/smc_song.beats", ""),
        ("smc/info.json", r#"{"has_downbeats": false}"#),
    ]);
    assert_eq!(
        (pairs, problems),
        (vec![("audio/song.wav smc/annotations/beats/smc_song.beats".to_owned(), false)], vec![])
    );
}

#[test]
fn a_list_of_audio_folders_may_come_from_a_spreadsheet() {
    for list in ["smc,.sound\n", "smc\t\".sound\"\tnote\n", "set;path\nsmc;.sound\n"] {
        let (pairs, _) = find(&[(".sound/song.wav", ""), ("song.beats", ""), ("audio_paths.tsv", list)]);
        assert_eq!(pairs, [(".sound/song.wav song.beats".to_owned(), true)], "{list}");
    }
}

fn pairs_of(names: &[(&str, &str)]) -> Vec<String> {
    let (pairs, problems) = find(names);
    assert_eq!(problems, [""; 0]);
    pairs.into_iter().map(|(pair, _)| pair).collect()
}

#[test]
fn published_sets_pair_by_their_own_habits() {
    for [audio, labels] in [
        ["audio/SMC_001.wav", "labels/SMC_001_2_1_1_a.txt"],
        ["audio/00_BN1-129-Eb_comp_hex_cln.wav", "labels/00_BN1-129-Eb_comp.jams"],
        ["audio/00_solo_mic.wav", "guitarset/annotations/beats/00_solo_mix.beats"],
        ["Bach/Shi05M.wav", "Bach/Shi05M_annotations.txt"],
        ["blues/blues.00000.au", "beats/gtzan_blues_00000.beats"],
        ["blues/blues.00000.au", "jams/blues.00000.wav.jams"],
        ["audio/RM-P001.wav", "labels/RM-P001.BEAT.TXT"],
    ] {
        assert_eq!(pairs_of(&[(audio, ""), (labels, "")]), [format!("{audio} {labels}")]);
    }
    let (_, problems) = find(&[("song.wav", ""), ("song_mix.wav", ""), ("song.beats", "")]);
    assert_eq!(problems, ["song_mix.wav"]);
}

#[test]
fn label_files_that_claim_one_recording_must_agree() {
    let mine = "0.5 1\n1.0 2\n1.5 3\n";
    for (rival, content) in [
        ("labels/SMC_001.txt", "0.6\n1.1\n1.6\n"),
        ("labels/SMC_001_2_1_1_a.txt", "0.5 2\n1.0 3\n1.5 1\n"),
        ("labels/SMC_001.txt", "unreadable"),
        ("audio/SMC_001.csv", "0.5\n1.0\n"),
    ] {
        let (pairs, problems) = find(&[("audio/SMC_001.wav", ""), ("audio/SMC_001.beats", mine), (rival, content)]);
        assert!(pairs.is_empty() && problems == ["audio/SMC_001.wav"], "{rival}");
    }
    let copy = [("a.wav", ""), ("a.beats", "0.5\n1.0\n1.5\n"), ("a.csv", "0.5004,1\n1.0,2\n1.5,3\n")];
    assert_eq!(pairs_of(&copy), ["a.wav a.csv"]);
    let notes = [("a.wav", ""), ("a.beats", mine), ("a.txt", "la la la\n"), ("a.json", r#"{"title": "A"}"#)];
    assert_eq!(pairs_of(&notes), ["a.wav a.beats"]);
}

#[test]
fn labels_of_another_recording_with_the_same_name_are_no_rivals() {
    let albums = [("audio/x/01.wav", ""), ("labels/x/01.txt", "0.5\n"), ("labels/y/01.txt", "0.6\n")];
    assert_eq!(pairs_of(&albums), ["audio/x/01.wav labels/x/01.txt"]);
    let beside = [("x/01.wav", ""), ("x/01.beats", "0.5\n"), ("y/01.wav", ""), ("y/01.txt", "0.6\n")];
    assert_eq!(pairs_of(&beside), ["x/01.wav x/01.beats", "y/01.wav y/01.txt"]);
    let asap = [("x/Shi.wav", ""), ("x/Shi_annotations.txt", "0.5\n"), ("y/Shi_annotations.txt", "0.6\n")];
    assert_eq!(pairs_of(&asap), ["x/Shi.wav x/Shi_annotations.txt"]);
}

#[test]
fn the_pickups_of_one_take_are_one_recording() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["take_mic.wav", "take_mix.wav", "take.jams"] {
        files::write_atomic(&folder.path().join(name), b"").unwrap();
    }
    let pairs = dataset::find(&[folder.path().to_owned()]).unwrap().pairs;
    assert_eq!(pairs[0].recording, pairs[1].recording);
}
