use ictus_model::topology::Layer;
use ictus_model::{NetworkSettings, Output};

#[test]
fn the_weights_lie_in_the_order_that_checkpoints_store() {
    let settings = NetworkSettings {
        inputs: 5,
        projection: Some(3),
        hidden: 2,
        layers: 1,
        output: Output::Sigmoid,
        causal: false,
    };
    let found: Vec<String> =
        settings.slots().iter().map(|slot| format!("{} {:?} {:?}", slot.name, slot.shape, slot.range)).collect();
    let expected = [
        "input.weight [3, 5] 0..15",
        "input.bias [3] 15..18",
        "lstm.weight_ih_l0 [8, 3] 18..42",
        "lstm.weight_ih_l0_reverse [8, 3] 42..66",
        "lstm.weight_hh_l0 [8, 2] 66..82",
        "lstm.weight_hh_l0_reverse [8, 2] 82..98",
        "lstm.bias_ih_l0 [8] 98..106",
        "lstm.bias_ih_l0_reverse [8] 106..114",
        "output.weight [2, 4] 114..122",
        "output.bias [2] 122..124",
    ];
    assert_eq!(found, expected);
    assert_eq!(settings.size(), 124);
    assert_eq!(settings.state_width(), 4);
}

#[test]
fn each_layer_reads_what_the_one_below_gives() {
    for settings in [NetworkSettings::paper(120), NetworkSettings::standard(316), NetworkSettings::live(396)] {
        let mut width = settings.inputs;
        for layer in settings.topology() {
            let inputs = match &layer {
                Layer::Rectified(linear) | Layer::Output(linear) => linear.inputs,
                Layer::Lstm(lstm) => lstm.inputs,
            };
            assert_eq!(inputs, width);
            width = layer.outputs();
        }
        assert_eq!(width, settings.output.units());
    }
}
