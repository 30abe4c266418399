mod bar_network;
#[cfg(any(feature = "gpu", feature = "ndarray"))]
mod devices;
mod file;
#[cfg(feature = "burn")]
mod kernel;
mod levels;
mod live;
mod refiner;
mod topology;

use ictus_data::features::FeatureSettings;
use ictus_data::{Frames, Random};
use ictus_model::{MemberRecord, Model, NetworkSettings};

fn noise(count: usize, scale: f32, seed: u64) -> Vec<f32> {
    let mut random = Random::new(&[seed]);
    (0..count).map(|_| scale * random.normal()).collect()
}

fn assert_close(found: &[f32], expected: &[f32], tolerance: f32, what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    let scale = expected.iter().fold(1.0f32, |scale, value| scale.max(value.abs()));
    for (index, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= tolerance * scale, "{what}[{index}]: {a} against {b}");
    }
}

/// Two members with random weights, in the shape of either preset.
fn model(paper: bool) -> Model {
    let features = if paper { FeatureSettings::paper() } else { FeatureSettings::default() };
    let network =
        if paper { NetworkSettings::paper(features.width()) } else { NetworkSettings::standard(features.width()) };
    let members = (0..2).map(|seed| noise(network.size(), 0.1, seed)).collect();
    let records = (0..2).map(|index| MemberRecord { index, ..MemberRecord::default() }).collect();
    Model {
        features,
        network,
        members,
        records,
        refiner: None,
        bars: None,
        lattices: Default::default(),
        about: Default::default(),
    }
}

/// The same in the shape of the live preset.
fn live_model() -> Model {
    let features = FeatureSettings::live();
    let network = NetworkSettings::live(features.width());
    let members = (0..2).map(|seed| noise(network.size(), 0.1, seed)).collect();
    Model { features, network, members, ..model(false) }
}

fn features(model: &Model, frames: usize) -> Frames {
    Frames::new(noise(frames * model.network.inputs, 1.0, frames as u64), model.network.inputs)
}
