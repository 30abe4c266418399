//! The layers of [`crate::topology`] as an ONNX graph.

use super::front_end;
use super::graph::{Graph, int, ints, text};
use crate::topology::{Blstm, DIRECTIONS, GATES, Layer, Linear};
use crate::{Model, NetworkSettings, OUTPUT_UNITS, Output};

/// Where each of ONNX's gates (input, output, forget, cell) stands among ours (input, forget, cell, output).
const ONNX_GATE_ORDER: [usize; GATES] = [0, 3, 1, 2];
/// Between (1, frames, n) and the (frames, 1, n) that ONNX's LSTM takes.
const SWAP_BATCH_AND_TIME: [i64; 3] = [1, 0, 2];

pub fn encode(model: &Model, from_audio: bool) -> Vec<u8> {
    let mut graph = Graph::default();
    let features = if from_audio {
        front_end::features(&mut graph, &model.features)
    } else {
        graph.input("features", &["1", "frames", &model.network.inputs.to_string()])
    };
    let by_time = graph.op("Transpose", &[features], &[ints("perm", &SWAP_BATCH_AND_TIME)]);
    let members: Vec<String> =
        model.members.iter().map(|weights| member(&mut graph, &model.network, weights, &by_time)).collect();

    // The mean over the members. A softmax's second unit is "no beat", so it must not pass for a downbeat.
    let sum = graph.op("Sum", &members, &[]);
    let beat_share = 1.0 / members.len() as f32;
    let downbeat_share = if model.network.output == Output::Sigmoid { beat_share } else { 0.0 };
    let shares = graph.floats(&[OUTPUT_UNITS], &[beat_share, downbeat_share]);
    let mean = graph.op("Mul", &[sum, shares], &[]);
    graph.op("Transpose", &[mean], &[ints("perm", &SWAP_BATCH_AND_TIME)]);

    let metadata = [
        ("sample_rate", model.features.sample_rate.to_string()),
        ("frame_rate", model.features.frame_rate().to_string()),
        ("licence", model.about.licence.clone()),
        // The spelling that ONNX's own documents suggest.
        ("model_license", model.about.licence.clone()),
        ("features", serde_json::json!(model.features).to_string()),
    ];
    graph.finish("activations", &["1", "frames", "2"], &metadata)
}

/// From features (frames, 1, inputs) to probabilities (frames, 1, 2).
fn member(graph: &mut Graph, settings: &NetworkSettings, weights: &[f32], features: &str) -> String {
    let mut value = features.to_owned();
    for layer in settings.topology() {
        value = match layer {
            Layer::Rectified(layer) => {
                let sums = linear(graph, &layer, weights, &value);
                graph.op("Relu", &[sums], &[])
            }
            Layer::Blstm(layer) => blstm(graph, &layer, weights, &value),
            Layer::Output(layer) => linear(graph, &layer, weights, &value),
        };
    }
    let squash = match settings.output {
        Output::Sigmoid => "Sigmoid",
        Output::Softmax => "Softmax",
    };
    graph.op(squash, &[value], &[])
}

fn linear(graph: &mut Graph, layer: &Linear, weights: &[f32], input: &str) -> String {
    let products = graph.times(input, layer.weight.of(weights), layer.outputs);
    let bias = graph.floats(&[layer.outputs], layer.bias.of(weights));
    graph.op("Add", &[products, bias], &[])
}

fn blstm(graph: &mut Graph, layer: &Blstm, weights: &[f32], input: &str) -> String {
    let gates = GATES * layer.hidden;
    // Like PyTorch, ONNX has a second bias in each direction.
    let mut biases = Vec::new();
    for direction in in_onnx_order(layer.bias.of(weights)).chunks_exact(gates) {
        biases.extend(direction);
        biases.resize(biases.len() + gates, 0.0);
    }
    let inputs = [
        input.to_owned(),
        graph.floats(&[DIRECTIONS, gates, layer.inputs], &in_onnx_order(layer.input_weight.of(weights))),
        graph.floats(&[DIRECTIONS, gates, layer.hidden], &in_onnx_order(layer.recurrent_weight.of(weights))),
        graph.floats(&[DIRECTIONS, 2 * gates], &biases),
    ];
    let attributes = [text("direction", "bidirectional"), int("hidden_size", layer.hidden as i64)];
    let states = graph.op("LSTM", &inputs, &attributes);
    // From (frames, directions, 1, hidden) to the directions side by side.
    graph.with_lists("Reshape", &states, &[&[-1, 1, (DIRECTIONS * layer.hidden) as i64]], &[])
}

/// A tensor of both directions, with the gates of each in ONNX's order.
fn in_onnx_order(values: &[f32]) -> Vec<f32> {
    let gate_size = values.len() / (DIRECTIONS * GATES);
    let mut reordered = Vec::new();
    for direction in values.chunks_exact(GATES * gate_size) {
        for gate in ONNX_GATE_ORDER {
            reordered.extend(&direction[gate * gate_size..][..gate_size]);
        }
    }
    reordered
}
