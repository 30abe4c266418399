//! Inference on the CPU. It calls the kernels directly, on weights that are packed once, and each layer
//! writes where the next one reads.

use crate::kernel::{self, Dense, Direction, Matrix, Rows};
use crate::weights::{NetworkSettings, Output};
use ictus_data::{Frames, simd};
use pulp::Arch;
use rayon::prelude::*;

#[derive(Debug)]
struct Member {
    input: Option<Dense>,
    layers: Vec<[Direction; 2]>,
    /// The weight and the bias.
    output: [Vec<f32>; 2],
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
                output: parts.output.map(<[f32]>::to_vec),
            }
        };
        Self { members: members.iter().map(pack).collect(), hidden: settings.hidden, output: settings.output, arch }
    }

    /// Beat and downbeat probabilities, shape (frames, 2).
    pub fn activations(&self, features: &Frames) -> Frames {
        mean(&self.members.par_iter().map(|member| self.run(member, features)).collect::<Vec<_>>())
    }

    fn run(&self, member: &Member, features: &Frames) -> Frames {
        let (frames, width) = (features.len(), 2 * self.hidden);
        // Each layer reads one of these and writes the other.
        let mut below = Matrix::zeros(frames, width.max(member.input.as_ref().map_or(0, Dense::stride)));
        let mut above = Matrix::zeros(frames, width);
        let (mut below, mut above) = (below.all_mut(), above.all_mut());
        for (index, layer) in member.layers.iter().enumerate() {
            let input = match (index, &member.input) {
                (0, Some(dense)) => {
                    dense.apply(self.arch, features.values(), &mut below[..frames * dense.stride()]);
                    Rows { values: below, stride: dense.stride(), is_rectified: true }
                }
                (0, None) => Rows { values: features.values(), stride: features.width(), is_rectified: false },
                _ => Rows { values: below, stride: width, is_rectified: false },
            };
            let (forward, reverse) =
                above.chunks_exact_mut(width).take(frames).map(|row| row.split_at_mut(self.hidden)).unzip();
            rayon::join(
                || kernel::sweep(self.arch, &layer[0], input, forward),
                || kernel::sweep(self.arch, &layer[1], input, reverse),
            );
            std::mem::swap(&mut below, &mut above);
        }
        let (mut activations, [weight, bias]) = (Frames::zeros(frames, 2), &member.output);
        simd::vectorized(
            self.arch,
            #[inline(always)]
            || {
                for (output, row) in activations.rows_mut().zip(below.chunks_exact(width)) {
                    let (first, second) = (simd::dot(row, &weight[..width]), simd::dot(row, &weight[width..]));
                    output.copy_from_slice(&self.output.probabilities(first + bias[0], second + bias[1]));
                }
            },
        );
        activations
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
