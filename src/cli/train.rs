//! `ictus train`

use super::{console, eval, flags, plot};
use ictus::train::{Optimizer, Preset, Progress, RecipeFile, Report, SplitFile, TrainOptions};
use ictus::{Device, Error, Model, Result};
use ictus_train::run_files::RunFiles;
use indicatif::ProgressBar;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("parts").args(["folds", "split"]).multiple(true))]
#[command(after_help = "Beside MODEL go MODEL.metrics.csv and MODEL.curves.png. Until the end, MODEL.work holds the
checkpoints and the feature cache.

Examples:
  ictus train labelled/ -o my.safetensors
  ictus train audio/ labels/ -o tuned.safetensors --init builtin --epochs 10
  ictus train --recipe mine.toml -o my.safetensors
  ictus train beat_this/data/ -o big.safetensors --preset mel128 --split single
  ictus train labelled/ -o cv.safetensors --folds 8 --members 1
  ictus train labelled/ -o part-2.safetensors --member 2        then `ictus merge`
  ictus train --lattice-only --language-labels labels/ --order 6 -o long.safetensors")]
pub struct Args {
    /// Folders of audio, with labels beside it, in a parallel folder, or in the Beat This! layout; for the
    /// preset mel128, also Beat This!'s bundles of spectrograms
    #[arg(value_name = "DIR", required_unless_present_any = ["lattice_only", "recipe"])]
    folders: Vec<PathBuf>,
    /// The model file to write
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,
    /// Run the stages of this TOML file; other flags then override every stage, and --init only the first
    #[arg(long, value_name = "FILE", conflicts_with = "parts")]
    recipe: Option<PathBuf>,
    /// Features, network and schedule [default: default]
    #[arg(long, value_parser = flags::named::<Preset>(Preset::NAMES), conflicts_with = "init")]
    preset: Option<Preset>,
    /// Start from this model file, or from `builtin`
    #[arg(long, value_name = "MODEL")]
    init: Option<PathBuf>,
    /// The share of the fine-tuned weights in their average with the initial ones; 1 for no averaging [default: more
    /// with more music]
    #[arg(long, value_name = "X", requires = "init")]
    tuned_share: Option<f64>,
    /// Also hear composed music, on which the model must keep its answers [the default, where the model can]
    #[arg(long, requires = "init", overrides_with = "no_rehearse")]
    rehearse: bool,
    /// Hear only the given music, which is quicker and keeps less of what it learns
    #[arg(long)]
    no_rehearse: bool,
    /// Also move the rhythm model towards the labels' habits of tempo and meter
    #[arg(long, requires = "init")]
    adapt_rhythm: bool,
    /// Hold out the labelled audio in this folder, and not a share of the rest; may be repeated
    #[arg(long, value_name = "DIR")]
    validation: Vec<PathBuf>,
    /// Score the finished model on this folder, beside the one that it started from; may be repeated [default after
    /// fine-tuning: composed music]
    #[arg(long, value_name = "DIR")]
    test: Vec<PathBuf>,
    /// Do not check the labels first, as `ictus check` does
    #[arg(long)]
    no_check: bool,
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
    /// The same seed gives the same bytes [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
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
    /// Transpose, mask, reverberate, limit and narrow every excerpt, and not only three in five
    #[arg(long, conflicts_with = "no_augment")]
    heavy_augment: bool,
    /// Hear each excerpt twice, and weigh the two answers' agreement by this share; 0 hears it once, in half the time
    /// [default: 0.8; 0 for the paper and live presets]
    #[arg(long, value_name = "X", conflicts_with = "no_augment")]
    consistency: Option<f32>,
    /// Put the second hearing's frames halfway between the first's, for beats that depend less on where a file starts
    /// [the default, except with rehearsal, which this flag switches off]
    #[arg(long, overrides_with = "no_stagger", conflicts_with_all = ["bars_only", "rehearse", "no_augment"])]
    stagger: bool,
    /// Give both hearings the same frames, which halves the cache
    #[arg(long)]
    no_stagger: bool,
    /// Also learn from the recordings in this folder, as a teacher labels them; may be repeated
    #[arg(long, value_name = "DIR")]
    unlabelled: Vec<PathBuf>,
    /// The model that labels them [default: the built-in model]
    #[arg(long, value_name = "MODEL")]
    teacher: Option<PathBuf>,
    /// Keep the network and lattices of --init (or the built-in ones), and train only a bar network
    #[arg(long, conflicts_with_all = ["preset", "lattice_only", "folds"], help_heading = "Bar network")]
    bars_only: bool,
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
    /// Keep the network of --init (or the built-in one), and learn only the lattices and the confidence
    #[arg(long, help_heading = "Lattice")]
    lattice_only: bool,
    /// The order of the n-gram model, from 2 to 8 [default: 4]
    #[arg(long, value_name = "N", help_heading = "Lattice")]
    order: Option<usize>,
    /// Learn the habits of tempo and meter, and the n-gram model, from these labels, which need no audio; may be repeated
    #[arg(long, value_name = "DIR", help_heading = "Lattice")]
    language_labels: Vec<PathBuf>,
    /// Take the n-gram model from an ARPA file; the model's `lattice` is then `lattice-ngram`
    #[arg(long, value_name = "FILE", conflicts_with_all = ["language_labels", "order"], help_heading = "Lattice")]
    language_model: Option<PathBuf>,
    #[command(flatten)]
    overwrite: flags::Overwrite,
}

impl Args {
    /// Sets what the flags say, and leaves the rest.
    fn apply(&self, options: &mut TrainOptions, device: Device) {
        macro_rules! set {
            (values: $($value:ident)*; switches: $($switch:ident)*; lists: $($list:ident)*) => {
                $(options.$value = self.$value.clone().or(options.$value.take());)*
                $(options.$switch |= self.$switch;)*
                $(if !self.$list.is_empty() { options.$list.clone_from(&self.$list) })*
            };
        }
        set!(
            values: optimizer members member folds fold split tuned_share epochs patience learning_rate batch_size hidden
                consistency teacher cache language_model licence description;
            switches: heavy_augment stagger rehearse adapt_rhythm bars_only resume skip_bad lattice_only;
            lists: validation test unlabelled language_labels
        );
        options.device = device;
        options.existing = self.overwrite.existing();
        options.augment &= !self.no_augment;
        options.stagger &= !self.no_stagger;
        options.rehearse &= !self.stagger;
        options.rehearse &= !self.no_rehearse;
        options.check &= !self.no_check;
        options.preset = self.preset.unwrap_or(options.preset);
        options.seed = self.seed.unwrap_or(options.seed);
        options.order = self.order.unwrap_or(options.order);
    }

    fn train(&self, device: Device, observer: &(dyn Fn(Progress) -> bool + Sync)) -> Result<Report> {
        if let Some(path) = &self.recipe {
            let mut recipe = RecipeFile::read(path)?.with_data(&self.folders, self.init.clone());
            recipe.stages.iter_mut().for_each(|stage| self.apply(&mut stage.options, device));
            return ictus::train::train_recipe(&recipe, &self.output, observer);
        }
        let has_init = self.init.is_some() || self.lattice_only || self.bars_only;
        let init = has_init.then(|| flags::model(self.init.as_deref())).transpose()?;
        let mut options = TrainOptions::default();
        self.apply(&mut options, device);
        if self.rehearse && !options.can_rehearse(init.as_ref().map(Model::inner)) {
            return Err(Error::invalid(
                "rehearsal is for fine-tuning a model that has learned downbeats, of the preset default or mel128",
            ));
        }
        // The job checks its outputs against its data, but is handed the initial model without its path.
        ictus::train::check_outputs(&self.folders, &self.output, &options, self.init.as_deref())?;
        ictus::train::train(&self.folders, &self.output, &options, init.as_ref(), observer)
    }
}

pub fn run(args: &Args, device: Device) -> Result<()> {
    if args.stagger && args.consistency == Some(0.0) {
        return Err(Error::invalid("--stagger applies only with a consistency above 0"));
    }
    let bar = console::progress(0);
    let observer = |progress| {
        show(progress, &bar);
        true
    };
    let report = args.train(device, &observer)?;
    drop(bar);

    if report.is_skipped {
        console::note(format_args!("{} exists; skipped", args.output.display()));
        return Ok(());
    }
    let run_files = RunFiles { model: &args.output };
    let outputs = args.overwrite.outputs(&args.init);
    if !report.losses.is_empty() {
        plot::curves(&report.losses).write(&run_files.curves(), &outputs)?;
    }
    if args.folds.is_some() || args.split.is_some() {
        let scores: Vec<_> =
            report.scores.into_iter().map(|(path, scores)| (path.display().to_string(), scores)).collect();
        outputs.write(&run_files.fold_scores(), format!("{:#}\n", eval::json(&scores)).as_bytes())?;
        console::print(eval::table(&scores, &[]))?;
    }
    report.held_out.iter().chain(&report.elsewhere).for_each(console::note);
    report.notes.iter().for_each(|note| console::note(format_args!("note: {note}")));
    console::note(format_args!("wrote {}", args.output.display()));
    Ok(())
}

pub fn show(progress: Progress, bar: &ProgressBar) {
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
        Progress::Settings(text) => bar.suspend(|| console::note(format_args!("settings: {text}"))),
        Progress::Epoch(text) => bar.suspend(|| console::note(text)),
        _ => {}
    }
}
