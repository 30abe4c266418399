//! A recipe file: stages of training, in TOML. docs/training.md describes it.
//!
//! The keys before the first stage are that stage's defaults. Each later stage states only what differs from the one
//! before it.

use crate::fields::{Table, merge, typed};
use crate::options::{TrainOptions, Weighted};
use crate::recipe::require;
use ictus_data::{Error, Result, text};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

const LIMIT_MB: u64 = 1;
const MAX_WEIGHT: f64 = 1000.0;
/// A stage that changes one of these cannot go on from the weights of the stage before.
const SHAPE_KEYS: [&str; 4] = ["preset", "features", "network", "hidden"];

/// Stages of training, of which the last gives the model.
#[derive(Clone, Debug)]
pub struct RecipeFile {
    /// In order. Change them to override the file.
    pub stages: Vec<Stage>,
    /// The keys before the first stage.
    defaults: Table,
}

/// One training job of a recipe.
#[derive(Clone, Debug, Serialize)]
pub struct Stage {
    /// Its model is kept under this name, by which later stages can ask for it.
    pub name: String,
    /// The folders of labelled audio.
    #[serde(rename = "data")]
    pub folders: Vec<PathBuf>,
    /// The model that it starts from: a file, the name of a built-in model, or that of an earlier stage.
    pub init: Option<PathBuf>,
    /// All its other settings.
    #[serde(flatten)]
    pub options: TrainOptions,
    /// Its keys as the file has them.
    #[serde(skip)]
    written: Table,
    /// All its fields as they were read.
    #[serde(skip)]
    as_read: Table,
}

impl RecipeFile {
    /// Reads a recipe. Its paths start from its own folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::parse(&text::read(path, LIMIT_MB)?, folder).map_err(|error| error.in_file(path))
    }

    fn parse(text: &str, folder: &Path) -> Result<Self> {
        let mut defaults: Table = toml::from_str(text).map_err(|cause| {
            let offset = cause.span().map_or(0, |span| span.start);
            let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            Error::malformed(cause.message()).at_line(line)
        })?;
        let tables: Vec<Table> = take(&mut defaults, "stage")?.unwrap_or_else(|| vec![Table::new()]);
        require(!tables.is_empty(), "there is no stage")?;

        let mut stages: Vec<Stage> = Vec::new();
        let mut settings = defaults.clone();
        for (number, written) in (1..).zip(tables) {
            let before = settings.clone();
            merge(&mut settings, &written);
            let keeps_shape = SHAPE_KEYS.iter().all(|&key| settings.get(key) == before.get(key));
            let stage = Stage::new(&mut settings, written, number, &stages, keeps_shape, folder);
            stages.push(stage.map_err(|cause| Error::invalid(format!("stage {number}: {cause}")))?);
        }
        Ok(Self { stages, defaults })
    }

    /// With other `folders` for every stage, and another model for the first to start from, where those are given.
    pub fn with_data(mut self, folders: &[PathBuf], init: Option<PathBuf>) -> Self {
        for stage in self.stages.iter_mut().filter(|_| !folders.is_empty()) {
            stage.folders = folders.to_vec();
        }
        if let Some(first) = self.stages.first_mut().filter(|_| init.is_some()) {
            first.init = init;
        }
        self
    }

    /// The options of the stage at `index`, which record the recipe up to there with all that overrides it.
    #[doc(hidden)]
    pub fn recording_options(&self, index: usize) -> Result<TrainOptions> {
        let mut recipe = self.defaults.clone();
        recipe.insert("stage".to_owned(), self.stages[..=index].iter().map(Stage::as_run).collect());
        let record = toml::to_string(&recipe).map_err(Error::invalid)?;
        Ok(TrainOptions { record: Some(record), ..self.stages[index].options.clone() })
    }
}

impl Stage {
    /// Takes out of `settings` the keys that later stages do not inherit.
    fn new(
        settings: &mut Table,
        written: Table,
        number: usize,
        earlier: &[Self],
        keeps_shape: bool,
        folder: &Path,
    ) -> Result<Self> {
        let name: String = take(settings, "name")?.unwrap_or_else(|| format!("stage-{number}"));
        let is_plain = |letter: char| letter.is_alphanumeric() || "-_ ".contains(letter);
        require(!name.is_empty() && name.chars().all(is_plain), "a name has letters, digits, spaces, `-` and `_`")?;
        require(earlier.iter().all(|stage| stage.name != name), &format!("two stages are named `{name}`"))?;
        let init: Option<PathBuf> = take(settings, "init")?;

        let mut rest = settings.clone();
        let data = take_folders(&mut rest, "data", folder)?;
        let unlabelled = take_folders(&mut rest, "unlabelled", folder)?;
        let rehearsed = take_folders(&mut rest, "rehearsed", folder)?;
        let [validation, test] =
            [take_folders(&mut rest, "validation", folder)?, take_folders(&mut rest, "test", folder)?];
        // A recipe does only what it says.
        for key in ["check", "rehearse"] {
            rest.entry(key).or_insert(false.into());
        }
        let mut options: TrainOptions = typed(&Value::Object(rest))?;

        // A model is a file if there is one of that name, and otherwise a stage or a built-in model.
        let model = |name: PathBuf| Some(folder.join(&name)).filter(|path| path.is_file()).unwrap_or(name);
        let goes_on = keeps_shape || !options.trains_members();
        let previous = earlier.last().filter(|_| goes_on).map(|stage| PathBuf::from(&stage.name));
        let init = init.map(model).or(previous);
        options.teacher = options.teacher.map(model);
        options.language_model = options.language_model.map(|path| folder.join(path));
        options.language_labels = options.language_labels.iter().map(|path| folder.join(path)).collect();
        let paths = |folders: &[Weighted]| folders.iter().map(|folder| folder.path.clone()).collect();
        options.unlabelled = paths(&unlabelled);
        options.rehearsed = paths(&rehearsed);
        options.validation = paths(&validation);
        options.test = paths(&test);
        let folders = paths(&data);
        options.weights = [data, unlabelled, rehearsed].concat();

        let mut stage = Self { name, folders, init, options, written, as_read: Table::new() };
        stage.as_read = stage.fields();
        Ok(stage)
    }

    /// Those that have a value.
    fn fields(&self) -> Table {
        let Ok(Value::Object(mut fields)) = serde_json::to_value(self) else { return Table::new() };
        fields.retain(|_, value| !value.is_null());
        fields
    }

    /// Its keys in the file, and those that have been changed since.
    fn as_run(&self) -> Table {
        let mut keys = self.written.clone();
        keys.extend(self.fields().into_iter().filter(|(key, value)| self.as_read.get(key) != Some(value)));
        keys
    }
}

/// A list whose items are paths, or tables of a path and a weight. One item needs no list.
fn take_folders(table: &mut Table, key: &str, base: &Path) -> Result<Vec<Weighted>> {
    let items = match table.shift_remove(key) {
        None => Vec::new(),
        Some(Value::Array(items)) => items,
        Some(item) => vec![item],
    };
    let folder = |item: Value| {
        let mut fields = json!({"weight": 1}).as_object().cloned().unwrap_or_default();
        merge(&mut fields, &typed(&if item.is_object() { item } else { json!({"path": item}) })?);
        let Weighted { path, weight } = typed(&Value::Object(fields))?;
        require(weight > 0.0 && weight <= MAX_WEIGHT, &format!("a weight is above 0, and at most {MAX_WEIGHT}"))?;
        Ok(Weighted { path: base.join(path), weight })
    };
    items.into_iter().map(folder).collect()
}

fn take<T: DeserializeOwned>(table: &mut Table, key: &str) -> Result<Option<T>> {
    let value = table.shift_remove(key).map(|value| typed(&value)).transpose();
    value.map_err(|cause| Error::invalid(format!("`{key}`: {cause}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    const TWO_STAGES: &str = r#"
        epochs = 7
        network = { hidden = 8, projection = false }
        [[stage]]
        name = "first"
        data = ["a", { path = "a/b", weight = 0.5 }]
        [[stage]]
        epochs = 2
        [[stage]]
        network = { layers = 1 }
    "#;

    #[test]
    fn a_stage_inherits_what_it_does_not_state_and_starts_from_the_one_before() {
        let RecipeFile { stages, .. } = RecipeFile::parse(TWO_STAGES, Path::new("work")).unwrap();
        let inits: Vec<_> = stages.iter().map(|stage| stage.init.as_deref().and_then(Path::to_str)).collect();
        assert_eq!(inits, [None, Some("first"), None]);
        assert_eq!(stages[2].folders, [Path::new("work/a"), Path::new("work/a/b")]);
        assert_eq!(["work/a/x", "work/a/b/x"].map(|path| stages[2].options.weight_of(Path::new(path))), [1.0, 0.5]);
        let recipe = stages[2].options.recipe(None, None).unwrap();
        assert_eq!((recipe.epochs, recipe.network.hidden, recipe.network.layers), (2, 8, 1));
        assert_eq!(recipe.network.projection, None);
    }

    #[test]
    fn the_record_is_a_recipe_with_what_overrode_the_file() {
        let mut recipe = RecipeFile::parse(TWO_STAGES, Path::new("work")).unwrap();
        recipe.stages[0].options.seed = 5;
        let record = recipe.recording_options(1).unwrap().record.unwrap();
        let again = RecipeFile::parse(&record, Path::new("work")).unwrap();
        assert_eq!(again.stages.len(), 2);
        assert_eq!(again.stages[0].fields(), recipe.stages[0].fields());
    }

    #[test]
    fn a_mistake_is_named() {
        for (text, expected) in [
            ("epoch = 3", "no key `epoch`; the nearest is `epochs`"),
            ("[[stages]]", "no key `stages`; the nearest is `stage`"),
            ("data = { path = 'a', wieght = 2 }", "the nearest is `weight`"),
            ("[network]\nhiden = 3", "the nearest is `hidden`"),
            ("epochs = 'many'", "`epochs`: invalid type"),
            ("\nepochs 3", "line 2"),
            ("name = '../x'", "a name has letters"),
        ] {
            let recipe = RecipeFile::parse(text, Path::new(""));
            let error = recipe.and_then(|recipe| recipe.stages[0].options.recipe(None, None)).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }
}
