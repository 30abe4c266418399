//! The files of a training job: those that it reads, and those that it writes beside the model.

use crate::checkpoint::Checkpoint;
use crate::options::TrainOptions;
use ictus_data::overwrite::{self, Outputs};
use ictus_data::{Error, Result, dataset, files};
use std::path::{Path, PathBuf};

/// The names of a job's outputs, which all start with the model's.
#[derive(Clone, Copy, Debug)]
pub struct RunFiles<'a> {
    pub model: &'a Path,
}

impl RunFiles<'_> {
    pub fn metrics(self) -> PathBuf {
        files::with_suffix(self.model, ".metrics.csv")
    }

    pub fn curves(self) -> PathBuf {
        files::with_suffix(self.model, ".curves.png")
    }

    pub fn fold_scores(self) -> PathBuf {
        files::with_suffix(self.model, ".folds.json")
    }

    pub fn fold_model(self, fold: usize) -> PathBuf {
        files::with_suffix(self.model, &format!(".fold-{fold}"))
    }

    /// The folder of what is needed only until the job ends.
    pub fn work(self) -> PathBuf {
        files::with_suffix(self.model, ".work")
    }

    /// The model of a recipe's earlier stage.
    pub fn stage_model(self, name: &str) -> PathBuf {
        files::with_suffix(self.model, ".stages").join(format!("{name}.safetensors"))
    }

    /// Where features are cached, unless the user names a folder.
    pub fn cache(self) -> PathBuf {
        self.work().join("cache")
    }

    pub fn checkpoint(self, member: usize) -> PathBuf {
        self.work().join(format!("member-{member}.checkpoint"))
    }

    /// The checkpoints that exist.
    pub fn checkpoints(self) -> Vec<PathBuf> {
        with_extension(&self.work(), "checkpoint")
    }

    /// The built-in model of the release that began the job, if the job starts from it.
    pub fn built_in_copy(self) -> PathBuf {
        self.work().join("built-in.initial")
    }

    /// What [`Self::remove_work`] would remove now.
    fn temporary(self, options: &TrainOptions) -> Vec<PathBuf> {
        let mut paths = self.checkpoints();
        paths.extend(Some(self.built_in_copy()).filter(|path| path.exists()));
        if options.cache.is_none() {
            paths.extend(with_extension(&self.cache(), "bands"));
        }
        paths
    }

    /// Only what a job made goes. A folder that holds anything else stays.
    pub fn remove_work(self, options: &TrainOptions) -> Result<()> {
        for path in self.temporary(options) {
            std::fs::remove_file(&path).map_err(|source| Error::io(&path, source))?;
        }
        std::fs::remove_dir(self.cache()).ok();
        std::fs::remove_dir(self.work()).ok();
        Ok(())
    }

    /// What the job may write; `None` if its model exists and is to be skipped. It fails now if the job would replace
    /// or remove one of `inputs` or a file that `options` name, or replace a result that must stay.
    pub fn outputs(self, options: &TrainOptions, inputs: &[PathBuf]) -> Result<Option<Outputs>> {
        let mut outputs = Outputs::new(options.existing, inputs);
        outputs.protect(options.language_model.iter().chain(&options.teacher));
        for folder in &options.language_labels {
            let labels = dataset::label_files(folder)?;
            outputs.protect(labels.iter().filter_map(|path| dataset::info_file(path)));
            outputs.protect(labels);
        }

        let mut at_end = vec![self.model.to_owned()];
        let mut on_the_way = Vec::new();
        if !options.lattice_only {
            at_end.push(self.curves());
            on_the_way.push(self.metrics());
        }
        if options.folds.is_some() || options.split.is_some() {
            at_end.push(self.fold_scores());
        }
        if let Some(folds) = options.fold_count().filter(|_| options.fold.is_none()) {
            on_the_way.extend((0..folds.min(ictus_model::MAX_MEMBERS)).map(|fold| self.fold_model(fold)));
        }
        for path in at_end.iter().chain(&on_the_way).chain(&self.temporary(options)) {
            outputs.check(path)?;
        }
        if !outputs.is_wanted(self.model)? {
            return Ok(None);
        }

        // A job that resumes has written some results itself. If it was stopped after its last epoch, it may have
        // written any, and little work is left before they can be compared.
        let checkpoints = self.checkpoints();
        if checkpoints.is_empty() {
            at_end.extend(on_the_way);
        } else if !options.resume {
            let cause = "holds an unfinished run; continue it with --resume, or delete it";
            return Err(Error::invalid(cause).in_file(&self.work()));
        } else if checkpoints.iter().all(|path| Checkpoint::read(path).is_ok_and(|state| state.is_finished())) {
            at_end.clear();
        }
        for path in &at_end {
            outputs.reserve(path)?;
        }
        Ok(Some(outputs))
    }
}

fn with_extension(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut paths = files::list(&overwrite::destination(folder)).files;
    paths.retain(|path| files::has_extension(path, &[extension]));
    paths
}
