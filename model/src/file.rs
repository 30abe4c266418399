//! The model and its file. docs/model-file.md is the specification.

use crate::container::{Format, LIMIT_MB, Tensors};
use crate::lattice::{Lattices, LatticesHeader};
use crate::settings::NetworkSettings;
use ictus_data::features::FeatureSettings;
use ictus_data::{Error, Result, files};
use serde::{Deserialize, Serialize};
use std::path::Path;

pub const FORMAT: Format = Format { kind: "model", version: 1 };
pub const MAX_MEMBERS: usize = 64;

/// Where a model comes from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct About {
    pub licence: String,
    /// The trainer's own description of the data.
    pub description: String,
    pub tracks: usize,
    pub hours: f64,
    pub seed: u64,
}

/// How one member's training went.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MemberRecord {
    /// Its number in the run, which decides its split and initial weights.
    pub index: usize,
    pub epochs: usize,
    pub best_epoch: usize,
    pub validation_loss: f32,
}

/// Everything that is learned.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub features: FeatureSettings,
    pub network: NetworkSettings,
    /// Each member's weights, laid out by [`NetworkSettings::slots`].
    pub members: Vec<Vec<f32>>,
    pub records: Vec<MemberRecord>,
    pub lattices: Lattices,
    pub about: About,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Header {
    features: FeatureSettings,
    network: NetworkSettings,
    members: Vec<MemberRecord>,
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

    pub fn to_bytes(&self) -> Vec<u8> {
        let Stored { header, tensors } = self.stored();
        FORMAT.write(&header, &tensors, true)
    }

    pub fn header_json(&self) -> String {
        serde_json::to_string_pretty(&self.stored().header).expect("every key is a string")
    }

    pub(crate) fn stored(&self) -> Stored {
        let mut tensors = Tensors::default();
        for (index, weights) in self.members.iter().enumerate() {
            for slot in self.network.slots() {
                tensors.insert(tensor_name(index, &slot.name), &slot.shape, slot.of(weights).to_vec());
            }
        }
        let header = Header {
            features: self.features.clone(),
            network: self.network.clone(),
            members: self.records.clone(),
            lattices: self.lattices.store(&mut tensors),
            about: self.about.clone(),
        };
        Stored { header, tensors }
    }

    /// Reads a model file, or a safetensors export that may have been changed in PyTorch.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (Header { features, network, members: records, lattices, about }, mut tensors) = FORMAT.read(bytes)?;
        features.validate()?;
        network.validate()?;
        if network.inputs != features.width() {
            return Err(Error::malformed(format!(
                "the network takes {} inputs, but the features have {}",
                network.inputs,
                features.width()
            )));
        }
        if !(1..=MAX_MEMBERS).contains(&records.len()) {
            return Err(Error::limit(format!("{} members is outside 1 to {MAX_MEMBERS}", records.len())));
        }
        let members =
            (0..records.len()).map(|index| take_member(&network, index, &mut tensors)).collect::<Result<_>>()?;
        Ok(Self { lattices: Lattices::load(lattices, &mut tensors)?, features, network, members, records, about })
    }

    /// One ensemble of the members of all `models`, in the order of their numbers. The lattices
    /// are those of the model with the lowest-numbered member.
    pub fn merge(mut models: Vec<Self>) -> Result<Self> {
        models.sort_by_key(|model| model.records[0].index);
        let mut merged = models.first().cloned().ok_or_else(|| Error::invalid("there are no models to merge"))?;
        if models.iter().any(|model| model.features != merged.features || model.network != merged.network) {
            return Err(Error::invalid("the models differ in their features or network shape"));
        }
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

/// The name in a file of a member's tensor.
pub(crate) fn tensor_name(member: usize, name: &str) -> String {
    format!("members.{member}.{name}")
}

/// Takes one member's weights out of a file's tensors.
fn take_member(network: &NetworkSettings, index: usize, tensors: &mut Tensors) -> Result<Vec<f32>> {
    let mut weights = Vec::with_capacity(network.size());
    for slot in network.slots() {
        let mut values = tensors.take(&tensor_name(index, &slot.name), &slot.shape)?;
        // A file that comes back from PyTorch has a second bias, which adds to the first.
        let second_bias = slot.second_bias_name().map(|name| tensor_name(index, &name));
        if let Some(name) = second_bias.filter(|name| tensors.by_name.contains_key(name)) {
            for (bias, second) in values.iter_mut().zip(tensors.take(&name, &slot.shape)?) {
                *bias += second;
            }
        }
        weights.extend(values);
    }
    Ok(weights)
}
