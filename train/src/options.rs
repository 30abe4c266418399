//! What a user can say about a training job, and how that becomes a recipe.

use crate::recipe::{Optimizer, Preset, Recipe, require};
use ictus_data::Result;
use ictus_data::dataset::SplitFile;
use ictus_model::lattice::MAX_ORDER;
use ictus_model::{Device, MAX_MEMBERS, Model, Output};
use std::path::PathBuf;

const DEFAULT_MEMBERS: usize = 3;
const PAPER_MEMBERS: usize = 5;
/// Fine-tuning divides the learning rate by this. Smaller steps keep what the model already knows.
const FINE_TUNING_SLOWDOWN: f64 = 5.0;

/// Settings of a training job. Start from [`TrainOptions::default`]; `None` is the preset's choice.
#[derive(Clone, Debug)]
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
    /// Whether tracks are stretched, equalised and mixed with noise.
    pub augment: bool,
    /// Whether they are also transposed, masked, put in halls, limited and narrowed in band.
    pub heavy_augment: bool,
    /// Between 0 and 1: hear each excerpt twice, differently augmented, and move each copy's targets this share of the
    /// way to the network's answer for the other. An epoch then takes twice as long.
    pub consistency: Option<f32>,
    /// With a `consistency`, put the second copy's frames halfway between the first's, so that the model's answer depends
    /// less on where a recording starts.
    pub stagger: bool,
    /// While fine-tuning, also hear composed music, on which the model must keep its answers.
    pub rehearse: bool,
    /// With the same data and CPU type, the same seed gives the same bytes.
    pub seed: u64,
    /// Continue from the checkpoints of a run that was stopped.
    pub resume: bool,
    /// Leave out files that cannot be read or paired, with a warning, instead of failing.
    pub skip_bad: bool,
    /// A folder that keeps cached features for later runs.
    pub cache: Option<PathBuf>,
    /// Cross-validate in this many folds.
    pub folds: Option<usize>,
    /// Train and score only this fold, counted from 0.
    pub fold: Option<usize>,
    /// Hold out what each set's split file says, in place of a random choice.
    pub split: Option<SplitFile>,
    /// From 0 to 1: the share of a fine-tuned member's weights in their average with the initial ones. With `None`
    /// it grows with the amount of music, and 1 switches the averaging off.
    pub tuned_share: Option<f64>,
    /// Keep the initial model's network, and learn only its lattices.
    pub lattice_only: bool,
    /// Keep the initial model's network and lattices, and train only a new bar network for it.
    pub bars_only: bool,
    /// Let a bar network also hear so many sketches in each epoch: new pieces, whose spectra come straight from notes.
    pub sketches: Option<usize>,
    /// Folders of MIDI songs for the sketches to play, beside composed music.
    pub songs: Vec<PathBuf>,
    /// The same for MIDI files that were made from classical sheet music.
    pub sheet_music: Vec<PathBuf>,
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
    pub device: Device,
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
            augment: true,
            heavy_augment: false,
            consistency: None,
            stagger: false,
            rehearse: false,
            seed: 0,
            resume: false,
            skip_bad: false,
            cache: None,
            folds: None,
            fold: None,
            split: None,
            tuned_share: None,
            lattice_only: false,
            bars_only: false,
            sketches: None,
            songs: Vec::new(),
            sheet_music: Vec::new(),
            order: 4,
            language_labels: Vec::new(),
            language_model: None,
            licence: None,
            description: None,
            device: Device::Cpu,
        }
    }
}

impl TrainOptions {
    pub(crate) fn member_count(&self, init: Option<&Model>) -> usize {
        let usual = match (init, self.preset) {
            _ if self.bars_only => 1,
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

    pub(crate) fn recipe(&self, init: Option<&Model>) -> Result<Recipe> {
        self.validate(init)?;

        // A model to fine-tune brings its own preset, features and network.
        let preset = match init.map(|model| model.network.output) {
            Some(Output::Softmax) => Preset::Paper,
            Some(Output::Sigmoid) => Preset::Default,
            Some(Output::Phases) => Preset::Live,
            None => self.preset,
        };
        // Muon's steps are as large in every direction, so they move other music further than AdamW's.
        let optimizer = self.optimizer.or(self.rehearse.then_some(Optimizer::AdamW));
        let mut recipe = Recipe::new(preset, optimizer);
        if let Some(model) = init {
            recipe.features = model.features.clone();
            recipe.network = model.network.clone();
            recipe.learning_rate /= FINE_TUNING_SLOWDOWN;
        }
        if self.bars_only {
            recipe = Recipe::bar_network(recipe.features, self.optimizer);
        }

        // What the user has set goes over all that.
        recipe.augment = self.augment;
        // Composed music needs heavy augmentation to stand for recordings.
        recipe.heavy_augment = self.heavy_augment || (self.rehearse && self.augment);
        recipe.consistency = self.consistency;
        recipe.stagger = self.stagger;
        recipe.rehearse = self.rehearse;
        recipe.sketches = self.sketches;
        recipe.phase_weight = recipe.phase_weight.filter(|_| !self.rehearse);
        recipe.seed = self.seed;
        recipe.epochs = self.epochs.unwrap_or(recipe.epochs);
        recipe.patience = self.patience.unwrap_or(recipe.patience);
        recipe.learning_rate = self.learning_rate.unwrap_or(recipe.learning_rate);
        recipe.batch = self.batch_size.unwrap_or(recipe.batch);
        recipe.network.hidden = self.hidden.unwrap_or(recipe.network.hidden);
        recipe.validate()?;
        Ok(recipe)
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
        let is_fine_tuning = init.is_some() && !self.lattice_only && !self.bars_only;
        require(self.tuned_share.is_none() || is_fine_tuning, "a tuned share is for fine-tuning a model's network")?;
        let is_of_default_form = init.is_some_and(|model| model.network.output == Output::Sigmoid);
        require(
            !self.rehearse
                || (is_fine_tuning && is_of_default_form && init.is_some_and(|model| !model.about.beats_only)),
            "rehearsal is for fine-tuning a model that has learned downbeats, of the preset default or mel128",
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
        let has_midi = !self.songs.is_empty() || !self.sheet_music.is_empty();
        require(!has_midi || self.sketches.is_some(), "songs and sheet music are played only in sketches")?;
        if self.bars_only {
            require(
                init.is_some_and(|model| model.network.output == Output::Sigmoid && model.features.chroma.is_some()),
                "a bar network needs a model of the default preset",
            )?;
            require(
                init.is_some_and(|model| !model.about.beats_only),
                "a bar network needs a model that has learned downbeats; fine-tune this one on some first",
            )?;
            return require(
                !self.lattice_only && folds.is_none(),
                "a bar network is trained in one run of its own, without folds",
            );
        }
        require(init.is_none() || self.hidden.is_none(), "a model that is fine-tuned keeps its width")
    }
}
