//! Inference on any device.

use crate::ensemble::Ensemble;
use crate::{Device, Model};
use ictus_data::{Frames, Result};
use rayon::prelude::*;

/// The most frames in a sequence that the pipeline hands over.
pub const MAX_SEQUENCE: usize = 20_000;

/// A model's ensemble, ready to run on a device.
#[derive(Debug)]
pub enum Runner {
    Kernel(Ensemble),
    #[cfg(feature = "burn")]
    Burn(crate::batched::Batched),
}

impl Runner {
    pub fn new(model: &Model, device: Device) -> Result<Self> {
        match device {
            Device::Cpu => Ok(Self::Kernel(Ensemble::new(&model.network, &model.members, pulp::Arch::new()))),
            #[cfg(feature = "burn")]
            _ => crate::batched::Batched::new(model, device).map(Self::Burn),
            #[cfg(not(feature = "burn"))]
            _ => Err(crate::device::not_built(device)),
        }
    }

    /// How many chunks of a long file are worth gathering for one call.
    pub fn parallel_chunks(&self) -> usize {
        match self {
            Self::Kernel(_) => 1,
            #[cfg(feature = "burn")]
            Self::Burn(_) => 4,
        }
    }

    /// For each sequence of features, the beat and downbeat probabilities, shape (frames, 2).
    pub fn activations(&self, sequences: Vec<Frames>) -> Vec<Frames> {
        match self {
            Self::Kernel(ensemble) => sequences.par_iter().map(|features| ensemble.activations(features)).collect(),
            #[cfg(feature = "burn")]
            Self::Burn(batched) => batched.activations(sequences),
        }
    }
}
