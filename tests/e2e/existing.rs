//! Nothing that exists is lost unasked, and no command succeeds with a wrong answer.

use crate::support::*;
use crate::training::SMALL;

#[test]
fn every_command_keeps_a_file_that_exists_unless_it_is_forced() {
    let folder = Folder::with_song();
    folder.run("track song.wav -o result.json");
    ictus::Model::built_in().write(folder.path("model")).unwrap();
    for command in [
        "track song.wav -o out.beats",
        "track song.wav -o out.wav",
        "track song.wav --plot out.png",
        "track song.wav song.wav -o out.jsonl",
        "convert result.json -o out.mid",
        "tempo song.wav -o out.bpm",
        "activations song.wav -o out.npy",
        "features song.wav -o out.features.npy",
        "export -o out.onnx",
        "merge model -o out.safetensors",
    ] {
        let name = command.rsplit(' ').next().unwrap();
        folder.write(name, "mine");
        folder.fails(command, &format!("{name}: exists; use --force to replace it, or --skip-existing"));
        folder.run(&format!("{command} --skip-existing"));
        assert_eq!(folder.text(name), "mine", "{command}");
        folder.run(&format!("{command} --force"));
        assert_ne!(folder.read(name), b"mine", "{command}");
        // The same content again is no loss.
        folder.run(command);
    }
}

#[test]
fn a_batch_goes_on_past_a_file_that_stays() {
    let folder = Folder::with_song();
    ["audio/a.wav", "audio/b.wav"].iter().for_each(|name| folder.write(name, folder.read("song.wav")));
    folder.write("labels/a.beats", "mine");
    folder.fails("track audio -o labels/", "1 tracked, 0 skipped, 1 failed");
    assert!(folder.text("labels/a.beats") == "mine" && folder.path("labels/b.beats").exists());
    folder.fails("track audio -o song.wav/all.jsonl", "all.jsonl");
}

#[test]
fn a_finished_model_and_another_run_s_clips_stay() {
    let folder = Folder::new();
    folder.run("synth -o clips --count 3 --seconds 3");
    folder.write("model", "mine");
    for flags in ["", "--resume"] {
        folder.fails(&format!("train clips -o model --epochs 1 --members 1 {SMALL} {flags}"), "model: exists");
    }
    assert_eq!(folder.text("model"), "mine");
    folder.fails("synth -o clips --count 2 --seconds 3 --seed 5", "--force");
    folder.run("synth -o clips --count 2 --seconds 3 --seed 5 --force");
    assert_eq!(ictus_data::files::walk(&folder.path("clips")).unwrap().len(), 4);
}

#[test]
fn saved_activations_come_back_at_their_own_rate_and_as_their_own_kind() {
    let folder = Folder::with_song();
    folder.write("music/deep/a.wav", folder.read("song.wav"));
    folder.run("activations music --activation flux -o saved");
    let found = times(&folder.run("track saved/deep/a.npy"));
    assert!(f_measure(&Song::steady(120.0, 0.3, 12.0).times, &found) > 0.9, "{found:?}");
}

#[test]
fn a_flag_that_cannot_apply_is_an_error() {
    let folder = Folder::with_song();
    for flags in ["--bands 20", "--dimensions 3", "--no-meter-maps", "--fps 100", "--markers 4", "--reference song.wav"]
    {
        folder.fails(&format!("track song.wav {flags}"), " only ");
    }
}

#[test]
fn sound_that_is_left_without_beats_is_named_with_its_times() {
    let folder = Folder::new();
    let mut random = fastrand::Rng::with_seed(1);
    let hiss = (0..12 * RATE).map(|_| 0.1 * (random.f32() - 0.5));
    let samples: Vec<f32> = Song::steady(120.0, 0.3, 12.0).samples(RATE).into_iter().chain(hiss).collect();
    write_wav(&folder.path("song.wav"), &samples, RATE, 1);
    let said = folder.messages("track song.wav -o song.json");
    assert!(said.contains("song.wav: no beats from 1") && said.contains(" to 24.0 s: "), "{said}");
    assert!(folder.text("song.json").contains("no beats from 1"));
}

#[test]
fn one_wild_sample_costs_no_beat() {
    let folder = Folder::with_song();
    let mut samples = Song::steady(120.0, 0.3, 12.0).samples(RATE);
    samples[5 * RATE as usize] = 3e5;
    write_wav(&folder.path("wild.wav"), &samples, RATE, 1);
    assert_eq!(f_measure(&times(&folder.run("track song.wav")), &times(&folder.run("track wild.wav"))), 1.0);
    assert!(folder.messages("track wild.wav").contains("far louder at "));
}

#[test]
fn a_name_with_a_tab_or_a_line_break_stays_in_its_cell() {
    let folder = Folder::with_song();
    ["music/a\tb\nc.wav", "music/d.wav"].iter().for_each(|name| folder.write(name, folder.read("song.wav")));
    let rows = folder.run("tempo music");
    assert_eq!(rows.lines().map(|row| row.split('\t').count()).collect::<Vec<_>>(), [7, 7], "{rows}");
}
