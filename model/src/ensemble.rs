//! The layers of [`crate::topology`] on the CPU, for inference. They call the kernels directly, on weights that are
//! packed once, and each layer writes where the next one reads.

use crate::kernel::{Dense, Matrix, Rows, Source, Sweeper};
use crate::settings::{NetworkSettings, OUTPUT_UNITS, Output};
use crate::topology::Layer;
use ictus_data::{Frames, simd};
use pulp::Arch;
use rayon::prelude::*;
use std::borrow::Borrow;

/// Members whose activations are averaged.
#[derive(Debug)]
pub struct Ensemble {
    members: Vec<Vec<PackedLayer>>,
    output: Output,
    arch: Arch,
}

/// A layer of one member, laid out for its kernel.
#[derive(Debug)]
enum PackedLayer {
    Rectified(Dense),
    /// Forward, then any reverse.
    Lstm(Vec<Sweeper>),
    /// The beat's and the downbeat's units: too few to fill a vector, so each is a dot product.
    /// The weight has shape (units, inputs).
    Output {
        weight: Vec<f32>,
        bias: Vec<f32>,
    },
}

impl Ensemble {
    pub fn new(settings: &NetworkSettings, members: &[Vec<f32>], arch: Arch) -> Self {
        let topology = settings.topology();
        let pack = |member: &Vec<f32>| {
            let mut layers = Vec::new();
            for layer in &topology {
                layers.push(PackedLayer::new(arch, layer, layers.last(), member));
            }
            layers
        };
        Self { members: members.iter().map(pack).collect(), output: settings.output, arch }
    }

    /// Beat and downbeat probabilities, shape (frames, 2). Features that are given by value are freed after the first
    /// layer, and the other layers take their memory.
    pub fn activations(&self, features: impl Borrow<Frames>) -> Frames {
        let frames = features.borrow().len();
        let input = Rows { values: features.borrow().values(), stride: features.borrow().width() };
        let first_layer = |layers: &Vec<PackedLayer>| {
            let mut first = Matrix::zeros(frames, layers[0].stride());
            layers[0].apply(self.arch, input, &mut first.all_mut()[..frames * layers[0].stride()]);
            first
        };
        let firsts: Vec<Matrix> = self.members.par_iter().map(first_layer).collect();
        drop(features);

        let members: Vec<Frames> =
            (&self.members, firsts).into_par_iter().map(|(layers, first)| self.run_on(layers, frames, first)).collect();
        let mut mean = Frames::zeros(frames, OUTPUT_UNITS);
        for (index, value) in mean.values_mut().iter_mut().enumerate() {
            *value = members.iter().map(|member| member.values()[index]).sum::<f32>() / members.len() as f32;
        }
        mean
    }

    /// One member's probabilities, from its first layer's output in `below`.
    fn run_on(&self, layers: &[PackedLayer], frames: usize, mut below: Matrix) -> Frames {
        for [previous, layer] in layers.array_windows() {
            let input = Rows { values: &below.all()[..frames * previous.stride()], stride: previous.stride() };
            let mut above = Matrix::zeros(frames, layer.stride());
            layer.apply(self.arch, input, &mut above.all_mut()[..frames * layer.stride()]);
            below = above;
        }
        let mut probabilities = Frames::zeros(frames, OUTPUT_UNITS);
        for (row, &[first, second]) in probabilities.rows_mut().zip(below.all().as_chunks().0) {
            row.copy_from_slice(&self.output.probabilities(first, second));
        }
        probabilities
    }
}

impl PackedLayer {
    fn new(arch: Arch, layer: &Layer, below: Option<&Self>, member: &[f32]) -> Self {
        match layer {
            Layer::Rectified(layer) => Self::Rectified(Dense::new(layer.weight.of(member), layer.bias.of(member))),
            Layer::Lstm(layer) => {
                let source = match below {
                    Some(Self::Rectified(_)) => Source::Rectifier,
                    Some(Self::Lstm(_)) => Source::Lstm,
                    _ => Source::Features,
                };
                let [input, recurrent, bias] =
                    [&layer.input_weight, &layer.recurrent_weight, &layer.bias].map(|slots| slots.of(member));
                Self::Lstm(Sweeper::each_direction(arch, source, input, recurrent, bias))
            }
            Layer::Output(layer) => Self::Output {
                weight: layer.weight.of(member)[..OUTPUT_UNITS * layer.inputs].to_vec(),
                bias: layer.bias.of(member)[..OUTPUT_UNITS].to_vec(),
            },
        }
    }

    /// Floats from one row of the output to the next.
    fn stride(&self) -> usize {
        match self {
            Self::Rectified(dense) => dense.stride(),
            Self::Lstm(directions) => directions.iter().map(Sweeper::hidden).sum(),
            Self::Output { bias, .. } => bias.len(),
        }
    }

    fn apply(&self, arch: Arch, input: Rows<'_>, output: &mut [f32]) {
        match self {
            Self::Rectified(dense) => dense.apply(arch, input, output),
            Self::Lstm(directions) => apply_lstm(directions, input, output),
            Self::Output { weight, bias } => apply_output(arch, weight, bias, input, output),
        }
    }
}

/// Each direction fills its own half of every row, on its own thread.
fn apply_lstm(directions: &[Sweeper], input: Rows<'_>, output: &mut [f32]) {
    let hidden = directions[0].hidden();
    let [forward, reverse] = directions else {
        return directions[0].sweep(input, output.chunks_exact_mut(hidden).collect());
    };
    let (forward_halves, reverse_halves) =
        output.chunks_exact_mut(2 * hidden).map(|row| row.split_at_mut(hidden)).unzip();
    rayon::join(|| forward.sweep(input, forward_halves), || reverse.sweep(input, reverse_halves));
}

pub(crate) fn apply_output(arch: Arch, weight: &[f32], bias: &[f32], input: Rows<'_>, output: &mut [f32]) {
    let inputs = weight.len() / bias.len();
    simd::vectorized(
        arch,
        #[inline(always)]
        || {
            for (units, states) in output.chunks_exact_mut(bias.len()).zip(input.values.chunks_exact(input.stride)) {
                for (index, unit) in units.iter_mut().enumerate() {
                    *unit = simd::dot(states, &weight[index * inputs..][..inputs]) + bias[index];
                }
            }
        },
    );
}
