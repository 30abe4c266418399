//! `ictus info`

use super::{console, flags};
use ictus::{Device, Result};
use ictus_model::{Output, device};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ictus info\n  ictus info my.safetensors --json")]
pub struct Args {
    /// A model file [default: the built-in model]
    model: Option<PathBuf>,
    /// Print the model file's header
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let model = flags::model(args.model.as_deref())?;
    if args.json {
        return console::print(model.describe() + "\n");
    }
    let ictus_model::Model { features, network, records, lattices, about, .. } = model.inner();
    let join = |parts: Vec<String>| if parts.is_empty() { "none".to_owned() } else { parts.join(", ") };
    let windows = join(
        features
            .resolutions
            .iter()
            .map(|resolution| format!("{} ({} bands)", resolution.window, resolution.bands))
            .collect(),
    );
    let projection = network.projection.map_or(String::new(), |width| format!("a linear layer of {width}, "));
    let outputs = if network.output == Output::Sigmoid { "beat and downbeat outputs" } else { "a two-way softmax" };
    let mut rows = vec![
        ("model", args.model.as_ref().map_or("built in".to_owned(), |path| path.display().to_string())),
        ("licence", about.licence.clone()),
        (
            "trained on",
            format!("{} tracks, {:.1} hours, seed {}. {}", about.tracks, about.hours, about.seed, about.description),
        ),
        (
            "features",
            format!(
                "{} inputs at {} Hz, {} frames a second",
                features.width(),
                features.sample_rate,
                features.frame_rate()
            ),
        ),
        ("windows", windows + if features.chroma.is_some() { ", and chroma change" } else { "" }),
        (
            "network",
            format!("{projection}{} BLSTM layers of {} units a direction, {outputs}", network.layers, network.hidden),
        ),
        ("members", format!("{}, of {} weights each", records.len(), network.size())),
    ];
    rows.extend(records.iter().map(|record| {
        (
            "",
            format!(
                "{}: validation loss {:.4} at epoch {} of {}",
                record.index, record.validation_loss, record.best_epoch, record.epochs
            ),
        )
    }));
    let language = lattices.language.iter().map(|language| format!("{}-gram language model", language.order()));
    rows.push(("lattices", join(lattices.acoustics.keys().cloned().chain(language).collect())));
    rows.push(("cpu", format!("{} threads, {} kernel", rayon::current_num_threads(), ictus_data::simd::levels()[0].0)));
    rows.extend(
        device::adapters().unwrap_or_else(|error| vec![error.to_string()]).into_iter().map(|adapter| ("gpu", adapter)),
    );
    rows.push((
        "ndarray",
        device::open(Device::NdArray).map_or_else(|error| error.to_string(), |_| "available".to_owned()),
    ));
    console::print(rows.iter().map(|(name, text)| format!("{name:<11} {}\n", text.trim_end())).collect::<String>())
}
