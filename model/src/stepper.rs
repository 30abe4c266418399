//! The layers of a live network on the CPU, one frame at a time, on the same kernels as `ensemble`.

use crate::ensemble::apply_output;
use crate::kernel::{self, Dense, Direction, Directions, Memory, Rows};
use crate::live;
use crate::settings::NetworkSettings;
use crate::topology::Layer;
use pulp::Arch;

/// A live model's members, with what they remember. Only [`Self::new`] allocates.
#[derive(Debug)]
pub struct Stepper {
    members: Vec<Vec<SteppedLayer>>,
    mean: [f32; live::UNITS],
    arch: Arch,
}

/// A layer of one member, with its last output.
#[derive(Debug)]
enum SteppedLayer {
    Rectified { dense: Dense, output: Vec<f32> },
    Lstm { direction: Box<Direction>, memory: Box<Memory> },
    Output { weight: Vec<f32>, bias: Vec<f32>, output: Vec<f32> },
}

impl Stepper {
    /// `settings` must be [live](NetworkSettings::is_live).
    pub fn new(settings: &NetworkSettings, members: &[Vec<f32>], arch: Arch) -> Self {
        assert!(settings.is_live(), "only a live network can be stepped");
        let topology = settings.topology();
        let pack = |member: &Vec<f32>| topology.iter().map(|layer| SteppedLayer::new(layer, member)).collect();
        Self { members: members.iter().map(pack).collect(), mean: [0.0; live::UNITS], arch }
    }

    /// The members' mean probabilities for the next frame, in the columns of [`live`].
    pub fn step(&mut self, features: &[f32]) -> &[f32; live::UNITS] {
        let share = 1.0 / self.members.len() as f32;
        self.mean.fill(0.0);
        for layers in &mut self.members {
            let mut values = features;
            for layer in layers {
                values = layer.step(self.arch, values);
            }
            for (mean, probability) in self.mean.iter_mut().zip(values) {
                *mean += share * probability;
            }
        }
        &self.mean
    }
}

impl SteppedLayer {
    fn new(layer: &Layer, member: &[f32]) -> Self {
        match layer {
            Layer::Rectified(layer) => {
                let dense = Dense::new(layer.weight.of(member), layer.bias.of(member));
                Self::Rectified { output: vec![0.0; dense.stride()], dense }
            }
            Layer::Lstm(layer) => {
                let direction = Directions::of(layer, member).forward;
                Self::Lstm { memory: Box::new(Memory::new(&direction)), direction: Box::new(direction) }
            }
            Layer::Output(layer) => Self::Output {
                weight: layer.weight.of(member).to_vec(),
                bias: layer.bias.of(member).to_vec(),
                output: vec![0.0; layer.outputs],
            },
        }
    }

    /// The output may end in padding, as the input may.
    fn step(&mut self, arch: Arch, input: &[f32]) -> &[f32] {
        let frame = Rows { values: input, stride: input.len() };
        match self {
            Self::Rectified { dense, output } => {
                dense.apply(arch, frame, output);
                output
            }
            Self::Lstm { direction, memory } => kernel::advance(arch, direction, input, memory),
            Self::Output { weight, bias, output } => {
                apply_output(arch, weight, bias, frame, output);
                live::squash(output);
                output
            }
        }
    }
}
