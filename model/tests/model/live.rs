//! A live network, a frame at a time, against the same network on whole sequences.

use crate::{assert_close, features, live_model, noise};
use ictus_data::simd;
use ictus_model::{Ensemble, Model, NetworkSettings, Stepper, live};

#[test]
fn stepping_gives_the_activations_of_the_whole_sequence_at_every_simd_level() {
    // The second has layers that are not whole vectors.
    let mut padded = live_model();
    padded.network = NetworkSettings { projection: Some(5), hidden: 20, layers: 2, ..padded.network };
    padded.members = vec![noise(padded.network.size(), 0.3, 9)];
    for model in [live_model(), padded] {
        let input = features(&model, 120);
        let expected = Ensemble::new(&model.network, &model.members, simd::best()).activations(&input);
        for (name, arch) in simd::levels() {
            let mut stepper = Stepper::new(&model.network, &model.members, arch);
            for (row, expected) in input.rows().zip(expected.rows()) {
                let found = stepper.step(row);
                assert_close(&found[..2], expected, 1e-5, name);
                let totals = [live::BEAT_PHASE, live::BAR_PHASE, live::TEMPO].map(|bins| found[bins].iter().sum());
                assert_close(&totals, &[1.0; 3], 1e-5, name);
            }
        }
    }
}

#[test]
fn a_live_model_comes_back_from_its_file() {
    let model = live_model();
    assert!(Model::from_bytes(&model.to_bytes()).unwrap() == model);
}
