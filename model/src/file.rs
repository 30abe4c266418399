//! The model and its file. docs/model-file.md is the specification.

use crate::bar_network::{BarNetwork, BarsHeader};
use crate::container::{Format, LIMIT_MB, Tensors};
use crate::lattice::{Lattices, LatticesHeader};
use crate::members::{MAX_MEMBERS, MemberRecord, store_members, take_members};
use crate::refiner::{Refiner, RefinerHeader};
use crate::settings::NetworkSettings;
use ictus_data::features::FeatureSettings;
use ictus_data::{Error, Result, files};
use serde::{Deserialize, Serialize};
use std::path::Path;
use std::sync::Arc;

pub const FORMAT: Format = Format { kind: "model", version: 1 };
/// What the names of the ensemble's tensors start with.
pub(crate) const MEMBERS_PREFIX: &str = "members";

/// Where a model comes from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct About {
    pub licence: String,
    /// The trainer's own description of the data.
    pub description: String,
    pub tracks: usize,
    pub hours: f64,
    pub seed: u64,
    /// For a fine-tuned model, the share of the tuned weights in their average with the initial ones.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tuned_share: Option<f64>,
    /// Whether the network never saw a downbeat label. Its downbeat output is then zero.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub beats_only: bool,
    /// The recipe that made it, as TOML, if a recipe file did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recipe: Option<String>,
}

impl About {
    /// Every licence holds, and the data adds up. Parts that say the same come from one job, and count once.
    fn merge(parts: Vec<&Self>) -> Self {
        fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
            items.fold(Vec::new(), |mut kept, item| {
                if !kept.contains(&item) {
                    kept.push(item);
                }
                kept
            })
        }
        let beats_only = parts.iter().all(|part| part.beats_only);
        let jobs = distinct(parts.into_iter().map(|part| Self { beats_only, ..part.clone() }));
        let joined = |text: fn(&Self) -> &str, between: &str| {
            distinct(jobs.iter().map(text).filter(|text| !text.is_empty())).join(between)
        };
        let mut licences = distinct(jobs.iter().map(|job| job.licence.clone()));
        if licences.len() > 1 {
            licences = licences.iter().map(|licence| format!("({licence})")).collect();
        }
        Self {
            licence: licences.join(" AND "),
            description: joined(|job| &job.description, " | "),
            tracks: jobs.iter().fold(0, |sum, job| sum.saturating_add(job.tracks)),
            hours: jobs.iter().map(|job| job.hours).sum(),
            recipe: Some(joined(|job| job.recipe.as_deref().unwrap_or(""), "\n# Merged with:\n"))
                .filter(|text| !text.is_empty()),
            ..jobs[0].clone()
        }
    }
}

/// Everything that is learned.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub features: FeatureSettings,
    pub network: NetworkSettings,
    /// Each member's weights, laid out by [`NetworkSettings::slots`].
    pub members: Vec<Vec<f32>>,
    pub records: Vec<MemberRecord>,
    pub refiner: Option<Refiner>,
    pub bars: Option<Arc<BarNetwork>>,
    pub lattices: Lattices,
    pub about: About,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Header {
    features: FeatureSettings,
    network: NetworkSettings,
    members: Vec<MemberRecord>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    refiner: Option<RefinerHeader>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    bars: Option<BarsHeader>,
    lattices: LatticesHeader,
    about: About,
}

/// A model as its file holds it.
pub(crate) struct Stored {
    pub header: Header,
    pub tensors: Tensors,
}

impl Model {
    pub fn read(path: &Path) -> Result<Self> {
        Self::from_bytes(&files::read_limited(path, LIMIT_MB)?).map_err(|error| error.in_file(path))
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        files::write_atomic(path, &self.to_bytes())
    }

    /// Rounds the members and the refiner. A bar network has too few steps to gain by it.
    pub fn round_weights(&mut self) {
        self.members.iter_mut().for_each(|member| self.network.round_weights(member));
        if let Some(refiner) = &mut self.refiner {
            refiner.network.round_weights(&mut refiner.weights);
        }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let Stored { header, tensors } = self.stored();
        FORMAT.write(&header, &tensors, true)
    }

    pub fn header_json(&self) -> String {
        serde_json::to_string_pretty(&self.stored().header).expect("every key is a string")
    }

    pub(crate) fn stored(&self) -> Stored {
        let mut tensors = Tensors::default();
        store_members(MEMBERS_PREFIX, &self.network, &self.members, &mut tensors);
        let header = Header {
            features: self.features.clone(),
            network: self.network.clone(),
            members: self.records.clone(),
            refiner: self.refiner.as_ref().map(|refiner| refiner.store(&mut tensors)),
            bars: self.bars.as_ref().map(|bars| bars.store(&mut tensors)),
            lattices: self.lattices.store(&mut tensors),
            about: self.about.clone(),
        };
        Stored { header, tensors }
    }

    /// Reads a model file, or a safetensors export that may have been changed in PyTorch.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (Header { features, network, members: records, refiner, bars, lattices, about }, mut tensors) =
            FORMAT.read(bytes)?;
        features.validate()?;
        network.validate()?;
        if network.inputs != features.width() {
            return Err(Error::malformed(format!(
                "the network takes {} inputs, but the features have {}",
                network.inputs,
                features.width()
            )));
        }
        let members = take_members(MEMBERS_PREFIX, &network, records.len(), &mut tensors)?;
        let refiner = refiner.map(|header| Refiner::load(header, &features, &mut tensors)).transpose()?;
        let bars = bars.map(|header| BarNetwork::load(header, &features, &mut tensors).map(Arc::new)).transpose()?;
        let lattices = Lattices::load(lattices, &mut tensors)?;
        Ok(Self { features, network, members, records, refiner, bars, lattices, about })
    }

    /// This model without its refiner, on `features` that differ from its own at most in whether they have new notes.
    pub fn unrefined(&self, features: &FeatureSettings) -> Self {
        let inputs = features.width();
        Self {
            features: features.clone(),
            network: NetworkSettings { inputs, ..self.network.clone() },
            members: self.members.iter().map(|member| self.network.with_inputs(member, inputs)).collect(),
            refiner: None,
            ..self.clone()
        }
    }

    /// One ensemble of the members of all `models`, in the order of their numbers. The lattices,
    /// the refiner and the bar network are those of the first model in that order that has any.
    pub fn merge(mut models: Vec<Self>) -> Result<Self> {
        models.sort_by_key(|model| model.records[0].index);
        let mut merged = models.first().cloned().ok_or_else(|| Error::invalid("there are no models to merge"))?;
        if models.iter().any(|model| model.features != merged.features || model.network != merged.network) {
            return Err(Error::invalid("the models differ in their features or network shape"));
        }
        merged.about = About::merge(models.iter().map(|model| &model.about).collect());
        merged.refiner = models.iter().find_map(|model| model.refiner.clone());
        merged.bars = models.iter().find_map(|model| model.bars.clone());
        let mut lattices = models.iter().map(|model| &model.lattices);
        merged.lattices = lattices.find(|&lattices| *lattices != Lattices::default()).cloned().unwrap_or_default();
        let mut members: Vec<_> =
            models.into_iter().flat_map(|model| model.records.into_iter().zip(model.members)).collect();
        members.sort_by_key(|(record, _)| record.index);
        for (place, member @ (record, _)) in members.iter().enumerate() {
            if members[..place].contains(member) {
                return Err(Error::invalid(format!("member {} is there twice", record.index)));
            }
        }
        if members.len() > MAX_MEMBERS {
            return Err(Error::limit(format!("{} members is more than {MAX_MEMBERS}", members.len())));
        }
        (merged.records, merged.members) = members.into_iter().unzip();
        Ok(merged)
    }
}
