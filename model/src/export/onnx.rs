//! The layers of [`crate::topology`] as an ONNX graph.

use super::front_end;
use super::graph::{Graph, int, ints, text};
use crate::topology::{EachDirection, GATES, Layer, Linear, Lstm};
use crate::{Model, NetworkSettings, Output, live};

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
    let mut members = Vec::new();
    for (index, weights) in model.members.iter().enumerate() {
        members.push(member(&mut graph, &model.network, index, weights, &by_time));
    }

    // The mean over the members. A softmax's second unit is "no beat", so it must not pass for a downbeat.
    let sum = graph.op("Sum", &members, &[]);
    let units = model.network.output.units();
    let mut shares = vec![1.0 / members.len() as f32; units];
    if model.network.output == Output::Softmax {
        shares[1] = 0.0;
    }
    let shares = graph.floats(&[units], &shares);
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
    graph.finish("activations", &["1", "frames", &units.to_string()], &metadata)
}

/// From features (frames, 1, inputs) to probabilities (frames, 1, units).
fn member(graph: &mut Graph, settings: &NetworkSettings, index: usize, weights: &[f32], features: &str) -> String {
    let mut value = features.to_owned();
    let mut depth = 0;
    for layer in settings.topology() {
        value = match layer {
            Layer::Rectified(layer) => {
                let sums = linear(graph, &layer, weights, &value);
                graph.op("Relu", &[sums], &[])
            }
            Layer::Lstm(layer) => {
                let name = format!("{index}_{depth}");
                depth += 1;
                lstm(graph, &layer, &name, weights, &value)
            }
            Layer::Output(layer) => linear(graph, &layer, weights, &value),
        };
    }
    match settings.output {
        Output::Sigmoid => graph.op("Sigmoid", &[value], &[]),
        Output::Softmax => graph.op("Softmax", &[value], &[]),
        Output::Phases => squash_phases(graph, &value),
    }
}

/// As [`live::squash`].
fn squash_phases(graph: &mut Graph, units: &str) -> String {
    let distributions = [live::BEAT_PHASE, live::BAR_PHASE, live::TEMPO].map(|columns| ("Softmax", columns));
    let mut parts = Vec::new();
    for (squash, columns) in [("Sigmoid", 0..live::PULSE + 1)].into_iter().chain(distributions) {
        let part = graph.with_lists("Slice", units, &[&[columns.start as i64], &[columns.end as i64], &[2]], &[]);
        parts.push(graph.op(squash, &[part], &[]));
    }
    graph.op("Concat", &parts, &[int("axis", 2)])
}

fn linear(graph: &mut Graph, layer: &Linear, weights: &[f32], input: &str) -> String {
    let products = graph.times(input, layer.weight.of(weights), layer.outputs);
    let bias = graph.floats(&[layer.outputs], layer.bias.of(weights));
    graph.op("Add", &[products, bias], &[])
}

/// A layer that runs forward alone takes its state and its cell as inputs, and gives the next ones, each with `name`.
fn lstm(graph: &mut Graph, layer: &Lstm, name: &str, weights: &[f32], input: &str) -> String {
    let Lstm { directions, hidden, .. } = *layer;
    let gates = GATES * hidden;
    let reordered = |tensor: &EachDirection| in_onnx_order(tensor.of(weights), directions);
    // Like PyTorch, ONNX has a second bias in each direction.
    let mut biases = Vec::new();
    for direction in reordered(&layer.bias).chunks_exact(gates) {
        biases.extend(direction);
        biases.resize(biases.len() + gates, 0.0);
    }
    let mut inputs = vec![
        input.to_owned(),
        graph.floats(&[directions, gates, layer.inputs], &reordered(&layer.input_weight)),
        graph.floats(&[directions, gates, hidden], &reordered(&layer.recurrent_weight)),
        graph.floats(&[directions, 2 * gates], &biases),
    ];

    let (direction, carried) = match directions {
        1 => ("forward", vec![format!("state_{name}"), format!("cell_{name}")]),
        _ => ("bidirectional", Vec::new()),
    };
    let carried_axes = ["1", "1", &hidden.to_string()];
    if !carried.is_empty() {
        // An empty name leaves out the sequences' lengths, which come first.
        inputs.push(String::new());
        inputs.extend(carried.iter().map(|name| graph.input(name, &carried_axes)));
    }
    let states = graph.op("LSTM", &inputs, &[text("direction", direction), int("hidden_size", hidden as i64)]);
    for name in &carried {
        graph.also_output(&format!("next_{name}"), &carried_axes);
    }
    // From (frames, directions, 1, hidden) to the directions side by side.
    graph.with_lists("Reshape", &states, &[&[-1, 1, (directions * hidden) as i64]], &[])
}

/// A tensor of all directions, with the gates of each in ONNX's order.
fn in_onnx_order(values: &[f32], directions: usize) -> Vec<f32> {
    let gate_size = values.len() / (directions * GATES);
    let mut reordered = Vec::new();
    for direction in values.chunks_exact(GATES * gate_size) {
        for gate in ONNX_GATE_ORDER {
            reordered.extend(&direction[gate * gate_size..][..gate_size]);
        }
    }
    reordered
}
