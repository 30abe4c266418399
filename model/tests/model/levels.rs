//! The inference kernels at every SIMD level against the portable ones, which `kernel` checks against burn. These need
//! no burn, so they are quick to build for another CPU.

use crate::{assert_close, features, model, noise};
use ictus_data::simd::{self, Arch};
use ictus_model::{Ensemble, NetworkSettings};

#[test]
fn every_simd_level_gives_the_portable_activations() {
    // Each width takes another path through the products at some level.
    for (projection, hidden) in [(None, 25), (Some(64), 48), (Some(70), 3), (Some(5), 8), (Some(33), 12)] {
        let model = model(false);
        let network = NetworkSettings { projection, hidden, ..model.network.clone() };
        let members = [noise(network.size(), 0.1, 9)];
        let input = features(&model, 71);
        let expected = Ensemble::new(&network, &members, Arch::Scalar).activations(&input);
        for (name, arch) in simd::levels() {
            let found = Ensemble::new(&network, &members, arch).activations(&input);
            assert_close(found.values(), expected.values(), 1e-5, name);
        }
    }
}

#[cfg(target_arch = "aarch64")]
#[test]
fn neon_is_chosen() {
    assert!(matches!(simd::best(), Arch::Neon(_)) && simd::levels()[0].0 == "neon");
}
