//! What fine-tuning keeps, and what a run says of its model.

use crate::support::*;
use crate::training::SMALL;
use ictus::Model;

pub fn write_labels(folder: &Folder, name: &str, song: &Song, with_bars: bool) {
    let labels = ictus_data::Labels { times: song.times.clone(), positions: with_bars.then(|| song.positions.clone()) };
    folder.write(name, labels.to_text());
}

fn write_songs(folder: &Folder, name: &str, with_bars: bool) {
    for index in 0..4 {
        let song = Song::steady(100.0 + 9.0 * f64::from(index), 0.2, 8.0);
        song.write(&folder.path(format!("{name}/{index}.wav")));
        write_labels(folder, &format!("{name}/{index}.beats"), &song, with_bars);
    }
}

#[test]
fn the_tuned_weights_are_averaged_with_the_initial_ones() {
    let folder = Folder::new();
    write_songs(&folder, "songs", true);
    let first = folder.messages(&format!("train songs -o first --members 1 --epochs 2 {SMALL}"));
    assert!(first.contains("on 1 held-out track: beat F ") && first.contains("--init builtin"), "{first}");
    assert!(!first.contains("starting model"), "{first}");
    let said = folder.messages("train songs -o usual --init first --no-rehearse --epochs 3");
    assert!(said.contains("(the starting model: beat F ") && !said.contains("--init builtin"), "{said}");
    folder.run("train songs -o whole --init first --no-rehearse --epochs 3 --tuned-share 1");
    folder.run("train songs -o none --init first --no-rehearse --epochs 3 --tuned-share 0");

    let [first, usual, whole, none] =
        ["first", "usual", "whole", "none"].map(|name| Model::read(folder.path(name)).unwrap().inner().clone());
    let share = usual.about.tuned_share.unwrap() as f32;
    assert!(share > 0.0 && share <= 0.5 && whole.members != first.members && none.members == first.members);
    let last_lstm = format!("_l{}", first.network.layers - 1);
    for slot in first.network.slots() {
        // Half a minute of music earns the top of the network nothing.
        let share = if slot.name.contains(&last_lstm) || slot.name.starts_with("output") { 0.0 } else { share };
        for index in slot.range {
            let [first, usual, whole] = [&first, &usual, &whole].map(|model| model.members[0][index]);
            assert!((usual - (first + share * (whole - first))).abs() < 1e-5, "{}", slot.name);
        }
    }
    folder.fails("train songs -o m --init first --tuned-share 1.5", "must be from 0 to 1");
}

#[test]
fn rehearsal_teaches_a_style_that_the_model_gets_wrong_and_keeps_other_music() {
    let folder = Folder::new();
    for index in 0..4 {
        let mut song = Song::steady(118.0 + 2.0 * f64::from(index), 0.2, 8.0);
        song.write(&folder.path(format!("songs/{index}.wav")));
        // In this style, the beat is a sixteenth before every sound.
        song.times.iter_mut().for_each(|time| *time -= 0.125);
        write_labels(&folder, &format!("songs/{index}.beats"), &song, true);
    }
    let said = folder.messages("train songs -o plain --init builtin --members 1 --epochs 1 --no-rehearse");
    assert!(said.contains("on 32 composed tracks: beat F ") && said.contains("0.beats: the labels are 0.1"), "{said}");

    let flags = "--init builtin --members 1 --tuned-share 1 --learning-rate 0.002 --optimizer adamw --heavy-augment";
    folder.run(&format!("train songs -o rehearsed {flags} --epochs 5 --batch-size 4"));
    assert!(!folder.path("rehearsed.work").exists());
    folder.run(&format!("train songs -o forgetful {flags} --epochs 60 --no-rehearse --consistency 0"));

    folder.run("synth -o other --count 8 --seed 9 --seconds 12");
    let score = |model: &str, clips: &str| {
        folder.run(&format!("track {clips} --model {model} -o {model}-{clips}/"));
        folder.json(&format!("eval {clips} {model}-{clips} --json"))["mean"]["f_measure"].as_f64().unwrap()
    };
    assert!(score("rehearsed", "songs") > score("plain", "songs") + 0.5);
    assert!(score("rehearsed", "other") > score("forgetful", "other") + 0.4);
    folder.fails("train songs -o m --init live --rehearse", "rehearsal is for fine-tuning");
}

#[test]
fn a_model_that_never_saw_a_downbeat_gives_beats_alone_until_it_does() {
    let folder = Folder::with_song();
    write_songs(&folder, "beats", false);
    write_songs(&folder, "bars", true);
    let flags = "--epochs 30 --batch-size 2 --learning-rate 0.01";
    let said = folder.messages(&format!("train beats -o m --members 1 --hidden 16 {flags}"));
    assert!(said.contains("gives beats alone") && !said.contains("downbeat F"), "{said}");
    assert_eq!(folder.json("info m --json")["about"]["beats_only"], true);
    for decoder in ["bar", "lattice"] {
        let beats = folder.run(&format!("track song.wav --model m --decoder {decoder}"));
        assert!(beats.lines().count() > 10 && !beats.contains('\t'), "{beats}");
    }
    assert!(folder.json("track song.wav --model m --format json")["meter"].is_null());
    folder.fails("train bars -o n --init m --bars-only", "has learned downbeats");

    folder.run(&format!("train bars -o taught --init m {flags}"));
    folder.run("train beats -o still --init taught --no-rehearse --epochs 1");
    for model in ["taught", "still"] {
        assert!(folder.run(&format!("track song.wav --model {model}")).contains("\t1\n"), "{model}");
    }
}

#[test]
fn named_folders_are_held_out_and_the_log_has_the_settings_and_the_scores() {
    let folder = Folder::new();
    write_songs(&folder, "songs", true);
    for (name, bpm) in [("songs/held/a", 90.0), ("songs/held/b", 95.0), ("other/c", 140.0)] {
        let song = Song::steady(bpm, 0.2, 8.0);
        song.write(&folder.path(format!("{name}.wav")));
        folder.write(&format!("{name}.beats"), song.labels());
    }
    let flags =
        "--init builtin --no-rehearse --members 1 --epochs 1 --validation songs/held --test other --unlabelled songs";
    let said = folder.messages(&format!("train songs -o m {flags}"));
    assert!(said.contains("on 2 held-out tracks") && said.contains("on 1 test track"), "{said}");
    let settings = said.lines().find_map(|line| line.strip_prefix("settings: ")).unwrap();
    assert_eq!(serde_json::from_str::<serde_json::Value>(settings).unwrap()["epochs"], 1);
    let model = Model::read(folder.path("m")).unwrap();
    assert!(
        model.inner().about.tracks == 4
            && model.inner().lattices.rhythm() == Model::built_in().inner().lattices.rhythm()
    );
    let log = folder.text("m.metrics.csv");
    let beat_f: f64 = log.lines().nth(1).unwrap().split(',').nth(4).unwrap().parse().unwrap();
    assert!(log.starts_with("member,epoch,training_loss,validation_loss,beat_f,downbeat_f\n") && beat_f > 0.9, "{log}");
}

#[test]
fn a_later_stage_keeps_what_it_learns_even_if_its_start_had_a_lower_loss() {
    let folder = Folder::new();
    write_songs(&folder, "songs", true);
    let stages = "[[stage]]\nname = 'first'\nepochs = 1\n[[stage]]\nepochs = 1\nlearning_rate = 0.9\n";
    folder.write("mine.toml", format!("data = 'songs'\nmembers = 1\ninit = 'builtin'\n{stages}"));
    folder.run("train --recipe mine.toml -o m");
    let [first, last] = ["m.stages/first.safetensors", "m"].map(|name| Model::read(folder.path(name)).unwrap());
    assert!(last.inner().records[0].validation_loss > first.inner().records[0].validation_loss);
}

#[test]
fn a_recipe_runs_its_stages_and_the_model_records_it() {
    let folder = Folder::new();
    write_songs(&folder, "work/songs", true);
    let stages = "[[stage]]\nname = 'first'\nepochs = 1\n[[stage]]\nepochs = 2\nlearning_rate = 0.001\n";
    folder.write(
        "work/mine.toml",
        format!("data = 'songs'\nmembers = 1\nnetwork = {{ hidden = 4, layers = 1 }}\n{stages}"),
    );
    folder.run("train --recipe work/mine.toml -o m");
    let model = Model::read(folder.path("m")).unwrap();
    assert!(model.inner().network.layers == 1 && folder.path("m.stages/first.safetensors").exists());
    assert_eq!(model.inner().lattices.rhythm().habits.pieces, 3, "it has counted no labels but its own");
    folder.write("work/again.toml", model.inner().about.recipe.as_ref().unwrap());
    folder.run("train --recipe work/again.toml -o again");
    assert!(Model::read(folder.path("again")).unwrap().inner().members == model.inner().members);
    folder.write("work/wrong.toml", "epocs = 3");
    folder.fails("train --recipe work/wrong.toml -o n", "the nearest is `epochs`");
}
