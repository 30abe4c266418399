//! A second of sound, with the features and the activations that a port must get from it.

use crate::{Device, Model, Runner};
use ictus_data::audio::Audio;
use ictus_data::features::{self, Spectrogram};
use ictus_data::{Random, Result};
use pulp::Arch;
use serde::Serialize;

const NOTES_HZ: [f32; 3] = [110.0, 147.0, 165.0];
const NOTE_SECONDS: f32 = 0.4;
const AMPLITUDE: f32 = 0.4;
const TONE_DECAY_A_SECOND: f32 = 6.0;
const NOISE_DECAY_A_SECOND: f32 = 40.0;
/// Samples are whole steps of one over this, so that their text is short.
const STEPS: f32 = 1024.0;

#[derive(Serialize)]
struct TestVector<'a> {
    sample_rate: u32,
    audio: &'a [f32],
    features: Vec<&'a [f32]>,
    activations: Vec<&'a [f32]>,
}

pub fn encode(model: &Model) -> Result<Vec<u8>> {
    let sample_rate = model.features.sample_rate;
    let audio = plucked_notes(sample_rate);
    let spectra = Spectrogram::of(&model.features, &mut Audio::from_samples(&audio, sample_rate, 1)?)?;
    let features = features::features(&model.features, spectra.values());
    // The portable level works in floats throughout, as a port does.
    let activations = Runner::at_level(model, Device::Cpu, Arch::Scalar)?.activations(vec![features.clone()]).remove(0);
    Ok(super::to_json(&TestVector {
        sample_rate,
        audio: &audio,
        features: features.rows().collect(),
        activations: activations.rows().collect(),
    }))
}

/// Each note starts with a burst of noise.
fn plucked_notes(sample_rate: u32) -> Vec<f32> {
    let mut random = Random::new(&[]);
    let sample = |index: u32| {
        let time = index as f32 / sample_rate as f32;
        let hz = NOTES_HZ[(time / NOTE_SECONDS) as usize];
        let age = time % NOTE_SECONDS;
        let tone = AMPLITUDE * (-TONE_DECAY_A_SECOND * age).exp() * (std::f32::consts::TAU * hz * age).sin();
        let noise = AMPLITUDE * (-NOISE_DECAY_A_SECOND * age).exp() * random.uniform(-1.0..1.0);
        ((tone + noise) * STEPS).round() / STEPS
    };
    (0..sample_rate).map(sample).collect()
}
