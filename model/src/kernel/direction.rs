//! An LSTM layer's weights, laid out for the kernels.

use super::matrix::{Matrix, PAD};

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

impl Direction {
    /// Packs both directions from weights of shape (2, 4 × hidden, inputs) and
    /// (2, 4 × hidden, hidden), and a bias of shape (2, 4 × hidden).
    pub fn pair(input_weight: &[f32], recurrent_weight: &[f32], bias: &[f32]) -> [Self; 2] {
        let (hidden, inputs) = (bias.len() / 8, input_weight.len() / bias.len());
        let padded = hidden.next_multiple_of(PAD);
        let pack = |values: &[f32], depth: usize, side: usize| {
            let mut matrix = Matrix::zeros(depth, 4 * padded);
            let cells = matrix.all_mut();
            for (unit, weights) in values[side * 4 * hidden * depth..].chunks_exact(depth).take(4 * hidden).enumerate()
            {
                let column = unit / hidden * padded + unit % hidden;
                weights.iter().enumerate().for_each(|(row, weight)| cells[row * 4 * padded + column] = *weight);
            }
            matrix
        };
        [0, 1].map(|side| Self {
            inputs,
            hidden,
            reverse: side == 1,
            input_weight: pack(input_weight, inputs, side),
            recurrent_weight: pack(recurrent_weight, hidden, side),
            bias: pack(bias, 1, side),
        })
    }

    pub(super) fn padded(&self) -> usize {
        self.hidden.next_multiple_of(PAD)
    }
}
