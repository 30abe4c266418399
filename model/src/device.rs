//! Where the network runs.

use crate::ensemble::{Ensemble, mean};
use crate::network::{Network, tensor, values};
use crate::{Model, Output};
use ictus_data::{Error, Frames, Result};

/// The hardware and back end that run the network.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// burn's Flex back end and the SIMD kernel.
    #[default]
    Cpu,
    /// burn-wgpu, on Vulkan, Metal or DirectX 12. Needs the Cargo feature `gpu`.
    Gpu,
    /// burn-ndarray. Needs the Cargo feature `ndarray`.
    NdArray,
}

ictus_data::named!(Device, "device", [Cpu = "cpu", Gpu = "gpu", NdArray = "ndarray"]);

/// The burn device, or what is missing for it. There is no fallback.
pub fn open(device: Device) -> Result<burn::tensor::Device> {
    match device {
        Device::Cpu => Ok(burn::tensor::Device::flex()),
        _ => Err(Error::unsupported(format!("this build has no `{device}` device; install one with `cargo install --path . --features {device}`"))),
    }
}

pub fn adapters() -> Result<Vec<String>> { open(Device::Gpu).map(|_| Vec::new()) }

/// A model's ensemble, ready to run on a device.
#[derive(Debug)]
pub enum Runner {
    Kernel(Ensemble),
    Burn { members: Vec<Network>, output: Output, device: burn::tensor::Device },
}

impl Runner {
    pub fn new(model: &Model, device: Device) -> Result<Self> {
        match device {
            Device::Cpu => Ok(Self::Kernel(Ensemble::new(&model.network, &model.members, pulp::Arch::new()))),
            _ => Ok(Self::on_burn(model, open(device)?)),
        }
    }

    pub fn on_burn(model: &Model, device: burn::tensor::Device) -> Self {
        let members = model.members.iter().map(|weights| model.network.init(weights, &device)).collect();
        Self::Burn { members, output: model.network.output, device }
    }

    /// Beat and downbeat probabilities, shape (frames, 2).
    pub fn activations(&self, features: &Frames) -> Frames {
        match self {
            _ if features.is_empty() => Frames::zeros(0, 2),
            Self::Kernel(ensemble) => ensemble.activations(features),
            Self::Burn { members, output, device } => {
                let input = tensor(features.values().to_vec(), [features.len(), 1, features.width()], device);
                let run = |member: &Network| {
                    let units = values(member.forward(input.clone(), &[features.len()]));
                    Frames::new(units.chunks_exact(2).flat_map(|pair| output.probabilities(pair[0], pair[1])).collect(), 2)
                };
                mean(&members.iter().map(run).collect::<Vec<_>>())
            }
        }
    }
}
