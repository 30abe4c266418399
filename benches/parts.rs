//! Times one part of Ictus, and prints one JSON object. benches/speed.py drives it.
//!
//!     cargo bench --bench parts -- step|plain-step default|paper FRAMES [DEVICE]
//!     cargo bench --bench parts -- epoch FOLDER OUTPUT
//!     cargo bench --bench parts -- stages AUDIO [DEVICE]
//!     cargo bench --bench parts -- read|rustfft AUDIO
//!     cargo bench --bench parts -- network NPY
//!     cargo bench --bench parts -- decode NPY DECODER
//!     cargo bench --bench parts -- peak

use ictus::train::{Optimizer, Progress, TrainOptions};
use ictus::{Activation, Activations, Device, Model, Options, Result, Sound, Tracker};
use ictus_data::audio::Audio;
use ictus_data::features::{Spectrogram, Stft, features};
use ictus_data::{Frames, Random, npy, simd};
use ictus_model::{Ensemble, Runner};
use ictus_train::{checkpoint::Checkpoint, example::Example, phase, recipe::Recipe};
use serde_json::{Value, json};
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

const RUNS: usize = 5;

struct Timed<T> {
    /// The median of [`RUNS`] runs, after one to warm up.
    seconds: f64,
    result: T,
}

fn time<T>(mut work: impl FnMut() -> Result<T>) -> Result<Timed<T>> {
    let result = work()?;
    let mut seconds = Vec::new();
    for _ in 0..RUNS {
        let start = Instant::now();
        black_box(work()?);
        seconds.push(start.elapsed().as_secs_f64());
    }
    seconds.sort_by(f64::total_cmp);
    Ok(Timed { seconds: seconds[RUNS / 2], result })
}

/// Forward, backward and the optimiser, on a batch that is ready.
/// A `plain` step is what PyTorch's is compared with: AdamW, on the beat and downbeat outputs alone.
fn step(preset: &str, frames: usize, plain: bool, device: Device) -> Result<Value> {
    let mut random = Random::new(&[]);
    let mut recipe = Recipe::new(preset.parse()?, plain.then_some(Optimizer::AdamW));
    recipe.phase_weight = recipe.phase_weight.filter(|_| !plain);
    let inputs =
        Frames::new((0..frames * recipe.network.inputs).map(|_| random.normal()).collect(), recipe.network.inputs);
    let example = Example {
        features: inputs,
        targets: Frames::new((0..2 * frames).map(|_| f32::from(random.chance(0.04))).collect(), 2),
        phases: Frames::zeros(frames, phase::UNITS),
        offsets: None,
    };
    let mut state = Checkpoint::new(recipe.clone(), recipe.network.scaled_weights(&mut random));
    let examples = vec![example; recipe.batch];
    let seconds = time(|| ictus_train::step::step(&mut state, &examples, 1e-3, device))?.seconds;
    Ok(json!({"seconds": seconds, "batch": recipe.batch, "network": recipe.network}))
}

/// The second of two epochs: reading the cache, augmentation, steps, validation and the checkpoint.
fn epoch(folder: &str, output: &str) -> Result<Value> {
    let mut options = TrainOptions::default();
    // Only member 0 goes on to learn a lattice.
    options.members = Some(2);
    options.member = Some(1);
    options.epochs = Some(2);
    // Each sequence is heard once, so that the steps can be counted.
    options.consistency = Some(0.0);
    options.existing = ictus::Existing::Replace;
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
    let model = Model::built_in();
    let model = model.inner();
    // A runner takes its input by value, and the CPU's time is not to include the copy.
    if device == Device::Cpu {
        let ensemble = Ensemble::new(&model.network, &model.members, simd::best());
        return Ok(time(|| Ok(ensemble.activations(inputs)))?.seconds);
    }
    let runner = Runner::new(model, device)?;
    Ok(time(|| Ok(runner.activations(vec![inputs.clone()])))?.seconds)
}

/// Reading a file as the tracker does: decoding, mixing and resampling.
fn read(path: &Path) -> Result<f64> {
    let rate = Model::built_in().inner().features.sample_rate;
    Ok(time(|| Audio::open(path)?.for_each_mono(rate, |_| ()))?.seconds)
}

/// The spectrograms by rustfft, one frame at a time, to show what the project's own kernel gains.
fn with_rustfft(path: &Path) -> Result<f64> {
    let model = Model::built_in();
    let settings = &model.inner().features;
    let samples = Audio::open(path)?.to_mono(settings.sample_rate)?;
    let spectrograms = || {
        for bank in settings.filter_banks() {
            let mut stft = Stft::new(settings.window_shape.samples(bank.window()));
            let mut bins = vec![0.0; bank.window() / 2 + 1];
            let mut bands = vec![0.0; bank.bands()];
            for frame in samples.windows(bank.window()).step_by(settings.hop) {
                for (bin, value) in bins.iter_mut().zip(&stft.transform(frame)[..bank.reach()]) {
                    *bin = value.norm_sqr().sqrt();
                }
                bank.apply(simd::best(), &bins, &mut bands);
                black_box(&bands);
            }
        }
        Ok(())
    };
    Ok(time(spectrograms)?.seconds)
}

fn stages(path: &Path, device: Device) -> Result<Value> {
    let model = Model::built_in();
    let tracker = Tracker::default();
    let settings = &model.inner().features;
    let read_seconds = read(path)?;
    let spectra = time(|| Spectrogram::of(settings, &mut Audio::open(path)?))?;
    let inputs = time(|| Ok(features(settings, spectra.result.values())))?;
    let network_seconds = network(&inputs.result, device)?;
    let activations = tracker.activations(Sound::File(path))?;
    let decoder = time(|| tracker.decode(&activations))?;
    // A multiplication and an addition for each weight and frame.
    let operations = 2 * inputs.result.len() * model.inner().network.size() * model.inner().members.len();
    // The customary count for a real transform of n samples is 2.5 n log2 n, whatever its kernel saves.
    let windows = settings.filter_banks().into_iter().map(|bank| bank.window());
    let transforms =
        spectra.result.len() * windows.map(|window| 5 * window * window.ilog2() as usize / 2).sum::<usize>();
    let stages = json!({
        "decode and resample": read_seconds,
        "spectrograms": spectra.seconds - read_seconds,
        "features": inputs.seconds,
        "network": network_seconds,
        "decoder": decoder.seconds,
    });
    Ok(json!({"stages": stages, "operations": {"network": operations, "spectrograms": transforms}}))
}

fn decode(path: &Path, decoder: &str) -> Result<Value> {
    let mut options = Options::default();
    options.decoder = decoder.parse()?;
    let tracker = Tracker::new(&options)?;
    let activations = Activations::new(Activation::Network, npy::read(path)?.values(), 2, 100.0)?;
    Ok(json!({"seconds": time(|| tracker.decode(&activations))?.seconds}))
}

/// One core's rate of fused multiply-adds that wait on nothing.
fn peak() -> Result<Value> {
    const ROUNDS: usize = 20_000_000;
    struct Chains;
    impl pulp::WithSimd for Chains {
        type Output = usize;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, simd: S) -> usize {
            let factor = simd.splat_f32s(black_box(0.5));
            let mut sums = black_box([simd.splat_f32s(1.0); 12]);
            for _ in 0..ROUNDS {
                for sum in &mut sums {
                    *sum = simd.mul_add_e_f32s(*sum, factor, factor);
                }
            }
            2 * ROUNDS * sums.map(black_box).len() * S::F32_LANES
        }
    }
    let Timed { seconds, result: operations } = time(|| Ok(simd::best().dispatch(Chains)))?;
    Ok(json!({"operations_a_second": operations as f64 / seconds, "simd": simd::best_name()}))
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    // As in the command.
    ictus_data::memory::configure();
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let device = |rest: &[&str]| rest.first().map_or(Ok(Device::Cpu), |name| name.parse());
    let result = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [kind @ ("step" | "plain-step"), preset, frames, ref rest @ ..] => {
            step(preset, frames.parse()?, kind != "step", device(rest)?)
        }
        ["epoch", folder, output] => epoch(folder, output),
        ["stages", audio, ref rest @ ..] => stages(Path::new(audio), device(rest)?),
        ["read", audio] => Ok(json!({"seconds": read(Path::new(audio))?})),
        ["rustfft", audio] => Ok(json!({"seconds": with_rustfft(Path::new(audio))?})),
        ["network", features] => Ok(json!({"seconds": network(&npy::read(Path::new(features))?, Device::Cpu)?})),
        ["decode", activations, decoder] => decode(Path::new(activations), decoder),
        ["peak"] | [] => peak(),
        _ => return Err("see the top of benches/parts.rs for the arguments".into()),
    };
    println!("{}", result?);
    Ok(())
}
