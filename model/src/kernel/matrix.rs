//! Matrices laid out for the kernels.

use std::ops::Range;

/// Rows are padded to this many floats: one cache line, and whole vectors on every CPU.
pub const PAD: usize = 16;

/// A row-major matrix whose rows are padded with zeros and start on cache lines.
#[derive(Debug)]
pub struct Matrix {
    storage: Vec<f32>,
    offset: usize,
    rows: usize,
    stride: usize,
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let stride = columns.next_multiple_of(PAD);
        let storage = vec![0.0f32; rows * stride + PAD];
        Self { offset: storage.as_ptr().align_offset(4 * PAD), storage, rows, stride }
    }

    pub fn from_fn(rows: usize, columns: usize, value: impl Fn(usize, usize) -> f32) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for row in 0..rows {
            matrix.row_mut(row)[..columns].iter_mut().enumerate().for_each(|(column, cell)| *cell = value(row, column));
        }
        matrix
    }

    /// Floats from one row to the next.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.stride
    }

    #[inline(always)]
    pub fn all(&self) -> &[f32] {
        self.span(0..self.rows)
    }

    #[inline(always)]
    pub fn all_mut(&mut self) -> &mut [f32] {
        self.span_mut(0..self.rows)
    }

    #[inline(always)]
    pub fn span(&self, rows: Range<usize>) -> &[f32] {
        &self.storage[self.offset + rows.start * self.stride..self.offset + rows.end * self.stride]
    }

    #[inline(always)]
    pub fn span_mut(&mut self, rows: Range<usize>) -> &mut [f32] {
        &mut self.storage[self.offset + rows.start * self.stride..self.offset + rows.end * self.stride]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        self.span(row..row + 1)
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        self.span_mut(row..row + 1)
    }
}
