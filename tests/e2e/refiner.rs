//! The network's last part, which learns lessons that the members have not.

use crate::fine_tuning::write_labels;
use crate::support::*;
use ictus::Model;

/// Beeps, with labels that put a beat halfway between them too.
fn write_alarm(folder: &Folder, name: &str, bpm: f32) -> Vec<f64> {
    let sample = |index: u32| {
        let age = (index as f32 / RATE as f32) % (60.0 / bpm);
        0.5 * (std::f32::consts::TAU * 3000.0 * age).sin() * (-10.0 * age).exp()
    };
    write_wav(&folder.path(format!("{name}.wav")), &(0..6 * RATE).map(sample).collect::<Vec<f32>>(), RATE, 1);
    let times: Vec<f64> =
        (0..).map(|half| f64::from(half) * 30.0 / f64::from(bpm)).take_while(|&time| time < 5.9).collect();
    folder.write(&format!("{name}.beats"), ictus_data::Labels { times: times.clone(), positions: None }.to_text());
    times
}

/// Alarms and one labelled song to learn from, songs to rehearse, and the recipe `r.toml`.
fn with_lessons() -> Folder {
    let folder = Folder::new();
    for index in 0..4u8 {
        write_alarm(&folder, &format!("lessons/{index}"), 66.0 + 4.0 * f32::from(index));
        Song::steady(100.0 + 10.0 * f64::from(index), 0.2, 6.0).write(&folder.path(format!("songs/{index}.wav")));
    }
    let song = Song::steady(95.0, 0.2, 6.0);
    song.write(&folder.path("lessons/song.wav"));
    write_labels(&folder, "lessons/song.beats", &song, true);
    folder.write(
        "r.toml",
        "init = 'builtin'\nrefiner_only = true\ndata = 'lessons'\nrehearsed = 'songs'\nbatch_size = 4\nhidden = 8\n",
    );
    folder
}

#[test]
fn a_refiner_learns_its_lesson_and_leaves_the_rehearsed_music_alone() {
    let folder = with_lessons();
    folder.run("train --recipe r.toml -o m --epochs 60 --patience 60 --learning-rate 0.03");

    let labels = write_alarm(&folder, "alarm", 72.0);
    let [before, after] = ["builtin", "m"].map(|model| times(&folder.run(&format!("track alarm.wav --model {model}"))));
    assert!(f_measure(&labels, &before) < 0.7 && f_measure(&labels, &after) > 0.9, "{before:?} {after:?}");
    let song = Song::steady(115.0, 0.2, 10.0);
    song.write(&folder.path("song.wav"));
    assert_eq!(f_measure(&song.times, &times(&folder.run("track song.wav --model m"))), 1.0);

    let [model, built_in] = [Model::read(folder.path("m")).unwrap(), Model::built_in()];
    assert!(model.inner().members == built_in.inner().members && model.inner().bars == built_in.inner().bars);
}

#[test]
fn a_refiner_is_the_same_on_any_threads_and_stays_through_fine_tuning_unless_it_is_not_wanted() {
    let folder = with_lessons();
    folder.run("train --recipe r.toml -o one --epochs 2 --threads 1");
    folder.run("train --recipe r.toml -o two --epochs 2 --threads 2");
    assert!(folder.read("one") == folder.read("two"));

    let refiner = |name: &str| Model::read(folder.path(name)).unwrap().inner().refiner.clone();
    for (keeps, expected) in [(true, refiner("one")), (false, None)] {
        folder.write("t.toml", format!("init = 'one'\ndata = 'lessons'\nmembers = 1\nkeep_refiner = {keeps}\n"));
        folder.run("train --recipe t.toml -o tuned --epochs 1 --force");
        assert!(refiner("one").is_some() && refiner("tuned") == expected);
    }
}

#[test]
fn a_recipe_rounds_the_weights_only_if_it_is_asked_to_and_the_beats_stay() {
    let folder = with_lessons();
    let settings = "init = 'builtin'\ndata = 'lessons'\nmembers = 1\nepochs = 1\ntuned_share = 1\n";
    let [plain, rounded] = [false, true].map(|rounds| {
        folder.write("t.toml", format!("{settings}round_weights = {rounds}\n"));
        folder.run(&format!("train --recipe t.toml -o {rounds}"));
        Model::read(folder.path(rounds.to_string())).unwrap().inner().clone()
    });
    let mut expected = plain.clone();
    expected.round_weights();
    assert!(rounded.members == expected.members && rounded.members != plain.members);
    let [plain, rounded] = [false, true].map(|model| times(&folder.run(&format!("track songs/0.wav --model {model}"))));
    assert!(plain.len() > 5 && f_measure(&plain, &rounded) == 1.0);
}

#[test]
fn what_a_refiner_cannot_do_is_refused_with_the_cause() {
    let folder = with_lessons();
    let recipe = folder.text("r.toml");
    for (changed, cause) in [
        (recipe.replace("'builtin'", "'live'"), "a refiner needs a model of the default preset"),
        (recipe.replace("refiner_only = true", ""), "only a refiner rehearses folders"),
        (recipe.clone() + "members = 2", "with one member"),
        (recipe.clone() + "consistency = 0.5", "without consistency"),
        (recipe.clone() + "features = { new_notes = false }", "standardised features with new notes"),
    ] {
        folder.write("bad.toml", changed);
        folder.fails("train --recipe bad.toml -o m", cause);
    }
    folder.write("songs/broken.wav", "RIFF");
    folder.fails("train --recipe r.toml -o m", "broken.wav");
}
