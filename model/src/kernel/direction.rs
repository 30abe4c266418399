//! An LSTM layer's weights, laid out for the kernels.

use super::matrix::{Matrix, PAD};
use crate::topology::{GATES, Lstm};

/// The directions of a layer.
#[derive(Debug)]
pub struct Directions {
    pub forward: Direction,
    pub reverse: Option<Direction>,
}

/// The weights of one direction, packed. Columns are the gates input, forget, cell and output,
/// each padded to [`Self::padded`] units. A padding unit has no weights, so its state stays zero.
#[derive(Debug)]
pub struct Direction {
    pub(super) inputs: usize,
    pub(super) hidden: usize,
    pub(super) reverse: bool,
    pub(super) input_weight: Matrix,
    pub(super) recurrent_weight: Matrix,
    pub(super) bias: Matrix,
}

impl Directions {
    /// Packs weights of shape (directions, 4 × hidden, inputs) and (directions, 4 × hidden, hidden), and a bias of
    /// shape (directions, 4 × hidden).
    pub fn pack(input_weight: &[f32], recurrent_weight: &[f32], bias: &[f32]) -> Self {
        let hidden = recurrent_weight.len() / bias.len();
        let count = bias.len() / (GATES * hidden);
        let direction = |reverse: bool| {
            let pack_own_part = |all: &[f32]| {
                let (forward_part, reverse_part) = all.split_at(all.len() / count);
                pack(if reverse { reverse_part } else { forward_part }, hidden)
            };
            Direction {
                inputs: input_weight.len() / bias.len(),
                hidden,
                reverse,
                input_weight: pack_own_part(input_weight),
                recurrent_weight: pack_own_part(recurrent_weight),
                bias: pack_own_part(bias),
            }
        };
        Self { forward: direction(false), reverse: (count > 1).then(|| direction(true)) }
    }

    /// Packs one layer of a member's weights.
    pub fn of(layer: &Lstm, member: &[f32]) -> Self {
        Self::pack(layer.input_weight.of(member), layer.recurrent_weight.of(member), layer.bias.of(member))
    }

    /// Forward, then any reverse.
    pub fn iter(&self) -> impl Iterator<Item = &Direction> {
        std::iter::once(&self.forward).chain(&self.reverse)
    }

    /// Values a frame that the layer gives.
    pub fn outputs(&self) -> usize {
        self.iter().map(|direction| direction.hidden).sum()
    }
}

impl Direction {
    /// Units in a gate, with the padding.
    pub(super) fn padded(&self) -> usize {
        self.hidden.next_multiple_of(PAD)
    }
}

/// From (4 × hidden, depth) to (depth, 4 × padded).
pub(super) fn pack(values: &[f32], hidden: usize) -> Matrix {
    let depth = values.len() / (GATES * hidden);
    let width = GATES * hidden.next_multiple_of(PAD);
    let mut matrix = Matrix::zeros(depth, width);
    let cells = matrix.all_mut();
    for (unit, weights) in values.chunks_exact(depth).enumerate() {
        let column = packed_column(unit, hidden);
        for (row, &weight) in weights.iter().enumerate() {
            cells[row * width + column] = weight;
        }
    }
    matrix
}

/// The reverse of [`pack`], appended to `output`.
pub(super) fn unpack(packed: &Matrix, hidden: usize, output: &mut Vec<f32>) {
    for unit in 0..GATES * hidden {
        let column = packed_column(unit, hidden);
        output.extend(packed.all().chunks_exact(packed.stride()).map(|row| row[column]));
    }
}

/// `unit` counts through all four gates, without padding.
pub(super) fn packed_column(unit: usize, hidden: usize) -> usize {
    let gate = unit / hidden;
    gate * hidden.next_multiple_of(PAD) + unit % hidden
}

/// Where the four gates of one vector of units lie in a packed row, counted in vectors.
pub(super) struct GateColumns {
    pub input: usize,
    pub forget: usize,
    pub candidate: usize,
    pub output: usize,
}

impl GateColumns {
    /// For the vector at `index` of the `vectors` that a gate has.
    #[inline(always)]
    pub fn of(index: usize, vectors: usize) -> Self {
        Self { input: index, forget: vectors + index, candidate: 2 * vectors + index, output: 3 * vectors + index }
    }
}
