//! Feature extraction in standard ONNX operators: the formulas of docs/features.md.

use super::graph::{Graph, int, ints, text};
use ictus_data::features::{COSINE_EPSILON, ChromaSettings, FeatureSettings, FilterBank, LEVEL_FLOOR, NOTE_SCALE};

/// Adds the input `audio` (1, samples), and returns features (1, frames, width).
pub fn features(graph: &mut Graph, settings: &FeatureSettings) -> String {
    let audio = graph.input("audio", &["1", "samples"]);
    let spectra: Vec<String> =
        settings.filter_banks().iter().map(|bank| bands(graph, settings, bank, &audio)).collect();
    let mels = settings.resolutions.len();
    let mut gain = graph.floats(&[], &[settings.gain]);
    if settings.normalize_level {
        let all = graph.op("Concat", &spectra[..mels], &[int("axis", 2)]);
        let means = graph.op("ReduceMean", &[all], &[ints("axes", &[2])]);
        let squares = graph.op("Mul", &[&means, &means], &[]);
        let power = graph.op("ReduceMean", &[squares], &[]);
        let level = graph.op("Sqrt", &[power], &[]);
        let level = graph.with_scalar("Max", &level, LEVEL_FLOOR);
        gain = graph.op("Div", &[gain, level], &[]);
    }
    let log = |bands: &String| {
        let scaled = graph.op("Mul", &[bands, &gain], &[]);
        let raised = graph.with_scalar("Add", &scaled, 1.0);
        graph.op("Log", &[raised], &[])
    };
    let logs: Vec<String> = spectra.iter().map(log).collect();
    let mut columns = Vec::new();
    for log in &logs[..mels] {
        let scaled = graph.with_scalar("Mul", log, settings.log_scale);
        columns.push(graph.with_scalar("Add", &scaled, settings.log_offset));
    }
    for (log, resolution) in logs.iter().zip(&settings.resolutions) {
        let middle = median(graph, log, resolution.median_frames as i64);
        let difference = graph.op("Sub", &[log, &middle], &[]);
        let rise = graph.op("Relu", &[difference], &[]);
        columns.push(graph.with_scalar("Mul", &rise, settings.difference_scale));
    }
    if let Some(chroma) = &settings.chroma {
        columns.extend(chroma_changes(graph, chroma, &logs[mels]));
        columns.extend(chroma.note_contexts.iter().map(|&context| note_change(graph, chroma, &logs[mels], context)));
    }
    graph.op("Concat", &columns, &[int("axis", 2)])
}

/// Shape (1, frames, bands).
fn bands(graph: &mut Graph, settings: &FeatureSettings, bank: &FilterBank, audio: &str) -> String {
    let size = bank.window() as i64;
    let padded = graph.with_lists("Pad", audio, &[&[0, size / 2, 0, size / 2]], &[text("mode", "edge")]);
    let inputs = [
        graph.with_lists("Unsqueeze", &padded, &[&[2]], &[]),
        graph.integers(&[], &[settings.hop as i64]),
        graph.floats(&[bank.window()], &settings.window_shape.samples(bank.window())),
        graph.integers(&[], &[size]),
    ];
    let spectrum = graph.op("STFT", &inputs, &[int("onesided", 1)]);
    let bins = graph.op(
        if settings.power { "ReduceSumSquare" } else { "ReduceL2" },
        &[spectrum],
        &[ints("axes", &[3]), int("keepdims", 0)],
    );
    graph.times(&bins, &bank.dense(), bank.bands())
}

/// The least of the larger half of the last `span` frames, with zeros before the first.
fn median(graph: &mut Graph, values: &str, span: i64) -> String {
    let padded = graph.with_lists("Pad", values, &[&[0, span - 1, 0, 0, 1, 0]], &[]);
    let padded = graph.with_lists("Unsqueeze", &padded, &[&[3]], &[]);
    let shifts: Vec<String> =
        (0..span).map(|shift| graph.with_lists("Slice", &padded, &[&[shift], &[shift - span], &[1]], &[])).collect();
    let stacked = graph.op("Concat", &shifts, &[int("axis", 3)]);
    let larger = graph.with_lists("TopK", &stacked, &[&[span / 2 + 1]], &[]);
    graph.op("ReduceMin", &[larger], &[ints("axes", &[3]), int("keepdims", 0)])
}

/// Four columns for each context.
fn chroma_changes(graph: &mut Graph, settings: &ChromaSettings, logs: &str) -> Vec<String> {
    let weight = |row: usize, note: usize| {
        let octaves = if row < 12 { 0..2 } else { 1..settings.octaves };
        f32::from(octaves.contains(&(note / 12))) * (f32::from(note % 12 == row % 12) - 1.0 / 12.0)
            / octaves.len() as f32
    };
    let fold: Vec<f32> =
        (0..24).flat_map(|row| (0..12 * settings.octaves).map(move |note| weight(row, note))).collect();
    let chromas = graph.times(logs, &fold, 24);
    let changes = |&context: &usize| {
        let [before, after] = means(graph, &chromas, 12, context);
        let (products, step) = (graph.op("Mul", &[&before, &after], &[]), graph.op("Sub", &[&before, &after], &[]));
        let [before, after, distance] =
            [before, after, step].map(|vector| graph.op("ReduceL2", &[vector], &[ints("axes", &[2])]));
        let (dot, lengths) =
            (graph.with_lists("ReduceSum", &products, &[&[2]], &[]), graph.op("Mul", &[before, after], &[]));
        let lengths = graph.with_scalar("Add", &lengths, COSINE_EPSILON);
        let inputs = [graph.floats(&[], &[1.0]), graph.op("Div", &[dot, lengths], &[])];
        let inputs = [graph.op("Sub", &inputs, &[]), distance];
        interleave(graph, &inputs)
    };
    settings.contexts.iter().map(changes).collect()
}

/// Four columns.
fn note_change(graph: &mut Graph, settings: &ChromaSettings, logs: &str, context: usize) -> String {
    let [before, after] = means(graph, logs, 6 * settings.octaves, context);
    let sizes = [[&after, &before], [&before, &after]].map(|pair| {
        let step = graph.op("Sub", &pair, &[]);
        let rise = graph.op("Relu", &[step], &[]);
        graph.op("ReduceL2", &[rise], &[ints("axes", &[2])])
    });
    let columns = interleave(graph, &sizes);
    graph.with_scalar("Mul", &columns, NOTE_SCALE)
}

/// From (1, frames, 2 × `half`), the means before and after each frame, as (1, 2, `half`, frames).
fn means(graph: &mut Graph, values: &str, half: usize, context: usize) -> [String; 2] {
    let (context, rows) = (context as i64, graph.op("Transpose", &[values], &[ints("perm", &[0, 2, 1])]));
    let padded = graph.with_lists("Pad", &rows, &[&[0, 0, context, 0, 0, context]], &[text("mode", "edge")]);
    let means = graph.op("AveragePool", &[padded], &[ints("kernel_shape", &[context])]);
    let means = graph.with_lists("Reshape", &means, &[&[1, 2, half as i64, -1]], &[]);
    [0, context].map(|start| graph.with_lists("Slice", &means, &[&[start], &[start - context - 1], &[3]], &[]))
}

/// Two measures of shape (1, 2, 1, frames) as (1, frames, 4).
fn interleave(graph: &mut Graph, measures: &[String; 2]) -> String {
    let both = graph.op("Concat", measures, &[int("axis", 2)]);
    let rows = graph.with_lists("Reshape", &both, &[&[1, 4, -1]], &[]);
    graph.op("Transpose", &[rows], &[ints("perm", &[0, 2, 1])])
}
