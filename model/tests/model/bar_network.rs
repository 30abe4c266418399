use crate::{assert_close, noise};
use ictus_data::features::beatwise::{NARROW_WIDTH, WIDTH};
use ictus_data::{Frames, simd};
use ictus_model::{BarNetwork, BarRunner, Ensemble, MemberRecord, NetworkSettings};

#[test]
fn a_narrow_bar_network_answers_as_it_did_whatever_the_new_columns_hold() {
    let network = NetworkSettings { inputs: NARROW_WIDTH, ..BarNetwork::standard_settings() };
    let members = vec![noise(network.size(), 0.1, 1)];
    let inputs = Frames::new(noise(30 * WIDTH, 1.0, 2), WIDTH);
    let narrow = Frames::new(inputs.rows().flat_map(|row| &row[..NARROW_WIDTH]).copied().collect(), NARROW_WIDTH);
    let expected = Ensemble::new(&network, &members, simd::best()).activations(narrow);
    let bars = BarNetwork { network, members, records: vec![MemberRecord::default()] };
    assert_close(BarRunner::new(bars.into()).outputs(&inputs)[0].values(), expected.values(), 1e-6, "activations");
}
