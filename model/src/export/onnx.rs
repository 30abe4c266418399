//! The layers of [`crate::topology`] as an ONNX graph.

use super::front_end;
use super::graph::{Graph, int, ints, text};
use crate::refiner::{DOWNBEAT, LOG_ODDS_SCALE, MARGINS, MOST_DOUBT, heard_columns, new_notes_columns};
use crate::topology::{EachDirection, GATES, Layer, Linear, Lstm};
use crate::{Model, NetworkSettings, Output, Refiner, live};
use ictus_data::features::FeatureSettings;
use std::ops::Range;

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
        let units = layers(&mut graph, &model.network, index, weights, &by_time);
        members.push(squash(&mut graph, model.network.output, &units));
    }

    // The mean over the members. A softmax's second unit is "no beat", so it must not pass for a downbeat.
    let sum = graph.op("Sum", &members, &[]);
    let units = model.network.output.units();
    let mut shares = vec![1.0 / members.len() as f32; units];
    if model.network.output == Output::Softmax {
        shares[1] = 0.0;
    }
    let shares = graph.floats(&[units], &shares);
    let mut activations = graph.op("Mul", &[sum, shares], &[]);
    if let Some(refiner) = &model.refiner {
        activations = refined(&mut graph, refiner, &model.features, &by_time, &activations);
    }
    graph.op("Transpose", &[activations], &[ints("perm", &SWAP_BATCH_AND_TIME)]);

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

/// From features (frames, 1, inputs) to the output units (frames, 1, units) of the member at `index`.
fn layers(graph: &mut Graph, settings: &NetworkSettings, index: usize, weights: &[f32], features: &str) -> String {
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
    value
}

/// From the output units to probabilities.
fn squash(graph: &mut Graph, output: Output, units: &str) -> String {
    match output {
        Output::Sigmoid => graph.op("Sigmoid", &[units], &[]),
        Output::Softmax => graph.op("Softmax", &[units], &[]),
        Output::Phases => squash_phases(graph, units),
    }
}

/// As [`live::squash`].
fn squash_phases(graph: &mut Graph, units: &str) -> String {
    let distributions = [live::BEAT_PHASE, live::BAR_PHASE, live::TEMPO].map(|columns| ("Softmax", columns));
    let mut parts = Vec::new();
    for (squash, columns) in [("Sigmoid", 0..live::PULSE + 1)].into_iter().chain(distributions) {
        let part = slice(graph, units, columns);
        parts.push(graph.op(squash, &[part], &[]));
    }
    graph.op("Concat", &parts, &[int("axis", 2)])
}

/// As [`crate::refiner`], on the `features` and the members' `answers`.
fn refined(graph: &mut Graph, refiner: &Refiner, settings: &FeatureSettings, features: &str, answers: &str) -> String {
    let side_by_side = [int("axis", 2)];
    let [beat, downbeat] = [0, 1].map(|unit| slice(graph, answers, unit..unit + 1));
    let divisor = graph.with_scalar("Max", &beat, MARGINS[0]);
    let share = graph.op("Div", &[downbeat, divisor], &[]);
    let [of_beat, of_share] = [(beat, MARGINS[0]), (share, MARGINS[1])].map(|(chance, margin)| {
        let [least, most, one] = [margin, 1.0 - margin, 1.0].map(|value| graph.floats(&[], &[value]));
        let chance = graph.op("Clip", &[chance, least, most], &[]);
        let against = graph.op("Sub", &[&one, &chance], &[]);
        let odds = graph.op("Div", &[chance, against], &[]);
        graph.op("Log", &[odds], &[])
    });

    // The members' downbeats, weighed against the new notes.
    let new_notes = slice(graph, features, new_notes_columns(settings));
    let new_notes = graph.op("ReduceMean", &[new_notes], &[ints("axes", &[2])]);
    let terms = [
        graph.with_scalar("Mul", &of_share, DOWNBEAT.members),
        graph.with_scalar("Mul", &new_notes, DOWNBEAT.new_notes),
        graph.floats(&[], &[DOWNBEAT.bias]),
    ];
    let of_downbeat = graph.op("Sum", &terms, &[]);

    // The refiner's network.
    let mut inputs = heard_columns(settings).map(|columns| slice(graph, features, columns)).to_vec();
    inputs.push(graph.with_scalar("Mul", &of_beat, LOG_ODDS_SCALE));
    let inputs = graph.op("Concat", &inputs, &side_by_side);
    let units = layers(graph, &refiner.network, 0, &refiner.weights, &inputs);

    let least = graph.floats(&[2], &[-MOST_DOUBT, f32::MIN]);
    let units = graph.op("Max", &[units, least], &[]);

    let log_odds = graph.op("Concat", &[of_beat, of_downbeat], &side_by_side);
    let sums = graph.op("Add", &[log_odds, units], &[]);
    let chances = graph.op("Sigmoid", &[sums], &[]);
    let [beat, share] = [0, 1].map(|unit| slice(graph, &chances, unit..unit + 1));
    let downbeat = graph.op("Mul", &[&beat, &share], &[]);
    graph.op("Concat", &[beat, downbeat], &side_by_side)
}

/// Some `columns` of the last of three axes.
fn slice(graph: &mut Graph, values: &str, columns: Range<usize>) -> String {
    graph.with_lists("Slice", values, &[&[columns.start as i64], &[columns.end as i64], &[2]], &[])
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
