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
    assert!(quiet.status.success() && quiet.stderr == b"2 tracked, 1 skipped, 0 failed\n" && quiet.stdout.is_empty());
    folder.write("music/0-bad.wav", "");
    folder.fails(
        "track music -o again",
        "0-bad.wav: the file is empty\nerror: 1 of 3 inputs failed: 2 tracked, 1 skipped, 1 failed\n",
    );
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
        folder.fails(arguments, "a.beats: exists; use --force");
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

#[test]
fn a_batch_accounts_for_every_file() {
    let folder = Folder::with_song();
    let music = ["...And More/01.wav", "...One.wav", ".38 Special/02.wav", "odd.sound", "done.wav"];
    for name in music.iter().chain(&[".secret.wav", "._done.wav", ".git/x.wav"]) {
        folder.write(&format!("music/{name}"), folder.read("song.wav"));
    }
    folder.write("music/notes.xyz", "not audio");
    folder.write("out/done.beats", "kept");
    let said =
        String::from_utf8(folder.command("track music -o out --skip-existing").output().unwrap().stderr).unwrap();
    assert!(said.ends_with("\n4 tracked, 5 skipped, 0 failed\n"), "{said}");
    assert!(["notes.xyz: ", ".secret.wav: hidden", ".git: hidden"].iter().all(|name| said.contains(name)), "{said}");
    for name in ["...And More/01", "...One", ".38 Special/02", "odd"] {
        assert_eq!(folder.text(&format!("out/{name}.beats")), folder.run("track song.wav"));
    }
}

#[cfg(unix)]
#[test]
fn no_command_writes_over_an_input_under_any_name() {
    let folder = Folder::with_song();
    folder.write("song.beats", "0.3\n0.8\n");
    folder.write("words.arpa", "");
    folder.write("timing/a.beats", "0.3\n0.8\n");
    ictus::Model::built_in().write(folder.path("model")).unwrap();
    // Each command, one of its inputs, and the output that is made to lead there.
    let cases = [
        ("track song.wav -o OUT.wav", "song.wav", "OUT.wav"),
        ("track song.wav --plot OUT.png", "song.wav", "OUT.png"),
        ("track song.wav --model model -o OUT.json", "model", "OUT.json"),
        ("tempo song.wav -o OUT.bpm", "song.wav", "OUT.bpm"),
        ("activations song.wav -o OUT", "song.wav", "OUT"),
        ("features song.wav --model model -o OUT", "model", "OUT"),
        ("export --model model -o OUT.json", "model", "OUT.json"),
        ("export --model model -o OUT.json --test-vector", "model", "OUT.json.test.json"),
        ("merge model -o OUT", "model", "OUT"),
        ("train song.wav song.beats -o OUT", "song.wav", "OUT"),
        ("train song.wav song.beats -o OUT", "song.beats", "OUT.metrics.csv"),
        ("train song.wav song.beats -o OUT --folds 2", "song.beats", "OUT.fold-1"),
        ("train song.wav song.beats -o OUT --init model", "model", "OUT.curves.png"),
        ("train --lattice-only --language-labels timing -o OUT", "timing/a.beats", "OUT"),
        ("train --lattice-only --language-model words.arpa -o OUT", "words.arpa", "OUT"),
    ];
    for (command, input, output) in cases {
        let before = folder.read(input);
        let link = folder.path(output.replace("OUT", "link"));
        for make_link in [std::fs::hard_link, std::os::unix::fs::symlink] {
            make_link(folder.path(input), link.clone()).unwrap();
            for spelling in ["link", "timing/../link", "new/../link"] {
                folder.fails(&command.replace("OUT", spelling), "is an input");
            }
            std::fs::remove_file(&link).unwrap();
        }
        assert!(folder.read(input) == before, "{command}");
    }

    folder.run("synth -o clips --count 1 --seconds 2 --timing timing");
    let rendered = ictus_data::files::walk(&folder.path("clips")).unwrap();
    rendered.iter().for_each(|path| std::fs::remove_file(path).unwrap());
    std::fs::hard_link(folder.path("timing/a.beats"), &rendered[0]).unwrap();
    folder.fails("synth -o clips --count 1 --seconds 2 --timing timing", "is an input");

    let mut redirected = folder.command("activations - -o song.wav");
    let output = redirected.stdin(std::fs::File::open(folder.path("song.wav")).unwrap()).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("is an input"));
}
