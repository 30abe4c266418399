//! Matrices laid out for the kernels.

use std::ops::Range;

/// Rows are padded to this many floats: one cache line, and whole vectors on every CPU.
pub const PAD: usize = 16;

/// A layer's input, one row a frame.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub values: &'a [f32],
    /// Floats from one row to the next.
    pub stride: usize,
}

/// Transposes a row-major matrix of `columns` columns.
pub fn transpose(values: &[f32], columns: usize) -> Vec<f32> {
    (0..columns).flat_map(|column| values.iter().skip(column).step_by(columns).copied()).collect()
}

/// A row-major matrix whose rows are padded with zeros and start on cache lines.
#[derive(Debug)]
pub struct Matrix {
    storage: Vec<f32>,
    /// Where in `storage` the first cache line starts.
    offset: usize,
    rows: usize,
    stride: usize,
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let stride = columns.next_multiple_of(PAD);
        let storage = vec![0.0f32; rows * stride + PAD];
        Self { offset: storage.as_ptr().align_offset(size_of::<f32>() * PAD), storage, rows, stride }
    }

    pub fn from_fn(rows: usize, columns: usize, value: impl Fn(usize, usize) -> f32) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for row in 0..rows {
            for (column, cell) in matrix.row_mut(row)[..columns].iter_mut().enumerate() {
                *cell = value(row, column);
            }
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
