//! A matrix with one row a frame.

use std::ops::Range;

/// Row-major values, shape (frames, width).
#[derive(Clone, Debug, PartialEq)]
pub struct Frames {
    values: Vec<f32>,
    width: usize,
}

impl Frames {
    /// Wraps `values`, whose length is a multiple of the positive `width`.
    pub fn new(values: Vec<f32>, width: usize) -> Self {
        assert!(width > 0 && values.len().is_multiple_of(width), "{} values in rows of {width}", values.len());
        Self { values, width }
    }

    pub fn zeros(frames: usize, width: usize) -> Self {
        Self::new(vec![0.0; frames * width], width)
    }

    /// Interleaves columns of equal length.
    pub fn from_columns(columns: &[&[f32]]) -> Self {
        let frames = columns[0].len();
        let mut values = Vec::with_capacity(frames * columns.len());
        for frame in 0..frames {
            values.extend(columns.iter().map(|column| column[frame]));
        }
        Self::new(values, columns.len())
    }

    /// The count of frames.
    pub fn len(&self) -> usize {
        self.values.len() / self.width
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn values(&self) -> &[f32] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [f32] {
        &mut self.values
    }

    pub fn into_values(self) -> Vec<f32> {
        self.values
    }

    pub fn row(&self, frame: usize) -> &[f32] {
        self.span(frame..frame + 1)
    }

    pub fn row_mut(&mut self, frame: usize) -> &mut [f32] {
        &mut self.values[frame * self.width..][..self.width]
    }

    /// The values of several rows.
    pub fn span(&self, frames: Range<usize>) -> &[f32] {
        &self.values[frames.start * self.width..frames.end * self.width]
    }

    pub fn rows(&self) -> std::slice::ChunksExact<'_, f32> {
        self.values.chunks_exact(self.width)
    }

    pub fn rows_mut(&mut self) -> std::slice::ChunksExactMut<'_, f32> {
        self.values.chunks_exact_mut(self.width)
    }

    pub fn column(&self, index: usize) -> Vec<f32> {
        self.rows().map(|row| row[index]).collect()
    }

    /// Appends whole rows.
    pub fn extend(&mut self, rows: &[f32]) {
        assert!(rows.len().is_multiple_of(self.width));
        self.values.extend_from_slice(rows);
    }

    /// Appends rows of zeros and returns them for filling.
    pub fn grow(&mut self, frames: usize) -> &mut [f32] {
        let start = self.values.len();
        self.values.resize(start + frames * self.width, 0.0);
        &mut self.values[start..]
    }

    /// Keeps room for exactly so many `frames`, or for its rows if they are more.
    pub fn set_room(&mut self, frames: usize) {
        self.values.reserve_exact((frames * self.width).saturating_sub(self.values.len()));
        self.values.shrink_to(frames * self.width);
    }

    pub fn drop_first(&mut self, frames: usize) {
        self.values.drain(..frames * self.width);
    }
}
