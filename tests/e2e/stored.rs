//! Files of each released format version must open, whole, for ever. Never regenerate them.

use crate::support::*;
use ictus::train::{Progress, TrainOptions, train};
use ictus::{Decoder, ErrorKind, Export, Model};
use ictus_train::checkpoint::Checkpoint;

/// The clips that the stored checkpoints were trained on.
fn with_clips() -> Folder {
    let folder = Folder::new();
    for index in 0..3 {
        Song::steady(120.0 + f64::from(index), 0.5, 3.0).write(&folder.path(format!("clips/{index}.wav")));
        folder.write(&format!("clips/{index}.beats"), "0.5 1\n1 2\n1.5 3\n2 4\n2.5 1\n");
    }
    folder
}

#[test]
fn a_model_of_format_1_gives_what_it_gave() {
    let model = Model::read(repository("tests/formats/model-1.safetensors")).unwrap();
    let vector: serde_json::Value = serde_json::from_slice(&model.export(Export::TestVector).unwrap()).unwrap();
    let stored: Vec<[f64; 2]> =
        serde_json::from_slice(&std::fs::read(repository("tests/formats/model-1.activations.json")).unwrap()).unwrap();
    let found: Vec<[f64; 2]> = serde_json::from_value(vector["activations"].clone()).unwrap();
    assert!(
        found.len() == stored.len()
            && found.iter().flatten().zip(stored.iter().flatten()).all(|(a, b)| (a - b).abs() < 1e-4)
    );
    assert_eq!(
        model.inner().lattices.acoustics.keys().collect::<Vec<_>>(),
        ["network", "reassigned-1", "reassigned-2", "reassigned-3"]
    );
    let song = Song::steady(120.0, 0.2, 20.0);
    let tracker = tracker(|options| {
        (options.model, options.decoder, options.activation) =
            (Some(model), Decoder::Lattice, ictus::Activation::Reassigned)
    });
    assert!(song.score(&tracker.track_samples(&song.samples(RATE), RATE, 1).unwrap(), "f_measure") > 0.9);
}

#[test]
fn a_checkpoint_of_format_1_opens_whole_and_resumes() {
    let (folder, stored) = (with_clips(), repository("tests/formats/checkpoint-1.safetensors"));
    let checkpoint = Checkpoint::read(&stored).unwrap();
    checkpoint.write(&folder.path("m.work/member-0.checkpoint")).unwrap();
    assert!(folder.read("m.work/member-0.checkpoint") == std::fs::read(stored).unwrap());
    folder.run("train clips -o m --preset paper --hidden 1 --members 1 --epochs 200 --patience 200 --resume");
    let losses = crate::training::losses(&folder, "m");
    assert!(
        !checkpoint.is_finished()
            && losses.len() == 200
            && losses[0] as f32 == checkpoint.position.history[0].training_loss
    );
}

fn stopped_run(folder: &Folder, init: Option<&Model>) {
    stopped_run_with(folder, TrainOptions::default(), init);
}

/// Stops a run of two epochs after its first, with a checkpoint in `m.work`.
fn stopped_run_with(folder: &Folder, mut options: TrainOptions, init: Option<&Model>) {
    (options.epochs, options.members) = (Some(2), Some(1));
    options.rehearse = false;
    let is_before_a_checkpoint = |progress| !matches!(progress, Progress::Epoch(_));
    let stopped = train(&[folder.path("clips")], &folder.path("m"), &options, init, &is_before_a_checkpoint);
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Interrupted);
}

#[test]
fn fine_tuning_that_began_from_an_earlier_built_in_model_asks_for_its_file_and_then_resumes() {
    let folder = with_clips();
    let mut earlier = Model::built_in().inner().clone();
    earlier.features.standardize = None;
    earlier.refiner = None;
    earlier.write(&folder.path("earlier")).unwrap();
    stopped_run(&folder, Some(&Model::read(folder.path("earlier")).unwrap()));
    folder.fails(
        "train clips -o m --init builtin --no-rehearse --epochs 2 --members 1 --resume",
        "unstandardized.safetensors",
    );
    folder.run("train clips -o m --init earlier --no-rehearse --epochs 2 --members 1 --resume");
    folder.run("train clips -o whole --init earlier --no-rehearse --epochs 2 --members 1");
    assert!(folder.read("m") == folder.read("whole"));
}

#[test]
fn fine_tuning_that_began_before_the_built_in_model_had_a_refiner_resumes() {
    let folder = with_clips();
    let built_in = Model::built_in().inner().clone();
    let earlier =
        built_in.unrefined(&ictus_data::features::FeatureSettings { new_notes: None, ..built_in.features.clone() });
    earlier.write(&folder.path("earlier")).unwrap();
    stopped_run(&folder, Some(&Model::read(folder.path("earlier")).unwrap()));

    // The fingerprint ends with the hash of the initial weights, which release 66b87bb had not rounded.
    let path = folder.path("m.work/member-0.checkpoint");
    let mut checkpoint = Checkpoint::read(&path).unwrap();
    for (member, released) in earlier.members.iter().zip(["0905df6817a51a48", "578c7e691f7414e0"]).rev() {
        checkpoint.position.fingerprint.replace_range(32.., released);
        let today = ictus_data::files::stable_hash(&ictus_data::bytes::of_floats(member));
        assert!(checkpoint.position.began_with(&format!("{}{today:016x}", &checkpoint.position.fingerprint[..32])));
    }
    checkpoint.write(&path).unwrap();
    folder.run("train clips -o m --init builtin --no-rehearse --epochs 2 --members 1 --resume");
    folder.run("train clips -o whole --init earlier --no-rehearse --epochs 2 --members 1");
    assert!(folder.read("m") == folder.read("whole"));
}

#[test]
fn fine_tuning_resumes_from_its_own_copy_of_the_built_in_model() {
    let folder = with_clips();
    stopped_run(&folder, Some(&Model::built_in()));
    assert!(Model::read(folder.path("m.work/built-in.initial")).unwrap() == Model::built_in());

    // The same run, as a release with other weights would have left it.
    let mut other = Model::built_in().inner().clone();
    other.members.reverse();
    other.write(&folder.path("other")).unwrap();
    std::fs::remove_dir_all(folder.path("m.work")).unwrap();
    std::fs::remove_file(folder.path("m.metrics.csv")).unwrap();
    stopped_run(&folder, Some(&Model::read(folder.path("other")).unwrap()));
    folder.write("m.work/built-in.initial", folder.read("other"));

    folder.run("train clips -o m --init builtin --no-rehearse --epochs 2 --members 1 --resume");
    folder.run("train clips -o whole --init other --no-rehearse --epochs 2 --members 1");
    assert!(folder.read("m") == folder.read("whole"));
    assert!(!folder.path("m.work").exists());
}

#[test]
fn a_default_run_that_began_without_standardised_features_resumes_without_them() {
    let folder = with_clips();
    stopped_run(&folder, None);
    let path = folder.path("m.work/member-0.checkpoint");
    let mut checkpoint = Checkpoint::read(&path).unwrap();
    checkpoint.position.recipe.features.standardize.take().unwrap();
    checkpoint.write(&path).unwrap();
    folder.run("train clips -o m --epochs 2 --members 1 --resume");
    assert_eq!(crate::training::losses(&folder, "m")[0] as f32, checkpoint.position.history[0].training_loss);
    assert_eq!(Model::read(folder.path("m")).unwrap().inner().features.standardize, None);
}

#[test]
fn a_bar_network_that_began_without_the_new_notes_resumes_without_them() {
    let folder = with_clips();
    let mut options = TrainOptions::default();
    options.bars_only = true;
    stopped_run_with(&folder, options, Some(&Model::built_in()));
    let path = folder.path("m.work/member-0.checkpoint");
    let mut position = Checkpoint::read(&path).unwrap().position;
    position.recipe.network.inputs = 233;
    let weights = position.recipe.network.scaled_weights(&mut ictus_data::Random::new(&[]));
    let checkpoint = Checkpoint { position: position.clone(), ..Checkpoint::new(position.recipe, weights) };
    checkpoint.write(&path).unwrap();
    folder.run("train clips -o m --bars-only --epochs 2 --resume");
    assert_eq!(crate::training::losses(&folder, "m")[0] as f32, checkpoint.position.history[0].training_loss);
    assert_eq!(Model::read(folder.path("m")).unwrap().inner().bars.as_ref().unwrap().network.inputs, 233);
}

#[test]
fn a_damaged_model_is_named() {
    let folder = Folder::with_song();
    folder.write("cut.safetensors", &Model::built_in().to_bytes()[..5000]);
    folder.fails("track song.wav --model cut.safetensors", "cut.safetensors: not an Ictus model, or a damaged one");
}
