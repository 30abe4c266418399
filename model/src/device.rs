//! Choosing and finding the hardware.

use ictus_data::{Error, Result};

/// The hardware and back end that run the network.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// The SIMD kernels. Training runs them within burn's Flex back end.
    #[default]
    Cpu,
    /// burn-wgpu, on Vulkan, Metal or DirectX 12. Needs the Cargo feature `gpu`.
    Gpu,
    /// burn-ndarray. Needs the Cargo feature `ndarray`.
    NdArray,
}

ictus_data::named!(Device, "device", [Cpu = "cpu", Gpu = "gpu", NdArray = "ndarray"]);

/// The burn device, or what is missing for it. There is no fallback.
#[cfg(feature = "burn")]
pub fn open(device: Device) -> Result<burn::tensor::Device> {
    match device {
        Device::Cpu => Ok(burn::tensor::Device::flex()),
        #[cfg(feature = "gpu")]
        Device::Gpu => {
            // A process may set its adapter up only once.
            static GPU: std::sync::OnceLock<Result<burn::tensor::Device>> = std::sync::OnceLock::new();
            let start = || {
                adapters().and_then(|_| {
                    burn::tensor::Device::wgpu_options()
                        .init()
                        .map_err(|cause| Error::unsupported(format!("the GPU does not start: {cause}")))
                })
            };
            GPU.get_or_init(start).clone()
        }
        #[cfg(feature = "ndarray")]
        #[allow(deprecated)]
        Device::NdArray => Ok(burn::tensor::Device::ndarray()),
        #[allow(unreachable_patterns)]
        _ => Err(not_built(device)),
    }
}

pub(crate) fn not_built(device: Device) -> Error {
    Error::unsupported(format!(
        "this build has no `{device}` device; install one with `cargo install --locked --path . --features {device}`"
    ))
}

/// A line for each GPU adapter, or why there is none.
#[cfg(feature = "gpu")]
pub fn adapters() -> Result<Vec<String>> {
    use burn::backend::wgpu::wgpu::{Backends, Instance, InstanceDescriptor};
    let instance = Instance::new(InstanceDescriptor {
        backends: Backends::PRIMARY,
        ..InstanceDescriptor::new_without_display_handle()
    });
    let adapters = burn_cubecl::cubecl::future::block_on(instance.enumerate_adapters(Backends::PRIMARY));
    if adapters.is_empty() {
        return Err(Error::unsupported(
            "no GPU adapter was found; install a Vulkan, Metal or DirectX 12 driver (on Debian, mesa-vulkan-drivers)",
        ));
    }
    Ok(adapters
        .iter()
        .map(|adapter| adapter.get_info())
        .map(|info| format!("{} ({:?}, {:?})", info.name, info.backend, info.device_type))
        .collect())
}

/// A line for each GPU adapter, or why there is none.
#[cfg(not(feature = "gpu"))]
pub fn adapters() -> Result<Vec<String>> {
    Err(not_built(Device::Gpu))
}
