//! The files of a training job: those that it reads, and those that it writes beside the model.

use crate::options::TrainOptions;
use ictus_data::overwrite::{self, Protected};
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

    /// Fails if the job would replace or remove one of `inputs`, or a file that `options` name.
    pub fn check(self, options: &TrainOptions, inputs: &[PathBuf]) -> Result<()> {
        let mut protected = Protected::new(inputs);
        protected.add(&options.language_model);
        protected.add(&options.teacher);
        for folder in &options.language_labels {
            let labels = dataset::label_files(folder)?;
            protected.add(labels.iter().filter_map(|path| dataset::info_file(path)));
            protected.add(labels);
        }

        let mut outputs = vec![self.model.to_owned(), self.metrics(), self.curves()];
        if options.folds.is_some() || options.split.is_some() {
            outputs.push(self.fold_scores());
        }
        if let Some(folds) = options.fold_count() {
            outputs.extend((0..folds.min(ictus_model::MAX_MEMBERS)).map(|fold| self.fold_model(fold)));
        }
        outputs.extend(self.temporary(options));
        outputs.iter().try_for_each(|output| protected.check(output))
    }
}

fn with_extension(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut paths = files::list(&overwrite::destination(folder)).files;
    paths.retain(|path| files::has_extension(path, &[extension]));
    paths
}
