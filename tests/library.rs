//! The library as a program that only tracks sees it. These pass with and without the default Cargo features.

use ictus::{Decoder, Device, ErrorKind, Export, Model, Options, Sound, Tracker};

const CLIP: &str = "examples/clip.ogg";

/// The clip's true beats, or with `only_downbeats`, those that start a bar.
fn labels(only_downbeats: bool) -> Vec<f64> {
    let text = std::fs::read_to_string("examples/clip.beats").unwrap();
    let rows = text.lines().map(|line| line.split_once('\t').unwrap());
    rows.filter(|(_, position)| !only_downbeats || *position == "1").map(|(time, _)| time.parse().unwrap()).collect()
}

fn assert_near(found: &[f64], expected: &[f64]) {
    let hits = expected.iter().filter(|time| found.iter().any(|beat| (beat - *time).abs() < 0.03)).count();
    assert!(hits + 1 >= expected.len() && found.len() <= hits + 1, "{found:?} against {expected:?}");
}

#[test]
fn the_example_clip_gives_its_beats_and_bars() {
    for decoder in [Decoder::Bar, Decoder::Lattice] {
        let mut options = Options::default();
        options.decoder = decoder;
        let beats = Tracker::new(&options).unwrap().track_file(CLIP).unwrap();
        assert_near(&beats.times, &labels(false));
        assert_near(&beats.downbeats(), &labels(true));
    }
}

#[test]
fn a_files_bytes_give_what_the_file_gives() {
    let tracker = Tracker::default();
    let bytes = std::fs::read(CLIP).unwrap();
    let track = |bytes: &[u8]| tracker.activations(Sound::Bytes(bytes)).and_then(|heard| tracker.decode(&heard));
    assert_eq!(track(&bytes).unwrap(), tracker.track_file(CLIP).unwrap());
    assert!(track(&bytes[..bytes.len() / 2]).unwrap().warnings[0].contains("cut off"));
    assert_eq!(track(b"not sound").unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn an_exported_model_opens_again() {
    let model = Model::read("tests/formats/model-1.safetensors").unwrap();
    assert!(Model::from_bytes(&model.export(Export::Safetensors).unwrap()).unwrap() == model);
}

#[test]
fn a_device_that_is_not_built_names_its_feature() {
    for (device, is_built) in [(Device::Gpu, cfg!(feature = "gpu")), (Device::NdArray, cfg!(feature = "ndarray"))] {
        if is_built {
            continue;
        }
        let mut options = Options::default();
        options.device = device;
        let error = Tracker::new(&options).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unsupported);
        assert!(error.to_string().contains(&format!("--features {device}")), "{error}");
    }
}

#[test]
fn trackers_can_be_shared_between_threads() {
    fn shared<T: Send + Sync>(value: T) -> std::sync::Arc<T> {
        value.into()
    }
    let live = shared(ictus::LiveTracker::new(&ictus::Options::default(), 48_000, 2, 0.0).unwrap());
    let stream = shared(ictus::Tracker::default().stream(48_000, 2).unwrap());
    let tracker = shared(ictus::Tracker::default());
    let rate = std::thread::spawn(move || (tracker.frame_rate(), live, stream).0).join().unwrap();
    assert_eq!(rate, 50.0);
}
