//! One job over many inputs, in parallel, carrying on after a bad one.

use super::console;
use super::inputs::{self, Input};
use super::targets::{self, Protected};
use ictus::{Error, Result};
use indicatif::ProgressBar;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

#[derive(clap::Args)]
pub struct Flags {
    /// Audio files, folders, `.npy` files of activations, or `-` for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// A file to write, or a folder in which the inputs' folders are mirrored
    #[arg(short, long, value_name = "FILE|DIR")]
    pub output: Option<PathBuf>,
    /// Leave out inputs whose output exists
    #[arg(long)]
    skip_existing: bool,
    /// Replace existing files beside the inputs
    #[arg(long, conflicts_with = "skip_existing")]
    force: bool,
    /// Frames a second of `.npy` inputs [default: that of --activation]
    #[arg(long, value_name = "N")]
    pub fps: Option<f64>,
}

pub struct Batch<'a> {
    flags: &'a Flags,
    pub inputs: Vec<Input>,
    /// False when one file was named, and nothing else.
    pub is_many: bool,
    pub protected: Protected,
    unlisted: usize,
    failures: AtomicUsize,
    bar: ProgressBar,
}

impl<'a> Batch<'a> {
    pub fn new(flags: &'a Flags, model: Option<&Path>) -> Self {
        let (inputs, errors) = inputs::gather(&flags.inputs);
        errors.iter().for_each(console::error);
        let protected = Protected::new(
            inputs.iter().filter(|input| !input.is_stream()).map(|input| input.name.as_path()).chain(model),
        );
        let is_many = flags.inputs.len() > 1 || flags.inputs[0].is_dir();
        Self {
            flags,
            bar: console::progress(inputs.len()),
            inputs,
            is_many,
            protected,
            unlisted: errors.len(),
            failures: AtomicUsize::new(0),
        }
    }

    /// The one file that `-o` names, if it does not name a folder.
    pub fn file(&self) -> Option<&'a Path> {
        self.flags.output.as_deref().filter(|output| *output != Path::new("-") && !targets::is_folder(output))
    }

    pub fn folder(&self) -> Option<&'a Path> {
        self.flags.output.as_deref().filter(|output| *output != Path::new("-") && targets::is_folder(output))
    }

    /// Whether to write `output`. A path that the user `named` may replace anything but an input.
    pub fn should_write(&self, output: &Path, named: bool) -> Result<bool> {
        self.protected.check(output)?;
        if self.flags.skip_existing && output.exists() {
            return Ok(false);
        }
        if !named && !self.flags.force && self.protected.is_beside_inputs(output) {
            return Err(Error::invalid(
                "exists beside the input; use --force to replace it, --skip-existing, or -o with another folder",
            )
            .in_file(output));
        }
        Ok(true)
    }

    pub fn warn(&self, input: &Input, warnings: &[String]) {
        if !warnings.is_empty() {
            self.bar.suspend(|| console::warn_about(&input.name, warnings));
        }
    }

    /// Runs `work` on the index of each input, and hands the results to `sink` in order. An error
    /// from `work` is reported, and the rest go on; one from `sink` ends the batch.
    ///
    /// Each thread takes one input at a time, and helps the others once none is left. With a task
    /// for each input, a thread that waits would start on another file, and hold both in memory.
    pub fn run<T: Send>(
        &self,
        work: impl Fn(usize) -> Result<T> + Sync,
        sink: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        let (next, count) = (AtomicUsize::new(0), self.inputs.len());
        let queue = Mutex::new((BTreeMap::new(), 0, sink));
        let worker = || -> Result<()> {
            while let index = next.fetch_add(1, Ordering::Relaxed)
                && index < count
            {
                let result = work(index);
                self.bar.inc(1);
                let (finished, due, sink) = &mut *queue.lock().expect("no worker panics");
                finished.insert(index, result);
                while let Some(result) = finished.remove(due) {
                    *due += 1;
                    match result {
                        Ok(value) => sink(value).inspect_err(|_| next.store(count, Ordering::Relaxed))?,
                        Err(error) if !self.is_many => return Err(error),
                        Err(error) => {
                            self.failures.fetch_add(1, Ordering::Relaxed);
                            self.bar.suspend(|| console::error(&error));
                        }
                    }
                }
            }
            Ok(())
        };
        if count <= 1 { worker() } else { rayon::broadcast(|_| worker()).into_iter().collect() }
    }

    /// An error if any input failed.
    pub fn finish(self) -> Result<()> {
        match self.failures.into_inner() + self.unlisted {
            0 => Ok(()),
            failures => {
                Err(Error::invalid(format!("{failures} of {} inputs failed", self.inputs.len() + self.unlisted)))
            }
        }
    }
}
