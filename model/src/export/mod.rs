//! A model in forms that other front ends can run. docs/model-file.md describes each.

mod front_end;
mod graph;
mod onnx;
mod test_vector;

use crate::container::{Tensor, Tensors};
use crate::file::{Header, MEMBERS_PREFIX, Stored};
use crate::lattice::{self, arpa};
use crate::members::tensor_name;
use crate::{FORMAT, Model, NetworkSettings, bar_network, refiner};
use ictus_data::{Error, Result};
use serde::Serialize;
use std::collections::BTreeMap;

/// A form of a model for other programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Export {
    /// An ONNX graph from `features` (1, frames, n) to `activations` (1, frames, 2). A live model's graph has
    /// all of its 80 outputs, and takes and gives the state of each layer.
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
        Export::OnnxAudio if model.features.causal.is_some() => {
            Err(Error::unsupported("a live model's ONNX graph takes features, not audio"))
        }
        Export::Onnx | Export::OnnxAudio => Ok(onnx::encode(model, form == Export::OnnxAudio)),
        Export::Safetensors => {
            let Stored { header, tensors } = portable(model);
            Ok(FORMAT.write(&header, &tensors, false))
        }
        Export::Json => Ok(json(model)),
        Export::Arpa => match &model.lattices.language {
            Some(language) => Ok(arpa::to_text(language).into_bytes()),
            None => Err(Error::invalid("the model has no language model")),
        },
        Export::TestVector => test_vector::encode(model),
    }
}

/// What the model file holds, with PyTorch's second biases and the filter banks.
fn portable(model: &Model) -> Stored {
    let mut stored = model.stored();
    add_second_biases(MEMBERS_PREFIX, &model.network, model.members.len(), &mut stored.tensors);
    if let Some(refiner) = &model.refiner {
        add_second_biases(refiner::PREFIX, &refiner.network, 1, &mut stored.tensors);
    }
    if let Some(bar_network) = &model.bars {
        add_second_biases(bar_network::PREFIX, &bar_network.network, bar_network.members.len(), &mut stored.tensors);
    }
    for (index, bank) in model.features.filter_banks().iter().enumerate() {
        let bins = bank.window() / 2 + 1;
        stored.tensors.insert(format!("filter_banks.{index}"), &[bank.bands(), bins], bank.dense());
    }
    stored
}

fn add_second_biases(prefix: &str, network: &NetworkSettings, members: usize, tensors: &mut Tensors) {
    for slot in network.slots() {
        let Some(name) = slot.second_bias_name() else { continue };
        for member in 0..members {
            tensors.insert(tensor_name(prefix, member, &name), &slot.shape, vec![0.0; slot.range.len()]);
        }
    }
}

/// Serialised directly, because a `serde_json::Value` would print each float32 with 17 digits.
fn to_json(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = serde_json::to_vec(value).expect("every key is a string");
    bytes.push(b'\n');
    bytes
}

fn json(model: &Model) -> Vec<u8> {
    #[derive(Serialize)]
    struct Document {
        format_version: u64,
        #[serde(flatten)]
        header: Header,
        lattice_frame_rate: f64,
        /// Words, to their log probability and log back-off.
        ngrams: BTreeMap<String, [f32; 2]>,
        tensors: BTreeMap<String, Tensor>,
    }
    let Stored { header, mut tensors } = portable(model);
    // The n-grams are spelled out instead.
    tensors.by_name.retain(|name, _| !name.starts_with("lattice.ngrams"));
    let entries = model.lattices.language.iter().flat_map(|language| language.orders().iter().flatten());
    to_json(&Document {
        format_version: FORMAT.version,
        header,
        lattice_frame_rate: lattice::FRAME_RATE,
        ngrams: entries.map(|entry| (entry.text(), [entry.probability, entry.backoff])).collect(),
        tensors: tensors.by_name,
    })
}
