//! The network's shape, and one member's weights as plain numbers.

use ictus_data::{Error, Random, Result};
use serde::{Deserialize, Serialize};

/// What the two output units mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Output {
    /// Beat against no beat, as in the paper. There is no downbeat.
    Softmax,
    /// Beat and downbeat, each a probability of its own.
    Sigmoid,
}

impl Output {
    /// The beat and downbeat probabilities for the two units' values.
    pub fn probabilities(self, first: f32, second: f32) -> [f32; 2] {
        let sigmoid = |x: f32| 1.0 / (1.0 + (-x).exp());
        match self {
            Self::Softmax => [sigmoid(first - second), 0.0],
            Self::Sigmoid => [sigmoid(first), sigmoid(second)],
        }
    }
}

/// The shape of every member of an ensemble.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NetworkSettings {
    pub inputs: usize,
    /// Width of a rectified linear layer before the first LSTM.
    pub projection: Option<usize>,
    /// Units in each direction of a layer.
    pub hidden: usize,
    pub layers: usize,
    pub output: Output,
}

/// One tensor within a member's weights.
#[derive(Clone, Debug)]
pub struct Slot {
    /// The name in a PyTorch module with the children `input`, `lstm` and `output`.
    pub name: String,
    pub shape: Vec<usize>,
    pub range: std::ops::Range<usize>,
}

/// A linear layer's weight, of shape (outputs, inputs), and bias.
pub type LinearWeights<'a> = [&'a [f32]; 2];
/// An LSTM layer's input weight, recurrent weight and bias, each for both directions.
pub type LayerWeights<'a> = [&'a [f32]; 3];

/// A member's weights, by layer.
pub struct Parts<'a> {
    pub input: Option<LinearWeights<'a>>,
    pub layers: Vec<LayerWeights<'a>>,
    pub output: LinearWeights<'a>,
}

impl NetworkSettings {
    /// Böck and Schedl 2011, section 4.2.
    pub fn paper(inputs: usize) -> Self {
        Self { inputs, projection: None, hidden: 25, layers: 3, output: Output::Softmax }
    }

    /// Widths are multiples of sixteen, so that no vector lane is wasted.
    pub fn standard(inputs: usize) -> Self {
        Self { inputs, projection: Some(64), hidden: 48, layers: 3, output: Output::Sigmoid }
    }

    /// The tensors of a member, in the order in which its weights hold them.
    pub fn slots(&self) -> Vec<Slot> {
        let mut slots: Vec<Slot> = Vec::new();
        let mut add = |name: String, shape: &[usize]| {
            let start = slots.last().map_or(0, |slot| slot.range.end);
            slots.push(Slot { name, shape: shape.to_vec(), range: start..start + shape.iter().product::<usize>() });
        };
        if let Some(width) = self.projection {
            add("input.weight".into(), &[width, self.inputs]);
            add("input.bias".into(), &[width]);
        }
        let gates = 4 * self.hidden;
        for layer in 0..self.layers {
            let inputs = if layer == 0 { self.projection.unwrap_or(self.inputs) } else { 2 * self.hidden };
            for (kind, shape) in
                [("weight_ih", &[gates, inputs][..]), ("weight_hh", &[gates, self.hidden]), ("bias_ih", &[gates])]
            {
                add(format!("lstm.{kind}_l{layer}"), shape);
                add(format!("lstm.{kind}_l{layer}_reverse"), shape);
            }
        }
        add("output.weight".into(), &[2, 2 * self.hidden]);
        add("output.bias".into(), &[2]);
        slots
    }

    /// Weights in one member.
    pub fn size(&self) -> usize {
        self.slots().last().map_or(0, |slot| slot.range.end)
    }

    /// Splits a member's [`Self::size`] weights by layer.
    pub fn parts<'a>(&self, weights: &'a [f32]) -> Parts<'a> {
        let slots = self.slots();
        let span = |first: &Slot, last: &Slot| &weights[first.range.start..last.range.end];
        let linear = |slots: &[Slot]| [0, 1].map(|index| span(&slots[index], &slots[index]));
        let (input, rest) = slots.split_at(if self.projection.is_some() { 2 } else { 0 });
        let (layers, output) = rest.split_at(6 * self.layers);
        Parts {
            input: self.projection.map(|_| linear(input)),
            layers: layers
                .chunks(6)
                .map(|slots| [0, 2, 4].map(|index| span(&slots[index], &slots[index + 1])))
                .collect(),
            output: linear(output),
        }
    }

    /// The paper's initial weights: Gaussian, with mean 0 and standard deviation 0.1.
    pub fn gaussian_weights(&self, random: &mut Random) -> Vec<f32> {
        (0..self.size()).map(|_| 0.1 * random.normal()).collect()
    }

    /// Initial weights scaled by fan-in, with outputs that start at the share of frames that are beats and
    /// downbeats. The gates start with memories of every length up to a bar (after Tallec and Ollivier 2018).
    pub fn scaled_weights(&self, random: &mut Random) -> Vec<f32> {
        const LONGEST_MEMORY_FRAMES: f32 = 100.0;
        let mut weights = Vec::new();
        for slot in self.slots() {
            match slot.shape[..] {
                [_, fan_in] => {
                    let gain = if slot.name.contains("weight_hh") { 0.6 } else { 1.2 };
                    weights.extend(slot.range.map(|_| gain * random.normal() / (fan_in as f32).sqrt()));
                }
                _ if slot.name == "output.bias" => weights.extend([-2.4, -3.8]),
                _ if slot.name == "input.bias" => weights.extend(slot.range.map(|_| 0.1)),
                _ => {
                    let forget: Vec<f32> =
                        (0..self.hidden).map(|_| random.uniform(0.0..LONGEST_MEMORY_FRAMES.ln())).collect();
                    weights.extend(
                        [-0.7, 1.0, 0.0, 0.0].iter().flat_map(|gate| forget.iter().map(move |bias| gate * bias)),
                    );
                }
            }
        }
        weights
    }

    /// Refuses a shape that is empty or would exhaust memory.
    pub fn validate(&self) -> Result<()> {
        let sizes = [
            ("hidden units", self.hidden, 256),
            ("layers", self.layers, 8),
            ("projection units", self.projection.unwrap_or(1), 1024),
        ];
        match sizes.iter().find(|(_, size, most)| !(1..=*most).contains(size)) {
            Some((name, size, most)) => Err(Error::limit(format!("{size} {name} is outside 1 to {most}"))),
            None => Ok(()),
        }
    }
}
