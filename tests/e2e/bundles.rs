//! From Beat This!'s spectrograms to a model that tracks audio.

use crate::fine_tuning::write_labels;
use crate::support::*;
use ictus_data::audio::Audio;
use ictus_data::features::{FeatureSettings, Spectrogram};
use ictus_data::{Frames, npy};

const QUICK: &str = "--preset mel128 --members 1 --epochs 1 --hidden 8";

fn write_spectrogram(folder: &Folder, name: &str, song: &Song) {
    let samples = song.samples(RATE);
    let spectra = Spectrogram::of(&FeatureSettings::mel128(), &mut Audio::from_samples(&samples, RATE, 1).unwrap());
    let stored = spectra.unwrap().values().iter().map(|magnitude| (1000.0 * magnitude).ln_1p()).collect();
    npy::write(&folder.path(name), &Frames::new(stored, 128)).unwrap();
}

/// A set of `count` songs, each with a slower and a faster copy. Song `index` is in fold `index % 8`.
fn corpus(count: u32) -> Folder {
    let folder = Folder::new();
    let (mut single, mut folds) = (String::new(), String::new());
    for index in 0..count {
        let song = |speed: f64| Song::steady((90.0 + 6.0 * f64::from(index)) * speed, 0.3 / speed, 7.0 / speed);
        for (name, speed) in [("track", 1.0), ("track_ts-20", 0.8), ("track_ts12", 1.12)] {
            write_spectrogram(&folder, &format!("data/spectrograms/pop/pop_{index}/{name}.npy"), &song(speed));
        }
        write_labels(&folder, &format!("data/pop/annotations/beats/pop_{index}.beats"), &song(1.0), true);
        single += &format!("pop_{index}\t{}\n", if index % 4 == 2 { "val" } else { "train" });
        folds += &format!("pop_{index}\t{}\n", index % 8);
    }
    folder.write("data/pop/single.split", single);
    folder.write("data/pop/8-folds.split", folds);
    folder
}

fn scored_stems(folder: &Folder, model: &str) -> Vec<String> {
    let scores: serde_json::Value = serde_json::from_str(&folder.text(&format!("{model}.folds.json"))).unwrap();
    scores["files"].as_object().unwrap().keys().map(|name| ictus_data::files::stem(name.as_ref())).collect()
}

#[test]
fn a_model_from_a_bundle_tracks_audio_and_bundles_alike() {
    let folder = corpus(8);
    folder.run("train data -o m --preset mel128 --members 1 --epochs 40 --batch-size 2 --hidden 16 --split single");
    assert_eq!(scored_stems(&folder, "m"), ["pop_2", "pop_6"]);

    let song = Song::steady(115.0, 0.4, 10.0);
    song.write(&folder.path("new.wav"));
    write_spectrogram(&folder, "test/new/track.npy", &song);
    for decoder in ["bar", "lattice"] {
        let [of_audio, of_bundle] = ["new.wav", "test/new/track.npy"]
            .map(|input| times(&folder.run(&format!("track {input} --model m --decoder {decoder}"))));
        assert!(f_measure(&song.times, &of_audio) > 0.9 && f_measure(&of_audio, &of_bundle) == 1.0, "{decoder}");
    }

    folder.run("track data/spectrograms --model m -o beats/");
    let in_two_steps = folder.json("eval data/pop beats --json");
    let in_one = folder.json("eval data/pop data/spectrograms/pop --model m --json");
    assert!(folder.path("beats/pop/pop_7.beats").exists() && in_one["files"].as_object().unwrap().len() == 8);
    assert!(in_one["mean"]["f_measure"] == in_two_steps["mean"]["f_measure"]);
    assert!(in_one["mean"]["f_measure"].as_f64().unwrap() > 0.9);

    folder.fails("track data/spectrograms --model m", "name a folder with -o");
    folder.fails("track test/new/track.npy --model m -o clicks.wav", "has no sound");
    folder.fails("track test/new/track.npy --model m -o test/new/track.npy --format beats", "is an input");
}

#[test]
fn bundles_mix_with_audio_and_other_presets_say_why_not() {
    let folder = corpus(3);
    let song = Song::steady(130.0, 0.1, 4.0);
    song.write(&folder.path("own/song.wav"));
    write_labels(&folder, "own/song.beats", &song, true);
    folder.run(&format!("train data own -o m {QUICK}"));
    assert_eq!(folder.json("info m --json")["about"]["tracks"], 4);
    folder.run("train data -o tuned --init m --no-rehearse --epochs 1");

    for arguments in ["train data own -o n", "train data -o n --preset paper", "train data -o n --init builtin"] {
        folder.fails(arguments, "only a model of `--preset mel128` can learn from those");
    }
    for arguments in ["track data/spectrograms -o out/", "eval data/pop data/spectrograms"] {
        folder.fails(arguments, "name one with --model");
    }
    folder.fails(&format!("train data -o data/spectrograms/pop/pop_0/track_ts12.npy {QUICK}"), "is an input");

    write_spectrogram(&folder, "data/spectrograms/pop/pop_1/track_ts20.npy", &Song::steady(96.0, 0.3, 8.4));
    folder.fails(&format!("train data -o n {QUICK}"), "track_ts20.npy: the copy lasts 8.4 s");
}

#[test]
fn the_folds_are_the_files_and_a_recording_is_never_on_both_sides() {
    let folder = corpus(10);
    // The split file puts the same sound in fold 1 and in fold 3.
    let twin = folder.read("data/spectrograms/pop/pop_1/track.npy");
    folder.write("data/spectrograms/pop/pop_3/track.npy", twin);
    let said = folder.messages(&format!("train data -o m {QUICK} --split 8-folds --fold 1"));
    assert!(said.contains("on 2 held-out tracks: beat F"), "{said}");
    assert_eq!(scored_stems(&folder, "m"), ["pop_1", "pop_9"]);
    std::fs::remove_dir_all(folder.path("data/spectrograms/pop/pop_3")).unwrap();
    std::fs::remove_file(folder.path("data/pop/annotations/beats/pop_3.beats")).unwrap();
    folder.run(&format!("train data -o without {QUICK} --split 8-folds --fold 1"));
    let weights = |name: &str| ictus_model::Model::from_bytes(&folder.read(name)).unwrap().members;
    assert!(weights("m") == weights("without"));

    folder.fails(&format!("train data -o n {QUICK} --split single --folds 2"), "the split files decide the folds");
    std::fs::remove_file(folder.path("data/pop/single.split")).unwrap();
    folder.fails(&format!("train data -o n {QUICK} --split single"), "no file single.split");
}
