//! `ictus eval`. python/tests compares the measures with mir_eval's on many random cases.

use crate::support::*;

fn grid(period: f64, offset: f64) -> String {
    (0..)
        .map(|beat| (offset + f64::from(beat) * period, beat % 4 + 1))
        .take_while(|beat| beat.0 < 25.0)
        .map(|(time, position)| format!("{time:.3} {position}\n"))
        .collect()
}

#[test]
fn double_tempo_scores_as_worked_out_by_hand() {
    let folder = Folder::new();
    folder.write("truth.beats", grid(0.5, 0.0));
    folder.write("double.beats", grid(0.25, 0.0));
    let mean = &folder.json("eval truth.beats double.beats --json")["mean"];
    let expected = [
        ("f_measure", 2.0 / 3.0),
        ("cemgil", 2.0 / 3.0),
        ("dixon", 0.5),
        ("p_score", 0.5),
        ("cmlt", 0.0),
        ("amlt", 79.0 / 80.0),
        ("goto", 0.0),
        ("downbeat_f_measure", 2.0 / 3.0),
    ];
    assert!(expected.iter().all(|(name, value)| (mean[name].as_f64().unwrap() - value).abs() < 1e-9), "{mean}");
}

#[test]
fn folders_pair_by_stem_and_leftovers_and_faults_are_named() {
    let folder = Folder::new();
    for (name, offset) in [
        ("truth/a.beats", 0.0),
        ("truth/x/b.beats", 0.0),
        ("truth/c.beats", 0.0),
        ("found/a.beats.txt", 0.01),
        ("found/B.beats", 0.25),
    ] {
        folder.write(name, grid(0.5, offset));
    }
    let scores = folder.json("eval truth found --json");
    assert_eq!((&scores["files"]["a"]["f_measure"], &scores["mean"]["f_measure"]), (&1.0.into(), &(1.0 / 3.0).into()));
    assert!(scores["unpaired"][0].as_str().unwrap().ends_with("c.beats"));
    folder.write("found/c.beats", "2.0\n1.0\n");
    folder.fails("eval truth found", "c.beats:2: time 1 comes before the previous beat at 2");
}

#[test]
fn folders_pair_by_the_habits_of_published_sets() {
    let folder = Folder::new();
    for (truth, found) in [
        ("SMC_001_2_1_1_a.txt", "SMC_001"),
        ("take_comp.csv", "take_comp_mic"),
        ("take_comp.csv", "take_comp_mix"),
        ("x/Shi_annotations.txt", "x/Shi"),
        ("y/Shi_annotations.txt", "y/Shi"),
        ("gtzan_blues_00000.beats", "blues.00000"),
        ("hjdb/annotations/beats/hjdb_song.beats", "song"),
    ] {
        let beats = grid(0.5, if truth.starts_with('y') { 0.25 } else { 0.0 });
        folder.write(&format!("truth/{truth}"), &beats);
        folder.write(&format!("found/{found}.beats"), &beats);
    }
    let scores = folder.json("eval truth found --json");
    assert_eq!(scores["files"].as_object().unwrap().len(), 7, "{scores}");
    assert_eq!(scores["mean"]["f_measure"], 1.0);
    assert_eq!(scores["unpaired"], serde_json::json!([]));
}

#[test]
fn rival_references_are_both_named_unless_they_agree() {
    let folder = Folder::new();
    for name in ["truth/a.beats", "truth/a.txt", "found/a.beats"] {
        folder.write(name, grid(0.5, 0.0));
    }
    assert_eq!(folder.json("eval truth found --json")["files"]["a"]["f_measure"], 1.0);
    folder.write("truth/a.txt", grid(0.5, 0.25));
    folder.fails("eval truth found", "a.beats and truth");
}

#[test]
fn a_warning_about_labels_is_shown_once() {
    let folder = Folder::new();
    folder.write("early.beats", grid(0.5, -0.015));
    let output = folder.command("eval early.beats early.beats").output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert_eq!(said, "warning: early.beats:1: time -0.015 is negative; the beat before zero is left out\n");
    assert!(output.status.success());
}

#[test]
fn systems_are_compared_by_group_and_a_missing_estimate_counts_as_zero() {
    let folder = Folder::new();
    for (name, bpm) in [("pop/a", 100.0), ("pop/b", 110.0), ("r&b/c", 120.0), ("r&b/d", 126.0)] {
        let song = Song::steady(bpm, 0.3, 12.0);
        song.write(&folder.path(format!("set/{name}.wav")));
        folder.write(&format!("set/{name}.beats"), song.labels());
        let estimate = if name == "pop/a" { Song::steady(bpm / 2.0, 0.3, 12.0) } else { song };
        if name != "r&b/d" {
            folder.write(&format!("other/{name}.beats"), estimate.labels());
        }
    }
    let found = folder.json("eval set builtin other --json");
    assert_eq!(found["systems"][1]["errors"]["files"], serde_json::json!({"a": "half-tempo", "d": "lost"}));
    let is_row =
        |row: &&serde_json::Value| row["group"] == "r&b" && row["system"] == "other" && row["measure"] == "f_measure";
    let row = found["table"].as_array().unwrap().iter().find(is_row).unwrap();
    assert!(
        row["n"] == 2 && row["mean"] == 0.5 && row["difference"] == -0.5 && found["mean"]["f_measure"] == 1.0,
        "{row}"
    );
    assert!((row["p"].as_f64().unwrap() - 0.5).abs() < 1e-9, "{row}");
    assert!(
        folder
            .run("eval set builtin other --format latex")
            .contains("r\\&b & other & 2 & 50.0 $\\pm$ 635.3 (-50.0, p = 0.500)")
    );
    assert!(
        folder
            .run("eval set other --format csv")
            .starts_with("group,system,measure,n,mean,low,high,difference,p\npop,")
    );
    assert!(folder.messages("eval set other").contains("the worst: d (lost), a (half-tempo)"));
}
