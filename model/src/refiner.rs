//! The refiner: the network's last part, which corrects the mean of the members, frame by frame.
//!
//! It weighs the members' downbeats against the notes that are new, and then adds the outputs of a small network. That
//! hears little: the members' beats, the coarsest spectrogram, and the harmony. So it can learn what the members have not,
//! such as that talk has no beats, without unsettling what they know. docs/model-file.md gives the formulas.

use crate::container::Tensors;
use crate::members::{MemberRecord, store_members, take_members};
use crate::settings::sigmoid;
use crate::topology::Layer;
use crate::{Ensemble, NetworkSettings, OUTPUT_UNITS, Output};
use ictus_data::features::FeatureSettings;
use ictus_data::{Error, Frames, Random, Result};
use pulp::Arch;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// What the names of its tensors start with.
pub(crate) const PREFIX: &str = "refiner";
/// The members' probability of a beat, and the downbeat's share of that, are held this far from 0 and from 1.
pub(crate) const MARGINS: [f32; OUTPUT_UNITS] = [1e-4, 0.01];
/// The weights in the log odds that a beat is a downbeat, before the refiner's network adds to them.
///
/// They are set by hand, in the middle of a range that scores alike on the validation sets. Rendered music gives the bar
/// away by its rhythm, so a network that learns them trusts the members far more than recordings allow.
pub(crate) const DOWNBEAT: DownbeatWeights = DownbeatWeights { members: 0.5, new_notes: 4.0, bias: -1.3 };
/// The refiner's network takes no more than this from the log odds of a beat. It can take strange music for applause, and
/// must not overrule members that are sure.
pub(crate) const MOST_DOUBT: f32 = 2.5;
/// Brings the log odds of a beat to about unit range, as an input.
pub(crate) const LOG_ODDS_SCALE: f32 = 0.25;

pub(crate) struct DownbeatWeights {
    /// On the members' own log odds.
    pub members: f32,
    /// On the mean of those columns of the features.
    pub new_notes: f32,
    pub bias: f32,
}

/// Its output units add to the log odds of a beat, and to the log odds that a beat is a downbeat.
#[derive(Clone, Debug, PartialEq)]
pub struct Refiner {
    pub network: NetworkSettings,
    /// Laid out by [`NetworkSettings::slots`].
    pub weights: Vec<f32>,
    pub record: MemberRecord,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct RefinerHeader {
    network: NetworkSettings,
    record: MemberRecord,
}

impl Refiner {
    /// The shape that training gives it.
    pub fn standard_settings(features: &FeatureSettings) -> NetworkSettings {
        NetworkSettings {
            inputs: input_width(features),
            projection: Some(32),
            hidden: 32,
            layers: 2,
            output: Output::Sigmoid,
            causal: false,
        }
    }

    /// Whether a refiner of this shape can hear these features.
    pub fn fits(network: &NetworkSettings, features: &FeatureSettings) -> bool {
        let has_new_notes = features.new_notes_width() > 0 && features.standardize.is_some();
        has_new_notes && network.inputs == input_width(features) && network.output == Output::Sigmoid && !network.causal
    }

    /// Weights from which it learns. They add nothing.
    pub fn initial_weights(network: &NetworkSettings, random: &mut Random) -> Vec<f32> {
        let mut weights = network.scaled_weights(random);
        if let Some(Layer::Output(output)) = network.topology().pop() {
            weights[output.weight.range.start..output.bias.range.end].fill(0.0);
        }
        weights
    }

    /// It is small, so it runs on the CPU whatever the device.
    pub fn runner(&self, arch: Arch) -> Ensemble {
        Ensemble::new(&self.network, std::slice::from_ref(&self.weights), arch)
    }

    pub(crate) fn store(&self, tensors: &mut Tensors) -> RefinerHeader {
        store_members(PREFIX, &self.network, std::slice::from_ref(&self.weights), tensors);
        RefinerHeader { network: self.network.clone(), record: self.record.clone() }
    }

    pub(crate) fn load(header: RefinerHeader, features: &FeatureSettings, tensors: &mut Tensors) -> Result<Self> {
        let RefinerHeader { network, record } = header;
        network.validate()?;
        if !Self::fits(&network, features) {
            return Err(Error::malformed("the refiner does not fit the features"));
        }
        Ok(Self { weights: take_members(PREFIX, &network, 1, tensors)?.concat(), network, record })
    }
}

/// The columns of the features that it hears: the first resolution's spectrogram, that one's median differences, and
/// all the harmony.
pub(crate) fn heard_columns(features: &FeatureSettings) -> [Range<usize>; 3] {
    let bands = features.resolutions[0].bands;
    let mels = features.mel_bands();
    [0..bands, mels..mels + bands, 2 * mels..features.width()]
}

pub(crate) fn new_notes_columns(features: &FeatureSettings) -> Range<usize> {
    features.width() - features.new_notes_width()..features.width()
}

fn input_width(features: &FeatureSettings) -> usize {
    heard_columns(features).iter().map(Range::len).sum::<usize>() + 1
}

/// A refiner's inputs while they wait for the members, who free the features as they go.
pub struct Waiting {
    inputs: Frames,
    /// For each frame, the mean of the new notes.
    new_notes: Vec<f32>,
}

/// What a refiner works on.
pub struct Unrefined {
    /// The last column comes from the members' beats.
    pub inputs: Frames,
    /// What its output units add to, shape (frames, 2).
    pub log_odds: Frames,
}

impl Waiting {
    pub fn new(settings: &FeatureSettings, features: &Frames) -> Self {
        let columns = heard_columns(settings);
        let width = input_width(settings);
        let mut values = Vec::with_capacity(features.len() * width);
        for row in features.rows() {
            columns.iter().for_each(|columns| values.extend_from_slice(&row[columns.clone()]));
            values.push(0.0);
        }

        let columns = new_notes_columns(settings);
        let mean = |row: &[f32]| row[columns.clone()].iter().sum::<f32>() / columns.len() as f32;
        Self { inputs: Frames::new(values, width), new_notes: features.rows().map(mean).collect() }
    }

    /// `answers` are the members' probabilities of a beat and of a downbeat.
    pub fn with_answers(self, answers: &Frames) -> Unrefined {
        let Self { mut inputs, new_notes } = self;
        let mut log_odds = Frames::zeros(answers.len(), OUTPUT_UNITS);
        let last = inputs.width() - 1;
        for (frame, answer) in answers.rows().enumerate() {
            let beat = held_log_odds(answer[0], MARGINS[0]);
            let share = held_log_odds(answer[1] / answer[0].max(MARGINS[0]), MARGINS[1]);
            let downbeat = DOWNBEAT.members * share + DOWNBEAT.new_notes * new_notes[frame] + DOWNBEAT.bias;
            log_odds.row_mut(frame).copy_from_slice(&[beat, downbeat]);
            inputs.row_mut(frame)[last] = LOG_ODDS_SCALE * beat;
        }
        Unrefined { inputs, log_odds }
    }
}

fn held_log_odds(chance: f32, margin: f32) -> f32 {
    let chance = chance.clamp(margin, 1.0 - margin);
    (chance / (1.0 - chance)).ln()
}

impl Unrefined {
    /// The probabilities of a beat and of a downbeat, after the refiner whose `network` this is.
    pub fn refined(self, network: &Ensemble) -> Frames {
        let mut outputs = network.activations(self.inputs);
        let least = sigmoid(-MOST_DOUBT);
        outputs.rows_mut().for_each(|row| row[0] = row[0].max(least));
        for (chance, log_odds) in outputs.values_mut().iter_mut().zip(self.log_odds.values()) {
            // To add log odds is to multiply odds.
            let in_favour = log_odds.exp() * *chance;
            *chance = in_favour / (in_favour + (1.0 - *chance));
        }
        outputs.rows_mut().for_each(|row| row[1] *= row[0]);
        outputs
    }
}
