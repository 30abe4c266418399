//! From `synth` through `train` to `track`.

use crate::support::*;
use ictus::train::{Progress, TrainOptions};

/// Small enough to train in a second or two.
pub const SMALL: &str = "--hidden 8 --batch-size 4";

pub fn clips() -> Folder {
    let folder = Folder::new();
    folder.run("synth -o clips --count 8 --seconds 5 --seed 4");
    folder
}

/// Each epoch's training loss, from the metrics log.
pub fn losses(folder: &Folder, model: &str) -> Vec<f64> {
    folder
        .text(&format!("{model}.metrics.csv"))
        .lines()
        .skip(1)
        .map(|line| line.split(',').nth(2).unwrap().parse().unwrap())
        .collect()
}

#[test]
fn a_model_learns_to_track_a_song_it_has_not_heard() {
    let folder = Folder::new();
    for index in 0..8 {
        let song = Song::steady(90.0 + 7.0 * f64::from(index), 0.05 * f64::from(index), 6.0);
        song.write(&folder.path(format!("audio/{index}.wav")));
        folder.write(
            &format!("labels/{index}.txt"),
            song.times
                .iter()
                .zip(&song.positions)
                .map(|(time, position)| format!("{time} {position}\n"))
                .collect::<String>(),
        );
    }
    let song = Song::steady(115.0, 0.4, 10.0);
    song.write(&folder.path("new.wav"));
    for settings in ["--hidden 16 --learning-rate 0.01", "--preset paper --learning-rate 0.01"] {
        folder.run(&format!("train audio labels -o m --force --members 1 --epochs 40 --batch-size 2 {settings}"));
        for decoder in ["acf", "lattice"] {
            let f =
                f_measure(&song.times, &times(&folder.run(&format!("track new.wav --model m --decoder {decoder}"))));
            assert!(f > 0.9, "{settings}, {decoder}: {f}");
        }
    }
    assert!(folder.read("m.curves.png").starts_with(b"\x89PNG") && !folder.path("m.work").exists());
}

#[test]
fn the_bytes_depend_on_the_seed_alone_and_members_merge() {
    let folder = clips();
    let train = |name: &str, more: &str| {
        folder.run(&format!("train clips -o {name} --members 2 --epochs 2 {SMALL} {more}"));
        folder.read(name)
    };
    let whole = train("whole", "--threads 1");
    assert!(whole == train("again", "--threads 3") && whole != train("other", "--seed 1"));
    assert!(train("first", "--member 0") != train("second", "--member 1"));
    folder.run("merge second first -o merged");
    assert!(folder.read("merged") == whole);
}

#[test]
fn consistency_changes_both_networks_and_needs_twins() {
    let folder = clips();
    for network in ["", "--bars-only"] {
        let weights = |more: &str| {
            folder.run(&format!("train clips -o m --force --members 1 --epochs 2 {SMALL} {network} {more}"));
            folder.read("m")
        };
        let pulled = weights("--consistency 0.6 --threads 1");
        assert!(pulled == weights("--consistency 0.6 --threads 3") && pulled != weights("--consistency 0.1"));
    }
    folder.fails("train clips -o n --consistency 1", "must be from 0 to below 1");
    folder.fails("train clips -o n --consistency 0.5 --batch-size 3", "needs an even batch size");
    folder.fails("train clips -o n --consistency 0.5 --preset live", "no live preset");
}

#[test]
fn twins_are_staggered_unless_the_user_says_otherwise() {
    let folder = clips();
    let weights = |more: &str| {
        folder.run(&format!("train clips -o m --force --members 1 --epochs 2 {SMALL} --cache kept {more}"));
        folder.read("m")
    };
    let staggered = weights("--threads 1");
    assert!(staggered != weights("--no-stagger") && staggered == weights("--consistency 0.8 --stagger --threads 3"));
    folder.fails("train clips -o n --stagger --consistency 0", "--stagger applies only with a consistency");
    assert!(
        folder
            .messages("train clips -o n --init builtin --members 1 --epochs 1 --stagger")
            .contains("\"stagger\":true")
    );
}

#[test]
fn a_stopped_run_resumes_to_the_same_model() {
    let folder = clips();
    let arguments = format!("train clips --members 2 --epochs 3 {SMALL}");
    folder.run(&format!("{arguments} -o whole"));
    let mut options = TrainOptions::default();
    (options.members, options.epochs, options.hidden, options.batch_size) = (Some(2), Some(3), Some(8), Some(4));
    let mid_epoch = |progress| !matches!(progress, Progress::Work { stage, done: 3, .. } if stage == "member 1");
    let stopped = ictus::train::train(&[folder.path("clips")], &folder.path("m"), &options, None, &mid_epoch);
    assert_eq!(stopped.unwrap_err().kind(), ictus::ErrorKind::Interrupted);
    folder.fails(&format!("{arguments} -o m"), "m.work: holds an unfinished run");
    folder.fails(&format!("{arguments} -o m --resume --seed 1"), "was made with other settings");
    folder.run(&format!("{arguments} -o m --resume"));
    assert!(
        folder.read("m") == folder.read("whole") && folder.read("m.metrics.csv") == folder.read("whole.metrics.csv")
    );
}

#[test]
fn a_killed_run_resumes_to_the_same_model() {
    let folder = clips();
    let arguments = format!("train clips --members 1 --epochs 12 {SMALL}");
    folder.run(&format!("{arguments} -o whole"));
    let mut child = folder.command(&format!("{arguments} -o m")).stderr(std::process::Stdio::null()).spawn().unwrap();
    while !folder.path("m.work/member-0.checkpoint").exists() && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(folder.path("m.work/member-0.checkpoint").exists());
    folder.run(&format!("{arguments} -o m --resume"));
    assert!(folder.read("m") == folder.read("whole"));
}

#[test]
fn early_stopping_keeps_the_best_epoch() {
    let folder = clips();
    folder.run(&format!("train clips -o m --members 1 --epochs 200 --patience 2 --preset paper --optimizer sgd --learning-rate 30 {SMALL}"));
    let validation: Vec<f64> = folder
        .text("m.metrics.csv")
        .lines()
        .skip(1)
        .map(|line| line.split(',').nth(3).unwrap().parse().unwrap())
        .collect();
    let best = validation[validation.len() - 3];
    assert!(validation.len() < 200 && validation.iter().all(|loss| *loss >= best));
    assert!((folder.json("info m --json")["members"][0]["validation_loss"].as_f64().unwrap() - best).abs() < 1e-6);
}

#[test]
fn fine_tuning_starts_from_the_built_in_model() {
    let folder = clips();
    folder.run("train clips -o tuned --init builtin --no-rehearse --members 1 --epochs 1");
    folder.run("train clips -o fresh --members 1 --epochs 1");
    assert!(losses(&folder, "tuned")[0] < 0.75 * losses(&folder, "fresh")[0]);
}

#[test]
fn cross_validation_scores_every_recording_once() {
    let folder = clips();
    let table = folder.run(&format!("train clips -o cv --folds 2 --members 1 --epochs 1 {SMALL}"));
    let scores: serde_json::Value = serde_json::from_str(&folder.text("cv.folds.json")).unwrap();
    assert_eq!((table.lines().count(), scores["files"].as_object().unwrap().len()), (10, 8));
    folder.run("merge cv.fold-0 cv.fold-1 -o merged");
    assert_eq!(folder.json("info merged --json")["about"]["tracks"], 8);
}

#[test]
fn bad_tracks_are_all_named_before_training() {
    let folder = clips();
    folder.write("clips/unpaired.wav", "");
    folder.write("clips/broken.wav", "no sound");
    folder.write("clips/broken.beats", "1.0\n");
    folder.fails("train clips -o m", "unpaired.wav: no label file has this stem");
    folder.fails("train clips -o m", "broken.wav: not in a format that is built in");
    assert!(!folder.path("m.metrics.csv").exists());
    folder.run(&format!("train clips -o m --skip-bad --members 1 --epochs 1 {SMALL}"));
    assert_eq!(folder.json("info m --json")["about"]["tracks"], 8);
}

#[test]
fn the_language_model_learns_from_labels_alone_and_goes_through_arpa() {
    let folder = Folder::with_song();
    folder.write(
        "labels/five.beats",
        (0..100).map(|beat| format!("{} {}\n", 0.5 * f64::from(beat), beat % 5 + 1)).collect::<String>(),
    );
    folder.run("train --lattice-only --language-labels labels --order 6 -o five");
    folder.run("export --model five -o five.arpa");
    folder.run("train --lattice-only --language-model five.arpa -o again");
    assert!(folder.text("five.arpa").contains("\\6-grams:") && folder.run("info again").contains("6-gram"));
    let track = |flags: &str| folder.run(&format!("track song.wav {flags}"));
    assert_eq!(track("--model again --decoder bar"), track("--decoder bar"));
    assert_eq!(track("--model again --decoder lattice"), track("--model five --decoder lattice-ngram"));
    folder.write("bad.arpa", "\\data\\\nngram 1=1\n\\1-grams:\n-1 hello\n");
    folder.fails("train --lattice-only --language-model bad.arpa -o m", "bad.arpa:4: `hello` is not a word");
}

#[test]
fn a_model_learns_to_doubt_itself_where_the_labels_say_that_it_is_wrong() {
    let folder = Folder::new();
    for index in 0..20 {
        let period = 0.45 + 0.005 * f64::from(index);
        Song::steady(60.0 / period, 0.5, 10.0).write(&folder.path(format!("off/{index}.wav")));
        let off_beats = (0..16).map(|beat| format!("{}\n", 0.5 + period * (f64::from(beat) + 0.5)));
        folder.write(&format!("off/{index}.beats"), off_beats.collect::<String>());
    }
    folder.write("doubt.toml", "data = ['off']\ninit = 'builtin'\nlattice_only = true\nkeep_lattices = true\n");
    folder.run("train --recipe doubt.toml -o doubtful");
    let [before, after] = ["builtin", "doubtful"].map(|model| {
        let result = folder.run(&format!("track off/0.wav --format json --model {model}"));
        serde_json::from_str::<serde_json::Value>(&result).unwrap()
    });
    assert_eq!(before["beats"], after["beats"]);
    assert!(after["confidence"].as_f64().unwrap() < before["confidence"].as_f64().unwrap() - 0.05, "{after}");
}

#[test]
fn label_warnings_are_shown_and_rival_labels_stop_the_job() {
    let folder = clips();
    Song::steady(120.0, 0.0, 3.0).write(&folder.path("clips/early.wav"));
    folder.write("labels/early.txt", "-0.01\n0.5\n1.0\n");
    let arguments = format!("train clips labels -o m --force --members 1 --epochs 1 {SMALL}");
    for arguments in [&arguments, "train --lattice-only --language-labels labels -o words"] {
        let output = folder.command(arguments).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && said.contains("early.txt:1: time -0.01 is negative"), "{said}");
    }
    folder.run("track clips/early.wav -o clips/early.beats");
    folder.fails(&arguments, "early.beats and labels");
}

#[test]
fn copies_of_one_sound_train_with_a_warning_and_one_recording_does_not() {
    let folder = Folder::new();
    for name in ["copies/a", "copies/b", "parts/a@1", "parts/a@2"] {
        Song::steady(120.0, 0.5, 3.0).write(&folder.path(format!("{name}.wav")));
        folder.write(&format!("{name}.beats"), "0.5 1\n1 2\n1.5 3\n2 4\n2.5 1\n");
    }
    let output = folder.command(&format!("train copies -o m --member 1 --epochs 1 {SMALL}")).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("every track has the same sound"));
    succeeded(output);
    folder.fails("train parts -o n", "at least 2 different recordings, and the 2 tracks hold 1");
}
