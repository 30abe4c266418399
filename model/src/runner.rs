//! Inference on any device.

use crate::ensemble::Ensemble;
use crate::refiner::Waiting;
use crate::{BarRunner, Device, Model, Output};
use ictus_data::features::FeatureSettings;
use ictus_data::{Frames, Result, simd};
use pulp::Arch;
use rayon::prelude::*;
use std::sync::Arc;

/// A model's networks, ready to run.
#[derive(Debug)]
pub struct Runner {
    features: FeatureSettings,
    backend: Backend,
    refiner: Option<Ensemble>,
    bars: Option<Arc<BarRunner>>,
    output: Output,
}

/// The ensemble on its device.
#[derive(Debug)]
enum Backend {
    Kernel(Ensemble),
    #[cfg(feature = "burn")]
    Burn(crate::batched::Batched),
}

impl Runner {
    pub fn new(model: &Model, device: Device) -> Result<Self> {
        Self::at_level(model, device, simd::best())
    }

    /// `arch` is for what the first network runs on the CPU.
    pub(crate) fn at_level(model: &Model, device: Device, arch: Arch) -> Result<Self> {
        let backend = match device {
            Device::Cpu => Backend::Kernel(Ensemble::new(&model.network, &model.members, arch)),
            #[cfg(feature = "burn")]
            _ => Backend::Burn(crate::batched::Batched::new(model, device)?),
            #[cfg(not(feature = "burn"))]
            _ => return Err(crate::device::not_built(device)),
        };
        let bars = model.bars.clone().map(BarRunner::new).map(Arc::new);
        let refiner = model.refiner.as_ref().map(|refiner| refiner.runner(arch));
        Ok(Self { features: model.features.clone(), backend, refiner, bars, output: model.network.output })
    }

    pub fn output(&self) -> Output {
        self.output
    }

    pub fn has_refiner(&self) -> bool {
        self.refiner.is_some()
    }

    /// How many chunks of a long file are worth gathering for one call.
    pub fn parallel_chunks(&self) -> usize {
        match self.backend {
            Backend::Kernel(_) => 1,
            #[cfg(feature = "burn")]
            Backend::Burn(_) => 4,
        }
    }

    /// For each sequence of features, the beat and downbeat probabilities, shape (frames, 2).
    pub fn activations(&self, sequences: Vec<Frames>) -> Vec<Frames> {
        let Some(network) = &self.refiner else { return self.means_of_members(sequences) };
        let waiting: Vec<Waiting> = sequences.iter().map(|features| Waiting::new(&self.features, features)).collect();
        let refine = |(inputs, answers): (Waiting, Frames)| inputs.with_answers(&answers).refined(network);
        (waiting, self.means_of_members(sequences)).into_par_iter().map(refine).collect()
    }

    fn means_of_members(&self, sequences: Vec<Frames>) -> Vec<Frames> {
        match &self.backend {
            Backend::Kernel(ensemble) => {
                sequences.into_par_iter().map(|features| ensemble.activations(features)).collect()
            }
            #[cfg(feature = "burn")]
            Backend::Burn(batched) => batched.activations(sequences),
        }
    }

    /// The bar network, if the model has one.
    pub fn bars(&self) -> Option<Arc<BarRunner>> {
        self.bars.clone()
    }
}
