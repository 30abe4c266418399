//! Every other device against the CPU. These fail, not skip, without a GPU adapter.

use crate::kernel::{Case, assert_all_close};
use crate::{assert_close, features, live_model, model};
use ictus_model::{Device, Runner, device};

fn assert_parity(device: Device) {
    for case in
        [Case::new(&[40, 3, 33], 7, 25), Case::new(&[300, 170], 18, 48), Case::new(&[90, 41], 9, 20).forward_half()]
    {
        let (found, expected) =
            (case.fused(device::open(device).unwrap()), case.fused(device::open(Device::Cpu).unwrap()));
        assert_all_close(&found, &expected, 1e-4, &device.to_string());
    }
    for model in [model(false), model(true), live_model()] {
        let sequences = [200, 0, 1500, 1].map(|frames| features(&model, frames)).to_vec();
        let [found, expected] =
            [device, Device::Cpu].map(|device| Runner::new(&model, device).unwrap().activations(sequences.clone()));
        found
            .iter()
            .zip(&expected)
            .for_each(|(found, expected)| assert_close(found.values(), expected.values(), 1e-4, "activations"));
    }
}

#[cfg(feature = "gpu")]
#[test]
fn the_gpu_matches_the_cpu_with_one_launch_a_layer() {
    assert_parity(Device::Gpu);
    // Forward and backward for each case, and three layers for each model's whole batch.
    assert_eq!(ictus_model::op::gpu::LAUNCHES.load(std::sync::atomic::Ordering::Relaxed), 3 * 2 + 3 * 3);
}

#[cfg(feature = "ndarray")]
#[test]
fn ndarray_matches_the_cpu() {
    assert_parity(Device::NdArray);
}
