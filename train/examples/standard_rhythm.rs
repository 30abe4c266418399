//! Learns the standard rhythm model from nothing. checkpoints/README.md gives the data that the built-in one had.
//!
//!     standard_rhythm OUTPUT MODEL --labels DIR... --clips DIR... [--respeeded DIR...]
//!
//! Its habits are counted from the labels, and its scorer is fitted to MODEL's activations for the clips. Respeeded
//! clips are played a fifth slower or a quarter faster, so that the network is as unsure of them as of unknown music.

use ictus_data::audio::Audio;
use ictus_data::{Error, Labels, Result, dataset, files};
use ictus_infer::Source;
use ictus_infer::salience::Salience;
use ictus_model::lattice::Rhythm;
use ictus_model::{Device, Model, Runner};
use ictus_train::lattice::{Excerpt, habits, load_labels, scorer};
use rayon::prelude::*;
use std::path::{Path, PathBuf};

const SPEEDS: [f64; 2] = [0.8, 1.25];

fn excerpt(pair: &dataset::Pair, speed: f64, network: Source<'_>) -> Result<Excerpt> {
    let mut audio = Audio::open(&pair.audio)?;
    let (rate, channels) = (f64::from(audio.rate()) * speed, audio.channels());
    let mut samples = Vec::new();
    while let Some(block) = audio.next_block()? {
        samples.extend_from_slice(block);
    }
    let activations = network.analyse(&mut Audio::from_samples(&samples, rate as u32, channels)?)?;
    let mut labels = Labels::read(&pair.labels, None)?;
    labels.times.iter_mut().for_each(|time| *time /= speed);
    Ok(Excerpt { salience: Salience::new(&activations), labels })
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [output, model, flags @ ..] = &arguments[..] else {
        return Err(Error::invalid("give OUTPUT MODEL --labels DIR... --clips DIR... [--respeeded DIR...]"));
    };
    let folders = |flag: &str| -> Vec<PathBuf> {
        let after = flags.iter().skip_while(|word| *word != flag).skip(1);
        after.take_while(|word| !word.starts_with("--")).map(PathBuf::from).collect()
    };

    let mut labels = Vec::new();
    for folder in folders("--labels") {
        labels.extend(load_labels(&folder, true, &|_| true)?);
    }
    let habits = habits::count(&labels.iter().collect::<Vec<_>>());

    let model = Model::read(Path::new(model))?;
    let runner = Runner::new(&model, Device::Cpu)?;
    let mut excerpts = Vec::new();
    for (flag, speeds) in [("--clips", &[1.0][..]), ("--respeeded", &SPEEDS[..])] {
        let pairs = dataset::find(&folders(flag))?.pairs;
        let heard = |(index, pair): (usize, _)| {
            excerpt(pair, speeds[index % speeds.len()], Source::Network(&model.features, &runner))
        };
        excerpts.extend(pairs.par_iter().enumerate().map(heard).collect::<Result<Vec<_>>>()?);
    }
    let scorer = scorer::learn(&habits, &excerpts, 1);
    files::write_atomic(Path::new(output), &Rhythm { habits, scorer }.to_bytes())
}
