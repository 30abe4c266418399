//! Feature extraction in standard ONNX operators: the formulas of docs/model-file.md.

use super::graph::{Graph, int, ints, text};
use ictus_data::features::{
    COSINE_EPSILON, ChromaSettings, FeatureSettings, FilterBank, LEVEL_FLOOR, NOTE_SCALE, NewNotesSettings,
    STANDARD_DEVIATION, StandardizeSettings, new_notes,
};

/// Semitones in an octave.
const PITCH_CLASSES: usize = 12;
/// Harmonic change is measured in the bass and above it.
const REGISTERS: usize = 2;
const BASS_OCTAVES: usize = 2;

/// Adds the input `audio` (1, samples), and returns features (1, frames, width).
pub fn features(graph: &mut Graph, settings: &FeatureSettings) -> String {
    let audio = graph.input("audio", &["1", "samples"]);
    let spectra: Vec<String> =
        settings.filter_banks().iter().map(|bank| bands(graph, settings, bank, &audio)).collect();
    let mels = settings.resolutions.len();

    // The gain, over the level: the root mean square of each frame's mean mel band.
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

    // The logarithm of every band.
    let log = |bands: &String| {
        let scaled = graph.op("Mul", &[bands, &gain], &[]);
        let raised = graph.with_scalar("Add", &scaled, 1.0);
        graph.op("Log", &[raised], &[])
    };
    let logs: Vec<String> = spectra.iter().map(log).collect();

    // The columns: log spectrograms, positive median differences, harmonic changes, new notes.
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
        if let Some(notes) = &settings.new_notes {
            columns.extend(new_notes(graph, notes, &logs[mels], PITCH_CLASSES * chroma.octaves));
        }
    }
    let features = graph.op("Concat", &columns, &[int("axis", 2)]);
    match &settings.standardize {
        Some(settings) => standardized(graph, settings, &features),
        None => features,
    }
}

/// Each column less its local mean, over its local deviation.
fn standardized(graph: &mut Graph, settings: &StandardizeSettings, features: &str) -> String {
    let reach = settings.reach as i64;
    // The padding does not count towards the mean.
    let window = [ints("kernel_shape", &[2 * reach + 1]), ints("pads", &[reach, reach])];
    let rows = graph.op("Transpose", &[features], &[ints("perm", &[0, 2, 1])]);
    let squares = graph.op("Mul", &[&rows, &rows], &[]);
    let mean = graph.op("AveragePool", &[&rows], &window);
    let mean_square = graph.op("AveragePool", &[squares], &window);

    let squared_mean = graph.op("Mul", &[&mean, &mean], &[]);
    let variance = graph.op("Sub", &[mean_square, squared_mean], &[]);
    let variance = graph.op("Relu", &[variance], &[]);
    let variance = graph.with_scalar("Add", &variance, settings.floor * settings.floor);
    let deviation = graph.op("Sqrt", &[variance], &[]);

    let centred = graph.op("Sub", &[rows, mean], &[]);
    let scaled = graph.op("Div", &[centred, deviation], &[]);
    let scaled = graph.with_scalar("Mul", &scaled, STANDARD_DEVIATION);
    graph.op("Transpose", &[scaled], &[ints("perm", &[0, 2, 1])])
}

/// Shape (1, frames, bands).
fn bands(graph: &mut Graph, settings: &FeatureSettings, bank: &FilterBank, audio: &str) -> String {
    let size = bank.window() as i64;
    let mode = if settings.torchaudio { "reflect" } else { "edge" };
    let padded = graph.with_lists("Pad", audio, &[&[0, size / 2, 0, size / 2]], &[text("mode", mode)]);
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
    let chromas = graph.times(logs, &folding_matrix(settings.octaves), REGISTERS * PITCH_CLASSES);
    let length = |graph: &mut Graph, vector: &str| graph.op("ReduceL2", &[vector], &[ints("axes", &[2])]);
    let mut columns = Vec::new();
    for &context in &settings.contexts {
        let Means { before, after } = means(graph, &chromas, PITCH_CLASSES, context);
        let products = graph.op("Mul", &[&before, &after], &[]);
        let step = graph.op("Sub", &[&before, &after], &[]);
        let length_before = length(graph, &before);
        let length_after = length(graph, &after);
        let euclidean_distance = length(graph, &step);

        let dot = graph.with_lists("ReduceSum", &products, &[&[2]], &[]);
        let lengths = graph.op("Mul", &[length_before, length_after], &[]);
        let lengths = graph.with_scalar("Add", &lengths, COSINE_EPSILON);
        let one = graph.floats(&[], &[1.0]);
        let cosine = graph.op("Div", &[dot, lengths], &[]);
        let cosine_distance = graph.op("Sub", &[one, cosine], &[]);
        columns.push(interleave(graph, &[cosine_distance, euclidean_distance]));
    }
    columns
}

/// Shape (2 × 12, notes): each register's mean over its octaves, less the mean of its twelve classes.
fn folding_matrix(octaves: usize) -> Vec<f32> {
    let mut matrix = Vec::new();
    for register in [0..BASS_OCTAVES, 1..octaves] {
        for class in 0..PITCH_CLASSES {
            for note in 0..PITCH_CLASSES * octaves {
                let is_in_register = f32::from(register.contains(&(note / PITCH_CLASSES)));
                let centred = f32::from(note % PITCH_CLASSES == class) - 1.0 / PITCH_CLASSES as f32;
                matrix.push(is_in_register * centred / register.len() as f32);
            }
        }
    }
    matrix
}

/// Four columns.
fn note_change(graph: &mut Graph, settings: &ChromaSettings, logs: &str, context: usize) -> String {
    let Means { before, after } = means(graph, logs, PITCH_CLASSES * settings.octaves / REGISTERS, context);
    let mut excess = |more: &str, less: &str| {
        let step = graph.op("Sub", &[more, less], &[]);
        let positive = graph.op("Relu", &[step], &[]);
        graph.op("ReduceL2", &[positive], &[ints("axes", &[2])])
    };
    let rises = excess(&after, &before);
    let falls = excess(&before, &after);
    let columns = interleave(graph, &[rises, falls]);
    graph.with_scalar("Mul", &columns, NOTE_SCALE)
}

/// A column for each step and span.
fn new_notes(graph: &mut Graph, settings: &NewNotesSettings, logs: &str, bands: usize) -> Vec<String> {
    let contrasts = graph.times(logs, &contrast_matrix(bands), bands);
    let rows = graph.op("Transpose", &[contrasts], &[ints("perm", &[0, 2, 1])]);
    // The padding on each side, in steps.
    let reach = settings.spans.iter().map(|span| span.absent.max(span.held)).max().unwrap_or(0) as i64;
    let mut columns = Vec::new();
    for step in settings.steps.iter().map(|&step| step as i64) {
        let padding = [0, 0, reach * step, 0, 0, reach * step];
        let padded = graph.with_lists("Pad", &rows, &[&padding], &[text("mode", "edge")]);
        let means = graph.op("AveragePool", &[padded], &[ints("kernel_shape", &[step])]);
        let peaks = graph.op("Relu", &[means], &[]);
        for span in &settings.spans {
            let mut shifted = |steps: i64| {
                let ends = [(reach + steps) * step, (steps + 1 - reach) * step - 1];
                graph.with_lists("Slice", &peaks, &[&ends[..1], &ends[1..], &[2]], &[])
            };
            let before: Vec<String> = (-(span.absent as i64)..0).map(&mut shifted).collect();
            let after: Vec<String> = (0..span.held as i64).map(&mut shifted).collect();
            let old = graph.op("Max", &before, &[]);
            let held = graph.op("Min", &after, &[]);
            let rise = graph.op("Sub", &[held, old], &[]);
            let new = graph.op("Relu", &[rise], &[]);
            let amounts = graph.op("ReduceL2", &[new], &[ints("axes", &[1])]);
            columns.push(graph.op("Transpose", &[amounts], &[ints("perm", &[0, 2, 1])]));
        }
    }
    columns
}

/// Shape (bands, bands): each band less the mean of its neighbours, where those past either end repeat the end band.
fn contrast_matrix(bands: usize) -> Vec<f32> {
    use new_notes::{PEAK_REACH, PEAK_SCALE};
    let mut matrix = vec![0.0; bands * bands];
    for (band, row) in matrix.chunks_mut(bands).enumerate() {
        row[band] = PEAK_SCALE;
        for shifted in band..=band + 2 * PEAK_REACH {
            row[shifted.saturating_sub(PEAK_REACH).min(bands - 1)] -= PEAK_SCALE / (2 * PEAK_REACH + 1) as f32;
        }
    }
    matrix
}

/// The means over some frames before each frame, and from it on. Each has shape (1, 2, half, frames).
struct Means {
    before: String,
    after: String,
}

/// `values` has shape (1, frames, 2 × `half`).
fn means(graph: &mut Graph, values: &str, half: usize, context: usize) -> Means {
    let context = context as i64;
    let rows = graph.op("Transpose", &[values], &[ints("perm", &[0, 2, 1])]);
    let padded = graph.with_lists("Pad", &rows, &[&[0, 0, context, 0, 0, context]], &[text("mode", "edge")]);
    let means = graph.op("AveragePool", &[padded], &[ints("kernel_shape", &[context])]);
    let means = graph.with_lists("Reshape", &means, &[&[1, 2, half as i64, -1]], &[]);
    let mut from = |start: i64| graph.with_lists("Slice", &means, &[&[start], &[start - context - 1], &[3]], &[]);
    Means { before: from(0), after: from(context) }
}

/// Two measures of shape (1, 2, 1, frames) as (1, frames, 4).
fn interleave(graph: &mut Graph, measures: &[String; 2]) -> String {
    let both = graph.op("Concat", measures, &[int("axis", 2)]);
    let rows = graph.with_lists("Reshape", &both, &[&[1, 4, -1]], &[]);
    graph.op("Transpose", &[rows], &[ints("perm", &[0, 2, 1])])
}
