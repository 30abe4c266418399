//! Matrix products for small matrices that are already in the cache, so nothing is repacked.

#![allow(unsafe_code)]

use pulp::Simd;
use std::ops::Range;

/// The most columns of a sparse factor: one for each bit of a word.
const SPARSE_COLUMNS: usize = u64::BITS as usize;

/// The left factor, of shape (rows, depth), with any strides.
#[derive(Clone, Copy)]
pub struct Left<'a> {
    values: &'a [f32],
    rows: usize,
    depth: usize,
    row_stride: usize,
    depth_stride: usize,
    last_first: bool,
    sparse: bool,
}

impl<'a> Left<'a> {
    /// The first `columns` columns of rows that are `stride` apart.
    #[inline(always)]
    pub fn rows(values: &'a [f32], stride: usize, columns: usize) -> Self {
        assert!(columns <= stride);
        Self {
            values,
            rows: values.len() / stride,
            depth: columns,
            row_stride: stride,
            depth_stride: 1,
            last_first: false,
            sparse: false,
        }
    }

    /// A lone row, which the compiler then knows to be one.
    #[inline(always)]
    pub fn row(values: &'a [f32]) -> Self {
        Self { values, rows: 1, depth: values.len(), row_stride: 0, depth_stride: 1, last_first: false, sparse: false }
    }

    /// Whether a lone row goes through the right factor from its end. A matrix a little larger than the cache misses
    /// it on every line when it is read over and over in one order, and on few when the order alternates.
    #[inline(always)]
    pub fn last_first(self, last_first: bool) -> Self {
        Self { last_first, ..self }
    }

    /// Skips the columns that are zero in all the rows of a strip, as two in five are after a rectifier. It has no
    /// effect beyond 64 columns.
    #[inline(always)]
    pub fn sparse(self) -> Self {
        Self { sparse: self.depth <= SPARSE_COLUMNS && self.depth_stride == 1, ..self }
    }

    /// A bit for each column of a sparse factor, set unless it is zero in all of `rows`.
    #[inline(always)]
    fn live_columns(&self, rows: Range<usize>) -> u64 {
        let mut bits = [0; SPARSE_COLUMNS];
        for row in rows {
            for (bits, value) in bits.iter_mut().zip(&self.values[row * self.row_stride..][..self.depth]) {
                *bits |= value.to_bits();
            }
        }
        bits.iter().enumerate().fold(0, |live, (column, &bits)| live | u64::from(bits != 0) << column)
    }

    #[inline(always)]
    pub fn transposed(self) -> Self {
        Self {
            rows: self.depth,
            depth: self.rows,
            row_stride: self.depth_stride,
            depth_stride: self.row_stride,
            sparse: false,
            ..self
        }
    }
}

/// What the product is added to.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    Zero,
    /// What the output holds.
    Output,
    /// This row, for every row of the output.
    Row(&'a [f32]),
}

/// `output = start + left × right`. The rows of `right` and `output` are `width` floats, a whole
/// number of vectors.
#[inline(always)]
pub fn gemm<S: Simd>(simd: S, left: Left<'_>, right: &[f32], width: usize, start: Start<'_>, output: &mut [f32]) {
    assert!(
        width.is_multiple_of(S::F32_LANES) && right.len() >= left.depth * width && output.len() >= left.rows * width
    );
    assert!(!matches!(start, Start::Row(row) if row.len() < width));
    let mut product = Product { simd, left, right, width, start, output };
    let mut row = 0;
    while row < left.rows {
        // Strips of six rows, and narrower ones at the end. Eight rows go faster as 4 + 4 than as 6 + 2.
        row += match left.rows - row {
            1 => product.strip::<1>(row),
            2 | 3 => product.strip::<2>(row),
            4 | 5 | 8 => product.strip::<4>(row),
            _ => product.strip::<6>(row),
        };
    }
}

/// The places of a number's set bits, from the lowest.
#[derive(Clone)]
struct SetBits(u64);

impl Iterator for SetBits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let place = (self.0 != 0).then(|| self.0.trailing_zeros() as usize)?;
        self.0 &= self.0 - 1;
        Some(place)
    }
}

/// Arguments whose sizes [`gemm`] has checked.
struct Product<'a, S> {
    simd: S,
    left: Left<'a>,
    right: &'a [f32],
    width: usize,
    start: Start<'a>,
    output: &'a mut [f32],
}

impl<S: Simd> Product<'_, S> {
    /// Computes `ROWS` rows, and returns `ROWS`.
    #[inline(always)]
    fn strip<const ROWS: usize>(&mut self, row: usize) -> usize {
        if self.left.sparse {
            self.tiles::<ROWS>(row, SetBits(self.left.live_columns(row..row + ROWS)));
        } else if ROWS == 1 && self.left.last_first {
            self.tiles::<ROWS>(row, (0..self.left.depth).rev());
        } else {
            self.tiles::<ROWS>(row, 0..self.left.depth);
        }
        ROWS
    }

    /// Covers a strip with the widest tiles whose sums fit in registers. `steps` are the columns of `left` to sum over.
    #[inline(always)]
    fn tiles<const ROWS: usize>(&mut self, row: usize, steps: impl Iterator<Item = usize> + Clone) {
        // A tile takes a register for each of its rows and vectors, and a few for the factors.
        // WebAssembly does not say how many there are, and an x86 CPU gives it 16.
        let roomy = (S::REGISTER_COUNT >= 32 && !cfg!(target_arch = "wasm32")) || ROWS <= 2;
        let mut column = 0;
        while column < self.width {
            column += match (self.width - column) / S::F32_LANES {
                12.. if ROWS == 1 => self.tile::<ROWS, 12>(row, column, steps.clone()),
                8.. if ROWS == 1 => self.tile::<ROWS, 8>(row, column, steps.clone()),
                3 | 6 if roomy => self.tile::<ROWS, 3>(row, column, steps.clone()),
                4.. if roomy => self.tile::<ROWS, 4>(row, column, steps.clone()),
                2.. => self.tile::<ROWS, 2>(row, column, steps.clone()),
                _ => self.tile::<ROWS, 1>(row, column, steps.clone()),
            };
        }
    }

    /// Computes a tile, and returns its width in floats. With [`Left::last_first`], `column` counts from the right.
    #[inline(always)]
    fn tile<const ROWS: usize, const VECTORS: usize>(
        &mut self,
        row: usize,
        column: usize,
        steps: impl Iterator<Item = usize>,
    ) -> usize {
        let Self { simd, left, width, .. } = *self;
        let is_mirrored = ROWS == 1 && left.last_first;
        let column = if is_mirrored { width - column - VECTORS * S::F32_LANES } else { column };
        assert!(row + ROWS <= left.rows && column + VECTORS * S::F32_LANES <= width);
        let output = self.output.as_mut_ptr();
        let mut sums = [[simd.splat_f32s(0.0); VECTORS]; ROWS];
        // SAFETY: by the assertion above the tile lies within (left.rows, width). `gemm` checked
        // that `output` covers that shape, that `right` covers (left.depth, width) and that a
        // starting row covers `width`. A `Left` derives its shape from its slice, so every
        // (row, depth) within the shape is in the slice, transposed or not. `strip` gives only
        // steps below left.depth. Vectors are read and written unaligned, and any bits are a valid
        // vector of floats.
        unsafe {
            // Load what the product is added to.
            for (index, sums) in sums.iter_mut().enumerate() {
                let source = match self.start {
                    Start::Zero => continue,
                    Start::Output => output.add((row + index) * width + column).cast_const(),
                    Start::Row(values) => values.as_ptr().add(column),
                };
                for (vector, sum) in sums.iter_mut().enumerate() {
                    *sum = source.cast::<S::f32s>().add(vector).read_unaligned();
                }
            }
            // Add the outer product of a column of `left` and a row of `right`, for each step.
            for step in steps {
                let right = self.right.as_ptr().add(step * width + column).cast::<S::f32s>();
                let factors = left.values.as_ptr().add(row * left.row_stride + step * left.depth_stride);
                if ROWS > 1 {
                    // Over all the steps, this passes through the next strip, whose rows are too short for the CPU
                    // to foresee. It does nothing for a transposed factor.
                    prefetch(left.values.as_ptr().wrapping_add((row + ROWS) * left.row_stride + step * ROWS));
                }
                for (index, sums) in sums.iter_mut().enumerate() {
                    let factor = simd.splat_f32s(*factors.add(index * left.row_stride));
                    for (vector, sum) in sums.iter_mut().enumerate() {
                        *sum = simd.mul_add_e_f32s(factor, right.add(vector).read_unaligned(), *sum);
                    }
                }
            }
            // Store the tile.
            for (index, sums) in sums.iter().enumerate() {
                for (vector, sum) in sums.iter().enumerate() {
                    output.add((row + index) * width + column).cast::<S::f32s>().add(vector).write_unaligned(*sum);
                }
            }
        }
        VECTORS * S::F32_LANES
    }
}

/// Asks for a cache line that is wanted soon.
#[inline(always)]
pub fn prefetch(address: *const f32) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch of any address neither faults nor changes memory.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
