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
