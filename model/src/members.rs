//! An ensemble's members in a model file: how each was trained, and its weights as named tensors.

use crate::container::Tensors;
use crate::settings::NetworkSettings;
use ictus_data::{Error, Result};
use serde::{Deserialize, Serialize};

pub const MAX_MEMBERS: usize = 64;

/// How one member's training went.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MemberRecord {
    /// Its number in the run, which decides its split and initial weights.
    pub index: usize,
    pub epochs: usize,
    pub best_epoch: usize,
    pub validation_loss: f32,
}

/// The name in a file of a member's tensor.
pub(crate) fn tensor_name(prefix: &str, member: usize, name: &str) -> String {
    format!("{prefix}.{member}.{name}")
}

pub(crate) fn store_members(prefix: &str, network: &NetworkSettings, members: &[Vec<f32>], tensors: &mut Tensors) {
    for (index, weights) in members.iter().enumerate() {
        for slot in network.slots() {
            tensors.insert(tensor_name(prefix, index, &slot.name), &slot.shape, slot.of(weights).to_vec());
        }
    }
}

/// Takes the weights of `count` members out of a file's tensors.
pub(crate) fn take_members(
    prefix: &str,
    network: &NetworkSettings,
    count: usize,
    tensors: &mut Tensors,
) -> Result<Vec<Vec<f32>>> {
    if !(1..=MAX_MEMBERS).contains(&count) {
        return Err(Error::limit(format!("{count} members is outside 1 to {MAX_MEMBERS}")));
    }
    (0..count).map(|index| take_member(prefix, index, network, tensors)).collect()
}

fn take_member(prefix: &str, index: usize, network: &NetworkSettings, tensors: &mut Tensors) -> Result<Vec<f32>> {
    let mut weights = Vec::with_capacity(network.size());
    for slot in network.slots() {
        let mut values = tensors.take(&tensor_name(prefix, index, &slot.name), &slot.shape)?;
        // A file that comes back from PyTorch has a second bias, which adds to the first.
        let second_bias = slot.second_bias_name().map(|name| tensor_name(prefix, index, &name));
        if let Some(name) = second_bias.filter(|name| tensors.by_name.contains_key(name)) {
            for (bias, second) in values.iter_mut().zip(tensors.take(&name, &slot.shape)?) {
                *bias += second;
            }
        }
        weights.extend(values);
    }
    Ok(weights)
}
