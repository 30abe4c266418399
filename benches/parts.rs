//! Times one part of Ictus, and prints one JSON object. benches/speed.py drives it.
//!
//!     cargo bench --bench parts -- step|plain-step default|paper FRAMES [DEVICE]
//!     cargo bench --bench parts -- epoch FOLDER OUTPUT
//!     cargo bench --bench parts -- stages AUDIO [DEVICE]
//!     cargo bench --bench parts -- network NPY
//!     cargo bench --bench parts -- decode NPY DECODER
//!     cargo bench --bench parts -- peak

use ictus::train::{Optimizer, Progress, TrainOptions};
use ictus::{Activation, Activations, Device, Model, Options, Result, Sound, Tracker};
use ictus_data::audio::Audio;
use ictus_data::features::{Spectrogram, features};
use ictus_data::{Frames, Random, npy, simd};
use ictus_model::Runner;
use ictus_train::{checkpoint::Checkpoint, example::Example, phase, recipe::Recipe};
use serde_json::{Value, json};
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

/// The median seconds of five runs, after one to warm up, and that one's result.
fn time<T>(mut work: impl FnMut() -> Result<T>) -> Result<(f64, T)> {
    let result = work()?;
    let mut run = |_| {
        let start = Instant::now();
        work().map(black_box).map(|_| start.elapsed().as_secs_f64())
    };
    let mut seconds: Vec<f64> = (0..5).map(&mut run).collect::<Result<_>>()?;
    seconds.sort_by(f64::total_cmp);
    Ok((seconds[2], result))
}

/// Forward, backward and the optimiser, on a batch that is ready.
/// A `plain` step is what PyTorch's is compared with: AdamW, on the beat and downbeat outputs alone.
fn step(preset: &str, frames: usize, plain: bool, device: Device) -> Result<Value> {
    let (mut recipe, mut random) = (Recipe::new(preset.parse()?, plain.then_some(Optimizer::AdamW)), Random::new(&[]));
    recipe.phase_weight = recipe.phase_weight.filter(|_| !plain);
    let inputs =
        Frames::new((0..frames * recipe.network.inputs).map(|_| random.normal()).collect(), recipe.network.inputs);
    let example = Example {
        features: inputs,
        targets: Frames::new((0..2 * frames).map(|_| f32::from(random.chance(0.04))).collect(), 2),
        phases: Frames::zeros(frames, phase::UNITS),
    };
    let (mut state, places) =
        (Checkpoint::new(recipe.clone(), recipe.network.scaled_weights(&mut random)), vec![0; recipe.batch]);
    let (seconds, ()) = time(|| ictus_train::step::step(&mut state, &places, &|_| Ok(example.clone()), 1e-3, device))?;
    Ok(json!({"seconds": seconds, "batch": recipe.batch, "network": recipe.network}))
}

/// The second of two epochs: reading the cache, augmentation, steps, validation and the checkpoint.
fn epoch(folder: &str, output: &str) -> Result<Value> {
    let mut options = TrainOptions::default();
    (options.members, options.member, options.epochs) = (Some(2), Some(1), Some(2));
    let ends = std::sync::Mutex::new(Vec::new());
    let observer = |progress: Progress| {
        ends.lock().expect("nothing panics").extend(matches!(progress, Progress::Epoch(_)).then(Instant::now));
        true
    };
    ictus::train::train(&[folder.into()], Path::new(output), &options, None, &observer)?;
    let ends = ends.into_inner().expect("nothing panics");
    Ok(json!({"seconds": (ends[1] - ends[0]).as_secs_f64()}))
}

fn network(inputs: &Frames, device: Device) -> Result<f64> {
    match Runner::new(Model::built_in().inner(), device)? {
        Runner::Kernel(ensemble) => time(|| Ok(ensemble.activations(inputs))),
        runner => time(|| Ok(runner.activations(vec![inputs.clone()]).remove(0))),
    }
    .map(|(seconds, _)| seconds)
}

fn stages(path: &Path, device: Device) -> Result<Value> {
    let (model, tracker) = (Model::built_in(), Tracker::default());
    let settings = &model.inner().features;
    let (read, _) = time(|| Audio::open(path)?.for_each_mono(settings.sample_rate, |_| ()))?;
    let (through_spectra, spectra) = time(|| Spectrogram::of(settings, &mut Audio::open(path)?))?;
    let (differences, inputs) = time(|| Ok(features(settings, spectra.values())))?;
    let network = network(&inputs, device)?;
    let activations = tracker.activations(Sound::File(path))?;
    let (decoder, _) = time(|| tracker.decode(&activations))?;
    let operations = 2 * inputs.len() * model.inner().network.size() * model.inner().members.len();
    let stages = json!({"decode and resample": read, "spectrograms": through_spectra - read, "features": differences, "network": network, "decoder": decoder});
    Ok(json!({"stages": stages, "network_operations": operations}))
}

fn decode(path: &Path, decoder: &str) -> Result<Value> {
    let mut options = Options::default();
    options.decoder = decoder.parse()?;
    let (tracker, activations) =
        (Tracker::new(&options)?, Activations::new(Activation::Network, npy::read(path)?.values(), 2, 100.0)?);
    Ok(json!({"seconds": time(|| tracker.decode(&activations))?.0}))
}

/// One core's rate of fused multiply-adds that wait on nothing.
fn peak() -> Result<Value> {
    const ROUNDS: usize = 20_000_000;
    struct Chains;
    impl pulp::WithSimd for Chains {
        type Output = usize;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, simd: S) -> usize {
            let (factor, mut sums) = (simd.splat_f32s(black_box(0.5)), black_box([simd.splat_f32s(1.0); 12]));
            for _ in 0..ROUNDS {
                for sum in &mut sums {
                    *sum = simd.mul_add_e_f32s(*sum, factor, factor);
                }
            }
            2 * ROUNDS * sums.map(black_box).len() * S::F32_LANES
        }
    }
    let (seconds, operations) = time(|| Ok(simd::best().dispatch(Chains)))?;
    Ok(json!({"operations_a_second": operations as f64 / seconds, "simd": simd::levels()[0].0}))
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    // As in the command.
    ictus_data::memory::reuse_large_buffers();
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let device = |rest: &[&str]| rest.first().map_or(Ok(Device::Cpu), |name| name.parse());
    let result = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [kind @ ("step" | "plain-step"), preset, frames, ref rest @ ..] => {
            step(preset, frames.parse()?, kind != "step", device(rest)?)
        }
        ["epoch", folder, output] => epoch(folder, output),
        ["stages", audio, ref rest @ ..] => stages(Path::new(audio), device(rest)?),
        ["network", features] => Ok(json!({"seconds": network(&npy::read(Path::new(features))?, Device::Cpu)?})),
        ["decode", activations, decoder] => decode(Path::new(activations), decoder),
        ["peak"] | [] => peak(),
        _ => return Err("see the top of benches/parts.rs for the arguments".into()),
    };
    println!("{}", result?);
    Ok(())
}
