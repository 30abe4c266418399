//! `ictus info`

use super::{console, flags};
use ictus::{Device, Result};
use ictus_model::{MemberRecord, Output, device};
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
    let name = args.model.as_ref().map_or("built in".to_owned(), |path| path.display().to_string());
    let mut table = Table::default();
    table.row("model", name);
    describe_model(model.inner(), &mut table);
    describe_devices(&mut table);
    console::print(table.text)
}

#[derive(Default)]
struct Table {
    text: String,
}

impl Table {
    fn row(&mut self, name: &str, value: impl AsRef<str>) {
        self.text += &format!("{name:<11} {}\n", value.as_ref().trim_end());
    }
}

fn describe_model(model: &ictus_model::Model, table: &mut Table) {
    let ictus_model::Model { features, network, records, refiner, bars, lattices, about, .. } = model;
    table.row("licence", &about.licence);
    table.row(
        "trained on",
        format!("{} tracks, {:.1} hours, seed {}. {}", about.tracks, about.hours, about.seed, about.description),
    );

    let frame_rate = features.frame_rate();
    table.row(
        "features",
        format!("{} inputs at {} Hz, {frame_rate} frames a second", features.width(), features.sample_rate),
    );
    let windows = features.resolutions.iter().map(|mel| format!("{} ({} bands)", mel.window, mel.bands));
    let chroma = if features.chroma.is_some() { ", and chroma change" } else { "" };
    table.row("windows", list(windows) + chroma);
    if let Some(causal) = &features.causal {
        let milliseconds = 1e3 * causal.look_ahead as f64 / f64::from(features.sample_rate);
        table.row("live", format!("a frame hears {milliseconds:.0} ms past its own time"));
    }

    let projection = network.projection.map_or(String::new(), |width| format!("a linear layer of {width}, "));
    let outputs = match network.output {
        Output::Sigmoid => "beat and downbeat outputs",
        Output::Softmax => "a two-way softmax",
        Output::Phases => "beat, downbeat, pulse, phase and tempo outputs",
    };
    let layers = match network.causal {
        true => format!("forward LSTM layers of {} units", network.hidden),
        false => format!("BLSTM layers of {} units a direction", network.hidden),
    };
    table.row("network", format!("{projection}{} {layers}, {outputs}", network.layers));
    if about.beats_only {
        table.row("", "it saw no downbeat label, and gives beats alone");
    }
    if let Some(share) = about.tuned_share {
        table.row("fine-tuned", format!("with a share of {share} for the tuned weights"));
    }
    table.row("members", format!("{}, of {} weights each", records.len(), network.size()));
    for MemberRecord { index, epochs, best_epoch, validation_loss } in records {
        table.row("", format!("{index}: validation loss {validation_loss:.4} at epoch {best_epoch} of {epochs}"));
    }

    if let Some(network) = refiner.as_ref().map(|refiner| &refiner.network) {
        let layers = format!("{} BLSTM layers of {} units a direction", network.layers, network.hidden);
        table.row("refiner", format!("{layers}, {} weights", network.size()));
    }
    let bar_network = bars.as_ref().map_or("none".to_owned(), |bars| {
        let network = &bars.network;
        let members = if bars.members.len() > 1 { format!(", {} members", bars.members.len()) } else { String::new() };
        format!("{} BLSTM layers of {} units a direction, one step a beat{members}", network.layers, network.hidden)
    });
    table.row("bar network", bar_network);

    let language = lattices.language.iter().map(|language| format!("{}-gram language model", language.order()));
    let rhythm = if lattices.rhythm.is_some() { "its own rhythm model" } else { "the standard rhythm model" };
    let parts = std::iter::once(rhythm.to_owned()).chain(lattices.acoustics.keys().cloned()).chain(language);
    table.row("lattices", list(parts));
}

fn describe_devices(table: &mut Table) {
    let best_kernel = ictus_data::simd::best_name();
    table.row("cpu", format!("{} threads, {best_kernel} kernel", rayon::current_num_threads()));
    match device::adapters() {
        Ok(adapters) => adapters.iter().for_each(|adapter| table.row("gpu", adapter)),
        Err(error) => table.row("gpu", error.to_string()),
    }
    match device::open(Device::NdArray) {
        Ok(_) => table.row("ndarray", "available"),
        Err(error) => table.row("ndarray", error.to_string()),
    }
}

fn list(parts: impl Iterator<Item = String>) -> String {
    let parts: Vec<String> = parts.collect();
    if parts.is_empty() { "none".to_owned() } else { parts.join(", ") }
}
