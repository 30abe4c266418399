//! The command line: one file a command, and what they share.

mod arrays;
mod batch;
mod check;
mod console;
mod convert;
mod corrections;
mod eval;
mod export;
mod flags;
mod info;
mod inputs;
mod merge;
mod playlist;
mod plot;
mod review;
mod stream;
mod synth;
mod targets;
mod tempo;
mod track;
mod tracking;
mod train;
mod writer;

use clap::{CommandFactory, Parser, Subcommand};
use ictus::{Device, Error, Result};
use std::process::ExitCode;

/// A worker that waits takes on other work, on top of its own stack.
const STACK_BYTES: usize = 16 << 20;

/// Finds beats, downbeats and tempo in music, and trains the models that do it
#[derive(Parser)]
#[command(
    name = "ictus",
    version,
    after_help = "Examples:
  ictus track song.mp3                    print beat times and bar positions
  ictus track music/ -o beats/            a whole folder, in parallel
  ictus track song.mp3 -o song.mid        a tempo map for a DAW
  ictus train labelled/ -o my.safetensors

`ictus COMMAND --help` has more."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Where the network runs
    #[arg(long, global = true, default_value = "cpu", value_parser = flags::named::<Device>(Device::NAMES), help_heading = "Hardware")]
    device: Device,
    /// Worker threads [default: one a core]
    #[arg(long, short = 'j', global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "Hardware")]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    /// Find beats and downbeats
    Track(track::Args),
    /// Write saved results or label files in another format
    Convert(convert::Args),
    /// Find the two likeliest tempi, with salience and phases
    Tempo(tempo::Args),
    /// Find beats as they happen, in WAV or raw PCM on standard input
    Stream(stream::Args),
    /// Write float32 (frames, 2): the evidence of a beat and of a downbeat
    Activations(arrays::ActivationArgs),
    /// Write float32 (frames, features): the network's inputs
    Features(arrays::Args),
    /// Name the label files that look wrong, each with its cause
    Check(check::Args),
    /// Train a model on labelled audio
    Train(Box<train::Args>),
    /// Join members or folds that were trained apart into one model
    Merge(merge::Args),
    /// Score trackers against references, and compare them
    Eval(eval::Args),
    /// Render labelled music to train on
    Synth(synth::Args),
    /// Write a model for other programs
    Export(export::Args),
    /// Describe a model and the devices
    Info(info::Args),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  ictus completions bash > ~/.local/share/bash-completion/completions/ictus")]
    Completions { shell: clap_complete::Shell },
}

pub fn main() -> ExitCode {
    match run(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        // A reader that has seen enough, such as `head`, is no failure.
        Err(error) if error.io_kind() == Some(std::io::ErrorKind::BrokenPipe) => ExitCode::SUCCESS,
        Err(error) => {
            console::error(&error);
            ExitCode::FAILURE
        }
    }
}

fn run(Cli { command, device, threads }: Cli) -> Result<()> {
    #[cfg(unix)]
    tidy_up_on_signals()?;
    // The library passes over a level that the CPU lacks, but a benchmark must not.
    ictus_data::simd::named()?;
    // With this thread in the pool, one thread means no hand-overs at all.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.map_or(0, usize::from))
        .stack_size(STACK_BYTES)
        .start_handler(|_| ictus_data::memory::prepare_heap())
        .use_current_thread();
    pool.build_global().map_err(|cause| Error::limit(format!("cannot start the worker threads: {cause}")))?;
    match command {
        Command::Track(args) => track::run(&args, device),
        Command::Convert(args) => convert::run(&args),
        Command::Check(args) => check::run(&args, device),
        Command::Tempo(args) => tempo::run(&args, device),
        Command::Stream(args) => stream::run(&args, device),
        Command::Activations(args) => arrays::activations(&args, device),
        Command::Features(args) => arrays::features(&args, device),
        Command::Train(args) => train::run(&args, device),
        Command::Merge(args) => merge::run(&args),
        Command::Eval(args) => eval::run(&args, device),
        Command::Synth(args) => synth::run(&args),
        Command::Export(args) => export::run(&args),
        Command::Info(args) => info::run(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "ictus", &mut script);
            console::print(&script)
        }
    }
}

/// Ctrl-C and `kill` end the process as they would have, but without leaving a half-written file.
#[cfg(unix)]
fn tidy_up_on_signals() -> Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM};
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?;
    std::thread::Builder::new().spawn(move || {
        for signal in &mut signals {
            ictus_data::files::abandon_writes(|| drop(signal_hook::low_level::emulate_default_handler(signal)));
        }
    })?;
    Ok(())
}
