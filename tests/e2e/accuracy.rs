//! The built-in model and each decoder keep their scores on rendered music that no model has learned from.

use crate::support::*;

/// Each decoder's least beat F and downbeat F. They lie below its scores, since CPUs round differently.
const FLOORS: [(&str, f64, f64); 8] = [
    ("lattice", 0.94, 0.87),
    ("bar", 0.94, 0.85),
    ("lattice-ngram", 0.94, 0.845),
    ("acf", 0.9, 0.0),
    ("acf-constant", 0.87, 0.0),
    ("peaks", 0.905, 0.0),
    ("dp", 0.89, 0.0),
    ("phase-matrix", 0.84, 0.0),
];

#[test]
fn no_decoder_falls_below_its_floor() {
    let folder = Folder::new();
    folder.run("synth -o clips/general --seed 7001 --count 30 --seconds 20");
    folder.run("synth -o clips/idioms --seed 7002 --count 30 --seconds 20 --repertoire idioms");
    for (decoder, beats, downbeats) in FLOORS {
        let report = folder.run(&format!("eval clips builtin --decoder {decoder} --json"));
        let mean = &serde_json::from_str::<serde_json::Value>(&report).unwrap()["mean"];
        let score = |measure: &str| mean[measure].as_f64().unwrap_or(0.0);
        assert!(score("f_measure") >= beats && score("downbeat_f_measure") >= downbeats, "{decoder}: {mean}");
    }
}
