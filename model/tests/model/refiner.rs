use crate::{assert_close, features, model, noise};
use ictus_data::{Frames, simd};
use ictus_model::export::{Export, export};
use ictus_model::{Device, Ensemble, MemberRecord, Model, Refiner, Runner};

fn refined_model() -> Model {
    let model = model(false);
    let network = Refiner::standard_settings(&model.features);
    let refiner = Refiner { weights: noise(network.size(), 0.2, 7), network, record: MemberRecord::default() };
    Model { refiner: Some(refiner), ..model }
}

fn log_odds(chance: f32, margin: f32) -> f32 {
    let chance = chance.clamp(margin, 1.0 - margin);
    (chance / (1.0 - chance)).ln()
}

#[test]
fn it_is_the_formula_of_the_specification() {
    let model = refined_model();
    let runner = Runner::new(&model, Device::Cpu).unwrap();
    for frames in [0, 1, 70] {
        let features = features(&model, frames);
        let means = Ensemble::new(&model.network, &model.members, simd::best()).activations(&features);
        let heard = |(row, mean): (&[f32], &[f32])| {
            [&row[..20], &row[140..160], &row[280..], &[0.25 * log_odds(mean[0], 1e-4)]].concat()
        };
        let inputs = Frames::new(features.rows().zip(means.rows()).flat_map(heard).collect(), 80);
        let outputs = model.refiner.as_ref().unwrap().runner(simd::best()).activations(inputs);

        let mut expected = Vec::new();
        for ((row, mean), output) in features.rows().zip(means.rows()).zip(outputs.rows()) {
            let sigmoid = |x: f32| 1.0 / (1.0 + (-x).exp());
            let new_notes = row[316..].iter().sum::<f32>() / 3.0;
            let beat = sigmoid(log_odds(mean[0], 1e-4) + log_odds(output[0], 0.0).max(-2.5));
            let share = 0.5 * log_odds(mean[1] / mean[0], 0.01) + 4.0 * new_notes - 1.3 + log_odds(output[1], 0.0);
            expected.extend([beat, beat * sigmoid(share)]);
        }
        assert_close(runner.activations(vec![features])[0].values(), &expected, 1e-5, "activations");
    }
}

#[test]
fn outputs_beyond_the_range_of_a_float_still_give_probabilities() {
    for scale in [-1e4, 1e4] {
        let mut model = refined_model();
        model.refiner.as_mut().unwrap().weights.iter_mut().rev().take(2).for_each(|bias| *bias = scale);
        let found = Runner::new(&model, Device::Cpu).unwrap().activations(vec![features(&model, 9)]).remove(0);
        let is_right = |row: &[f32]| if scale > 0.0 { row == [1.0; 2] } else { row[0] > 0.0 && row[1] == 0.0 };
        assert!(found.rows().all(is_right), "{found:?}");
    }
}

#[test]
fn it_travels_through_a_file_and_an_export_but_only_with_its_features() {
    let mut model = refined_model();
    for bytes in [model.to_bytes(), export(&model, Export::Safetensors).unwrap()] {
        assert!(Model::from_bytes(&bytes).unwrap() == model);
    }
    model.features.standardize = None;
    assert!(Model::from_bytes(&model.to_bytes()).unwrap_err().to_string().contains("refiner does not fit"));
}
