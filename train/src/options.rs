//! What a user can say about a training job, and how that becomes a recipe.

use crate::fields::{self, Table};
use crate::recipe::{Optimizer, Preset, Recipe, require};
use ictus_data::Result;
use ictus_data::dataset::SplitFile;
use ictus_data::features::FeatureSettings;
use ictus_data::overwrite::Existing;
use ictus_model::lattice::MAX_ORDER;
use ictus_model::{Device, MAX_MEMBERS, Model, Output, Refiner};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

const DEFAULT_MEMBERS: usize = 3;
const PAPER_MEMBERS: usize = 5;
/// Fine-tuning divides the learning rate by this. Smaller steps keep what the model already knows.
const FINE_TUNING_SLOWDOWN: f64 = 5.0;

/// Settings of a training job. Start from [`TrainOptions::default`]; `None` is the preset's choice.
///
/// A stage of a recipe file has these fields as its keys, apart from those that say how a job is run.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TrainOptions {
    /// Features, network and schedule. A model to fine-tune brings its own.
    pub preset: Preset,
    /// How gradients become steps.
    pub optimizer: Option<Optimizer>,
    /// Networks in the ensemble.
    pub members: Option<usize>,
    /// Train only this member, counted from 0, to be merged with the others later. A member of a bar network joins
    /// those of the initial model at once.
    #[serde(skip)]
    pub member: Option<usize>,
    /// The most passes over the data.
    pub epochs: Option<usize>,
    /// Epochs without a better validation loss before a member stops.
    pub patience: Option<usize>,
    /// The peak learning rate.
    pub learning_rate: Option<f64>,
    /// Sequences in one step.
    pub batch_size: Option<usize>,
    /// Units in each direction of a layer.
    pub hidden: Option<usize>,
    /// The pull of each weight towards zero.
    pub weight_decay: Option<f32>,
    /// The length of the excerpts that the network hears.
    pub sequence_seconds: Option<f64>,
    /// The share of the recordings that each member holds out.
    pub validation_share: Option<f64>,
    /// The weight in the loss of the beat's and the bar's phases, which only training predicts; 0 for none.
    pub phase_weight: Option<f32>,
    /// Whether tracks are stretched, equalised and mixed with noise.
    pub augment: bool,
    /// The largest logarithm of the speed at which they are played.
    pub stretch: Option<f32>,
    /// Whether every excerpt is also transposed, masked, put in a hall, limited and narrowed in band, and not only
    /// the share [`Self::rerecord`].
    pub heavy_augment: bool,
    /// From 0 to 1: that share.
    pub rerecord: Option<f32>,
    /// Below 1: hear each excerpt twice, differently augmented, and move each copy's targets this share of the way to the
    /// network's answer for the other. With 0 it is heard once, and an epoch takes half as long.
    pub consistency: Option<f32>,
    /// Put the second copy's frames halfway between the first's, so that the model's answer depends less on where a
    /// recording starts. It doubles the cache. Bundles, rehearsal and the bar network do without it.
    pub stagger: bool,
    /// Folders of recordings without labels, for the teacher to label. They are never held out.
    pub unlabelled: Vec<PathBuf>,
    /// The model file that labels them; `None` for the built-in model.
    pub teacher: Option<PathBuf>,
    /// Folders of labelled audio that every member holds out, in place of a share of the others.
    pub validation: Vec<PathBuf>,
    /// Folders of labelled audio that play no part until they are scored at the end.
    pub test: Vec<PathBuf>,
    /// Whether the labels are checked first, as by `ictus check`, and music beyond them is left out. In a recipe this is
    /// off unless it is stated.
    pub check: bool,
    /// Whether fine-tuning also hears composed music, on which the model must keep its answers. Only a model with
    /// downbeats, of the preset default or mel128, can. In a recipe this is off unless it is stated.
    pub rehearse: bool,
    /// Whether fine-tuning also moves the rhythm model towards the labels' habits of tempo and meter.
    pub adapt_rhythm: bool,
    /// With the same data and CPU type, the same seed gives the same bytes.
    pub seed: u64,
    /// Continue from the checkpoints of a run that was stopped.
    #[serde(skip)]
    pub resume: bool,
    /// What becomes of the model, and of the files beside it, if they exist.
    #[serde(skip)]
    pub existing: Existing,
    /// Leave out files that cannot be read or paired, with a warning, instead of failing.
    pub skip_bad: bool,
    /// A folder that keeps cached features for later runs.
    #[serde(skip)]
    pub cache: Option<PathBuf>,
    /// Cross-validate in this many folds.
    #[serde(skip)]
    pub folds: Option<usize>,
    /// Train and score only this fold, counted from 0.
    #[serde(skip)]
    pub fold: Option<usize>,
    /// Hold out what each set's split file says, in place of a random choice.
    #[serde(skip)]
    pub split: Option<SplitFile>,
    /// From 0 to 1: the share of a fine-tuned member's weights in their average with the initial ones. With `None`
    /// it grows with the amount of music, and 1 switches the averaging off.
    pub tuned_share: Option<f64>,
    /// Keep the initial model's network, and learn only its lattices.
    pub lattice_only: bool,
    /// Keep the initial model's network and lattices, and train only a new bar network for it.
    pub bars_only: bool,
    /// Keep the initial model's members and lattices, and train only a new refiner for it.
    pub refiner_only: bool,
    /// Folders of audio on which a refiner learns to change nothing. Labels there are not read.
    pub rehearsed: Vec<PathBuf>,
    /// Keep the initial model's lattices as they are, and do not adapt them to the labels. With
    /// [`Self::lattice_only`], that leaves only the confidence to learn.
    pub keep_lattices: bool,
    /// Whether a fine-tuned or refined model keeps the initial model's bar network.
    pub keep_bar_network: bool,
    /// Whether a fine-tuned model keeps the initial model's refiner.
    pub keep_refiner: bool,
    /// Round the finished members and refiner, so that x86 CPUs run them with integers.
    pub round_weights: bool,
    /// The order of the lattice's n-gram model.
    pub order: usize,
    /// Label files or folders for the n-gram model to learn from, in place of the training labels.
    pub language_labels: Vec<PathBuf>,
    /// An ARPA file to take as the n-gram model.
    pub language_model: Option<PathBuf>,
    /// The licence to record in the model.
    pub licence: Option<String>,
    /// A description of the data to record in the model.
    pub description: Option<String>,
    /// Where the network is trained.
    #[serde(skip)]
    pub device: Device,
    /// A recipe's changes to the features, and to the network.
    pub(crate) features: Table,
    pub(crate) network: Table,
    /// The folders whose tracks are not heard once an epoch.
    #[serde(skip)]
    pub(crate) weights: Vec<Weighted>,
    /// The recipe to record in the model.
    #[serde(skip)]
    pub(crate) record: Option<String>,
}

/// A folder, and how many times an epoch hears each track below it.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Weighted {
    pub path: PathBuf,
    pub weight: f64,
}

impl Default for TrainOptions {
    fn default() -> Self {
        Self {
            preset: Preset::Default,
            optimizer: None,
            members: None,
            member: None,
            epochs: None,
            patience: None,
            learning_rate: None,
            batch_size: None,
            hidden: None,
            weight_decay: None,
            sequence_seconds: None,
            validation_share: None,
            phase_weight: None,
            augment: true,
            stretch: None,
            heavy_augment: false,
            rerecord: None,
            consistency: None,
            stagger: true,
            unlabelled: Vec::new(),
            teacher: None,
            validation: Vec::new(),
            test: Vec::new(),
            check: true,
            rehearse: true,
            adapt_rhythm: false,
            seed: 0,
            resume: false,
            existing: Existing::Refuse,
            skip_bad: false,
            cache: None,
            folds: None,
            fold: None,
            split: None,
            tuned_share: None,
            lattice_only: false,
            bars_only: false,
            refiner_only: false,
            rehearsed: Vec::new(),
            keep_lattices: false,
            keep_bar_network: true,
            keep_refiner: true,
            round_weights: false,
            order: 4,
            language_labels: Vec::new(),
            language_model: None,
            licence: None,
            description: None,
            device: Device::Cpu,
            features: Table::new(),
            network: Table::new(),
            weights: Vec::new(),
            record: None,
        }
    }
}

impl TrainOptions {
    pub(crate) fn member_count(&self, init: Option<&Model>) -> usize {
        let usual = match (init, self.preset) {
            _ if self.bars_only || self.refiner_only => 1,
            (None, Preset::Live) => 1,
            (Some(model), _) => model.members.len(),
            (None, Preset::Default | Preset::Mel128) => DEFAULT_MEMBERS,
            (None, Preset::Paper) => PAPER_MEMBERS,
        };
        let enough_for_the_one = self.member.map_or(0, |member| member.saturating_add(1));
        self.members.unwrap_or(usual.max(enough_for_the_one))
    }

    /// The folds of a cross-validation, whether they are drawn here or come from split files.
    pub(crate) fn fold_count(&self) -> Option<usize> {
        self.folds.or(self.split.and_then(SplitFile::folds))
    }

    /// Whether a job that starts from `init` is one that can [`Self::rehearse`].
    #[doc(hidden)]
    pub fn can_rehearse(&self, init: Option<&Model>) -> bool {
        let has_downbeats =
            init.is_some_and(|model| model.network.output == Output::Sigmoid && !model.about.beats_only);
        has_downbeats && self.trains_members()
    }

    /// Whether the job trains the network's members, and not another part of a finished model.
    #[doc(hidden)]
    pub fn trains_members(&self) -> bool {
        !self.lattice_only && !self.bars_only && !self.refiner_only
    }

    /// Every setting that decides the weights, as one line of JSON.
    pub(crate) fn in_words(&self, recipe: &Recipe, init: Option<&Model>) -> String {
        let Self { validation, test, unlabelled, teacher, tuned_share, check, adapt_rhythm, order, folds, .. } = self;
        let job = serde_json::json!({
            "members": self.member_count(init), "folds": folds, "is_fine_tuning": init.is_some(), "tuned_share": tuned_share,
            "validation": validation.len(), "test": test.len(), "unlabelled": unlabelled.len(), "own_teacher": teacher.is_some(),
            "check": check, "adapt_rhythm": adapt_rhythm, "order": order,
        });
        // Through text, so that a float of 32 bits keeps its few digits.
        let recipe = serde_json::to_string(recipe).unwrap_or_default();
        format!("{},{}", recipe.strip_suffix('}').unwrap_or_default(), &job.to_string()[1..])
    }

    /// Whether `model` records the same recipe as these options do.
    #[doc(hidden)]
    pub fn made(&self, model: &Model) -> bool {
        self.record.is_some() && self.record == model.about.recipe
    }

    /// How many times an epoch hears the track in this file.
    pub(crate) fn weight_of(&self, audio: &Path) -> f64 {
        let folders = self.weights.iter().filter(|folder| audio.starts_with(&folder.path));
        folders.max_by_key(|folder| folder.path.as_os_str().len()).map_or(1.0, |nearest| nearest.weight)
    }

    /// The recipe of a new job, or of the one that was `stopped` with that recipe.
    pub(crate) fn recipe(&self, init: Option<&Model>, stopped: Option<&Recipe>) -> Result<Recipe> {
        self.validate(init)?;
        let rehearses = self.can_rehearse(init) && stopped.map_or(self.rehearse, |stopped| stopped.rehearse);
        let mut recipe = self.usual_recipe(init, rehearses);
        if let Some(stopped) = stopped {
            keep_defaults(&mut recipe, stopped, init.is_none());
        }

        // What the user has set goes over all that.
        recipe.features = fields::changed(&recipe.features, &self.features)?;
        recipe.features.validate()?;
        recipe.network = fields::changed(&recipe.network, &self.network)?;
        recipe.network.hidden = self.hidden.unwrap_or(recipe.network.hidden);
        if self.refiner_only {
            recipe.network.inputs = Refiner::standard_settings(&recipe.features).inputs;
        } else if !self.bars_only {
            recipe.network.inputs = recipe.features.width();
        }
        recipe.seed = self.seed;
        recipe.epochs = self.epochs.unwrap_or(recipe.epochs);
        recipe.patience = self.patience.unwrap_or(recipe.patience);
        recipe.learning_rate = self.learning_rate.unwrap_or(recipe.learning_rate);
        recipe.weight_decay = self.weight_decay.unwrap_or(recipe.weight_decay);
        recipe.batch = self.batch_size.unwrap_or(recipe.batch);
        recipe.validation_share = self.validation_share.unwrap_or(recipe.validation_share);
        if let Some(seconds) = self.sequence_seconds {
            recipe.sequence_frames = (seconds * recipe.features.frame_rate()).round() as usize;
        }
        recipe.phase_weight = self.phase_weight.or(recipe.phase_weight).filter(|&weight| weight != 0.0);
        recipe.augment = self.augment;
        recipe.stretch = self.stretch.unwrap_or(recipe.stretch);
        recipe.rerecord = if self.heavy_augment { 1.0 } else { self.rerecord.unwrap_or(recipe.rerecord) };
        let has_twins = self.augment && recipe.batch.is_multiple_of(crate::consistency::TWINS);
        recipe.consistency =
            self.consistency.or(recipe.consistency.filter(|_| has_twins)).filter(|&share| share != 0.0);
        recipe.stagger &= self.stagger && recipe.consistency.is_some() && !self.bars_only && !rehearses;
        recipe.validate()?;
        require(
            !self.refiner_only || recipe.fits_its_inputs(),
            "a refiner needs standardised features with new notes, and keeps its outputs and its two directions",
        )?;
        require(
            init.is_none_or(|model| self.bars_only || can_start_from(model, &recipe)),
            "a model that is fine-tuned keeps its width, its other layers and its features, though it may gain new notes",
        )?;
        Ok(recipe)
    }

    /// The preset's recipe, as it is for this kind of job.
    fn usual_recipe(&self, init: Option<&Model>, rehearses: bool) -> Recipe {
        let Some(model) = init else { return Recipe::new(self.preset, self.optimizer) };
        if self.bars_only {
            return Recipe::bar_network(model.features.clone(), self.optimizer);
        }
        if self.refiner_only {
            return Recipe::refiner(model.features.clone(), self.optimizer);
        }

        // A model to fine-tune brings its own preset, features and network.
        let preset = match model.network.output {
            Output::Softmax => Preset::Paper,
            Output::Sigmoid => Preset::Default,
            Output::Phases => Preset::Live,
        };
        // Muon's steps are as large in every direction, so they move other music further than AdamW's.
        let mut recipe = Recipe::new(preset, self.optimizer.or(rehearses.then_some(Optimizer::AdamW)));
        recipe.features = model.features.clone();
        recipe.network = model.network.clone();
        recipe.learning_rate /= FINE_TUNING_SLOWDOWN;
        if rehearses {
            // Composed music needs heavy augmentation to stand for recordings.
            recipe = Recipe { rehearse: true, rerecord: 1.0, consistency: None, phase_weight: None, ..recipe };
        }
        recipe
    }

    /// Checks the settings that are no part of a recipe.
    fn validate(&self, init: Option<&Model>) -> Result<()> {
        let members = self.member_count(init);
        let folds = self.fold_count();
        let all_members = members.saturating_mul(folds.unwrap_or(1));
        require(
            (1..=MAX_MEMBERS).contains(&all_members),
            &format!("members, times folds, must be from 1 to {MAX_MEMBERS}"),
        )?;
        require(
            self.member.is_none_or(|member| member < members),
            &format!("members are numbered from 0, below {members}"),
        )?;
        require(self.folds.is_none_or(|folds| folds >= 2), "cross-validation needs at least 2 folds")?;
        require(
            self.fold.is_none_or(|fold| folds.is_some_and(|folds| fold < folds)),
            "a fold is numbered from 0, below the number of folds",
        )?;
        require(
            self.split.is_none_or(|split| split.folds() == folds),
            "the split files decide the folds: none for `single`, and 8 for `8-folds`",
        )?;
        let is_fine_tuning = init.is_some() && self.trains_members();
        require(self.tuned_share.is_none() || is_fine_tuning, "a tuned share is for fine-tuning a model's network")?;
        require(
            !self.adapt_rhythm || is_fine_tuning,
            "adapting the rhythm model is for fine-tuning a model's network",
        )?;
        require(
            self.validation.is_empty() || (self.split.is_none() && !self.lattice_only),
            "a validation folder takes the place of split files, and is for training a network",
        )?;
        require(
            self.tuned_share.is_none_or(|share| (0.0..=1.0).contains(&share)),
            "the tuned share must be from 0 to 1",
        )?;
        require((2..=MAX_ORDER).contains(&self.order), &format!("the n-gram order must be from 2 to {MAX_ORDER}"))?;
        require(
            !self.lattice_only || (init.is_some() && folds.is_none() && self.split.is_none()),
            "learning the lattice alone needs a model, and no folds or split",
        )?;
        require(self.augment || !self.heavy_augment, "augmentation cannot be both off and heavy")?;
        // A recipe's stage inherits these from the stages before it.
        let counts = [self.members, self.member, self.epochs, self.patience, self.batch_size, self.hidden];
        let sets_training = counts.iter().any(Option::is_some)
            || self.optimizer.is_some()
            || self.learning_rate.is_some()
            || self.consistency.is_some()
            || !self.unlabelled.is_empty();
        require(
            !self.lattice_only || !sets_training || self.record.is_some(),
            "learning the lattice alone trains no network, so it takes no members, schedule, optimiser or teacher",
        )?;
        require(self.teacher.is_none() || !self.unlabelled.is_empty(), "a teacher needs unlabelled recordings")?;
        require(!self.keep_lattices || init.is_some(), "keeping the lattices needs a model to start from")?;
        require(self.rehearsed.is_empty() || !self.trains_members(), "only a refiner rehearses folders of audio")?;
        if self.refiner_only {
            let is_refinable = |model: &Model| {
                model.network.output == Output::Sigmoid && model.features.chroma.is_some() && !model.about.beats_only
            };
            require(init.is_some_and(is_refinable), "a refiner needs a model of the default preset, with downbeats")?;
            require(
                !self.lattice_only && !self.bars_only && members == 1 && folds.is_none(),
                "a refiner is trained in one run of its own, with one member and without folds",
            )?;
        }
        if self.bars_only {
            require(
                init.is_some_and(|model| model.network.output == Output::Sigmoid && model.features.chroma.is_some()),
                "a bar network needs a model of the default preset",
            )?;
            require(
                init.is_some_and(|model| !model.about.beats_only),
                "a bar network needs a model that has learned downbeats; fine-tune this one on some first",
            )?;
            require(
                !self.lattice_only && folds.is_none(),
                "a bar network is trained in one run of its own, without folds",
            )?;
        }
        Ok(())
    }
}

/// Whether `model`'s weights fit the recipe's network, if need be with zeros for the inputs of new notes.
fn can_start_from(model: &Model, recipe: &Recipe) -> bool {
    let new_notes = model.features.new_notes.clone().or_else(|| recipe.features.new_notes.clone());
    let network = ictus_model::NetworkSettings { inputs: recipe.network.inputs, ..model.network.clone() };
    recipe.features == FeatureSettings { new_notes, ..model.features.clone() }
        && (recipe.is_refiner || recipe.network == network)
}

/// Gives `recipe` what the `stopped` job has for the defaults that differ between releases, so that it ends as it began.
fn keep_defaults(recipe: &mut Recipe, stopped: &Recipe, is_afresh: bool) {
    if is_afresh {
        recipe.features.standardize = stopped.features.standardize;
        recipe.features.new_notes.clone_from(&stopped.features.new_notes);
    }
    if stopped.is_bar_network && recipe.is_bar_network {
        recipe.network.inputs = stopped.network.inputs;
    }
    recipe.rerecord = stopped.rerecord;
    recipe.consistency = stopped.consistency;
    recipe.stagger = stopped.stagger;
}
