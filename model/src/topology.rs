//! The network, described once: a list of layers, each with named weights.
//!
//! A member's weights are one vector, and a [`Slot`] says where in it a tensor lies. The model file, the burn module
//! (`network`), the CPU runner (`ensemble`) and the ONNX export all walk [`NetworkSettings::topology`]. So a new kind
//! of layer is one variant of [`Layer`], and the compiler points at each walker that lacks it.

use crate::kernel::round_weights;
use crate::settings::NetworkSettings;
use std::ops::Range;

/// An LSTM unit has four gates. Their weights are stacked in the order input, forget, cell, output.
pub const GATES: usize = 4;

/// One step from the features towards the output units.
#[derive(Clone, Debug)]
pub enum Layer {
    /// max(0, W x + b).
    Rectified(Linear),
    /// An LSTM. Its output is the forward state, then the reverse one if it is bidirectional.
    Lstm(Box<Lstm>),
    /// W x + b: the units that [`crate::Output`] turns into probabilities.
    Output(Linear),
}

#[derive(Clone, Debug)]
pub struct Linear {
    pub inputs: usize,
    pub outputs: usize,
    /// Shape (outputs, inputs).
    pub weight: Slot,
    /// Shape (outputs).
    pub bias: Slot,
}

#[derive(Clone, Debug)]
pub struct Lstm {
    pub inputs: usize,
    /// 1 for forward alone, 2 for forward and in reverse.
    pub directions: usize,
    /// Units in each direction.
    pub hidden: usize,
    /// Shape (4 × hidden, inputs) in each direction.
    pub input_weight: EachDirection,
    /// Shape (4 × hidden, hidden) in each direction.
    pub recurrent_weight: EachDirection,
    /// Shape (4 × hidden) in each direction.
    pub bias: EachDirection,
}

/// One tensor within a member's weights.
#[derive(Clone, Debug)]
pub struct Slot {
    /// The name in the model file, which is that of a PyTorch module with the children `input`, `lstm` and `output`.
    pub name: String,
    pub role: Role,
    pub shape: Vec<usize>,
    pub range: Range<usize>,
}

/// What a tensor does, which decides its initial values and its optimiser.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A hidden layer's matrix on the layer below.
    InputWeight,
    /// An LSTM's matrix on its own previous state.
    RecurrentWeight,
    OutputWeight,
    RectifierBias,
    GateBias,
    OutputBias,
}

/// The same tensor of an LSTM's directions, which lie next to each other.
#[derive(Clone, Debug)]
pub struct EachDirection {
    pub forward: Slot,
    pub reverse: Option<Slot>,
}

impl NetworkSettings {
    /// The layers, from the features to the output units.
    pub fn topology(&self) -> Vec<Layer> {
        let mut layout = Layout { width: self.inputs, next_weight: 0 };
        let mut layers = Vec::new();
        if let Some(width) = self.projection {
            layers.push(Layer::Rectified(layout.linear("input", width, Role::InputWeight, Role::RectifierBias)));
        }
        for depth in 0..self.layers {
            layers.push(Layer::Lstm(Box::new(layout.lstm(depth, self.hidden, self.directions()))));
        }
        layers.push(Layer::Output(layout.linear("output", self.output.units(), Role::OutputWeight, Role::OutputBias)));
        layers
    }

    /// The tensors of a member, in the order in which its weights hold them.
    pub fn slots(&self) -> Vec<Slot> {
        self.topology().into_iter().flat_map(Layer::into_slots).collect()
    }

    /// Weights in one member.
    pub fn size(&self) -> usize {
        self.slots().iter().map(|slot| slot.range.len()).sum()
    }

    /// A member's weights for another number of `inputs`. The last ones are left out, or get weights of zero.
    pub fn with_inputs(&self, member: &[f32], inputs: usize) -> Vec<f32> {
        let network = Self { inputs, ..self.clone() };
        let mut weights = vec![0.0; network.size()];
        for (old, new) in self.slots().iter().zip(network.slots()) {
            let old_rows = old.of(member).chunks(old.range.len() / old.shape[0]);
            let new_rows = weights[new.range.clone()].chunks_mut(new.range.len() / new.shape[0]);
            for (new_row, old_row) in new_rows.zip(old_rows) {
                new_row.iter_mut().zip(old_row).for_each(|(new, old)| *new = *old);
            }
        }
        weights
    }

    /// Rounds a member's weights on LSTM states, so that a CPU can multiply them as integers.
    pub fn round_weights(&self, member: &mut [f32]) {
        let topology = self.topology();
        let layers = topology.iter().filter_map(|layer| if let Layer::Lstm(lstm) = layer { Some(lstm) } else { None });
        for (depth, layer) in layers.enumerate() {
            member[layer.recurrent_weight.range()].chunks_mut(layer.hidden).for_each(round_weights);
            if depth > 0 {
                member[layer.input_weight.range()].chunks_mut(layer.inputs).for_each(round_weights);
            }
        }
    }

    /// Values a frame that the output layer reads.
    pub fn state_width(&self) -> usize {
        let mut width = self.inputs;
        for layer in self.topology() {
            if !matches!(layer, Layer::Output(_)) {
                width = layer.outputs();
            }
        }
        width
    }
}

impl Layer {
    /// Values a frame that the layer gives.
    pub fn outputs(&self) -> usize {
        match self {
            Self::Rectified(linear) | Self::Output(linear) => linear.outputs,
            Self::Lstm(lstm) => lstm.directions * lstm.hidden,
        }
    }

    fn into_slots(self) -> Vec<Slot> {
        match self {
            Self::Rectified(linear) | Self::Output(linear) => vec![linear.weight, linear.bias],
            Self::Lstm(lstm) => [lstm.input_weight, lstm.recurrent_weight, lstm.bias]
                .into_iter()
                .flat_map(|each| std::iter::once(each.forward).chain(each.reverse))
                .collect(),
        }
    }
}

impl Slot {
    /// This tensor's values among a member's weights.
    pub fn of<'a>(&self, member: &'a [f32]) -> &'a [f32] {
        &member[self.range.clone()]
    }

    /// PyTorch's LSTM has two biases where one will do. This is the name of the second, for a slot that is the first.
    pub fn second_bias_name(&self) -> Option<String> {
        (self.role == Role::GateBias).then(|| self.name.replace("bias_ih", "bias_hh"))
    }
}

impl EachDirection {
    /// The forward tensor's values among a member's weights, followed by any reverse one's.
    pub fn of<'a>(&self, member: &'a [f32]) -> &'a [f32] {
        &member[self.range()]
    }

    fn range(&self) -> Range<usize> {
        self.forward.range.start..self.reverse.as_ref().unwrap_or(&self.forward).range.end
    }
}

/// Stacks layers, and gives each tensor the next free place.
struct Layout {
    /// Values a frame that the last layer gives.
    width: usize,
    next_weight: usize,
}

impl Layout {
    fn linear(&mut self, name: &str, outputs: usize, weight_role: Role, bias_role: Role) -> Linear {
        let inputs = std::mem::replace(&mut self.width, outputs);
        Linear {
            inputs,
            outputs,
            weight: self.slot(format!("{name}.weight"), weight_role, &[outputs, inputs]),
            bias: self.slot(format!("{name}.bias"), bias_role, &[outputs]),
        }
    }

    /// `depth` counts the LSTM layers below this one.
    fn lstm(&mut self, depth: usize, hidden: usize, directions: usize) -> Lstm {
        let inputs = std::mem::replace(&mut self.width, directions * hidden);
        let gates = GATES * hidden;
        let mut each = |tensor: &str, role: Role, shape: &[usize]| EachDirection {
            forward: self.slot(format!("lstm.{tensor}_l{depth}"), role, shape),
            reverse: (directions > 1).then(|| self.slot(format!("lstm.{tensor}_l{depth}_reverse"), role, shape)),
        };
        Lstm {
            inputs,
            directions,
            hidden,
            input_weight: each("weight_ih", Role::InputWeight, &[gates, inputs]),
            recurrent_weight: each("weight_hh", Role::RecurrentWeight, &[gates, hidden]),
            bias: each("bias_ih", Role::GateBias, &[gates]),
        }
    }

    fn slot(&mut self, name: String, role: Role, shape: &[usize]) -> Slot {
        let start = self.next_weight;
        self.next_weight += shape.iter().product::<usize>();
        Slot { name, role, shape: shape.to_vec(), range: start..self.next_weight }
    }
}
