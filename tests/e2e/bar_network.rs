//! The second network, which hears one beat a step.

use crate::support::*;
use ictus::{Export, Model};
use ictus_data::audio::Audio;
use ictus_data::features::{self, Spectrogram, beatwise::LogBands};

/// Clicks that are all alike, over a bass note that changes on every downbeat.
fn write_song(folder: &Folder, name: &str, bpm: f64, beats_before_the_first_bar: usize) {
    let period = 60.0 / bpm;
    let sample = |index: u32| {
        let time = f64::from(index) / f64::from(RATE);
        let bar = ((time / period) as usize + 4 - beats_before_the_first_bar) / 4;
        let hz = [110.0, 147.0, 123.5, 165.0, 131.0][bar % 5];
        let age = time % period;
        let click = (1e7 * age * age).sin() * (-40.0 * age).exp();
        (0.7 * click + 0.04 * (std::f64::consts::TAU * hz * time).sin()) as f32
    };
    let samples: Vec<f32> = (0..12 * RATE).map(sample).collect();
    let line = |beat: usize| format!("{} {}\n", beat as f64 * period, (beat + 4 - beats_before_the_first_bar) % 4 + 1);
    folder.write(&format!("{name}.beats"), (0..(11.9 / period) as usize).map(line).collect::<String>());
    write_wav(&folder.path(format!("{name}.wav")), &samples, RATE, 1);
}

/// The built-in network, with a downbeat unit that gives every frame the same odds less than the beat's.
fn write_deaf_model(folder: &Folder) -> ictus_model::Model {
    let mut deaf = Model::built_in().inner().clone();
    (deaf.refiner, deaf.bars) = (None, None);
    let Some(ictus_model::topology::Layer::Output(output)) = deaf.network.topology().pop() else { panic!() };
    for weights in &mut deaf.members {
        let start = output.weight.range.start;
        weights.copy_within(start..start + output.inputs, start + output.inputs);
        weights[output.bias.range.start + 1] = weights[output.bias.range.start] - 2.0;
    }
    deaf.write(&folder.path("deaf")).unwrap();
    deaf
}

/// The bar network's own probability of a downbeat at each labelled beat of `new.wav`, summed by place in the bar.
fn opinions_by_place(folder: &Folder) -> [f32; 4] {
    let model = Model::read(folder.path("m")).unwrap();
    let settings = &model.inner().features;
    let spectra = Spectrogram::of(settings, &mut Audio::open(&folder.path("new.wav")).unwrap()).unwrap();
    let gain = features::gain(settings, features::level(settings, spectra.values()));
    let labels = ictus_data::Labels::read(&folder.path("new.beats"), None).unwrap();
    let beats: Vec<f64> = labels.times.iter().map(|time| time * settings.frame_rate()).collect();
    let inputs = LogBands::new(settings, spectra.values(), gain).unwrap().at_beats(&beats);
    let opinions = ictus_model::BarRunner::new(model.inner().bars.clone().unwrap()).outputs(&inputs)[0].column(1);
    let mut sums = [0.0; 4];
    for (position, opinion) in labels.positions.unwrap().into_iter().zip(opinions) {
        sums[position as usize - 1] += opinion;
    }
    sums
}

/// The new notes alone would lead the tracker to these bars, so the network is also asked by itself.
fn assert_finds_the_bars(folder: &Folder) {
    for pickup in 0..4 {
        write_song(folder, "new", 117.0, pickup);
        folder.run("track new.wav --model m -o found.beats --force");
        let score = folder.json("eval new.beats found.beats --json --skip 1")["mean"]["downbeat_f_measure"].clone();
        assert!(score.as_f64().unwrap() > 0.85, "pickup of {pickup}: {score}");
        let [first, others @ ..] = opinions_by_place(folder);
        assert!(others.iter().all(|other| first > 2.0 * other), "pickup of {pickup}: {first} against {others:?}");
    }
}

#[test]
fn a_bar_network_finds_the_bars_that_the_first_network_knows_nothing_of() {
    let folder = Folder::new();
    for index in 0..8 {
        write_song(&folder, &format!("clips/{index}"), 100.0 + 5.0 * index as f64, index % 4);
    }
    let deaf = write_deaf_model(&folder);

    let settings = "--hidden 8 --epochs 60 --learning-rate 0.02 --batch-size 4 --no-augment";
    folder.run(&format!("train clips -o m --bars-only --init deaf {settings}"));
    assert_finds_the_bars(&folder);

    // The first network is untouched, and the second travels through an export and through fine-tuning.
    let model = Model::read(folder.path("m")).unwrap();
    assert!(model.inner().members == deaf.members && model.inner().lattices == deaf.lattices);
    assert!(Model::from_bytes(&model.export(Export::Safetensors).unwrap()).unwrap() == model);
    folder.run("train clips -o tuned --init m --no-rehearse --member 1 --epochs 1 --heavy-augment");
    assert!(
        model.inner().bars.is_some() && Model::read(folder.path("tuned")).unwrap().inner().bars == model.inner().bars
    );
}

/// Three songs, and `earlier`: a model whose bar network has one member, without the inputs for new notes.
fn with_songs() -> Folder {
    let folder = Folder::new();
    for index in 0..3 {
        write_song(&folder, &format!("clips/{index}"), 100.0 + 10.0 * index as f64, index);
    }
    let mut earlier = Model::built_in().inner().clone();
    let network = ictus_model::NetworkSettings { inputs: 233, ..ictus_model::BarNetwork::standard_settings() };
    let members = vec![network.scaled_weights(&mut ictus_data::Random::new(&[]))];
    let records = earlier.records[..1].to_vec();
    earlier.bars = Some(ictus_model::BarNetwork { network, members, records }.into());
    earlier.write(&folder.path("earlier")).unwrap();
    folder
}

#[test]
fn a_new_member_joins_a_bar_network_of_an_earlier_release() {
    let folder = with_songs();
    let command = "train clips --bars-only --init earlier --no-rehearse --epochs 1";
    folder.run(&format!("{command} -o m --member 1 --threads 1"));
    folder.run(&format!("{command} -o again --member 1 --threads 2"));
    assert!(folder.read("m") == folder.read("again"));

    let bars = |name: &str| Model::read(folder.path(name)).unwrap().inner().bars.clone().unwrap();
    assert!(bars("m").members.len() == 2 && bars("m").members[0] == bars("earlier").widened().members[0]);
    folder.run("train clips -o replaced --bars-only --init m --no-rehearse --epochs 1 --member 0");
    assert!(bars("replaced").members[0] != bars("m").members[0]);
    assert!(bars("replaced").members[1..] == bars("m").members[1..]);

    folder.fails(&format!("{command} -o x --member 2"), "the next new member of this model's bar network is number 1");
    folder.fails(&format!("{command} -o x --member 1 --hidden 8"), "must have the width of the others");
}

#[test]
fn a_bar_network_needs_downbeats_and_a_model_with_semitone_bands() {
    let folder = Folder::new();
    for name in ["clips/a", "clips/b"] {
        write_song(&folder, name, 120.0, 0);
        folder.write(&format!("{name}.beats"), "0.5\n1\n1.5\n2\n");
    }
    folder.fails("train clips -o m --bars-only", "none of the labels have any");
    folder.run("train clips -o paper --preset paper --hidden 1 --member 1 --epochs 1");
    folder.fails("train clips -o m --bars-only --init paper", "needs a model of the default preset");
}
