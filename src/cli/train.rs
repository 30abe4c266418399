//! `ictus train`

use super::{console, eval, flags, plot};
use ictus::train::{Optimizer, Preset, Progress, SplitFile, TrainOptions};
use ictus::{Device, Result};
use ictus_data::files;
use ictus_train::run_files::RunFiles;
use indicatif::ProgressBar;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("parts").args(["folds", "split"]).multiple(true))]
#[command(after_help = "Beside MODEL go MODEL.metrics.csv and MODEL.curves.png. Until the end, MODEL.work holds the
checkpoints and the feature cache.

Examples:
  ictus train labelled/ -o my.safetensors
  ictus train audio/ labels/ -o tuned.safetensors --init builtin --epochs 5
  ictus train beat_this/data/ -o big.safetensors --preset mel128 --split single
  ictus train labelled/ -o cv.safetensors --folds 8 --members 1
  ictus train labelled/ -o part-2.safetensors --member 2        then `ictus merge`
  ictus train --lattice-only --language-labels labels/ --order 6 -o long.safetensors")]
pub struct Args {
    /// Folders of audio, with labels beside it, in a parallel folder, or in the Beat This! layout; for the
    /// preset mel128, also Beat This!'s bundles of spectrograms
    #[arg(value_name = "DIR", required_unless_present = "lattice_only")]
    folders: Vec<PathBuf>,
    /// The model file to write
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,
    /// Features, network and schedule
    #[arg(long, default_value = "default", value_parser = flags::named::<Preset>(Preset::NAMES), conflicts_with = "init")]
    preset: Preset,
    /// Start from this model file, or from `builtin`
    #[arg(long, value_name = "MODEL")]
    init: Option<PathBuf>,
    /// The share of the fine-tuned weights in their average with the initial ones; 1 for no averaging [default: more
    /// with more music]
    #[arg(long, value_name = "X", requires = "init")]
    tuned_share: Option<f64>,
    /// Also hear composed music, on which the model must keep its answers: for a style that it gets wrong
    #[arg(long, requires = "init")]
    rehearse: bool,
    /// Networks in the ensemble [default: 3; 5 for the paper]
    #[arg(long, value_name = "N")]
    members: Option<usize>,
    /// Train only this member, counted from 0
    #[arg(long, value_name = "I")]
    member: Option<usize>,
    /// The most passes over the data [default: 30; 1000 for the paper]
    #[arg(long, value_name = "N")]
    epochs: Option<usize>,
    /// Epochs without a better validation loss before a member stops [default: 20]
    #[arg(long, value_name = "N")]
    patience: Option<usize>,
    /// The same seed gives the same bytes
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Continue a run that was stopped
    #[arg(long)]
    resume: bool,
    /// How gradients become steps [default: muon; adamw for the paper]
    #[arg(long, value_parser = flags::named::<Optimizer>(Optimizer::NAMES))]
    optimizer: Option<Optimizer>,
    /// The peak learning rate
    #[arg(long, value_name = "X")]
    learning_rate: Option<f64>,
    /// Sequences in one step [default: 16; 8 for the paper]
    #[arg(long, value_name = "N")]
    batch_size: Option<usize>,
    /// Units in each direction of a layer [default: 48; 25 for the paper]
    #[arg(long, value_name = "N")]
    hidden: Option<usize>,
    /// Train on the recordings as they are
    #[arg(long)]
    no_augment: bool,
    /// Also transpose, mask, reverberate, limit and narrow them: for rendered music, and for long runs
    #[arg(long, conflicts_with = "no_augment")]
    heavy_augment: bool,
    /// Hear each excerpt twice, and weigh the two answers' agreement by this share, from 0 to 1; 0.6 to 0.8 suits long runs
    #[arg(long, value_name = "X", conflicts_with = "no_augment")]
    consistency: Option<f32>,
    /// Put the second hearing's frames halfway between the first's, for beats that depend less on where a file starts
    #[arg(long)]
    stagger: bool,
    /// Keep the network and lattices of --init (or the built-in ones), and train only a bar network
    #[arg(long, conflicts_with_all = ["preset", "lattice_only", "folds"], help_heading = "Bar network")]
    bars_only: bool,
    /// Also hear so many sketches in each epoch: new pieces, whose spectra come straight from their notes
    #[arg(long, value_name = "N", requires = "bars_only", help_heading = "Bar network")]
    sketches: Option<usize>,
    /// A folder of MIDI songs for the sketches to play beside composed music; may be repeated
    #[arg(long, value_name = "DIR", requires = "sketches", help_heading = "Bar network")]
    songs: Vec<PathBuf>,
    /// The same for MIDI files that were made from classical sheet music
    #[arg(long, value_name = "DIR", requires = "sketches", help_heading = "Bar network")]
    sheet_music: Vec<PathBuf>,
    /// Leave out files that cannot be read or paired, instead of failing
    #[arg(long)]
    skip_bad: bool,
    /// Keep cached features in this folder, for later runs
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,
    /// Cross-validate: print held-out scores, and write MODEL.folds.json and MODEL.fold-<k>
    #[arg(long, value_name = "K")]
    folds: Option<usize>,
    /// Hold out what each set's single.split or 8-folds.split says, and print the scores as for --folds
    #[arg(long, value_parser = flags::named::<SplitFile>(SplitFile::NAMES))]
    split: Option<SplitFile>,
    /// Train and score only this fold, counted from 0
    #[arg(long, value_name = "I", requires = "parts")]
    fold: Option<usize>,
    /// The licence to record in the model
    #[arg(long, value_name = "TEXT", alias = "license")]
    licence: Option<String>,
    /// A description of the data to record in the model
    #[arg(long, value_name = "TEXT")]
    description: Option<String>,
    /// Keep the network of --init (or the built-in one), and learn only the lattices
    #[arg(long, help_heading = "Lattice")]
    lattice_only: bool,
    /// The order of the n-gram model, from 2 to 8
    #[arg(long, value_name = "N", default_value_t = TrainOptions::default().order, help_heading = "Lattice")]
    order: usize,
    /// Learn the habits of tempo and meter, and the n-gram model, from these labels, which need no audio; may be repeated
    #[arg(long, value_name = "DIR", help_heading = "Lattice")]
    language_labels: Vec<PathBuf>,
    /// Take the n-gram model from an ARPA file; the model's `lattice` is then `lattice-ngram`
    #[arg(long, value_name = "FILE", conflicts_with_all = ["language_labels", "order"], help_heading = "Lattice")]
    language_model: Option<PathBuf>,
}

impl Args {
    fn options(&self, device: Device) -> TrainOptions {
        let mut options = TrainOptions::default();
        options.device = device;
        options.augment = !self.no_augment;
        options.heavy_augment = self.heavy_augment;
        options.consistency = self.consistency;
        options.stagger = self.stagger;
        options.rehearse = self.rehearse;
        options.bars_only = self.bars_only;
        options.sketches = self.sketches;
        options.preset = self.preset;
        options.optimizer = self.optimizer;
        options.seed = self.seed;
        options.members = self.members;
        options.member = self.member;
        options.folds = self.folds;
        options.fold = self.fold;
        options.split = self.split;
        options.tuned_share = self.tuned_share;
        options.epochs = self.epochs;
        options.patience = self.patience;
        options.learning_rate = self.learning_rate;
        options.batch_size = self.batch_size;
        options.hidden = self.hidden;
        options.resume = self.resume;
        options.skip_bad = self.skip_bad;
        options.lattice_only = self.lattice_only;
        options.order = self.order;
        options.songs.clone_from(&self.songs);
        options.sheet_music.clone_from(&self.sheet_music);
        options.cache.clone_from(&self.cache);
        options.language_labels.clone_from(&self.language_labels);
        options.language_model.clone_from(&self.language_model);
        options.licence.clone_from(&self.licence);
        options.description.clone_from(&self.description);
        options
    }
}

pub fn run(args: &Args, device: Device) -> Result<()> {
    let has_init = args.init.is_some() || args.lattice_only || args.bars_only;
    let init = has_init.then(|| flags::model(args.init.as_deref())).transpose()?;
    let options = args.options(device);
    // The job checks its outputs against its data, but is handed the initial model without its path.
    ictus::train::check_outputs(&[], &args.output, &options, args.init.as_deref())?;

    let bar = console::progress(0);
    let observer = |progress| {
        show(progress, &bar);
        true
    };
    let report = ictus::train::train(&args.folders, &args.output, &options, init.as_ref(), &observer)?;
    drop(bar);

    let run_files = RunFiles { model: &args.output };
    if !report.losses.is_empty() {
        plot::curves(&report.losses).write(&run_files.curves())?;
    }
    if args.folds.is_some() || args.split.is_some() {
        let scores: Vec<_> =
            report.scores.into_iter().map(|(path, scores)| (path.display().to_string(), scores)).collect();
        files::write_atomic(&run_files.fold_scores(), format!("{:#}\n", eval::json(&scores)).as_bytes())?;
        console::print(eval::table(&scores))?;
    }
    report.held_out.iter().for_each(console::note);
    report.notes.iter().for_each(|note| console::note(format_args!("note: {note}")));
    console::note(format_args!("wrote {}", args.output.display()));
    Ok(())
}

fn show(progress: Progress, bar: &ProgressBar) {
    match progress {
        Progress::Work { stage, done, total, note, .. } => {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
            bar.set_message(note);
            if bar.prefix() != stage {
                bar.set_prefix(stage);
                bar.reset_eta();
            }
        }
        Progress::Warning(text) => bar.suspend(|| console::warn(text)),
        Progress::Epoch(text) => bar.suspend(|| console::note(text)),
        _ => {}
    }
}
