//! A model in forms that other front ends can run. docs/export.md describes each.

mod front_end;
mod graph;
mod onnx;

use crate::container::Tensors;
use crate::lattice::{self, arpa};
use crate::{Ensemble, FORMAT, Model};
use ictus_data::audio::Audio;
use ictus_data::features::{self, Spectrogram};
use ictus_data::{Error, Random, Result};
use serde::Serialize;
use std::collections::BTreeMap;

/// A form of a model for other programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Export {
    /// An ONNX graph from `features` (1, frames, n) to `activations` (1, frames, 2).
    Onnx,
    /// An ONNX graph from mono `audio` (1, samples) to `activations`.
    OnnxAudio,
    /// Tensors named for `torch.nn.LSTM` and `torch.nn.Linear`. It also opens as a model.
    Safetensors,
    /// Everything, lattices included, as one JSON object.
    Json,
    /// The lattice's language model as ARPA text.
    Arpa,
    /// JSON with a second of sound and the features and activations that a port must get from it.
    TestVector,
}

ictus_data::named!(
    Export,
    "export format",
    [
        Onnx = "onnx",
        OnnxAudio = "onnx-audio",
        Safetensors = "safetensors",
        Json = "json",
        Arpa = "arpa",
        TestVector = "test-vector"
    ]
);

pub fn export(model: &Model, form: Export) -> Result<Vec<u8>> {
    match form {
        Export::Onnx | Export::OnnxAudio => Ok(onnx::encode(model, form == Export::OnnxAudio)),
        Export::Safetensors => Ok(FORMAT.write(&model.split().0, &portable_tensors(model), false)),
        Export::Json => Ok(json(model)),
        Export::Arpa => model
            .lattices
            .language
            .as_ref()
            .map(|language| arpa::to_text(language).into_bytes())
            .ok_or_else(|| Error::invalid("the model has no language model")),
        Export::TestVector => test_vector(model),
    }
}

/// The model's tensors, with PyTorch's second bias and the filter banks.
fn portable_tensors(model: &Model) -> Tensors {
    let (_, mut tensors) = model.split();
    let biases: Vec<String> = tensors
        .0
        .keys()
        .filter(|name| name.contains("bias_ih"))
        .map(|name| name.replace("bias_ih", "bias_hh"))
        .collect();
    for name in biases {
        tensors.insert(name, &[4 * model.network.hidden], vec![0.0; 4 * model.network.hidden]);
    }
    for (index, bank) in model.features.filter_banks().iter().enumerate() {
        tensors.insert(format!("filter_banks.{index}"), &[bank.bands(), bank.window() / 2 + 1], bank.dense());
    }
    tensors
}

/// Serialised directly, because a `serde_json::Value` would print each float32 with 17 digits.
fn to_json(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = serde_json::to_vec(value).expect("every key is a string");
    bytes.push(b'\n');
    bytes
}

fn json(model: &Model) -> Vec<u8> {
    #[derive(Serialize)]
    struct Tensor {
        shape: Vec<usize>,
        values: Vec<f32>,
    }
    #[derive(Serialize)]
    struct Document {
        format_version: u64,
        #[serde(flatten)]
        header: crate::file::Header,
        lattice_frame_rate: f64,
        ngrams: BTreeMap<String, [f32; 2]>,
        tensors: BTreeMap<String, Tensor>,
    }
    let tensors = portable_tensors(model).0.into_iter().filter(|(name, _)| !name.starts_with("lattice.ngrams"));
    let entries = model.lattices.language.iter().flat_map(|language| language.orders().iter().flatten());
    to_json(&Document {
        format_version: FORMAT.version,
        header: model.split().0,
        lattice_frame_rate: lattice::FRAME_RATE,
        ngrams: entries.map(|entry| (entry.text(), [entry.probability, entry.backoff])).collect(),
        tensors: tensors.map(|(name, (shape, values))| (name, Tensor { shape, values })).collect(),
    })
}

/// Three plucked notes with bursts of noise, in whole steps of 1/1024 so that the text is short.
fn test_vector(model: &Model) -> Result<Vec<u8>> {
    #[derive(Serialize)]
    struct Vector<'a> {
        sample_rate: u32,
        audio: &'a [f32],
        features: Vec<&'a [f32]>,
        activations: Vec<&'a [f32]>,
    }
    let (rate, mut random) = (model.features.sample_rate, Random::new(&[]));
    let sample = |index: u32| {
        let time = index as f32 / rate as f32;
        let (age, hz) = (time % 0.4, [110.0, 147.0, 165.0][(time / 0.4) as usize]);
        let value = 0.4 * (-6.0 * age).exp() * (std::f32::consts::TAU * hz * age).sin()
            + 0.4 * (-40.0 * age).exp() * random.uniform(-1.0..1.0);
        (value * 1024.0).round() / 1024.0
    };
    let audio: Vec<f32> = (0..rate).map(sample).collect();
    let features = features::features(
        &model.features,
        Spectrogram::of(&model.features, &mut Audio::from_samples(&audio, rate, 1)?)?.values(),
    );
    let activations = Ensemble::new(&model.network, &model.members, pulp::Arch::new()).activations(&features);
    Ok(to_json(&Vector {
        sample_rate: rate,
        audio: &audio,
        features: features.rows().collect(),
        activations: activations.rows().collect(),
    }))
}
