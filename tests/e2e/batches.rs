//! Many files at once, and what must not be overwritten.

use crate::support::*;

fn library() -> Folder {
    let folder = Folder::with_song();
    for name in ["music/a.wav", "music/deep/b.WAV", "other/a.wav"] {
        folder.write(name, folder.read("song.wav"));
    }
    folder.write("music/cover.jpg", "not audio");
    folder
}

#[test]
fn folders_are_mirrored_and_a_bad_file_does_not_stop_the_rest() {
    let folder = library();
    let quiet = folder.command("track music -o out").output().unwrap();
    assert!(quiet.status.success() && quiet.stderr.is_empty() && quiet.stdout.is_empty());
    folder.write("music/0-bad.wav", "");
    folder.fails("track music -o again", "0-bad.wav: the file is empty\nerror: 1 of 3 inputs failed");
    assert!(
        ["out/a.beats", "out/deep/b.beats", "again/a.beats", "again/deep/b.beats"]
            .iter()
            .all(|name| folder.text(name) == folder.run("track song.wav"))
    );
}

#[test]
fn skip_existing_leaves_finished_work() {
    let folder = library();
    folder.write("out/a.beats", "kept");
    folder.run("track music -o out --skip-existing");
    assert!(folder.text("out/a.beats") == "kept" && folder.path("out/deep/b.beats").exists());
}

#[test]
fn two_inputs_never_share_an_output() {
    let folder = library();
    folder.write("music/a.flac", folder.read("song.wav"));
    folder.run("track music other/a.wav music/a.wav -o out");
    assert_eq!(ictus_data::files::walk(&folder.path("out")).unwrap().len(), 4);
    assert!(folder.path("out/a.flac.beats").exists());
    folder.fails("track music -o one.beats", "holds one recording");
}

#[test]
fn inputs_and_labels_beside_them_are_not_overwritten_unasked() {
    let folder = library();
    folder.write("music/a.beats", "mine");
    for arguments in ["track music", "track music -o music", "track music/a.wav -o music/"] {
        folder.fails(arguments, "a.beats: exists beside the input");
    }
    for arguments in
        ["track song.wav -o song.wav --force", "activations song.wav -o ./song.wav", "tempo song.wav -o song.wav"]
    {
        folder.fails(arguments, "song.wav: is an input");
    }
    assert!(folder.text("music/a.beats") == "mine" && folder.read("song.wav") == folder.read("other/a.wav"));
    folder.run("track music --force");
    assert_eq!(folder.text("music/a.beats"), folder.run("track song.wav"));
}

#[test]
fn batches_print_in_order_whatever_the_threads() {
    let folder = library();
    let lines = folder.run("track music other --format jsonl --threads 3");
    assert_eq!(lines, folder.run("track music other --format jsonl --threads 1"));
    let objects: Vec<serde_json::Value> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(folder.json("track music other --format json"), serde_json::Value::from(objects));
    assert!(folder.run("track music other --format rekordbox").contains("Entries=\"3\""));
}
