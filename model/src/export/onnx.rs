//! The ensemble as an ONNX graph.

use super::front_end;
use super::graph::{Graph, int, ints, text};
use crate::weights::LinearWeights;
use crate::{Model, NetworkSettings, Output};

pub fn encode(model: &Model, from_audio: bool) -> Vec<u8> {
    let mut graph = Graph::default();
    let features = match from_audio {
        true => front_end::features(&mut graph, &model.features),
        false => graph.input("features", &["1", "frames", &model.network.inputs.to_string()]),
    };
    let by_time = graph.op("Transpose", &[features], &[ints("perm", &[1, 0, 2])]);
    let members: Vec<String> =
        model.members.iter().map(|weights| member(&mut graph, &model.network, weights, &by_time)).collect();
    let sum = graph.op("Sum", &members, &[]);
    let share = 1.0 / members.len() as f32;
    let shares = graph.floats(&[2], &[share, if model.network.output == Output::Sigmoid { share } else { 0.0 }]);
    let mean = graph.op("Mul", &[sum, shares], &[]);
    graph.op("Transpose", &[mean], &[ints("perm", &[1, 0, 2])]);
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
    let (parts, hidden) = (settings.parts(weights), settings.hidden);
    let linear = |graph: &mut Graph, input: &str, [weight, bias]: LinearWeights<'_>| {
        let inputs = [graph.times(input, weight, bias.len()), graph.floats(&[bias.len()], bias)];
        graph.op("Add", &inputs, &[])
    };
    let mut value = features.to_owned();
    if let Some(weights) = parts.input {
        let projected = linear(graph, &value, weights);
        value = graph.op("Relu", &[projected], &[]);
    }
    for [input_weight, recurrent_weight, bias] in parts.layers {
        let second_bias = vec![0.0; 4 * hidden];
        let biases: Vec<f32> =
            reorder(bias).chunks(4 * hidden).flat_map(|side| [side, &second_bias].concat()).collect();
        let inputs = [
            value,
            graph.floats(&[2, 4 * hidden, input_weight.len() / bias.len()], &reorder(input_weight)),
            graph.floats(&[2, 4 * hidden, hidden], &reorder(recurrent_weight)),
            graph.floats(&[2, 8 * hidden], &biases),
        ];
        let states =
            graph.op("LSTM", &inputs, &[text("direction", "bidirectional"), int("hidden_size", hidden as i64)]);
        value = graph.with_lists("Reshape", &states, &[&[-1, 1, 2 * hidden as i64]], &[]);
    }
    let units = linear(graph, &value, parts.output);
    graph.op(if settings.output == Output::Sigmoid { "Sigmoid" } else { "Softmax" }, &[units], &[])
}

/// Both directions' gates, from input, forget, cell, output to ONNX's input, output, forget, cell.
fn reorder(values: &[f32]) -> Vec<f32> {
    let gate = values.len() / 8;
    [0, 3, 1, 2, 4, 7, 5, 6].iter().flat_map(|index| &values[index * gate..][..gate]).copied().collect()
}
