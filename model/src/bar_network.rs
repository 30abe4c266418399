//! The bar network: a second network, whose step is one beat, and which says how likely each is to start a bar.

use crate::container::Tensors;
use crate::members::{MemberRecord, store_members, take_members};
use crate::{Ensemble, NetworkSettings, Output};
use ictus_data::features::{FeatureSettings, beatwise};
use ictus_data::{Error, Frames, Result, simd};
use serde::{Deserialize, Serialize};
use std::sync::{Arc, OnceLock};

/// What the names of its tensors start with.
pub(crate) const PREFIX: &str = "bars";

/// Its first output unit says whether there is music at a step, and its second whether it is on a downbeat.
#[derive(Clone, Debug, PartialEq)]
pub struct BarNetwork {
    pub network: NetworkSettings,
    /// Each member's weights, laid out by [`NetworkSettings::slots`].
    pub members: Vec<Vec<f32>>,
    pub records: Vec<MemberRecord>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct BarsHeader {
    network: NetworkSettings,
    members: Vec<MemberRecord>,
}

impl BarNetwork {
    /// The shape that training gives it.
    pub fn standard_settings() -> NetworkSettings {
        NetworkSettings {
            inputs: beatwise::WIDTH,
            projection: Some(96),
            hidden: 64,
            layers: 2,
            output: Output::Sigmoid,
            causal: false,
        }
    }

    /// Whether a bar network of this shape can hear the columns of [`beatwise`].
    pub fn fits(network: &NetworkSettings) -> bool {
        [beatwise::WIDTH, beatwise::NARROW_WIDTH].contains(&network.inputs) && network.output == Output::Sigmoid
    }

    /// The same network on all the columns of [`beatwise`], with weights of zero for any that it did not have.
    pub fn widened(&self) -> Self {
        let network = NetworkSettings { inputs: beatwise::WIDTH, ..self.network.clone() };
        let widen = |member: &Vec<f32>| self.network.with_inputs(member, beatwise::WIDTH);
        Self { members: self.members.iter().map(widen).collect(), network, records: self.records.clone() }
    }

    pub(crate) fn store(&self, tensors: &mut Tensors) -> BarsHeader {
        store_members(PREFIX, &self.network, &self.members, tensors);
        BarsHeader { network: self.network.clone(), members: self.records.clone() }
    }

    pub(crate) fn load(header: BarsHeader, features: &FeatureSettings, tensors: &mut Tensors) -> Result<Self> {
        let BarsHeader { network, members: records } = header;
        network.validate()?;
        if !Self::fits(&network) || features.chroma.is_none() {
            return Err(Error::malformed("the bar network does not fit the features"));
        }
        Ok(Self { members: take_members(PREFIX, &network, records.len(), tensors)?, network, records })
    }
}

/// A bar network has a twenty-fifth of the steps of the first network, so it runs on the CPU whatever the device.
#[derive(Debug)]
pub struct BarRunner {
    bars: Arc<BarNetwork>,
    /// They are packed when they are first needed, which is after the first network has freed its memory.
    members: OnceLock<Vec<Ensemble>>,
}

impl BarRunner {
    pub fn new(bars: Arc<BarNetwork>) -> Self {
        Self { bars, members: OnceLock::new() }
    }

    /// Each member's probabilities, for the columns of [`beatwise`].
    pub fn outputs(&self, inputs: &Frames) -> Vec<Frames> {
        let pack = || {
            let wide = if self.bars.network.inputs == beatwise::WIDTH { &*self.bars } else { &self.bars.widened() };
            wide.members.chunks(1).map(|member| Ensemble::new(&wide.network, member, simd::best())).collect()
        };
        self.members.get_or_init(pack).iter().map(|member| member.activations(inputs)).collect()
    }
}
