//! Inference on the CPU. It calls the kernels of the burn operation directly, on weights that are
//! packed once, which saves a copy of every tensor between layers.

use crate::kernel::{self, Dense, Direction, Trace};
use crate::weights::{NetworkSettings, Output};
use ictus_data::Frames;
use pulp::Arch;
use rayon::prelude::*;

#[derive(Debug)]
struct Member {
    input: Option<Dense>,
    layers: Vec<[Direction; 2]>,
    output: Dense,
}

/// Members whose activations are averaged.
#[derive(Debug)]
pub struct Ensemble {
    members: Vec<Member>,
    hidden: usize,
    output: Output,
    arch: Arch,
}

impl Ensemble {
    pub fn new(settings: &NetworkSettings, members: &[Vec<f32>], arch: Arch) -> Self {
        let pack = |weights: &Vec<f32>| {
            let parts = settings.parts(weights);
            Member {
                input: parts.input.map(|[weight, bias]| Dense::new(weight, bias)),
                layers: parts
                    .layers
                    .iter()
                    .map(|[input, recurrent, bias]| Direction::pair(input, recurrent, bias))
                    .collect(),
                output: Dense::new(parts.output[0], parts.output[1]),
            }
        };
        Self { members: members.iter().map(pack).collect(), hidden: settings.hidden, output: settings.output, arch }
    }

    /// Beat and downbeat probabilities, shape (frames, 2).
    pub fn activations(&self, features: &Frames) -> Frames {
        mean(&self.members.par_iter().map(|member| self.run(member, features)).collect::<Vec<_>>())
    }

    fn run(&self, member: &Member, features: &Frames) -> Frames {
        let mut hidden = Vec::new();
        let through = |layer: &[Direction; 2], input: &[f32], stride: usize| -> [Trace; 2] {
            let run = |side: usize| kernel::forward(self.arch, &layer[side], input, stride, &[features.len()], false);
            rayon::join(|| run(0), || run(1)).into()
        };
        for (index, layer) in member.layers.iter().enumerate() {
            let traces = match (index, &member.input) {
                (0, Some(dense)) => {
                    let mut projected = dense.apply(self.arch, features.values(), features.width());
                    projected.all_mut().iter_mut().for_each(|value| *value = value.max(0.0));
                    through(layer, projected.all(), projected.stride())
                }
                (0, None) => through(layer, features.values(), features.width()),
                _ => through(layer, &hidden, 2 * self.hidden),
            };
            Trace::join(&traces, &mut hidden);
        }
        let units = member.output.apply(self.arch, &hidden, 2 * self.hidden);
        Frames::new(
            units
                .all()
                .chunks_exact(units.stride())
                .flat_map(|row| self.output.probabilities(row[0], row[1]))
                .collect(),
            2,
        )
    }
}

/// The mean of the members' activations.
fn mean(members: &[Frames]) -> Frames {
    let mut mean = Frames::zeros(members[0].len(), 2);
    for (index, value) in mean.values_mut().iter_mut().enumerate() {
        *value = members.iter().map(|member| member.values()[index]).sum::<f32>() / members.len() as f32;
    }
    mean
}
