//! One job over many inputs, in parallel, carrying on after a bad one.

use super::inputs::{Gathered, Input};
use super::{console, flags, targets};
use ictus::{Error, Result};
use ictus_data::overwrite::Outputs;
use indicatif::ProgressBar;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

#[derive(clap::Args)]
pub struct Flags {
    /// Audio files, folders, M3U playlists, `.npy` files of activations, Beat This! bundles, or `-` for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    pub destination: Destination,
    /// Frames a second of `.npy` inputs from other programs [default: that of --activation]
    #[arg(long, value_name = "N")]
    pub fps: Option<f64>,
}

#[derive(clap::Args)]
pub struct Destination {
    /// A file to write, or a folder in which the inputs' folders are mirrored
    #[arg(short, long, value_name = "FILE|DIR")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    overwrite: flags::Overwrite,
}

pub struct Batch<'a> {
    /// What `-o` names.
    pub output: Option<&'a Path>,
    pub inputs: Vec<Input>,
    /// False when one recording was named, and nothing else.
    pub is_many: bool,
    pub outputs: Outputs,
    /// Entries of the folders that are no inputs.
    others: usize,
    /// Names that could not be listed or opened.
    unlisted: usize,
    tracked: AtomicUsize,
    failed: AtomicUsize,
    /// Tracks that a collection already has with a grid.
    pub kept_grids: AtomicUsize,
    bar: ProgressBar,
}

/// Puts outcomes back in the order of the inputs.
struct Queue<T, Sink> {
    /// Outcomes that wait for an earlier one, by the index of their input.
    finished: BTreeMap<usize, T>,
    /// The index whose turn it is.
    due: usize,
    sink: Sink,
}

impl<'a> Batch<'a> {
    pub fn new(flags: &'a Flags, model: Option<&Path>) -> Result<Self> {
        let Gathered { inputs, skipped, passed_over, errors } = Gathered::new(&flags.inputs);
        for reason in &passed_over {
            console::warn(format_args!("{reason}; skipped"));
        }
        errors.iter().for_each(console::error);
        if flags.fps.is_some() && !inputs.is_empty() && !inputs.iter().any(Input::is_saved_activations) {
            return Err(Error::invalid("--fps applies only to saved activations, and no input holds any"));
        }
        let mut batch = Self { others: skipped, unlisted: errors.len(), ..Self::of(inputs, &flags.destination) };
        batch.is_many |=
            flags.inputs.len() > 1 || flags.inputs[0].is_dir() || super::playlist::is_one(&flags.inputs[0]);
        batch.outputs.protect(flags.inputs.iter().map(PathBuf::as_path).chain(model));
        Ok(batch)
    }

    pub fn of(inputs: Vec<Input>, destination: &'a Destination) -> Self {
        Self {
            output: destination.output.as_deref(),
            is_many: inputs.len() > 1,
            outputs: destination.overwrite.outputs(inputs.iter().map(Input::file)),
            others: 0,
            unlisted: 0,
            tracked: AtomicUsize::new(0),
            failed: AtomicUsize::new(0),
            kept_grids: AtomicUsize::new(0),
            bar: console::progress(inputs.len()),
            inputs,
        }
    }

    /// The one file that `-o` names, if it does not name a folder.
    pub fn file(&self) -> Option<&'a Path> {
        self.output.filter(|output| *output != Path::new("-") && !targets::is_folder(output))
    }

    pub fn folder(&self) -> Option<&'a Path> {
        self.output.filter(|output| *output != Path::new("-") && targets::is_folder(output))
    }

    pub fn warn(&self, input: &Input, warnings: &[String]) {
        if !warnings.is_empty() {
            self.bar.suspend(|| console::warn_about(&input.name, warnings));
        }
    }

    /// Runs `work` on the index of each input, and hands the results to `sink` in order. `work`
    /// gives `None` for an input that it skips. An error from `work` is reported, and the rest go on;
    /// one from `sink` ends the batch.
    ///
    /// Each thread takes one input at a time, and helps the others once none is left. With a task
    /// for each input, a thread that waits would start on another file, and hold both in memory.
    pub fn run<T: Send>(
        &self,
        work: impl Fn(usize) -> Result<Option<T>> + Sync,
        sink: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        let count = self.inputs.len();
        let next = AtomicUsize::new(0);
        let queue = Mutex::new(Queue { finished: BTreeMap::new(), due: 0, sink });
        let worker = || -> Result<()> {
            while let index = next.fetch_add(1, Ordering::Relaxed)
                && index < count
            {
                let outcome = work(index);
                self.bar.inc(1);
                let queue = &mut *queue.lock().expect("no worker panics");
                queue.finished.insert(index, outcome);
                while let Some(outcome) = queue.finished.remove(&queue.due) {
                    queue.due += 1;
                    if let Err(error) = self.deliver(outcome, &mut queue.sink) {
                        // The other threads find no input left.
                        next.store(count, Ordering::Relaxed);
                        return Err(error);
                    }
                }
            }
            Ok(())
        };
        if count <= 1 { worker() } else { rayon::broadcast(|_| worker()).into_iter().collect() }
    }

    /// [`Self::run`] for text that goes into one `file`, or else to standard output. `framing` is what comes before the
    /// first result, between two, and after the last.
    pub fn write_together(
        &self,
        file: Option<&Path>,
        framing: [&str; 3],
        work: impl Fn(usize) -> Result<String> + Sync,
    ) -> Result<()> {
        if file.map(|file| self.outputs.is_wanted(file)).transpose()? == Some(false) {
            return Ok(());
        }
        let mut gathering = file.map(|file| self.outputs.gather(file)).transpose()?;
        let mut put =
            |text: &str| gathering.as_mut().map_or_else(|| console::print(text), |all| all.push(text.as_bytes()));
        let [start, between, end] = framing;
        let mut count = 0;
        put(start)?;
        let put_result = |text: String| {
            count += 1;
            put(&format!("{}{text}", if count > 1 { between } else { "" }))
        };
        self.run(|index| work(index).map(Some), put_result)?;
        put(end)?;
        // When every input has failed, an earlier result is worth more than an empty one.
        gathering.filter(|_| count > 0).map_or(Ok(()), |all| all.write())
    }

    /// [`Self::run`] for work that writes `paths`, one for each input. It says whether it has written its own.
    pub fn write_each(&self, paths: &[PathBuf], write: impl Fn(usize, &Path) -> Result<bool> + Sync) -> Result<()> {
        if self.output.is_none()
            && let Some(input) = self.inputs.iter().find(|input| input.spectrogram.is_some())
        {
            return Err(Error::invalid("results cannot go into a bundle; name a folder with -o").in_file(input.file()));
        }
        self.run(|index| Ok(write(index, &paths[index])?.then_some(())), Ok)
    }

    /// Counts one input's outcome, and hands its result to `sink` or reports its error.
    fn deliver<T>(&self, outcome: Result<Option<T>>, sink: &mut impl FnMut(T) -> Result<()>) -> Result<()> {
        match outcome {
            Ok(Some(result)) => {
                self.tracked.fetch_add(1, Ordering::Relaxed);
                sink(result)
            }
            Ok(None) => Ok(()),
            Err(error) if !self.is_many => Err(error),
            Err(error) => {
                self.failed.fetch_add(1, Ordering::Relaxed);
                self.bar.suspend(|| console::error(&error));
                Ok(())
            }
        }
    }

    /// Accounts for every file of a batch in one last line, which is an error if any input failed.
    pub fn finish(self) -> Result<()> {
        self.bar.finish_and_clear();
        let tracked = self.tracked.into_inner();
        let failed_inputs = self.failed.into_inner();
        let already_done = self.inputs.len() - tracked - failed_inputs;
        let failed = failed_inputs + self.unlisted;
        let kept_grids = self.kept_grids.into_inner();
        let mut account = format!("{tracked} tracked, {} skipped, {failed} failed", already_done + self.others);
        if kept_grids > 0 {
            account += &format!("; {kept_grids} already had a grid and kept it, which --force replaces");
        }
        if failed > 0 {
            let all = self.inputs.len() + self.unlisted;
            return Err(Error::invalid(format!("{failed} of {all} inputs failed: {account}")));
        }
        if self.is_many || kept_grids > 0 {
            console::note(account);
        }
        Ok(())
    }
}
